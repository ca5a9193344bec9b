//! Clients that misbehave, a server that is full, and one that stops.

use std::time::{Duration, Instant};

use raincast_protocol::{ClientMessage, Hello, Input, Weather, close};
use raincast_test_support::{Server, wait_for};
use tungstenite::Message;

use crate::viewer::*;

#[test]
fn a_bad_message_closes_that_connection_alone_with_a_reason() {
    let (server, hello) = start(&[]);
    let mut bystander = join(&server, &hello);
    let hello = beside(&bystander, &hello);
    let message = |message: ClientMessage| Message::binary(message.encode());
    let greeting = |hello: Hello| message(ClientMessage::Hello(hello));
    let after_hello = |bad: Message| vec![greeting(hello.clone()), bad];
    let cases = [
        (vec![Message::binary(vec![0xff; 9])], close::MALFORMED, "malformed"),
        (vec![Message::binary(vec![])], close::MALFORMED, "ends before"),
        (vec![Message::text("hello")], close::MALFORMED, "binary"),
        (vec![message(ClientMessage::Keyframe)], close::MALFORMED, "hello"),
        (vec![greeting(Hello { version: 99, ..hello.clone() })], close::VERSION, "version 99"),
        (vec![greeting(Hello::new(&"é".repeat(500), 64, 64))], close::NOT_FOUND, "map"),
        (vec![greeting(Hello { room: "a b".into(), ..hello.clone() })], close::MALFORMED, "room's name"),
        (after_hello(greeting(hello.clone())), close::MALFORMED, "first"),
        (after_hello(Message::binary(vec![1; 4097])), close::TOO_BIG, "4096"),
        (after_hello(Message::binary(vec![1; 60_000])), close::TOO_BIG, "4096"),
        (
            after_hello(message(ClientMessage::Input(Input { yaw: f32::NAN, ..Input::default() }))),
            close::MALFORMED,
            "finite",
        ),
        (
            after_hello(message(ClientMessage::Weather(Weather { rate: -1.0, ..Weather::default() }))),
            close::MALFORMED,
            "rate",
        ),
        (
            [vec![greeting(hello.clone())], vec![message(ClientMessage::Keyframe); 9000]].concat(),
            close::TOO_FAST,
            "a second",
        ),
    ];
    for (messages, code, cause) in cases {
        let mut socket = raincast_client::open(&server.url(""), None).unwrap();
        messages.into_iter().for_each(|message| socket.write(message).unwrap());
        socket.flush().unwrap();
        let frame = loop {
            if let Message::Close(frame) = socket.read().unwrap() {
                break frame.unwrap();
            }
        };
        assert!(u16::from(frame.code) == code && frame.reason.contains(cause), "{frame} for {cause}");
        bystander.frame().unwrap();
    }
    press(&mut bystander, Input { sequence: 1, ..Input::default() });
    assert_eq!(server.metric("violations_total"), 12.0);
}

#[test]
fn a_client_that_stops_reading_is_sent_a_few_frames_and_costs_no_more() {
    let server = Server::start();
    let mut client = join(&server, &Hello::new("street", 320, 180));
    wait_for("the window to fill", || (server.metric("frames_total") >= 3.0).then_some(()));
    let memory = || if cfg!(target_os = "linux") { server.metric("resident_memory_bytes") } else { 0.0 };
    let before = memory();
    for sequence in 0..200 {
        client.send(&ClientMessage::Input(Input { sequence, yaw: 1.0, ..Input::default() })).unwrap();
        client.send(&ClientMessage::Ack { frame: 1000 + sequence }).unwrap();
        std::thread::sleep(Duration::from_millis(10));
    }
    assert_eq!(server.metric("frames_total"), 3.0);
    assert!(memory() < before + 4e6);
    until(&mut client, |frame, _| frame.input == 199);
}

#[test]
fn keyframe_requests_are_answered_at_most_four_times_a_second() {
    let (server, hello) = start(&[]);
    let began = Instant::now();
    let mut client = join(&server, &hello);
    for _ in 0..5 {
        loop {
            client.send(&ClientMessage::Keyframe).unwrap();
            if client.frame().unwrap().0.key {
                break;
            }
        }
    }
    assert!(began.elapsed() >= Duration::from_secs(1));
}

#[test]
fn past_capacity_a_newcomer_is_asked_to_wait() {
    let (server, hello) = start(&["--max-players", "1", "--max-spectators", "1"]);
    let first = join(&server, &hello);
    let _spectator = join(&server, &watching(&first, &hello));
    for (hello, who) in [(hello.clone(), "players"), (watching(&first, &hello), "spectators")] {
        let (code, reason) = closed(try_join(&server, &hello));
        assert!(code == close::FULL && reason.contains(who) && reason.contains("please"), "{reason}");
    }
    // A slot that is being held for a disconnected player is given to a newcomer.
    drop(first);
    wait_for("a place", || try_join(&server, &hello).ok()).frame().unwrap();
}

#[test]
#[cfg(unix)]
fn sigterm_tells_every_viewer_and_exits_cleanly() {
    let (mut server, hello) = start(&[]);
    let mut player = join(&server, &hello);
    let mut spectator = join(&server, &watching(&player, &hello));
    let _deaf = join(&server, &hello);
    server.signal("TERM");
    assert_eq!([closing(&mut player).0, closing(&mut spectator).0], [close::RESTARTING; 2]);
    assert!(server.wait_for_exit().success());
    assert!(!server.log().contains("gave up"));
}

#[test]
fn metrics_are_in_prometheus_form() {
    let (server, hello) = start(&[]);
    let mut client = join(&server, &hello);
    wait_for("an acknowledgement", || {
        client.frame().ok().filter(|_| server.metric("round_trip_seconds_count") > 0.0)
    });
    let text = server.get("/metrics").text();
    for line in text.lines().filter(|line| !line.starts_with('#')) {
        let (name, value) = line.split_once(' ').unwrap();
        let family = ["_bucket", "_sum", "_count"]
            .iter()
            .fold(name.split('{').next().unwrap(), |n, end| n.trim_end_matches(end));
        assert!(value.parse::<f64>().is_ok() && text.contains(&format!("# TYPE {family} ")), "{line}");
    }
    assert!(server.metric("render_seconds_bucket{le=\"+Inf\"}") > 0.0);
    assert_eq!(
        [server.metric("rooms"), server.metric("players"), server.metric("spectators")],
        [1.0, 1.0, 0.0]
    );
}
