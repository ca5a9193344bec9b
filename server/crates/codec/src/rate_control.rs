//! Rate control: picks each frame's quantiser so that frames come out near a target size.
//!
//! The model is that the size halves with every six steps of the quantiser. It has no buffer to drain, so it
//! follows a new target from the very next frame, which a live stream on a changing link needs.

use std::ops::RangeInclusive;

use crate::Quality;

/// H.264's quantiser step doubles with every six values of the quantiser, which roughly halves the size.
pub(crate) const STEPS_PER_HALVING: f32 = 6.0;

/// How far the quantiser may fall from one frame to the next. A finer frame also has to correct the errors of
/// the coarser one that it is predicted from, so a sudden fall would cost many frames' bytes.
const MAX_FALL: f32 = 1.0;

/// A keyframe may take this many frames' bytes.
const KEY_SHARE: f32 = 2.0;

/// The quantiser at which the first guess of a keyframe's size is stated.
const GUESS_QUANTISER: f32 = 30.0;

/// A fixed quantiser is clamped to this range, whose top is H.264's largest.
const VALID_QUANTISERS: RangeInclusive<u8> = 1..=51;

/// The weight of the earlier frames in the running mean of predicted frames' sizes.
const OLD_WEIGHT: f32 = 0.7;

/// The weight of the newest frame in that mean.
const NEW_WEIGHT: f32 = 0.3;

/// Estimates from past frames how large the next one will be at each quantiser.
pub(crate) struct RateControl {
    /// The quantisers that may be chosen to meet a size.
    range: RangeInclusive<f32>,
    /// The log2 of the bytes that a keyframe would take at quantiser 0.
    key_log_size: f32,
    /// The log2 of the bytes that a predicted frame would take at quantiser 0.
    log_size: f32,
    /// The previous frame's quantiser.
    last_quantiser: Option<f32>,
}

impl RateControl {
    /// `key_bits` is a first guess at a keyframe's bits per pixel at [`GUESS_QUANTISER`]. A predicted frame
    /// is first taken to be half as large.
    pub fn new(pixels: u32, key_bits: f32, range: RangeInclusive<u8>) -> Self {
        let key_log_size = (pixels as f32 * key_bits / 8.0).log2() + GUESS_QUANTISER / STEPS_PER_HALVING;
        let range = f32::from(*range.start())..=f32::from(*range.end());
        Self { range, key_log_size, log_size: key_log_size - 1.0, last_quantiser: None }
    }

    /// The quantiser for the next frame, which is a keyframe if `key` is set.
    pub fn quantiser(&self, quality: Quality, key: bool) -> u8 {
        let bytes = match quality {
            Quality::Quantiser(quantiser) => {
                return quantiser.clamp(*VALID_QUANTISERS.start(), *VALID_QUANTISERS.end());
            }
            Quality::Bytes(bytes) => bytes.max(1) as f32,
        };
        let (log_size, bytes) =
            if key { (self.key_log_size, bytes * KEY_SHARE) } else { (self.log_size, bytes) };
        let wanted = STEPS_PER_HALVING * (log_size - bytes.log2());
        let floor = self.last_quantiser.map_or(0.0, |last_quantiser| last_quantiser - MAX_FALL);
        wanted.max(floor).clamp(*self.range.start(), *self.range.end()).round() as u8
    }

    /// Updates the estimates with the size that a frame came out at.
    pub fn record(&mut self, quantiser: u8, key: bool, bytes: usize) {
        let log_size = (bytes.max(1) as f32).log2() + f32::from(quantiser) / STEPS_PER_HALVING;
        if key {
            self.key_log_size = log_size;
        } else {
            // Averaging sizes rather than their logarithms lets one large frame count at once.
            self.log_size += (OLD_WEIGHT + NEW_WEIGHT * (log_size - self.log_size).exp2()).log2();
        }
        self.last_quantiser = Some(quantiser.into());
    }
}
