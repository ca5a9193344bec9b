//! Finished work is never lost or mixed up: not by an old database, a used folder, a signal or a closed log.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use raincast_test_support::{Process, Server, program, raincast, wait_for};
use serde_json::json;

use super::{long_job, post, result, submit, under_way};

/// Runs the backup command of docs/deploy.md in the folder above the server's data.
fn back_up(server: &Server) -> Vec<u8> {
    let manual = fs::read_to_string(crate::fixtures::root().join("docs/deploy.md")).unwrap();
    let command =
        manual.lines().find(|line| line.starts_with("sqlite3 ")).unwrap().replace("raincast-data", "data");
    let folder = server.data().with_file_name("");
    let output = Command::new("sh").args(["-c", &command]).current_dir(&folder).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let backup = fs::read(folder.join("backup.db")).unwrap();
    fs::remove_file(folder.join("backup.db")).unwrap();
    backup
}

#[test]
#[ignore = "needs sqlite3"]
fn a_database_that_is_old_empty_or_missing_costs_no_film() {
    let mut server = Server::with(&["--workers", "1"]);
    let known = long_job(&server, 4);
    under_way(&server, &known, 30);
    let backup = back_up(&server);
    let unknown = submit(&server, json!({}));
    let films =
        [&known, &unknown].map(|job| (server.data().join(&job[5..]).join("result"), result(&server, job)));
    let database = server.data().join("raincast.db");
    for replacement in [None, Some(&[][..]), Some(&backup)] {
        server.kill();
        fs::remove_file(&database).unwrap();
        replacement.inspect(|bytes| fs::write(&database, bytes).unwrap());
        server.restart();
        assert!(films.iter().all(|(file, film)| fs::read(file).unwrap() == *film));
    }
    assert!(
        server
            .log()
            .contains(&format!("does not know the job in {}", server.data().join(&unknown[5..]).display()))
    );
    // The backup has this job half done, but its result is there.
    assert!(server.get(&format!("{known}/result")).body == films[0].1);
}

#[test]
#[ignore = "needs sqlite3"]
fn the_documented_backup_works_while_a_job_writes() {
    let server = Server::start();
    let job = submit(&server, json!({"size": "8x8", "frames": 20_000, "chunk": 1}));
    under_way(&server, &job, 0);
    let copy = server.data().with_file_name("copy.db");
    for _ in 0..10 {
        fs::write(&copy, back_up(&server)).unwrap();
        let db = rusqlite::Connection::open(&copy).unwrap();
        assert_eq!(db.pragma_query_value(None, "integrity_check", |row| row.get(0)), Ok("ok".to_owned()));
    }
    under_way(&server, &job, 0);
}

#[test]
fn a_deletion_that_a_crash_cut_short_is_finished() {
    let mut server = Server::start();
    let job = submit(&server, json!({}));
    result(&server, &job);
    server.kill();
    let db = rusqlite::Connection::open(server.data().join("raincast.db")).unwrap();
    db.execute_batch("INSERT INTO deleted_jobs SELECT id FROM jobs; DELETE FROM jobs").unwrap();
    server.restart();
    assert!(!server.data().join(&job[5..]).exists());
}

#[test]
fn ranges_are_served_as_rfc_9110_says() {
    let server = Server::start();
    let job = submit(&server, json!({"format": "mp4"}));
    let whole = result(&server, &job);
    let end = whole.len();
    let ask = |range: &str| server.request("GET", &format!("{job}/result"), &[("range", range)], b"");
    for (range, part) in [
        ("bytes=-99999999", 0..end),
        ("bytes=-999999999999999999999999", 0..end),
        (&format!("bytes=-{end}"), 0..end),
        ("bytes=-10", end - 10..end),
        ("bytes=5-99999999", 5..end),
        ("bytes=0-0", 0..1),
        (&format!("bytes={}-", end - 1), end - 1..end),
    ] {
        let reply = ask(range);
        let expected = format!("bytes {}-{}/{end}", part.start, part.end - 1);
        assert_eq!((reply.status, reply.header("content-range")), (206, &*expected), "{range}");
        assert!(reply.body == whole[part], "{range}");
    }
    for ignored in ["bytes=0-1,5-6", "frames=1-2", "bytes=9-3", "bytes=x-"] {
        assert!(ask(ignored).status == 200 && ask(ignored).body == whole, "{ignored}");
    }
    for beyond in ["bytes=-0", &format!("bytes={end}-")] {
        ask(beyond).problem(416);
    }
}

