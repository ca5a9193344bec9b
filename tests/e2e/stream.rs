//! One player's stream.

use std::time::{Duration, Instant};

use openh264::decoder::Decoder;
use raincast_client::Client;
use raincast_protocol::{ClientMessage, Codec, Hello, Input, Place, View, close};
use raincast_test_support::Throttle;
use raincast_test_support::{Server, raincast, wait_for};
use raincast_world::movement::{Body, Command, Doors};
use raincast_world::{Map, World};
use serde_json::{Value, from_value};

use crate::viewer::*;

#[test]
fn input_moves_the_player_and_every_frame_decodes() {
    let (server, hello) = start(&[]);
    let mut client = join(&server, &hello);
    let mut decoder = Decoder::new().unwrap();
    let (first, picture) = client.frame().unwrap();
    decode(&mut decoder, &picture);
    assert_eq!((first.key, first.codec, first.width, first.height), (true, Codec::H264, 96, 54));
    assert_eq!((first.pose.x, first.pose.y, first.pose.z, first.pose.yaw), (2.5, 2.5, 0.5, 0.0));
    assert_eq!(client.room.title, "Hall");

    // Turns add up, and the wall at y = 4 stops a body of radius 0.2.
    for (sequence, yaw) in [(1, 60.0), (2, 30.0)] {
        client.send(&ClientMessage::Input(Input { sequence, yaw, ..Input::default() })).unwrap();
    }
    client.send(&ClientMessage::Input(Input { sequence: 3, forward: 127, ..Input::default() })).unwrap();
    let last = until(&mut client, |frame, picture| {
        decode(&mut decoder, picture);
        frame.pose.y > 3.799
    });
    assert_eq!((last.input, last.pose.yaw), (3, 90.0));
    assert!(last.pose.y < 3.801 && (last.pose.x - 2.5).abs() < 1e-3);
}

#[test]
fn a_client_without_h264_gets_jpeg_and_any_view_gets_a_legal_size() {
    let (server, hello) = start(&[]);
    let mut client = join(&server, &Hello { h264: false, ..hello });
    for (asked, given) in [((333, 77), (334, 78)), ((0, 1), (16, 16)), ((7680, 64), (3840, 32))] {
        client
            .send(&ClientMessage::View(View { width: asked.0, height: asked.1, fps: 0, fixed: true }))
            .unwrap();
        until(&mut client, |frame, picture| {
            let image = image::load_from_memory(picture).unwrap();
            assert_eq!(
                (frame.codec, image.width(), image.height()),
                (Codec::Jpeg, frame.width.into(), frame.height.into())
            );
            (frame.width, frame.height) == given
        });
    }
}

#[test]
fn a_dropped_player_stops_and_resumes_in_place() {
    let (server, hello) = start(&[]);
    let mut client = join(&server, &hello);
    press(&mut client, Input { sequence: 1, forward: 127, ..Input::default() });
    let before = until(&mut client, |frame, _| frame.pose.x > 3.0);
    let welcome = client.welcome.clone();
    drop(client);
    wait_for("the drop to be noticed", || (server.metric("players_away") == 1.0).then_some(()));

    let again = Hello { resume: welcome.resume, ..hello };
    let mut client = join(&server, &again);
    assert_eq!(
        (&client.welcome.room, client.welcome.player, client.welcome.resumed),
        (&welcome.room, 1, true)
    );
    let (first, picture) = client.frame().unwrap();
    decode(&mut Decoder::new().unwrap(), &picture);
    assert!(first.key && first.pose.x >= before.pose.x);
    let later = until(&mut client, |frame, _| frame.time > first.time + 0.5);
    assert!(later.pose.x - first.pose.x < 0.1, "still walking");

    // The server may not have noticed that the old connection is dead.
    let mut third = join(&server, &again);
    assert_eq!(closing(&mut client).0, close::REPLACED);
    assert!(third.frame().unwrap().0.key);
}

#[test]
fn a_place_is_given_up_after_the_grace_and_the_hello_restores_the_pose() {
    let (server, hello) = start(&["--resume-seconds", "0"]);
    let welcome = join(&server, &hello).welcome;
    wait_for("the room to end", || (server.metric("rooms") == 0.0).then_some(()));
    let place = Some(Place { x: 20.0, y: 2.0, yaw: 180.0 });
    let mut client =
        join(&server, &Hello { resume: welcome.resume, room: welcome.room.clone(), place, ..hello });
    assert_eq!((&client.welcome.room, client.welcome.resumed), (&welcome.room, false));
    let pose = client.frame().unwrap().0.pose;
    assert_eq!((pose.x, pose.y, pose.yaw), (20.0, 2.0, 180.0));
}

