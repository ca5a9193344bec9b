//! Turns a client's input messages, which arrive at any rate, into exactly one command a tick.

use raincast_protocol::{Input, button};
use raincast_world::movement::{Command, TICK, TICK_RATE};

/// Keys count as released this many ticks after the client's last message. That stops a player whose
/// connection has died long before the connection times out.
const KEY_TIMEOUT_TICKS: u64 = TICK_RATE as u64;

/// How fast the view tilts with the look axis at its end, in degrees a second.
const LOOK_RATE: f32 = 80.0;

/// The most degrees of mouse movement that can build up between two ticks.
const MAX_PENDING_TURN: f32 = 360.0;

#[derive(Default)]
pub(crate) struct Controls {
    /// The latest input. Its yaw and pitch are the sum of all mouse movement that no tick has used yet.
    input: Input,
    /// Whether Use has been down since the last tick, so that a tap between two ticks is not missed.
    use_tapped: bool,
    last_message_tick: u64,
    /// The sequence number of the latest input that a tick has used.
    pub applied_sequence: u32,
}

impl Controls {
    /// Notes that the client is still there, and takes its new input if the message had one.
    pub fn receive(&mut self, tick: u64, input: Option<Input>) {
        self.last_message_tick = tick;
        if let Some(input) = input {
            self.use_tapped |= input.buttons & button::USE != 0;
            let sum = |a: f32, b: f32| (a + b).clamp(-MAX_PENDING_TURN, MAX_PENDING_TURN);
            self.input = Input {
                yaw: sum(self.input.yaw, input.yaw),
                pitch: sum(self.input.pitch, input.pitch),
                ..input
            };
        }
    }

    pub fn release_keys(&mut self) {
        self.input = self.released();
    }

    /// The input with every key released. Flying is a mode and not a key, so it stays on.
    fn released(&self) -> Input {
        Input { sequence: self.input.sequence, buttons: self.input.buttons & button::FLY, ..Input::default() }
    }

    /// Makes this tick's command, which uses up the mouse movement and any tap of Use.
    pub fn take_command(&mut self, tick: u64) -> Command {
        let is_fresh = tick < self.last_message_tick + KEY_TIMEOUT_TICKS;
        let input = if is_fresh { self.input } else { self.released() };
        self.input.yaw = 0.0;
        self.input.pitch = 0.0;
        self.applied_sequence = input.sequence;

        let axis = |value: i8| (f32::from(value) / f32::from(i8::MAX)).max(-1.0);
        Command {
            forward: axis(input.forward),
            strafe: axis(input.strafe),
            turn: axis(input.turn),
            rise: axis(input.rise),
            look: [input.yaw, input.pitch + axis(input.look) * LOOK_RATE * TICK],
            run: input.buttons & button::RUN != 0,
            using: std::mem::take(&mut self.use_tapped) || input.buttons & button::USE != 0,
            fly: input.buttons & button::FLY != 0,
        }
    }
}
