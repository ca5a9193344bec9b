//! The stream on slow networks, and with clients who come and go.

use std::thread::{scope, sleep};
use std::time::{Duration, Instant};

use raincast_client::Client;
use raincast_client::probe::{Arrival, Percentiles, Summary, turn};
use raincast_protocol::Features;
use raincast_test_support::Server;
use raincast_test_support::Throttle;

use crate::streams::{megabytes, server, street, watcher};
use crate::{head, row};

pub fn links(duration: Duration) {
    head(&["Link", "Result"]);
    for features in ["", "rain-layer,high-profile"] {
        row(&["Features", if features.is_empty() { "None" } else { features }]);
        narrowing(&server("cpu"), duration.max(Duration::from_secs(6)), Features::parse(features));
    }
    delay(&server("cpu"), duration);
}

fn describe(
    Summary { fps, input_to_frame_ms: Percentiles { p95, .. }, size: (width, height), .. }: Summary,
) -> String {
    format!("{width}x{height} at {fps:.0} fps; 95% of inputs show within {p95:.0} ms")
}

fn narrowing(server: &Server, phase: Duration, features: Features) {
    let link = Throttle::start(&server.address, 20.0, Duration::from_millis(2));
    let mut client = Client::connect_with(&link.url, None, street(640, 360, 60, false), features).unwrap();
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
    let second = Duration::from_secs(1);
    let end = rose + phase;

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
    row(&["20 Mbit/s", &describe(summary(fell - phase / 2, fell))]);
    row(&["It falls to 1 Mbit/s", &format!("95% of inputs show within 150 ms again {}", after(settled))]);
    row(&["From 2 s on", &describe(summary(fell + 2 * second, rose))]);
    row(&["It returns", &format!("The size and 90% of the bitrate are back {}", after(restored))]);
}

fn delay(server: &Server, duration: Duration) {
    let link = Throttle::start(&server.address, 20.0, Duration::from_millis(100));
    let mut client = Client::connect(&link.url, None, street(640, 360, 60, false)).unwrap();
    turn(&mut client, Duration::from_secs(1)).unwrap();
    row(&["100 ms of round trip", &describe(Summary::of(&turn(&mut client, duration).unwrap(), duration))]);
}

/// Measures memory while clients of every size and role come and go. Some leave properly, some vanish, and
/// some stop reading first.
pub fn churn(duration: Duration) {
    head(&["Seconds", "Visits", "Server, MB"]);
    let server = &server("cpu");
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
            let seconds = start.elapsed().as_secs();
            let visits = server.metric("connections_total");
            row(&[&seconds.to_string(), &visits.to_string(), &format!("{:.1}", megabytes(server))]);
        }
    });
    assert_eq!(server.metric("stream_failures_total"), 0.0);
}
