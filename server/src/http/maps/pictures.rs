//! Pictures of a map: a frame, the view from above, and the gallery's thumbnail.

use axum::extract::{Query, State};
use axum::http::HeaderMap;
use axum::http::header::CONTENT_TYPE;
use axum::response::Response;
use glam::Vec2;
use image::codecs::jpeg::JpegEncoder;
use image::{ExtendedColorType, ImageEncoder};
use raincast_library::Entry;
use raincast_pool::{FrameWorker, Lane};
use raincast_render::top_down::{self, Window};
use raincast_render::{Format, Frame};
use raincast_resolution::Size;
use raincast_sequence::{FrameOptions, formats};
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::{AtRevision, MapId, RequestedRevision, quoted, unless_cached};
use crate::http::AppState;
use crate::http::problem::Problem;
use crate::http::spec::Binary;

const THUMBNAIL: Size = Size { width: 640, height: 360 };
const THUMBNAIL_QUALITY: u8 = 85;

/// The bound on the coordinates of a top-down view's area, which is well beyond any map.
const MAX_COORDINATE: f32 = 1e5;
/// The narrowest such area, in map units. It keeps the scale finite.
const MIN_EXTENT: f32 = 0.01;

pub fn router() -> OpenApiRouter<AppState> {
    OpenApiRouter::new().routes(routes!(frame)).routes(routes!(top_view)).routes(routes!(thumbnail))
}

/// The ETag of a picture of a revision. Another release or another atlas may draw the same revision
/// differently, so it names those too.
pub(super) fn picture_tag(state: &AppState, entry: &Entry) -> String {
    let atlas = state.atlas_digest.map_or_else(String::new, |digest| format!("-{digest:08x}"));
    quoted(&format!("{}-{}{atlas}", &entry.digest[..16], env!("CARGO_PKG_VERSION")))
}

/// Renders a frame at a lower priority than live streams, and encodes it.
async fn render(
    state: &AppState,
    entry: &Entry,
    options: FrameOptions,
    encode: fn(&Frame) -> Vec<u8>,
) -> Result<Vec<u8>, Problem> {
    let scene = state.library.scene_of(entry).await?;
    let shot = options.shot(scene.world())?;
    let draw = move |worker: &FrameWorker| {
        let mut frame = Frame::new(Format::Rgb);
        worker.render(&scene, &shot, &mut frame).map(|()| frame)
    };
    let job = state.pool.render_and_encode(draw, move |frame| frame.map(|frame| encode(&frame)));
    Ok(job.await??)
}

/// Render one frame
///
/// The options are those of `raincast render`. The same request gives the same picture.
#[utoipa::path(get, path = "/api/maps/{id}/frame.png", tag = "pictures", params(MapId, AtRevision, FrameOptions),
    responses((status = OK, description = "The frame", body = Binary, content_type = "image/png"),
        (status = NOT_MODIFIED, description = "`If-None-Match` has its ETag")))]
async fn frame(
    State(state): State<AppState>,
    RequestedRevision(entry): RequestedRevision,
    Query(options): Query<FrameOptions>,
    headers: HeaderMap,
) -> Result<Response, Problem> {
    let png = render(&state, &entry, options, |frame| formats::png(&frame.pixels, frame.width, frame.height));
    unless_cached(&headers, picture_tag(&state, &entry), async {
        Ok(([(CONTENT_TYPE, "image/png")], png.await?))
    })
    .await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct TopDownQuery {
    /// The picture's size, over which the area is stretched; by default about 1024 pixels along the longer side
    #[param(value_type = Option<String>)]
    size: Option<Size>,
    /// The part of the ground plan as `WEST,NORTH,EAST,SOUTH`; by default all of it
    area: Option<String>,
}

fn parse_area(area: &str) -> Result<[Vec2; 2], Problem> {
    let number = |part: &str| part.trim().parse::<f32>().ok().filter(|number| number.abs() <= MAX_COORDINATE);
    match area.split(',').map(number).collect::<Option<Vec<_>>>().as_deref() {
        Some(&[west, north, east, south]) if east - west >= MIN_EXTENT && south - north >= MIN_EXTENT => {
            Ok([Vec2::new(west, north), Vec2::new(east, south)])
        }
        _ => Err(Problem::invalid(
            "area is WEST,NORTH,EAST,SOUTH, as in 0,0,16,9, with east and south the larger",
        )),
    }
}

/// Draw the map from above
///
/// An orthographic plan with north up. Roofs are left off, and the ground under them is hatched.
#[utoipa::path(get, path = "/api/maps/{id}/top.png", tag = "pictures", params(MapId, AtRevision, TopDownQuery),
    responses((status = OK, description = "The plan", body = Binary, content_type = "image/png"),
        (status = NOT_MODIFIED, description = "`If-None-Match` has its ETag")))]
async fn top_view(
    State(state): State<AppState>,
    RequestedRevision(entry): RequestedRevision,
    Query(TopDownQuery { size, area }): Query<TopDownQuery>,
    headers: HeaderMap,
) -> Result<Response, Problem> {
    let area = area.as_deref().map(parse_area).transpose()?;
    let png = async {
        let world = state.library.world_of(&entry).await?;
        let png = state.on_import_pool(Lane::Export, move || {
            let size = size.map(|Size { width, height }| [width, height]);
            let window = Window::new(area.unwrap_or([world.min, world.max]), size);
            Ok(formats::png(&top_down::draw(&world, window), window.width as u32, window.height as u32))
        });
        Ok(([(CONTENT_TYPE, "image/png")], png.await?))
    };
    unless_cached(&headers, picture_tag(&state, &entry), png).await
}

/// Read a map's thumbnail
///
/// The view from the spawn at 640x360, rendered once and kept.
#[utoipa::path(get, path = "/api/maps/{id}/thumbnail.jpg", tag = "pictures", params(MapId, AtRevision),
    responses((status = OK, description = "The thumbnail", body = Binary, content_type = "image/jpeg"),
        (status = NOT_MODIFIED, description = "`If-None-Match` has its ETag")))]
async fn thumbnail(
    State(state): State<AppState>,
    RequestedRevision(entry): RequestedRevision,
    headers: HeaderMap,
) -> Result<Response, Problem> {
    let draw =
        render(&state, &entry, FrameOptions { size: Some(THUMBNAIL), ..FrameOptions::default() }, jpeg);
    let tag = picture_tag(&state, &entry);
    let kept = state.library.thumbnail(&entry, &tag, draw);
    unless_cached(&headers, tag.clone(), async { Ok(([(CONTENT_TYPE, "image/jpeg")], kept.await?)) }).await
}

fn jpeg(frame: &Frame) -> Vec<u8> {
    let mut jpeg = Vec::new();
    JpegEncoder::new_with_quality(&mut jpeg, THUMBNAIL_QUALITY)
        .write_image(&frame.pixels, frame.width, frame.height, ExtendedColorType::Rgb8)
        .expect("a frame encodes into memory");
    jpeg
}