#[test]
fn a_hidden_viewer_costs_no_frames_and_comes_back_to_the_present() {
    let (server, hello) = start(&[]);
    let mut client = join(&server, &hello);
    client.frame().unwrap();
    client.send(&ClientMessage::Visible { visible: false }).unwrap();
    let mut last = 0.0;
    while let Some((frame, _)) = client.receive(Instant::now() + Duration::from_secs(1)).unwrap() {
        client.send(&ClientMessage::Ack { frame: frame.id }).unwrap();
        last = frame.time;
    }
    let frames = server.metric("frames_total");
    assert!(client.receive(Instant::now() + Duration::from_secs(1)).unwrap().is_none());
    assert_eq!(server.metric("frames_total"), frames);
    client.send(&ClientMessage::Visible { visible: true }).unwrap();
    assert!(client.frame().unwrap().0.time > last + 1.9);
}

#[test]
fn keys_are_let_go_when_the_client_falls_silent() {
    let (server, hello) = start(&[]);
    let mut client = join(&server, &hello);
    let pressed = press(&mut client, Input { sequence: 1, forward: 127, ..Input::default() });
    std::thread::sleep(Duration::from_secs(3));
    let later = until(&mut client, |frame, _| frame.time > pressed.time + 2.9);
    // Three seconds at 1.6 units a second would be 4.8.
    assert!((1.0..3.2).contains(&(later.pose.x - pressed.pose.x)), "{later:?}");
}

#[test]
fn a_recorded_walk_replays_to_the_same_spot() {
    let (server, hello) = start(&[]);
    let mut client = join(&server, &hello);
    client.send(&ClientMessage::Teleport(Place { x: 10.0, y: 2.0, yaw: 20.0 })).unwrap();
    client.send(&ClientMessage::Record { on: true }).unwrap();
    press(&mut client, Input { sequence: 1, forward: 127, turn: 20, pitch: 5.0, ..Input::default() });
    until(&mut client, |frame, _| frame.pose.x > 10.5);
    let stopped = press(&mut client, Input { sequence: 2, ..Input::default() });
    let end = until(&mut client, |frame, _| frame.time > stopped.time + 0.6).pose;
    client.send(&ClientMessage::Record { on: false }).unwrap();

    let walk = server.get(&format!("/api/rooms/{}/players/1/walk", client.welcome.room)).json();
    let world = World::new(Map::from_json(&hall().to_string()).unwrap()).unwrap();
    let mut body: Body = from_value(walk["body"].clone()).unwrap();
    let mut doors: Doors = from_value(walk["doors"].clone()).unwrap();
    assert_eq!(body.position.x, 10.0);
    for command in from_value::<Vec<Command>>(walk["commands"].clone()).unwrap() {
        body.step(&world, &mut doors, command);
    }
    assert_eq!((body.position.x, body.position.y, body.yaw, body.pitch), (end.x, end.y, end.yaw, end.pitch));
}

#[test]
fn a_slow_link_gets_less_and_a_mended_one_gets_it_all_back() {
    let server = Server::start();
    let link = Throttle::start(&server.address, 50.0, Duration::ZERO);
    let hello = Hello { h264: false, ..Hello::new("street", 320, 180) };
    let mut client = Client::connect(&link.url, None, hello).unwrap();
    client.frame().unwrap();
    link.set(0.3);
    until(&mut client, |frame, _| frame.target_kbit_s < 300 && frame.width < 320 && frame.target_fps < 60);
    link.set(50.0);
    until(&mut client, |frame, _| frame.target_kbit_s > 600 && frame.width == 320);
}

#[test]
fn probe_reports_the_stream_and_names_what_it_cannot_reach() {
    let (mut server, hello) = start(&[]);
    let url = server.url("");
    let probe = |url: &str, map: &str| {
        raincast()
            .args(["probe", url, "--map", map, "--size", "96x54", "--seconds", "2", "--json"])
            .output()
            .unwrap()
    };
    let report: Value = serde_json::from_slice(&probe(&url, &hello.map).stdout).unwrap();
    let number = |pointer| report.pointer(pointer).and_then(Value::as_f64).unwrap();
    assert!(number("/frames") > 0.0 && number("/fps") == number("/frames") / 2.0 && number("/fps") < 63.0);
    assert!(number("/mbit_s") > 0.0 && number("/mbit_s") * 2e6 / 8.0 < server.metric("sent_bytes_total"));
    assert!(
        0.0 < number("/input_to_frame_ms/p50")
            && number("/input_to_frame_ms/p50") <= number("/input_to_frame_ms/p95")
    );

    let unknown = probe(&url, "atlantis");
    server.kill();
    for (output, cause) in
        [(unknown, "atlantis"), (probe(&url, "street"), &server.address), (probe("ftp:x", "street"), "ftp:x")]
    {
        assert_eq!(output.status.code(), Some(2));
        assert!(String::from_utf8_lossy(&output.stderr).contains(cause));
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn keyframes_keep_different_numbers_when_the_size_changes() {
    let (server, hello) = start(&[]);
    let mut player = join(&server, &hello);
    let mut video = Vec::new();
    for width in [96, 128, 160] {
        player.send(&ClientMessage::View(View { width, ..hello.view })).unwrap();
        until(&mut player, |frame, picture| {
            video.extend_from_slice(picture);
            frame.width == width
        });
    }
    let ids = header_fields(&video, "idr_pic_id");
    assert!(ids.len() >= 3 && ids.windows(2).all(|pair| pair[0] != pair[1]), "{ids:?}");
}
