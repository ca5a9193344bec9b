//! `/api/jobs` and `/api/workers`: the render farm.

use axum::Json;
use axum::body::Body;
use axum::extract::{Path, Query, Request, State};
use axum::http::header::{CACHE_CONTROL, CONTENT_DISPOSITION, CONTENT_TYPE, LOCATION};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use raincast_farm::{Heartbeat, JobList, JobStatus, Subject};
use raincast_pool::Lane;
use raincast_sequence::{Format, SequenceOptions};
use serde::{Deserialize, Serialize};
use tower_http::services::ServeFile;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::maps::attachment;
use super::problem::Problem;
use super::spec::Binary;
use super::{AppState, json, range};

/// A request can hold the longest walk that the play page records.
const REQUEST_MIB: usize = 16;

const DEFAULT_PAGE: u32 = 50;
const MAX_PAGE: u32 = 200;

pub fn router() -> OpenApiRouter<AppState> {
    OpenApiRouter::new()
        .routes(routes!(list_jobs, submit_job))
        .routes(routes!(read_job, delete_job))
        .routes(routes!(cancel_job))
        .routes(routes!(retry_job))
        .routes(routes!(read_result))
        .routes(routes!(read_preview))
        .routes(routes!(list_workers))
}

#[derive(Deserialize, IntoParams)]
struct JobId {
    id: String,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Paging {
    /// Jobs on a page; 50 by default, and at most 200
    limit: Option<u32>,
    /// How many of the newest to skip
    offset: Option<u32>,
}

#[derive(Serialize, ToSchema)]
struct WorkerList {
    workers: Vec<Heartbeat>,
}

/// Submit a job
#[utoipa::path(post, path = "/api/jobs", tag = "farm", request_body = SequenceOptions, responses(
    (status = ACCEPTED, description = "The job is queued", body = JobStatus),
    (status = BAD_REQUEST, description = "The body is not JSON", body = Problem),
    (status = NOT_FOUND, description = "No such map or revision", body = Problem),
    (status = UNPROCESSABLE_ENTITY, description = "An option makes no sense, or the job would pass the disk cap", body = Problem),
))]
async fn submit_job(State(state): State<AppState>, request: Request) -> Result<impl IntoResponse, Problem> {
    let body = json::receive(&state, request, REQUEST_MIB).await?;
    let bytes = body.bytes.clone();
    let options: SequenceOptions = state.on_import_pool(Lane::Write, move || json::parse(&bytes)).await?;
    let entry = state.library.entry(&options.map, options.revision).await?;
    let world = state.library.world_of(&entry).await?;
    let subject = Subject { map: entry.id, revision: entry.revision, title: entry.name, world };
    let status = state.farm.submit(subject, options).await?;
    Ok((StatusCode::ACCEPTED, [(LOCATION, format!("jobs/{}", status.job.id))], Json(status)))
}

/// List jobs
#[utoipa::path(get, path = "/api/jobs", tag = "farm", params(Paging), responses(
    (status = OK, description = "A page of jobs", body = JobList),
))]
async fn list_jobs(
    State(state): State<AppState>,
    Query(paging): Query<Paging>,
) -> Result<Json<JobList>, Problem> {
    Ok(Json(
        state
            .farm
            .list(paging.limit.unwrap_or(DEFAULT_PAGE).min(MAX_PAGE), paging.offset.unwrap_or(0))
            .await?,
    ))
}

/// Read a job's state and progress
#[utoipa::path(get, path = "/api/jobs/{id}", tag = "farm", params(JobId), responses(
    (status = OK, description = "The job", body = JobStatus),
    (status = NOT_FOUND, description = "No such job", body = Problem),
))]
async fn read_job(State(state): State<AppState>, Path(job): Path<JobId>) -> Result<Json<JobStatus>, Problem> {
    Ok(Json(state.farm.status(&job.id).await?))
}

