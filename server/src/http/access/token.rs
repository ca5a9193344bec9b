//! The token, and the cookie that stands for it where a browser cannot send a header.

use std::sync::Arc;

use anyhow::ensure;
use axum::Extension;
use axum::http::header::{AUTHORIZATION, COOKIE, ORIGIN, SET_COOKIE};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{AppendHeaders, IntoResponse};
use raincast_store::SettingsStore;
use raincast_util::{hex, random_hex};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Access;
use crate::http::AppState;

/// A browser stays signed in for 30 days.
const COOKIE_SECONDS: u32 = 30 * 24 * 60 * 60;

/// Only digests are kept and compared, so the time that a comparison takes reveals nothing, not even the
/// token's length.
pub struct Token {
    digest: Vec<u8>,
    cookie: String,
}

impl Token {
    fn from_digest(digest: Vec<u8>) -> Self {
        Self { cookie: hex(&Sha256::new().chain_update("cookie").chain_update(&digest).finalize()), digest }
    }

    pub fn given(token: &str) -> anyhow::Result<Self> {
        let fits = token.bytes().all(|byte| byte == b' ' || byte.is_ascii_graphic());
        ensure!(fits, "--token must be printable ASCII, as it travels in a header");
        Ok(Self::from_digest(Sha256::digest(token).to_vec()))
    }

    /// The data folder's own token, which is made and printed the first time.
    pub async fn stored(settings: &dyn SettingsStore) -> anyhow::Result<Self> {
        let fresh = random_hex::<20>();
        let digest = settings.get_or_insert("token", Sha256::digest(&fresh).to_vec()).await?;
        if digest == Sha256::digest(&fresh).to_vec() {
            println!("This server needs a token. Keep it: it is shown only this once.\n  Token: {fresh}");
        } else {
            println!(
                "The token shown at the first start still applies. If it is lost, set another with --token."
            );
        }
        Ok(Self::from_digest(digest))
    }

    pub fn is_in_header(&self, headers: &HeaderMap) -> bool {
        let credentials = headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
        credentials.is_some_and(|(scheme, token)| {
            scheme.eq_ignore_ascii_case("bearer")
                && Sha256::digest(token.trim())[..].ct_eq(&self.digest).into()
        })
    }

    pub fn is_in_cookie(&self, headers: &HeaderMap) -> bool {
        let cookies =
            headers.get_all(COOKIE).iter().flat_map(|all| all.as_bytes().split(|&byte| byte == b';'));
        let mut values = cookies.filter_map(|cookie| cookie.rsplit(|&byte| byte == b'=').next());
        values.any(|value| value.ct_eq(self.cookie.as_bytes()).into())
    }
}

pub fn router() -> OpenApiRouter<AppState> {
    OpenApiRouter::new().routes(routes!(sign_in))
}

/// Sign a browser in
///
/// Checks the token. On a `--private` server it also sets a cookie that is good for reading and
/// playing, as images and websockets cannot send a header. Writes always need the header.
#[utoipa::path(post, path = "/session", tag = "operations",
    responses((status = NO_CONTENT, description = "The token is right"), (status = UNAUTHORIZED, description = "It is wrong")))]
async fn sign_in(Extension(access): Extension<Arc<Access>>, headers: HeaderMap) -> impl IntoResponse {
    let over_tls = headers.get(ORIGIN).is_some_and(|origin| origin.as_bytes().starts_with(b"https:"));
    // The cookie has no Path, so it covers the folder of this route under whatever sub-path a proxy gives it.
    // Servers on different ports of one host share cookies, so its name is derived from the token.
    let cookie = access.token.as_ref().filter(|_| access.private).map(|Token { cookie, .. }| {
        let secure = if over_tls { "; Secure" } else { "" };
        (
            SET_COOKIE,
            format!(
                "raincast_{}={cookie}; Max-Age={COOKIE_SECONDS}; HttpOnly; SameSite=Lax{secure}",
                &cookie[..6]
            ),
        )
    });
    (StatusCode::NO_CONTENT, AppendHeaders(cookie))
}
