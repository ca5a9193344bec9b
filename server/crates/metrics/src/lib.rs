//! Every metric that the server reports to Prometheus, in one list.
//!
//! The metrics belong to the process. Any crate updates them through [`METRICS`], and the HTTP edge serves
//! [`Metrics::to_text`]. All of them are registered together, so a counter is reported as 0 before its first
//! event. Operators build alerts on the names, so a released name never changes.
//!
//! ```
//! use raincast_metrics::METRICS;
//!
//! METRICS.frames.inc();
//! METRICS.render_seconds.observe(0.003);
//!
//! let text = METRICS.to_text();
//! assert!(text.contains("raincast_frames_total 1\n"));
//! assert!(text.contains("raincast_render_seconds_bucket{le=\"0.004\"} 1\n"));
//! ```

use std::sync::LazyLock;

use prometheus::core::Collector;
use prometheus::{
    Gauge, Histogram, HistogramOpts, HistogramVec, IntCounter, IntCounterVec, IntGauge, IntGaugeVec, Opts,
    Registry, TextEncoder,
};

pub static METRICS: LazyLock<Metrics> = LazyLock::new(Metrics::new);

/// The media type of [`Metrics::to_text`].
pub const MEDIA_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";

/// The upper bounds of the histograms' buckets, in seconds. Two of them are the frame periods at 60 and 30
/// frames a second.
const BUCKETS: [f64; 10] = [0.001, 0.002, 0.004, 0.008, 0.016, 0.033, 0.066, 0.15, 0.3, 1.0];

/// The help text of each metric is given where it is registered.
pub struct Metrics {
    registry: Registry,

    pub frames: IntCounter,
    pub keyframes: IntCounter,
    pub layered_frames: IntCounter,
    pub sent_bytes: IntCounter,
    pub connections: IntCounter,
    pub resumes: IntCounter,
    pub refusals: IntCounter,
    pub violations: IntCounter,
    pub stream_failures: IntCounter,
    pub device_losses: IntCounter,

    pub queue_seconds: Histogram,
    pub render_seconds: Histogram,
    pub encode_seconds: Histogram,
    pub round_trip_seconds: Histogram,
    pub idle_evictions: IntCounter,

    pub http_requests: IntCounterVec,
    pub http_request_seconds: HistogramVec,
    pub http_connections: IntGauge,
    pub http_dropped_connections: IntCounterVec,
    pub http_buffered_bytes: IntGaugeVec,
    pub wrong_tokens: IntCounter,

    pub farm_chunks: IntCounter,
    pub farm_chunk_failures: IntCounter,
    pub farm_queue_rebuilds: IntCounter,

    pub database_seconds: Histogram,
    pub database_errors: IntCounter,

    // Whoever answers a scrape sets the gauges first.
    pub renderer: IntGaugeVec,
    pub rooms: IntGauge,
    pub players: IntGauge,
    pub players_away: IntGauge,
    pub players_max: IntGauge,
    pub spectators: IntGauge,
    pub pixel_allowance: Gauge,
    pub maps: IntGauge,
    pub jobs: IntGaugeVec,
    pub farm_workers: IntGauge,
    pub farm_pending_chunks: IntGauge,
    pub farm_queue_up: IntGauge,
    pub jobs_bytes: IntGauge,
    pub jobs_cap_bytes: IntGauge,
    pub database_bytes: IntGauge,
    pub disk_free_bytes: IntGauge,
    /// Absent where the operating system does not report it.
    resident_memory_bytes: Option<IntGauge>,
}

