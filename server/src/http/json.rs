//! Parses request bodies as JSON. Their content type is ignored, because `curl -d` labels everything a form.

use axum::extract::{FromRequest, Request};
use axum::http::StatusCode;
use serde::de::DeserializeOwned;

use super::AppState;
use super::body::{self, ReceivedBody};
use super::problem::Problem;

/// An error can quote the request, so its length is limited.
const MAX_DETAIL_CHARS: usize = 500;

const SMALL_JSON_MIB: usize = 2;

/// A body of a few fields, parsed on the spot.
pub struct SmallJson<T>(pub T);

impl<T: DeserializeOwned> FromRequest<AppState> for SmallJson<T> {
    type Rejection = Problem;

    async fn from_request(request: Request, state: &AppState) -> Result<Self, Problem> {
        parse(&receive(state, request, SMALL_JSON_MIB).await?.bytes).map(Self)
    }
}

/// Reads a body of at most this many mebibytes.
pub async fn receive(state: &AppState, request: Request, mebibytes: usize) -> Result<ReceivedBody, Problem> {
    let too_large = || {
        Problem::new(
            StatusCode::PAYLOAD_TOO_LARGE,
            format!("the request is over the limit of {mebibytes} MiB"),
        )
    };
    Ok(body::receive(state, request, mebibytes << 20, too_large).await?.1)
}

/// A body that is not JSON gets 400. JSON of the wrong shape gets 422, and the error names the field.
pub fn parse<T: DeserializeOwned>(body: &[u8]) -> Result<T, Problem> {
    let refuse = |error: &serde_json::Error, message: String| {
        // serde_json reports a number that is too large for its field as a syntax error, but it is valid JSON.
        let is_json = error.is_data() || message.contains("number out of range");
        let status = if is_json { StatusCode::UNPROCESSABLE_ENTITY } else { StatusCode::BAD_REQUEST };
        Problem::new(status, message.chars().take(MAX_DETAIL_CHARS).collect::<String>())
    };
    let mut reader =
        serde_json::Deserializer::from_slice(body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body));
    let value =
        serde_path_to_error::deserialize(&mut reader).map_err(|e| refuse(e.inner(), e.to_string()))?;
    reader.end().map_err(|error| refuse(&error, error.to_string()))?;
    Ok(value)
}
