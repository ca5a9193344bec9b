//! The map library: its routes, its store, its limits and who may use it.

mod access;
mod corpus;
mod limits;
mod maps;
mod pictures;
mod spec;
mod store;

use raincast_test_support::{Reply, Server};
use serde_json::Value;

const ROOM: &str = "111111\n100001\n100201\n100001\n111111\n";

fn post(server: &Server, query: &str, body: impl AsRef<[u8]>) -> Reply {
    server.request("POST", &format!("/api/maps?{query}"), &[], body.as_ref())
}

/// Stores a map and gives its path.
#[track_caller]
fn upload(server: &Server, filename: &str, body: impl AsRef<[u8]>) -> String {
    let reply = post(server, &format!("filename={filename}"), body);
    assert_eq!(reply.status, 201, "{}", reply.text());
    format!("/api/maps/{}", reply.json()["id"].as_str().unwrap())
}

fn renamed(server: &Server, path: &str, name: &str) -> Value {
    let mut map = server.get(path).json();
    map["name"] = name.into();
    map
}