#[test]
fn an_urgent_job_goes_first_in_the_server_too() {
    let server = Server::with(&["--workers", "1"]);
    let film = submit(&server, json!({"frames": 100_000, "chunk": 20}));
    under_way(&server, &film, 0);
    let [later, preview] = [0, 5].map(|priority| submit(&server, json!({"priority": priority})));
    result(&server, &preview);
    assert_eq!(
        (&server.get(&later).json()["state"], &server.get(&preview).json()["priority"]),
        (&json!("queued"), &json!(5))
    );
    post(&server, &film, "cancel");
    result(&server, &later);
}

fn render(output: &Path, more: &[&str]) -> Command {
    let mut command = raincast();
    command.args(["render", "courtyard", "--backend", "cpu", "--size", "32x18", "-o"]).arg(output).args(more);
    command
}

/// The paths of all that is under a folder, relative to it.
fn tree(folder: &Path) -> Vec<String> {
    let mut names = Vec::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        match entry.path().is_dir() {
            true => names.extend(
                [format!("{name}/")]
                    .into_iter()
                    .chain(tree(&entry.path()).iter().map(|inner| format!("{name}/{inner}"))),
            ),
            false => names.push(name),
        }
    }
    names.sort();
    names
}

#[test]
fn a_data_set_replaces_the_one_in_its_folder_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    assert!(render(folder, &["--frames", "5", "--layers", "clean,depth"]).status().unwrap().success());
    fs::write(folder.join("frames/notes.txt"), "mine").unwrap();
    assert!(render(folder, &["--frames", "2"]).status().unwrap().success());
    let expected = ["frames/", "frames/000000.png", "frames/000001.png", "frames/notes.txt", "manifest.json"];
    assert_eq!(tree(folder), expected);

    // Without Raincast's manifest, these could be anyone's pictures.
    for manifest in [Some(r#"{"name": "an app"}"#), None] {
        fs::remove_file(folder.join("manifest.json")).unwrap();
        manifest.inspect(|text| fs::write(folder.join("manifest.json"), text).unwrap());
        let before = tree(folder);
        let output = render(folder, &["--frames", "3"]).output().unwrap();
        assert!(
            output.status.code() == Some(2)
                && String::from_utf8_lossy(&output.stderr).contains("not from a data set")
        );
        assert_eq!(tree(folder), before);
    }
}

#[test]
#[cfg(unix)]
fn a_signal_leaves_nothing_behind_and_nohup_is_obeyed() {
    let folder = tempfile::tempdir().unwrap();
    let start = |mut command: Command| {
        let process = Process(command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
        wait_for("the scratch folder", || (!tree(folder.path()).is_empty()).then_some(()));
        process
    };
    for signal in ["HUP", "INT", "TERM"] {
        let mut process = start(render(&folder.path().join("film.mp4"), &["--frames", "200000"]));
        process.signal(signal);
        assert_eq!(
            (process.0.wait().unwrap().code(), tree(folder.path())),
            (Some(1), Vec::new()),
            "{signal}"
        );
    }
    let mut nohup = Command::new("nohup");
    nohup.arg(program()).args(render(&folder.path().join("film.mp4"), &["--frames", "200"]).get_args());
    let mut process = start(nohup);
    process.signal("HUP");
    assert!(process.0.wait().unwrap().success());
}

#[test]
fn a_closed_standard_error_changes_no_exit_code() {
    let folder = tempfile::tempdir().unwrap();
    for (name, more, code) in
        [("a.png", &[][..], 0), ("a.mp4", &["--frames", "2"], 0), ("a.png", &["--fov", "0"], 2)]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        assert_eq!(
            render(&folder.path().join(name), more).stderr(writer).status().unwrap().code(),
            Some(code),
            "{name}"
        );
    }
}
