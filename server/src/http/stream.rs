//! `/ws`, which hands each websocket over to the stream.

use std::error::Error;
use std::future::ready;
use std::sync::Arc;

use axum::Extension;
use axum::extract::ws::{CloseFrame, Message, WebSocket};
use axum::extract::{Query, State, WebSocketUpgrade};
use axum::response::Response;
use bytes::Bytes;
use futures_util::{SinkExt, StreamExt, TryStreamExt};
use raincast_protocol::{Features, MAX_CLIENT_MESSAGE};
use raincast_stream::{Incoming, Outgoing, SocketError, Visitor};
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::AppState;
use super::access::{Access, Identity};

pub fn router() -> OpenApiRouter<AppState> {
    OpenApiRouter::new().routes(routes!(websocket))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct StreamQuery {
    /// The features that the client has, with commas between them: `rain-layer`, `high-profile`, `extras`
    features: Option<String>,
}

/// The stream
///
/// This is a websocket. Its messages are specified in docs/protocol.md. On a private server, the query
/// parameter `invite` can stand in for the token.
#[utoipa::path(get, path = "/ws", tag = "rooms", params(StreamQuery), responses((status = SWITCHING_PROTOCOLS, description = "Upgraded")))]
async fn websocket(
    State(state): State<AppState>,
    Extension(access): Extension<Arc<Access>>,
    Extension(identity): Extension<Identity>,
    Query(query): Query<StreamQuery>,
    upgrade: WebSocketUpgrade,
) -> Response {
    let features = Features::parse(query.features.as_deref().unwrap_or_default());
    let visitor = Visitor { features, ..identity.visitor(&access) };
    upgrade
        .max_message_size(MAX_CLIENT_MESSAGE)
        .max_frame_size(MAX_CLIENT_MESSAGE)
        .read_buffer_size(MAX_CLIENT_MESSAGE)
        .on_upgrade(move |socket| state.tasks.clone().track_future(serve(socket, visitor, state)))
}

async fn serve(socket: WebSocket, visitor: Visitor, state: AppState) {
    let (sink, source) = socket.split();
    let incoming = source.map_ok(to_incoming).map_err(to_socket_error);
    let outgoing = sink.with(|message| ready(Ok::<_, axum::Error>(from_outgoing(message))));
    state.streams.serve(visitor, incoming, outgoing, state.shutdown.cancelled()).await;
}

fn to_incoming(message: Message) -> Incoming {
    match message {
        Message::Binary(bytes) => Incoming::Binary(bytes),
        Message::Text(_) => Incoming::Text,
        Message::Ping(_) | Message::Pong(_) => Incoming::PingOrPong,
        Message::Close(frame) => Incoming::Close(frame.map(|frame| frame.code)),
    }
}

fn from_outgoing(message: Outgoing) -> Message {
    match message {
        Outgoing::Binary(bytes) => Message::Binary(bytes),
        Outgoing::Ping => Message::Ping(Bytes::new()),
        Outgoing::Close { code, reason } => Message::Close(Some(CloseFrame { code, reason: reason.into() })),
    }
}

fn to_socket_error(error: axum::Error) -> SocketError {
    use tungstenite::Error::{Capacity, Protocol, Utf8};
    use tungstenite::error::ProtocolError::ResetWithoutClosingHandshake;
    match error.source().and_then(|source| source.downcast_ref()) {
        Some(Capacity(_)) => SocketError::TooBig,
        Some(Protocol(ResetWithoutClosingHandshake)) => SocketError::Lost,
        Some(fault @ (Protocol(_) | Utf8(_))) => SocketError::Malformed(fault.to_string()),
        _ => SocketError::Lost,
    }
}
