//! Remote workers and a real NATS server, each of which is killed in turn.

use std::time::{Duration, Instant};

use raincast_test_support::nats::Nats;
use raincast_test_support::{Process, Server, raincast, wait_for};
use serde_json::{Value, json};

use super::{assert_whole, ended, long_job, post, result, submit, under_way};

pub struct Cluster {
    pub server: Server,
    pub nats: Nats,
}

impl Cluster {
    pub fn start() -> Self {
        Self::on(Nats::start())
    }

    pub fn on(nats: Nats) -> Self {
        Self { server: Server::with(&["--nats", &nats.url(), "--lease", "2"]), nats }
    }

    /// Starts a worker, and waits until the server has heard from it.
    pub fn worker(&self, name: &str) -> Process {
        let worker = self.nats.worker(name);
        self.wait_until(name, |_| true);
        worker
    }

    fn heartbeat(&self, name: &str) -> Option<Value> {
        self.server.get("/api/workers").json()["workers"]
            .as_array()
            .unwrap()
            .iter()
            .find(|w| w["name"] == name)
            .cloned()
    }

    #[track_caller]
    pub fn wait_until(&self, name: &str, holds: impl Fn(&Value) -> bool) -> Value {
        wait_for(name, || self.heartbeat(name).filter(&holds))
    }

    /// Waits until NATS has nothing of any job on its disk.
    #[track_caller]
    pub fn assert_tidy(&self) {
        let streams = self.nats.streams();
        wait_for("the buckets to go", || (std::fs::read_dir(&streams).ok()?.count() == 2).then_some(()));
    }
}

pub fn is_busy(heartbeat: &Value) -> bool {
    !heartbeat["ticket"].is_null()
}

#[test]
#[ignore = "needs nats-server"]
fn one_worker_and_three_make_the_same_bytes() {
    let cluster = Cluster::start();
    let film = |format| {
        result(&cluster.server, &submit(&cluster.server, json!({"frames": 60, "chunk": 4, "format": format})))
    };
    let _first = cluster.worker("a");
    let alone = ["png", "mp4"].map(film);
    let _others = ["b", "c"].map(|name| cluster.worker(name));
    assert!(alone == ["png", "mp4"].map(film));
    for name in ["b", "c"] {
        cluster.wait_until(name, |heartbeat| heartbeat["frames"] != 0);
    }
    cluster.assert_tidy();
}

#[test]
#[ignore = "needs nats-server"]
fn a_job_outlives_its_worker_nats_and_the_server() {
    let mut cluster = Cluster::start();
    let doomed = cluster.worker("a");
    let job = long_job(&cluster.server, 7);
    cluster.wait_until("a", is_busy);
    drop(doomed);
    let _successor = cluster.worker("b");
    under_way(&cluster.server, &job, 30);
    cluster.nats.restart();
    under_way(&cluster.server, &job, 75);
    cluster.server.restart();
    assert_whole(&cluster.server, &job);
    cluster.assert_tidy();
}

#[test]
#[ignore = "needs nats-server"]
fn a_job_outlives_the_loss_of_everything_in_nats() {
    let mut cluster = Cluster::start();
    let _worker = cluster.worker("a");
    let job = long_job(&cluster.server, 3);
    under_way(&cluster.server, &job, 0);
    cluster.nats.kill();
    std::fs::remove_dir_all(cluster.nats.streams()).unwrap();
    cluster.nats.restart();
    assert_whole(&cluster.server, &job);
}

#[test]
#[ignore = "needs nats-server"]
fn a_chunk_keeps_its_lease_while_it_makes_progress_and_stops_when_cancelled() {
    let cluster = Cluster::start();
    let mut slow = cluster.worker("slow");
    let job = submit(&cluster.server, json!({"frames": 200_000, "chunk": 200_000}));
    cluster.wait_until("slow", is_busy);
    let _idle = cluster.worker("idle");
    let start = Instant::now();
    cluster.wait_until("slow", |_| start.elapsed() > Duration::from_secs(5));
    let heartbeat = cluster.heartbeat("slow").unwrap();
    assert_eq!(
        (&heartbeat["chunk_frames"], &cluster.heartbeat("idle").unwrap()["frames"]),
        (&heartbeat["frames"], &json!(0))
    );

    // A worker that is asked to stop hands its chunk on.
    slow.signal("TERM");
    assert!(wait_for("the worker to exit", || slow.0.try_wait().unwrap()).success());
    cluster.wait_until("idle", is_busy);
    post(&cluster.server, &job, "cancel");
    cluster.wait_until("idle", |heartbeat| heartbeat["ticket"].is_null());
}

