//! The frames of a trial. Together they run every pipeline, with each feature both on and off.

use std::sync::Arc;

use glam::{Vec2, Vec3};
use raincast_world::map::Color;
use raincast_world::{Map, World, builtin};

use crate::{Camera, Figure, Format, Frame, Scene, Shot};

/// The sides are no multiple of any workgroup's, so that the picture's edges are tested too.
const SIZE: (u32, u32) = (322, 181);
/// In mm/h. The rain is heavy, so that a frame without its streaks is far from the right one.
const DOWNPOUR: f32 = 120.0;
const HALF_OPEN: [f32; 1] = [0.5];

pub struct Scenes {
    /// A grid with lamps and spots.
    street: Arc<Scene>,
    /// Sectors with panels and a sun.
    courtyard: Arc<Scene>,
    /// A dry, matt grid with a panorama, a door, two suns, and props of each shape that hide one another.
    card: Arc<Scene>,
    /// Another player, in front of the street's spawn.
    figure: [Figure; 1],
}

impl Scenes {
    pub fn new() -> Self {
        let scene = |map: Option<Map>| {
            let world = map.and_then(|map| World::new(map).ok()).expect("the trial's maps are valid");
            Arc::new(Scene::new(Arc::new(world)))
        };
        let street = scene(builtin::map("street"));
        let camera = at_spawn(&street).camera;
        let ahead = Vec2::from_angle(camera.yaw.to_radians());
        let feet = camera.eye + Vec3::from((ahead, -street.world().map.player.eye_height));
        Self {
            street,
            courtyard: scene(builtin::map("courtyard")),
            card: scene(Map::from_json(include_str!("test_card.json")).ok()),
            figure: [Figure { feet, yaw: camera.yaw + 180.0, color: Color([255, 220, 40]) }],
        }
    }

    /// The shots that are compared, each with an empty frame of the format to render it in.
    pub fn compared(&self) -> [(&Arc<Scene>, Shot<'_>, Frame); 3] {
        let [street, courtyard] = [&self.street, &self.courtyard].map(|scene| {
            let mut shot = at_spawn(scene);
            shot.weather.rate = DOWNPOUR;
            shot
        });
        [
            (&self.street, Shot { figures: &self.figure, ..street }, Frame::new(Format::Yuv420)),
            (&self.courtyard, courtyard, Frame::new(Format::Rgb).with_depth()),
            (&self.card, Shot { doors: &HALF_OPEN, ..at_spawn(&self.card) }, Frame::new(Format::Rgb)),
        ]
    }

    pub fn timed(&self) -> (&Arc<Scene>, Shot<'static>) {
        (&self.street, at_spawn(&self.street))
    }
}

fn at_spawn(scene: &Scene) -> Shot<'static> {
    let Map { spawn, weather, .. } = scene.world().map;
    let camera = Camera::new(scene.world().eye_at(Vec2::new(spawn.x, spawn.y)), spawn.yaw);
    Shot::new(camera, SIZE.0, SIZE.1, weather)
}
