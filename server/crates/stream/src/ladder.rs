//! The resolution ladder: the sizes and frame rates that a stream steps down through when lowering its bitrate
//! is not enough, or when the server cannot afford its pixels.

use std::time::{Duration, Instant};

use raincast_codec::H264;
use raincast_protocol::{Bottleneck, Codec, Priority, View};
use raincast_resolution::Size;

/// The highest frame rate of a stream. A client that asks for more gets this.
pub const MAX_FPS: u8 = 60;

/// Each rung has this share of the width and height of the one above, which is about 70% of its pixels.
const SCALE_STEP: f32 = 0.84;

/// The order in which quality is given up. For each pair, the picture first shrinks to about that many pixels,
/// and then the frame rate falls to that number.
const STAGES: [(f32, u8); 3] = [(200e3, 30), (50e3, 20), (20e3, 10)];

/// A balanced stream keeps this share of its pixels, which is two rungs down, before it gives up any frames.
const BALANCED_SHARE: f32 = 0.48;

/// The frame rates that a stream of fixed size steps down through.
const FIXED_SIZE_RATES: [u8; 6] = [40, 30, 24, 20, 15, 10];
/// Such a stream steps down only at this share of the usual bitrate. It can only lose frames, which adds delay,
/// so it gives up sharpness for longer.
const FIXED_SIZE_TOLERANCE: f32 = 0.4;

/// Going up a rung takes this many times the bitrate of staying on it, so that the stream does not flap.
const HYSTERESIS: f32 = 1.6;

/// A new size costs a keyframe, so this much time passes after a change before the stream goes up a rung.
const RISE_GAP: Duration = Duration::from_millis(700);
/// For the same reason, a window that is being resized is followed no more often than this.
const RESIZE_GAP: Duration = Duration::from_millis(150);

/// The bits of a frame that go to headers, and so do not shrink with the picture.
const HEADER_BITS: f32 = 5e3;

/// The range of bits a pixel in which a codec is worth using. Both ends were judged by eye, on decoded frames
/// of `street`.
struct BitsPerPixel {
    /// Below this, streaks break up and a smaller picture looks better.
    least: f32,
    /// At this, even faint streaks over dark walls come through.
    ample: f32,
}

/// A picture without rain is far easier to predict, and stays good down to this share of the least bits a pixel.
/// JPEG predicts nothing, so it gains nothing.
const LAYERED_TOLERANCE: f32 = 0.45;

