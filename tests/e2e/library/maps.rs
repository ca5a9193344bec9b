//! Upload, list, read, replace, restore, export and delete; and drafts.

use raincast_test_support::Server;
use serde_json::{Value, json};

use super::{ROOM, post, renamed, upload};

#[test]
fn a_map_is_uploaded_read_and_deleted() {
    let server = Server::start();
    let reply = post(&server, "filename=My%20room.txt", ROOM);
    let entry = reply.json();
    assert_eq!(reply.status, 201);
    let facts = ["name", "revision", "format", "width", "height", "wall_cells"].map(|key| &entry[key]);
    assert_eq!(json!(facts), json!(["My room", 1, "grid", 6, 5, 19]));
    let path = format!("/api/{}", reply.header("location"));
    let read = server.get(&path);
    assert_eq!(
        (read.header("etag"), &read.json()["grid"]["rows"][2]),
        (reply.header("etag"), &json!("1..2.1"))
    );
    assert_eq!(server.request("GET", &path, &[("if-none-match", read.header("etag"))], b"").status, 304);
    assert_eq!(server.get(&format!("{path}/summary")).json(), entry);

    assert_eq!(server.request("DELETE", &path, &[], b"").status, 204);
    for rest in ["", "/revisions", "/revisions/1", "/frame.png", "/top.png", "/export.zip"] {
        server.get(&format!("{path}{rest}")).problem(404);
    }
}

#[test]
fn a_bad_map_is_refused_with_its_place_and_not_stored() {
    let server = Server::start();
    let total = || server.get("/api/maps").json()["total"].clone();
    let before = total();
    let reply = post(&server, "filename=a.cub", "NO a.xpm\nF 1,2,3\nC 1,2,3\n111\n1N0\n111");
    assert!(reply.problem(422).contains("open"));
    assert_eq!((&reply.json()["line"], &reply.json()["at"]), (&json!(5), &json!([2.5, 1.5])));
    assert!(post(&server, "", "").problem(422).contains("empty"));
    assert!(post(&server, "walls=blue", ROOM).problem(422).contains("light"));
    assert_eq!(total(), before);
}

#[test]
fn a_form_brings_a_map_with_its_textures() {
    let server = Server::start();
    let part = |name: &str, content: &str| {
        format!(
            "--cut\r\nContent-Disposition: form-data; name=\"f\"; filename=\"{name}\"\r\n\r\n{content}\r\n"
        )
    };
    let send = |parts: String| {
        let kind = ("content-type", "multipart/form-data; boundary=cut");
        server.request("POST", "/api/maps", &[kind], (parts + "--cut--\r\n").as_bytes())
    };
    assert_eq!(send(part("alone.txt", ROOM)).json()["name"], "alone");
    let xpm = part("n.xpm", "/* XPM */\n{\"1 1 1 1\", \"a c #ff0000\", \"a\"}");
    let entry = send(xpm + &part("hall.cub", "NO ./textures/n.xpm\nF 1,2,3\nC 1,2,3\n111\n1N1\n111")).json();
    let map = server.get(&format!("/api/maps/{}", entry["id"].as_str().unwrap())).json();
    assert!(
        map["name"] == "hall"
            && map["textures"]["north"]["image"].as_str().unwrap().starts_with("data:image/png")
    );
    send(String::new()).problem(400);
}

#[test]
fn replacing_adds_a_revision_and_an_old_one_can_come_back() {
    let server = Server::start();
    let path = upload(&server, "first.txt", ROOM);
    let first = server.get(&path);
    assert_eq!(server.request("PUT", &path, &[], &first.body).json()["revision"], 1, "nothing changed");
    assert_eq!(server.send_json("PUT", &path, &renamed(&server, &path, "second")).json()["revision"], 2);

    let mut bad = first.json();
    bad["fog"]["density"] = json!(-1);
    assert_eq!(server.send_json("PUT", &path, &bad).json()["field"], "fog.density");
    assert_eq!(server.get(&format!("{path}/revisions/1")).body, first.body);
    assert_eq!(server.get(&format!("{path}?revision=2")).json()["name"], "second");
    server.get(&format!("{path}?revision=3")).problem(404);

    assert_eq!(
        server.request("POST", &format!("{path}/revisions/1/restore"), &[], b"").json()["revision"],
        3
    );
    assert_eq!(server.get(&path).body, first.body);
    let history = server.get(&format!("{path}/revisions")).json();
    let names: Vec<_> = history["revisions"].as_array().unwrap().iter().map(|entry| &entry["name"]).collect();
    assert_eq!(names, ["first", "second", "first"]);
}

