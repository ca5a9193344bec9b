//! A player: inputs as they arrive, turned into one command a tick.

use raincast_protocol::{Input, button};
use raincast_world::map::{Color, Weather};
use raincast_world::movement::{Body, Command, Doors, TICK, TICK_RATE};
use serde::{Deserialize, Serialize};

/// Keys count as released this many ticks after the last word from the client, long before a dead
/// connection is noticed.
const HOLD: u64 = TICK_RATE as u64;

/// Degrees a second with the look axis at its end.
const LOOK_RATE: f32 = 80.0;

/// The most ticks in a recording: ten minutes.
const LONGEST_WALK: usize = 600 * TICK_RATE as usize;

/// A recording. Stepping `body` with each command, then `doors`, retraces it exactly, unless another
/// player worked a door meanwhile.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Walk {
    /// The room's clock at the start, in seconds.
    pub time: f64,
    pub weather: Weather,
    pub body: Body,
    pub doors: Doors,
    pub commands: Vec<Command>,
}

pub(super) struct Player {
    pub body: Body,
    pub color: Color,
    pub connected: bool,
    /// The sequence number of the latest input that a tick has used.
    pub shown: u32,
    pub walk: Option<Walk>,
    pub recording: bool,
    /// With the turns that no tick has used yet summed in it.
    input: Input,
    /// Use was down since the last tick, however briefly.
    tapped: bool,
    heard: u64,
}

impl Player {
    pub fn new(body: Body, color: Color) -> Self {
        let (shown, walk, recording, input, tapped, heard) = Default::default();
        Self { body, color, connected: true, shown, walk, recording, input, tapped, heard }
    }

    pub fn hear(&mut self, tick: u64, input: Option<Input>) {
        self.heard = tick;
        if let Some(input) = input {
            self.tapped |= input.buttons & button::USE != 0;
            let sum = |a: f32, b: f32| (a + b).clamp(-360.0, 360.0);
            self.input = Input {
                yaw: sum(self.input.yaw, input.yaw),
                pitch: sum(self.input.pitch, input.pitch),
                ..input
            };
        }
    }

    /// Lets go of everything. Flying is a mode, not a key, so it stays.
    pub fn release(&mut self) {
        self.input = self.resting();
    }

    fn resting(&self) -> Input {
        Input { sequence: self.input.sequence, buttons: self.input.buttons & button::FLY, ..Input::default() }
    }

    /// Moves the body by other means than commands, which ends a recording.
    pub fn put(&mut self, body: Body) {
        (self.body, self.recording) = (body, false);
    }

    pub fn command(&mut self, tick: u64) -> Command {
        let input = if tick < self.heard + HOLD { self.input } else { self.resting() };
        let axis = |value: i8| (f32::from(value) / 127.0).max(-1.0);
        let command = Command {
            forward: axis(input.forward),
            strafe: axis(input.strafe),
            turn: axis(input.turn),
            rise: axis(input.rise),
            look: [input.yaw, input.pitch + axis(input.look) * LOOK_RATE * TICK],
            run: input.buttons & button::RUN != 0,
            using: std::mem::take(&mut self.tapped) || input.buttons & button::USE != 0,
            fly: input.buttons & button::FLY != 0,
        };
        (self.input.yaw, self.input.pitch, self.shown) = (0.0, 0.0, input.sequence);
        if let Some(walk) =
            self.walk.as_mut().filter(|walk| self.recording && walk.commands.len() < LONGEST_WALK)
        {
            walk.commands.push(command);
        }
        command
    }
}
