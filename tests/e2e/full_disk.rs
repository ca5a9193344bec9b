//! A disk that really fills up: each test runs itself again with a small tmpfs as its temporary folder.
#![cfg(target_os = "linux")]

use std::fs::{self, File};
use std::io::{Cursor, Write};
use std::path::PathBuf;
use std::process::Command;

use raincast_test_support::{Server, raincast, wait_for};
use serde_json::{Value, json};

/// Returns true in the inner run, which has the small disk. In the outer run it starts the inner one, checks
/// that it passed, and returns false. The mount disappears with its namespace.
fn on_small_disk(test: &str) -> bool {
    if std::env::var_os("ON_SMALL_DISK").is_some() {
        return true;
    }
    let folder = tempfile::tempdir().unwrap();
    let script = r#"mount -t tmpfs -o size=24m,nr_inodes=500 none "$TMPDIR" && exec "$@""#;
    let output = Command::new("unshare")
        .args(["--map-root-user", "--mount", "sh", "-c", script, "sh"])
        .arg(std::env::current_exe().unwrap())
        .args(["--exact", "--ignored", &format!("full_disk::{test}")])
        .envs([("TMPDIR", folder.path()), ("ON_SMALL_DISK", folder.path())])
        .output()
        .unwrap();
    let said = String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
    assert!(said.contains(" 1 passed"), "{said}");
    false
}

/// Takes all but `left` bytes of the disk, until it is dropped.
fn fill(left: u64) -> File {
    let mut filler = tempfile::tempfile().unwrap();
    while filler.write_all(&[1; 4096]).is_ok() {}
    filler.set_len(filler.metadata().unwrap().len() - left).unwrap();
    filler
}

fn upload(server: &Server, map: &[u8]) -> String {
    format!("/api/{}", server.request("POST", "/api/maps", &[], map).header("location"))
}

fn film(frames: u32) -> Value {
    json!({"map": "street", "size": "160x90", "frames": frames, "format": "png"})
}

fn submit(server: &Server, frames: u32) -> String {
    format!("/api/{}", server.send_json("POST", "/api/jobs", &film(frames)).header("location"))
}

fn ended(server: &Server, job: &str) -> Value {
    wait_for("the job to end", || Some(server.get(job).json()).filter(|status| !status["finished"].is_null()))
}

/// A map of random cells, which takes over two megabytes even when it is compressed.
fn large_map() -> Vec<u8> {
    let mut random = rand_mt::Mt::new(1);
    let mut row = || -> Vec<u8> { (0..2048).map(|_| b'0' + (random.next_u32() % 10) as u8).collect() };
    (0..2048).map(|_| row()).collect::<Vec<_>>().join(&b'\n')
}

#[test]
#[ignore = "needs unshare, and leave to make a user namespace"]
fn writes_are_refused_with_507_and_nothing_is_lost() {
    if !on_small_disk("writes_are_refused_with_507_and_nothing_is_lost") {
        return;
    }
    let mut server = Server::start();
    let map = upload(&server, b"111\n101\n111");
    let job = submit(&server, 2);
    server.request("PUT", &map, &[], b"1111\n1001\n1111");
    ended(&server, &job);
    let routes = [&map, &format!("{map}/revisions"), &format!("{job}/result"), "/api/maps", "/api/jobs"];
    let stored = |server: &Server| routes.map(|route| server.get(route).body);
    wait_for("the parts to go", || (!server.data().join(&job[5..]).join("0.part").exists()).then_some(()));
    let before = stored(&server);

    let mut mask = Cursor::new(Vec::new());
    image::GrayImage::new(2, 2).write_to(&mut mask, image::ImageFormat::Png).unwrap();
    let writes = [
        ("POST", "/api/maps".to_owned(), b"11\n10".to_vec()),
        ("PUT", map.clone(), b"11\n10".to_vec()),
        ("PUT", format!("{map}/rain/mask"), mask.into_inner()),
        ("POST", format!("{map}/revisions/1/restore"), Vec::new()),
        ("POST", "/api/jobs".to_owned(), film(1).to_string().into()),
    ];
    let all_are_refused = |server: &Server| {
        for (method, route, body) in &writes {
            assert!(
                server.request(method, route, &[], body).problem(507).contains("disk is full"),
                "{route}"
            );
        }
        assert_eq!(server.get(&format!("{map}/thumbnail.jpg")).status, 200);
        assert!(stored(server) == before);
    };
    // The log is on the same disk, and now has no room in its last page either.
    File::options().write(true).open(server.data().with_file_name("log")).unwrap().set_len(8192).unwrap();
    let filler = fill(0);
    all_are_refused(&server);
    server.restart();
    all_are_refused(&server);
    drop(filler);

    // There is now space for bytes, but not for another file.
    let files: Vec<_> = std::iter::from_fn(|| tempfile::NamedTempFile::new().ok()).collect();
    all_are_refused(&server);
    drop(files);

    // The disk fills in the middle of the write.
    let filler = fill(1 << 20);
    server.request("POST", "/api/maps", &[], &large_map()).problem(507);
    assert!(stored(&server) == before && fs::read_dir(server.data().join("jobs")).unwrap().count() == 1);
    drop(filler);

    for (method, route, body) in &writes {
        assert!(server.request(method, route, &[], body).status < 300, "{route}");
    }
    server.kill();
    let db = rusqlite::Connection::open(server.data().join("raincast.db")).unwrap();
    assert_eq!(db.pragma_query_value(None, "integrity_check", |row| row.get(0)), Ok("ok".to_owned()));
}

