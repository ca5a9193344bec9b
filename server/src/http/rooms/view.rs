//! A picture of what a player sees, at any size.

use axum::extract::{Path, Query, State};
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE};
use axum::response::IntoResponse;
use raincast_pool::FrameWorker;
use raincast_render::{Format, Frame};
use raincast_resolution::Size;
use raincast_sequence::formats;
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::caller::{Caller, require_host};
use crate::http::AppState;
use crate::http::problem::Problem;
use crate::http::spec::Binary;

const DEFAULT_SIZE: Size = Size { width: 1280, height: 720 };

pub fn router() -> OpenApiRouter<AppState> {
    OpenApiRouter::new().routes(routes!(read_view))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct ViewQuery {
    /// The picture's size as `WIDTHxHEIGHT`; by default 1280x720
    #[param(value_type = Option<String>)]
    size: Option<Size>,
}

/// Render what a player sees now
///
/// The picture is lossless, and shows the room's weather, doors and other players.
#[utoipa::path(get, path = "/api/rooms/{id}/players/{player}/view.png", tag = "rooms",
    params(("id" = String, Path), ("player" = u32, Path), ViewQuery),
    responses(
        (status = OK, description = "The picture", body = Binary, content_type = "image/png"),
        (status = FORBIDDEN, description = "The room is locked, and the sender does not play in it", body = Problem),
        (status = NOT_FOUND, description = "No such room or player", body = Problem),
    ),
)]
async fn read_view(
    State(state): State<AppState>,
    caller: Caller,
    Path((id, player)): Path<(String, u32)>,
    Query(query): Query<ViewQuery>,
) -> Result<impl IntoResponse, Problem> {
    let room = caller.room(&id)?;
    require_host(caller.may_look_into(&room), "look into it from outside while it is locked")?;
    let view = room
        .view(player)
        .ok_or_else(|| Problem::not_found(format!("player {player} is not in this room")))?;
    let Size { width, height } = query.size.unwrap_or(DEFAULT_SIZE);
    let draw = move |worker: &FrameWorker| {
        let mut frame = Frame::new(Format::Rgb);
        worker.render(&view.scene, &view.shot(width, height), &mut frame).map(|()| frame)
    };
    let encode = move |frame: Result<Frame, _>| frame.map(|frame| formats::png(&frame.pixels, width, height));
    let png = state.pool.render_and_encode(draw, encode).await??;
    Ok(([(CONTENT_TYPE, "image/png"), (CACHE_CONTROL, "no-store")], png))
}
