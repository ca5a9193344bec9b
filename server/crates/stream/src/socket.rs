//! A websocket's messages, as far as the stream cares about them. The caller translates to and from the types
//! of its websocket library.

use std::pin::Pin;

use bytes::Bytes;
use futures_util::{Sink, Stream};

#[derive(Debug)]
pub enum Incoming {
    Binary(Bytes),
    /// The protocol has no text messages, so the content does not matter.
    Text,
    PingOrPong,
    /// A close frame, with its code if it has one.
    Close(Option<u16>),
}

#[derive(Debug)]
pub enum Outgoing {
    Binary(Bytes),
    Ping,
    Close { code: u16, reason: String },
}

/// Why a message could not be read.
#[derive(Debug)]
pub enum SocketError {
    /// It is longer than [`raincast_protocol::MAX_CLIENT_MESSAGE`].
    TooBig,
    /// The client broke the websocket protocol, in the way that the text describes.
    Malformed(String),
    /// The connection broke.
    Lost,
}

pub(crate) type MessageSource = Pin<Box<dyn Stream<Item = Result<Incoming, SocketError>> + Send>>;

/// Any failure to send means that the connection is lost.
pub(crate) type MessageSink = Pin<Box<dyn Sink<Outgoing, Error = SocketError> + Send>>;
