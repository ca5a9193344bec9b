//! A blocking websocket client for the Raincast stream.
//!
//! # Design
//!
//! A [`Client`] is one connection, used from one thread, with no async runtime. It hands over coded pictures
//! and decodes none. The messages are those of [`protocol`], and [`probe`] uses a client to measure a stream.
//!
//! # Contract
//!
//! - The server stops sending when a few frames are unacknowledged. [`Client::frame`] acknowledges each one,
//!   and callers of [`Client::receive`] must do so themselves.
//! - Pings are answered only while a call is reading, so keep reading to stay connected.
//! - Messages of kinds that this version does not know are skipped.
//! - Only `http://` and `ws://` addresses are supported, without TLS.
//!
//! # Example
//!
//! ```
//! use raincast_client::protocol::{ClientMessage, Hello, Input};
//! use raincast_client::{Client, Error};
//!
//! /// Walks forwards until a frame shows the input, and returns the size of that frame's picture.
//! fn walk(url: &str) -> Result<usize, Error> {
//!     let mut client = Client::connect(url, None, Hello::new("street", 640, 360))?;
//!     client.send(&ClientMessage::Input(Input { sequence: 1, forward: 127, ..Input::default() }))?;
//!     loop {
//!         let (frame, picture) = client.frame()?;
//!         if frame.input == 1 {
//!             client.leave();
//!             return Ok(picture.len());
//!         }
//!     }
//! }
//!
//! // With a server running, call `walk("http://127.0.0.1:8080")`. An address needs its scheme.
//! assert!(matches!(walk("127.0.0.1:8080"), Err(Error::Address(_))));
//! ```

pub mod probe;

use std::io::ErrorKind;
use std::net::{TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant};

pub use raincast_protocol as protocol;
use raincast_protocol::{
    ClientMessage, DecodeError, Features, Frame, Hello, RoomState, ServerExtension, ServerMessage, Welcome,
    rain,
};
use tungstenite::handshake::HandshakeError;
use tungstenite::http::Uri;
use tungstenite::protocol::CloseFrame;
use tungstenite::protocol::frame::coding::CloseCode;
use tungstenite::{Bytes, ClientRequestBuilder, Message, WebSocket};

/// How long the server may take to answer, which includes preparing a large map.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(60);

/// How long each of a host's addresses may take to accept the connection.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

/// How long [`Client::leave`] waits for the server to close its side.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(5);

/// Why a connection failed or ended.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0:?} is not a server's address; write it as http://HOST:PORT")]
    Address(String),
    #[error("cannot connect to {0}: {1}")]
    Connect(String, std::io::Error),
    #[error("the server refused the connection with HTTP {status}: {body}")]
    Refused { status: u16, body: String },
    /// The server closed the websocket. `code` is one of [`protocol::close`].
    #[error("the server closed the stream: {reason}")]
    Closed { code: u16, reason: String },
    #[error("the server did not answer in time")]
    Timeout,
    #[error(transparent)]
    Decode(#[from] DecodeError),
    #[error("the connection failed: {0}")]
    Socket(Box<tungstenite::Error>),
}

impl From<tungstenite::Error> for Error {
    fn from(error: tungstenite::Error) -> Self {
        match error {
            tungstenite::Error::Http(response) => {
                let body =
                    String::from_utf8_lossy(response.body().as_deref().unwrap_or_default()).into_owned();
                Self::Refused { status: response.status().as_u16(), body }
            }
            other => Self::Socket(Box::new(other)),
        }
    }
}

/// Opens the websocket of the server at `url`, such as `http://127.0.0.1:8080`, without sending a hello.
/// `token` is needed for a private server.
pub fn open(url: &str, token: Option<&str>) -> Result<WebSocket<TcpStream>, Error> {
    open_with(url, token, Features::default())
}

fn open_with(url: &str, token: Option<&str>, features: Features) -> Result<WebSocket<TcpStream>, Error> {
    let names = features.names().join(",");
    let query = if names.is_empty() { names } else { format!("?features={names}") };
    let bad = || Error::Address(url.to_owned());
    let rest = url.strip_prefix("http://").or_else(|| url.strip_prefix("ws://")).ok_or_else(bad)?;
    let uri: Uri = format!("ws://{}/ws{query}", rest.trim_end_matches('/')).parse().map_err(|_| bad())?;
    let address = format!("{}:{}", uri.host().ok_or_else(bad)?, uri.port_u16().unwrap_or(80));
    let stream = connect(&address).map_err(|error| Error::Connect(address, error))?;
    let mut request = ClientRequestBuilder::new(uri);
    if let Some(token) = token {
        request = request.with_header("Authorization", format!("Bearer {token}"));
    }
    match tungstenite::client(request, stream) {
        Ok((socket, _)) => Ok(socket),
        Err(HandshakeError::Failure(error)) => Err(error.into()),
        Err(HandshakeError::Interrupted(_)) => Err(Error::Timeout),
    }
}

/// Connects to the first of the host's addresses that accepts.
fn connect(address: &str) -> std::io::Result<TcpStream> {
    let mut attempt = Err(ErrorKind::NotFound.into());
    for address in address.to_socket_addrs()? {
        attempt = attempt.or_else(|_| TcpStream::connect_timeout(&address, CONNECT_TIMEOUT));
    }
    let stream = attempt?;
    stream.set_nodelay(true)?;
    stream.set_read_timeout(Some(ANSWER_TIMEOUT))?;
    Ok(stream)
}

