//! Load control, which shares the server's time among its streams.
//!
//! All streams have the same allowance of pixels a second. It is lowered when frames take longer than their
//! period, and raised when there is time to spare. So the largest streams are reduced first, and a small one is
//! affected only once all the others are as small.
//!
//! A frame's *load* is the time of its slower stage divided by its period.

use std::collections::HashMap;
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

/// A stream counts as running for this long after it has started a frame.
const RUNNING: Duration = Duration::from_millis(1500);

/// The frames of one window.
#[derive(Default)]
struct Window {
    frames: u32,
    total_load: f32,
    /// The pixels a second of the largest stream.
    largest: f32,
}

pub(crate) struct LoadControl {
    allowance: f32,
    window: Window,
    window_started: Option<Instant>,
    /// The pixels in the latest frame of each running stream, and when that was started.
    running: HashMap<usize, (f32, Instant)>,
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
            running: HashMap::new(),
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
    pub fn allowance_for(&self, stream: usize, view: View, now: Instant) -> f32 {
        if view.fixed && self.others(stream, now).next().is_none() { f32::MAX } else { self.allowance }
    }

    /// Notes that a stream is starting a frame, and returns whether another has frames of at most half that size.
    /// `stream` is any number that tells it apart from the others.
    pub fn start_frame(&mut self, stream: usize, pixels: f32, now: Instant) -> bool {
        self.running.retain(|_, (_, started)| now < *started + RUNNING);
        self.running.insert(stream, (pixels, now));
        self.others(stream, now).any(|other| other <= pixels / 2.0)
    }

    /// The pixels in a frame of each other running stream.
    fn others(&self, stream: usize, now: Instant) -> impl Iterator<Item = f32> {
        let running = self
            .running
            .iter()
            .filter(move |(other, (_, started))| **other != stream && now < *started + RUNNING);
        running.map(|(_, (pixels, _))| *pixels)
    }

    /// Counts one finished frame.
    pub fn report(&mut self, pixel_rate: f32, load: f32, now: Instant) {
        // A long gap before a slow frame is overload and not idleness, so only a quick frame resets.
        if load < TARGET_LOAD && self.window_started.is_some_and(|started| now > started + STALE) {
            *self = Self { running: std::mem::take(&mut self.running), ..Self::default() };
        }
        let window = &mut self.window;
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
                for rate in rates {
                    let now = start + Duration::from_secs(frames) / 60;
                    control.report(rate, rates.iter().sum::<f32>() / speed, now);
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
