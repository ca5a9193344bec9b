//! What the sender of a request may do in a room.

use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::StatusCode;
use axum::http::request::Parts;
use raincast_sim::PlayerId;
use raincast_stream::Room;

use crate::http::AppState;
use crate::http::access::{Access, Identity};
use crate::http::problem::Problem;

pub struct Caller {
    pub access: Arc<Access>,
    identity: Identity,
    state: AppState,
}

impl FromRequestParts<AppState> for Caller {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &AppState) -> Result<Self, Problem> {
        let guarded = parts.extensions.get::<Arc<Access>>().zip(parts.extensions.get::<Identity>());
        let (access, identity) = guarded.ok_or_else(|| Problem::internal("a route is outside the guard"))?;
        Ok(Self { access: access.clone(), identity: identity.clone(), state: state.clone() })
    }
}

impl Caller {
    /// Finds an open room. One that has the name in the caller's invite but plays another map is not theirs to see.
    pub fn room(&self, id: &str) -> Result<Arc<Room>, Problem> {
        let invite = self.identity.invite().filter(|_| self.access.private && !self.identity.is_owner());
        let room = self
            .state
            .streams
            .rooms()
            .get(id)
            .filter(|room| invite.is_none_or(|invite| invite.map == room.map));
        room.ok_or_else(|| Problem::not_found(format!("there is no room {id:?}; rooms end when empty")))
    }

    /// On a server with no token anyone may do anything, unless they say that they speak as a player.
    pub fn is_owner(&self) -> bool {
        self.identity.is_owner() || !self.access.has_token() && self.identity.player.is_none()
    }

    pub fn may_host(&self, room: &Arc<Room>) -> bool {
        self.is_owner() || self.player_in(room).is_some_and(|player| room.host() == Some(player))
    }

    pub fn may_change_weather(&self, room: &Arc<Room>) -> bool {
        self.is_owner()
            || !self.state.streams.config().restrict_weather
            || self.player_in(room).is_some_and(|player| room.lets_change_weather(player))
    }

    /// Looking into a room is watching it, so a lock keeps out all but its players.
    pub fn may_look_into(&self, room: &Arc<Room>) -> bool {
        !room.settings().locked || self.is_owner() || self.player_in(room).is_some()
    }

    fn player_in(&self, room: &Arc<Room>) -> Option<PlayerId> {
        self.identity.player.as_ref().filter(|(own, _)| Arc::ptr_eq(own, room)).map(|(_, player)| *player)
    }
}

/// `what` continues "only the room's host and the token's holder may".
pub fn require_host(is_allowed: bool, what: &str) -> Result<(), Problem> {
    let detail = || format!("only the room's host and the token's holder may {what}");
    is_allowed.then_some(()).ok_or_else(|| Problem::new(StatusCode::FORBIDDEN, detail()))
}