#[test]
#[ignore = "needs unshare, and leave to make a user namespace"]
fn deleting_makes_room_and_a_job_that_ran_out_carries_on() {
    if !on_small_disk("deleting_makes_room_and_a_job_that_ran_out_carries_on") {
        return;
    }
    let server = Server::with(&["--workers", "1"]);
    let large = [upload(&server, &large_map()), upload(&server, &large_map())];
    let last = upload(&server, b"111\n101\n111");
    let _filler = fill(600 << 10);
    let job = submit(&server, 64);
    let status = ended(&server, &job);
    let error = status["error"].as_str().unwrap();
    assert!(error.contains("No space left") || error.contains("disk is full"), "{status}");

    let _rest = fill(0);
    large.iter().for_each(|map| assert_eq!(server.request("DELETE", map, &[], b"").status, 204));
    assert_eq!(server.get(&last).json()["grid"]["rows"][1], "1.1");
    server.request("POST", &format!("{job}/retry"), &[], b"");
    assert_eq!(ended(&server, &job)["state"], "done");

    let _rest = fill(0);
    assert_eq!(server.request("DELETE", &job, &[], b"").status, 204);
    assert_eq!(server.request("POST", "/api/maps", &[], b"11\n10").status, 201);
}

#[test]
#[ignore = "needs unshare, and leave to make a user namespace"]
fn a_command_says_why_and_leaves_the_earlier_file() {
    if !on_small_disk("a_command_says_why_and_leaves_the_earlier_file") {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let names = ["a.gba", "a.mp4", "a.png", "a.zip"];
    names.iter().for_each(|name| fs::write(folder.path().join(name), "earlier").unwrap());
    let run = |args: &str| raincast().args(args.split(' ')).current_dir(&folder).output().unwrap();
    let refusal = |args: &str| {
        let output = run(args);
        assert!(matches!(output.status.code(), Some(1 | 2)), "{output:?}");
        String::from_utf8(output.stderr).unwrap()
    };
    let filler = fill(8192);
    let render = "render street --backend cpu --size 320x180";
    for args in [
        "rom street -o a.gba".to_owned(),
        format!("{render} -o a.png"),
        format!("{render} --frames 9 -o a.mp4"),
        format!("{render} --frames 2 -o a.zip"),
    ] {
        assert!(refusal(&args).contains("No space left"), "{args}");
    }
    let mut left: Vec<PathBuf> = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    left.sort();
    assert_eq!(left, names.map(|name| folder.path().join(name)));
    assert!(left.iter().all(|file| fs::read(file).unwrap() == b"earlier"));

    let said = refusal("--listen 127.0.0.1:0 --backend cpu --data new");
    assert!(said.contains("new") && said.contains("disk is full"), "{said}");
    drop(filler);
    assert!(run(&format!("{render} -o a.png")).status.success());
    image::open(folder.path().join("a.png")).unwrap();
}
