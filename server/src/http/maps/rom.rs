//! A map as a Game Boy Advance ROM.

use axum::extract::{Query, State};
use axum::http::HeaderMap;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::{AppendHeaders, Response};
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::{AtRevision, MapId, RequestedRevision, attachment, quoted, unless_cached};
use crate::http::AppState;
use crate::http::problem::Problem;
use crate::http::spec::Binary;

pub fn router() -> OpenApiRouter<AppState> {
    OpenApiRouter::new().routes(routes!(rom))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct RomQuery {
    /// Keep the console's default cartridge speed, for slow flash carts; frames take longer
    #[serde(default)]
    safe_timing: bool,
}

/// Build a Game Boy Advance ROM
///
/// The same revision gives the same bytes. A map that cannot fit gets 422 with its `amount` and the `limit`.
#[utoipa::path(get, path = "/api/maps/{id}/rom.gba", tag = "maps", params(MapId, AtRevision, RomQuery),
    responses((status = OK, description = "The ROM", body = Binary, content_type = "application/x-gba-rom",
        headers(("Raincast-Simplified" = String, description = "One for each thing that the cartridge shows more simply"))),
        (status = NOT_MODIFIED, description = "`If-None-Match` has its ETag")))]
async fn rom(
    State(state): State<AppState>,
    RequestedRevision(entry): RequestedRevision,
    Query(RomQuery { safe_timing }): Query<RomQuery>,
    headers: HeaderMap,
) -> Result<Response, Problem> {
    let cartridge = state.library.cartridge_of(&entry, safe_timing).await?;
    // Each note is quoted, because a client may join the headers with commas.
    let notes = cartridge.simplified.iter().map(|note| ("raincast-simplified", format!("\"{note}\"")));
    let name = [(CONTENT_DISPOSITION, attachment(&entry.name, "gba"))];
    let reply =
        ([(CONTENT_TYPE, "application/x-gba-rom")], name, AppendHeaders(notes), cartridge.bytes.clone());
    unless_cached(&headers, quoted(&cartridge.digest), async { Ok(reply) }).await
}
