//! The token, and the Host and Origin checks.

use std::io::{BufRead, BufReader};
use std::net::TcpStream;
use std::process::Stdio;

use raincast_test_support::{Server, raincast};
use tungstenite::{ClientRequestBuilder, HandshakeError};

use super::ROOM;

const BEARER: (&str, &str) = ("authorization", "Bearer open sesame");

fn write(server: &Server, headers: &[(&str, &str)]) -> u16 {
    server.request("POST", "/api/maps", headers, ROOM.as_bytes()).status
}

fn read(server: &Server, headers: &[(&str, &str)]) -> u16 {
    server.request("GET", "/api/maps/street/summary", headers, b"").status
}

/// The status of a websocket's handshake.
fn play(server: &Server, headers: &[(&str, &str)]) -> u16 {
    let request = ClientRequestBuilder::new(format!("ws://{}/ws", server.address).parse().unwrap());
    let request = headers.iter().fold(request, |request, (name, value)| request.with_header(*name, *value));
    match tungstenite::client(request, TcpStream::connect(&server.address).unwrap()) {
        Ok(_) => 101,
        Err(HandshakeError::Failure(tungstenite::Error::Http(response))) => response.status().as_u16(),
        Err(error) => panic!("{error}"),
    }
}

#[test]
fn a_token_guards_every_write_in_the_spec_and_no_read() {
    let server = Server::with(&["--token", "open sesame"]);
    let spec = server.get("/api/openapi.json").json();
    let mut writes = 0;
    for (path, methods) in spec["paths"].as_object().unwrap() {
        for method in methods.as_object().unwrap().keys().filter(|method| *method != "get") {
            let reply = server.request(&method.to_uppercase(), &path.replace(['{', '}'], ""), &[], b"");
            assert!(reply.problem(401).contains("token") && reply.header("www-authenticate") == "Bearer");
            writes += 1;
        }
    }
    assert!(writes >= 8);
    for wrong in ["Bearer open", "Bearer open sesame!", "Basic open sesame", "Bearer "] {
        assert_eq!(write(&server, &[("authorization", wrong)]), 401);
    }
    assert_eq!([write(&server, &[BEARER]), read(&server, &[]), play(&server, &[])], [201, 200, 101]);
    assert!(!server.log().contains("sesame") && !server.banner.contains("sesame"));
}

#[test]
fn a_private_server_wants_it_for_reading_and_playing() {
    let server = Server::with(&["--token", "open sesame", "--private"]);
    assert_eq!([read(&server, &[]), play(&server, &[]), server.get("/metrics").status], [401; 3]);
    assert_eq!(
        [read(&server, &[BEARER]), play(&server, &[BEARER]), server.get("/healthz").status],
        [200, 101, 200]
    );
    let session = server.request("POST", "/session", &[BEARER], b"");
    let (cookie, attributes) = session.header("set-cookie").split_once(';').unwrap();
    assert!(attributes.contains("HttpOnly") && !cookie.contains("sesame"));
    let cookie = [("cookie", cookie)];
    assert_eq!([read(&server, &cookie), play(&server, &cookie), write(&server, &cookie)], [200, 101, 401]);
    assert_eq!(read(&server, &[("cookie", &format!("{}0", cookie[0].1))]), 401);
}

#[test]
fn beyond_loopback_a_token_is_made_and_shown_once() {
    let mut server = Server::start();
    server.kill();
    // Listens on every interface, and is only ever spoken to on loopback.
    let start = |check: &dyn Fn(&str, &Server)| {
        let mut command = raincast();
        command.args([
            "--listen",
            &server.address.replace("127.0.0.1", "0.0.0.0"),
            "--backend",
            "cpu",
            "--data",
        ]);
        let mut child =
            command.arg(server.data()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
        let banner: Vec<String> = lines.by_ref().take_while(|line| !line.contains("http://")).collect();
        let checked =
            std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| check(&banner.join("\n"), &server)));
        child.kill().and_then(|()| child.wait()).unwrap();
        checked.map(|()| banner).unwrap()
    };
    let first = start(&|_, server| {
        assert_eq!([write(server, &[]), read(server, &[("host", "maps.test")])], [401, 200])
    });
    let token = first.iter().find_map(|line| line.split_once("Token: ")).unwrap().1;
    start(&|banner, server| {
        assert!(!banner.contains(token));
        assert_eq!(write(server, &[("authorization", &format!("Bearer {token}"))]), 201);
    });
}

#[test]
fn a_foreign_page_cannot_drive_a_local_server() {
    let server = Server::start();
    for origin in ["https://foreign.test", "null", "http://127.0.0.1:1", "http://localhost.foreign.test"] {
        let headers = [("origin", origin)];
        assert_eq!(
            [write(&server, &headers), read(&server, &headers), play(&server, &headers)],
            [403; 3],
            "{origin}"
        );
    }
    let rebound =
        [("host", "foreign.test"), ("origin", "http://foreign.test"), ("sec-fetch-site", "same-origin")];
    assert_eq!([write(&server, &rebound), read(&server, &rebound[..1])], [403; 2]);
    let from_afar = |kind| read(&server, &[("sec-fetch-site", "cross-site"), ("sec-fetch-dest", kind)]);
    assert_eq!([from_afar("image"), from_afar("document")], [403, 200]);

    let own = server.url("");
    assert_eq!([write(&server, &[("origin", &own)]), play(&server, &[("origin", &own)])], [201, 101]);
    assert_eq!(["localhost:8080", "[::1]:8080"].map(|host| read(&server, &[("host", host)])), [200; 2]);
}

#[test]
fn an_allowed_origin_may_call_and_may_be_a_proxy() {
    let server = Server::with(&["--allow-origin", "https://Friend.test:443/,http://other.test:3000"]);
    let friend = ("origin", "https://friend.test");
    let preflight =
        server.request("OPTIONS", "/api/maps", &[friend, ("access-control-request-method", "POST")], b"");
    assert_eq!((preflight.status, preflight.header("access-control-allow-origin")), (204, friend.1));
    assert!(preflight.header("access-control-allow-headers").contains("authorization"));
    assert_eq!(
        [write(&server, &[friend]), play(&server, &[friend]), read(&server, &[("host", "friend.test")])],
        [201, 101, 200]
    );
    assert_eq!(
        ["http://friend.test", "http://other.test"].map(|origin| write(&server, &[("origin", origin)])),
        [403; 2]
    );
}
