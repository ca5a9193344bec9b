//! `/api/rooms`: who is playing, in what weather, and the walks they record.

mod caller;
mod hosting;
mod invites;
mod view;

use std::sync::Arc;

use axum::Json;
use axum::extract::{Path, State};
use raincast_sim::{Walk, WeatherChange};
use raincast_stream::Room;
use raincast_world::map::Color;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use self::caller::{Caller, require_host};
use super::AppState;
use super::json::SmallJson;
use super::problem::Problem;

pub fn router() -> OpenApiRouter<AppState> {
    OpenApiRouter::new()
        .routes(routes!(list_rooms))
        .routes(routes!(read_room))
        .routes(routes!(read_weather, change_weather))
        .routes(routes!(read_walk))
        .merge(hosting::router())
        .merge(invites::router())
        .merge(view::router())
}

#[derive(Serialize, ToSchema)]
struct RoomList {
    rooms: Vec<RoomInfo>,
}

#[derive(Serialize, ToSchema)]
struct RoomInfo {
    id: String,
    /// The id of its map.
    map: String,
    /// The name of its map.
    title: String,
    players: Vec<RoomPlayer>,
    spectators: u32,
    /// What the weather was last set to.
    weather: WeatherChange,
    /// The weather at this moment, which may still be easing towards `weather`.
    weather_now: WeatherChange,
    /// The id of the player who is its host; null while only invited guests are in it.
    host: Option<u32>,
    /// Whether it admits no new player or spectator.
    locked: bool,
    /// Whether every player may change the weather.
    guests_change_weather: bool,
    /// Whether someone without the token needs an invite to come in, as on a private server.
    needs_invite: bool,
    you: RoomRights,
}

/// What the sender of this request may do in the room.
#[derive(Serialize, ToSchema)]
struct RoomRights {
    /// Whether they may change its settings and remove players.
    may_host: bool,
    may_change_weather: bool,
    may_invite: bool,
    /// Whether the host's choice decides who changes the weather, which it does where there is a token.
    weather_is_restricted: bool,
}

#[derive(Serialize, ToSchema)]
struct RoomPlayer {
    id: u32,
    /// The name that they have given themselves; empty if they have none.
    name: String,
    /// The colour of their coat, as `#rrggbb`.
    color: String,
    /// False while their slot is being held for them to reconnect.
    connected: bool,
}

fn describe(room: &Arc<Room>, caller: &Caller) -> RoomInfo {
    let state = room.state().borrow().clone();
    let names = room.names();
    let players = state.players.iter().map(|p| RoomPlayer {
        id: p.id,
        name: names.iter().find(|(id, _)| *id == p.id).map(|(_, name)| name.clone()).unwrap_or_default(),
        color: Color(p.color).into(),
        connected: p.connected,
    });
    RoomInfo {
        id: room.id.clone(),
        map: room.map.clone(),
        players: players.collect(),
        title: state.title,
        spectators: state.spectators,
        weather: room.target_weather().into(),
        weather_now: room.weather().into(),
        host: room.host(),
        locked: room.settings().locked,
        guests_change_weather: room.settings().guests_change_weather || !caller.access.has_token(),
        needs_invite: caller.access.private,
        you: RoomRights {
            may_host: caller.may_host(room),
            may_change_weather: caller.may_change_weather(room),
            may_invite: caller.is_owner(),
            weather_is_restricted: caller.access.has_token(),
        },
    }
}

/// List the rooms that are not private
#[utoipa::path(get, path = "/api/rooms", tag = "rooms", responses((status = OK, description = "The rooms", body = RoomList)))]
async fn list_rooms(State(state): State<AppState>, caller: Caller) -> Json<RoomList> {
    Json(RoomList {
        rooms: state
            .streams
            .rooms()
            .all()
            .iter()
            .filter(|room| !room.private)
            .map(|room| describe(room, &caller))
            .collect(),
    })
}

/// Read a room
#[utoipa::path(get, path = "/api/rooms/{id}", tag = "rooms", params(("id" = String, Path)), responses(
    (status = OK, description = "The room", body = RoomInfo),
    (status = NOT_FOUND, description = "No such room", body = Problem),
))]
async fn read_room(caller: Caller, Path(id): Path<String>) -> Result<Json<RoomInfo>, Problem> {
    Ok(Json(describe(&caller.room(&id)?, &caller)))
}

/// Read a room's weather
#[utoipa::path(get, path = "/api/rooms/{id}/weather", tag = "rooms", params(("id" = String, Path)), responses(
    (status = OK, description = "What it was last set to", body = WeatherChange),
    (status = NOT_FOUND, description = "No such room", body = Problem),
))]
async fn read_weather(caller: Caller, Path(id): Path<String>) -> Result<Json<WeatherChange>, Problem> {
    Ok(Json(caller.room(&id)?.target_weather().into()))
}

/// Change a room's weather
///
/// It eases to the new values for everyone in the room. What is left out stays. Where there is a token, this
/// needs it, or in the header `Raincast-Player` the resume secret of a player who may change the weather.
#[utoipa::path(method(put, patch), path = "/api/rooms/{id}/weather", tag = "rooms", params(("id" = String, Path)),
    request_body = WeatherChange,
    responses(
        (status = OK, description = "The new weather", body = WeatherChange),
        (status = NOT_FOUND, description = "No such room", body = Problem),
        (status = FORBIDDEN, description = "The player may not change the weather", body = Problem),
        (status = UNPROCESSABLE_ENTITY, description = "A value is out of range", body = Problem),
    ),
)]
async fn change_weather(
    caller: Caller,
    Path(id): Path<String>,
    SmallJson(change): SmallJson<WeatherChange>,
) -> Result<Json<WeatherChange>, Problem> {
    let room = caller.room(&id)?;
    require_host(caller.may_change_weather(&room), "change its weather")?;
    Ok(Json(room.change_weather(change)?.into()))
}

/// Read a player's recorded walk
///
/// A walk is the state at its start and one command for each tick. A player starts and ends it with the stream's `Record` message.
#[utoipa::path(get, path = "/api/rooms/{id}/players/{player}/walk", tag = "rooms",
    params(("id" = String, Path), ("player" = u32, Path)),
    responses(
        (status = OK, description = "The latest recording", body = Object),
        (status = NOT_FOUND, description = "No such room, player or recording", body = Problem),
    ),
)]
async fn read_walk(caller: Caller, Path((id, player)): Path<(String, u32)>) -> Result<Json<Walk>, Problem> {
    let walk = caller.room(&id)?.walk(player);
    walk.map(Json)
        .ok_or_else(|| Problem::not_found(format!("player {player} has recorded no walk in this room")))
}
