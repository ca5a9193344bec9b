//! The routes for drafts, which are the editor's unsaved maps.

use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use raincast_library::Entry;
use raincast_pool::Lane;
use raincast_world::Map;
use raincast_world::import::decode_text;
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::{Tagged, Upload};
use crate::http::AppState;
use crate::http::problem::Problem;
use crate::http::spec::NativeMap;

/// Each field that is kept is copied, so a request may not repeat one without end.
const MAX_KEPT_FIELDS: usize = 8;

pub fn router() -> OpenApiRouter<AppState> {
    OpenApiRouter::new().routes(routes!(put_draft, delete_draft))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
struct DraftId {
    /// `draft_` and 24 to 64 random letters and digits of the client's choosing
    id: String,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct KeepQuery {
    /// Fields to take from the draft so far, with commas between: `textures`, `grid`, `sectors`
    keep: Option<String>,
}

/// Set a draft
///
/// Checks a map and holds it in memory, unlisted. Its id then serves in every route that reads a
/// map, and in the stream, where each change arrives live.
#[utoipa::path(put, path = "/api/drafts/{id}", tag = "editing", params(DraftId, KeepQuery), request_body = NativeMap,
    responses((status = OK, description = "The map is valid", body = Entry),
        (status = CONFLICT, description = "There is no draft to keep fields from"),
        (status = UNPROCESSABLE_ENTITY, description = "Not valid; `field` and `at` say where. The draft is as it was")))]
async fn put_draft(
    State(state): State<AppState>,
    Path(DraftId { id }): Path<DraftId>,
    Query(KeepQuery { keep }): Query<KeepQuery>,
    upload: Upload,
) -> Result<Tagged, Problem> {
    let keep = keep.iter().flat_map(|keep| keep.split(',')).filter(|field| !field.is_empty());
    let keep = keep.take(MAX_KEPT_FIELDS).map(str::to_owned).collect();
    let bytes = upload.bytes.clone();
    let map = state
        .on_import_pool(Lane::Write, move || Ok(Map::from_json(&decode_text(&bytes, &mut Vec::new())?)?))
        .await?;
    Ok(Tagged(state.library.put_draft(&id, map, keep).await?))
}

/// Drop a draft
///
/// One that is unused for half an hour is dropped anyway.
#[utoipa::path(delete, path = "/api/drafts/{id}", tag = "editing", params(DraftId),
    responses((status = NO_CONTENT, description = "Gone")))]
async fn delete_draft(State(state): State<AppState>, Path(DraftId { id }): Path<DraftId>) -> StatusCode {
    state.library.delete_draft(&id);
    StatusCode::NO_CONTENT
}
