//! Whole streams of `street` in the rain: one large stream, many small ones, the time to the first frame, and
//! the cost of an idle server.

use std::thread::{scope, sleep};
use std::time::{Duration, Instant};

use raincast_client::Client;
use raincast_client::probe::{Summary, turn};
use raincast_protocol::{Hello, Role, View};
use raincast_test_support::Server;

use crate::{growth as grown, median, target};

/// A stream holds its rate if it gets this share of it: a few seconds may begin or end within a frame.
const HELD: f64 = 0.99;
const WANTED_PLAYERS: usize = 16;

pub fn server(backend: &str) -> Server {
    Server::with(&["--backend", backend, "--max-players", "1000", "--max-spectators", "5000"])
}

pub fn street(width: u16, height: u16, fps: u8, fixed: bool) -> Hello {
    Hello {
        room: "bench".into(),
        view: View { width, height, fps, fixed },
        ..Hello::new("street", width, height)
    }
}

pub fn watcher(hello: &Hello) -> Hello {
    Hello { role: Role::Watch { player: 0 }, ..hello.clone() }
}

pub fn megabytes(server: &Server) -> f64 {
    server.metric("resident_memory_bytes") / 1e6
}

/// The processor time of all the server's threads, in milliseconds. Only Linux reports it.
fn cpu_ms(server: &Server) -> f64 {
    let threads =
        std::fs::read_dir(format!("/proc/{}/task", server.pid())).expect("this benchmark needs Linux");
    let stats =
        threads.filter_map(|thread| std::fs::read_to_string(thread.ok()?.path().join("schedstat")).ok());
    stats.filter_map(|stat| stat.split(' ').next()?.parse::<f64>().ok()).sum::<f64>() / 1e6
}

struct Crowd {
    slowest: Summary,
    /// The server's processor time for each second.
    cpu_ms: f64,
    megabytes: f64,
}

/// Runs the clients at once on a new server, and measures them after they have had time to settle. They
/// start facing evenly spaced directions.
fn crowd(backend: &str, hellos: Vec<Hello>, duration: Duration) -> Crowd {
    const SETTLING: Duration = Duration::from_secs(3);
    let server = server(backend);
    let count = hellos.len();
    let connect = |(index, hello)| {
        let mut client = Client::connect(&server.url(""), None, hello).unwrap();
        let input = raincast_protocol::Input {
            yaw: 360.0 * index as f32 / count as f32,
            sequence: 1,
            ..Default::default()
        };
        if client.welcome.player != 0 {
            client.send(&raincast_protocol::ClientMessage::Input(input)).unwrap();
        }
        // The first frame waits for the shaders to compile.
        if index == 0 {
            client.frame().unwrap();
        }
        client
    };
    let clients: Vec<_> = hellos.into_iter().enumerate().map(connect).collect();
    let measure = |mut client| {
        turn(&mut client, SETTLING).unwrap();
        Summary::of(&turn(&mut client, duration).unwrap(), duration)
    };
    scope(|scope| {
        let threads: Vec<_> =
            clients.into_iter().map(|client| scope.spawn(move || measure(client))).collect();
        sleep(SETTLING);
        let before = cpu_ms(&server);
        sleep(duration);
        let cpu_ms = (cpu_ms(&server) - before) / duration.as_secs_f64();
        let megabytes = megabytes(&server);
        let slowest =
            threads.into_iter().map(|thread| thread.join().unwrap()).min_by_key(|summary| summary.frames);
        Crowd { slowest: slowest.expect("at least one client"), cpu_ms, megabytes }
    })
}

fn players(count: usize, duration: Duration) -> Crowd {
    crowd("cpu", vec![street(426, 240, 30, true); count], duration)
}

pub fn targets(duration: Duration) {
    let lone = |name: &str, backend, (width, height), fps: f64, ms: f64| {
        let Crowd { slowest: Summary { fps: got, input_to_frame_ms: delay, mbit_s, .. }, megabytes, .. } =
            crowd(backend, vec![street(width, height, 60, true)], duration);
        let ours = format!("{got:.1} fps, {:.1} ms from input to frame", delay.p50);
        let work = format!("{name} stream, {width}x{height} ({mbit_s:.0} Mbit/s, {megabytes:.0} MB)");
        target(&work, &ours, "", &format!("{fps} fps, under {ms} ms"), got >= HELD * fps && delay.p50 < ms);
    };
    lone("Native", "cpu", (1280, 720), 60.0, 25.0);
    lone("Native", "cpu", (640, 360), 60.0, 35.0);
    lone("wgpu", "gpu", (640, 360), 30.0, 35.0);

    // The search starts at the target. It adds players while the frame rate holds, or removes them until it does.
    let holds = |count| players(count, duration).slowest.fps >= HELD * 30.0;
    let held = match holds(WANTED_PLAYERS) {
        true => (WANTED_PLAYERS..).find(|count| !holds(count + count / 16)),
        false => (1..WANTED_PLAYERS).rev().find(|&count| holds(count)),
    };
    let held = held.unwrap_or(0);
    target(
        "Players held at 426x240, 30 fps",
        &held.to_string(),
        "",
        &WANTED_PLAYERS.to_string(),
        held >= WANTED_PLAYERS,
    );

    let mut idle = 0.0;
    let start = median((0..5).map(|run| {
        let started = Instant::now();
        let server = server("cpu");
        let mut client = Client::connect(&server.url(""), None, street(1280, 720, 60, true)).unwrap();
        client.frame().unwrap();
        let took = started.elapsed().as_secs_f64();
        if run == 0 {
            client.leave();
            sleep(Duration::from_secs(1));
            let before = cpu_ms(&server);
            sleep(duration);
            idle = (cpu_ms(&server) - before).max(0.0) / duration.as_secs_f64();
        }
        took
    }));
    target(
        "Starting the server to its first 1280x720 frame",
        &format!("{start:.2} s"),
        "",
        "Under 0.5 s",
        start < 0.5,
    );
    target("An idle server", &format!("{idle:.2} ms of CPU a second"), "", "None", idle < 0.1);
}

/// The server's processor time for each second.
pub fn growth(duration: Duration) {
    grown("Players, from 1 at 426x240: CPU a second", [1, 10].map(|count| players(count, duration).cpu_ms));
    let player = street(640, 360, 60, true);
    let watched =
        |count| crowd("cpu", [vec![player.clone()], vec![watcher(&player); count]].concat(), duration);
    let [few, many] = [10, 100].map(watched);
    let what = format!(
        "Spectators, from 10 at 640x360 (the slowest gets {:.0} fps): CPU a second",
        many.slowest.fps
    );
    grown(&what, [few.cpu_ms, many.cpu_ms]);
}
