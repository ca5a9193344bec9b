//! Starting, stopping, and what every route shares.

use std::process::Command;

use raincast_test_support::{Server, raincast};
use tempfile::TempDir;

#[test]
fn starts_with_a_link_and_reports_its_health() {
    let server = Server::start();
    assert!(server.banner.contains(&server.url("/play/street")));
    let health = server.get("/healthz").json();
    assert_eq!((&health["status"], &health["backend"]), (&"ok".into(), &"cpu".into()));
    assert!(server.get("/api/openapi.json").json()["paths"]["/healthz"]["get"].is_object());
}

#[test]
fn pages_are_embedded_and_revalidated() {
    let server = Server::start();
    let page = server.get("/play/street");
    assert_eq!((page.status, page.header("content-type")), (200, "text/html; charset=utf-8"));
    assert_eq!(
        server.request("GET", "/play/street", &[("if-none-match", page.header("etag"))], b"").status,
        304
    );
}

#[test]
fn every_error_is_a_problem() {
    let server = Server::start();
    assert!(server.get("/nowhere").problem(404).contains("/nowhere"));
    assert_eq!(server.send_json("POST", "/healthz", &1.into()).problem(405), "method not allowed");
}

#[test]
fn bad_flags_exit_2_and_name_the_cause() {
    let output = raincast().args(["--backend", "abacus"]).output().unwrap();
    assert!(output.status.code() == Some(2) && String::from_utf8_lossy(&output.stderr).contains("abacus"));
    assert_refused(raincast().args(["--listen", "8080"]), &["8080", "HOST:PORT"]);
}

/// Asserts that the program exits with status 2, after one line that contains each of `words`.
#[track_caller]
fn assert_refused(command: &mut Command, words: &[&str]) {
    let output = command.output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!((output.status.code(), message.lines().count()), (Some(2), 1), "{message}");
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

#[test]
fn a_busy_port_says_what_to_do() {
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap().to_string();
    assert_refused(raincast().args(["--listen", &address]), &[&address, "another program", "--listen"]);
}

#[test]
fn a_second_server_on_one_data_folder_says_what_to_do() {
    let server = Server::start();
    let args = ["--listen", "127.0.0.1:0", "--backend", "cpu", "--data"];
    assert_refused(raincast().args(args).arg(server.data()), &["another Raincast", "--data"]);
}

#[test]
fn the_lock_file_alone_keeps_a_server_out() {
    // That is the only lock on Windows, which cannot lock the folder itself.
    let data = tempfile::tempdir().unwrap();
    let lock = std::fs::File::create(data.path().join("raincast.lock")).unwrap();
    lock.lock().unwrap();
    let args = ["--listen", "127.0.0.1:0", "--backend", "cpu", "--data"];
    assert_refused(raincast().args(args).arg(data.path()), &["another Raincast", "--data"]);
}

#[test]
#[cfg(unix)]
fn an_unwritable_data_folder_says_what_to_do() {
    use std::fs::{self, Permissions};
    use std::os::unix::fs::{MetadataExt, PermissionsExt};
    use std::os::unix::process::CommandExt;

    const NOBODY: u32 = 65534;
    let folder = TempDir::new().unwrap();
    let allow =
        |name: &str, mode| fs::set_permissions(folder.path().join(name), Permissions::from_mode(mode));
    for name in ["closed", "open"] {
        fs::create_dir(folder.path().join(name)).unwrap();
    }
    fs::write(folder.path().join("open/raincast.db"), "").unwrap();
    for (name, mode) in [("", 0o755), ("closed", 0o555), ("open", 0o777), ("open/raincast.db", 0o444)] {
        allow(name, mode).unwrap();
    }
    // Root may write anywhere, and its build may be where no one else can run it. `cp` makes the copy, as a
    // file that this process had open for writing could not be run while another test forks.
    let is_root = folder.path().metadata().unwrap().uid() == 0;
    let program = folder.path().join("raincast");
    assert!(Command::new("cp").arg(raincast().get_program()).arg(&program).status().unwrap().success());
    allow("raincast", 0o755).unwrap();
    for data in ["closed", "closed/inside", "open"] {
        let mut command = Command::new(&program);
        command.env_clear().current_dir(folder.path());
        command.args(["--listen", "127.0.0.1:0", "--backend", "cpu", "--data", data]);
        if is_root {
            command.uid(NOBODY).gid(NOBODY);
        }
        assert_refused(&mut command, &[data, "permission denied", "--data"]);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_missing_gpu_says_what_to_do() {
    let folder = TempDir::new().unwrap();
    for line in ["serve --listen 127.0.0.1:0", "render street -o a.png", "bench street"] {
        let mut command = raincast();
        command.current_dir(folder.path()).args(line.split(' ')).args(["--backend", "gpu"]);
        command.envs(
            ["VK_DRIVER_FILES", "VK_ICD_FILENAMES"].map(|name| (name, folder.path().join("none.json"))),
        );
        assert_refused(&mut command, &["no GPU", "Vulkan driver", "--backend cpu"]);
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
#[cfg(unix)]
fn comes_back_after_a_kill_and_leaves_cleanly_on_sigterm() {
    let mut server = Server::start();
    server.restart();
    assert_eq!(server.get("/healthz").status, 200);
    server.signal("TERM");
    assert!(server.wait_for_exit().success());
}
