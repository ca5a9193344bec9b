//! The data folder.

use std::path::Path;

use raincast_test_support::{Server, raincast};

use super::{ROOM, renamed, upload};

#[test]
fn what_was_acknowledged_survives_a_kill() {
    let mut server = Server::start();
    let mut stored = Vec::new();
    for round in 0..3 {
        let path = upload(&server, "a.txt", ROOM);
        let map = renamed(&server, &path, &format!("round {round}"));
        let etag = server.send_json("PUT", &path, &map).header("etag").to_owned();
        server.restart();
        stored.push((path, map, etag));
        for (path, map, etag) in &stored {
            let reply = server.get(path);
            assert_eq!((&reply.json(), reply.header("etag")), (map, etag.as_str()));
        }
    }
}

fn contents(folder: &Path) -> Vec<(std::path::PathBuf, Option<Vec<u8>>)> {
    let mut paths: Vec<_> = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths.into_iter().map(|path| (path.clone(), std::fs::read(path).ok())).collect()
}

#[test]
fn a_folder_that_is_newer_or_damaged_is_refused_untouched() {
    let mut server = Server::start();
    upload(&server, "a.txt", ROOM);
    server.kill();
    let file = server.data().join("raincast.db");
    let refusal = || {
        let before = contents(&server.data());
        let output = raincast()
            .args(["--listen", "127.0.0.1:0", "--backend", "cpu", "--data"])
            .arg(server.data())
            .output()
            .unwrap();
        assert!(output.status.code() == Some(2) && contents(&server.data()) == before);
        String::from_utf8(output.stderr).unwrap()
    };
    rusqlite::Connection::open(&file).unwrap().pragma_update(None, "user_version", 9999).unwrap();
    assert!(refusal().contains("newer Raincast"));
    std::fs::write(&file, "not a database ".repeat(500)).unwrap();
    assert!(refusal().contains("not a database"));
}
