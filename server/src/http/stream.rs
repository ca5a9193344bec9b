//! `/ws` and `/metrics`.

use axum::extract::{State, WebSocketUpgrade};
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use raincast_protocol::MAX_CLIENT_MESSAGE;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use crate::metrics::Report;
use crate::state::AppState;
use crate::stream;

pub fn router() -> OpenApiRouter<AppState> {
    OpenApiRouter::new().routes(routes!(websocket)).routes(routes!(metrics))
}

/// The stream
///
/// A websocket. docs/protocol.md specifies its messages.
#[utoipa::path(get, path = "/ws", tag = "rooms", responses((status = SWITCHING_PROTOCOLS, description = "Upgraded")))]
async fn websocket(State(state): State<AppState>, upgrade: WebSocketUpgrade) -> Response {
    upgrade
        .max_message_size(MAX_CLIENT_MESSAGE)
        .max_frame_size(MAX_CLIENT_MESSAGE)
        .read_buffer_size(MAX_CLIENT_MESSAGE)
        .on_upgrade(move |socket| state.tasks.clone().track_future(stream::serve(socket, state)))
}

/// Metrics for Prometheus
#[utoipa::path(get, path = "/metrics", tag = "operations", responses(
    (status = OK, description = "Prometheus's text format", body = String, content_type = "text/plain"),
))]
async fn metrics(State(state): State<AppState>) -> impl IntoResponse {
    let rooms: Vec<_> = state.rooms.all().iter().map(|room| room.state().borrow().clone()).collect();
    let players =
        |connected| rooms.iter().flat_map(|room| &room.players).filter(|p| p.connected == connected).count();
    let mut report = Report::gather();
    report.gauge("rooms", "Rooms open, private ones too.", rooms.len());
    report.gauge("players", "Players connected.", players(true));
    report.gauge("players_away", "Places kept for players whose connection dropped.", players(false));
    report.gauge("players_max", "The most players admitted.", state.streams.max_players());
    report.gauge(
        "spectators",
        "Spectators connected.",
        rooms.iter().map(|room| room.spectators).sum::<u32>(),
    );
    report.gauge(
        "pixel_allowance",
        "Pixels a second that a stream may have.",
        state.streams.pixel_allowance(),
    );
    ([(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], report.0)
}
