//! What the server counts, and Prometheus's text format for it.

use std::fmt::{Display, Write};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

pub static FRAMES: Counter = Counter::new("frames_total", "Live frames rendered.");
pub static KEYFRAMES: Counter = Counter::new("keyframes_total", "H.264 keyframes among them.");
pub static SENT_BYTES: Counter = Counter::new("sent_bytes_total", "Bytes of frames sent to viewers.");
pub static CONNECTIONS: Counter = Counter::new("connections_total", "Websockets opened.");
pub static RESUMES: Counter = Counter::new("resumes_total", "Players who took their place back.");
pub static REFUSALS: Counter = Counter::new("refusals_total", "Newcomers turned away at capacity.");
pub static VIOLATIONS: Counter = Counter::new("violations_total", "Connections closed for a bad message.");
pub static FAILURES: Counter = Counter::new("stream_failures_total", "Streams that failed on the server.");
pub static DEVICE_LOSSES: Counter = Counter::new("device_losses_total", "Times the GPU device was lost.");

pub static QUEUE: Histogram = Histogram::new("queue_seconds", "A live frame's wait for threads.");
pub static RENDER: Histogram = Histogram::new("render_seconds", "Rendering a live frame.");
pub static ENCODE: Histogram = Histogram::new("encode_seconds", "Encoding a live frame.");
pub static ROUND_TRIP: Histogram = Histogram::new("round_trip_seconds", "From sending a frame to its ack.");

static COUNTERS: &[&Counter] = &[
    &FRAMES,
    &KEYFRAMES,
    &SENT_BYTES,
    &CONNECTIONS,
    &RESUMES,
    &REFUSALS,
    &VIOLATIONS,
    &FAILURES,
    &DEVICE_LOSSES,
];
static HISTOGRAMS: &[&Histogram] = &[&QUEUE, &RENDER, &ENCODE, &ROUND_TRIP];

/// Upper bounds in seconds.
const BUCKETS: [f64; 11] = [0.001, 0.002, 0.004, 0.008, 0.016, 0.033, 0.066, 0.15, 0.3, 1.0, f64::INFINITY];

pub struct Counter {
    name: &'static str,
    help: &'static str,
    value: AtomicU64,
}

impl Counter {
    const fn new(name: &'static str, help: &'static str) -> Self {
        Self { name, help, value: AtomicU64::new(0) }
    }

    pub fn add(&self, amount: usize) {
        self.value.fetch_add(amount as u64, Relaxed);
    }
}

pub struct Histogram {
    name: &'static str,
    help: &'static str,
    counts: [AtomicU64; BUCKETS.len()],
    micros: AtomicU64,
}

impl Histogram {
    const fn new(name: &'static str, help: &'static str) -> Self {
        Self { name, help, counts: [const { AtomicU64::new(0) }; BUCKETS.len()], micros: AtomicU64::new(0) }
    }

    pub fn observe(&self, time: Duration) {
        self.counts[BUCKETS.partition_point(|&bound| bound < time.as_secs_f64())].fetch_add(1, Relaxed);
        self.micros.fetch_add(time.as_micros() as u64, Relaxed);
    }
}

/// The text of one scrape.
pub struct Report(pub String);

impl Report {
    /// Every counter and histogram, and the process's memory where the system tells it.
    pub fn gather() -> Self {
        let mut report = Self(String::new());
        for Counter { name, help, value } in COUNTERS {
            report.heading(name, help, "counter");
            report.line(name, value.load(Relaxed));
        }
        for Histogram { name, help, counts, micros } in HISTOGRAMS {
            report.heading(name, help, "histogram");
            let mut total = 0;
            for (bound, count) in BUCKETS.iter().zip(counts) {
                total += count.load(Relaxed);
                let bound = if bound.is_finite() { bound.to_string() } else { "+Inf".into() };
                report.line(format_args!("{name}_bucket{{le=\"{bound}\"}}"), total);
            }
            report.line(format_args!("{name}_sum"), micros.load(Relaxed) as f64 / 1e6);
            report.line(format_args!("{name}_count"), total);
        }
        if let Some(bytes) = resident_bytes() {
            report.gauge("resident_memory_bytes", "Memory in use.", bytes);
        }
        report
    }

    pub fn gauge(&mut self, name: &str, help: &str, value: impl Display) {
        self.heading(name, help, "gauge");
        self.line(name, value);
    }

    fn heading(&mut self, name: &str, help: &str, kind: &str) {
        _ = writeln!(self.0, "# HELP raincast_{name} {help}\n# TYPE raincast_{name} {kind}");
    }

    fn line(&mut self, name: impl Display, value: impl Display) {
        _ = writeln!(self.0, "raincast_{name} {value}");
    }
}

fn resident_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?.split_whitespace().next()?;
    Some(kibibytes.parse::<u64>().ok()? * 1024)
}
