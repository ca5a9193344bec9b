//! Encodes and decodes messages, as bincode with fixed-width little-endian integers.

use bincode::config::{self, Config};
use bincode::error::DecodeError as Bincode;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{
    ClientExtension, ClientMessage, FIRST_EXTENSION, MAX_CLIENT_MESSAGE, Place, ServerExtension,
    ServerMessage, VERSION, close,
};

/// The most bytes in a message from the server, not counting a frame's picture.
const MAX_SERVER_FIELDS: usize = 1 << 20;

/// The number of kinds of [`ServerMessage`].
const SERVER_KINDS: u32 = 4;

/// The number of kinds of [`ServerExtension`].
const SERVER_EXTENSION_KINDS: u32 = 4;

/// Why bytes are not a valid message.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DecodeError {
    #[error("a message may have at most {MAX_CLIENT_MESSAGE} bytes")]
    TooBig,
    #[error("protocol version {0} is not supported; this server speaks version {VERSION}")]
    Version(u16),
    #[error("malformed message: {0}")]
    Malformed(String),
    /// A kind of message from a newer server. Clients skip it.
    #[error("unknown kind of message {0}")]
    Unknown(u32),
}

impl DecodeError {
    /// The websocket close code with which the server reports this error.
    pub fn close_code(&self) -> u16 {
        match self {
            Self::TooBig => close::TOO_BIG,
            Self::Version(_) => close::VERSION,
            Self::Malformed(_) | Self::Unknown(_) => close::MALFORMED,
        }
    }
}

impl ClientMessage {
    pub fn encode(&self) -> Vec<u8> {
        encode(self)
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, DecodeError> {
        if bytes.len() > MAX_CLIENT_MESSAGE {
            return Err(DecodeError::TooBig);
        }
        // A hello of any version starts with its kind and its version, so the version can be checked before
        // the rest is read.
        if let [0, 0, 0, 0, low, high, ..] = *bytes
            && u16::from_le_bytes([low, high]) != VERSION
        {
            return Err(DecodeError::Version(u16::from_le_bytes([low, high])));
        }
        decode_strictly(bytes, Self::is_finite)
    }

    fn is_finite(&self) -> bool {
        let all = |numbers: &[f32]| numbers.iter().all(|number| number.is_finite());
        let place = |place: &Place| all(&[place.x, place.y, place.yaw]);
        match self {
            Self::Hello(hello) => hello.place.as_ref().is_none_or(place),
            Self::Input(input) => all(&[input.yaw, input.pitch]),
            Self::Weather(weather) => {
                all(&[weather.rate, weather.gusts, weather.lightning]) && all(&weather.wind)
            }
            Self::Teleport(to) => place(to),
            Self::Ack { .. }
            | Self::View(_)
            | Self::Visible { .. }
            | Self::Keyframe
            | Self::Record { .. } => true,
        }
    }
}

impl ServerMessage {
    /// The message's bytes. For a frame, the caller appends the coded picture.
    pub fn encode(&self) -> Vec<u8> {
        encode(self)
    }

    /// Returns the message and the bytes after its fields, which for a frame are the coded picture.
    pub fn decode(bytes: &[u8]) -> Result<(Self, &[u8]), DecodeError> {
        match kind_of(bytes) {
            Some(kind) if kind >= SERVER_KINDS => Err(DecodeError::Unknown(kind)),
            _ => decode::<Self, MAX_SERVER_FIELDS>(bytes),
        }
    }
}

impl ClientExtension {
    /// Whether these bytes are meant as an extension, and not as a [`ClientMessage`].
    pub fn is_meant(bytes: &[u8]) -> bool {
        kind_of(bytes).is_some_and(|kind| kind >= FIRST_EXTENSION)
    }

    pub fn encode(&self) -> Vec<u8> {
        renumbered(encode(self), FIRST_EXTENSION)
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, DecodeError> {
        if bytes.len() > MAX_CLIENT_MESSAGE {
            return Err(DecodeError::TooBig);
        }
        let is_finite = |message: &Self| !matches!(message, Self::FieldOfView(fov) if !fov.is_finite());
        decode_strictly(&renumbered(bytes.to_vec(), FIRST_EXTENSION.wrapping_neg()), is_finite)
    }
}

impl ServerExtension {
    /// The message's bytes. For a frame, the caller appends the coded picture.
    pub fn encode(&self) -> Vec<u8> {
        renumbered(encode(self), FIRST_EXTENSION)
    }

    /// Returns the message and the bytes after its fields. A [`ServerMessage`] counts as an unknown kind.
    pub fn decode(bytes: &[u8]) -> Result<(Self, &[u8]), DecodeError> {
        if let Some(kind) =
            kind_of(bytes).filter(|kind| kind.wrapping_sub(FIRST_EXTENSION) >= SERVER_EXTENSION_KINDS)
        {
            return Err(DecodeError::Unknown(kind));
        }
        let copy = renumbered(bytes.to_vec(), FIRST_EXTENSION.wrapping_neg());
        let (message, rest) = decode::<Self, MAX_SERVER_FIELDS>(&copy)?;
        Ok((message, &bytes[bytes.len() - rest.len()..]))
    }
}

fn kind_of(bytes: &[u8]) -> Option<u32> {
    bytes.first_chunk().map(|kind| u32::from_le_bytes(*kind))
}

/// Adds to a message's kind, wrapping round. bincode numbers every enum's variants from 0.
fn renumbered(mut bytes: Vec<u8>, by: u32) -> Vec<u8> {
    if let Some(kind) = bytes.first_chunk_mut() {
        *kind = u32::from_le_bytes(*kind).wrapping_add(by).to_le_bytes();
    }
    bytes
}

/// Decodes a client's message, which may have no bytes left over.
fn decode_strictly<T: DeserializeOwned>(
    bytes: &[u8],
    is_finite: impl Fn(&T) -> bool,
) -> Result<T, DecodeError> {
    let (message, rest) = decode::<T, MAX_CLIENT_MESSAGE>(bytes)?;
    if !rest.is_empty() {
        return Err(DecodeError::Malformed(format!("{} bytes follow its last field", rest.len())));
    }
    if !is_finite(&message) {
        return Err(DecodeError::Malformed("a number is not finite".into()));
    }
    Ok(message)
}

fn format<const LIMIT: usize>() -> impl Config {
    config::standard().with_little_endian().with_fixed_int_encoding().with_limit::<LIMIT>()
}

fn encode(message: &impl Serialize) -> Vec<u8> {
    bincode::serde::encode_to_vec(message, format::<MAX_SERVER_FIELDS>()).expect("messages are plain data")
}

fn decode<T: DeserializeOwned, const LIMIT: usize>(bytes: &[u8]) -> Result<(T, &[u8]), DecodeError> {
    let (message, used) = bincode::serde::decode_from_slice(bytes, format::<LIMIT>()).map_err(|error| {
        DecodeError::Malformed(match error {
            Bincode::UnexpectedEnd { .. } => "it ends before its last field".into(),
            Bincode::LimitExceeded | Bincode::OutsideUsizeRange(_) => "a length runs past its end".into(),
            Bincode::Utf8 { .. } => "a string is not UTF-8".into(),
            Bincode::InvalidBooleanValue(value) => format!("{value} is not a boolean"),
            Bincode::OtherString(why) => why,
            _ => "a tag is not one of those defined".into(),
        })
    })?;
    Ok((message, &bytes[used..]))
}
