//! Everything at once. It panics if the server dies or passes its memory cap, or if a job does not finish.

use std::sync::Mutex;
use std::thread::{Scope, scope, sleep};
use std::time::{Duration, Instant};

use raincast_client::protocol::ClientMessage;
use raincast_test_support::nats::Nats;
use raincast_test_support::{Server, rude, wait_for};
use rand_mt::Mt;
use serde_json::json;

use crate::visitors::*;

const MEMORY_CAP_MIB: f64 = 1024.0;
/// Each rude visitor comes once in a round, so the rounds can be compared with each other.
const ROUND_SECONDS: u64 = 60;
const SEED: u32 = 16;

/// What happened during one round.
#[derive(Default)]
struct Round {
    memory_mib: Vec<f64>,
    player_fps: Vec<f64>,
    slowest_save: Duration,
    guesses_checked: usize,
}

pub fn run() {
    let seconds: u64 = std::env::var("SOAK_SECONDS").map_or(600, |text| text.parse().unwrap());
    let mut nats = Nats::with_jetstream("max_file_store: 20MB");
    let server = start_server(&["--nats", &nats.url(), "--lease", "5", "--max-players", "6"]);
    let mut workers = ["a", "b"].map(|name| nats.worker(name));
    let mut jobs = Jobs { random: Mt::new(SEED), routes: Vec::new() };
    println!("  round  least MiB  most MiB  player's fps  slowest save  guesses checked  jobs");
    for number in 1..=seconds.div_ceil(ROUND_SECONDS) {
        let round = Mutex::new(Round::default());
        let end = Instant::now() + Duration::from_secs(ROUND_SECONDS);
        scope(|scope| {
            visit(scope, &server, &round, end);
            scope.spawn(|| repeat(end, 5.0, || jobs.act(&server)));
            sleep(Duration::from_secs(ROUND_SECONDS / 2));
            match number % 3 {
                0 => nats.restart(),
                1 => workers[0] = nats.worker("a"),
                _ => workers[1] = nats.worker("b"),
            }
        });
        let Round { memory_mib, player_fps, slowest_save, guesses_checked } = round.into_inner().unwrap();
        println!(
            "  {number:5}  {:9.0}  {:8.0}  {:12.1}  {:9} ms  {guesses_checked:15}  {:4}",
            memory_mib.iter().copied().fold(f64::MAX, f64::min),
            memory_mib.iter().copied().fold(0.0, f64::max),
            player_fps.iter().sum::<f64>() / player_fps.len() as f64,
            slowest_save.as_millis(),
            jobs.routes.len(),
        );
    }
    jobs.assert_all_finish(&server);
    wait_for("readiness", || (server.get("/readyz").status == 200).then_some(()));
    assert_eq!(server.metric("stream_failures_total") + server.metric("database_errors_total"), 0.0);
    assert!(!server.log().contains("panicked"));
    println!(
        "  all {} jobs are done; peak memory {:.0} MiB; {} idle players gave way",
        jobs.routes.len(),
        server.memory_mib("VmHWM"),
        server.metric("idle_evictions_total"),
    );
}

/// Starts the visitors of one round, each on a thread of their own.
fn visit<'a>(scope: &'a Scope<'a, '_>, server: &'a Server, round: &'a Mutex<Round>, end: Instant) {
    let round = move || round.lock().unwrap();
    let every = |seconds: f32, mut action: Box<dyn FnMut() + Send + 'a>| {
        scope.spawn(move || repeat(end, seconds, &mut action));
    };
    let mut player = wait_for("a slot", || join(server, 640, 360).ok());
    scope.spawn(move || {
        repeat(end, 0.0, || {
            let fps = play(&mut player, 2).fps;
            round().player_fps.push(fps);
        });
        player.leave();
    });
    let watch_memory = move || {
        assert!(server.memory_mib("VmHWM") < MEMORY_CAP_MIB, "the server has passed its memory cap");
        round().memory_mib.push(server.memory_mib("VmRSS"));
    };
    every(0.25, Box::new(watch_memory));
    let timed_save = move || {
        let time = save(server);
        let mut round = round();
        round.slowest_save = round.slowest_save.max(time);
    };
    every(1.0, Box::new(timed_save));
    let counted_guess = move || {
        let was_checked = guess(server);
        round().guesses_checked += usize::from(was_checked);
    };
    every(0.05, Box::new(counted_guess));

    // Hidden players fill the server, so the huge stream has to wait until one of them gives way.
    let mut hidden: Vec<_> = (0..5).filter_map(|_| join(server, 160, 90).ok()).collect();
    hidden.iter_mut().for_each(|client| client.send(&ClientMessage::Visible { visible: false }).unwrap());
    let answer_pings = move || {
        hidden.retain_mut(|client| client.receive(Instant::now() + Duration::from_millis(20)).is_ok());
    };
    every(0.5, Box::new(answer_pings));
    scope.spawn(move || {
        let mut huge = wait_for("an idle player to give way", || {
            sleep(Duration::from_secs(1));
            join(server, 3840, 2160).ok()
        });
        play(&mut huge, 15);
        huge.leave();
    });
    scope.spawn(move || {
        let headers: Vec<_> = (0..300).map(|_| rude::unfinished_headers(server)).collect();
        let _held = (headers, unread_drops(server), unread_pictures(server), slow_uploads(server));
        sleep(end.saturating_duration_since(Instant::now()));
    });
}

/// Does something again and again until `end`, with a pause of `seconds` after each time.
fn repeat(end: Instant, seconds: f32, mut action: impl FnMut()) {
    while Instant::now() < end {
        action();
        sleep(Duration::from_secs_f32(seconds).min(end.saturating_duration_since(Instant::now())));
    }
}

/// The jobs that have been submitted and not deleted.
struct Jobs {
    random: Mt,
    routes: Vec<String>,
}

impl Jobs {
    /// Submits a job, and sometimes deletes or restarts the one before it.
    fn act(&mut self, server: &Server) {
        let mut below = |count: u32| self.random.next_u32() % count;
        let format = ["mp4", "png"][below(2) as usize];
        let options = json!({
            "map": "street", "size": "160x90", "format": format,
            "frames": 20 + below(100), "chunk": 5 + below(20), "priority": below(3),
        });
        let job = as_owner(server, "POST", "/api/jobs", &options.to_string());
        assert_eq!(job.status, 202, "{}", job.text());
        self.routes.push(format!("/api/jobs/{}", job.json()["id"].as_str().unwrap()));
        let Some(previous) = self.routes.len().checked_sub(2) else { return };
        match below(6) {
            0 => assert_eq!(as_owner(server, "DELETE", &self.routes.remove(previous), "").status, 204),
            1 => {
                for action in ["cancel", "retry"] {
                    as_owner(server, "POST", &format!("{}/{action}", self.routes[previous]), "");
                }
            }
            _ => {}
        }
    }

    fn assert_all_finish(&self, server: &Server) {
        for route in &self.routes {
            let job =
                wait_for(route, || Some(server.get(route).json()).filter(|job| !job["finished"].is_null()));
            assert!(job["state"] == "done" && job["frames_done"] == job["frames"], "{job}");
            assert_eq!(server.get(&format!("{route}/result")).status, 200);
        }
    }
}
