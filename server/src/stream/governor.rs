//! Shares out the server's time. All streams have one allowance of pixels a second, so when frames
//! come late the largest gives way first, and a small one is touched only once all are as small.

use std::time::{Duration, Instant};

use raincast_protocol::View;

/// 1280x720 at 60 frames a second, until the machine has shown what it can do.
const FIRST_ALLOWANCE: f32 = 56e6;

/// A verdict takes this long, and at least this many frames.
const INTERVAL: Duration = Duration::from_millis(400);
const MIN_FRAMES: u32 = 4;

/// Load is a frame's longest stage over its period. Above the first it is late; the second is aimed at.
const OVERLOADED: f32 = 1.08;
const COMFORTABLE: f32 = 0.88;

/// The wait after a cut before trying for more. It doubles each time that trying ends in another cut.
const MIN_HOLD: Duration = Duration::from_secs(1);
const MAX_HOLD: Duration = Duration::from_secs(16);

/// With no frames for this long, what was learnt is stale.
const FORGET: Duration = Duration::from_secs(5);

#[derive(Default)]
struct Tally {
    frames: u32,
    load: f32,
    largest: f32,
    first_stream: usize,
    several_streams: bool,
}

pub struct Governor {
    allowance: f32,
    tally: Tally,
    since: Option<Instant>,
    shared: bool,
    was_overloaded: bool,
    hold: Duration,
    last_cut: Option<Instant>,
    last_rise: Option<Instant>,
}

impl Default for Governor {
    fn default() -> Self {
        let (tally, since, shared, was_overloaded, last_cut, last_rise) = Default::default();
        Self {
            allowance: FIRST_ALLOWANCE,
            tally,
            since,
            shared,
            was_overloaded,
            hold: MIN_HOLD,
            last_cut,
            last_rise,
        }
    }
}

impl Governor {
    pub fn allowance(&self) -> f32 {
        self.allowance
    }

    /// A stream of fixed size that has the server to itself simply runs as fast as it can.
    pub fn allowance_for(&self, view: View) -> f32 {
        if view.fixed && !self.shared { f32::MAX } else { self.allowance }
    }

    /// Counts one frame of the stream that `stream` tells apart from others.
    pub fn report(&mut self, stream: usize, pixel_rate: f32, load: f32, now: Instant) {
        if load < COMFORTABLE && self.since.is_some_and(|since| now > since + FORGET) {
            *self = Self::default();
        }
        let tally = &mut self.tally;
        if tally.frames == 0 {
            tally.first_stream = stream;
        }
        tally.several_streams |= stream != tally.first_stream;
        tally.frames += 1;
        // Capped, so that one frame that was held up is not a verdict.
        tally.load += load.min(3.0);
        tally.largest = tally.largest.max(pixel_rate);
        if now >= *self.since.get_or_insert(now) + INTERVAL && tally.frames >= MIN_FRAMES {
            self.since = Some(now);
            self.judge(now);
        }
    }

    fn judge(&mut self, now: Instant) {
        let Tally { frames, load, largest, several_streams, .. } = std::mem::take(&mut self.tally);
        let load = load / frames as f32;
        let affordable = largest * (COMFORTABLE / load).min(3.0);
        self.shared = several_streams;
        let overloaded = load > OVERLOADED;
        if std::mem::replace(&mut self.was_overloaded, overloaded) && overloaded {
            if let Some(rise) = self.last_rise.take() {
                self.hold = if now < rise + 5 * INTERVAL { (2 * self.hold).min(MAX_HOLD) } else { MIN_HOLD };
            }
            (self.allowance, self.last_cut, self.was_overloaded) =
                (self.allowance.min(affordable), Some(now), false);
        } else if affordable > self.allowance && self.last_cut.is_none_or(|cut| now >= cut + self.hold) {
            (self.allowance, self.last_rise) = (affordable, Some(now));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_largest_streams_give_way_equally_and_get_it_back() {
        let wanted = [120e6_f32, 55e6, 3e6];
        let (mut governor, start) = (Governor::default(), Instant::now());
        let mut frames = 0;
        // Runs ten seconds on a machine that makes `speed` pixels a second.
        let mut run = |speed: f32| {
            for _ in 0..600 {
                frames += 1;
                let rates = wanted.map(|rate| rate.min(governor.allowance()));
                for (stream, rate) in rates.into_iter().enumerate() {
                    let now = start + Duration::from_secs(frames) / 60;
                    governor.report(stream, rate, rates.iter().sum::<f32>() / speed, now);
                }
            }
            wanted.map(|rate| rate.min(governor.allowance()))
        };
        let [large, medium, small] = run(40e6);
        assert!(large == medium && small == 3e6);
        assert!((30e6..43e6).contains(&(large + medium + small)));
        assert_eq!(run(400e6), wanted);
    }
}
