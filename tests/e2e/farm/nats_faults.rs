//! The farm must make progress whatever NATS does with its queues, and however many jobs overlap.

use std::fs;
use std::process::Command;
use std::time::Duration;

use raincast_test_support::nats::{self, Nats};
use raincast_test_support::{Server, Throttle, raincast, wait_for};
use rand_mt::Mt;
use serde_json::{Value, json};

use super::nats::{Cluster, is_busy};
use super::{assert_whole, ended, post, result, submit, under_way};

fn state(cluster: &Cluster, job: &str) -> Value {
    cluster.server.get(job).json()["state"].take()
}

fn stream_state(nats: &Nats, name: &str) -> Value {
    nats.request(&format!("$JS.API.STREAM.INFO.{name}"), "")["state"].take()
}

fn bucket_of(job: &str) -> String {
    format!("raincast-{}-1", job.trim_start_matches("/api/jobs/"))
}

#[track_caller]
fn wait_for_tasks(cluster: &Cluster, count: u64) {
    wait_for("the tasks", || {
        (stream_state(&cluster.nats, "RAINCAST_CHUNKS")["messages"] == count).then_some(())
    });
}

#[test]
#[ignore = "needs nats-server"]
fn a_job_that_ends_strands_none_of_those_behind_it() {
    let cluster = Cluster::start();
    let jobs = [(); 5].map(|()| submit(&cluster.server, json!({"frames": 40, "chunk": 10})));
    wait_for_tasks(&cluster, 20);
    post(&cluster.server, &jobs[1], "cancel");
    let _worker = cluster.worker("a");
    for job in [0, 2, 3, 4] {
        assert_whole(&cluster.server, &jobs[job]);
    }
    assert_eq!(cluster.server.metric("farm_queue_rebuilds_total"), 0.0);
    cluster.assert_tidy();
}

#[test]
#[ignore = "needs nats-server"]
fn overlapping_jobs_outlive_cancels_deletes_and_kills() {
    let seed = std::env::var("SEED").map_or(16, |seed| seed.parse().unwrap());
    let mut random = Mt::new(seed);
    let mut below = |count: usize| random.next_u32() as usize % count;
    let mut cluster = Cluster::start();
    let mut workers = ["a", "b"].map(|name| cluster.nats.worker(name));
    let mut jobs = Vec::<String>::new();
    for step in 0..60 {
        match below(12) {
            0..=5 => {
                let options = json!({"frames": 10 + below(60), "chunk": 1 + below(12), "priority": below(3)});
                jobs.push(submit(&cluster.server, options));
            }
            6 | 7 if !jobs.is_empty() => {
                _ = post(&cluster.server, &jobs[below(jobs.len())], ["cancel", "retry"][below(2)])
            }
            8 if !jobs.is_empty() => {
                _ = cluster.server.request("DELETE", &jobs.swap_remove(below(jobs.len())), &[], b"")
            }
            9 => workers[below(2)] = cluster.nats.worker(&format!("w{step}")),
            10 => cluster.nats.restart(),
            _ => cluster.server.restart(),
        }
        std::thread::sleep(Duration::from_millis(below(400) as u64));
    }
    for job in &jobs {
        if state(&cluster, job) == "cancelled" {
            post(&cluster.server, job, "retry");
        }
    }
    assert!(jobs.len() >= 10, "seed {seed} left only {} jobs", jobs.len());
    jobs.iter().for_each(|job| _ = result(&cluster.server, job));
    jobs.iter().step_by(6).for_each(|job| assert_whole(&cluster.server, job));
    cluster.assert_tidy();
}

#[test]
#[ignore = "needs nats-server"]
fn tasks_that_vanish_or_are_skipped_are_queued_again() {
    let cluster = Cluster::start();
    let jobs = [(); 3].map(|()| submit(&cluster.server, json!({"chunk": 4})));
    wait_for_tasks(&cluster, 9);
    // On NATS 2.9 this also makes the consumer skip the other jobs' tasks.
    let filter = json!({"filter": format!("raincast.chunks.{}", bucket_of(&jobs[1]))});
    assert_eq!(
        cluster.nats.request("$JS.API.STREAM.PURGE.RAINCAST_CHUNKS", &filter.to_string())["purged"],
        3
    );
    let _worker = cluster.worker("a");
    jobs.iter().for_each(|job| assert_whole(&cluster.server, job));
}

#[test]
#[ignore = "needs nats-server"]
fn a_job_runs_after_the_queues_are_rolled_back_behind_their_consumers() {
    let mut cluster = Cluster::start();
    let _worker = cluster.worker("a");
    result(&cluster.server, &submit(&cluster.server, json!({})));
    let messages =
        ["RAINCAST_CHUNKS", "RAINCAST_REPORTS"].map(|queue| cluster.nats.streams().join(queue).join("msgs"));
    for folder in &messages {
        assert!(
            Command::new("cp")
                .arg("-r")
                .arg(folder)
                .arg(folder.with_extension("old"))
                .status()
                .unwrap()
                .success()
        );
    }
    result(&cluster.server, &submit(&cluster.server, json!({"frames": 40, "chunk": 1})));
    cluster.assert_tidy();
    // The consumers write their state lazily.
    std::thread::sleep(Duration::from_secs(1));
    cluster.nats.kill();
    for folder in &messages {
        fs::remove_dir_all(folder).unwrap();
        fs::rename(folder.with_extension("old"), folder).unwrap();
    }
    cluster.nats.restart();
    assert_whole(&cluster.server, &submit(&cluster.server, json!({})));
}

