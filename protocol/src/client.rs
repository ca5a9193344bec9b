//! The messages that a client sends.

use serde::{Deserialize, Serialize};

use crate::{VERSION, Weather};

/// A message from a client to the server.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum ClientMessage {
    /// Opens the session. It must be the first message, and must not be sent again.
    Hello(Hello),
    /// Gives the state of the controls.
    Input(Input),
    /// This frame and all before it have been decoded or thrown away.
    Ack { frame: u32 },
    /// Asks for another size or frame rate.
    View(View),
    /// While false, no frames are sent.
    Visible { visible: bool },
    /// Asks for a frame that needs no earlier one.
    Keyframe,
    /// Asks for the room's weather to ease to this.
    Weather(Weather),
    /// Moves the player to the standing room nearest to this place.
    Teleport(Place),
    /// Starts or ends the recording of a walk.
    Record { on: bool },
}

/// Who a client is, which room it wants and what it can show.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Hello {
    pub version: u16,
    pub role: Role,
    /// The map to load, if this opens a new room.
    pub map: String,
    /// The room to join, or empty for a new one. A player who names a room that does not exist opens it.
    pub room: String,
    /// The secret from an earlier [`Welcome`](crate::Welcome), to continue as that player, or else empty.
    pub resume: String,
    /// Where to start instead of the map's spawn. A resumed player ignores it.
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

/// Whether a client plays or watches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    Play,
    /// Plays in a room that is not listed and that nobody else can enter.
    Private,
    /// Watches a player's stream. Player 0 stands for whoever joined first.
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
    /// Whether to keep the size and lower the frame rate when bandwidth or the server's time runs short.
    pub fixed: bool,
}

/// A position on the ground in map units, and a heading in degrees, where 0 is east and 90 is south.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Place {
    pub x: f32,
    pub y: f32,
    pub yaw: f32,
}

/// The controls. Axes run from -127 to 127 and hold until the next input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Input {
    /// A number that rises with each input. A frame reports the latest one that it shows.
    pub sequence: u32,
    pub forward: i8,
    /// Steps sideways, positive to the right.
    pub strafe: i8,
    /// Moves up or down while flying, positive upwards.
    pub rise: i8,
    /// Turns steadily, positive to the right.
    pub turn: i8,
    /// Tilts the view steadily, positive upwards.
    pub look: i8,
    /// Bits from [`button`].
    pub buttons: u8,
    /// Degrees to the right, applied once.
    pub yaw: f32,
    /// Degrees upwards, applied once.
    pub pitch: f32,
}

/// The bits of [`Input::buttons`].
pub mod button {
    pub const RUN: u8 = 1;
    pub const USE: u8 = 2;
    /// Flies for as long as it is set.
    pub const FLY: u8 = 4;
}