/// A connection to a room.
///
/// Dropping it looks like a lost connection, so the server keeps the player for a while in case they resume.
/// Call [`Client::leave`] to leave for good.
pub struct Client {
    socket: WebSocket<TcpStream>,
    /// The server's answer to the hello.
    pub welcome: Welcome,
    /// The room's state, as of the last message that was read.
    pub room: RoomState,
    rain: rain::Decoder,
    streaks: Vec<rain::Line>,
}

impl Client {
    /// Connects to the server at `url`, sends `hello` and waits for the welcome.
    pub fn connect(url: &str, token: Option<&str>, hello: Hello) -> Result<Self, Error> {
        Self::connect_with(url, token, hello, Features::default())
    }

    /// The same, but asks for features. With the rain layer, a picture needs its [`Client::streaks`] added to it.
    pub fn connect_with(
        url: &str,
        token: Option<&str>,
        hello: Hello,
        features: Features,
    ) -> Result<Self, Error> {
        let mut socket = open_with(url, token, features)?;
        socket.send(Message::binary(ClientMessage::Hello(hello).encode()))?;
        match read(&mut socket, Instant::now() + ANSWER_TIMEOUT)? {
            Some((Received::Message(ServerMessage::Welcome(welcome)), _)) => Ok(Self {
                socket,
                welcome,
                room: RoomState::default(),
                rain: rain::Decoder::default(),
                streaks: Vec::new(),
            }),
            Some(_) => Err(DecodeError::Malformed("the first message is not a welcome".into()).into()),
            None => Err(Error::Timeout),
        }
    }

    /// Sends one message at once.
    pub fn send(&mut self, message: &ClientMessage) -> Result<(), Error> {
        Ok(self.socket.send(Message::binary(message.encode()))?)
    }

    /// Waits for the next frame and its coded picture, and does not acknowledge it. Returns `None` at the
    /// deadline.
    pub fn receive(&mut self, deadline: Instant) -> Result<Option<(Frame, Bytes)>, Error> {
        while let Some((message, picture)) = read(&mut self.socket, deadline)? {
            match message {
                Received::Message(ServerMessage::Frame(frame)) => {
                    self.streaks.clear();
                    return Ok(Some((frame, picture)));
                }
                Received::Extension(ServerExtension::LayeredFrame { frame, rain }) => {
                    self.streaks = self.rain.decode(&rain, frame.height)?;
                    return Ok(Some((frame, picture)));
                }
                Received::Message(ServerMessage::Room(room)) => self.room = room,
                _ => {}
            }
        }
        Ok(None)
    }

    /// The streaks that the latest picture lacks. There are none unless it came with a rain layer.
    pub fn streaks(&self) -> &[rain::Line] {
        &self.streaks
    }

    /// Waits for the next frame and acknowledges it.
    pub fn frame(&mut self) -> Result<(Frame, Bytes), Error> {
        let (frame, picture) = self.receive(Instant::now() + ANSWER_TIMEOUT)?.ok_or(Error::Timeout)?;
        self.send(&ClientMessage::Ack { frame: frame.id })?;
        Ok((frame, picture))
    }

    /// Closes the connection normally, which removes the player from the room.
    pub fn leave(mut self) {
        _ = self.socket.close(Some(CloseFrame { code: CloseCode::Normal, reason: "".into() }));
        // Closing the socket with frames unread would reset the connection, and the server might miss the
        // close message.
        let deadline = Instant::now() + CLOSE_TIMEOUT;
        while let Ok(Some(_)) = read(&mut self.socket, deadline) {}
    }
}

enum Received {
    Message(ServerMessage),
    Extension(ServerExtension),
}

fn decode(bytes: &[u8]) -> Result<(Received, &[u8]), DecodeError> {
    match ServerMessage::decode(bytes) {
        Err(DecodeError::Unknown(_)) => {
            ServerExtension::decode(bytes).map(|(message, rest)| (Received::Extension(message), rest))
        }
        other => other.map(|(message, rest)| (Received::Message(message), rest)),
    }
}

/// The next known message and the bytes after its fields, or `None` at the deadline.
fn read(socket: &mut WebSocket<TcpStream>, deadline: Instant) -> Result<Option<(Received, Bytes)>, Error> {
    loop {
        let left = deadline.saturating_duration_since(Instant::now());
        if left.is_zero() {
            return Ok(None);
        }
        socket.get_ref().set_read_timeout(Some(left)).map_err(tungstenite::Error::Io)?;
        match socket.read() {
            Ok(Message::Binary(bytes)) => match decode(&bytes) {
                Ok((message, picture)) => return Ok(Some((message, bytes.slice_ref(picture)))),
                Err(DecodeError::Unknown(_)) => {}
                Err(error) => return Err(error.into()),
            },
            Ok(Message::Close(frame)) => {
                let frame = frame.unwrap_or(CloseFrame { code: CloseCode::Status, reason: "".into() });
                return Err(Error::Closed { code: frame.code.into(), reason: frame.reason.to_string() });
            }
            Ok(_) => {}
            Err(tungstenite::Error::Io(error))
                if matches!(
                    error.kind(),
                    ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted
                ) => {}
            Err(error) => return Err(error.into()),
        }
    }
}
