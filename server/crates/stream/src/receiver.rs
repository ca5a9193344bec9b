//! Reads a client's messages, within the limits on their size, their rate and the silence between them.

use std::time::{Duration, Instant};

use futures_util::StreamExt;
use raincast_protocol::{ClientExtension, ClientMessage, DecodeError, Hello, close};
use tokio::time::timeout;

use crate::close::{Close, Ending};
use crate::socket::{Incoming, MessageSource, SocketError};

/// A client that has sent nothing for this long, not even the answer to a ping, is taken to be gone.
const SILENCE_TIMEOUT: Duration = Duration::from_secs(20);

/// The most messages a second, on average.
const MESSAGE_RATE: f32 = 500.0;
/// The size of the token bucket. It lets through the messages that pile up while a network is stalled.
const MESSAGE_BURST: f32 = 3000.0;

/// The close code that a browser sends when its page is closed (RFC 6455, 7.4.1).
const GOING_AWAY: u16 = 1001;

/// A message from a client.
pub(crate) enum Received {
    Message(ClientMessage),
    Extension(ClientExtension),
}

pub(crate) struct Receiver {
    source: MessageSource,
    /// Whether the client has asked for any feature. If not, an extension is malformed like any unknown kind.
    takes_extensions: bool,
    /// What is left in the token bucket, and when that was worked out.
    tokens: f32,
    refilled: Instant,
}

impl Receiver {
    pub fn new(source: MessageSource, takes_extensions: bool) -> Self {
        Self { source, takes_extensions, tokens: MESSAGE_BURST, refilled: Instant::now() }
    }

    /// Reads the first message. It has a deadline of its own, so that pings alone cannot hold a connection open.
    pub async fn hello(&mut self) -> Result<Hello, Ending> {
        let first = timeout(SILENCE_TIMEOUT, self.next()).await;
        match first.map_err(|_| Close::new(close::SILENT, "no hello came"))?? {
            Received::Message(ClientMessage::Hello(hello)) => Ok(hello),
            _ => Err(Ending::violation(close::MALFORMED, "the first message must be a hello")),
        }
    }

    pub async fn next(&mut self) -> Result<Received, Ending> {
        loop {
            let silent = |_| Close::new(close::SILENT, "nothing was heard from you for too long");
            let message = match timeout(SILENCE_TIMEOUT, self.source.next()).await.map_err(silent)? {
                Some(Ok(message)) => message,
                Some(Err(SocketError::TooBig)) => {
                    return Err(Ending::violation(close::TOO_BIG, DecodeError::TooBig));
                }
                Some(Err(SocketError::Malformed(why))) => {
                    return Err(Ending::violation(close::MALFORMED, why));
                }
                Some(Err(SocketError::Lost)) | None => return Err(Ending::Lost),
            };
            self.take_token()?;
            return match message {
                Incoming::Binary(bytes) => match self.takes_extensions && ClientExtension::is_meant(&bytes) {
                    true => ClientExtension::decode(&bytes).map(Received::Extension),
                    false => ClientMessage::decode(&bytes).map(Received::Message),
                }
                .map_err(|error| Ending::violation(error.close_code(), error)),
                Incoming::Text => Err(Ending::violation(close::MALFORMED, "messages are binary, not text")),
                Incoming::Close(None | Some(close::NORMAL | GOING_AWAY)) => Err(Ending::Left),
                Incoming::Close(Some(_)) => Err(Ending::Lost),
                Incoming::PingOrPong => continue,
            };
        }
    }

    /// Discards messages up to the client's close frame. It never returns if there is none, so give it a timeout.
    pub async fn drain(&mut self) {
        while let Some(Ok(message)) = self.source.next().await {
            if matches!(message, Incoming::Close(_)) {
                return;
            }
        }
        std::future::pending().await
    }

    fn take_token(&mut self) -> Result<(), Ending> {
        let elapsed = std::mem::replace(&mut self.refilled, Instant::now()).elapsed();
        self.tokens = (self.tokens + MESSAGE_RATE * elapsed.as_secs_f32()).min(MESSAGE_BURST) - 1.0;
        if self.tokens < 0.0 {
            return Err(Ending::violation(
                close::TOO_FAST,
                format!("more than {MESSAGE_RATE} messages a second"),
            ));
        }
        Ok(())
    }
}
