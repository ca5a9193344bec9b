//! The rain layer: a frame's streaks, packed into bits. `docs/protocol.md` specifies it.
//!
//! A drop stays in view for several frames and looks much the same in each. So a layer can continue the streaks of
//! the one before it, at a third of the cost of new ones. An [`Encoder`] chooses the streaks that are worth their
//! bits, and a [`Decoder`] keeps the list that the next layer continues.
//!
//! ```
//! use raincast_protocol::rain::{Decoder, Encoder, Line, Offer};
//!
//! let line = Line { start: [10.0, 20.0], end: [12.0, 60.0], width: 1.0, color: [1.0; 3], profile: [0.25; 32] };
//! let layer = Encoder::default().encode(&[Offer { id: 7, weight: 1.0, line }], [640, 360], 100, true);
//!
//! let lines = Decoder::default().decode(&layer, 360)?;
//! assert_eq!((lines[0].start, lines[0].end, lines[0].profile), (line.start, line.end, line.profile));
//! # Ok::<(), raincast_protocol::DecodeError>(())
//! ```

mod bits;
mod encoder;
mod streak;
mod syntax;

pub use encoder::{Encoder, Offer};
pub use streak::{Line, SAMPLES};

use self::streak::Streak;
use crate::DecodeError;

/// The most streaks in a layer.
pub const MAX_STREAKS: usize = 4095;

/// Reads one stream's layers, in order.
#[derive(Default)]
pub struct Decoder {
    streaks: Vec<Streak>,
}

impl Decoder {
    /// Returns what to draw over a picture of this height.
    pub fn decode(&mut self, layer: &[u8], height: u16) -> Result<Vec<Line>, DecodeError> {
        let malformed =
            || DecodeError::Malformed("the rain layer is cut short, or has a value out of range".into());
        self.streaks = syntax::read(layer, &self.streaks, height).ok_or_else(malformed)?;
        Ok(self.streaks.iter().map(Streak::line).collect())
    }
}
