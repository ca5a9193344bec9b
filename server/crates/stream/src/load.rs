//! Load control, which shares the server's time among its streams.
//!
//! All streams have the same allowance of pixels a second. It is lowered when frames take longer than their
//! period, and raised when there is time to spare. So the largest streams are reduced first, and a small one is
//! affected only once all the others are as small.
//!
//! A frame's *load* is the time of its slower stage divided by its period.

use std::time::{Duration, Instant};

use raincast_protocol::View;

/// This allows 1280x720 at 60 frames a second, until the machine has shown what it can do.
const INITIAL_ALLOWANCE: f32 = 56e6;

/// Frames are gathered for this long before the allowance is reviewed.
const WINDOW: Duration = Duration::from_millis(400);
/// A window is stretched until it has this many frames.
const MIN_FRAMES: u32 = 4;

/// A mean load above this, in two windows running, lowers the allowance.
const OVERLOADED: f32 = 1.08;
/// The load that a new allowance aims for.
const TARGET_LOAD: f32 = 0.88;
/// No frame counts for more than this, so that one that was held up cannot decide a window by itself.
const MAX_FRAME_LOAD: f32 = 3.0;
/// The allowance rises to at most this many times the largest stream that has been measured.
const MAX_GROWTH: f32 = 3.0;

/// How long after a cut the allowance is kept down. The wait doubles, up to [`MAX_HOLD`], each time that a
/// rise turns out to be too much.
const MIN_HOLD: Duration = Duration::from_secs(1);
const MAX_HOLD: Duration = Duration::from_secs(16);
/// A cut that comes within this time of a rise shows that the rise was too much.
const PROBATION: Duration = WINDOW.saturating_mul(5);

/// After this long without frames, what was learnt is out of date and is dropped.
const STALE: Duration = Duration::from_secs(5);

/// The frames of one window.
#[derive(Default)]
struct Window {
    frames: u32,
    total_load: f32,
    /// The pixels a second of the largest stream.
    largest: f32,
    first_stream: usize,
    has_several_streams: bool,
}

pub(crate) struct LoadControl {
    allowance: f32,
    window: Window,
    window_started: Option<Instant>,
    /// Whether the last window had frames of more than one stream.
    is_shared: bool,
    was_overloaded: bool,
    hold: Duration,
    last_cut: Option<Instant>,
    last_rise: Option<Instant>,
}

impl Default for LoadControl {
    fn default() -> Self {
        Self {
            allowance: INITIAL_ALLOWANCE,
            window: Window::default(),
            window_started: None,
            is_shared: false,
            was_overloaded: false,
            hold: MIN_HOLD,
            last_cut: None,
            last_rise: None,
        }
    }
}

impl LoadControl {
    /// The pixels a second that one stream may have.
    pub fn allowance(&self) -> f32 {
        self.allowance
    }

    /// A stream of fixed size that has the server to itself is not limited, and runs as fast as it can.
    pub fn allowance_for(&self, view: View) -> f32 {
        if view.fixed && !self.is_shared { f32::MAX } else { self.allowance }
    }

    /// Counts one frame. `stream` is any number that tells its stream apart from the others.
    pub fn report(&mut self, stream: usize, pixel_rate: f32, load: f32, now: Instant) {
        // A long gap before a slow frame is overload and not idleness, so only a quick frame resets.
        if load < TARGET_LOAD && self.window_started.is_some_and(|started| now > started + STALE) {
            *self = Self::default();
        }
        let window = &mut self.window;
        if window.frames == 0 {
            window.first_stream = stream;
        }
        window.has_several_streams |= stream != window.first_stream;
        window.frames += 1;
        window.total_load += load.min(MAX_FRAME_LOAD);
        window.largest = window.largest.max(pixel_rate);
        if now >= *self.window_started.get_or_insert(now) + WINDOW && window.frames >= MIN_FRAMES {
            self.window_started = Some(now);
            self.review(now);
        }
    }

    fn review(&mut self, now: Instant) {
        let window = std::mem::take(&mut self.window);
        let load = window.total_load / window.frames as f32;
        let affordable = window.largest * (TARGET_LOAD / load).min(MAX_GROWTH);
        self.is_shared = window.has_several_streams;
        let is_overloaded = load > OVERLOADED;
        if std::mem::replace(&mut self.was_overloaded, is_overloaded) && is_overloaded {
            if let Some(rise) = self.last_rise.take() {
                self.hold = if now < rise + PROBATION { (2 * self.hold).min(MAX_HOLD) } else { MIN_HOLD };
            }
            self.allowance = self.allowance.min(affordable);
            self.last_cut = Some(now);
            self.was_overloaded = false;
        } else if affordable > self.allowance && self.last_cut.is_none_or(|cut| now >= cut + self.hold) {
            self.allowance = affordable;
            self.last_rise = Some(now);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_largest_streams_give_way_equally_and_get_it_back() {
        let wanted = [120e6_f32, 55e6, 3e6];
        let mut control = LoadControl::default();
        let start = Instant::now();
        let mut frames = 0;
        // Runs ten seconds on a machine that makes `speed` pixels a second.
        let mut run = |speed: f32| {
            for _ in 0..600 {
                frames += 1;
                let rates = wanted.map(|rate| rate.min(control.allowance()));
                for (stream, rate) in rates.into_iter().enumerate() {
                    let now = start + Duration::from_secs(frames) / 60;
                    control.report(stream, rate, rates.iter().sum::<f32>() / speed, now);
                }
            }
            wanted.map(|rate| rate.min(control.allowance()))
        };
        let [large, medium, small] = run(40e6);
        assert!(large == medium && small == 3e6);
        assert!((30e6..43e6).contains(&(large + medium + small)));
        assert_eq!(run(400e6), wanted);
    }
}