#[test]
#[ignore = "needs nats-server"]
fn a_store_that_filled_while_the_server_was_down_is_emptied() {
    let mut cluster = Cluster::on(Nats::with_jetstream("max_file_store: 4MB"));
    let job = submit(&cluster.server, json!({"size": "320x180", "frames": 80, "chunk": 8}));
    wait_for_tasks(&cluster, 10);
    cluster.server.kill();
    let _workers = ["a", "b"].map(|name| cluster.nats.worker(name));
    let stored = || cluster.nats.request("$JS.API.INFO", "")["storage"].as_u64().unwrap();
    wait_for("the store to fill", || (stored() > 3 << 20).then_some(()));
    std::thread::sleep(Duration::from_secs(4));
    assert!(stream_state(&cluster.nats, "RAINCAST_REPORTS")["messages"].as_u64() < Some(10));
    cluster.server.restart();
    assert_whole(&cluster.server, &job);
    cluster.assert_tidy();
    assert_eq!(cluster.nats.request("$JS.API.INFO", "")["storage"], 0, "NATS counts nothing as still stored");
}

#[test]
#[ignore = "needs nats-server"]
fn an_abandoned_upload_is_removed_and_the_spec_is_not() {
    let cluster = Cluster::start();
    let job = submit(&cluster.server, json!({"chunk": 12}));
    wait_for_tasks(&cluster, 1);
    let bucket = bucket_of(&job);
    let count = || stream_state(&cluster.nats, &format!("OBJ_{bucket}"))["messages"].take();
    let spec = count();
    cluster.nats.request(&format!("$O.{bucket}.C.abandoned"), "a piece");
    assert_ne!(count(), spec);
    wait_for("the sweep", || (count() == spec).then_some(()));
    let _worker = cluster.worker("a");
    assert_whole(&cluster.server, &job);
}

#[test]
#[ignore = "needs nats-server"]
fn a_job_of_more_chunks_than_nats_allows_consumers_makes_none() {
    let cluster = Cluster::start();
    let _workers = ["a", "b"].map(|name| cluster.worker(name));
    let job = submit(&cluster.server, json!({"size": "8x8", "frames": 1100, "chunk": 1, "rain": 0}));
    under_way(&cluster.server, &job, 50);
    assert_eq!(stream_state(&cluster.nats, &format!("OBJ_{}", bucket_of(&job)))["consumer_count"], 0);
    result(&cluster.server, &job);
}

#[test]
#[ignore = "needs nats-server"]
fn large_parts_arrive_whole_from_distant_workers_that_upload_together() {
    let cluster = Cluster::start();
    let address = format!("127.0.0.1:{}", cluster.nats.port);
    let _workers = ["a", "b"].map(|name| {
        let link = Throttle::start(&address, 200.0, Duration::from_millis(100));
        nats::worker(&link.url.replace("http://", "nats://farm:p%40ss@"), name, cluster.nats.folder.path())
    });
    assert_whole(
        &cluster.server,
        &submit(&cluster.server, json!({"size": "480x270", "frames": 40, "chunk": 20})),
    );
}

#[test]
#[ignore = "needs nats-server"]
fn an_urgent_job_goes_first_from_the_next_chunk() {
    let cluster = Cluster::start();
    let _worker = cluster.worker("a");
    let film = submit(&cluster.server, json!({"frames": 100_000, "chunk": 100}));
    let behind = submit(&cluster.server, json!({}));
    cluster.wait_until("a", is_busy);
    let preview = submit(&cluster.server, json!({"priority": 1}));
    assert_eq!(ended(&cluster.server, &preview)["state"], "done");
    let frames = under_way(&cluster.server, &film, 0)["frames_done"].as_u64().unwrap();
    under_way(&cluster.server, &film, frames + 100);
    assert_eq!(state(&cluster, &behind), "queued");
}

#[test]
#[ignore = "needs nats-server"]
fn a_second_server_on_the_account_is_refused_or_stands_by() {
    let mut cluster = Cluster::start();
    let data = tempfile::tempdir().unwrap();
    let args = ["--listen", "127.0.0.1:0", "--backend", "cpu", "--nats", &cluster.nats.url(), "--data"];
    let output = raincast().args(args).arg(data.path()).output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(2) && said.contains("another Raincast server"), "{said}");

    // With NATS down, neither can know of the other.
    cluster.nats.kill();
    wait_for("word of it", || (cluster.server.get("/readyz").status == 503).then_some(()));
    assert!(cluster.server.get("/readyz").problem(503).starts_with("broker: "));
    let second = Server::with(&["--nats", &cluster.nats.url(), "--lease", "2"]);
    let jobs = [&cluster.server, &second].map(|server| submit(server, json!({"frames": 40})));
    cluster.nats.restart();
    let _worker = cluster.worker("a");
    assert_whole(&cluster.server, &jobs[0]);
    wait_for("it to stand by", || {
        second.get("/readyz").text().contains("another Raincast server").then_some(())
    });
    assert_eq!(cluster.server.get("/readyz").status, 200);
    cluster.server.kill();
    assert_whole(&second, &jobs[1]);
}
