//! What acknowledgements say about the way to one viewer: how many frames may be in flight, and at
//! what bitrate.
//!
//! The quickest recent round trip is the link's own. What a frame takes beyond that, once the frame
//! before it is through, is the link's time on its bytes, which gives the capacity. The bitrate is
//! cut to fit only while a queue stands, so jitter alone costs nothing.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

const MIN_BITRATE: f32 = 100e3;
const FIRST_BITRATE: f32 = 8e6;

/// Frames in flight beyond those that fill the round trip, and the most on any link.
const SPARE_FRAMES: usize = 3;
pub const MAX_FRAMES: usize = 30;

/// While a frame is this late no more are sent: they would only join the queue, at too high a bitrate.
const OVERDUE: Duration = Duration::from_millis(70);

/// The quickest round trip is remembered for between one and two of these.
const BASE_MEMORY: Duration = Duration::from_secs(5);

/// Each decision looks back this far, and at no fewer deliveries than this.
const HORIZON: Duration = Duration::from_millis(250);
const MIN_DELIVERIES: usize = 3;

/// Delay beyond the base that counts as a queue when every frame of the last moment had it, and the
/// delay under which the link is clear.
const QUEUE: Duration = Duration::from_millis(20);
const MOMENT: Duration = Duration::from_millis(100);
const CLEAR: Duration = Duration::from_millis(10);

/// The share of the capacity to take: the rest drains the queue and absorbs keyframes.
const SHARE: f32 = 0.75;

/// Doublings of the bitrate a second.
const MAX_GROWTH: f32 = 2.5;

struct Sent {
    id: u32,
    bytes: usize,
    at: Instant,
}

struct Delivery {
    acked: Instant,
    round_trip: Duration,
    bytes: usize,
    /// The link's time on this frame alone.
    busy: Duration,
}

pub struct Link {
    in_flight: VecDeque<Sent>,
    deliveries: VecDeque<Delivery>,
    /// The quickest round trip of the current period and of the one before.
    quickest: [Option<Duration>; 2],
    period_started: Instant,
    frame_period: Duration,
    bitrate: f32,
    max_bitrate: f32,
    last_cut: Option<Instant>,
}

