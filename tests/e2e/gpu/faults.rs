//! A GPU that is slow to answer, is lost or hangs while it is in use.

use raincast_client::Client;
use raincast_protocol::Hello;
use raincast_test_support::{Server, wait_for};
use raincast_vulkan_shim::{NAME, Shim, lavapipe};

use super::{assert_renders_on, hardware, run, said, serve};
use crate::viewer::{join, until};

fn hello() -> Hello {
    Hello::new("street", 96, 54)
}

/// Takes more frames than can be on their way, so that the last ones were made after this call.
fn play_on(players: &mut [Client]) {
    (0..20).for_each(|_| players.iter_mut().for_each(|player| drop(player.frame().unwrap())));
}

/// Plays on until the server gives this reason for its back end. Every frame has to arrive meanwhile.
fn play_until(server: &Server, players: &mut [Client], reason: &str) {
    wait_for(reason, || {
        players.iter_mut().for_each(|player| drop(player.frame().unwrap()));
        (server.get("/healthz").json()["reason"] == reason).then_some(())
    });
}

#[test]
#[ignore = "needs lavapipe"]
fn several_frames_are_in_flight_and_only_the_driver_s_threads_wait_for_them() {
    // The GPU does no work, so that a frame's time is all in the delay.
    let shim = hardware(&["delay 150", "idle-after-copy 0"]);
    let mut environment = shim.environment();
    // The server then has two threads for live frames, which could not wait for four.
    environment.push(("RAYON_NUM_THREADS".into(), "1".into()));
    let server = Server::with_environment(&["--backend", "gpu"], environment);
    let most_in_flight = || shim.logged("submit").iter().map(|count| count.parse::<u32>().unwrap()).max();
    std::thread::scope(|scope| {
        for _ in 0..6 {
            scope.spawn(|| {
                let mut frames = 0;
                until(&mut join(&server, &hello()), |_, _| {
                    frames += 1;
                    frames >= 10 && most_in_flight() >= Some(4)
                })
            });
        }
    });
    assert_eq!((most_in_flight(), shim.logged("device").len()), (Some(4), 1));
    assert!(shim.logged("thread").iter().all(|name| name == "gpu-driver"));
}

#[test]
#[ignore = "needs lavapipe"]
fn a_picture_survives_one_loss_in_any_call_and_a_second_is_a_clear_error() {
    let line = "render courtyard -o a.png --size 64x36 --rain 0 --backend gpu";
    let picture = |rules: &[&str]| {
        let shim = Shim::new(&lavapipe(), rules);
        let (output, folder) = run(&shim, line);
        said(&output, 0);
        (std::fs::read(folder.path().join("a.png")).unwrap(), shim.logged("device").len())
    };
    let (undisturbed, _) = picture(&[]);
    for call in ["submit", "wait", "query"] {
        assert!(picture(&[&format!("once lose {call}")]) == (undisturbed.clone(), 2), "{call}");
    }
    let (output, folder) = run(&Shim::new(&lavapipe(), &["lose wait"]), line);
    assert!(said(&output, 1).contains("error: the GPU device was lost"));
    assert!(!folder.path().join("a.png").exists());
}

#[test]
#[ignore = "needs lavapipe"]
fn under_gpu_a_loss_reopens_the_same_adapter_and_never_another() {
    let shim = hardware(&[]);
    let server = serve(&shim, "--backend gpu");
    let mut player = join(&server, &hello());
    player.frame().unwrap();
    shim.set_rules(&["hardware", "once lose wait"]);
    until(&mut player, |_, _| server.metric("device_losses_total") == 1.0);
    play_on(std::slice::from_mut(&mut player));
    assert_eq!((server.metric("stream_failures_total"), shim.logged("device").len()), (0.0, 2));

    // The GPU goes for good, and only a software adapter is left.
    shim.set_rules(&["once lose submit"]);
    assert!(std::iter::repeat_with(|| player.frame()).take(10_000).any(|frame| frame.is_err()));
    assert!(server.get("/readyz").problem(503).contains("the adapter is no longer there"));
    assert_eq!(shim.logged("device").len(), 2);
}

#[test]
#[ignore = "needs lavapipe"]
fn under_auto_streams_outlive_a_loss_a_hang_and_a_frozen_driver() {
    let shim = hardware(&[]);
    let server = serve(&shim, "--backend auto --adapter shim");
    assert_renders_on(&server, "gpu", "requested");
    let players = &mut [join(&server, &hello()), join(&server, &hello())];

    for (rule, why, count) in [("once lose wait", "lost", 1.0), ("once hang", "did not answer", 2.0)] {
        play_until(&server, players, "requested");
        play_on(players);
        shim.set_rules(&["hardware", rule]);
        play_until(&server, players, "gpu_recovering");
        assert!(assert_renders_on(&server, "cpu", "gpu_recovering").contains(why), "{rule}");
        assert_eq!(server.metric("device_losses_total"), count);
    }
    play_until(&server, players, "requested");
    play_on(players);
    shim.set_rules(&["hardware", "freeze submit"]);
    play_until(&server, players, "gpu_abandoned");
    let detail = assert_renders_on(&server, "cpu", "gpu_abandoned");
    assert!(detail.contains(NAME) && server.log().contains(&detail), "{detail}");

    play_on(players);
    assert_eq!((server.metric("device_losses_total"), server.metric("stream_failures_total")), (3.0, 0.0));
    assert_eq!(server.get("/readyz").status, 200);
    let mut server = server;
    server.signal("TERM");
    assert!(server.wait_for_exit().success() && !server.log().contains("panicked"));
}

#[test]
#[ignore = "needs lavapipe"]
fn under_auto_a_job_outlives_a_gpu_that_goes_for_good() {
    let shim = hardware(&[]);
    let server = serve(&shim, "--backend auto --adapter 0");
    let options = serde_json::json!({"map": "street", "size": "64x36", "frames": 600, "format": "png", "layers": ["streaks"]});
    let job = format!("/api/{}", server.send_json("POST", "/api/jobs", &options).header("location"));
    wait_for("frames", || (server.get(&job).json()["frames_done"].as_u64() > Some(0)).then_some(()));
    shim.set_rules(&["lose wait"]);
    let status =
        wait_for("the job", || Some(server.get(&job).json()).filter(|job| !job["finished"].is_null()));
    assert!(status["state"] == "done" && server.metric("farm_chunk_failures_total") == 0.0, "{status}");

    play_until(&server, &mut [], "gpu_abandoned");
    assert!(assert_renders_on(&server, "cpu", "gpu_abandoned").contains("the adapter is no longer there"));
}
