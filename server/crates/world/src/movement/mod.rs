//! Movement at a fixed tick. The same commands from the same state always give the same walk.
//!
//! Each tick, step every [`Body`] with its player's [`Command`], then step the room's [`Doors`].

mod body;
mod contact;
mod doors;
mod places;
mod props;

use serde::{Deserialize, Serialize};

use crate::map::is_default;
pub use body::Body;
pub use doors::Doors;

/// Ticks a second.
pub const TICK_RATE: u32 = 120;
/// The length of a tick in seconds.
pub const TICK: f32 = 1.0 / TICK_RATE as f32;
/// How far a player can look up or down, in degrees. The renderer pitches by shearing the picture, which
/// distorts it beyond this.
pub const MAX_PITCH: f32 = 40.0;

/// What a player asks for during one tick. Axes run from -1 to 1; anything not finite counts as 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Command {
    #[serde(skip_serializing_if = "is_default")]
    pub forward: f32,
    /// Positive to the right.
    #[serde(skip_serializing_if = "is_default")]
    pub strafe: f32,
    /// A steady turn, as from a key or a stick; positive to the right.
    #[serde(skip_serializing_if = "is_default")]
    pub turn: f32,
    /// Up or down, when flying.
    #[serde(skip_serializing_if = "is_default")]
    pub rise: f32,
    /// Degrees added to the yaw and to the pitch, as from a mouse.
    #[serde(skip_serializing_if = "is_default")]
    pub look: [f32; 2],
    #[serde(skip_serializing_if = "is_default")]
    pub run: bool,
    /// Whether the Use key is down. A door responds once to each press, however long the key is held.
    #[serde(rename = "use", skip_serializing_if = "is_default")]
    pub using: bool,
    /// Set for as long as the player is in fly mode.
    #[serde(skip_serializing_if = "is_default")]
    pub fly: bool,
}

impl Command {
    /// The command with every number finite and in range.
    fn sanitised(self) -> Self {
        let limit = |value: f32, most: f32| if value.is_finite() { value.clamp(-most, most) } else { 0.0 };
        Self {
            forward: limit(self.forward, 1.0),
            strafe: limit(self.strafe, 1.0),
            turn: limit(self.turn, 1.0),
            rise: limit(self.rise, 1.0),
            look: self.look.map(|degrees| limit(degrees, 360.0)),
            ..self
        }
    }
}
