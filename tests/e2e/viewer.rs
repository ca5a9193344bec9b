//! Plays and watches as the stream's tests need to.

use std::time::Instant;

use bytes::Bytes;
use openh264::decoder::Decoder;
use openh264::formats::YUVSource;
use raincast_client::{Client, Error};
use raincast_protocol::{ClientMessage, Frame, Hello, Input, Role};
use raincast_test_support::{PATIENCE, Server};
use serde_json::Value;

/// A grey, dry, roofed corridor that runs east from x = 1 to 39, between y = 1 and 4.
pub fn hall() -> Value {
    serde_json::from_str(include_str!("hall.json")).unwrap()
}

/// A server with the hall, and a hello for a small view of it.
pub fn start(args: &[&str]) -> (Server, Hello) {
    let server = Server::with(args);
    let stored = server.send_json("POST", "/api/maps?filename=hall.json", &hall()).json();
    let hello = Hello::new(stored["id"].as_str().unwrap_or_else(|| panic!("{stored}")), 96, 54);
    (server, hello)
}

pub fn try_join(server: &Server, hello: &Hello) -> Result<Client, Error> {
    Client::connect(&server.url(""), None, hello.clone())
}

#[track_caller]
pub fn join(server: &Server, hello: &Hello) -> Client {
    try_join(server, hello).unwrap()
}

pub fn beside(other: &Client, hello: &Hello) -> Hello {
    Hello { room: other.welcome.room.clone(), ..hello.clone() }
}

pub fn watching(other: &Client, hello: &Hello) -> Hello {
    Hello { role: Role::Watch { player: other.welcome.player }, ..beside(other, hello) }
}

/// Acknowledges frames until one passes `check`.
#[track_caller]
pub fn until(client: &mut Client, mut check: impl FnMut(&Frame, &Bytes) -> bool) -> Frame {
    let start = Instant::now();
    loop {
        let (frame, picture) = client.frame().unwrap();
        if check(&frame, &picture) {
            return frame;
        }
        assert!(start.elapsed() < PATIENCE, "gave up at {frame:?}");
    }
}

/// Sends an input, and returns the first frame that shows it.
#[track_caller]
pub fn press(client: &mut Client, input: Input) -> Frame {
    client.send(&ClientMessage::Input(input)).unwrap();
    until(client, |frame, _| frame.input == input.sequence)
}

/// The code and reason of the close that ends an attempt.
#[track_caller]
pub fn closed<T>(result: Result<T, Error>) -> (u16, String) {
    match result {
        Err(Error::Closed { code, reason }) => (code, reason),
        other => panic!("not closed: {:?}", other.err()),
    }
}

/// Reads on to the close.
#[track_caller]
pub fn closing(client: &mut Client) -> (u16, String) {
    let deadline = Instant::now() + PATIENCE;
    closed(
        std::iter::repeat_with(|| client.receive(deadline))
            .find(|read| !matches!(read, Ok(Some(_))))
            .unwrap(),
    )
}

/// Fails the test unless an H.264 frame decodes. Gives how far its reddest spot is from grey.
pub fn decode(decoder: &mut Decoder, picture: &[u8]) -> u8 {
    let image = decoder.decode(picture).unwrap().expect("a picture for every frame");
    let rows = image.v().chunks(image.strides().2).map(|row| &row[..image.dimensions().0 / 2]);
    rows.flatten().max().unwrap().saturating_sub(128)
}

/// Each value of a field in the headers of a film or a bare H.264 stream, as ffmpeg parses them.
pub fn header_fields(video: &[u8], name: &str) -> Vec<u32> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, video).unwrap();
    let mut ffmpeg = std::process::Command::new("ffmpeg");
    ffmpeg.arg("-i").arg(file.path()).args("-c copy -bsf:v trace_headers -f null -".split(' '));
    let trace = String::from_utf8(ffmpeg.output().unwrap().stderr).unwrap();
    let lines = trace.lines().filter(|line| line.split_whitespace().any(|word| word == name));
    lines.map(|line| line.rsplit(' ').next().unwrap().parse().unwrap()).collect()
}
