//! The messages of the Raincast stream, and their encoding. `docs/protocol.md` is the specification.
//!
//! # Design
//!
//! A client sends a [`Hello`], and the server answers with a [`Welcome`]. From then on the server sends a
//! [`Frame`] with each coded picture, and the client acknowledges frames and sends its [`Input`]. Each
//! [`ClientMessage`] or [`ServerMessage`] is one binary websocket message. This crate only converts between
//! messages and bytes, and does no I/O.
//!
//! A client that asks for [`Features`] also exchanges [`ClientExtension`] and [`ServerExtension`] messages.
//!
//! # Contract
//!
//! - Variants and fields are encoded by position, so they are never reordered. New messages are extensions.
//! - A client's message is decoded strictly. It must be within [`MAX_CLIENT_MESSAGE`], have only finite
//!   numbers and have no bytes left over.
//! - A server's message may be of a newer kind, or have more fields, and clients skip what they do not know.
//! - `vectors.json` holds sample messages with their bytes, against which both this crate and the web client
//!   are tested.
//!
//! # Example
//!
//! ```
//! use raincast_protocol::ClientMessage;
//!
//! // The kind of message and then its fields, in little-endian order.
//! let ack = ClientMessage::Ack { frame: 258 };
//! assert_eq!(ack.encode(), [2, 0, 0, 0, 2, 1, 0, 0]);
//! assert_eq!(ClientMessage::decode(&ack.encode()), Ok(ack));
//! ```

mod client;
pub mod close;
mod extension;
pub mod rain;
mod server;
mod wire;

use serde::{Deserialize, Serialize};

pub use client::{ClientMessage, Hello, Input, Place, Role, View, button};
pub use extension::{
    Bottleneck, ClientExtension, DoorAction, FIELDS_OF_VIEW, FIRST_EXTENSION, Features, Hints, MAX_NAME,
    Priority, ServerExtension,
};
pub use server::{Codec, Frame, Member, Pose, RoomState, ServerMessage, Timing, Welcome};
pub use wire::DecodeError;

/// The version of the protocol that this crate speaks.
pub const VERSION: u16 = 1;

/// The most bytes in one message from a client.
pub const MAX_CLIENT_MESSAGE: usize = 4096;

/// The part of a room's weather that can change while it is played.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Weather {
    /// The rate of rain in millimetres an hour.
    pub rate: f32,
    /// The wind in metres a second, towards the east and towards the south.
    pub wind: [f32; 2],
    /// How far the wind swings, from 0 (steady) to 1 (by as much as its own speed).
    pub gusts: f32,
    /// Flashes of lightning a minute.
    pub lightning: f32,
}
