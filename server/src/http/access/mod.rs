//! Who may do what. One guard stands before every route, so a new route is protected by default.
//!
//! | Credential | Sent as | Allows |
//! |---|---|---|
//! | The token | `Authorization: Bearer` | Everything |
//! | A session | A cookie | Reading, playing and signing out |
//! | An invite | `?invite=` | Entering and reading one room |
//! | A player's resume secret | `Raincast-Player` | The routes of their own room, which check whether they are its host |

mod grants;
mod identity;
mod origin;
mod session;
mod throttle;
mod token;

use std::net::SocketAddr;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::header::{ACCEPT, ORIGIN, RETRY_AFTER, WWW_AUTHENTICATE};
use axum::http::request::Parts;
use axum::http::{HeaderName, HeaderValue, Method, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Redirect, Response};
use clap::builder::BoolishValueParser;
use raincast_store::Store;

pub(super) use self::grants::Grants;
pub(super) use self::identity::Identity;
use self::identity::TokenCheck;
use self::origin::Origins;
pub(super) use self::session::router;
use self::throttle::Throttle;
use self::token::Token;
use super::client::TrustedProxies;
use super::problem::Problem;
use super::{AppState, body};

/// Anyone may read these, even on a private server.
const PUBLIC_PATHS: [&str; 3] = ["/healthz", "/readyz", "/signin"];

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
    /// The address or network of a proxy whose X-Forwarded-For names the real client; may be repeated
    #[arg(long, env = "RAINCAST_TRUSTED_PROXY", value_name = "ADDRESS[/BITS]", value_delimiter = ',')]
    pub trusted_proxy: Vec<String>,
}

pub struct Access {
    token: Option<Token>,
    pub(super) private: bool,
    pub(super) grants: Grants,
    origins: Origins,
    proxies: TrustedProxies,
    throttle: Throttle,
}

impl Access {
    /// `address` is where the server listens. If a token is needed and none is given, one is made and printed.
    pub async fn new(flags: AccessFlags, address: SocketAddr, store: &Store) -> anyhow::Result<Self> {
        let loopback = address.ip().to_canonical().is_loopback();
        let origins = Origins::new(&flags.allow_origin, loopback)?;
        let proxies = TrustedProxies::parse(&flags.trusted_proxy)?;
        // Compose files leave unused variables set but empty, so an empty one counts as absent.
        let token = match flags.token.as_deref().map(str::trim).filter(|token| !token.is_empty()) {
            Some(given) => Some(Token::given(given)?),
            None if flags.private || !loopback => Some(Token::stored(&*store.settings).await?),
            None => None,
        };
        let key = token.as_ref().map(|token| token.digest.clone()).unwrap_or_default();
        let grants = Grants::load(store.grants.clone(), key).await?;
        Ok(Self { token, private: flags.private, grants, origins, proxies, throttle: Throttle::default() })
    }

    pub fn has_token(&self) -> bool {
        self.token.is_some()
    }

    fn allows(&self, identity: &Identity, request: &Parts) -> bool {
        let path = request.uri.path();
        let room = path.strip_prefix("/api/rooms/").and_then(|rest| rest.split('/').next());
        let is_own_room = identity.player.as_ref().is_some_and(|(own, _)| Some(&*own.id) == room);
        if self.token.is_none() || identity.token == TokenCheck::Right || is_own_room {
            return true;
        }
        if !is_read(&request.method) {
            return request.method == Method::DELETE && path == "/session" && identity.session.is_some();
        }
        // The page is the same for everyone, and the stream checks the invite and says what is wrong with it.
        let is_invited = identity.names_invite && (path == "/ws" || path.starts_with("/play/"))
            || room.is_some_and(|room| identity.is_invited_to(room));
        !self.private
            || identity.session.is_some()
            || is_invited
            || path.starts_with("/static/")
            || PUBLIC_PATHS.contains(&path)
    }
}

fn is_read(method: &Method) -> bool {
    method == Method::GET || method == Method::HEAD
}

/// Sends a browser to the sign-in page, and tells any other client what it lacks.
fn refusal(identity: &Identity, request: &Parts) -> Response {
    let accept = request.headers.get(ACCEPT);
    if is_read(&request.method) && accept.is_some_and(|accept| accept.as_bytes().starts_with(b"text/html")) {
        let up = "../".repeat(request.uri.path().matches('/').count().saturating_sub(1));
        let page = request.uri.path_and_query().map_or("/", |page| page.as_str());
        return Redirect::to(&format!("{up}signin?{}", page.trim_start_matches('/'))).into_response();
    }
    if identity.token == TokenCheck::Throttled {
        let detail = "too many wrong tokens have come from your address; wait a few seconds and try again";
        return ([(RETRY_AFTER, "5")], Problem::new(StatusCode::TOO_MANY_REQUESTS, detail)).into_response();
    }
    let detail = match request.headers.contains_key("authorization") {
        true => "the token is wrong",
        false => "this needs the server's token, sent as `Authorization: Bearer TOKEN`",
    };
    ([(WWW_AUTHENTICATE, "Bearer")], Problem::new(StatusCode::UNAUTHORIZED, detail)).into_response()
}

/// Refuses the requests that are not allowed, and adds the headers that every response has. A request that it
/// lets through carries the [`Access`], its [`Identity`] and its [`Client`](super::client::Client).
pub(super) async fn guard(
    State((access, state)): State<(Arc<Access>, AppState)>,
    request: Request,
    next: Next,
) -> Response {
    let shared_with =
        request.headers().get(ORIGIN).filter(|origin| access.origins.is_listed(origin)).cloned();
    let mut response = match admit(access, &state, request).await {
        Ok(request) => next.run(request).await,
        Err(answer) => answer,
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

/// Returns the request if it may reach a handler, and otherwise its answer.
async fn admit(access: Arc<Access>, state: &AppState, request: Request) -> Result<Request, Response> {
    let is_preflight = request.method() == Method::OPTIONS && request.headers().contains_key(ORIGIN);
    let early = access.origins.check(&request).err().map(IntoResponse::into_response);
    if let Some(answer) = early.or_else(|| is_preflight.then(origin::preflight)) {
        body::discard(request);
        return Err(answer);
    }
    let client = access.proxies.client_of(&request);
    let (mut head, body) = request.into_parts();
    let identity = access.identify(&head, client, &state.streams).await;
    if !access.allows(&identity, &head) {
        let answer = refusal(&identity, &head);
        body::discard(Request::from_parts(head, body));
        return Err(answer);
    }
    head.extensions.insert(access);
    head.extensions.insert(identity);
    head.extensions.insert(client);
    Ok(Request::from_parts(head, body))
}
