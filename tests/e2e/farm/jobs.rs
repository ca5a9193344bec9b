//! A job's life with the workers inside the server.

use raincast_test_support::{Server, wait_for};
use serde_json::json;

use super::{assert_whole, ended, long_job, options, post, result, submit, under_way};

fn folder(server: &Server, job: &str) -> std::path::PathBuf {
    server.data().join(job.trim_start_matches("/api/"))
}

#[test]
fn a_result_is_served_in_ranges_until_it_is_deleted() {
    let server = Server::start();
    let job = submit(&server, json!({"format": "mp4"}));
    let whole = result(&server, &job);
    let route = format!("{job}/result");
    let part = server.request("GET", &route, &[("range", "bytes=4-7")], b"");
    assert_eq!((part.status, part.header("content-type"), &part.body[..]), (206, "video/mp4", &b"ftyp"[..]));
    assert_eq!(part.header("content-range"), format!("bytes 4-7/{}", whole.len()));
    server.request("GET", &route, &[("range", "bytes=99999999-")], b"").problem(416);
    let preview = image::load_from_memory(&server.get(&format!("{job}/preview.jpg")).body).unwrap();
    assert_eq!((preview.width(), preview.height()), (64, 36));
    assert_eq!(server.get("/api/jobs").json()["disk_used"], whole.len());
    wait_for("the parts to go", || {
        (std::fs::read_dir(folder(&server, &job)).unwrap().count() == 2).then_some(())
    });
    post(&server, &job, "cancel").problem(409);
    post(&server, &job, "retry").problem(409);

    assert_eq!(server.request("DELETE", &job, &[], b"").status, 204);
    server.get(&route).problem(404);
    assert!(!folder(&server, &job).exists());
}

