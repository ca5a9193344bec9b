//! What a client says.

use serde::{Deserialize, Serialize};

use crate::{VERSION, Weather};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum ClientMessage {
    /// The first message, and only the first.
    Hello(Hello),
    Input(Input),
    /// This frame and all before it have been decoded or thrown away.
    Ack {
        frame: u32,
    },
    View(View),
    /// While false, no frames are sent.
    Visible {
        visible: bool,
    },
    /// Asks for a frame that needs no earlier one.
    Keyframe,
    Weather(Weather),
    Teleport(Place),
    /// Starts or ends the recording of a walk.
    Record {
        on: bool,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Hello {
    pub version: u16,
    pub role: Role,
    /// The map of a new room.
    pub map: String,
    /// Empty for a new room. A player who names a room that does not exist opens it.
    pub room: String,
    /// The secret from an earlier welcome, or empty.
    pub resume: String,
    /// Where to start if not resumed, instead of the map's spawn.
    pub place: Option<Place>,
    /// Whether the client decodes H.264. Every client decodes JPEG.
    pub h264: bool,
    pub view: View,
}

impl Hello {
    /// A player in a new room, with H.264 at up to 60 frames a second.
    pub fn new(map: &str, width: u16, height: u16) -> Self {
        Self {
            version: VERSION,
            role: Role::Play,
            map: map.to_owned(),
            room: String::new(),
            resume: String::new(),
            place: None,
            h264: true,
            view: View { width, height, fps: 60, fixed: false },
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    Play,
    /// Plays in a room that is not listed and that nobody else can enter.
    Private,
    /// Shares a player's stream; 0 is whoever came first.
    Watch {
        player: u32,
    },
}

/// The picture that the client would like.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct View {
    pub width: u16,
    pub height: u16,
    pub fps: u8,
    /// When the link or the server is short, keep the size and give up frames instead.
    pub fixed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Place {
    pub x: f32,
    pub y: f32,
    pub yaw: f32,
}

/// The controls. Axes run from -127 to 127 and hold until the next input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Input {
    /// Frames echo the latest one that they show.
    pub sequence: u32,
    pub forward: i8,
    /// To the right.
    pub strafe: i8,
    /// Upwards, when flying.
    pub rise: i8,
    /// To the right.
    pub turn: i8,
    /// Upwards.
    pub look: i8,
    /// Bits from [`button`].
    pub buttons: u8,
    /// Degrees to the right, applied once.
    pub yaw: f32,
    /// Degrees upwards, applied once.
    pub pitch: f32,
}

pub mod button {
    pub const RUN: u8 = 1;
    pub const USE: u8 = 2;
    /// Flies for as long as it is set.
    pub const FLY: u8 = 4;
}
