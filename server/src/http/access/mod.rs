//! Who may do what: the token, and the checks that keep foreign pages from driving this server.
//! One guard stands before every route, so a new route is protected by default.

mod origin;
mod token;

use std::net::SocketAddr;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::header::{ACCEPT, ORIGIN, WWW_AUTHENTICATE};
use axum::http::{HeaderName, HeaderValue, Method, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Redirect, Response};
use clap::builder::BoolishValueParser;
use raincast_store::SettingsStore;

pub(super) use token::router;

use super::maps;
use crate::http::problem::Problem;
use origin::Origins;
use token::Token;

#[derive(Default, clap::Args)]
pub struct AccessFlags {
    /// The token that writes need; made for you on any address but loopback
    #[arg(long, env = "RAINCAST_TOKEN", hide_env_values = true, value_name = "T")]
    pub token: Option<String>,
    /// Ask for the token for reading and playing too
    #[arg(long, env = "RAINCAST_PRIVATE", value_parser = BoolishValueParser::new())]
    pub private: bool,
    /// A web origin that may use the API and the stream, or a proxy's own; may be repeated
    #[arg(long, env = "RAINCAST_ALLOW_ORIGIN", value_name = "URL", value_delimiter = ',')]
    pub allow_origin: Vec<String>,
}

pub struct Access {
    token: Option<Token>,
    private: bool,
    origins: Origins,
}

impl Access {
    /// `address` is where the server listens. If a token is needed and none is given, one is made and printed.
    pub async fn new(
        flags: AccessFlags,
        address: SocketAddr,
        settings: &dyn SettingsStore,
    ) -> anyhow::Result<Self> {
        let loopback = address.ip().to_canonical().is_loopback();
        let origins = Origins::new(&flags.allow_origin, loopback)?;
        // Compose files leave unused variables set but empty, so an empty one counts as absent.
        let token = match flags.token.as_deref().map(str::trim).filter(|token| !token.is_empty()) {
            Some(given) => Some(Token::given(given)?),
            None if flags.private || !loopback => Some(Token::stored(settings).await?),
            None => None,
        };
        Ok(Self { token, private: flags.private, origins })
    }

    /// Returns the answer to a request that must not reach a handler: a refusal, a redirect to the sign-in page,
    /// or the answer to a CORS preflight.
    fn intercept(&self, request: &Request) -> Option<Response> {
        if let Err(problem) = self.origins.check(request) {
            return Some(problem.into_response());
        }
        if request.method() == Method::OPTIONS && request.headers().contains_key(ORIGIN) {
            return Some(origin::preflight());
        }
        let token = self.token.as_ref()?;
        let headers = request.headers();
        let path = request.uri().path();
        let reads = request.method() == Method::GET || request.method() == Method::HEAD;
        let is_open =
            !self.private || path.starts_with("/static/") || ["/healthz", "/signin"].contains(&path);
        if token.is_in_header(headers) || (reads && (is_open || token.is_in_cookie(headers))) {
            return None;
        }
        if reads && headers.get(ACCEPT).is_some_and(|accept| accept.as_bytes().starts_with(b"text/html")) {
            let up = "../".repeat(path.matches('/').count().saturating_sub(1));
            let page = request.uri().path_and_query().map_or("/", |page| page.as_str());
            return Some(
                Redirect::to(&format!("{up}signin?{}", page.trim_start_matches('/'))).into_response(),
            );
        }
        let detail = match headers.contains_key("authorization") {
            true => "the token is wrong",
            false => "this needs the server's token, sent as `Authorization: Bearer TOKEN`",
        };
        Some(([(WWW_AUTHENTICATE, "Bearer")], Problem::new(StatusCode::UNAUTHORIZED, detail)).into_response())
    }
}

/// Refuses the requests that are not allowed, and adds the headers that every response has.
pub(super) async fn guard(State(access): State<Arc<Access>>, mut request: Request, next: Next) -> Response {
    let shared_with =
        request.headers().get(ORIGIN).filter(|origin| access.origins.is_listed(origin)).cloned();
    let mut response = match access.intercept(&request) {
        Some(answer) => {
            maps::discard(request);
            answer
        }
        None => {
            request.extensions_mut().insert(access);
            next.run(request).await
        }
    };
    let mut set = |name, value| response.headers_mut().append(HeaderName::from_static(name), value);
    set("vary", HeaderValue::from_static("origin"));
    if let Some(origin) = shared_with {
        set("access-control-allow-origin", origin);
        set("access-control-expose-headers", HeaderValue::from_static("*"));
    }
    response.headers_mut().insert("x-content-type-options", HeaderValue::from_static("nosniff"));
    response
}