#[test]
fn nonsense_is_refused_by_name() {
    let server = Server::with(&["--jobs-mib", "50"]);
    let key = |time, x| json!({"time": time, "x": x, "y": 5, "yaw": 0});
    for (more, words) in [
        (json!({"frames": 0}), "frames is 0"),
        (json!({"frames": -1}), "frames"),
        (json!({"frames": 216_001}), "frames is 216001"),
        (json!({"range": [5, 2]}), "range is 5 to 2"),
        (json!({"range": [0, 12]}), "within 0 to 11"),
        (json!({"fps": 0}), "fps is 0"),
        (json!({"size": "4000x10"}), "frame limit"),
        (json!({"size": "65x36", "format": "mp4"}), "even sides"),
        (json!({"size": "1920x1080", "supersample": 3}), "5760x3240"),
        (json!({"format": "gif"}), "format"),
        (json!({"format": "mp4", "layers": ["depth"]}), "layers need PNG"),
        (json!({"weather": {"gusts": 2}}), "gusts"),
        (json!({"weather": {"snow": 1}}), "snow"),
        (json!({"pose": "-50,0,0"}), "outside the map"),
        (json!({"colour": 1}), "colour"),
        (json!({"path": {"keyframes": []}}), "number of keyframes is 0"),
        (json!({"path": {"keyframes": [key(1, 5.0), key(1, 5.0)]}}), "keyframe 1: its time must be later"),
        (json!({"path": {"keyframes": [key(0, 5.0), key(1, 1e30)]}}), "outside the map"),
        (json!({"path": {"walk": {}}}), "path.walk"),
        (json!({"size": "1280x720", "frames": 100}), "cap of 50 MiB"),
    ] {
        let detail = server.send_json("POST", "/api/jobs", &options(more)).problem(422);
        assert!(detail.contains(words), "{detail}");
    }
    server.send_json("POST", "/api/jobs", &options(json!({"revision": 9}))).problem(404);
    server.request("POST", "/api/jobs", &[], b"{").problem(400);
    server.request("POST", "/api/jobs", &[], br#"{"map": "street"} {}"#).problem(400);
    server.get("/api/jobs/..%2F..%2Fraincast.db/result").problem(404);
    assert_eq!(std::fs::read_dir(server.data().join("jobs")).unwrap().count(), 0);
}

#[test]
fn queued_jobs_count_against_the_disk_cap() {
    let server = Server::with(&["--jobs-mib", "50", "--workers", "0"]);
    let large = json!({"size": "1280x720", "frames": 8});
    let job = submit(&server, large.clone());
    server.send_json("POST", "/api/jobs", &options(large.clone())).problem(422);
    post(&server, &job, "cancel");
    submit(&server, large);
    assert!(post(&server, &job, "retry").problem(422).contains("cap of 50 MiB"));
}

#[test]
fn a_job_outlives_cancelling_a_lost_part_and_kill_9() {
    let mut server = Server::with(&["--workers", "1"]);
    let job = long_job(&server, 6);
    let status = under_way(&server, &job, 35);
    assert!(status["seconds_left"].is_f64() && status["frames_per_second"].is_f64(), "{status}");
    assert_eq!(post(&server, &job, "cancel").json()["state"], "cancelled");
    server.get(&format!("{job}/result")).problem(409);
    wait_for("the worker to stop", || server.get("/api/workers").json()["workers"][0]["ticket"].as_null());

    let kept = server.get(&job).json()["frames_done"].as_u64().unwrap();
    std::fs::write(folder(&server, &job).join("0.part"), b"cut short").unwrap();
    assert_eq!(post(&server, &job, "retry").json()["frames_done"], kept - 30);
    under_way(&server, &job, kept);
    server.restart();
    assert_whole(&server, &job);
}

#[test]
fn a_job_keeps_its_revision_when_the_map_is_deleted() {
    let server = Server::with(&["--workers", "1"]);
    let blocker = submit(&server, json!({"frames": 100_000}));
    let map =
        server.request("POST", "/api/maps?filename=copy.json", &[], &server.get("/api/maps/street").body);
    let id = map.json()["id"].as_str().unwrap().to_owned();
    let job = submit(&server, json!({"map": id}));
    for route in [format!("/api/maps/{id}"), blocker] {
        assert_eq!(server.request("DELETE", &route, &[], b"").status, 204);
    }
    assert_whole(&server, &job);
}

#[test]
fn a_chunk_that_always_fails_ends_the_job_with_its_reason() {
    let server = Server::with(&["--workers", "1"]);
    let blocker = submit(&server, json!({"frames": 100_000}));
    let job = submit(&server, json!({}));
    let spec = folder(&server, &job).join("order.json");
    let aside = server.data().join("aside");
    std::fs::rename(&spec, &aside).unwrap();
    post(&server, &blocker, "cancel");
    let status = ended(&server, &job);
    assert_eq!(status["state"], "failed");
    assert!(
        status["error"].as_str().unwrap().contains("chunk 0 cannot be rendered: cannot fetch"),
        "{status}"
    );

    std::fs::rename(aside, spec).unwrap();
    post(&server, &job, "retry");
    assert_whole(&server, &job);
}

#[test]
fn a_job_that_outgrows_its_estimate_and_the_cap_fails() {
    let server = Server::with(&["--workers", "1"]);
    let blocker = submit(&server, json!({"frames": 100_000}));
    let job = submit(&server, json!({}));
    // As if the estimate had been far too low, and the first job had filled the disk.
    let db = rusqlite::Connection::open(server.data().join("raincast.db")).unwrap();
    db.execute_batch(
        "UPDATE jobs SET reserved = iif(number = 2, 0, 1 << 60), bytes = iif(number = 2, bytes, 1 << 50)",
    )
    .unwrap();
    post(&server, &blocker, "cancel");
    let status = ended(&server, &job);
    assert!(
        status["error"].as_str().is_some_and(|error| error.contains("disk cap of 20480 MiB")),
        "{status}"
    );
    assert_eq!(status["frames_done"], 8, "it stops after the first chunk");
}

#[test]
#[cfg(target_os = "linux")]
fn farm_work_runs_below_the_priority_of_the_rest_of_the_server() {
    let server = Server::start();
    result(&server, &long_job(&server, 2));
    // Fields 14 and 19 of proc_pid_stat(5): user time and niceness.
    let stat = |thread: std::path::PathBuf| {
        let text = std::fs::read_to_string(thread.join("stat")).ok()?;
        let field = |number: usize| text.rsplit_once(") ")?.1.split(' ').nth(number - 3)?.parse::<i64>().ok();
        field(14).zip(field(19))
    };
    let threads = std::fs::read_dir(format!("/proc/{}/task", server.pid())).unwrap();
    let (_, busiest) = threads.filter_map(|thread| stat(thread.ok()?.path())).max().unwrap();
    let (_, main) = stat(format!("/proc/{}", server.pid()).into()).unwrap();
    assert_eq!(busiest, (main + 10).min(19));
}
