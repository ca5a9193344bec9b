//! The moving parts of a world, and the one step that advances them by a tick.

use std::collections::BTreeMap;

use glam::Vec3;
use raincast_world::World;
use raincast_world::movement::{Body, Command, Doors};

/// Players are numbered from 1 in the order in which they joined. A number is never reused.
pub type PlayerId = u32;

/// Where a player's eye is, and which way it looks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Viewpoint {
    pub eye: Vec3,
    /// The heading in degrees: 0 is east and 90 is south.
    pub yaw: f32,
    /// Degrees above the horizon.
    pub pitch: f32,
}

impl Viewpoint {
    pub(crate) fn of(body: &Body, world: &World) -> Self {
        Self { eye: body.eye(world), yaw: body.yaw, pitch: body.pitch }
    }
}

/// Everything that a tick changes.
#[derive(Clone)]
pub(crate) struct State {
    pub bodies: BTreeMap<PlayerId, Body>,
    pub doors: Doors,
}

impl State {
    /// Runs one tick. Players move in the order of their ids, each by the command that `command_for` gives.
    /// The doors move last, so that they see where everyone now stands.
    pub fn step(&mut self, world: &World, mut command_for: impl FnMut(PlayerId) -> Command) {
        for (&id, body) in &mut self.bodies {
            body.step(world, &mut self.doors, command_for(id));
        }
        self.doors.step(world, self.bodies.values());
    }
}
