//! The ground plan of either geometry, cut into convex polygons that meet corner to corner.

mod grid;
mod sectors;

use glam::Vec2;
use raincast_world::{Face, Geometry, RegionId, World};

/// The side of the squares by which polygons are looked up, in units.
const BUCKET: f32 = 4.0;

/// Which of a grid's cells may share a polygon.
#[derive(Clone, Copy, PartialEq)]
pub enum Merge {
    /// Those with the same heights and textures.
    HeightsAndTextures,
    /// Those with the same heights.
    Heights,
}

pub struct Polygon {
    pub region: RegionId,
    /// From left to right as seen from inside.
    pub sides: Vec<Side>,
}

/// One side of a polygon, from `a` on the left to `b`. Its faces are those seen from inside, with their
/// `shift` taken at `a`.
#[derive(Clone, Copy)]
pub struct Side {
    pub a: Vec2,
    pub b: Vec2,
    /// The polygon beyond, and the number of its side that is this one.
    pub beyond: Option<(usize, usize)>,
    /// Absent on the edge of a grid and inside a sector.
    pub faces: Option<Faces>,
    /// Whether the map forbids the player to cross it.
    pub blocks: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Faces {
    pub lower: Face,
    pub upper: Face,
    pub panel: Option<Face>,
}

impl Faces {
    fn shifted(self, by: f32) -> Self {
        let shift = |face: Face| Face { shift: face.shift + by, ..face };
        Self { lower: shift(self.lower), upper: shift(self.upper), panel: self.panel.map(shift) }
    }
}

impl Side {
    pub fn direction(&self) -> Vec2 {
        (self.b - self.a).normalize_or(Vec2::X)
    }

    /// The distance from the side's line: positive on the polygon's side.
    pub fn inside(&self, at: Vec2) -> f32 {
        self.direction().perp_dot(at - self.a)
    }
}

impl Polygon {
    pub fn corners(&self) -> impl Iterator<Item = Vec2> + Clone {
        self.sides.iter().map(|side| side.a)
    }

    pub fn center(&self) -> Vec2 {
        self.corners().sum::<Vec2>() / self.sides.len() as f32
    }

    pub fn area(&self) -> f32 {
        let first = self.sides[0].a;
        self.sides.iter().map(|side| (side.a - first).perp_dot(side.b - first) / 2.0).sum()
    }

    /// How far inside a point is. It is negative outside, where near a corner it understates the distance.
    pub fn inside(&self, at: Vec2) -> f32 {
        self.sides.iter().map(|side| side.inside(at)).fold(f32::INFINITY, f32::min)
    }

    /// The shares of the way from `a` to `b` between which that segment is in the polygon.
    pub fn clip(&self, a: Vec2, b: Vec2) -> Option<(f32, f32)> {
        let (mut from, mut to) = (0f32, 1f32);
        for side in &self.sides {
            let (start, end) = (side.inside(a), side.inside(b));
            match (start < 0.0, end < 0.0) {
                (true, true) => return None,
                (true, false) => from = from.max(start / (start - end)),
                (false, true) => to = to.min(start / (start - end)),
                (false, false) => {}
            }
        }
        (from < to).then_some((from, to))
    }
}

/// An axis-aligned box on the ground plan.
#[derive(Clone, Copy)]
pub struct Bounds {
    pub min: Vec2,
    pub max: Vec2,
}

impl Bounds {
    pub const EMPTY: Self = Self { min: Vec2::INFINITY, max: Vec2::NEG_INFINITY };

    pub fn of(points: impl IntoIterator<Item = Vec2>) -> Self {
        points.into_iter().fold(Self::EMPTY, |all, at| Self { min: all.min.min(at), max: all.max.max(at) })
    }

    pub fn corners(&self) -> [Vec2; 4] {
        [self.min, self.min.with_x(self.max.x), self.max, self.max.with_x(self.min.x)]
    }

    pub fn grown(self, by: f32) -> Self {
        Self { min: self.min - by, max: self.max + by }
    }

    pub fn distance(&self, other: Self) -> f32 {
        (self.min - other.max).max(other.min - self.max).max(Vec2::ZERO).length()
    }

    /// How far the box reaches past `at` in a direction.
    pub fn past(&self, at: Vec2, direction: Vec2) -> f32 {
        ((self.min - at) * direction).max((self.max - at) * direction).element_sum()
    }
}

/// All the polygons, with a uniform grid of buckets to find them by place.
pub struct Polygons {
    pub all: Vec<Polygon>,
    pub is_grid: bool,
    origin: Vec2,
    /// The buckets across and down.
    size: Vec2,
    buckets: Vec<Vec<u32>>,
}

impl Polygons {
    pub fn new(world: &World, merge: Merge) -> Self {
        let (all, is_grid) = match &world.geometry {
            Geometry::Grid(grid) => (grid::polygons(world, grid, merge), true),
            Geometry::Sectors(sectors) => (sectors::polygons(sectors), false),
        };
        let size = ((world.max - world.min) / BUCKET).floor() + 1.0;
        let buckets = vec![Vec::new(); size.element_product() as usize];
        let mut polygons = Self { all, is_grid, origin: world.min, size, buckets };
        for index in 0..polygons.all.len() {
            for bucket in polygons.buckets_of(Bounds::of(polygons.all[index].corners())) {
                polygons.buckets[bucket].push(index as u32);
            }
        }
        polygons
    }

    fn buckets_of(&self, bounds: Bounds) -> impl Iterator<Item = usize> + use<> {
        let [min, max] = [bounds.min, bounds.max].map(|at| {
            ((at - self.origin) / BUCKET)
                .clamp(Vec2::ZERO, self.size - 1.0)
                .to_array()
                .map(|part| part as usize)
        });
        let width = self.size.x as usize;
        (min[1]..=max[1]).flat_map(move |y| (min[0]..=max[0]).map(move |x| y * width + x))
    }

    /// The polygons that may overlap a box, in order.
    pub fn near(&self, bounds: Bounds) -> Vec<usize> {
        let listed = self.buckets_of(bounds).flat_map(|bucket| &self.buckets[bucket]);
        let mut found: Vec<_> = listed.map(|&polygon| polygon as usize).collect();
        found.sort_unstable();
        found.dedup();
        found.retain(|&polygon| bounds.distance(Bounds::of(self.all[polygon].corners())) == 0.0);
        found
    }

    /// The polygons that hold a point: more than one on a border, or where sectors overlap.
    pub fn holding(&self, at: Vec2) -> impl Iterator<Item = usize> {
        let listed = self.buckets_of(Bounds::of([at])).flat_map(|bucket| &self.buckets[bucket]);
        let holds = move |side: &Side| (side.b - side.a).perp_dot(at - side.a) >= -1e-5;
        listed
            .map(|&polygon| polygon as usize)
            .filter(move |&polygon| self.all[polygon].sides.iter().all(holds))
    }
}
