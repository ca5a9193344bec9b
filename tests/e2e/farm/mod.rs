//! The render farm, inside the server and over NATS.

mod films;
mod jobs;
mod nats;
mod nats_faults;
mod safety;

use std::collections::BTreeMap;
use std::io::{Cursor, Read};

use raincast_test_support::{Reply, Server, raincast, wait_for};
use serde_json::{Value, json};

/// A ZIP's files by name.
type Files = BTreeMap<String, Vec<u8>>;

/// A small job of `street` as PNGs, with `more` options.
fn options(more: Value) -> Value {
    let mut options = json!({"map": "street", "size": "64x36", "frames": 12, "format": "png"});
    options.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    options
}

/// Submits a job and returns its route.
#[track_caller]
fn submit(server: &Server, more: Value) -> String {
    let reply = server.send_json("POST", "/api/jobs", &options(more));
    assert_eq!(reply.status, 202, "{}", reply.text());
    format!("/api/jobs/{}", reply.json()["id"].as_str().unwrap())
}

/// Submits a job that is long enough that there is time to kill something in the middle of a chunk.
#[track_caller]
fn long_job(server: &Server, chunks: u32) -> String {
    submit(server, json!({"size": "320x180", "frames": chunks * 30, "chunk": 30}))
}

fn post(server: &Server, job: &str, action: &str) -> Reply {
    server.request("POST", &format!("{job}/{action}"), &[], b"")
}

#[track_caller]
fn ended(server: &Server, job: &str) -> Value {
    wait_for("the job to end", || Some(server.get(job).json()).filter(|status| !status["finished"].is_null()))
}

/// Waits until a job has rendered more than `frames`, and checks that it has not ended.
#[track_caller]
fn under_way(server: &Server, job: &str, frames: u64) -> Value {
    let is_past =
        |status: &Value| status["frames_done"].as_u64().unwrap() > frames || !status["finished"].is_null();
    let status = wait_for("frames", || Some(server.get(job).json()).filter(is_past));
    assert_eq!(status["state"], "running", "{status}");
    status
}

#[track_caller]
fn result(server: &Server, job: &str) -> Vec<u8> {
    let status = ended(server, job);
    assert_eq!((&status["state"], &status["frames_done"]), (&json!("done"), &status["frames"]), "{status}");
    server.get(&format!("{job}/result")).body
}

fn unzip(bytes: &[u8]) -> Files {
    let mut zip = zip::ZipArchive::new(Cursor::new(bytes)).unwrap();
    let read = |index| {
        let mut file = zip.by_index(index).unwrap();
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).unwrap();
        (String::from_utf8_lossy(file.name_raw()).into_owned(), bytes)
    };
    (0..zip::ZipArchive::new(Cursor::new(bytes)).unwrap().len()).map(read).collect()
}

fn poses(files: &Files) -> Vec<Value> {
    serde_json::from_slice::<Value>(&files["manifest.json"]).unwrap()["frames"].as_array().unwrap().clone()
}

fn pixels(png: &[u8]) -> Vec<u8> {
    image::load_from_memory(png).unwrap().into_rgb8().into_raw()
}

/// Checks that a job holds each frame once, the same as `raincast render` draws it undisturbed.
#[track_caller]
fn assert_whole(server: &Server, job: &str) {
    let files = unzip(&result(server, job));
    let status = server.get(job).json();
    let frames = status["frames"].as_u64().unwrap();
    let size = status["settings"]["size"].as_str().unwrap();
    let numbers: Vec<_> = poses(&files).iter().map(|pose| pose["frame"].as_u64().unwrap()).collect();
    assert_eq!((numbers, files.len() as u64), ((0..frames).collect(), frames + 1));
    let folder = tempfile::tempdir().unwrap();
    let args =
        ["render", "street", "--backend", "cpu", "--size", size, "--frames", &frames.to_string(), "-o"];
    assert!(raincast().args(args).arg(folder.path()).output().unwrap().status.success());
    for (name, bytes) in files.iter().filter(|(name, _)| name.ends_with(".png")) {
        assert!(*bytes == std::fs::read(folder.path().join(name)).unwrap(), "{name} differs");
    }
}
