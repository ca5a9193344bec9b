//! The routes that upload, list, read, replace, delete and export maps.

use axum::Json;
use axum::extract::{Path, Query, State};
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE, LOCATION};
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use raincast_library::{Entry, Page};
use raincast_pool::Lane;
use raincast_world::import::{self, Imported, NoFiles, Options};
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::{
    AtRevision, IfMatch, MapId, RequestedRevision, Tagged, Upload, attachment, quoted, unless_cached,
};
use crate::http::AppState;
use crate::http::problem::Problem;
use crate::http::spec::{Binary, Form, NativeMap};

const DEFAULT_PAGE: u32 = 50;
const MAX_PAGE: u32 = 500;

pub fn router() -> OpenApiRouter<AppState> {
    OpenApiRouter::new()
        .routes(routes!(list_maps, upload_map))
        .routes(routes!(read_map, replace_map, delete_map))
        .routes(routes!(map_summary))
        .routes(routes!(export_map))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct ImportQuery {
    /// The file's name, which names the map and breaks ties between formats
    filename: Option<String>,
    /// The level of a WAD, or the map of a ZIP that holds several
    level: Option<String>,
    /// The Tiled layer that holds the walls
    layer: Option<String>,
    /// Which pixels of an image are walls: `light` or `dark`
    walls: Option<String>,
}

impl ImportQuery {
    /// Imports an upload, and returns the map with the name that its file suggests.
    async fn read(self, state: &AppState, upload: &Upload) -> Result<(Imported, String), Problem> {
        let given = |option: Option<String>| option.filter(|text| !text.is_empty());
        let walls = given(self.walls).map(|walls| walls.parse()).transpose().map_err(Problem::invalid)?;
        let options = Options { level: given(self.level), layer: given(self.layer), walls };
        let filename = given(self.filename).or(upload.filename.clone()).unwrap_or_default();
        let bytes = upload.bytes.clone();
        let read =
            move || Ok((import::import(&bytes, &filename, &options, &NoFiles)?, import::title(&filename)));
        state.on_import_pool(Lane::Write, read).await
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct ListQuery {
    /// Only maps whose name holds this, in any letter case
    q: Option<String>,
    /// Maps on a page; 50 by default
    #[param(minimum = 1, maximum = 500)]
    limit: Option<u32>,
    /// The `next` of the page before
    cursor: Option<String>,
}

/// Checks a `limit` parameter, and fills in its default.
pub(super) fn page_size(limit: Option<u32>) -> Result<u32, Problem> {
    match limit.unwrap_or(DEFAULT_PAGE) {
        0 => Err(Problem::invalid("limit must be at least 1")),
        limit => Ok(limit.min(MAX_PAGE)),
    }
}

/// List maps
///
/// The built-in maps come first, then the stored ones from the newest upload.
#[utoipa::path(get, path = "/api/maps", tag = "maps", params(ListQuery),
    responses((status = OK, description = "One page", body = Page)))]
async fn list_maps(
    State(state): State<AppState>,
    Query(query): Query<ListQuery>,
) -> Result<Json<Page>, Problem> {
    let search = query.q.unwrap_or_default();
    Ok(Json(state.library.list(&search, query.cursor.as_deref(), page_size(query.limit)?).await?))
}

/// Upload a map
///
/// The file, in any supported format, is the body or a part of a form. Further files in the form
/// are its textures and tilesets. The answer comes once the map is on disk.
#[utoipa::path(post, path = "/api/maps", tag = "maps", params(ImportQuery),
    request_body(content((Binary = "application/octet-stream"), (Form = "multipart/form-data"))),
    responses((status = CREATED, description = "Stored", body = Entry),
        (status = PAYLOAD_TOO_LARGE, description = "Over 64 MiB"),
        (status = UNPROCESSABLE_ENTITY, description = "Not a valid map; `line`, `field` and `at` say where")))]
