//! The features that a client can ask of the stream, and what other clients get meanwhile.

use std::net::TcpStream;
use std::time::Instant;

use openh264::decoder::Decoder;
use raincast_client::Client;
use raincast_protocol::{
    Bottleneck, ClientExtension, ClientMessage, Codec, DecodeError, DoorAction, Features, Frame, Hello,
    Hints, Input, Place, Priority, Role, ServerExtension, ServerMessage, Welcome, button, close, rain,
};
use raincast_test_support::{PATIENCE, Server};
use serde_json::json;
use tungstenite::{Message, WebSocket};

use crate::viewer::{decode, header_fields, join, start, until};

const ALL: &str = "rain-layer,high-profile,extras";

/// A client with features. It acknowledges every frame, and keeps the latest of each other message.
struct Modern {
    socket: WebSocket<TcpStream>,
    welcome: Option<Welcome>,
    accepted: Vec<String>,
    names: Vec<(u32, String)>,
    hints: Hints,
    rain: rain::Decoder,
}

struct Seen {
    frame: Frame,
    streaks: Option<Vec<rain::Line>>,
    bytes: usize,
    picture: Vec<u8>,
}

impl Modern {
    fn join(server: &Server, features: &str, hello: &Hello) -> Self {
        let stream = TcpStream::connect(&server.address).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        let (socket, _) =
            tungstenite::client(format!("ws://{}/ws?features={features}", server.address), stream).unwrap();
        let mut client = Self {
            socket,
            welcome: None,
            accepted: Vec::new(),
            names: Vec::new(),
            hints: Hints::default(),
            rain: rain::Decoder::default(),
        };
        client.send(ClientMessage::Hello(hello.clone()).encode());
        client
    }

    fn send(&mut self, bytes: Vec<u8>) {
        self.socket.send(Message::binary(bytes)).unwrap();
    }

    fn room(&self) -> String {
        self.welcome.as_ref().unwrap().room.clone()
    }

    fn next(&mut self) -> Seen {
        loop {
            let Message::Binary(bytes) = self.socket.read().unwrap() else { continue };
            let (frame, streaks, picture) =
                match (ServerMessage::decode(&bytes), ServerExtension::decode(&bytes)) {
                    (Ok((ServerMessage::Frame(frame), picture)), _) => (frame, None, picture),
                    (_, Ok((ServerExtension::LayeredFrame { frame, rain }, picture))) => {
                        (frame, Some(self.rain.decode(&rain, frame.height).unwrap()), picture)
                    }
                    (message, extension) => {
                        match (message, extension) {
                            (Ok((ServerMessage::Welcome(welcome), _)), _) => self.welcome = Some(welcome),
                            (_, Ok((ServerExtension::Accepted(names), _))) => self.accepted = names,
                            (_, Ok((ServerExtension::Names(names), _))) => self.names = names,
                            (_, Ok((ServerExtension::Hints(hints), _))) => self.hints = hints,
                            (message, _) => assert!(message.is_ok()),
                        }
                        continue;
                    }
                };
            self.send(ClientMessage::Ack { frame: frame.id }.encode());
            return Seen { frame, streaks, bytes: bytes.len(), picture: picture.to_vec() };
        }
    }

    #[track_caller]
    fn until(&mut self, mut check: impl FnMut(&Self, &Seen) -> bool) -> Seen {
        let start = Instant::now();
        loop {
            let seen = self.next();
            if check(self, &seen) {
                return seen;
            }
            assert!(start.elapsed() < PATIENCE, "gave up at {:?}", seen.frame);
        }
    }
}

/// A keyframe's profile, which is the byte after the header of its sequence parameter set.
fn profile(picture: &[u8]) -> u8 {
    picture[5]
}

/// A server whose bitrate is too low for rain in a picture of 320x180.
fn narrow() -> (Server, Hello) {
    (Server::with(&["--max-bitrate", "500"]), Hello::new("street", 320, 180))
}

