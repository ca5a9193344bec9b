//! The messages of the Raincast stream, and their bytes. docs/protocol.md is the specification.
//!
//! Variants and fields are encoded by position: add to the end, and never reorder.

mod client;
pub mod close;
mod server;
mod wire;

use serde::{Deserialize, Serialize};

pub use client::{ClientMessage, Hello, Input, Place, Role, View, button};
pub use server::{Codec, Frame, Member, Pose, RoomState, ServerMessage, Timing, Welcome};
pub use wire::DecodeError;

pub const VERSION: u16 = 1;

/// The most bytes in one message from a client.
pub const MAX_CLIENT_MESSAGE: usize = 4096;

/// The part of a room's weather that can change while it is played.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Weather {
    /// Millimetres an hour.
    pub rate: f32,
    /// Metres a second towards the east and the south.
    pub wind: [f32; 2],
    /// From 0 to 1.
    pub gusts: f32,
    /// Flashes a minute.
    pub lightning: f32,
}
