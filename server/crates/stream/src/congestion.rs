//! Congestion control for one viewer. From the viewer's acknowledgements it works out how many frames may be
//! in flight, and at what bitrate.
//!
//! It is based on delay, because TCP hides losses. The shortest recent round trip is taken as the *base*, that
//! of the network with no queue. The time that a frame takes beyond the base, once the frame before it has
//! arrived, is the time that the bottleneck spent on its bytes, and that gives the capacity. The bitrate is cut
//! to fit the capacity only while a queue persists, so jitter alone costs nothing.
//!
//! All bitrates are in bits a second.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use raincast_metrics::METRICS;

use crate::ladder::MAX_FPS;

const MIN_BITRATE: f32 = 100e3;
const INITIAL_BITRATE: f32 = 8e6;

/// How many frames may be in flight beyond those that it takes to fill the base round trip.
const EXTRA_IN_FLIGHT: usize = 3;
/// The most frames in flight, however long the round trip is.
pub(crate) const MAX_IN_FLIGHT: usize = 30;

/// While an acknowledgement is this late, no more frames are sent. They would only join the queue, at a
/// bitrate that is already too high.
const OVERDUE: Duration = Duration::from_millis(70);

/// The base is the minimum over the current epoch and the one before, so that it can follow a change of route.
const BASE_EPOCH: Duration = Duration::from_secs(5);

/// The capacity is estimated from the deliveries within this time.
const CAPACITY_WINDOW: Duration = Duration::from_millis(250);
/// No decision is made on fewer deliveries than this, however old they are.
const MIN_DELIVERIES: usize = 3;

/// The queueing delay is the least delay beyond the base that any frame had within this time.
const QUEUE_WINDOW: Duration = Duration::from_millis(100);
/// A queueing delay above this cuts the bitrate.
const CONGESTED: Duration = Duration::from_millis(20);
/// A queueing delay below this lets the bitrate grow.
const CLEAR: Duration = Duration::from_millis(10);
/// Long routes have more jitter, so both thresholds are raised by the base divided by this.
const JITTER_DIVISOR: u32 = 6;

/// The share of the capacity that a cut leaves. The rest drains the queue and absorbs keyframes.
const CAPACITY_SHARE: f32 = 0.75;

/// The fastest growth of the bitrate, in doublings a second.
const MAX_GROWTH: f32 = 2.5;
/// On a long route the bitrate does not grow for this many seconds after a cut.
const SECONDS_BEFORE_GROWTH: f32 = 1.0;
/// After that, its growth rises by this many doublings a second with each second.
const GROWTH_RAMP: f32 = 0.8;

struct SentFrame {
    id: u32,
    bytes: usize,
    at: Instant,
}

/// The frames that one acknowledgement covered.
struct Delivery {
    acked: Instant,
    rtt: Duration,
    bytes: usize,
    /// The time that the bottleneck spent on these bytes alone.
    transfer_time: Duration,
}

pub(crate) struct CongestionControl {
    in_flight: VecDeque<SentFrame>,
    /// The recent deliveries, the oldest first.
    deliveries: VecDeque<Delivery>,
    /// The shortest round trip of the current epoch, and of the one before.
    min_rtt: [Option<Duration>; 2],
    epoch_started: Instant,
    frame_period: Duration,
    bitrate: f32,
    max_bitrate: f32,
    last_cut: Option<Instant>,
}

impl CongestionControl {
    pub fn new(max_bitrate: f32, now: Instant) -> Self {
        Self {
            in_flight: VecDeque::new(),
            deliveries: VecDeque::new(),
            min_rtt: [None; 2],
            epoch_started: now,
            frame_period: Duration::from_secs(1) / u32::from(MAX_FPS),
            bitrate: INITIAL_BITRATE.min(max_bitrate),
            max_bitrate,
            last_cut: None,
        }
    }

    pub fn set_fps(&mut self, fps: u8) {
        self.frame_period = Duration::from_secs(1) / u32::from(fps);
    }

    pub fn bitrate(&self) -> f32 {
        self.bitrate
    }

    /// The round-trip time with no queue. It is zero until a frame has been acknowledged.
    pub fn base_rtt(&self) -> Duration {
        self.min_rtt.into_iter().flatten().min().unwrap_or_default()
    }

