//! `/session`: signing a browser in and out. Images and websockets cannot send a header, so a cookie stands in
//! for the token there.

use std::sync::Arc;

use axum::Extension;
use axum::http::header::{ORIGIN, SET_COOKIE};
use axum::http::{HeaderMap, HeaderName, StatusCode};
use axum::response::{AppendHeaders, IntoResponse};
use raincast_store::Scope;
use raincast_util::hex;
use sha2::{Digest, Sha256};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::token::Token;
use super::{Access, Identity};
use crate::http::AppState;
use crate::http::problem::Problem;

pub(super) const COOKIE_PREFIX: &str = "raincast_";

/// A browser stays signed in for 30 days.
const SESSION_SECONDS: u32 = 30 * 24 * 60 * 60;

pub fn router() -> OpenApiRouter<AppState> {
    OpenApiRouter::new().routes(routes!(sign_in, sign_out))
}

/// Sign a browser in
///
/// Checks the token, and sets a cookie that is good for reading and playing as the token's holder. Writes always
/// need the header.
#[utoipa::path(post, path = "/session", tag = "operations", responses(
    (status = NO_CONTENT, description = "The token is right"),
    (status = UNAUTHORIZED, description = "It is wrong"),
    (status = TOO_MANY_REQUESTS, description = "Too many wrong tokens have come from this address"),
))]
async fn sign_in(
    Extension(access): Extension<Arc<Access>>,
    Extension(identity): Extension<Identity>,
    headers: HeaderMap,
) -> Result<impl IntoResponse, Problem> {
    let mut cookie = None;
    if let Some(token) = access.token.as_ref().filter(|_| identity.session.is_none()) {
        let (_, secret) = access.grants.issue(Scope::Session, SESSION_SECONDS).await?;
        cookie = Some(set_cookie(token, &secret, SESSION_SECONDS, &headers));
    }
    Ok((StatusCode::NO_CONTENT, AppendHeaders(cookie)))
}

/// Sign a browser out
///
/// Ends the session of the request's cookie. On a private server, that also closes its streams.
#[utoipa::path(delete, path = "/session", tag = "operations", responses((status = NO_CONTENT, description = "It is ended")))]
async fn sign_out(
    Extension(access): Extension<Arc<Access>>,
    Extension(identity): Extension<Identity>,
    headers: HeaderMap,
) -> Result<impl IntoResponse, Problem> {
    if let Some(session) = identity.session {
        access.grants.withdraw(&session.grant).await?;
    }
    Ok((
        StatusCode::NO_CONTENT,
        AppendHeaders(access.token.as_ref().map(|token| set_cookie(token, "", 0, &headers))),
    ))
}

/// The cookie has no Path, so it covers the folder of this route under whatever sub-path a proxy gives it.
/// Servers on different ports of one host share cookies, so its name is derived from the token.
fn set_cookie(token: &Token, secret: &str, seconds: u32, request: &HeaderMap) -> (HeaderName, String) {
    let name = hex(&Sha256::new().chain_update("cookie").chain_update(&token.digest).finalize()[..3]);
    let over_tls = request.get(ORIGIN).is_some_and(|origin| origin.as_bytes().starts_with(b"https:"));
    let secure = if over_tls { "; Secure" } else { "" };
    (SET_COOKIE, format!("{COOKIE_PREFIX}{name}={secret}; Max-Age={seconds}; HttpOnly; SameSite=Lax{secure}"))
}