#[test]
#[ignore = "needs nats-server"]
fn stopping_one_worker_after_another_uses_up_no_attempts() {
    let cluster = Cluster::start();
    let job = submit(&cluster.server, json!({"frames": 200_000, "chunk": 200_000}));
    for name in ["a", "b", "c", "d", "e", "f"] {
        let mut worker = cluster.worker(name);
        cluster.wait_until(name, |heartbeat| heartbeat["frames"] != 0);
        worker.signal("TERM");
        wait_for("the worker to exit", || worker.0.try_wait().unwrap());
    }
    assert_eq!(cluster.server.get(&job).json()["state"], "running");
}

#[test]
#[ignore = "needs nats-server"]
fn a_stale_attempt_replaces_nothing() {
    use std::os::unix::fs::MetadataExt;
    let cluster = Cluster::start();
    let stale = cluster.worker("stale");
    let job = long_job(&cluster.server, 6);
    let chunk = cluster.wait_until("stale", is_busy)["ticket"]["chunk"].clone();
    stale.signal("STOP");
    // Once the lease has run out, that chunk is the first on offer, and the rest are left for later.
    std::thread::sleep(Duration::from_secs(3));
    let newer = cluster.worker("newer");
    let part = cluster.server.data().join(job.trim_start_matches("/api/")).join(format!("{chunk}.part"));
    let inode = wait_for("the newer attempt", || part.metadata().ok()).ino();
    newer.signal("STOP");

    stale.signal("CONT");
    let next =
        cluster.wait_until("stale", |heartbeat| is_busy(heartbeat) && heartbeat["ticket"]["chunk"] != chunk);
    assert!(next["frames"].as_u64().unwrap() >= 30, "it finished its stale chunk");
    // Reports are taken in order, so once a later chunk is in, the stale one has been heard.
    let later = part.with_file_name(format!("{}.part", next["ticket"]["chunk"]));
    wait_for("a later chunk", || later.exists().then_some(()));
    assert_eq!(part.metadata().unwrap().ino(), inode);
    newer.signal("CONT");
    assert_whole(&cluster.server, &job);
}

#[test]
#[ignore = "needs nats-server"]
fn a_chunk_that_always_fails_ends_the_job_and_a_retry_finishes_it() {
    let cluster = Cluster::start();
    let _worker = cluster.worker("broken");
    let scratch = cluster.nats.folder.path().join("broken");
    std::fs::remove_dir(&scratch).unwrap();
    let job = submit(&cluster.server, json!({"chunk": 12}));
    let error = ended(&cluster.server, &job)["error"].as_str().unwrap().to_owned();
    assert!(
        error.contains("cannot create a file for the frames") && error.ends_with("(on broken)"),
        "{error}"
    );
    cluster.assert_tidy();
    std::fs::create_dir(scratch).unwrap();
    post(&cluster.server, &job, "retry");
    assert_whole(&cluster.server, &job);
}

#[test]
#[ignore = "needs nats-server"]
fn cancelling_needs_no_living_worker() {
    let cluster = Cluster::start();
    let worker = cluster.worker("a");
    let job = long_job(&cluster.server, 3);
    cluster.wait_until("a", is_busy);
    drop(worker);
    assert_eq!(post(&cluster.server, &job, "cancel").json()["state"], "cancelled");
    cluster.assert_tidy();
    let _later = cluster.worker("b");
    result(&cluster.server, &submit(&cluster.server, json!({})));
    assert_eq!(cluster.wait_until("b", |heartbeat| heartbeat["frames"].as_u64() >= Some(12))["frames"], 12);
    assert_eq!(
        std::fs::read_dir(cluster.nats.folder.path().join("a")).unwrap().count(),
        0,
        "a dead worker leaves no files"
    );
}

#[test]
#[ignore = "needs nats-server"]
fn wrong_credentials_are_named_but_not_shown() {
    let nats = Nats::start();
    let url = format!("nats://farm:hunter2@127.0.0.1:{}", nats.port);
    let output = raincast().args(["worker", "--backend", "cpu", "--nats", &url]).output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.code() == Some(2)
            && said.contains("refused the credentials")
            && !said.contains("hunter2"),
        "{said}"
    );
}
