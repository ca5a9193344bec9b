//! What a simulation keeps for a live player, besides their body.

use raincast_world::map::Color;
use raincast_world::movement::{Command, TICK_RATE};

use crate::Walk;
use crate::controls::Controls;

/// A recording stops growing at this length.
pub const MAX_WALK_SECONDS: u32 = 600;

pub struct Player {
    /// The colour of the raincoat in which others see them.
    pub color: Color,
    pub(crate) controls: Controls,
    /// Their latest recording, finished or not.
    pub(crate) walk: Option<Walk>,
    pub(crate) is_recording: bool,
}

impl Player {
    pub(crate) fn new(color: Color) -> Self {
        Self { color, controls: Controls::default(), walk: None, is_recording: false }
    }

    /// The sequence number of the latest input that has taken effect. A frame carries it, so that the client
    /// can measure its delay.
    pub fn applied_input(&self) -> u32 {
        self.controls.applied_sequence
    }

    /// Makes this tick's command, and adds it to the recording if one is running.
    pub(crate) fn take_command(&mut self, tick: u64) -> Command {
        let command = self.controls.take_command(tick);
        if let Some(walk) = &mut self.walk
            && self.is_recording
            && walk.commands.len() < (MAX_WALK_SECONDS * TICK_RATE) as usize
        {
            walk.commands.push(command);
        }
        command
    }
}
