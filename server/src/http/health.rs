//! `/healthz` and `/metrics`, for operators.

use axum::Json;
use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use raincast_metrics::METRICS;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::AppState;

pub fn router() -> OpenApiRouter<AppState> {
    OpenApiRouter::new().routes(routes!(health)).routes(routes!(metrics))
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

/// Metrics for Prometheus
#[utoipa::path(get, path = "/metrics", tag = "operations", responses(
    (status = OK, description = "Prometheus's text format", body = String, content_type = "text/plain"),
))]
async fn metrics(State(state): State<AppState>) -> impl IntoResponse {
    state.streams.update_metrics();
    ([(CONTENT_TYPE, raincast_metrics::MEDIA_TYPE)], METRICS.to_text())
}
