//! `/healthz`.

use axum::Json;
use axum::extract::State;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use crate::state::AppState;

pub fn router() -> OpenApiRouter<AppState> {
    OpenApiRouter::new().routes(routes!(health))
}

#[derive(Serialize, ToSchema)]
struct Health {
    /// Always `ok`.
    status: &'static str,
    version: &'static str,
    /// `gpu` or `cpu`.
    backend: &'static str,
    /// The GPU's name, or the CPU's vector instructions.
    adapter: String,
}

/// Whether the server is up, and what renders
#[utoipa::path(get, path = "/healthz", tag = "operations", responses((status = OK, description = "Up", body = Health)))]
async fn health(State(state): State<AppState>) -> Json<Health> {
    Json(Health {
        status: "ok",
        version: env!("CARGO_PKG_VERSION"),
        backend: state.pool.backend(),
        adapter: state.pool.adapter().to_owned(),
    })
}
