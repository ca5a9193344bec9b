//! The features that a client can ask for, and the messages that come with them.
//!
//! These messages are types of their own, so that a program that matches on every [`ClientMessage`] or
//! [`ServerMessage`] goes on compiling. Their kinds are numbered from [`FIRST_EXTENSION`].
//!
//! [`ClientMessage`]: crate::ClientMessage
//! [`ServerMessage`]: crate::ServerMessage

use serde::{Deserialize, Serialize};

use crate::Frame;

/// The kind of the first extension message, in either direction.
pub const FIRST_EXTENSION: u32 = 256;

/// The most characters in a player's name.
pub const MAX_NAME: usize = 24;

/// The horizontal fields of view that a player may choose, in degrees.
pub const FIELDS_OF_VIEW: std::ops::RangeInclusive<f32> = 40.0..=110.0;

/// What a client can do beyond version 1. It lists their names in the query parameter `features` of the
/// websocket's address, which an older server ignores.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Features {
    /// It can add [streaks](crate::rain) to a picture.
    pub rain_layer: bool,
    /// It decodes H.264's High profile.
    pub high_profile: bool,
    /// It takes names and hints, and would like to arrive near the room's host.
    pub extras: bool,
}

impl Features {
    const NAMES: [&str; 3] = ["rain-layer", "high-profile", "extras"];

    /// Reads a list of names with commas between them. Unknown names are ignored.
    pub fn parse(list: &str) -> Self {
        let [rain_layer, high_profile, extras] =
            Self::NAMES.map(|name| list.split(',').any(|item| item == name));
        Self { rain_layer, high_profile, extras }
    }

    pub fn names(self) -> Vec<String> {
        let flags = [self.rain_layer, self.high_profile, self.extras];
        Self::NAMES
            .into_iter()
            .zip(flags)
            .filter(|&(_, is_set)| is_set)
            .map(|(name, _)| name.into())
            .collect()
    }
}

/// A message that a client may send once the server has accepted any of its features.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ClientExtension {
    /// The player's name. The server removes control characters, and cuts it to [`MAX_NAME`].
    Name(String),
    /// The horizontal field of view in degrees, which the server keeps within [`FIELDS_OF_VIEW`].
    FieldOfView(f32),
    Priority(Priority),
    /// While this is false the rain stays in the picture, as for a client that cannot draw it fast enough.
    RainLayer(bool),
    /// Moves the player to the map's spawn.
    Respawn,
}

/// What to keep when the network or the server cannot carry the whole picture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Priority {
    /// Keeps the size, and lowers the frame rate.
    Sharp,
    /// Shrinks the picture a little, then halves the frame rate, and only then shrinks it further.
    Balanced,
    /// Keeps the frame rate until the picture has shrunk to about 640x360.
    #[default]
    Smooth,
}

/// A message that the server sends only to a client that has asked for its feature.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ServerExtension {
    /// The names of the features that the server will use. It follows the welcome.
    Accepted(Vec<String>),
    /// A picture without its rain, and the streaks to add to it as a [rain layer](crate::rain).
    /// On the wire, the coded picture fills the rest of the message.
    LayeredFrame { frame: Frame, rain: Vec<u8> },
    /// The id and the name of each player who has one. It comes before each state of the room.
    Names(Vec<(u32, String)>),
    /// It is sent to a player at the start, and after each change.
    Hints(Hints),
}

/// What a player's page may want to tell them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Hints {
    /// Why the picture is smaller or slower than was asked for, if it is.
    pub reduced: Option<Bottleneck>,
    /// What Use would do to the door in front of the player, if there is one in reach.
    pub door: Option<DoorAction>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Bottleneck {
    Network,
    Server,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum DoorAction {
    Open,
    Close,
}
