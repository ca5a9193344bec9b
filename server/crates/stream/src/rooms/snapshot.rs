//! A copy of what one player sees at one tick, so that a frame can be rendered without holding the room's lock.

use std::sync::Arc;

use glam::Vec3;
use raincast_protocol::DoorAction;
use raincast_render::{Camera, Figure, Scene, Shot};
use raincast_sim::{PlayerId, Simulation, Viewpoint};
use raincast_world::map::Weather;

/// A tall window narrows the horizontal field of view so that the vertical one stays within this many degrees.
const MAX_VERTICAL_FOV: f32 = 95.0;
/// However narrow the window is, its horizontal field of view is at least this many degrees.
const MIN_HORIZONTAL_FOV: f32 = 20.0;

/// It is refilled for each frame, so that its buffers are reused.
pub struct Snapshot {
    pub scene: Arc<Scene>,
    /// The sequence number of the latest input that has taken effect.
    pub applied_input: u32,
    /// What Use would do.
    pub door: Option<DoorAction>,
    viewpoint: Viewpoint,
    /// The horizontal field of view that the player has chosen.
    fov: f32,
    time: f64,
    weather: Weather,
    doors: Vec<f32>,
    /// The other players.
    figures: Vec<Figure>,
}

impl Snapshot {
    pub(crate) fn empty(scene: Arc<Scene>) -> Self {
        Self {
            scene,
            applied_input: 0,
            viewpoint: Viewpoint { eye: Vec3::ZERO, yaw: 0.0, pitch: 0.0 },
            door: None,
            fov: Camera::DEFAULT_FOV,
            time: 0.0,
            weather: Weather::default(),
            doors: Vec::new(),
            figures: Vec::new(),
        }
    }

    /// Returns `None` if the player is not in the simulation.
    pub(super) fn fill(
        &mut self,
        scene: &Arc<Scene>,
        simulation: &Simulation,
        id: PlayerId,
        fov: f32,
    ) -> Option<()> {
        self.fov = fov;
        self.door = simulation
            .would_open_door(id)
            .map(|opens| if opens { DoorAction::Open } else { DoorAction::Close });
        self.viewpoint = simulation.viewpoint(id)?;
        self.applied_input = simulation.player(id)?.applied_input();
        self.scene.clone_from(scene);
        self.time = simulation.time();
        self.weather = simulation.weather();
        simulation.doors().clone_into(&mut self.doors);
        let others = simulation.players().filter(|(other, ..)| *other != id);
        self.figures.clear();
        self.figures.extend(others.map(|(_, player, body)| Figure {
            feet: body.feet(),
            yaw: body.yaw,
            color: player.color,
        }));
        Some(())
    }

    pub fn shot(&self, width: u32, height: u32) -> Shot<'_> {
        let widest =
            2.0 * ((MAX_VERTICAL_FOV / 2.0).to_radians().tan() * width as f32 / height as f32).atan();
        let fov = widest.to_degrees().clamp(MIN_HORIZONTAL_FOV, self.fov);
        let Viewpoint { eye, yaw, pitch } = self.viewpoint;
        Shot {
            time: self.time,
            doors: &self.doors,
            figures: &self.figures,
            ..Shot::new(Camera { eye, yaw, pitch, fov }, width, height, self.weather)
        }
    }
}
