//! A room's host, its invites, and signing in and out.

use std::net::TcpStream;

use raincast_client::Client;
use raincast_protocol::{ClientMessage, Hello, Input, Role, ServerMessage, Weather, Welcome, close};
use raincast_test_support::{PATIENCE, Reply, Server, wait_for};
use serde_json::{Value, json};
use tungstenite::{ClientRequestBuilder, Message, WebSocket};

use crate::viewer::*;

const TOKEN: &str = "correct horse battery";
const BEARER: (&str, &str) = ("authorization", "Bearer correct horse battery");

fn porch() -> Hello {
    Hello { room: "porch".into(), ..Hello::new("courtyard", 32, 18) }
}

fn as_owner(server: &Server, hello: Hello) -> Client {
    Client::connect(&server.url(""), Some(TOKEN), hello).unwrap()
}

fn ask(server: &Server, header: (&str, &str), method: &str, rest: &str, body: Value) -> Reply {
    let body = if body.is_null() { String::new() } else { body.to_string() };
    server.request(method, &format!("/api/rooms/{rest}"), &[header], body.as_bytes())
}

fn secret(player: &Client) -> (&str, &str) {
    ("raincast-player", &player.welcome.resume)
}

/// Asks for this rain, waits until the server has dealt with that, and returns the room's rain.
fn set_rain(server: &Server, player: &mut Client, rate: u32) -> Value {
    player.send(&ClientMessage::Weather(Weather { rate: rate as f32, ..Weather::default() })).unwrap();
    press(player, Input { sequence: rate, ..Input::default() });
    server.get("/api/rooms/porch/weather").json()["rate"].take()
}

#[test]
fn with_a_token_the_weather_belongs_to_its_holder_and_the_host() {
    let server = Server::with(&["--token", TOKEN]);
    let [mut host, mut guest] = [(); 2].map(|()| join(&server, &porch()));
    let mut owner = as_owner(&server, porch());
    assert_eq!(set_rain(&server, &mut host, 1), 1.0);
    assert_eq!(set_rain(&server, &mut guest, 500), 1.0);
    assert_eq!(set_rain(&server, &mut guest, 9000), 1.0, "even a bad value is only ignored");
    assert_eq!(set_rain(&server, &mut owner, 2), 2.0);
    ask(&server, secret(&guest), "PUT", "porch/weather", json!({"rate": 3})).problem(403);
    assert_eq!(ask(&server, secret(&host), "PUT", "porch/weather", json!({"rate": 3})).status, 200);

    let allow = json!({"guests_change_weather": true});
    ask(&server, secret(&guest), "PATCH", "porch", allow.clone()).problem(403);
    let elsewhere = join(&server, &Hello { room: "other".into(), ..porch() });
    ask(&server, secret(&elsewhere), "PATCH", "porch", allow.clone()).problem(401);
    assert_eq!(ask(&server, secret(&host), "PATCH", "porch", allow).json()["guests_change_weather"], true);
    assert_eq!(set_rain(&server, &mut guest, 4), 4.0);
}

#[test]
fn the_host_locks_the_room_removes_players_and_is_succeeded() {
    let server = Server::with(&["--token", TOKEN]);
    let [host, second, mut third] = [(); 3].map(|()| join(&server, &porch()));
    ask(&server, secret(&second), "DELETE", "porch/players/3", Value::Null).problem(403);
    assert_eq!(ask(&server, secret(&host), "PATCH", "porch", json!({"locked": true})).json()["locked"], true);
    assert_eq!(ask(&server, secret(&host), "DELETE", "porch/players/3", Value::Null).status, 204);
    assert_eq!(closing(&mut third), (close::FORBIDDEN, "the host has removed you from the room".into()));
    for hello in [porch(), watching(&host, &porch()), Hello { resume: third.welcome.resume, ..porch() }] {
        assert_eq!(
            closed(try_join(&server, &hello)),
            (close::FORBIDDEN, "the host has locked this room".into())
        );
    }
    let second = join(&server, &Hello { resume: second.welcome.resume, ..porch() });
    let _owner = as_owner(&server, porch());

    host.leave();
    wait_for("a new host", || (server.get("/api/rooms/porch").json()["host"] == 2).then_some(()));
    assert_eq!(ask(&server, secret(&second), "PATCH", "porch", json!({"locked": false})).status, 200);
    join(&server, &porch());
}

/// A websocket that is opened as a browser would, with a query and a cookie.
struct Guest(WebSocket<TcpStream>);

impl Guest {
    fn enter(
        server: &Server,
        query: &str,
        cookie: &str,
        hello: Hello,
    ) -> Result<(Self, Welcome), (u16, String)> {
        let url = format!("ws://{}/ws?{query}", server.address);
        let request = ClientRequestBuilder::new(url.parse().unwrap()).with_header("cookie", cookie);
        let stream = TcpStream::connect(&server.address).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        let mut guest = Self(tungstenite::client(request, stream).unwrap().0);
        guest.0.send(Message::binary(ClientMessage::Hello(hello).encode())).unwrap();
        match guest.next()? {
            ServerMessage::Welcome(welcome) => Ok((guest, welcome)),
            other => panic!("{other:?}"),
        }
    }

    fn next(&mut self) -> Result<ServerMessage, (u16, String)> {
        loop {
            match self.0.read().unwrap() {
                Message::Binary(bytes) => return Ok(ServerMessage::decode(&bytes).unwrap().0),
                Message::Close(Some(frame)) => return Err((frame.code.into(), frame.reason.to_string())),
                _ => {}
            }
        }
    }

