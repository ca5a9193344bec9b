//! What the visitors do. The server trusts loopback as a proxy, so each of them can have an address of their own.

use std::net::TcpStream;
use std::time::{Duration, Instant};

use raincast_client::probe::{self, Summary};
use raincast_client::protocol::{Hello, View};
use raincast_client::{Client, Error};
use raincast_test_support::{Reply, Server, rude};

const TOKEN: &str = "correct horse battery";
const BEARER: (&str, &str) = ("authorization", "Bearer correct horse battery");

pub fn start_server(args: &[&str]) -> Server {
    Server::with(&[&["--token", TOKEN, "--trusted-proxy", "127.0.0.1"], args].concat())
}

/// Sends a request with the token.
pub fn as_owner(server: &Server, method: &str, path: &str, body: &str) -> Reply {
    server.request(method, path, &[BEARER], body.as_bytes())
}

/// Joins `street` with a picture that the server may not shrink.
pub fn join(server: &Server, width: u16, height: u16) -> Result<Client, Error> {
    let view = View { width, height, fps: 60, fixed: true };
    Client::connect(&server.url(""), None, Hello { view, ..Hello::new("street", width, height) })
}

/// Turns on the spot, and measures the stream meanwhile.
pub fn play(client: &mut Client, seconds: u64) -> Summary {
    let duration = Duration::from_secs(seconds);
    Summary::of(&probe::turn(client, duration).unwrap(), duration)
}

/// Uploads a tiny map and deletes it again. Returns how long the upload took.
pub fn save(server: &Server) -> Duration {
    let began = Instant::now();
    let reply = as_owner(server, "POST", "/api/maps", "111\n101\n111");
    let time = began.elapsed();
    assert_eq!(reply.status, 201, "{}", reply.text());
    as_owner(server, "DELETE", &format!("/api/maps/{}", reply.json()["id"].as_str().unwrap()), "");
    time
}

/// Asks for a million drops 30 times, from ten addresses, and reads nothing.
pub fn unread_drops(server: &Server) -> Vec<TcpStream> {
    unread(server, "/api/maps/street/rain/drops.csv?count=1000000", 30)
}

/// Asks for 40 top-down views of the largest size, from ten addresses, and reads nothing.
pub fn unread_pictures(server: &Server) -> Vec<TcpStream> {
    unread(server, "/api/maps/street/top.png?size=3840x2160", 40)
}

fn unread(server: &Server, path: &str, count: usize) -> Vec<TcpStream> {
    let from = |n| format!("X-Forwarded-For: 192.0.2.{}\r\n", n % 10);
    (0..count).map(|n| rude::unread(server, path, &from(n))).collect()
}

/// Starts five large uploads, and sends 20 MiB of each.
pub fn slow_uploads(server: &Server) -> Vec<TcpStream> {
    let token = format!("{}: {}\r\n", BEARER.0, BEARER.1);
    (0..5).map(|_| rude::unfinished_upload(server, &token, 20 << 20)).collect()
}

/// Sends a wrong token, and returns whether the server looked at it.
pub fn guess(server: &Server) -> bool {
    let headers = [("authorization", "Bearer guess"), ("x-forwarded-for", "198.51.100.1")];
    server.request("POST", "/session", &headers, b"").status == 401
}