    pub fn latest_rtt(&self) -> Duration {
        self.deliveries.back().map(|delivery| delivery.rtt).unwrap_or_default()
    }

    pub fn in_flight(&self) -> usize {
        self.in_flight.len()
    }

    /// When the oldest frame in flight was sent.
    pub fn oldest_in_flight(&self) -> Option<Instant> {
        self.in_flight.front().map(|sent| sent.at)
    }

    /// Whether another frame may be started, given the number that have been started but not yet sent.
    pub fn has_room(&self, unsent: usize, now: Instant) -> bool {
        let frames_per_rtt = self.base_rtt().div_duration_f32(self.frame_period).ceil() as usize;
        let window = (frames_per_rtt + EXTRA_IN_FLIGHT).min(MAX_IN_FLIGHT);
        // Before the first delivery the base is unknown, so nothing counts as overdue.
        let is_overdue = !self.deliveries.is_empty()
            && self.oldest_in_flight().is_some_and(|sent| now > sent + self.base_rtt() + OVERDUE);
        self.in_flight.len() + unsent < window && !is_overdue
    }

    pub fn on_send(&mut self, id: u32, bytes: usize, at: Instant) {
        self.in_flight.push_back(SentFrame { id, bytes, at });
    }

    /// Takes this frame and those before it out of flight. An id that is not in flight is ignored.
    pub fn on_ack(&mut self, id: u32, now: Instant) {
        let Some(index) = self.in_flight.iter().position(|sent| sent.id == id) else { return };
        let first_sent = self.in_flight[0].at;
        let rtt = now - self.in_flight[index].at;
        let bytes = self.in_flight.drain(..=index).map(|sent| sent.bytes).sum();
        METRICS.round_trip_seconds.observe(rtt.as_secs_f64());

        if now >= self.epoch_started + BASE_EPOCH {
            self.min_rtt = [None, self.min_rtt[0]];
            self.epoch_started = now;
        }
        self.min_rtt[0] = Some(self.min_rtt[0].map_or(rtt, |shortest| shortest.min(rtt)));

        let previous_ack = self.deliveries.back().map_or(first_sent, |delivery| delivery.acked);
        let transfer_time = now.saturating_duration_since(previous_ack.max(first_sent + self.base_rtt()));
        self.deliveries.push_back(Delivery { acked: now, rtt, bytes, transfer_time });
        while self.deliveries.len() > MIN_DELIVERIES && now > self.deliveries[0].acked + CAPACITY_WINDOW {
            self.deliveries.pop_front();
        }
        if self.deliveries.len() >= MIN_DELIVERIES {
            self.adapt_bitrate((now - previous_ack).min(CAPACITY_WINDOW), now);
        }
    }

    /// Estimates the bottleneck's bitrate. The slowest delivery is left out, so that one hiccup is not taken
    /// for a slow network.
    pub fn capacity(&self) -> f32 {
        let deliveries = || self.deliveries.iter();
        let Some(slowest) = deliveries().max_by_key(|delivery| delivery.transfer_time) else { return 0.0 };
        let bytes = deliveries().map(|delivery| delivery.bytes).sum::<usize>() - slowest.bytes;
        let time =
            deliveries().map(|delivery| delivery.transfer_time).sum::<Duration>() - slowest.transfer_time;
        8.0 * bytes as f32 / time.as_secs_f32().max(1e-6)
    }

    /// The shortest round trip within [`QUEUE_WINDOW`]. The last delivery before the window counts too, so that
    /// the burst of late acknowledgements after a hiccup does not look like a lasting queue.
    fn recent_min_rtt(&self, now: Instant) -> Duration {
        let first =
            self.deliveries.iter().rposition(|delivery| now >= delivery.acked + QUEUE_WINDOW).unwrap_or(0);
        let recent = self.deliveries.range(first.min(self.deliveries.len() - MIN_DELIVERIES)..);
        recent.map(|delivery| delivery.rtt).min().unwrap_or_default()
    }

