//! The messages that the server sends.

use serde::{Deserialize, Serialize};

use crate::Weather;

/// A message from the server to a client.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum ServerMessage {
    Welcome(Welcome),
    /// On the wire, the coded picture fills the rest of the message.
    Frame(Frame),
    /// The room's state, which is sent after the welcome and after each change.
    Room(RoomState),
    /// A heartbeat, for clients such as browsers that cannot see websocket pings.
    Beat,
}

/// The answer to a [`Hello`](crate::Hello).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Welcome {
    pub version: u16,
    pub room: String,
    pub map: String,
    /// The player's id, or 0 for a spectator.
    pub player: u32,
    /// The secret with which a new connection can continue as this player after this one drops.
    pub resume: String,
    /// Whether the hello's secret was accepted.
    pub resumed: bool,
}

/// How a frame's picture is coded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Codec {
    #[default]
    H264,
    Jpeg,
}

/// The description of one coded picture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Frame {
    /// The number to acknowledge. It rises from frame to frame within a room, and may skip values.
    pub id: u32,
    pub codec: Codec,
    /// Whether it decodes without earlier frames.
    pub key: bool,
    pub width: u16,
    pub height: u16,
    /// Whose view it is.
    pub player: u32,
    /// The sequence number of that player's latest input that it shows.
    pub input: u32,
    /// Seconds on the room's clock.
    pub time: f64,
    pub pose: Pose,
    /// The bitrate that congestion control is aiming at.
    pub target_kbit_s: u32,
    /// The frame rate that the server is aiming at.
    pub target_fps: u8,
    pub timing: Timing,
}

/// The position of the eye in map units, and its angles in degrees.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Pose {
    pub x: f32,
    pub y: f32,
    pub z: f32,
    pub yaw: f32,
    pub pitch: f32,
}

/// How long the stages of a frame took, in microseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Timing {
    /// The wait for a thread to render on.
    pub queue: u32,
    pub render: u32,
    pub encode: u32,
    /// The time from sending an earlier frame until the player acknowledged it.
    pub round_trip: u32,
}

/// What everyone in a room is told about it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RoomState {
    /// The map's name.
    pub title: String,
    /// Counts the times that the map has been replaced in this room.
    pub revision: u32,
    /// What the weather is easing to.
    pub weather: Weather,
    pub players: Vec<Member>,
    pub spectators: u32,
}

/// A player in a room.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Member {
    pub id: u32,
    /// The colour of the coat that other players see, in sRGB.
    pub color: [u8; 3],
    /// This is false while the server waits for a dropped player to resume.
    pub connected: bool,
}
