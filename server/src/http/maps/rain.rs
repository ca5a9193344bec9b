//! Where rain falls on a map and where it stops: the mask, sampled drops and the height map.

use std::fmt::Write;

use axum::extract::{Path, Query, State};
use axum::http::HeaderMap;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use raincast_library::Entry;
use raincast_pool::Lane;
use raincast_rain::{Mask, height_map};
use raincast_sequence::formats;
use raincast_world::map::Rain;
use raincast_world::{World, images, import};
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::pictures::picture_tag;
use super::{AtRevision, IfMatch, MapId, RequestedRevision, Tagged, Upload, unless_cached};
use crate::http::AppState;
use crate::http::problem::Problem;
use crate::http::spec::{Binary, Form};

const DEFAULT_DROPS: usize = 10_000;
const MAX_DROPS: usize = 1_000_000;

pub fn router() -> OpenApiRouter<AppState> {
    OpenApiRouter::new()
        .routes(routes!(read_mask, replace_mask))
        .routes(routes!(drops))
        .routes(routes!(heights))
}

/// Answers with what `make` derives from a revision, unless the client has that already.
async fn derived<R: IntoResponse + Send + 'static>(
    state: &AppState,
    entry: &Entry,
    headers: &HeaderMap,
    make: impl FnOnce(&World) -> R + Send + 'static,
) -> Result<Response, Problem> {
    let answer = async {
        let world = state.library.world_of(entry).await?;
        state.on_import_pool(Lane::Export, move || Ok(make(&world))).await
    };
    unless_cached(headers, picture_tag(state, entry), answer).await
}

fn grey_png(pixels: &[u8], width: u32, height: u32) -> impl IntoResponse + use<> {
    ([(CONTENT_TYPE, "image/png")], formats::grey_png(pixels, width, height))
}

/// Read the rain mask
///
/// The mask image, zones, pixelise and blur as one grey picture, stretched over the map: white is
/// dry and black heaviest.
#[utoipa::path(get, path = "/api/maps/{id}/rain/mask", tag = "rain", params(MapId, AtRevision),
    responses((status = OK, description = "The mask", body = Binary, content_type = "image/png"),
        (status = NOT_MODIFIED, description = "`If-None-Match` has its ETag")))]
async fn read_mask(
    State(state): State<AppState>,
    RequestedRevision(entry): RequestedRevision,
    headers: HeaderMap,
) -> Result<Response, Problem> {
    let draw = |world: &World| {
        let image = Mask::new(world).to_image();
        grey_png(&image, image.width(), image.height())
    };
    derived(&state, &entry, &headers, draw).await
}

/// Replace the rain mask
///
/// Adds a revision in which this PNG, JPEG, BMP, GIF or TIFF image alone says where it rains: it
/// takes the place of the zones, pixelise and blur. Colours count by their grey, and transparent is dry.
#[utoipa::path(put, path = "/api/maps/{id}/rain/mask", tag = "rain",
    params(MapId, ("If-Match" = Option<String>, Header, description = "The map's ETag")),
    request_body(content((Binary = "application/octet-stream"), (Form = "multipart/form-data"))),
    responses((status = OK, description = "The newest revision", body = Entry),
        (status = CONFLICT, description = "The map is built in"),
        (status = PRECONDITION_FAILED, description = "Someone else saved first"),
        (status = UNPROCESSABLE_ENTITY, description = "Not an image, or over 4096x4096")))]
async fn replace_mask(
    State(state): State<AppState>,
    Path(MapId { id }): Path<MapId>,
    IfMatch(precondition): IfMatch,
    upload: Upload,
) -> Result<Tagged, Problem> {
    let bytes = upload.bytes.clone();
    let edit = move |map: &mut raincast_world::Map| {
        images::dimensions(&bytes)?;
        map.rain = Rain { mask: Some(import::texture_uri(&bytes)?), ..Rain::default() };
        Ok(())
    };
    Ok(Tagged(state.library.update(&id, precondition, edit).await?))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct DropsQuery {
    /// How many drops; 10,000 by default
    #[param(maximum = 1_000_000)]
    count: Option<usize>,
    /// Picks the drops; the map's by default
    seed: Option<u64>,
}

/// Sample drops
///
/// Ground positions in map units, as dense in each place as the mask is heavy. Roofs are not
/// considered. An all-white mask gives the header alone.
#[utoipa::path(get, path = "/api/maps/{id}/rain/drops.csv", tag = "rain", params(MapId, AtRevision, DropsQuery),
    responses((status = OK, description = "The header `x,y` and a line a drop", body = String, content_type = "text/csv"),
        (status = NOT_MODIFIED, description = "`If-None-Match` has its ETag")))]
async fn drops(
    State(state): State<AppState>,
    RequestedRevision(entry): RequestedRevision,
    Query(DropsQuery { count, seed }): Query<DropsQuery>,
    headers: HeaderMap,
) -> Result<Response, Problem> {
    let count = count.unwrap_or(DEFAULT_DROPS);
    if count > MAX_DROPS {
        return Err(Problem::invalid(format!("count is {count}; the limit is {MAX_DROPS}")));
    }
    let list = move |world: &World| {
        let mut csv = String::from("x,y\n");
        for drop in Mask::new(world).drops(count, seed.unwrap_or(world.map.weather.seed.into())) {
            writeln!(csv, "{},{}", drop.x, drop.y).expect("writing to a string cannot fail");
        }
        ([(CONTENT_TYPE, "text/csv; charset=utf-8")], csv)
    };
    derived(&state, &entry, &headers, list).await
}

/// Draw the height at which rain stops
///
/// Ground, walls, roofs and props from above, north up, in greys that are linear in height.
#[utoipa::path(get, path = "/api/maps/{id}/height.png", tag = "rain", params(MapId, AtRevision),
    responses((status = OK, description = "The height map", body = Binary, content_type = "image/png",
        headers(("Raincast-Heights" = String, description = "The heights of black and of white, as `LOW,HIGH`"))),
        (status = NOT_MODIFIED, description = "`If-None-Match` has its ETag")))]
async fn heights(
    State(state): State<AppState>,
    RequestedRevision(entry): RequestedRevision,
    headers: HeaderMap,
) -> Result<Response, Problem> {
    let draw = |world: &World| {
        let heights = height_map(world);
        // Black is no higher than zero, so that a map which is roofed all over does not look open.
        let low = heights.data.iter().copied().fold(0.0, f32::min);
        let high = heights.data.iter().copied().fold(low + 1.0, f32::max);
        let greys = heights.map(|z| (255.0 * (z - low) / (high - low)).round() as u8);
        (
            [("raincast-heights", format!("{low},{high}"))],
            grey_png(&greys.data, greys.width as u32, greys.height as u32),
        )
    };
    derived(&state, &entry, &headers, draw).await
}