    fn close_code(mut self) -> u16 {
        wait_for("the close", || self.next().err()).0
    }
}

/// Returns the invite, and the query that carries it.
fn invite(server: &Server, options: Value) -> (Value, String) {
    let invite = ask(server, BEARER, "POST", "porch/invites", options).json();
    let query = format!("invite={}", invite["secret"].as_str().unwrap());
    (invite, query)
}

#[test]
fn an_invite_admits_to_its_room_and_to_nothing_else() {
    let server = Server::with(&["--token", TOKEN, "--private"]);
    let _host = as_owner(&server, porch());
    let other = as_owner(&server, Hello { room: "other".into(), ..porch() });
    let (made, play) = invite(&server, json!({}));
    let (_, watch) = invite(&server, json!({"role": "watch"}));
    let spectator = Hello { role: Role::Watch { player: 0 }, ..porch() };

    let page = server.request(
        "GET",
        &format!("/{}", made["link"].as_str().unwrap()),
        &[("accept", "text/html")],
        b"",
    );
    assert!(page.status == 200 && page.text().contains("id=\"picture\""));
    let (_guest, welcome) = Guest::enter(&server, &play, "", porch()).unwrap();
    Guest::enter(&server, &watch, "", spectator.clone()).unwrap();
    for (query, hello) in [
        (&*watch, porch()),
        (&watch, Hello { room: "other".into(), ..spectator }),
        (&play, Hello { room: "other".into(), ..porch() }),
        (&play, Hello { room: String::new(), ..porch() }),
        (&play, Hello { role: Role::Private, ..porch() }),
        (&play, Hello { resume: other.welcome.resume.clone(), ..porch() }),
        ("invite=wrong", porch()),
        ("invite=", Hello { room: String::new(), ..porch() }),
    ] {
        assert_eq!(
            Guest::enter(&server, query, "", hello.clone()).err().unwrap().0,
            close::FORBIDDEN,
            "{hello:?}"
        );
    }

    let player = ("raincast-player", &*welcome.resume);
    assert_eq!(server.get(&format!("/api/rooms/porch?{play}")).json()["you"]["may_host"], false);
    for path in
        ["/api/rooms", "/api/rooms/other", "/api/maps", "/api/maps/courtyard", "/api/jobs", "/metrics", "/"]
    {
        server.request("GET", &format!("{path}?{play}"), &[player], b"").problem(401);
    }
    for (method, rest) in
        [("GET", "porch/invites"), ("POST", "porch/invites"), ("PATCH", "porch"), ("PUT", "porch/weather")]
    {
        let body = if method == "GET" { Value::Null } else { json!({}) };
        ask(&server, player, method, &format!("{rest}?{play}"), body).problem(403);
    }
    let as_cookie = format!("raincast_x={}", made["secret"].as_str().unwrap());
    server.request("GET", "/api/maps", &[("cookie", &as_cookie)], b"").problem(401);
}

#[test]
fn an_invite_outlives_a_restart_but_not_its_time_or_its_withdrawal() {
    let mut server = Server::with(&["--token", TOKEN, "--private"]);
    let _host = as_owner(&server, porch());
    let (lasting, query) = invite(&server, json!({}));
    let (_, brief) = invite(&server, json!({"expires_in": 1}));
    ask(&server, BEARER, "POST", "porch/invites", json!({"expires_in": 0})).problem(422);
    wait_for("it to expire", || {
        Guest::enter(&server, &brief, "", porch()).err().filter(|(_, why)| why.contains("expired"))
    });

    server.restart();
    let (guest, welcome) =
        Guest::enter(&server, &query, "", Hello { map: "street".into(), ..porch() }).unwrap();
    assert_eq!(welcome.map, "courtyard");
    assert!(ask(&server, BEARER, "GET", "porch", Value::Null).json()["host"].is_null());
    let listed = ask(&server, BEARER, "GET", "porch/invites", Value::Null).json();
    assert_eq!(
        listed,
        json!({"invites": [{"id": lasting["id"], "role": "play", "expires": lasting["expires"]}]})
    );

    let route = format!("porch/invites/{}", lasting["id"].as_str().unwrap());
    assert_eq!(ask(&server, BEARER, "DELETE", &route, Value::Null).status, 204);
    assert_eq!(guest.close_code(), close::FORBIDDEN);
    server.restart();
    assert!(Guest::enter(&server, &query, "", porch()).is_err());
}

#[test]
fn signing_out_ends_that_session_and_no_other() {
    let mut server = Server::with(&["--token", TOKEN, "--private"]);
    let [mine, theirs] = [(); 2].map(|()| {
        let reply = server.request("POST", "/session", &[BEARER], b"");
        reply.header("set-cookie").split(';').next().unwrap().to_owned()
    });
    server.restart();
    let (stream, _) = Guest::enter(&server, "", &mine, porch()).unwrap();
    let reply = server.request("DELETE", "/session", &[("cookie", &mine)], b"");
    assert!(reply.status == 204 && reply.header("set-cookie").contains("Max-Age=0"));
    assert_eq!(stream.close_code(), close::FORBIDDEN);
    assert_eq!(
        [mine, theirs].map(|cookie| server.request("GET", "/api/maps", &[("cookie", &cookie)], b"").status),
        [401, 200]
    );
}
