//! Pictures of a map: a frame, the view from above, and the gallery's thumbnail.

use axum::extract::{Query, State};
use axum::http::HeaderMap;
use axum::http::header::CONTENT_TYPE;
use axum::response::Response;
use glam::Vec2;
use image::codecs::jpeg::JpegEncoder;
use image::{ExtendedColorType, ImageEncoder};
use raincast_render::top_down::{self, Window};
use raincast_render::{Format, Frame};
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::{AtRevision, MapId, Named, unless_cached};
use crate::formats;
use crate::http::spec::Binary;
use crate::library::Entry;
use crate::pool::Priority;
use crate::problem::Problem;
use crate::state::AppState;
use crate::view::{Size, View};

const THUMBNAIL: Size = Size { width: 640, height: 360 };

pub fn router() -> OpenApiRouter<AppState> {
    OpenApiRouter::new().routes(routes!(frame)).routes(routes!(top_view)).routes(routes!(thumbnail))
}

/// Another release, or another atlas, may draw the same revision differently.
pub(super) fn picture_tag(entry: &Entry) -> String {
    format!("\"{}-{}{}\"", &entry.digest[..16], env!("CARGO_PKG_VERSION"), crate::streaks::tag())
}

/// Renders behind any live stream, and encodes on the same thread.
async fn shoot(
    state: &AppState,
    entry: &Entry,
    view: View,
    encode: fn(&Frame) -> Vec<u8>,
) -> Result<Vec<u8>, Problem> {
    let scene = state.library.scene_of(entry).await?;
    let shot = view.shot(scene.world()).map_err(Problem::invalid)?;
    let job = state.pool.run(Priority::Background, move |worker| {
        let mut frame = Frame::new(Format::Rgb);
        worker.render(&scene, &shot, &mut frame).map(|()| encode(&frame))
    });
    Ok(job.await??)
}

/// Render one frame
///
/// The options are those of `raincast render`. The same request gives the same picture.
#[utoipa::path(get, path = "/api/maps/{id}/frame.png", tag = "pictures", params(MapId, AtRevision, View),
    responses((status = OK, description = "The frame", body = Binary, content_type = "image/png"),
        (status = NOT_MODIFIED, description = "`If-None-Match` has its ETag")))]
async fn frame(
    State(state): State<AppState>,
    Named(entry): Named,
    Query(view): Query<View>,
    headers: HeaderMap,
) -> Result<Response, Problem> {
    let png = shoot(&state, &entry, view, |frame| formats::png(&frame.pixels, frame.width, frame.height));
    unless_cached(&headers, picture_tag(&entry), async { Ok(([(CONTENT_TYPE, "image/png")], png.await?)) })
        .await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Framing {
    /// The picture's size, over which the area is stretched; by default about 1024 pixels along the longer side
    #[param(value_type = Option<String>)]
    size: Option<Size>,
    /// The part of the ground plan as `WEST,NORTH,EAST,SOUTH`; by default all of it
    area: Option<String>,
}

fn corners(area: &str) -> Result<[Vec2; 2], Problem> {
    let number = |part: &str| part.trim().parse::<f32>().ok().filter(|number| number.abs() <= 1e5);
    match area.split(',').map(number).collect::<Option<Vec<_>>>().as_deref() {
        Some(&[west, north, east, south]) if east - west >= 0.01 && south - north >= 0.01 => {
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
#[utoipa::path(get, path = "/api/maps/{id}/top.png", tag = "pictures", params(MapId, AtRevision, Framing),
    responses((status = OK, description = "The plan", body = Binary, content_type = "image/png"),
        (status = NOT_MODIFIED, description = "`If-None-Match` has its ETag")))]
async fn top_view(
    State(state): State<AppState>,
    Named(entry): Named,
    Query(Framing { size, area }): Query<Framing>,
    headers: HeaderMap,
) -> Result<Response, Problem> {
    let area = area.as_deref().map(corners).transpose()?;
    let png = async {
        let world = state.library.world_of(&entry).await?;
        let png = state.library.work(move || {
            let size = size.map(|Size { width, height }| [width, height]);
            let window = Window::new(area.unwrap_or([world.min, world.max]), size);
            Ok(formats::png(&top_down::draw(&world, window), window.width as u32, window.height as u32))
        });
        Ok(([(CONTENT_TYPE, "image/png")], png.await?))
    };
    unless_cached(&headers, picture_tag(&entry), png).await
}

/// Read a map's thumbnail
///
/// The view from the spawn at 640x360, rendered once and kept.
#[utoipa::path(get, path = "/api/maps/{id}/thumbnail.jpg", tag = "pictures", params(MapId, AtRevision),
    responses((status = OK, description = "The thumbnail", body = Binary, content_type = "image/jpeg"),
        (status = NOT_MODIFIED, description = "`If-None-Match` has its ETag")))]
async fn thumbnail(
    State(state): State<AppState>,
    Named(entry): Named,
    headers: HeaderMap,
) -> Result<Response, Problem> {
    let draw = shoot(&state, &entry, View { size: Some(THUMBNAIL), ..View::default() }, jpeg);
    let kept = state.library.thumbnail(&entry, picture_tag(&entry), draw);
    unless_cached(&headers, picture_tag(&entry), async { Ok(([(CONTENT_TYPE, "image/jpeg")], kept.await?)) })
        .await
}

fn jpeg(frame: &Frame) -> Vec<u8> {
    let mut jpeg = Vec::new();
    JpegEncoder::new_with_quality(&mut jpeg, 85)
        .write_image(&frame.pixels, frame.width, frame.height, ExtendedColorType::Rgb8)
        .expect("a frame encodes into memory");
    jpeg
}
