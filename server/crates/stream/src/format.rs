//! Decides how a slot's frames are coded: whether their rain is sent apart, and in which profile of H.264.

use std::time::{Duration, Instant};

use raincast_protocol::Features;

/// Rain is sent apart once the bitrate falls below this share of what a picture with all its rain can use.
const NARROW: f32 = 0.55;
/// It goes back into the picture once the bitrate has been above this share for [`WIDE_FOR`].
const WIDE: f32 = 0.85;
const WIDE_FOR: Duration = Duration::from_millis(500);

/// How a frame is coded beyond version 1 of the protocol, or what a viewer can take. The default suits everyone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FrameFormat {
    /// The picture has no streaks, and a list of them comes with it.
    pub is_layered: bool,
    pub is_high_profile: bool,
}

impl FrameFormat {
    /// The most that a viewer with these features can take.
    pub(crate) fn offered_by(features: Features) -> Self {
        Self { is_layered: features.rain_layer, is_high_profile: features.high_profile }
    }

    /// What both allow.
    pub(crate) fn and(self, other: Self) -> Self {
        Self {
            is_layered: self.is_layered && other.is_layered,
            is_high_profile: self.is_high_profile && other.is_high_profile,
        }
    }

    pub(crate) fn allows(self, frame: Self) -> bool {
        self.and(frame) == frame
    }
}

/// Tells whether a link is too narrow for rain in the picture.
#[derive(Default)]
pub(crate) struct LayerSwitch {
    is_narrow: bool,
    wide_since: Option<Instant>,
}

impl LayerSwitch {
    /// `share` is the bitrate as a share of what a picture with all its rain can use.
    pub fn update(&mut self, share: f32, now: Instant) -> bool {
        self.wide_since = (share >= WIDE).then(|| self.wide_since.unwrap_or(now));
        let is_wide = self.wide_since.is_some_and(|since| now >= since + WIDE_FOR);
        self.is_narrow = share < NARROW || (self.is_narrow && !is_wide);
        self.is_narrow
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_layer_starts_at_once_and_ends_only_after_the_link_has_stayed_wide() {
        let mut switch = LayerSwitch::default();
        let start = Instant::now();
        let steps =
            [(0, 0.7), (100, 0.5), (200, 0.7), (300, 1.0), (700, 0.8), (800, 1.0), (1200, 1.0), (1300, 1.0)];
        let found = steps.map(|(ms, share)| switch.update(share, start + Duration::from_millis(ms)));
        assert_eq!(found, [false, true, true, true, true, true, true, false]);
    }
}
