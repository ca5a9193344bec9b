//! `/api/rooms`: who is playing, in what weather, and the walks they record.

use std::sync::Arc;

use axum::Json;
use axum::body::Bytes;
use axum::extract::{Path, State};
use raincast_sim::{Walk, WeatherChange};
use raincast_stream::Room;
use raincast_world::map::Color;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::AppState;
use super::problem::Problem;

pub fn router() -> OpenApiRouter<AppState> {
    OpenApiRouter::new()
        .routes(routes!(list_rooms))
        .routes(routes!(read_room))
        .routes(routes!(read_weather, change_weather))
        .routes(routes!(read_walk))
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
}

#[derive(Serialize, ToSchema)]
struct RoomPlayer {
    id: u32,
    /// The colour of their coat, as `#rrggbb`.
    color: String,
    /// False while their slot is being held for them to reconnect.
    connected: bool,
}

fn describe(room: &Arc<Room>) -> RoomInfo {
    let state = room.state().borrow().clone();
    let players = state.players.iter().map(|p| RoomPlayer {
        id: p.id,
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
    }
}

fn find(state: &AppState, id: &str) -> Result<Arc<Room>, Problem> {
    state
        .streams
        .rooms()
        .get(id)
        .ok_or_else(|| Problem::not_found(format!("there is no room {id:?}; rooms end when empty")))
}

/// List the rooms that are not private
#[utoipa::path(get, path = "/api/rooms", tag = "rooms", responses((status = OK, description = "The rooms", body = RoomList)))]
async fn list_rooms(State(state): State<AppState>) -> Json<RoomList> {
    Json(RoomList {
        rooms: state.streams.rooms().all().iter().filter(|room| !room.private).map(describe).collect(),
    })
}

/// Read a room
#[utoipa::path(get, path = "/api/rooms/{id}", tag = "rooms", params(("id" = String, Path)), responses(
    (status = OK, description = "The room", body = RoomInfo),
    (status = NOT_FOUND, description = "No such room", body = Problem),
))]
async fn read_room(State(state): State<AppState>, Path(id): Path<String>) -> Result<Json<RoomInfo>, Problem> {
    Ok(Json(describe(&find(&state, &id)?)))
}

/// Read a room's weather
#[utoipa::path(get, path = "/api/rooms/{id}/weather", tag = "rooms", params(("id" = String, Path)), responses(
    (status = OK, description = "What it was last set to", body = WeatherChange),
    (status = NOT_FOUND, description = "No such room", body = Problem),
))]
async fn read_weather(
    State(state): State<AppState>,
    Path(id): Path<String>,
) -> Result<Json<WeatherChange>, Problem> {
    Ok(Json(find(&state, &id)?.target_weather().into()))
}

/// Change a room's weather
///
/// It eases to the new values for everyone in the room. What is left out stays.
#[utoipa::path(method(put, patch), path = "/api/rooms/{id}/weather", tag = "rooms", params(("id" = String, Path)),
    request_body = WeatherChange,
    responses(
        (status = OK, description = "The new weather", body = WeatherChange),
        (status = NOT_FOUND, description = "No such room", body = Problem),
        (status = UNPROCESSABLE_ENTITY, description = "A value is out of range", body = Problem),
    ),
)]
async fn change_weather(
    State(state): State<AppState>,
    Path(id): Path<String>,
    body: Bytes,
) -> Result<Json<WeatherChange>, Problem> {
    let change = super::json::parse(&body)?;
    Ok(Json(find(&state, &id)?.change_weather(change)?.into()))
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
async fn read_walk(
    State(state): State<AppState>,
    Path((id, player)): Path<(String, u32)>,
) -> Result<Json<Walk>, Problem> {
    let walk = find(&state, &id)?.walk(player);
    walk.map(Json)
        .ok_or_else(|| Problem::not_found(format!("player {player} has recorded no walk in this room")))
}
