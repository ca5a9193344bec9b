//! Entity tags and the conditional requests that use them (RFC 9110, section 13).
//!
//! A proxy that compresses responses puts `W/` before their tags. That changes nothing about what a tag names,
//! so the prefix is ignored when one comes back.

use std::convert::Infallible;

use axum::extract::FromRequestParts;
use axum::http::header::{CACHE_CONTROL, ETAG, IF_MATCH, IF_NONE_MATCH};
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use raincast_store::Precondition;

use super::problem::Problem;

/// Puts a tag in the quotes that an `ETag` header needs.
pub fn quoted(tag: &str) -> String {
    format!("\"{tag}\"")
}

/// The request's `If-Match`, as a precondition for the library's writes.
pub struct IfMatch(pub Precondition);

impl<S: Sync> FromRequestParts<S> for IfMatch {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Infallible> {
        let headers: Vec<_> = parts
            .headers
            .get_all(IF_MATCH)
            .iter()
            .map(|value| String::from_utf8_lossy(value.as_bytes()))
            .collect();
        let tags = || headers.iter().flat_map(|header| header.split(',')).map(str::trim);
        if headers.is_empty() || tags().any(|tag| tag == "*") {
            return Ok(Self(Precondition::Any));
        }
        let versions = tags().map(|tag| tag.trim_start_matches("W/").trim_matches('"').to_owned());
        Ok(Self(Precondition::OneOf(versions.collect())))
    }
}

/// Answers 304 if the client already has `etag`. Otherwise it awaits `make`, and tags what that gives.
pub async fn unless_cached<R: IntoResponse>(
    request: &HeaderMap,
    etag: String,
    make: impl Future<Output = Result<R, Problem>>,
) -> Result<Response, Problem> {
    let known = request.get(IF_NONE_MATCH).and_then(|tags| tags.to_str().ok()).unwrap_or("");
    let is_cached = known.split(',').any(|tag| tag.trim().trim_start_matches("W/") == etag);
    let headers = [(ETAG, etag), (CACHE_CONTROL, "private, no-cache".into())];
    Ok(if is_cached {
        (StatusCode::NOT_MODIFIED, headers).into_response()
    } else {
        (headers, make.await?).into_response()
    })
}
