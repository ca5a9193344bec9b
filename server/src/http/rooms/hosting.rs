//! What a room's host can do: lock it, let guests change the weather, and remove a player.

use axum::Json;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::caller::{Caller, require_host};
use super::{RoomInfo, describe};
use crate::http::AppState;
use crate::http::json::SmallJson;
use crate::http::problem::Problem;

pub fn router() -> OpenApiRouter<AppState> {
    OpenApiRouter::new().routes(routes!(change_room)).routes(routes!(remove_player))
}

/// What is left out stays as it is.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct RoomChange {
    /// A locked room admits no new player or spectator, except the token's holder.
    locked: Option<bool>,
    /// Whether every player may change the weather. On a server with no token they always may.
    guests_change_weather: Option<bool>,
}

/// Change a room's settings
///
/// This needs the token, or the host's resume secret in the header `Raincast-Player`.
#[utoipa::path(patch, path = "/api/rooms/{id}", tag = "rooms", params(("id" = String, Path)), request_body = RoomChange, responses(
    (status = OK, description = "The room", body = RoomInfo),
    (status = FORBIDDEN, description = "The player is not the host", body = Problem),
    (status = NOT_FOUND, description = "No such room", body = Problem),
))]
async fn change_room(
    caller: Caller,
    Path(id): Path<String>,
    SmallJson(change): SmallJson<RoomChange>,
) -> Result<Json<RoomInfo>, Problem> {
    let room = caller.room(&id)?;
    require_host(caller.may_host(&room), "change its settings")?;
    room.change_settings(|settings| {
        settings.locked = change.locked.unwrap_or(settings.locked);
        settings.guests_change_weather =
            change.guests_change_weather.unwrap_or(settings.guests_change_weather);
    });
    Ok(Json(describe(&room, &caller)))
}

/// Remove a player
///
/// Their page does not reconnect. To keep them from coming back by hand, lock the room or withdraw their invite.
/// This needs the token, or the host's resume secret in the header `Raincast-Player`.
#[utoipa::path(delete, path = "/api/rooms/{id}/players/{player}", tag = "rooms", params(("id" = String, Path), ("player" = u32, Path)), responses(
    (status = NO_CONTENT, description = "They are out"),
    (status = FORBIDDEN, description = "The player who asks is not the host", body = Problem),
    (status = NOT_FOUND, description = "No such room or player", body = Problem),
))]
async fn remove_player(
    State(state): State<AppState>,
    caller: Caller,
    Path((id, player)): Path<(String, u32)>,
) -> Result<StatusCode, Problem> {
    let room = caller.room(&id)?;
    require_host(caller.may_host(&room), "remove a player")?;
    match state.streams.remove_player(&room, player) {
        true => Ok(StatusCode::NO_CONTENT),
        false => Err(Problem::not_found(format!("there is no player {player} in this room"))),
    }
}
