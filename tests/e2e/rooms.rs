//! Several people in one world.

use std::collections::HashMap;

use openh264::decoder::Decoder;
use raincast_protocol::{ClientMessage, Codec, Hello, Input, Place, Role, Weather, close};
use raincast_test_support::wait_for;
use serde_json::json;

use crate::viewer::*;

#[test]
fn rooms_are_listed_and_end_when_empty() {
    let (server, hello) = start(&[]);
    let first = join(&server, &hello);
    let second = join(&server, &Hello { map: "ignored".into(), ..beside(&first, &hello) });
    assert_eq!((second.welcome.player, &second.welcome.map), (2, &hello.map));
    let mut spectator = join(&server, &watching(&first, &hello));

    let rooms = &server.get("/api/rooms").json()["rooms"];
    assert_eq!(rooms.as_array().unwrap().len(), 1);
    assert_eq!((&rooms[0]["id"], &rooms[0]["spectators"]), (&json!(first.welcome.room), &json!(1)));
    assert_ne!(rooms[0]["players"][0]["color"], rooms[0]["players"][1]["color"]);

    let path = format!("/api/rooms/{}", first.welcome.room);
    first.leave();
    until(&mut spectator, |frame, _| frame.player == 2);
    second.leave();
    assert_eq!(closing(&mut spectator), (close::NORMAL, "everyone has left this room".into()));
    wait_for("the room to end", || (server.get(&path).status == 404).then_some(()));
}

#[test]
fn players_see_each_other_as_figures() {
    let (server, hello) = start(&[]);
    let mut first = join(&server, &hello);
    let mut decoder = Decoder::new().unwrap();
    let mut sees = |grey: bool| {
        until(&mut first, |_, picture| {
            let red = decode(&mut decoder, picture);
            if grey { red < 12 } else { red > 25 }
        });
        first.welcome.room.clone()
    };
    let room = sees(true);
    // The second coat is red.
    let second = join(&server, &Hello { room, place: Some(Place { x: 5.5, y: 2.5, yaw: 0.0 }), ..hello });
    sees(false);
    second.leave();
    sees(true);
}

#[test]
fn spectators_get_the_players_own_bytes_and_cannot_steer() {
    let (server, hello) = start(&[]);
    let mut player = join(&server, &hello);
    let mut spectator = join(&server, &watching(&player, &hello));
    spectator.send(&ClientMessage::Input(Input { sequence: 9, yaw: 90.0, ..Input::default() })).unwrap();
    let mut jpeg_only = join(&server, &Hello { h264: false, ..watching(&player, &hello) });

    let mut played = HashMap::new();
    let mut shared = 0;
    while shared < 10 {
        let (frame, picture) = player.frame().unwrap();
        played.insert(frame.id, picture);
        let (frame, picture) = spectator.frame().unwrap();
        while played.keys().all(|&id| id < frame.id) {
            let (frame, picture) = player.frame().unwrap();
            played.insert(frame.id, picture);
        }
        assert_eq!((frame.pose.yaw, frame.input), (0.0, 0));
        if let Some(own) = played.get(&frame.id).filter(|_| frame.codec == Codec::H264) {
            assert_eq!(*own, picture);
            shared += 1;
        }
    }
    assert_eq!(image::load_from_memory(&jpeg_only.frame().unwrap().1).unwrap().width(), 96);
}

#[test]
fn a_stalled_viewer_holds_nobody_up_and_rejoins_cleanly() {
    let (server, hello) = start(&[]);
    let mut player = join(&server, &hello);
    let mut spectator = join(&server, &watching(&player, &hello));

    // The two take turns to read while the other stalls. All the video that each is sent must still decode.
    let mut decoders = [Decoder::new().unwrap(), Decoder::new().unwrap()];
    let mut time = 0.0;
    let mut stills = 0;
    for turn in 0..4 {
        let client = if turn % 2 == 0 { &mut player } else { &mut spectator };
        let frame = until(client, |frame, picture| {
            match frame.codec {
                Codec::H264 => _ = decode(&mut decoders[turn % 2], picture),
                Codec::Jpeg => stills += 1,
            }
            frame.codec == Codec::H264 && frame.time > time + 1.2
        });
        time = frame.time;
    }
    assert!(stills > 0);
}

