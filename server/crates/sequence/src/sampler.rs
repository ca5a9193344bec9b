//! Works out the shot for each frame of a sequence: the camera, the time and the doors.

use raincast_render::{Camera, Shot};
use raincast_sim::{Replay, Viewpoint};
use raincast_world::World;
use raincast_world::movement::TICK_RATE;

use crate::SequenceSpec;
use crate::path::CheckedPath;

/// Frames may be skipped or repeated, but never asked for backwards, because a walk is simulated as it goes.
#[derive(Default)]
pub(crate) struct PathSampler {
    /// How far a recorded walk has been played.
    replay: Option<Replay>,
    /// How far each door is open in the latest shot.
    doors: Vec<f32>,
}

impl PathSampler {
    pub fn shot(&mut self, spec: &SequenceSpec, world: &World, frame: u32) -> Shot<'_> {
        let settings = &spec.settings;
        let seconds = f64::from(frame) / settings.fps;
        self.doors.resize(world.doors.len(), f32::from(settings.open_doors));
        let camera = match &spec.path {
            &CheckedPath::Turn { eye, yaw, pitch, degrees } => {
                let yaw = f64::from(yaw) + f64::from(degrees) * f64::from(frame) / f64::from(settings.frames);
                Camera { eye: eye.into(), yaw: yaw.rem_euclid(360.0) as f32, pitch, fov: settings.fov }
            }
            CheckedPath::Curve(curve) => curve.camera(seconds),
            CheckedPath::Walk(walk) => {
                let replay = self.replay.get_or_insert_with(|| Replay::new(walk));
                let ticks = f64::from(frame) * f64::from(TICK_RATE) / settings.fps;
                let Viewpoint { eye, yaw, pitch } = replay.seek(world, walk, ticks);
                replay.doors().clone_into(&mut self.doors);
                Camera { eye, yaw, pitch, fov: settings.fov }
            }
        };
        let shot = Shot::new(camera, settings.size.width, settings.size.height, settings.weather);
        Shot { time: settings.time + seconds, doors: &self.doors, ..shot }
    }
}
