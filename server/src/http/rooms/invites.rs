//! Invites, which admit someone to one room of a private server.

use axum::Json;
use axum::extract::Path;
use axum::http::StatusCode;
use raincast_store::{Grant, Scope};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::caller::Caller;
use crate::http::AppState;
use crate::http::json::SmallJson;
use crate::http::problem::Problem;

const DEFAULT_SECONDS: u32 = 24 * 60 * 60;
const MAX_SECONDS: u32 = 365 * DEFAULT_SECONDS;

pub fn router() -> OpenApiRouter<AppState> {
    OpenApiRouter::new().routes(routes!(list_invites, create_invite)).routes(routes!(withdraw_invite))
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum InviteRole {
    /// The holder may play or watch.
    #[default]
    Play,
    /// The holder may only watch.
    Watch,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct InviteRequest {
    #[serde(default)]
    role: InviteRole,
    /// The seconds for which it admits its holder; a day by default, and a year at most.
    #[schema(minimum = 1, maximum = 31_536_000)]
    expires_in: Option<u32>,
}

#[derive(Serialize, ToSchema)]
struct InviteInfo {
    id: String,
    role: InviteRole,
    /// When it expires, in seconds since 1970.
    expires: i64,
}

#[derive(Serialize, ToSchema)]
struct NewInvite {
    #[serde(flatten)]
    invite: InviteInfo,
    /// Send this as the query parameter `invite` of `/ws`. It cannot be read again later.
    secret: String,
    /// The page to send to a friend, relative to the server's root.
    link: String,
}

#[derive(Serialize, ToSchema)]
struct InviteList {
    invites: Vec<InviteInfo>,
}

fn describe(Grant { id, scope, expires, .. }: Grant) -> InviteInfo {
    let role = if matches!(scope, Scope::Invite { may_play: true, .. }) {
        InviteRole::Play
    } else {
        InviteRole::Watch
    };
    InviteInfo { id, role, expires }
}

/// Lists a room's invites, if the caller may manage them. An invite outlives its room, so that need not be open.
fn invites_of(caller: &Caller, id: &str) -> Result<Vec<Grant>, Problem> {
    if !caller.is_owner() {
        return Err(Problem::new(StatusCode::FORBIDDEN, "only the token's holder may manage invites"));
    }
    Ok(caller.access.grants.list(|scope| matches!(scope, Scope::Invite { room, .. } if room == id)))
}

/// List a room's invites
#[utoipa::path(get, path = "/api/rooms/{id}/invites", tag = "rooms", params(("id" = String, Path)), responses(
    (status = OK, description = "Those that have not expired", body = InviteList),
    (status = FORBIDDEN, description = "The request does not show the token", body = Problem),
))]
async fn list_invites(caller: Caller, Path(id): Path<String>) -> Result<Json<InviteList>, Problem> {
    Ok(Json(InviteList { invites: invites_of(&caller, &id)?.into_iter().map(describe).collect() }))
}

/// Invite someone to a room
///
/// The invite admits anyone who has it to this room and its map, and to nothing else. It still works after the
/// room has emptied or the server has restarted.
#[utoipa::path(post, path = "/api/rooms/{id}/invites", tag = "rooms", params(("id" = String, Path)), request_body = InviteRequest, responses(
    (status = CREATED, description = "The invite", body = NewInvite),
    (status = FORBIDDEN, description = "The request does not show the token", body = Problem),
    (status = NOT_FOUND, description = "No such room", body = Problem),
    (status = CONFLICT, description = "The room is private, and admits nobody else", body = Problem),
    (status = UNPROCESSABLE_ENTITY, description = "A value is out of range", body = Problem),
))]
async fn create_invite(
    caller: Caller,
    Path(id): Path<String>,
    SmallJson(request): SmallJson<InviteRequest>,
) -> Result<(StatusCode, Json<NewInvite>), Problem> {
    invites_of(&caller, &id)?;
    let room = caller.room(&id)?;
    if room.private {
        return Err(Problem::new(StatusCode::CONFLICT, "this room is private to its one player"));
    }
    let seconds = request.expires_in.unwrap_or(DEFAULT_SECONDS);
    if !(1..=MAX_SECONDS).contains(&seconds) {
        return Err(Problem::invalid(format!(
            "expires_in is {seconds}, but must be from 1 to {MAX_SECONDS}"
        )));
    }
    let may_play = request.role == InviteRole::Play;
    let scope = Scope::Invite { room: id.clone(), map: room.map.clone(), may_play };
    let (grant, secret) = caller.access.grants.issue(scope, seconds).await?;
    // The ids of maps and the names of rooms have no character that a URL would need to escape.
    let link =
        format!("play/{}?room={id}&invite={secret}{}", room.map, if may_play { "" } else { "&watch=0" });
    Ok((StatusCode::CREATED, Json(NewInvite { invite: describe(grant), secret, link })))
}

/// Withdraw an invite
///
/// Whoever is in the room by that invite is disconnected.
#[utoipa::path(delete, path = "/api/rooms/{id}/invites/{invite}", tag = "rooms", params(("id" = String, Path), ("invite" = String, Path)), responses(
    (status = NO_CONTENT, description = "It is withdrawn"),
    (status = FORBIDDEN, description = "The request does not show the token", body = Problem),
    (status = NOT_FOUND, description = "No such invite", body = Problem),
))]
async fn withdraw_invite(
    caller: Caller,
    Path((id, invite)): Path<(String, String)>,
) -> Result<StatusCode, Problem> {
    let found = invites_of(&caller, &id)?.into_iter().find(|grant| grant.id == invite);
    let grant = found.ok_or_else(|| Problem::not_found(format!("this room has no invite {invite:?}")))?;
    caller.access.grants.withdraw(&grant).await?;
    Ok(StatusCode::NO_CONTENT)
}
