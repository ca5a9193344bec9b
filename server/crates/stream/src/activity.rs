//! Tells whether anyone is really playing in a slot, so that an idle player can give way on a full server.

use std::time::Instant;

use raincast_protocol::{ClientMessage, Input, button};

pub(crate) struct Activity {
    last_action: Instant,
    /// Whether the latest input holds an axis, in which case the player keeps moving without sending more.
    is_moving: bool,
    hidden_since: Option<Instant>,
}

impl Activity {
    pub fn new(now: Instant) -> Self {
        Self { last_action: now, is_moving: false, hidden_since: None }
    }

    /// Notes a message. Only what a person does counts, and not what a page sends by itself.
    pub fn note(&mut self, message: &ClientMessage, now: Instant) {
        let is_action = match *message {
            ClientMessage::Input(Input {
                forward, strafe, rise, turn, look, buttons, yaw, pitch, ..
            }) => {
                self.is_moving = [forward, strafe, rise, turn, look] != [0; 5];
                self.is_moving || buttons & button::USE != 0 || [yaw, pitch] != [0.0; 2]
            }
            ClientMessage::Ack { .. } => self.is_moving,
            ClientMessage::Visible { visible } => {
                let was_hidden = self.hidden_since.is_some();
                self.hidden_since = (!visible).then(|| self.hidden_since.unwrap_or(now));
                visible && was_hidden
            }
            ClientMessage::Weather(_) | ClientMessage::Teleport(_) | ClientMessage::Record { .. } => true,
            _ => false,
        };
        if is_action {
            self.last_action = now;
        }
    }

    /// When the player last did anything, or when they were hidden if that is earlier.
    pub fn idle_since(&self) -> Instant {
        self.hidden_since.map_or(self.last_action, |hidden| hidden.min(self.last_action))
    }
}
