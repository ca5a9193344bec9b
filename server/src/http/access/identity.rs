//! Reads and checks the credentials that a request carries.

use std::sync::Arc;

use axum::http::header::{AUTHORIZATION, COOKIE};
use axum::http::request::Parts;
use raincast_metrics::METRICS;
use raincast_sim::PlayerId;
use raincast_store::Scope;
use raincast_stream::{Invite, Room, Streams, Visitor};
use tokio_util::sync::CancellationToken;

use super::Access;
use super::grants::LiveGrant;
use super::session::COOKIE_PREFIX;
use crate::http::client::Client;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenCheck {
    /// None was sent, or the server has none.
    Absent,
    Right,
    Wrong,
    /// It was not checked, because its address has sent too many wrong ones.
    Throttled,
}

#[derive(Clone)]
pub struct Identity {
    pub(super) token: TokenCheck,
    pub(super) session: Option<LiveGrant>,
    /// Whether the request has an `invite` parameter, valid or not.
    pub(super) names_invite: bool,
    invite: Option<LiveGrant>,
    /// The player whose resume secret the request carries.
    pub player: Option<(Arc<Room>, PlayerId)>,
}

impl Identity {
    /// Whether they have shown the token, now or when they signed in.
    pub fn is_owner(&self) -> bool {
        self.token == TokenCheck::Right || self.session.is_some()
    }

    pub(super) fn is_invited_to(&self, id: &str) -> bool {
        self.invite().is_some_and(|invite| invite.room == id)
    }

    pub fn invite(&self) -> Option<Invite> {
        match self.invite.as_ref()?.grant.scope.clone() {
            Scope::Invite { room, map, may_play } => Some(Invite { room, map, may_play }),
            Scope::Session => None,
        }
    }

    /// Describes them to the stream.
    pub fn visitor(&self, access: &Access) -> Visitor {
        if !access.private || self.token == TokenCheck::Right {
            return Visitor { is_owner: self.is_owner(), ..Visitor::default() };
        }
        if let Some(session) = &self.session {
            return Visitor {
                is_owner: true,
                invite: None,
                revoked: session.revoked.clone(),
                ..Visitor::default()
            };
        }
        // An invite that is unknown is treated like one that has just been withdrawn, so that the page is told why.
        let revoked = self.invite.as_ref().map_or_else(cancelled, |invite| invite.revoked.clone());
        let nowhere = || Invite { room: String::new(), map: String::new(), may_play: false };
        Visitor {
            is_owner: false,
            invite: Some(self.invite().unwrap_or_else(nowhere)),
            revoked,
            ..Visitor::default()
        }
    }
}

fn cancelled() -> CancellationToken {
    let token = CancellationToken::new();
    token.cancel();
    token
}

impl Access {
    pub(super) async fn identify(&self, request: &Parts, client: Client, streams: &Streams) -> Identity {
        let header = |name| request.headers.get(name).and_then(|value| value.to_str().ok());
        let cookies =
            request.headers.get_all(COOKIE).iter().flat_map(|all| all.as_bytes().split(|&byte| byte == b';'));
        let session = cookies
            .filter_map(|cookie| {
                str::from_utf8(cookie).ok()?.trim().strip_prefix(COOKIE_PREFIX)?.split_once('=')
            })
            .filter_map(|(_, secret)| self.grants.find(secret))
            .find(|found| found.grant.scope == Scope::Session);
        let invite = request
            .uri
            .query()
            .and_then(|query| query.split('&').find_map(|pair| pair.strip_prefix("invite=")));
        let bearer = header(AUTHORIZATION.as_str())
            .and_then(|value| value.split_once(' '))
            .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
        Identity {
            token: match bearer {
                Some((_, candidate)) => self.check_token(candidate.trim(), client, session.is_some()).await,
                None => TokenCheck::Absent,
            },
            session,
            names_invite: invite.is_some(),
            invite: invite
                .and_then(|secret| self.grants.find(secret))
                .filter(|found| found.grant.scope != Scope::Session),
            player: header("raincast-player").and_then(|secret| streams.player_with_token(secret)),
        }
    }

    /// A browser that has signed in already knows the token, so a guesser at the same address cannot lock it out.
    async fn check_token(&self, candidate: &str, client: Client, is_signed_in: bool) -> TokenCheck {
        let Some(token) = &self.token else { return TokenCheck::Absent };
        let verdict = match is_signed_in {
            true => Some(token.matches(candidate)),
            false => self.throttle.check(client, || token.matches(candidate)).await,
        };
        match verdict {
            Some(true) => TokenCheck::Right,
            Some(false) => {
                METRICS.wrong_tokens.inc();
                tracing::warn!(client = %client.0, "a wrong token was sent");
                TokenCheck::Wrong
            }
            None => TokenCheck::Throttled,
        }
    }
}
