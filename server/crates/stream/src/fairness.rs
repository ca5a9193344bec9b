//! Keeps one stream with very large frames from ruining the smaller streams beside it.
//!
//! Load control limits pixels a second, but a frame that takes a tenth of a second holds everyone up for that
//! long, however seldom it comes. So a stream whose frames are slow, and that has a much smaller neighbour, is
//! *heavy*. Its frames run in the pool's heavy lane, which the operating system interrupts for other streams and
//! which has only a share of the time. If its picture may shrink, it is also shrunk until it is no longer heavy.

use std::time::{Duration, Instant};

use crate::ladder::Rung;

/// A frame is slow if rendering and encoding it take longer than this, which is about two frames at 60 a second.
const SLOW_FRAME: Duration = Duration::from_millis(35);
/// Until a stream's frames have been timed, those with more pixels than 1920x1080 count as slow.
pub(crate) const PRESUMED_SLOW_PIXELS: f32 = 2.1e6;

/// The share of its pixels a second that a heavy stream keeps with each frame that is too slow.
const SHRINK: f32 = 0.75;
/// Once its frames take under half of [`SLOW_FRAME`], its limit grows by this factor each second.
const GROWTH: f32 = 1.2;

/// What one stream's frames cost, and the limit that follows from that.
pub(crate) struct FrameCost {
    seconds_per_pixel: f32,
    /// The most pixels a second that this stream may have, and when that was last changed.
    limit: Option<(f32, Instant)>,
}

impl Default for FrameCost {
    fn default() -> Self {
        Self { seconds_per_pixel: SLOW_FRAME.as_secs_f32() / PRESUMED_SLOW_PIXELS, limit: None }
    }
}

impl FrameCost {
    /// Records how long a frame took, not counting its waits for a thread.
    pub fn record(&mut self, pixels: f32, time: Duration) {
        self.seconds_per_pixel += (time.as_secs_f32() / pixels - self.seconds_per_pixel) / 4.0;
    }

    /// The most pixels a second that this stream may have, whatever load control allows.
    pub fn limit(&self) -> f32 {
        self.limit.map_or(f32::MAX, |(limit, _)| limit)
    }

    /// Returns whether a frame of this size is heavy, and adjusts the limit for the frames after it.
    pub fn classify(&mut self, rung: Rung, has_small_neighbour: bool, now: Instant) -> bool {
        let slowness = self.seconds_per_pixel * rung.pixels() / SLOW_FRAME.as_secs_f32();
        let is_heavy = has_small_neighbour && slowness > 1.0;
        self.limit = match self.limit {
            _ if is_heavy => Some((SHRINK * rung.pixel_rate(), now)),
            Some((limit, since)) if slowness < 0.5 || !has_small_neighbour => {
                Some((limit * GROWTH.powf((now - since).as_secs_f32()), now))
            }
            unchanged => unchanged.map(|(limit, _)| (limit, now)),
        };
        is_heavy
    }
}

#[cfg(test)]
mod tests {
    use raincast_protocol::{Codec, Priority, View};

    use super::*;
    use crate::ladder::{Ladder, Wish};

    #[test]
    fn a_large_window_shrinks_until_its_frames_are_quick_and_grows_back_when_alone() {
        let view = View { width: 3840, height: 2160, fps: 2, fixed: false };
        let time_of = |rung: Rung| Duration::from_secs_f32(rung.pixels() * 20e-9);
        let mut cost = FrameCost::default();
        let mut ladder = Ladder::default();
        let mut now = Instant::now();
        let mut run = |has_small_neighbour| {
            let frames = (0..120).map(|_| {
                now += Duration::from_millis(500);
                let rung = ladder.choose(
                    Wish::new(view, Priority::Smooth),
                    (Codec::H264, false),
                    f32::MAX,
                    cost.limit(),
                    now,
                );
                cost.record(rung.pixels(), time_of(rung));
                (rung, cost.classify(rung, has_small_neighbour, now))
            });
            frames.collect::<Vec<_>>().split_off(60)
        };
        let is_quick = |rung| (SLOW_FRAME / 3..SLOW_FRAME).contains(&time_of(rung));
        assert!(run(true).into_iter().all(|(rung, is_heavy)| !is_heavy && is_quick(rung)));
        assert!(run(false).into_iter().all(|(rung, is_heavy)| !is_heavy && rung.width == 3840));
    }
}
