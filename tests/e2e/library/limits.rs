//! A file over any limit is refused with the name of the limit, and without allocating what it asks for.

use raincast_test_support::{Server, oversized};

use super::{ROOM, post, upload};

#[test]
#[cfg(target_os = "linux")]
fn every_limit_is_refused_by_name_under_a_memory_cap() {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes, words) in oversized::files() {
        let file = folder.path().join(name);
        std::fs::write(&file, bytes).unwrap();
        let output = oversized::check_under_cap(&file);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(2) && message.contains(words), "{name}: {message}");
    }
}

#[test]
fn the_server_refuses_what_is_too_large_and_carries_on() {
    let server = Server::start();
    let large = vec![b'1'; (64 << 20) + 1];
    assert!(post(&server, "", &large).problem(413).contains("64 MiB"));
    // Without a Content-Length, the server has to count the bytes as they arrive.
    let chunked = server.request("POST", "/api/maps", &[("transfer-encoding", "chunked")], &large);
    assert!(chunked.problem(413).contains("64 MiB"));
    assert!(post(&server, "", "10\n".repeat(2049)).problem(422).contains("2048x2048"));
    upload(&server, "tall.txt", "10\n".repeat(2048));
    upload(&server, "wide.txt", ["1".repeat(2048), "0".repeat(2048)].join("\n"));
    upload(&server, "padded.txt", format!("{ROOM}{}", "\n".repeat(3 << 20)));
}
