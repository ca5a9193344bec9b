//! Camera paths as users give them, and the checks that they fit a world.

use anyhow::{bail, ensure};
use glam::Vec3;
use raincast_render::Camera;
use raincast_sim::Walk;
use raincast_world::World;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::Settings;
use crate::invalid::within;
use crate::keyframes::{Curve, Keyframe, YAW};

#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum CameraPath {
    /// The degrees to turn to the right over the whole film. A turn of 360 loops, and one of 0 stands still.
    Turn(f32),
    /// A smooth curve through two or more keyframes.
    Keyframes(Vec<Keyframe>),
    /// A walk that was recorded on the play page.
    #[schema(value_type = Object)]
    Walk(Box<Walk>),
}

/// A path that has been checked against its world. Jobs store it, so its serialised form is released.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum CheckedPath {
    Turn { eye: [f32; 3], yaw: f32, pitch: f32, degrees: f32 },
    Curve(Curve),
    Walk(Box<Walk>),
}

impl CheckedPath {
    /// `start` is where a turn starts. Keyframes take only their default field of view from it.
    pub fn new(path: CameraPath, start: Camera, world: &World) -> anyhow::Result<Self> {
        let Camera { eye, yaw, pitch, fov } = start;
        Ok(match path {
            CameraPath::Turn(degrees) => {
                Self::Turn { eye: eye.into(), yaw, pitch, degrees: within("the turn", degrees, YAW)? }
            }
            CameraPath::Keyframes(keyframes) => Self::Curve(Curve::new(&keyframes, fov, world)?),
            CameraPath::Walk(walk) => {
                ensure!(!walk.commands.is_empty(), "the walk has no commands");
                ensure!(
                    walk.fits(world),
                    "the walk was recorded on another map, or another revision of this one"
                );
                Self::Walk(walk)
            }
        })
    }

    /// How long the path takes. A turn has no length of its own, and takes as long as the film.
    pub fn seconds(&self) -> Option<f64> {
        match self {
            Self::Turn { .. } => None,
            Self::Curve(curve) => Some(curve.seconds()),
            Self::Walk(walk) => Some(walk.seconds()),
        }
    }

    /// Refuses keyframes between which the camera would leave the map or enter something solid.
    pub fn check_clearance(&self, settings: &Settings, world: &World) -> anyhow::Result<()> {
        let Self::Curve(curve) = self else { return Ok(()) };
        for frame in settings.range[0]..=settings.range[1] {
            let seconds = f64::from(frame) / settings.fps;
            let eye = curve.camera(seconds).eye;
            if let Some(fault) = collision(world, eye, settings.open_doors) {
                let Vec3 { x, y, z } = eye;
                bail!(
                    "the path {fault} after {seconds:.2} s, at {x:.2}, {y:.2}, {z:.2}; add or move a keyframe"
                );
            }
        }
        Ok(())
    }
}

/// Says what is wrong with a camera at `eye`, as words that follow "the path". `None` means that it is in
/// open air, which includes the air above a roof.
fn collision(world: &World, eye: Vec3, open_doors: bool) -> Option<&'static str> {
    let Some(id) = world.region_at(eye.truncate()) else { return Some("leaves the map") };
    let region = &world.regions[id as usize];
    let open_door = region.door.filter(|_| open_doors).map(|door| &world.doors[door as usize]);
    let floor = region.floor + open_door.map_or(0.0, |door| door.floor_travel);
    let ceiling = region.ceiling + open_door.map_or(0.0, |door| door.ceiling_travel);
    let is_above_roof = region.top.is_some_and(|top| eye.z > top);
    if eye.z > floor && (region.sky || eye.z < ceiling || is_above_roof) {
        None
    } else if region.door.is_some() && !open_doors {
        Some("runs into a closed door (open_doors opens them)")
    } else {
        Some("runs into a wall, floor or roof")
    }
}
