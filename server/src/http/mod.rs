//! The HTTP edge. Each area of the API has a `router()`, and the OpenAPI spec is gathered from those.

pub mod access;
mod body;
mod caching;
mod client;
mod errors;
mod health;
mod jobs;
mod json;
mod limits;
mod listener;
mod maps;
mod metrics;
mod problem;
mod range;
mod rooms;
mod spec;
mod state;
mod stream;
mod web;

use std::sync::Arc;

use axum::{Router, middleware};
use utoipa::OpenApi;
use utoipa_axum::router::OpenApiRouter;

pub use self::listener::serve;
use self::problem::Problem;
pub use self::state::{AppState, Atlas, Config};

#[derive(OpenApi)]
#[openapi(info(title = "Raincast"), components(schemas(Problem)))]
struct Spec;

/// Builds every route, behind the access guard.
pub fn router(state: AppState, access: access::Access) -> Router {
    let areas = [
        maps::router(),
        jobs::router(),
        access::router(),
        health::router(),
        metrics::router(),
        rooms::router(),
        stream::router(),
    ];
    let (api, spec) = areas
        .into_iter()
        .fold(OpenApiRouter::with_openapi(Spec::openapi()), OpenApiRouter::merge)
        .split_for_parts();

    api.merge(spec::router(&spec))
        .merge(web::router())
        .layer(middleware::map_response(problem::from_plain_errors))
        .layer(middleware::from_fn_with_state(state.clone(), limits::responses::bound))
        .layer(middleware::from_fn_with_state((Arc::new(access), state.clone()), access::guard))
        .layer(middleware::from_fn(metrics::count_request))
        .with_state(state)
}
