//! What a cell holds besides air: things to draw, and obstacles to walk round.

mod place;

use glam::{Vec2, Vec3};
use raincast_world::map::Shape;

pub use place::Placer;

use crate::polygons::Bounds;
use crate::textures::SurfaceId;

/// A surface shown between two heights. `shift` and `anchor` are as in
/// [`layout::Thing`](crate::layout::Thing).
#[derive(Clone, Copy)]
pub struct Sprite {
    pub surface: SurfaceId,
    pub shift: f32,
    pub anchor: f32,
    pub bottom: f32,
    pub top: f32,
    pub has_holes: bool,
}

#[derive(Clone, Copy)]
pub struct Thing {
    pub form: Form,
    /// How noticeable it is, as a length. When time is short, what looks smallest is left out.
    pub size: f32,
    /// The same in each cell that lists it, or 0 if only one does.
    pub id: u16,
}

#[derive(Clone, Copy)]
pub enum Form {
    Billboard {
        at: Vec2,
        radius: f32,
        sprite: Sprite,
    },
    Card {
        a: Vec2,
        b: Vec2,
        sprite: Sprite,
    },
    Quad {
        corners: [Vec3; 4],
        surface: SurfaceId,
    },
    /// `radius` is its halo's, and `ground` is the height of the wet ground that reflects it.
    Lamp {
        at: Vec3,
        radius: f32,
        hue: u8,
        ground: Option<f32>,
    },
}

/// A capsule on the ground plan, from `a` to `b`, that stops the player between two heights.
#[derive(Clone, Copy)]
pub struct Obstacle {
    pub a: Vec2,
    pub b: Vec2,
    pub radius: f32,
    pub bottom: f32,
    pub top: f32,
}

fn corners(corner: [f32; 3], right: [f32; 3], down: [f32; 3]) -> [Vec3; 4] {
    let [corner, right, down] = [corner, right, down].map(Vec3::from);
    [corner, corner + right, corner + right + down, corner + down]
}

/// A shape's ground plan, its lowest height and its highest.
pub fn extent_of(shape: &Shape) -> (Bounds, f32, f32) {
    let around = |at: [f32; 3], radius| Bounds::of([Vec2::from_slice(&at)]).grown(radius);
    match *shape {
        Shape::Sphere { center, radius } => (around(center, radius), center[2] - radius, center[2] + radius),
        Shape::Post { base, radius, height } => (around(base, radius), base[2], base[2] + height),
        Shape::Sprite { base, size } => (around(base, size[0] / 2.0), base[2], base[2] + size[1]),
        Shape::Rectangle { corner, right, down } => {
            let corners = corners(corner, right, down);
            let (min, max) =
                corners.iter().fold((corners[0], corners[0]), |(min, max), &at| (min.min(at), max.max(at)));
            (Bounds { min: min.truncate(), max: max.truncate() }, min.z, max.z)
        }
    }
}
