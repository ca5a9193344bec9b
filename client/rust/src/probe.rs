//! Measures a stream's frame rate, bitrate and latency while the player turns on the spot.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use raincast_protocol::{ClientMessage, Frame, Input};

use crate::{Client, Error};

/// How fast the player turns, so that every frame differs from the last.
const DEGREES_A_SECOND: f32 = 45.0;

/// The time between inputs. It does not divide any usual frame period, so inputs arrive at every phase of a
/// frame.
const INPUT_PERIOD: Duration = Duration::from_micros(7300);

/// One frame as it arrived.
#[derive(Clone, Debug)]
pub struct Arrival {
    pub at: Instant,
    pub frame: Frame,
    /// The size of the coded picture.
    pub bytes: usize,
    /// The latency of each input that this frame is the first to show.
    pub inputs: Vec<Duration>,
}

/// Turns for `duration`, and acknowledges each frame as it comes. A spectator sends no input and only
/// watches.
pub fn turn(client: &mut Client, duration: Duration) -> Result<Vec<Arrival>, Error> {
    let (first, _) = client.frame()?;
    let playing = client.welcome.player != 0;
    let start = Instant::now();
    let end = start + duration;
    let mut sequence = first.input;
    let mut last_input = start;
    let mut unseen = VecDeque::new();
    let mut arrivals = Vec::new();
    while Instant::now() < end {
        if playing && last_input.elapsed() >= INPUT_PERIOD {
            let yaw = DEGREES_A_SECOND * last_input.elapsed().as_secs_f32();
            sequence += 1;
            last_input = Instant::now();
            client.send(&ClientMessage::Input(Input { sequence, yaw, ..Input::default() }))?;
            unseen.push_back((sequence, last_input));
        }
        let deadline = if playing { end.min(last_input + INPUT_PERIOD) } else { end };
        if let Some((frame, picture)) = client.receive(deadline)? {
            let at = Instant::now();
            client.send(&ClientMessage::Ack { frame: frame.id })?;
            let shown = unseen.partition_point(|(sequence, _)| *sequence <= frame.input);
            let inputs = unseen.drain(..shown).map(|(_, sent)| at - sent).collect();
            arrivals.push(Arrival { at, frame, bytes: picture.len(), inputs });
        }
    }
    Ok(arrivals)
}

/// The median and the 95th percentile of some values.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Percentiles {
    pub p50: f64,
    pub p95: f64,
}

impl Percentiles {
    /// Computes them by the nearest-rank method. Both are zero if there are no values.
    pub fn of(values: impl Iterator<Item = f64>) -> Self {
        let mut values: Vec<_> = values.collect();
        values.sort_by(f64::total_cmp);
        let rank = |percent: usize| (values.len() * percent).div_ceil(100).saturating_sub(1);
        let at = |percent| values.get(rank(percent)).copied().unwrap_or_default();
        Self { p50: at(50), p95: at(95) }
    }
}

/// The measurements of a whole run.
#[derive(Clone, Copy, Debug)]
pub struct Summary {
    pub frames: usize,
    pub fps: f64,
    pub mbit_s: f64,
    pub input_to_frame_ms: Percentiles,
    pub render_ms: Percentiles,
    pub encode_ms: Percentiles,
    /// The width and height of the smallest picture that came.
    pub size: (u16, u16),
}

impl Summary {
    /// Summarises the frames that arrived during `duration`.
    pub fn of(arrivals: &[Arrival], duration: Duration) -> Self {
        let seconds = duration.as_secs_f64();
        let stage = |micros: fn(&Frame) -> u32| {
            Percentiles::of(arrivals.iter().map(|a| f64::from(micros(&a.frame)) / 1e3))
        };
        Self {
            frames: arrivals.len(),
            fps: arrivals.len() as f64 / seconds,
            mbit_s: arrivals.iter().map(|a| a.bytes as f64 * 8e-6).sum::<f64>() / seconds,
            input_to_frame_ms: Percentiles::of(
                arrivals.iter().flat_map(|a| &a.inputs).map(|d| d.as_secs_f64() * 1e3),
            ),
            render_ms: stage(|frame| frame.timing.render),
            encode_ms: stage(|frame| frame.timing.encode),
            size: arrivals.iter().map(|a| (a.frame.width, a.frame.height)).min().unwrap_or_default(),
        }
    }
}
