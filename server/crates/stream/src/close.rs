//! The ways in which a connection ends.

use std::fmt::Display;

use raincast_metrics::METRICS;
use raincast_protocol::close;

use crate::Visitor;

/// The server's decision to end a connection: one of the protocol's close codes, and words for the user.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Close {
    pub code: u16,
    pub reason: String,
}

impl Close {
    pub fn new(code: u16, reason: impl Display) -> Self {
        Self { code, reason: reason.to_string() }
    }

    /// `who` is "players" or "spectators".
    pub fn server_full(who: &str) -> Self {
        METRICS.refusals.inc();
        Self::new(close::FULL, format!("this server has all the {who} it can hold; please try again shortly"))
    }

    pub fn replaced() -> Self {
        Self::new(close::REPLACED, "this place was resumed from another connection")
    }

    pub fn stream_failed() -> Self {
        METRICS.stream_failures.inc();
        Self::new(close::FAILED, "the stream failed on the server; its log says why")
    }

    pub fn no_such_room() -> Self {
        Self::new(close::NOT_FOUND, "that room has ended, or is private")
    }

    pub fn wrong_invite() -> Self {
        Self::new(close::FORBIDDEN, "this invite is for another room")
    }

    pub fn revoked(visitor: &Visitor) -> Self {
        let why = if visitor.invite.is_some() {
            "this invite has expired or been withdrawn"
        } else {
            "you have signed out"
        };
        Self::new(close::FORBIDDEN, why)
    }

    pub fn player_left() -> Self {
        Self::new(close::NORMAL, "the player has left")
    }
}

pub(crate) enum Ending {
    /// The client closed the connection and does not mean to come back.
    Left,
    /// The connection broke, or the client closed it in order to open another.
    Lost,
    /// The server is closing it.
    Closed(Close),
}

impl Ending {
    /// The client has broken the protocol.
    pub fn violation(code: u16, reason: impl Display) -> Self {
        METRICS.violations.inc();
        Close::new(code, reason).into()
    }
}

impl From<Close> for Ending {
    fn from(close: Close) -> Self {
        Self::Closed(close)
    }
}