#[test]
#[ignore = "needs ffmpeg"]
fn on_a_narrow_link_rain_is_a_layer_within_the_bitrate() {
    let (server, hello) = narrow();
    let mut player = Modern::join(&server, &format!("holograms,{ALL}"), &hello);
    let frames: Vec<_> = (0..60).map(|_| player.next()).collect();
    assert_eq!(player.accepted.join(","), ALL);
    let mut share_of_target = 0.0;
    for Seen { frame, streaks, bytes, .. } in &frames[20..] {
        assert!(streaks.as_ref().unwrap().len() > 10, "{frame:?}");
        let bits = 8 * bytes;
        share_of_target +=
            bits as f64 * f64::from(frame.target_fps) / (1e3 * f64::from(frame.target_kbit_s)) / 40.0;
    }
    assert!(share_of_target < 1.1, "{share_of_target}");
    let video: Vec<_> = frames.iter().flat_map(|seen| seen.picture.clone()).collect();
    assert!(
        header_fields(&video, "profile_idc").iter().all(|&profile| profile == 100) && profile(&video) == 100
    );

    player.send(ClientExtension::RainLayer(false).encode());
    player.until(|_, seen| seen.streaks.is_none());
    player.send(ClientExtension::RainLayer(true).encode());
    player.until(|_, seen| seen.streaks.is_some());
    assert!(server.metric("layered_frames_total") >= 60.0);
}

#[test]
fn the_rust_client_has_streaks_only_if_it_asks_for_the_layer() {
    let (server, hello) = narrow();
    for features in [Features::parse(ALL), Features::default()] {
        let mut client = Client::connect_with(&server.url(""), None, hello.clone(), features).unwrap();
        for _ in 0..10 {
            client.frame().unwrap();
            assert_eq!(!client.streaks().is_empty(), features.rain_layer);
        }
    }
}

#[test]
fn on_a_wide_link_rain_stays_in_the_picture() {
    let server = Server::start();
    let mut player = Modern::join(&server, ALL, &Hello::new("street", 160, 90));
    player.until(|_, seen| seen.streaks.is_none());
}

#[test]
fn a_released_spectator_gets_baseline_with_the_rain_in_it_for_as_long_as_they_watch() {
    let (server, hello) = narrow();
    let mut player = Modern::join(&server, ALL, &hello);
    player.until(|_, seen| seen.streaks.is_some());
    let watch = Hello { role: Role::Watch { player: 0 }, room: player.room(), ..hello };
    std::thread::scope(|scope| {
        let watching = scope.spawn(|| {
            // Newer spectators keep the layer, on video and on stills.
            for h264 in [true, false] {
                let seen = Modern::join(&server, ALL, &Hello { h264, ..watch.clone() }).next();
                assert!(seen.streaks.is_some_and(|streaks| !streaks.is_empty()));
            }
            for h264 in [true, false, true] {
                let mut socket = raincast_client::open(&server.url(""), None).unwrap();
                socket
                    .send(Message::binary(ClientMessage::Hello(Hello { h264, ..watch.clone() }).encode()))
                    .unwrap();
                let mut decoder = Decoder::new().unwrap();
                let mut frames = 0;
                while frames < 5 {
                    let Message::Binary(bytes) = socket.read().unwrap() else { continue };
                    // Any message that the release does not know would fail here.
                    let (ServerMessage::Frame(frame), picture) = ServerMessage::decode(&bytes).unwrap()
                    else {
                        continue;
                    };
                    if frame.codec == Codec::H264 {
                        assert!(!frame.key || profile(picture) == 66);
                        decode(&mut decoder, picture);
                    }
                    socket.send(Message::binary(ClientMessage::Ack { frame: frame.id }.encode())).unwrap();
                    frames += 1;
                }
            }
        });
        player.until(|_, _| watching.is_finished());
    });
    player.until(|_, seen| seen.streaks.is_some());
    player.send(ClientMessage::Keyframe.encode());
    assert_eq!(profile(&player.until(|_, seen| seen.frame.key).picture), 100);
}

#[test]
fn an_extension_is_malformed_without_a_feature() {
    let (server, hello) = start(&[]);
    let mut client = Modern::join(&server, "holograms", &hello);
    client.send(ClientExtension::Respawn.encode());
    let code = loop {
        match client.socket.read().unwrap() {
            Message::Close(frame) => break u16::from(frame.unwrap().code),
            Message::Binary(bytes) => {
                assert!(matches!(ServerExtension::decode(&bytes), Err(DecodeError::Unknown(_))))
            }
            _ => {}
        }
    };
    assert_eq!(code, close::MALFORMED);
}