impl Metrics {
    fn new() -> Self {
        let registry = Registry::new_custom(Some("raincast".into()), None).expect("the prefix is valid");
        let counter = |name: &str, help: &str| register(&registry, IntCounter::new(name, help));
        let gauge = |name: &str, help: &str| register(&registry, IntGauge::new(name, help));
        let histogram = |name: &str, help: &str| {
            register(&registry, Histogram::with_opts(HistogramOpts::new(name, help).buckets(BUCKETS.into())))
        };
        let counters = |name: &str, help: &str, labels| {
            register(&registry, IntCounterVec::new(Opts::new(name, help), labels))
        };
        let gauges = |name: &str, help: &str, labels| {
            register(&registry, IntGaugeVec::new(Opts::new(name, help), labels))
        };
        Self {
            frames: counter("frames_total", "Live frames rendered."),
            keyframes: counter("keyframes_total", "H.264 keyframes among the live frames."),
            layered_frames: counter("layered_frames_total", "Live frames whose rain was sent as a layer."),
            sent_bytes: counter("sent_bytes_total", "Bytes of frames sent to viewers."),
            connections: counter("connections_total", "Websockets opened."),
            resumes: counter("resumes_total", "Players who reconnected and resumed their slot."),
            refusals: counter("refusals_total", "Newcomers turned away because the server was full."),
            violations: counter("violations_total", "Connections closed for a bad message."),
            stream_failures: counter("stream_failures_total", "Streams that failed on the server."),
            device_losses: counter(
                "device_losses_total",
                "Times that the GPU was lost, hung or could not be opened again.",
            ),

            queue_seconds: histogram("queue_seconds", "The time that a live frame waits for threads."),
            render_seconds: histogram("render_seconds", "The time to render a live frame."),
            encode_seconds: histogram("encode_seconds", "The time to encode a live frame."),
            round_trip_seconds: histogram("round_trip_seconds", "The time from sending a frame to its ack."),
            idle_evictions: counter("idle_evictions_total", "Idle players who gave way to a newcomer."),

            http_requests: counters(
                "http_requests_total",
                "Requests answered.",
                &["method", "route", "status"],
            ),
            http_request_seconds: register(
                &registry,
                HistogramVec::new(
                    HistogramOpts::new("http_request_seconds", "The time until an answer begins."),
                    &["route"],
                ),
            ),
            http_connections: gauge("http_connections", "Open connections, including websockets."),
            http_dropped_connections: counters(
                "http_dropped_connections_total",
                "Connections that the server cut off.",
                &["reason"],
            ),
            http_buffered_bytes: gauges("http_buffered_bytes", "Large bodies held for clients.", &["place"]),
            wrong_tokens: counter("wrong_tokens_total", "Requests that sent a wrong token."),

            farm_chunks: counter("farm_chunks_total", "Chunks finished."),
            farm_chunk_failures: counter(
                "farm_chunk_failures_total",
                "Failed attempts at a chunk that the server saw.",
            ),
            farm_queue_rebuilds: counter(
                "farm_queue_rebuilds_total",
                "Times that a stalled NATS queue was rebuilt.",
            ),

            database_seconds: histogram("database_seconds", "The time of a transaction, with its wait."),
            database_errors: counter(
                "database_errors_total",
                "Transactions that failed in the database or on the disk.",
            ),

            renderer: gauges(
                "renderer",
                "What renders, and why. It is always 1.",
                &["backend", "adapter", "reason"],
            ),
            maps: gauge("maps", "Stored maps."),
            jobs: gauges("jobs", "Jobs in each state.", &["state"]),
            farm_workers: gauge("farm_workers", "Workers that have been heard from lately."),
            farm_pending_chunks: gauge("farm_pending_chunks", "Chunks of active jobs that are not finished."),
            farm_queue_up: gauge("farm_queue_up", "Whether work can be handed out, as 1 or 0."),
            jobs_bytes: gauge("jobs_bytes", "Disk space that jobs hold or have reserved."),
            jobs_cap_bytes: gauge("jobs_cap_bytes", "Disk space that jobs may take."),
            database_bytes: gauge("database_bytes", "The size of the database."),
            disk_free_bytes: gauge("disk_free_bytes", "Free space on the data folder's disk."),
            rooms: gauge("rooms", "Open rooms, including private ones."),
            players: gauge("players", "Players connected."),
            players_away: gauge("players_away", "Slots held for players whose connection dropped."),
            players_max: gauge("players_max", "The most players that the server admits."),
            spectators: gauge("spectators", "Spectators connected."),
            pixel_allowance: register(
                &registry,
                Gauge::new("pixel_allowance", "Pixels a second that one stream may have."),
            ),
            resident_memory_bytes: resident_bytes().map(|_| gauge("resident_memory_bytes", "Memory in use.")),
            registry,
        }
    }

    /// Writes every metric in Prometheus's text format.
    pub fn to_text(&self) -> String {
        if let Some((gauge, bytes)) = self.resident_memory_bytes.as_ref().zip(resident_bytes()) {
            gauge.set(bytes);
        }
        TextEncoder::new().encode_to_string(&self.registry.gather()).expect("every metric has a value")
    }
}

fn register<M: Collector + Clone + 'static>(registry: &Registry, metric: prometheus::Result<M>) -> M {
    let metric = metric.expect("the metric's name is valid");
    registry.register(Box::new(metric.clone())).expect("the metric's name is unique");
    metric
}

/// The process's resident memory, which only Linux reports in this way.
fn resident_bytes() -> Option<i64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?.split_whitespace().next()?;
    Some(kibibytes.parse::<i64>().ok()? * 1024)
}