#[test]
fn weather_eases_for_everyone_by_rest_or_from_a_player() {
    let (server, hello) = start(&[]);
    let mut first = join(&server, &hello);
    let mut second = join(&server, &beside(&first, &hello));
    let mut elsewhere = join(&server, &hello);
    let room = format!("/api/rooms/{}", first.welcome.room);
    let path = format!("{room}/weather");

    let set = server.send_json("PATCH", &path, &json!({ "rate": 80, "wind": [3, -4] })).json();
    assert_eq!(set, json!({ "rate": 80.0, "wind": [3.0, -4.0], "gusts": 0.0, "lightning": 0.0 }));
    let rate_now = || server.get(&room).json()["weather_now"]["rate"].as_f64().unwrap();
    assert!(rate_now() < 80.0);
    wait_for("the rain to set in", || (rate_now() > 40.0).then_some(()));
    wait_for("word of it", || second.frame().ok().filter(|_| second.room.weather.rate == 80.0));

    let storm = Weather { rate: 5.0, wind: [0.0, 1.0], gusts: 0.5, lightning: 6.0 };
    second.send(&ClientMessage::Weather(storm)).unwrap();
    wait_for("word of it", || first.frame().ok().filter(|_| first.room.weather == storm));
    press(&mut elsewhere, Input { sequence: 1, ..Input::default() });
    assert_eq!(elsewhere.room.weather.rate, 0.0);

    for (body, cause) in
        [(json!({ "rate": 9000 }), "rate"), (json!({ "snow": 1 }), "snow"), (json!({ "gusts": 1e99 }), "")]
    {
        assert!(server.send_json("PUT", &path, &body).problem(422).contains(cause));
    }
    assert_eq!(server.get(&path).json()["rate"], 5.0);
    server.send_json("PUT", "/api/rooms/none/weather", &json!({})).problem(404);
}

#[test]
fn a_new_revision_reaches_the_room_and_moves_players_out_of_new_walls() {
    let (server, hello) = start(&[]);
    let mut clear =
        join(&server, &Hello { place: Some(Place { x: 20.0, y: 2.0, yaw: 45.0 }), ..hello.clone() });
    let mut walled = join(&server, &beside(&clear, &hello));
    let mut map = hall();
    map["name"] = "Rebuilt".into();
    map["spawn"]["x"] = 30.into();
    map["grid"]["rows"][2] = "#.#....................................#".into();
    let path = format!("/api/maps/{}", hello.map);
    let etag = server.get(&path).header("etag").to_owned();
    assert_eq!(server.request("PUT", &path, &[("if-match", &etag)], map.to_string().as_bytes()).status, 200);

    until(&mut walled, |frame, _| (frame.pose.x.floor(), frame.pose.y.floor()) != (2.0, 2.0));
    let pose = press(&mut clear, Input { sequence: 1, ..Input::default() }).pose;
    assert_eq!((pose.x, pose.y, pose.yaw), (20.0, 2.0, 45.0));
    assert_eq!((clear.room.title.as_str(), clear.room.revision), ("Rebuilt", 1));
}

#[test]
fn a_private_room_is_unlisted_and_closed_and_a_draft_is_always_in_one() {
    let (server, hello) = start(&[]);
    let draft = format!("draft_{}", "x".repeat(24));
    let put = |map| assert_eq!(server.send_json("PUT", &format!("/api/drafts/{draft}"), &map).status, 200);
    put(hall());
    let private = join(&server, &Hello { role: Role::Private, ..hello.clone() });
    let mut editor = join(&server, &Hello { map: draft.clone(), ..hello.clone() });
    assert_eq!(server.get("/api/rooms").json(), json!({ "rooms": [] }));
    for owner in [&private, &editor] {
        for intruder in [beside(owner, &hello), watching(owner, &hello)] {
            assert_eq!(closed(try_join(&server, &intruder)).0, close::NOT_FOUND);
        }
    }
    let mut map = hall();
    map["name"] = "Unsaved".into();
    put(map);
    wait_for("the edit", || editor.frame().ok().filter(|_| editor.room.title == "Unsaved"));
}

#[test]
fn an_edit_made_while_the_room_opens_is_not_missed() {
    let (server, hello) = start(&[]);
    let draft = format!("draft_{}", "y".repeat(24));
    let put = |map| assert_eq!(server.send_json("PUT", &format!("/api/drafts/{draft}"), &map).status, 200);
    // The street's scene takes far longer to prepare than the hall takes to arrive.
    put(server.get("/api/maps/street").json());
    let mut editor = std::thread::scope(|scope| {
        let editor = scope.spawn(|| join(&server, &Hello { map: draft.clone(), ..hello }));
        wait_for("the connection", || (server.metric("connections_total") == 1.0).then_some(()));
        put(hall());
        editor.join().unwrap()
    });
    wait_for("the edit", || editor.frame().ok().filter(|_| editor.room.title == "Hall"));
}
