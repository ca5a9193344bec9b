//! `raincast rom` and the ROM route. The rom crate's tests play the cartridges.

use raincast_test_support::{Server, raincast};
use serde_json::{Value, json};

fn corridor(name: &str, length: usize) -> Value {
    json!({
        "version": 1, "name": name, "spawn": {"x": 0.5, "y": 0.5},
        "grid": {"legend": {".": {}, "#": {"wall": {"texture": "brick"}}}, "rows": [".".repeat(length - 1) + "#"]},
    })
}

fn store(server: &Server, map: &Value) -> String {
    let stored = server.send_json("POST", "/api/maps?filename=map.json", map).json();
    format!("/api/maps/{}", stored["id"].as_str().unwrap())
}

#[test]
fn the_route_and_the_command_give_the_same_rom_and_say_what_was_simplified() {
    let server = Server::start();
    let folder = tempfile::tempdir().unwrap();
    let map = corridor("Long \"hall\"\r\n", 9);
    let source = folder.path().join("m.json");
    let output = folder.path().join("m.gba");
    std::fs::write(&source, map.to_string()).unwrap();
    let run = raincast().arg("rom").arg(&source).arg("-o").arg(&output).output().unwrap();
    assert!(run.status.success(), "{run:?}");

    let reply = server.get(&format!("{}/rom.gba", store(&server, &map)));
    assert!(reply.body == std::fs::read(output).unwrap());
    assert_eq!(&reply.body[0xA0..0xAC], b"LONG HALL\0\0\0");
    assert_eq!(reply.header("content-type"), "application/x-gba-rom");
    assert_eq!(reply.header("content-disposition"), "attachment; filename=\"long-hall.gba\"");
    let note = reply.header("raincast-simplified").trim_matches('"');
    assert!(note.contains("texels a unit"), "{note}");
    assert!(String::from_utf8_lossy(&run.stderr).contains(&format!("simplified: {note}")));
}

#[test]
fn the_etag_holds_for_a_revision_across_restarts_and_changes_with_the_rom() {
    let mut server = Server::start();
    let map = store(&server, &corridor("Hall", 9));
    let path = format!("{map}/rom.gba");
    let etag = server.get(&path).header("etag").to_owned();
    let status =
        |server: &Server, path: &str| server.request("GET", path, &[("if-none-match", &etag)], &[]).status;
    assert_eq!(status(&server, &path), 304);
    server.restart();
    assert_eq!(status(&server, &path), 304);
    assert_eq!(status(&server, &format!("{path}?safe_timing=true")), 200);

    assert_eq!(server.send_json("PUT", &map, &corridor("Hall", 10)).status, 200);
    assert_eq!(status(&server, &path), 200);
    assert_eq!(status(&server, &format!("{path}?revision=1")), 304);
    server.get("/api/maps/nowhere/rom.gba").problem(404);
}

#[test]
fn a_map_that_cannot_fit_is_refused_with_the_limit_and_the_excess() {
    let server = Server::start();
    let folder = tempfile::tempdir().unwrap();
    let map = corridor("Too long", 600);
    let words = "the map's width is 600 units, which is 88 over a cartridge's limit of 512";
    let reply = server.get(&format!("{}/rom.gba", store(&server, &map)));
    assert_eq!(reply.problem(422), words);
    assert_eq!([&reply.json()["amount"], &reply.json()["limit"]], [600, 512]);

    let source = folder.path().join("m.json");
    let output = folder.path().join("m.gba");
    std::fs::write(&source, map.to_string()).unwrap();
    let run = raincast().arg("rom").arg(&source).arg("-o").arg(&output).output().unwrap();
    assert_eq!(run.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&run.stderr).contains(words) && !output.exists());

    let run = raincast().arg("rom").arg(&source).arg("-o").arg(&source).output().unwrap();
    assert_eq!(run.status.code(), Some(2));
    assert_eq!(std::fs::read_to_string(source).unwrap(), map.to_string());
}
