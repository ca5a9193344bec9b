//! What the server says.

use serde::{Deserialize, Serialize};

use crate::Weather;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum ServerMessage {
    Welcome(Welcome),
    /// On the wire, the coded picture fills the rest of the message.
    Frame(Frame),
    /// Follows the welcome, and each change.
    Room(RoomState),
    /// A sign of life for clients that cannot see websocket pings.
    Beat,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Welcome {
    pub version: u16,
    pub room: String,
    pub map: String,
    /// 0 for a spectator.
    pub player: u32,
    /// The secret that takes this place back after a dropped connection.
    pub resume: String,
    pub resumed: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Codec {
    #[default]
    H264,
    Jpeg,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Frame {
    /// Rises from frame to frame within a room, with gaps.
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
    /// What rate control is aiming at.
    pub target_kbit_s: u32,
    pub target_fps: u8,
    pub timing: Timing,
}

/// The eye.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Pose {
    pub x: f32,
    pub y: f32,
    pub z: f32,
    pub yaw: f32,
    pub pitch: f32,
}

/// Microseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Timing {
    /// Waiting for a thread.
    pub queue: u32,
    pub render: u32,
    pub encode: u32,
    /// From sending an earlier frame to the player's acknowledgement.
    pub round_trip: u32,
}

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

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Member {
    pub id: u32,
    /// The figure's coat, in sRGB.
    pub color: [u8; 3],
    /// False while their place is kept for them.
    pub connected: bool,
}
