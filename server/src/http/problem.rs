//! Why a request failed, in the form of RFC 9457. Every error leaves the server as one of these.

use std::fmt::Display;

use axum::http::header::{CONTENT_LENGTH, CONTENT_TYPE, RETRY_AFTER};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use raincast_util::INTERNAL_ERROR;
use serde::Serialize;
use serde_json::{Map, Value};
use utoipa::ToSchema;

const MEDIA_TYPE: &str = "application/problem+json";

/// The most bytes of a plain error's text that are read. Those that axum makes are a line long.
const MAX_PLAIN_ERROR: usize = 64 << 10;

/// Why a request failed.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Problem {
    pub status: u16,
    /// The name of the status.
    pub title: &'static str,
    /// The cause, in words for the user.
    pub detail: String,
    #[serde(flatten)]
    #[schema(ignore)]
    members: Box<Map<String, Value>>,
}

impl Problem {
    pub fn new(status: StatusCode, detail: impl Display) -> Self {
        let title = status.canonical_reason().unwrap_or("Error");
        Self { status: status.as_u16(), title, detail: detail.to_string(), members: Box::default() }
    }

    pub fn not_found(detail: impl Display) -> Self {
        Self::new(StatusCode::NOT_FOUND, detail)
    }

    /// For a well-formed request that asks for something impossible.
    pub fn invalid(detail: impl Display) -> Self {
        Self::new(StatusCode::UNPROCESSABLE_ENTITY, detail)
    }

    /// For a failure of the server itself. The cause goes to the log, not to the user.
    pub fn internal(cause: impl Display) -> Self {
        tracing::error!("{cause:#}");
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, INTERNAL_ERROR)
    }

    /// Adds a member for programs to read, such as `field`. `None` adds nothing.
    pub fn with(mut self, name: &str, value: impl Serialize) -> Self {
        if let Some(value) = serde_json::to_value(value).ok().filter(|value| !value.is_null()) {
            self.members.insert(name.to_owned(), value);
        }
        self
    }
}

fn to_json(problem: &Problem) -> String {
    serde_json::to_string(problem).expect("a problem is plain data")
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        let retry = (status == StatusCode::SERVICE_UNAVAILABLE).then_some([(RETRY_AFTER, "5")]);
        (status, [(CONTENT_TYPE, MEDIA_TYPE)], retry, to_json(&self)).into_response()
    }
}

/// Rewrites the errors that axum makes itself (a bad query, a wrong method), so that handlers can use
/// its extractors as they are.
pub async fn from_plain_errors(response: Response) -> Response {
    let plain =
        response.headers().get(CONTENT_TYPE).is_none_or(|kind| kind.as_bytes().starts_with(b"text/plain"));
    if response.status().as_u16() < 400 || !plain {
        return response;
    }
    let (mut head, body) = response.into_parts();
    let text = axum::body::to_bytes(body, MAX_PLAIN_ERROR).await.unwrap_or_default();
    let mut problem = Problem::new(head.status, String::from_utf8_lossy(&text));
    if problem.detail.is_empty() {
        problem.detail = problem.title.to_lowercase();
    }
    head.headers.remove(CONTENT_LENGTH);
    head.headers.insert(CONTENT_TYPE, HeaderValue::from_static(MEDIA_TYPE));
    Response::from_parts(head, to_json(&problem).into())
}
