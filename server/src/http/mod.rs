//! The HTTP edge. Each area has a `router()`; the OpenAPI spec is gathered from them.

mod health;
mod problem;
mod web;

use axum::body::Bytes;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;
use axum::{Router, middleware};
use utoipa::OpenApi;
use utoipa_axum::router::OpenApiRouter;

pub use problem::Problem;

use crate::state::AppState;

#[derive(OpenApi)]
#[openapi(info(title = "Raincast"), components(schemas(Problem)))]
struct Spec;

pub fn router(state: AppState) -> Router {
    let areas = [
        // One line for each area.
        health::router(),
    ];
    let (api, spec) = areas
        .into_iter()
        .fold(OpenApiRouter::with_openapi(Spec::openapi()), OpenApiRouter::merge)
        .split_for_parts();
    let spec = Bytes::from(spec.to_json().expect("the spec is plain data"));

    api.route("/api/openapi.json", get(([(CONTENT_TYPE, "application/json")], spec)))
        .merge(web::router())
        .layer(middleware::map_response(problem::from_plain_errors))
        .with_state(state)
}
