//! The built-in textures, and users' images in the form that maps hold them.

use axum::Json;
use axum::extract::{Path, State};
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE};
use axum::response::IntoResponse;
use raincast_pool::Lane;
use raincast_world::{builtin, import};
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Upload;
use crate::http::AppState;
use crate::http::problem::Problem;
use crate::http::spec::Binary;

pub fn router() -> OpenApiRouter<AppState> {
    OpenApiRouter::new()
        .routes(routes!(list_textures))
        .routes(routes!(read_texture))
        .routes(routes!(convert_image))
}

#[derive(Serialize, ToSchema)]
struct BuiltinTexture {
    name: &'static str,
    /// The units that one copy covers.
    size: [f32; 2],
    /// Whether it has holes, as sprites and fences do.
    holes: bool,
}

#[derive(Serialize, ToSchema)]
struct Textures {
    textures: Vec<BuiltinTexture>,
}

/// List the built-in textures
#[utoipa::path(get, path = "/api/textures", tag = "editing",
    responses((status = OK, description = "In alphabetical order", body = Textures)))]
async fn list_textures(State(state): State<AppState>) -> Result<Json<Textures>, Problem> {
    let describe = |name| {
        let texture = builtin::texture(name)?;
        // A sample of the texels is enough. The stride is a prime, so that it does not keep to a few columns.
        let holes = texture.image.as_raw().iter().skip(3).step_by(4 * 37).any(|&alpha| alpha < 128);
        Some(BuiltinTexture { name, size: texture.size.into(), holes })
    };
    let list = move || Ok(builtin::texture_names().into_iter().filter_map(describe).collect());
    Ok(Json(Textures { textures: state.on_import_pool(Lane::Prepare, list).await? }))
}

/// Read a built-in texture
#[utoipa::path(get, path = "/api/textures/{name}", tag = "editing",
    params(("name" = String, Path, description = "The texture's name", example = "brick")),
    responses((status = OK, description = "Its image", body = Binary, content_type = "image/png")))]
async fn read_texture(Path(name): Path<String>) -> Result<impl IntoResponse, Problem> {
    let png = builtin::texture_png(&name)
        .ok_or_else(|| Problem::not_found(format!("there is no texture {name:?}")))?;
    Ok(([(CONTENT_TYPE, "image/png"), (CACHE_CONTROL, "private, max-age=3600")], png))
}

#[derive(Serialize, ToSchema)]
struct Image {
    /// A `data:` URI, for a texture's `image` or the rain's `mask`.
    uri: String,
}

/// Prepare an image for a map
///
/// Checks a PNG, JPEG, BMP, GIF, TIFF or XPM file. Nothing is stored.
#[utoipa::path(post, path = "/api/images", tag = "editing",
    request_body(content = Binary, content_type = "application/octet-stream"),
    responses((status = OK, description = "The image as a map holds it", body = Image)))]
async fn convert_image(State(state): State<AppState>, upload: Upload) -> Result<Json<Image>, Problem> {
    let bytes = upload.bytes.clone();
    Ok(Json(Image {
        uri: state.on_import_pool(Lane::Write, move || Ok(import::texture_uri(&bytes)?)).await?,
    }))
}
