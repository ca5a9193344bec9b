//! `/metrics`, and the counting of requests.

use std::time::{Duration, Instant};

use axum::extract::{MatchedPath, Request, State};
use axum::http::header::CONTENT_TYPE;
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use raincast_metrics::METRICS;
use raincast_store::{JobState, Usage};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::AppState;

/// A scrape waits no longer than this for the database, whose gauges then keep their last values.
const USAGE_TIMEOUT: Duration = Duration::from_secs(2);

pub fn router() -> OpenApiRouter<AppState> {
    OpenApiRouter::new().routes(routes!(metrics))
}

/// Metrics for Prometheus
#[utoipa::path(get, path = "/metrics", tag = "operations", responses(
    (status = OK, description = "Prometheus's text format", body = String, content_type = "text/plain"),
))]
async fn metrics(State(state): State<AppState>) -> impl IntoResponse {
    if let Ok(Ok(usage)) = tokio::time::timeout(USAGE_TIMEOUT, state.store.monitor.usage()).await {
        record_usage(&usage);
    }
    state.pool.update_metrics();
    state.streams.update_metrics();
    state.farm.update_metrics();
    state.spool.update_metrics();
    ([(CONTENT_TYPE, raincast_metrics::MEDIA_TYPE)], METRICS.to_text())
}

fn record_usage(usage: &Usage) {
    for state in JobState::ALL {
        let count = usage.jobs.iter().find(|(other, _)| *other == state).map_or(0, |(_, count)| *count);
        METRICS.jobs.with_label_values(&[state.name()]).set(count);
    }
    METRICS.maps.set(usage.maps);
    METRICS.farm_pending_chunks.set(usage.pending_chunks);
    METRICS.jobs_bytes.set(usage.job_bytes);
    METRICS.database_bytes.set(usage.database_bytes);
    METRICS.disk_free_bytes.set(usage.disk_free_bytes.map_or(-1, |bytes| bytes as i64));
}

/// Counts and times a request. Its labels come from fixed sets, so that a visitor cannot add series without end.
pub async fn count_request(request: Request, next: Next) -> Response {
    const METHODS: [&str; 7] = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];
    let method = METHODS.into_iter().find(|method| request.method() == *method).unwrap_or("other");
    let route = request.extensions().get::<MatchedPath>().cloned();
    let route = route.as_ref().map_or("other", MatchedPath::as_str);
    let started = Instant::now();
    let response = next.run(request).await;
    METRICS.http_requests.with_label_values(&[method, route, response.status().as_str()]).inc();
    METRICS.http_request_seconds.with_label_values(&[route]).observe(started.elapsed().as_secs_f64());
    response
}