#[test]
fn of_editors_who_read_the_same_revision_one_saves() {
    let server = Server::start();
    let path = upload(&server, "a.txt", ROOM);
    let etag = server.get(&path).header("etag").to_owned();
    let bodies: Vec<String> =
        (0..6).map(|n| renamed(&server, &path, &format!("editor {n}")).to_string()).collect();
    let save = |body: &String| server.request("PUT", &path, &[("if-match", &etag)], body.as_bytes()).status;
    let statuses: Vec<u16> = std::thread::scope(|scope| {
        let editors: Vec<_> = bodies.iter().map(|body| scope.spawn(|| save(body))).collect();
        editors.into_iter().map(|editor| editor.join().unwrap()).collect()
    });
    assert_eq!(statuses.iter().filter(|&&status| status == 412).count(), 5, "{statuses:?}");
    let winner = statuses.iter().position(|&status| status == 200).unwrap();
    assert_eq!(server.get(&path).json()["name"], format!("editor {winner}"));
    assert!(server.request("DELETE", &path, &[("if-match", &etag)], b"").problem(412).contains("revision 2"));
}

#[test]
fn builtins_are_read_but_never_changed() {
    let server = Server::start();
    let street = server.get("/api/maps/street");
    assert!(server.request("PUT", "/api/maps/street", &[], &street.body).problem(409).contains("copy"));
    server.request("DELETE", "/api/maps/street", &[], b"").problem(409);
    assert_eq!(server.get(&upload(&server, "street.json", &street.body)).body, street.body);
}

#[test]
fn pages_hold_every_map_once_though_others_arrive() {
    let server = Server::start();
    let ids = |page: &Value| -> Vec<Value> {
        page["maps"].as_array().unwrap().iter().map(|m| m["id"].clone()).collect()
    };
    for name in ["a", "b", "%C3%89t%C3%A9%20100%25", "d", "e"] {
        upload(&server, name, ROOM);
    }
    let all = server.get("/api/maps").json();
    assert_eq!((&all["maps"][0]["id"], &all["total"]), (&json!("street"), &json!(ids(&all).len())));
    let mut seen = Vec::new();
    let mut query = String::new();
    loop {
        let page = server.get(&format!("/api/maps?limit=1{query}")).json();
        seen.extend(ids(&page));
        if page["maps"][0]["kind"] == "stored" {
            upload(&server, "late", ROOM);
        }
        let Some(next) = page["next"].as_str() else { break };
        query = format!("&cursor={next}");
    }
    assert_eq!(seen, ids(&all));
    for (search, total) in [("%C3%A9T", 1), ("%25", 1), ("'%20OR%201=1--", 0)] {
        assert_eq!(server.get(&format!("/api/maps?q={search}")).json()["total"], total);
    }
    server.get("/api/maps?cursor=x").problem(422);
}

#[test]
fn an_export_has_a_sound_name_and_comes_back_unchanged() {
    let server = Server::start();
    let path = upload(&server, "a.txt", ROOM);
    for (name, disposition) in [
        ("<script>alert(1)</script>", "filename=\"script-alert-1-script.zip\""),
        ("../\"Été\"\r\nX: y", "filename=\"ete-x-y.zip\"; filename*=UTF-8''%C3%89t%C3%A9-X-y.zip"),
        ("...", "filename=\"map.zip\""),
    ] {
        server.send_json("PUT", &path, &renamed(&server, &path, name));
        let export = server.get(&format!("{path}/export.zip"));
        assert_eq!(export.header("content-disposition"), format!("attachment; {disposition}"));
        let again = server.get(&upload(&server, "x.zip", &export.body));
        assert!(again.body == server.get(&path).body && again.json()["name"] == name);
    }
}

#[test]
fn a_draft_serves_as_a_map_without_entering_the_library() {
    let server = Server::start();
    let mut map = server.get(&upload(&server, "a.txt", ROOM)).json();
    let listed = server.get("/api/maps").body;
    let id = format!("draft_{}", "x".repeat(24));
    let draft = format!("/api/drafts/{id}");
    let keeping = format!("/api/drafts/{id}?keep=grid");
    let as_map = format!("/api/maps/{id}");
    server.send_json("PUT", "/api/drafts/draft_short", &map).problem(422);
    server.send_json("PUT", &keeping, &map).problem(409);
    assert_eq!(server.send_json("PUT", &draft, &map).json()["kind"], "draft");

    let grid = map.as_object_mut().unwrap().remove("grid").unwrap();
    map["name"] = json!("changed");
    assert_eq!(server.send_json("PUT", &keeping, &map).json()["revision"], 2);
    map["lights"] = json!([{ "kind": "point", "position": [2, 3, 1], "intensity": -1 }]);
    assert_eq!(server.send_json("PUT", &keeping, &map).json()["at"], json!([2.0, 3.0]));
    let held = server.get(&as_map).json();
    assert_eq!((&held["name"], &held["grid"]), (&json!("changed"), &grid));
    assert_eq!(server.get(&format!("{as_map}/top.png?size=8x8")).status, 200);
    assert_eq!(server.get("/api/maps").body, listed);
    server.request("DELETE", &draft, &[], b"");
    server.get(&as_map).problem(404);
}
