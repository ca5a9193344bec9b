//! Serves the embedded client/web: `/static/css/base.css` is `css/base.css`, and `/farm` is `farm.html`.
//!
//! Pages use only relative URLs (from `/play/{id}`, `../static/css/base.css`), so they work under any sub-path.

use axum::Router;
use axum::http::{HeaderMap, Method, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;

use super::AppState;
use super::problem::Problem;

/// Each file's path, ETag and content, sorted by path. The build script writes this table.
static FILES: &[(&str, &str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/web.rs"));

/// Only scripts from this server may run, so a user's text can never be executed.
const CONTENT_POLICY: &str = "default-src 'self'; img-src 'self' data: blob:; media-src 'self' blob:; \
    style-src 'self' 'unsafe-inline'; connect-src 'self' ws: wss: data: blob:; object-src 'none'";

/// The one page that another site may put in a frame. Any other could be used to trick its user into a write, and
/// this one hides the host's controls when it is framed.
const EMBEDDABLE: &str = "play.html";

pub fn router() -> Router<AppState> {
    let page = |name| get(move |headers: HeaderMap| async move { file(name, &headers) });
    Router::new()
        .route("/", page("index.html"))
        .route("/play/{id}", page("play.html"))
        .route("/edit/{id}", page("edit.html"))
        .fallback(by_path)
}

async fn by_path(method: Method, uri: Uri, headers: HeaderMap) -> Result<Response, Problem> {
    if method != Method::GET && method != Method::HEAD {
        return Err(Problem::not_found(format!("there is no route {method} {}", uri.path())));
    }
    let path = uri.path();
    let found = match path.strip_prefix("/static/") {
        Some(name) => file(name, &headers),
        None => file(&format!("{}.html", path.trim_start_matches('/')), &headers),
    };
    let is_browser =
        headers.get(header::ACCEPT).is_some_and(|kinds| kinds.as_bytes().starts_with(b"text/html"));
    match found {
        Err(_) if is_browser && !path.starts_with("/api/") => Ok(not_found_page(path)),
        found => found.map_err(|_| Problem::not_found(format!("there is nothing at {path}"))),
    }
}

/// The page for a mistyped address. Its base is set so that its relative links work from `path`.
fn not_found_page(path: &str) -> Response {
    let base = format!(r#"<base href="./{}""#, "../".repeat(path.matches('/').count().saturating_sub(1)));
    let page = include_str!("../../../client/web/404.html").replace(r#"<base href="./""#, &base);
    (StatusCode::NOT_FOUND, axum::response::Html(page)).into_response()
}

fn file(path: &str, request: &HeaderMap) -> Result<Response, Problem> {
    let index = FILES
        .binary_search_by_key(&path, |file| file.0)
        .map_err(|_| Problem::not_found(format!("there is no page {path}")))?;
    let (_, etag, bytes) = FILES[index];
    let headers = [
        (header::CONTENT_TYPE, media_type(path)),
        (header::ETAG, etag),
        (header::CACHE_CONTROL, "no-cache"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        // The address of a page can hold an invite.
        (header::REFERRER_POLICY, "same-origin"),
    ];
    let is_embeddable = path == EMBEDDABLE;
    let policy = format!("{CONTENT_POLICY}{}", if is_embeddable { "" } else { "; frame-ancestors 'none'" });
    let policy = [(header::CONTENT_SECURITY_POLICY, policy)];
    let no_frames = (!is_embeddable).then_some([(header::X_FRAME_OPTIONS, "DENY")]);
    // A proxy that compresses puts W/ before the tag.
    let is_cached =
        request.get(header::IF_NONE_MATCH).is_some_and(|tag| tag.as_bytes().ends_with(etag.as_bytes()));
    Ok(if is_cached {
        (StatusCode::NOT_MODIFIED, headers, policy, no_frames, ()).into_response()
    } else {
        (headers, policy, no_frames, bytes).into_response()
    })
}

fn media_type(path: &str) -> &'static str {
    match path.rsplit('.').next().unwrap_or_default() {
        "html" => "text/html; charset=utf-8",
        "css" => "text/css; charset=utf-8",
        "js" => "text/javascript; charset=utf-8",
        "json" => "application/json",
        "svg" => "image/svg+xml",
        "png" => "image/png",
        _ => "application/octet-stream",
    }
}
