//! The map routes, and what other routes under `/api/maps/{id}` share with them.

mod documents;
mod drafts;
mod pictures;
mod rain;
mod revisions;
mod rom;
mod textures;
mod upload;

use axum::Json;
use axum::extract::{FromRequestParts, Path, Query};
use axum::http::HeaderValue;
use axum::http::header::ETAG;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use raincast_library::{Entry, slug};
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::router::OpenApiRouter;

use self::upload::Upload;
use super::caching::{IfMatch, quoted, unless_cached};
use crate::http::AppState;
use crate::http::problem::Problem;

/// The most characters of a map's name that go into the name of a download.
const MAX_FILE_NAME: usize = 60;

pub fn router() -> OpenApiRouter<AppState> {
    documents::router()
        .merge(revisions::router())
        .merge(pictures::router())
        .merge(rain::router())
        .merge(rom::router())
        .merge(drafts::router())
        .merge(textures::router())
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
struct MapId {
    /// A stored map's id, a built-in's name, or a draft's id
    #[param(example = "street")]
    pub id: String,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct AtRevision {
    /// An earlier revision; the newest by default
    revision: Option<u32>,
}

/// The revision that a request names by `{id}` and `?revision=`. A handler that takes this should list
/// `params(MapId, AtRevision)` for the spec.
struct RequestedRevision(pub Entry);

impl FromRequestParts<AppState> for RequestedRevision {
    type Rejection = Response;

    async fn from_request_parts(parts: &mut Parts, state: &AppState) -> Result<Self, Response> {
        let Path(MapId { id }) =
            Path::from_request_parts(parts, state).await.map_err(IntoResponse::into_response)?;
        let Query(AtRevision { revision }) =
            Query::try_from_uri(&parts.uri).map_err(IntoResponse::into_response)?;
        state
            .library
            .entry(&id, revision)
            .await
            .map(Self)
            .map_err(|error| Problem::from(error).into_response())
    }
}

/// Answers with an entry as JSON, and with its ETag.
struct Tagged(Entry);

impl IntoResponse for Tagged {
    fn into_response(self) -> Response {
        ([(ETAG, quoted(&self.0.version()))], Json(self.0)).into_response()
    }
}

/// Makes a `Content-Disposition` that saves a download under the map's name. It gives the name in plain ASCII
/// for any client, and in full for those that understand RFC 6266.
pub fn attachment(name: &str, extension: &str) -> HeaderValue {
    let safe_char = |c: char| if c.is_alphanumeric() || "-_()".contains(c) { c } else { ' ' };
    let name: String = name.chars().take(MAX_FILE_NAME).map(safe_char).collect();
    let name = name.split_whitespace().collect::<Vec<_>>().join("-");
    let mut value = format!("attachment; filename=\"{}.{extension}\"", slug(&name));
    if !name.is_ascii() {
        let escape = |byte: u8| match byte {
            b'-' | b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' => char::from(byte).to_string(),
            _ => format!("%{byte:02X}"),
        };
        value += &format!("; filename*=UTF-8''{}.{extension}", name.bytes().map(escape).collect::<String>());
    }
    HeaderValue::try_from(value).expect("the value is printable ASCII")
}