    fn adapt_bitrate(&mut self, elapsed: Duration, now: Instant) {
        let recent_rtt = self.recent_min_rtt(now);
        let queueing_delay = recent_rtt.saturating_sub(self.base_rtt());
        let jitter = self.base_rtt() / JITTER_DIVISOR;
        if queueing_delay > CONGESTED + jitter {
            let sustainable = CAPACITY_SHARE * self.capacity();
            if sustainable < self.bitrate {
                self.bitrate = sustainable.max(MIN_BITRATE);
                self.last_cut = Some(now);
            }
            // A delay that even the lowest bitrate does not remove is a longer route and not a queue.
            if sustainable < MIN_BITRATE {
                self.min_rtt = [Some(recent_rtt), None];
            }
        } else if queueing_delay < CLEAR + jitter {
            // A round trip of under half a frame proves that at least half of the capacity is unused. A longer
            // one hides how busy the bottleneck is, so growth starts slowly after a cut and then speeds up.
            let growth = if recent_rtt < self.frame_period / 2 {
                MAX_GROWTH
            } else {
                let seconds_since_cut = self.last_cut.map_or(f32::MAX, |cut| (now - cut).as_secs_f32());
                (GROWTH_RAMP * (seconds_since_cut - SECONDS_BEFORE_GROWTH)).clamp(0.0, MAX_GROWTH)
            };
            self.bitrate = (self.bitrate * (growth * elapsed.as_secs_f32()).exp2()).min(self.max_bitrate);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For each frame: seconds at sending, its round trip in seconds, and the bitrate then.
    type Log = Vec<(f32, f32, f32)>;

    /// Sends 60 frames a second through a queue; `path` gives (bits a second, delay) for each time.
    fn simulate(seconds: u64, mut path: impl FnMut(f32) -> (f32, f32)) -> Log {
        let start = Instant::now();
        let mut control = CongestionControl::new(12e6, start);
        let mut acks = VecDeque::<(f32, u32)>::new();
        let mut log = Log::new();
        let mut due = 0.0;
        let mut link_free_at = 0.0_f32;
        for ms in 0..seconds * 1000 {
            let time = ms as f32 / 1e3;
            let now = start + Duration::from_millis(ms);
            while let Some((_, id)) = acks.pop_front_if(|ack| ack.0 <= time) {
                control.on_ack(id, now);
            }
            if time >= due && control.has_room(0, now) {
                let bits = control.bitrate() / 60.0;
                let (rate, delay) = path(time);
                link_free_at = link_free_at.max(time) + bits / rate;
                let acked = acks.back().map_or(0.0, |ack| ack.0).max(link_free_at + delay);
                acks.push_back((acked, ms as u32));
                control.on_send(ms as u32, bits as usize / 8, now);
                log.push((time, acked - time, control.bitrate()));
                due = (due + 1.0 / 60.0).max(time);
            }
        }
        log
    }

    fn between(log: &Log, from: f32, to: f32) -> Log {
        log.iter().copied().filter(|frame| (from..to).contains(&frame.0)).collect()
    }

    #[test]
    fn follows_a_link_down_and_up_again() {
        let log = simulate(40, |time| (if (5.0..30.0).contains(&time) { 1e6 } else { 20e6 }, 0.002));
        let slow = between(&log, 7.0, 30.0);
        assert!(slow.len() > 22 * 60);
        assert!(slow.iter().all(|&(_, round_trip, bitrate)| round_trip < 0.1 && bitrate > 0.5e6));
        assert!(between(&log, 33.0, 40.0).iter().all(|frame| frame.2 > 11e6));
    }

    #[test]
    fn a_long_round_trip_with_jitter_and_hiccups_costs_no_quality() {
        let mut seed = 1_u32;
        let log = simulate(30, |time| {
            seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            let hiccup = if time % 4.0 < 0.02 { 0.15 } else { 0.0 };
            (100e6, 0.1 + 0.02 * (seed >> 16) as f32 / 65536.0 + hiccup)
        });
        let steady = between(&log, 2.0, 30.0);
        assert!(steady.len() > 28 * 57, "{} frames", steady.len());
        assert!(steady.iter().all(|frame| frame.2 > 11e6));
    }

    #[test]
    fn recovers_when_the_route_gets_longer() {
        let log = simulate(30, |time| (100e6, if time < 5.0 { 0.005 } else { 0.2 }));
        let later = between(&log, 20.0, 30.0);
        assert!(later.len() > 590 && later.iter().all(|frame| frame.2 > 11e6));
    }
}