impl Link {
    /// Bitrates are in bits a second.
    pub fn new(max_bitrate: f32, now: Instant) -> Self {
        Self {
            in_flight: VecDeque::new(),
            deliveries: VecDeque::new(),
            quickest: [None; 2],
            period_started: now,
            frame_period: Duration::from_secs(1) / 60,
            bitrate: FIRST_BITRATE.min(max_bitrate),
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

    /// The round trip with no queue.
    pub fn base(&self) -> Duration {
        self.quickest.into_iter().flatten().min().unwrap_or_default()
    }

    pub fn round_trip(&self) -> Duration {
        self.deliveries.back().map(|delivery| delivery.round_trip).unwrap_or_default()
    }

    pub fn in_flight(&self) -> usize {
        self.in_flight.len()
    }

    /// When the oldest frame in flight was sent.
    pub fn oldest(&self) -> Option<Instant> {
        self.in_flight.front().map(|sent| sent.at)
    }

    /// Whether another frame may be started, given `coming` that are made but not yet sent.
    pub fn has_room(&self, coming: usize, now: Instant) -> bool {
        let filling = self.base().div_duration_f32(self.frame_period).ceil() as usize;
        let overdue = self.oldest().is_some_and(|sent| now > sent + self.base() + OVERDUE);
        self.in_flight.len() + coming < (filling + SPARE_FRAMES).min(MAX_FRAMES)
            && (self.deliveries.is_empty() || !overdue)
    }

    pub fn sent(&mut self, id: u32, bytes: usize, at: Instant) {
        self.in_flight.push_back(Sent { id, bytes, at });
    }

    /// Takes this frame and those before it out of flight. Any other id means nothing.
    pub fn acked(&mut self, id: u32, now: Instant) {
        let Some(index) = self.in_flight.iter().position(|sent| sent.id == id) else { return };
        let (first_sent, round_trip) = (self.in_flight[0].at, now - self.in_flight[index].at);
        let bytes = self.in_flight.drain(..=index).map(|sent| sent.bytes).sum();
        crate::metrics::ROUND_TRIP.observe(round_trip);

        if now >= self.period_started + BASE_MEMORY {
            (self.quickest, self.period_started) = ([None, self.quickest[0]], now);
        }
        self.quickest[0] = Some(self.quickest[0].map_or(round_trip, |quickest| quickest.min(round_trip)));

        let previous = self.deliveries.back().map_or(first_sent, |delivery| delivery.acked);
        let busy = now.saturating_duration_since(previous.max(first_sent + self.base()));
        self.deliveries.push_back(Delivery { acked: now, round_trip, bytes, busy });
        while self.deliveries.len() > MIN_DELIVERIES && now > self.deliveries[0].acked + HORIZON {
            self.deliveries.pop_front();
        }
        if self.deliveries.len() >= MIN_DELIVERIES {
            self.adapt((now - previous).min(HORIZON), now);
        }
    }

    /// Bits a second. The slowest delivery is left out, so that one hiccup is not taken for a slow link.
    pub fn capacity(&self) -> f32 {
        let Some(slowest) = self.deliveries.iter().max_by_key(|delivery| delivery.busy) else { return 0.0 };
        let bytes = self.deliveries.iter().map(|delivery| delivery.bytes).sum::<usize>() - slowest.bytes;
        let busy = self.deliveries.iter().map(|delivery| delivery.busy).sum::<Duration>() - slowest.busy;
        8.0 * bytes as f32 / busy.as_secs_f32().max(1e-6)
    }

    fn adapt(&mut self, elapsed: Duration, now: Instant) {
        // Back to a delivery from before the moment, so that a burst after a hiccup does not fill it alone.
        let before = self.deliveries.iter().rposition(|delivery| now >= delivery.acked + MOMENT).unwrap_or(0);
        let recent = self.deliveries.range(before.min(self.deliveries.len() - MIN_DELIVERIES)..);
        let quickest = recent.map(|delivery| delivery.round_trip).min().unwrap_or_default();
        let standing = quickest.saturating_sub(self.base());
        // Long routes waver more.
        let jitter = self.base() / 6;
        let fitting = SHARE * self.capacity();
        if standing > QUEUE + jitter {
            if fitting < self.bitrate {
                (self.bitrate, self.last_cut) = (fitting.max(MIN_BITRATE), Some(now));
            }
            // A delay that no cut removes is a longer route, not a queue.
            if fitting < MIN_BITRATE {
                self.quickest = [Some(quickest), None];
            }
        } else if standing < CLEAR + jitter {
            // A short round trip proves that there is room. On a long one the base hides the link's time
            // on each frame, so the longer all has been well, the more is dared.
            let calm = self.last_cut.map_or(f32::MAX, |cut| (now - cut).as_secs_f32());
            let growth = if quickest < self.frame_period / 2 { MAX_GROWTH } else { 0.8 * (calm - 1.0) };
            let growth = growth.clamp(0.0, MAX_GROWTH);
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
        let mut link = Link::new(12e6, start);
        let (mut acks, mut log) = (VecDeque::<(f32, u32)>::new(), Log::new());
        let (mut due, mut free) = (0.0, 0.0_f32);
        for ms in 0..seconds * 1000 {
            let (time, now) = (ms as f32 / 1e3, start + Duration::from_millis(ms));
            while let Some((_, id)) = acks.pop_front_if(|ack| ack.0 <= time) {
                link.acked(id, now);
            }
            if time >= due && link.has_room(0, now) {
                let (bits, (rate, delay)) = (link.bitrate() / 60.0, path(time));
                free = free.max(time) + bits / rate;
                let acked = acks.back().map_or(0.0, |ack| ack.0).max(free + delay);
                acks.push_back((acked, ms as u32));
                link.sent(ms as u32, bits as usize / 8, now);
                log.push((time, acked - time, link.bitrate()));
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
