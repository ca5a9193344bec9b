//! The stream under slow links and crowds, against the real binary:
//!
//!     cargo bench --bench stream -- [link|delay|players|spectators|churn]... [--seconds N] [--count N]

#[allow(dead_code)]
#[path = "../../tests/e2e/harness.rs"]
mod harness;
#[path = "../../tests/e2e/throttle.rs"]
mod throttle;

use std::thread::{scope, sleep};
use std::time::{Duration, Instant};

use clap::{Parser, ValueEnum};
use raincast_client::Client;
use raincast_client::probe::{Arrival, Percentiles, Summary, turn};
use raincast_protocol::{Hello, Role, View};

use harness::Server;
use throttle::Throttle;

#[derive(Clone, Copy, ValueEnum)]
enum Case {
    /// The link falls from 20 to 1 Mbit/s, and comes back
    Link,
    /// 100 ms of round trip
    Delay,
    /// 8 players in one room at 426x240 and 30 fps
    Players,
    /// One player and 100 spectators
    Spectators,
    /// Ten minutes of clients coming and going
    Churn,
}

#[derive(Parser)]
struct Args {
    /// By default, all but churn
    cases: Vec<Case>,
    /// How long each measurement lasts
    #[arg(long)]
    seconds: Option<u64>,
    /// How many players or spectators
    #[arg(long)]
    count: Option<usize>,
    #[arg(long, default_value = "cpu")]
    backend: String,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() {
    let args = Args::parse();
    let usual = [Case::Link, Case::Delay, Case::Players, Case::Spectators];
    for case in if args.cases.is_empty() { &usual[..] } else { &args.cases } {
        let server =
            Server::with(&["--backend", &args.backend, "--max-players", "1000", "--max-spectators", "5000"]);
        let seconds = |usual| Duration::from_secs(args.seconds.unwrap_or(usual));
        match case {
            Case::Link => link(&server, seconds(10).max(Duration::from_secs(6))),
            Case::Delay => delay(&server, seconds(10)),
            Case::Players => players(&server, args.count.unwrap_or(8), seconds(10)),
            Case::Spectators => spectators(&server, args.count.unwrap_or(100), seconds(10)),
            Case::Churn => churn(&server, seconds(600)),
        }
    }
}

fn street(width: u16, height: u16, fps: u8, fixed: bool) -> Hello {
    Hello {
        room: "bench".into(),
        view: View { width, height, fps, fixed },
        ..Hello::new("street", width, height)
    }
}

fn watcher(hello: &Hello) -> Hello {
    Hello { role: Role::Watch { player: 0 }, ..hello.clone() }
}

fn describe(
    Summary { fps, mbit_s, input_to_frame_ms: Percentiles { p50, p95 }, size: (width, height), .. }: Summary,
) -> String {
    format!(
        "{width}x{height}, {fps:.1} fps, {mbit_s:.2} Mbit/s, input to frame {p50:.0} ms median, {p95:.0} ms p95"
    )
}

fn megabytes(server: &Server) -> f64 {
    server.metric("resident_memory_bytes") / 1e6
}

fn link(server: &Server, phase: Duration) {
    let link = Throttle::start(&server.address, 20.0, Duration::from_millis(2));
    let mut client = Client::connect(&link.url, None, street(640, 360, 60, false)).unwrap();
    let (arrivals, [fell, rose]) = scope(|scope| {
        let turning = scope.spawn(|| turn(&mut client, 3 * phase).unwrap());
        let changes = [1.0, 20.0].map(|mbit_s| {
            sleep(phase);
            link.set(mbit_s);
            Instant::now()
        });
        (turning.join().unwrap(), changes)
    });
    let between = |from, to| {
        &arrivals[arrivals.partition_point(|a| a.at < from)..arrivals.partition_point(|a| a.at < to)]
    };
    let summary = |from, to| Summary::of(between(from, to), to - from);
    let (second, end) = (Duration::from_secs(1), rose + phase);

    // The start of the first whole second that is under the mark.
    let mut starts = (0..).map(|tenth| tenth * second / 10).take_while(|&start| start + second < phase);
    let settled = starts.find(|&start| {
        let second = summary(fell + start, fell + start + second);
        second.frames > 0 && second.input_to_frame_ms.p95 < 150.0
    });
    let best = between(fell - second, fell).last().expect("frames before the fall").frame;
    let as_before =
        |a: &&Arrival| a.frame.width >= best.width && a.frame.target_kbit_s * 10 >= best.target_kbit_s * 9;
    let restored = between(rose, end).iter().find(as_before).map(|arrival| arrival.at - rose);
    let after = |time: Option<Duration>| {
        time.map_or("never".into(), |time| format!("after {:.1} s", time.as_secs_f64()))
    };
    println!("link at 20 Mbit/s: {}", describe(summary(fell - phase / 2, fell)));
    println!("  down to 1 Mbit/s: p95 under 150 ms {}", after(settled));
    println!("    from 2 s on: {}", describe(summary(fell + 2 * second, rose)));
    println!("  back to 20 Mbit/s: size and 90% of the bitrate {}", after(restored));
}

fn delay(server: &Server, duration: Duration) {
    let link = Throttle::start(&server.address, 20.0, Duration::from_millis(100));
    let mut client = Client::connect(&link.url, None, street(640, 360, 60, false)).unwrap();
    turn(&mut client, Duration::from_secs(1)).unwrap();
    println!("100 ms round trip: {}", describe(Summary::of(&turn(&mut client, duration).unwrap(), duration)));
}

/// Runs the clients at once, after time to settle.
fn crowd(server: &Server, hellos: Vec<Hello>, duration: Duration) -> Vec<Summary> {
    let clients: Vec<_> =
        hellos.into_iter().map(|hello| Client::connect(&server.url(""), None, hello).unwrap()).collect();
    let measure = |mut client| {
        turn(&mut client, Duration::from_secs(3)).unwrap();
        Summary::of(&turn(&mut client, duration).unwrap(), duration)
    };
    scope(|scope| {
        let threads: Vec<_> =
            clients.into_iter().map(|client| scope.spawn(move || measure(client))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

fn slowest(summaries: &[Summary]) -> Summary {
    *summaries.iter().min_by_key(|summary| summary.frames).expect("at least one client")
}

fn players(server: &Server, count: usize, duration: Duration) {
    let summaries = crowd(server, vec![street(426, 240, 30, true); count], duration);
    println!(
        "{count} players, the slowest: {}; server {:.0} MB",
        describe(slowest(&summaries)),
        megabytes(server)
    );
}

fn spectators(server: &Server, count: usize, duration: Duration) {
    let player = street(640, 360, 60, true);
    let summaries = crowd(server, [vec![player.clone()], vec![watcher(&player); count]].concat(), duration);
    println!("a player with {count} spectators: {}", describe(summaries[0]));
    println!(
        "  the slowest spectator: {:.1} fps; server {:.0} MB",
        slowest(&summaries[1..]).fps,
        megabytes(server)
    );
}

/// Visitors of every size and kind, who leave properly, vanish, or stop reading first.
fn churn(server: &Server, duration: Duration) {
    let start = Instant::now();
    let visit = |number: u64| {
        let pick = |salt: u64, choices: u64| {
            (number.wrapping_add(salt << 32).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40) % choices
        };
        let mut hello = street(160 + pick(1, 480) as u16, 90 + pick(2, 270) as u16, 30, false);
        (hello.room, hello.h264) = (format!("room{}", pick(3, 3)), pick(4, 4) > 0);
        let hello = if pick(5, 3) == 0 { watcher(&hello) } else { hello };
        // A spectator's room may be empty, or become so.
        let Ok(mut client) = Client::connect(&server.url(""), None, hello) else { return };
        _ = turn(&mut client, Duration::from_millis(200 + pick(6, 1500)));
        match pick(7, 3) {
            0 => client.leave(),
            1 => sleep(Duration::from_secs(1)),
            _ => {}
        }
    };
    scope(|scope| {
        for lane in 0..4 {
            scope.spawn(move || {
                (lane..).step_by(4).take_while(|_| start.elapsed() < duration).for_each(visit)
            });
        }
        for _ in 0..10 {
            sleep(duration / 10);
            let (seconds, visits) = (start.elapsed().as_secs(), server.metric("connections_total"));
            println!("churn at {seconds:>3} s: {visits:>5} visits, server {:.1} MB", megabytes(server));
        }
    });
    assert_eq!(server.metric("stream_failures_total"), 0.0);
}