/// Delete a job and its files, stopping it if need be
#[utoipa::path(delete, path = "/api/jobs/{id}", tag = "farm", params(JobId), responses(
    (status = NO_CONTENT, description = "It is gone"),
    (status = NOT_FOUND, description = "No such job", body = Problem),
))]
async fn delete_job(State(state): State<AppState>, Path(job): Path<JobId>) -> Result<StatusCode, Problem> {
    state.farm.delete(&job.id).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Cancel a job
#[utoipa::path(post, path = "/api/jobs/{id}/cancel", tag = "farm", params(JobId), responses(
    (status = OK, description = "It is cancelled", body = JobStatus),
    (status = NOT_FOUND, description = "No such job", body = Problem),
    (status = CONFLICT, description = "It is done or has failed", body = Problem),
))]
async fn cancel_job(
    State(state): State<AppState>,
    Path(job): Path<JobId>,
) -> Result<Json<JobStatus>, Problem> {
    Ok(Json(state.farm.cancel(&job.id).await?))
}

/// Carry on with a failed or cancelled job
#[utoipa::path(post, path = "/api/jobs/{id}/retry", tag = "farm", params(JobId), responses(
    (status = OK, description = "It is queued again", body = JobStatus),
    (status = NOT_FOUND, description = "No such job", body = Problem),
    (status = CONFLICT, description = "It is active or done", body = Problem),
    (status = UNPROCESSABLE_ENTITY, description = "It would pass the disk cap", body = Problem),
))]
async fn retry_job(
    State(state): State<AppState>,
    Path(job): Path<JobId>,
) -> Result<Json<JobStatus>, Problem> {
    Ok(Json(state.farm.retry(&job.id).await?))
}

/// Download a job's MP4 or ZIP
#[utoipa::path(get, path = "/api/jobs/{id}/result", tag = "farm", params(JobId), responses(
    (status = OK, description = "The whole file", content((Binary = "video/mp4"), (Binary = "application/zip"))),
    (status = PARTIAL_CONTENT, description = "The bytes that `Range` asks for", content((Binary = "video/mp4"), (Binary = "application/zip"))),
    (status = NOT_MODIFIED, description = "It is no newer than `If-Modified-Since`"),
    (status = NOT_FOUND, description = "No such job", body = Problem),
    (status = CONFLICT, description = "The job is not done", body = Problem),
    (status = RANGE_NOT_SATISFIABLE, description = "The range is outside the file", body = Problem),
))]
async fn read_result(
    State(state): State<AppState>,
    Path(job): Path<JobId>,
    mut request: Request,
) -> Result<Response, Problem> {
    let (job, path) = state.farm.result(&job.id).await?;
    let missing = |_| Problem::not_found("the job is done, but its result is no longer in the data folder");
    range::normalise(request.headers_mut(), tokio::fs::metadata(&path).await.map_err(missing)?.len());
    let mut response = ServeFile::new(path).try_call(request).await?.map(Body::new);
    if response.status().is_success() {
        let kind = if job.settings.format == Format::Mp4 { "video/mp4" } else { "application/zip" };
        response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(kind));
        response.headers_mut().insert(CONTENT_DISPOSITION, attachment(&job.title, job.settings.extension()));
    } else {
        // Without a type, the response is rewritten as a problem on its way out.
        response.headers_mut().remove(CONTENT_TYPE);
    }
    Ok(response)
}

/// See a recent frame of a job, at a small size
#[utoipa::path(get, path = "/api/jobs/{id}/preview.jpg", tag = "farm", params(JobId), responses(
    (status = OK, description = "The picture", body = Binary, content_type = "image/jpeg"),
    (status = NOT_FOUND, description = "No such job, or no frame yet", body = Problem),
))]
async fn read_preview(
    State(state): State<AppState>,
    Path(job): Path<JobId>,
) -> Result<impl IntoResponse, Problem> {
    let jpeg = state.farm.preview(&job.id).await?;
    let jpeg = jpeg.ok_or_else(|| Problem::not_found("the job has rendered no frame yet"))?;
    Ok(([(CONTENT_TYPE, "image/jpeg"), (CACHE_CONTROL, "no-cache")], jpeg))
}

/// List the workers
#[utoipa::path(get, path = "/api/workers", tag = "farm", responses(
    (status = OK, description = "Those inside the server, and those heard from lately", body = WorkerList),
))]
async fn list_workers(State(state): State<AppState>) -> Json<WorkerList> {
    Json(WorkerList { workers: state.farm.workers() })
}
