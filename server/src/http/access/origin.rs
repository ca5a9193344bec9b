//! Checks of the `Host` and `Origin` headers. A foreign page can make a browser send requests to this server,
//! but it cannot make the browser lie in these headers.

use std::net::IpAddr;

use anyhow::Context;
use axum::extract::Request;
use axum::http::uri::Authority;
use axum::http::{HeaderValue, StatusCode, Uri};
use axum::response::{IntoResponse, Response};

use crate::http::problem::Problem;

pub struct Origins {
    /// The allowed origins, each as a browser writes it and with its host name.
    listed: Vec<(String, String)>,
    /// Whether `*` is allowed.
    any: bool,
    /// Whether the server listens on loopback only, where it needs no token and so relies on these checks.
    loopback: bool,
}

impl Origins {
    pub fn new(allowed: &[String], loopback: bool) -> anyhow::Result<Self> {
        let allowed = || allowed.iter().map(|origin| origin.trim()).filter(|origin| !origin.is_empty());
        let parse = |text: &str| {
            origin_of(text)
                .with_context(|| format!("--allow-origin {text:?} is not like https://example.com"))
        };
        let listed = allowed().filter(|&origin| origin != "*").map(parse).collect::<Result<_, _>>()?;
        Ok(Self { listed, any: allowed().any(|origin| origin == "*"), loopback })
    }

    pub fn is_listed(&self, origin: &HeaderValue) -> bool {
        let origin = origin.to_str().ok().and_then(origin_of);
        self.any || origin.is_some_and(|origin| self.listed.contains(&origin))
    }

    pub fn check(&self, request: &Request) -> Result<(), Problem> {
        let headers = request.headers();
        let header = |name| headers.get(name).map(|value| value.to_str().unwrap_or("?"));
        let refuse = |what: String| {
            Err(Problem::new(
                StatusCode::FORBIDDEN,
                format!("{what}; start the server with --allow-origin to allow it"),
            ))
        };
        // A name that a foreign page controls can be pointed at loopback (DNS rebinding).
        if let Some(host) = header("host").filter(|host| self.loopback && !self.is_own_host(host)) {
            return refuse(format!("this server does not answer to the host {host:?}"));
        }
        if let Some(origin) = headers.get("origin") {
            let origin_text = header("origin").unwrap_or_default();
            let authority = origin_text.split_once("://").map(|(_, authority)| authority);
            // Where a proxy rewrites Host, two other headers can show that the page is our own. A page can set
            // neither.
            let is_here = |name| header(name).zip(authority).is_some_and(|(a, b)| a.eq_ignore_ascii_case(b));
            let same = is_here("host")
                || is_here("x-forwarded-host")
                || header("sec-fetch-site") == Some("same-origin");
            if !same && !self.is_listed(origin) {
                return refuse(format!("the origin {origin_text:?} may not use this server"));
            }
        } else if self.loopback
            && header("sec-fetch-site") == Some("cross-site")
            && header("sec-fetch-dest") != Some("document")
            && !self.any
            && !headers.get("referer").is_some_and(|page| self.is_listed(page))
        {
            // An image or a frame sends no Origin, yet makes the server render.
            return refuse("a page of another origin may not embed this server's pictures or pages".into());
        }
        Ok(())
    }

    fn is_own_host(&self, host: &str) -> bool {
        let Some(authority) = host.parse::<Authority>().ok().filter(|_| !host.contains('@')) else {
            return false;
        };
        let name = authority.host().to_ascii_lowercase();
        self.any
            || name == "localhost"
            || name.ends_with(".localhost")
            || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
            || self.listed.iter().any(|(_, listed)| *listed == name)
    }
}

/// Returns a URL's origin without a default port, and its host name.
fn origin_of(url: &str) -> Option<(String, String)> {
    let url: Uri = url.to_ascii_lowercase().parse().ok()?;
    let scheme = url.scheme_str()?;
    let host = url.host()?;
    let port = url.port_u16().filter(|&port| !matches!((scheme, port), ("http", 80) | ("https", 443)));
    Some((format!("{scheme}://{host}{}", port.map_or(String::new(), |port| format!(":{port}"))), host.into()))
}

/// The answer to a CORS preflight request from an allowed origin.
pub fn preflight() -> Response {
    let headers = [
        ("access-control-allow-methods", "GET, POST, PUT, PATCH, DELETE"),
        (
            "access-control-allow-headers",
            "authorization, content-type, if-match, if-none-match, raincast-player",
        ),
        ("access-control-max-age", "600"),
    ];
    (StatusCode::NO_CONTENT, headers).into_response()
}
