//! A blocking websocket client for the Raincast stream. It hands over coded frames and decodes none.

pub mod probe;

use std::io::ErrorKind;
use std::net::{TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant};

pub use raincast_protocol as protocol;
use raincast_protocol::{ClientMessage, DecodeError, Frame, Hello, RoomState, ServerMessage, Welcome};
use tungstenite::handshake::HandshakeError;
use tungstenite::http::Uri;
use tungstenite::protocol::CloseFrame;
use tungstenite::protocol::frame::coding::CloseCode;
use tungstenite::{Bytes, ClientRequestBuilder, Message, WebSocket};

/// How long the server may take to answer, which includes preparing a large map.
const PATIENCE: Duration = Duration::from_secs(60);

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0:?} is not a server's address; write it as http://HOST:PORT")]
    Address(String),
    #[error("cannot connect to {0}: {1}")]
    Connect(String, std::io::Error),
    #[error("the server refused the connection with HTTP {status}: {body}")]
    Refused { status: u16, body: String },
    /// `code` is one of [`protocol::close`].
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

/// Opens the websocket of the server at `url`, such as `http://127.0.0.1:8080`, and says nothing on it.
pub fn open(url: &str, token: Option<&str>) -> Result<WebSocket<TcpStream>, Error> {
    let bad = || Error::Address(url.to_owned());
    let rest = url.strip_prefix("http://").or_else(|| url.strip_prefix("ws://")).ok_or_else(bad)?;
    let uri: Uri = format!("ws://{}/ws", rest.trim_end_matches('/')).parse().map_err(|_| bad())?;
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

fn connect(address: &str) -> std::io::Result<TcpStream> {
    let mut attempt = Err(ErrorKind::NotFound.into());
    for address in address.to_socket_addrs()? {
        attempt = attempt.or_else(|_| TcpStream::connect_timeout(&address, Duration::from_secs(10)));
    }
    let stream = attempt?;
    stream.set_nodelay(true)?;
    stream.set_read_timeout(Some(PATIENCE))?;
    Ok(stream)
}

/// Dropping it is a lost connection, and the server keeps the player's place; [`Client::leave`] gives it up.
pub struct Client {
    socket: WebSocket<TcpStream>,
    pub welcome: Welcome,
    /// The latest that was read.
    pub room: RoomState,
}

impl Client {
    pub fn connect(url: &str, token: Option<&str>, hello: Hello) -> Result<Self, Error> {
        let mut socket = open(url, token)?;
        socket.send(Message::binary(ClientMessage::Hello(hello).encode()))?;
        match read(&mut socket, Instant::now() + PATIENCE)? {
            Some((ServerMessage::Welcome(welcome), _)) => {
                Ok(Self { socket, welcome, room: RoomState::default() })
            }
            Some(_) => Err(DecodeError::Malformed("the first message is not a welcome".into()).into()),
            None => Err(Error::Timeout),
        }
    }

    pub fn send(&mut self, message: &ClientMessage) -> Result<(), Error> {
        Ok(self.socket.send(Message::binary(message.encode()))?)
    }

    /// The next frame and its coded picture, not yet acknowledged; `None` at the deadline.
    pub fn receive(&mut self, deadline: Instant) -> Result<Option<(Frame, Bytes)>, Error> {
        while let Some((message, picture)) = read(&mut self.socket, deadline)? {
            match message {
                ServerMessage::Frame(frame) => return Ok(Some((frame, picture))),
                ServerMessage::Room(room) => self.room = room,
                ServerMessage::Welcome(_) | ServerMessage::Beat => {}
            }
        }
        Ok(None)
    }

    /// Waits for the next frame and acknowledges it.
    pub fn frame(&mut self) -> Result<(Frame, Bytes), Error> {
        let (frame, picture) = self.receive(Instant::now() + PATIENCE)?.ok_or(Error::Timeout)?;
        self.send(&ClientMessage::Ack { frame: frame.id })?;
        Ok((frame, picture))
    }

    pub fn leave(mut self) {
        _ = self.socket.close(Some(CloseFrame { code: CloseCode::Normal, reason: "".into() }));
        // Hanging up with frames unread would reset the connection, and could lose the goodbye.
        let deadline = Instant::now() + Duration::from_secs(5);
        while let Ok(Some(_)) = read(&mut self.socket, deadline) {}
    }
}

fn read(
    socket: &mut WebSocket<TcpStream>,
    deadline: Instant,
) -> Result<Option<(ServerMessage, Bytes)>, Error> {
    loop {
        let left = deadline.saturating_duration_since(Instant::now());
        if left.is_zero() {
            return Ok(None);
        }
        socket.get_ref().set_read_timeout(Some(left)).map_err(tungstenite::Error::Io)?;
        match socket.read() {
            Ok(Message::Binary(bytes)) => match ServerMessage::decode(&bytes) {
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
