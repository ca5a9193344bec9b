//! The routes that list, read and restore a map's revisions.

use axum::Json;
use axum::extract::{Path, Query, State};
use axum::http::HeaderMap;
use axum::response::Response;
use raincast_library::Entry;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::documents::{document, page_size};
use super::{IfMatch, MapId, Tagged};
use crate::http::AppState;
use crate::http::problem::Problem;
use crate::http::spec::NativeMap;

pub fn router() -> OpenApiRouter<AppState> {
    OpenApiRouter::new()
        .routes(routes!(list_revisions))
        .routes(routes!(read_revision))
        .routes(routes!(restore_revision))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Paging {
    /// Only revisions below this one
    before: Option<u32>,
    /// Revisions on a page; 50 by default
    #[param(minimum = 1, maximum = 500)]
    limit: Option<u32>,
}

#[derive(Serialize, ToSchema)]
struct History {
    /// Newest first.
    revisions: Vec<Entry>,
}

/// List a map's revisions
#[utoipa::path(get, path = "/api/maps/{id}/revisions", tag = "revisions", params(MapId, Paging),
    responses((status = OK, description = "One page", body = History)))]
async fn list_revisions(
    State(state): State<AppState>,
    Path(MapId { id }): Path<MapId>,
    Query(Paging { before, limit }): Query<Paging>,
) -> Result<Json<History>, Problem> {
    let revisions = state.library.history(&id, before.unwrap_or(u32::MAX), page_size(limit)?).await?;
    Ok(Json(History { revisions }))
}

/// Read a revision
#[utoipa::path(get, path = "/api/maps/{id}/revisions/{revision}", tag = "revisions",
    params(MapId, ("revision" = u32, Path, description = "Counted from 1", example = 1)),
    responses((status = OK, description = "The native map as it was", body = NativeMap),
        (status = NOT_MODIFIED, description = "`If-None-Match` has its ETag")))]
async fn read_revision(
    State(state): State<AppState>,
    Path((id, revision)): Path<(String, u32)>,
    headers: HeaderMap,
) -> Result<Response, Problem> {
    document(&state, &state.library.entry(&id, Some(revision)).await?, &headers).await
}

/// Restore a revision
///
/// Its content becomes a new revision, so nothing is lost.
#[utoipa::path(post, path = "/api/maps/{id}/revisions/{revision}/restore", tag = "revisions",
    params(MapId, ("revision" = u32, Path, description = "Counted from 1"),
        ("If-Match" = Option<String>, Header, description = "The newest revision's ETag")),
    responses((status = OK, description = "The new revision", body = Entry),
        (status = PRECONDITION_FAILED, description = "Someone else saved first")))]
async fn restore_revision(
    State(state): State<AppState>,
    Path((id, revision)): Path<(String, u32)>,
    IfMatch(precondition): IfMatch,
) -> Result<Tagged, Problem> {
    Ok(Tagged(state.library.restore(&id, revision, precondition).await?))
}