async fn upload_map(
    State(state): State<AppState>,
    Query(query): Query<ImportQuery>,
    upload: Upload,
) -> Result<impl IntoResponse, Problem> {
    let (imported, name) = query.read(&state, &upload).await?;
    let entry = state.library.create(imported, name).await?;
    // The location is relative, so that it is right under a proxy's sub-path.
    Ok((StatusCode::CREATED, [(LOCATION, format!("maps/{}", entry.id))], Tagged(entry)))
}

/// Read a map
///
/// The native map, with its images as `data:` URIs. Send its `ETag` back as `If-Match` when replacing it.
#[utoipa::path(get, path = "/api/maps/{id}", tag = "maps", params(MapId, AtRevision),
    responses((status = OK, description = "The native map", body = NativeMap),
        (status = NOT_MODIFIED, description = "`If-None-Match` has its ETag")))]
async fn read_map(
    State(state): State<AppState>,
    RequestedRevision(entry): RequestedRevision,
    headers: HeaderMap,
) -> Result<Response, Problem> {
    document(&state, &entry, &headers).await
}

pub(super) async fn document(
    state: &AppState,
    entry: &Entry,
    headers: &HeaderMap,
) -> Result<Response, Problem> {
    let json = async { Ok(([(CONTENT_TYPE, "application/json")], state.library.document(entry).await?)) };
    unless_cached(headers, quoted(&entry.version()), json).await
}

/// Read a map's summary
#[utoipa::path(get, path = "/api/maps/{id}/summary", tag = "maps", params(MapId, AtRevision),
    responses((status = OK, description = "What an upload answers", body = Entry)))]
async fn map_summary(RequestedRevision(entry): RequestedRevision) -> Tagged {
    Tagged(entry)
}

/// Replace a map
///
/// Adds a revision, unless the map is just the same. The body is a native map or any file that can be uploaded.
#[utoipa::path(put, path = "/api/maps/{id}", tag = "maps",
    params(MapId, ImportQuery, ("If-Match" = Option<String>, Header, description = "The ETag that was read")),
    request_body(content((NativeMap = "application/json"), (Binary = "application/octet-stream"), (Form = "multipart/form-data"))),
    responses((status = OK, description = "The newest revision", body = Entry),
        (status = CONFLICT, description = "The map is built in"),
        (status = PRECONDITION_FAILED, description = "Someone else saved first; `revision` is theirs")))]
async fn replace_map(
    State(state): State<AppState>,
    Path(MapId { id }): Path<MapId>,
    Query(query): Query<ImportQuery>,
    IfMatch(precondition): IfMatch,
    upload: Upload,
) -> Result<Tagged, Problem> {
    let current = state.library.entry(&id, None).await?;
    let (mut imported, _) = query.read(&state, &upload).await?;
    if imported.format != "native" {
        imported.map.name = current.name;
    }
    Ok(Tagged(state.library.replace(&id, precondition, imported).await?))
}

/// Delete a map
///
/// All its revisions go with it.
#[utoipa::path(delete, path = "/api/maps/{id}", tag = "maps",
    params(MapId, ("If-Match" = Option<String>, Header, description = "The ETag that was read")),
    responses((status = NO_CONTENT, description = "Deleted")))]
async fn delete_map(
    State(state): State<AppState>,
    Path(MapId { id }): Path<MapId>,
    IfMatch(precondition): IfMatch,
) -> Result<StatusCode, Problem> {
    state.library.delete(&id, precondition).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Export a map
///
/// `map.json` with its images as files. Uploading it gives the same map.
#[utoipa::path(get, path = "/api/maps/{id}/export.zip", tag = "maps", params(MapId, AtRevision),
    responses((status = OK, description = "The ZIP", body = Binary, content_type = "application/zip")))]
async fn export_map(
    State(state): State<AppState>,
    RequestedRevision(entry): RequestedRevision,
) -> Result<impl IntoResponse, Problem> {
    let world = state.library.world_of(&entry).await?;
    let zip = state.on_import_pool(Lane::Export, move || Ok(world.map.to_zip())).await?;
    let kind = HeaderValue::from_static("application/zip");
    Ok(([(CONTENT_TYPE, kind), (CONTENT_DISPOSITION, attachment(&entry.name, "zip"))], zip))
}