fn bits_per_pixel(codec: Codec) -> BitsPerPixel {
    match codec {
        Codec::H264 => BitsPerPixel { least: 0.11, ample: 0.6 },
        Codec::Jpeg => BitsPerPixel { least: 0.5, ample: 2.0 },
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Rung {
    pub width: u16,
    pub height: u16,
    pub fps: u8,
}

impl Rung {
    /// Scales the view to sides that H.264 can encode: even, and not too small.
    fn new(view: View, scale: f32, fps: u8) -> Self {
        let side =
            |length: u16| ((f32::from(length) * scale / 2.0).round() as u16 * 2).max(H264::MIN_SIDE as u16);
        Self { width: side(view.width), height: side(view.height), fps }
    }

    /// The pixels in a frame.
    pub fn pixels(self) -> f32 {
        f32::from(self.width) * f32::from(self.height)
    }

    /// The pixels a second.
    pub fn pixel_rate(self) -> f32 {
        self.pixels() * f32::from(self.fps)
    }

    /// The bitrate beyond which the picture gets no better.
    pub fn useful_bitrate(self, codec: Codec) -> f32 {
        self.pixel_rate() * bits_per_pixel(codec).ample + HEADER_BITS * f32::from(self.fps)
    }
}

/// The picture that a player would like, and how they would have it reduced.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Wish {
    pub view: View,
    is_balanced: bool,
}

impl Wish {
    pub fn new(view: View, priority: Priority) -> Self {
        let fixed = view.fixed || priority == Priority::Sharp;
        Self { view: View { fixed, ..view }, is_balanced: priority == Priority::Balanced }
    }
}

/// Lists the rungs for a wish, the best first.
fn rungs(Wish { view, is_balanced }: Wish) -> Vec<Rung> {
    let [width, height] = [view.width, view.height].map(f32::from);
    let mut scale = (Size::MAX.width as f32 / width).min(Size::MAX.height as f32 / height).min(1.0);
    let mut fps = view.fps.clamp(1, MAX_FPS);
    let mut rungs = vec![Rung::new(view, scale, fps)];
    if view.fixed {
        let slower = FIXED_SIZE_RATES.into_iter().filter(|&slower| slower < fps);
        rungs.extend(slower.map(|fps| Rung::new(view, scale, fps)));
        return rungs;
    }
    let first_stage = is_balanced.then(|| (STAGES[0].0.max(BALANCED_SHARE * rungs[0].pixels()), STAGES[0].1));
    for (pixels, slower) in first_stage.into_iter().chain(STAGES) {
        while width * height * (scale * SCALE_STEP).powi(2) >= pixels {
            scale *= SCALE_STEP;
            rungs.push(Rung::new(view, scale, fps));
        }
        if slower < fps {
            fps = slower;
            rungs.push(Rung::new(view, scale, fps));
        }
    }
    rungs
}

#[derive(Default)]
pub(crate) struct Ladder {
    /// What the rungs were made for.
    wish: Option<Wish>,
    rungs: Vec<Rung>,
    /// The rung in use, and since when.
    current: Option<(Rung, Instant)>,
}

impl Ladder {
    /// The rung in use or, before any has been chosen, the best.
    pub fn latest(&self, wish: Wish) -> Rung {
        self.current.map_or_else(|| rungs(wish)[0], |(rung, _)| rung)
    }

    /// What keeps the stream from the rung above, unless it is on the best.
    pub fn bottleneck(&self, allowance: f32) -> Option<Bottleneck> {
        let (current, _) = self.current?;
        let above = self.rungs.iter().take_while(|&&rung| rung != current).last()?;
        Some(if above.pixel_rate() > allowance { Bottleneck::Server } else { Bottleneck::Network })
    }

    /// Chooses the best rung for a bitrate and an allowance of pixels a second, or else the lowest.
    pub fn choose(
        &mut self,
        wish: Wish,
        (codec, is_layered): (Codec, bool),
        bitrate: f32,
        allowance: f32,
        now: Instant,
    ) -> Rung {
        let changed_within = |gap| self.current.is_some_and(|(_, since)| now < since + gap);
        let may_rise = !changed_within(RISE_GAP);
        if self.wish != Some(wish) && !changed_within(RESIZE_GAP) {
            *self = Self { wish: Some(wish), rungs: rungs(wish), current: None };
        }
        let tolerance = match (wish.view.fixed, is_layered && codec == Codec::H264) {
            (true, _) => FIXED_SIZE_TOLERANCE,
            (false, true) => LAYERED_TOLERANCE,
            (false, false) => 1.0,
        };
        let least_bits = bits_per_pixel(codec).least * tolerance;
        let fits = |rung: &&Rung| {
            let is_rise = self.current.is_some_and(|(current, _)| rung.pixel_rate() > current.pixel_rate());
            let least_bitrate = rung.pixel_rate() * least_bits * if is_rise { HYSTERESIS } else { 1.0 };
            rung.pixel_rate() <= allowance && bitrate >= least_bitrate && (may_rise || !is_rise)
        };
        let rung = *self.rungs.iter().find(fits).or(self.rungs.last()).expect("there is always a rung");
        if self.current.is_none_or(|(current, _)| current != rung) {
            self.current = Some((rung, now));
        }
        rung
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_window_gets_even_sizes_within_the_limits_and_in_its_shape() {
        let sides = [0, 1, 15, 333, 777, 937, 1920, 2161, 3841, u16::MAX];
        for (width, height) in sides.into_iter().flat_map(|width| sides.map(|height| (width, height))) {
            let rungs = rungs(Wish::new(View { width, height, fps: 255, fixed: false }, Priority::Smooth));
            assert!(rungs.is_sorted_by(|a, b| a.pixel_rate() > b.pixel_rate()));
            for rung in rungs {
                assert!((16..=3840).contains(&rung.width) && (16..=2160).contains(&rung.height), "{rung:?}");
                assert!(rung.width % 2 == 0 && rung.height % 2 == 0 && (1..=60).contains(&rung.fps));
                let shape =
                    f32::from(rung.width) * f32::from(height) / (f32::from(rung.height) * f32::from(width));
                assert!(rung.width.min(rung.height) < 100 || (shape - 1.0).abs() < 0.02);
            }
        }
    }

    #[test]
    fn bitrate_gives_way_first_then_size_then_frame_rate() {
        let view = View { width: 1280, height: 720, fps: 60, fixed: false };
        let mut ladder = Ladder::default();
        let start = Instant::now();
        let mut at = |second, bitrate| {
            let rung = ladder.choose(
                Wish::new(view, Priority::Smooth),
                (Codec::H264, false),
                bitrate,
                f32::MAX,
                start + Duration::from_secs(second),
            );
            (rung.width, rung.fps)
        };
        assert_eq!([at(0, 20e6), at(1, 8e6)], [(1280, 60); 2]);
        assert!(matches!(at(2, 3e6), (600..1280, 60)));
        assert!(matches!(at(3, 0.2e6), (..600, ..=30)));
        assert_eq!(at(4, 20e6), (1280, 60));
    }

    #[test]
    fn each_priority_gives_up_something_else_and_the_cause_is_named() {
        let view = View { width: 1440, height: 900, fps: 60, fixed: false };
        let choose = |priority, is_layered, bitrate, allowance| {
            let mut ladder = Ladder::default();
            let rung = ladder.choose(
                Wish::new(view, priority),
                (Codec::H264, is_layered),
                bitrate,
                allowance,
                Instant::now(),
            );
            (rung.width, rung.fps, ladder.bottleneck(allowance))
        };
        // A quarter of the pixels a second is half the width, or half the pixels at half the rate.
        let quarter = 1440.0 * 900.0 * 15.0;
        let busy = Some(Bottleneck::Server);
        assert_eq!(choose(Priority::Sharp, false, 40e6, quarter), (1440, 15, busy));
        assert_eq!(choose(Priority::Balanced, false, 40e6, quarter), (1016, 30, busy));
        assert_eq!(choose(Priority::Smooth, false, 40e6, quarter), (716, 60, busy));
        assert_eq!(choose(Priority::Smooth, true, 5e6, f32::MAX), (1440, 60, None));
        assert_eq!(choose(Priority::Smooth, false, 5e6, f32::MAX), (1016, 60, Some(Bottleneck::Network)));
    }
}