#[test]
fn a_friend_arrives_near_the_host_under_a_tidy_name_and_can_go_back_to_the_spawn() {
    let (server, hello) = start(&[]);
    let mut host = Modern::join(
        &server,
        ALL,
        &Hello { place: Some(Place { x: 30.0, y: 2.5, yaw: 0.0 }), ..hello.clone() },
    );
    host.next();
    let beside = Hello { room: host.room(), ..hello };
    let mut places = vec![[30.0, 2.5]];
    let mut friends = [(); 3].map(|()| {
        let mut friend = Modern::join(&server, ALL, &beside);
        let pose = friend.next().frame.pose;
        let toward_host = (2.5 - pose.y).atan2(30.0 - pose.x).to_degrees();
        assert!(
            (pose.x - 30.0).hypot(pose.y - 2.5) < 1.5
                && ((pose.yaw - toward_host).to_radians().cos() > 0.999),
            "{pose:?}"
        );
        assert!(
            places.iter().all(|[x, y]| (pose.x - x).hypot(pose.y - y) > 0.4),
            "{pose:?} among {places:?}"
        );
        places.push([pose.x, pose.y]);
        friend
    });
    // A released client starts where it always did.
    assert_eq!(until(&mut join(&server, &beside), |_, _| true).pose.x, 2.5);

    friends[0].send(ClientExtension::Name(" <b>Å\u{202e}\0b</b>\n\t c 0123456789abcdefgh".into()).encode());
    host.until(|host, _| !host.names.is_empty());
    assert_eq!(host.names, [(2, "<b>Åb</b> c 0123456789ab".to_owned())]);
    assert_eq!(
        server.get(&format!("/api/rooms/{}", host.room())).json()["players"][1]["name"],
        *host.names[0].1
    );
    friends[1].send(ClientExtension::Respawn.encode());
    friends[1].until(|_, seen| seen.frame.pose.x == 2.5);
    friends[0].socket.close(None).unwrap();
    host.until(|host, _| host.names.is_empty());
}

#[test]
fn hints_name_the_door_in_reach_and_what_reduces_the_picture() {
    let server = Server::with(&["--max-bitrate", "300"]);
    let grid = json!({"legend": {".": {}, "D": {"door": {"texture": "door"}}}, "rows": ["....D."]});
    let map = json!({"version": 1, "spawn": {"x": 0.5, "y": 0.5}, "grid": grid});
    let stored = server.send_json("POST", "/api/maps?filename=door.json", &map).json();
    let mut player = Modern::join(&server, "extras", &Hello::new(stored["id"].as_str().unwrap(), 640, 360));
    let seen = player.until(|player, _| player.hints.reduced == Some(Bottleneck::Network));
    assert!(seen.frame.width < 640 && player.hints.door.is_none());
    player.send(ClientExtension::Priority(Priority::Sharp).encode());
    assert!(player.until(|_, seen| seen.frame.width == 640).frame.target_fps < 60);

    player.send(ClientMessage::Teleport(Place { x: 3.2, y: 0.5, yaw: 0.0 }).encode());
    player.until(|player, _| player.hints.door == Some(DoorAction::Open));
    player.send(ClientMessage::Input(Input { buttons: button::USE, ..Input::default() }).encode());
    player.until(|player, _| player.hints.door == Some(DoorAction::Close));
    player.send(ClientMessage::Input(Input { yaw: 180.0, ..Input::default() }).encode());
    player.until(|player, _| player.hints.door.is_none());
}

#[test]
fn a_player_s_view_is_rendered_at_any_size_with_their_field_of_view() {
    let (server, hello) = start(&[]);
    let mut player = Modern::join(&server, ALL, &hello);
    player.next();
    let room = format!("/api/rooms/{}", player.room());
    for (asked, fov, sequence) in [(90.0, 90, 1), (500.0, 110, 2)] {
        player.send(ClientExtension::FieldOfView(asked).encode());
        player.send(ClientMessage::Input(Input { sequence, ..Input::default() }).encode());
        player.until(|_, seen| seen.frame.input == sequence);
        // The hall is dry and has no sky, so time makes no difference.
        let still = server.get(&format!("/api/maps/{}/frame.png?size=400x200&fov={fov}", hello.map));
        assert!(
            still.status == 200
                && server.get(&format!("{room}/players/1/view.png?size=400x200")).body == still.body
        );
    }
    server.get(&format!("{room}/players/2/view.png")).problem(404);
    server.get(&format!("{room}/players/1/view.png?size=9000x9000")).problem(400);
}
