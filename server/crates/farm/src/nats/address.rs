//! Where NATS is, and connecting to it.

use std::str::FromStr;
use std::time::Duration;

use anyhow::{Context, bail};
use async_nats::{ConnectErrorKind, ConnectOptions, Event, ServerAddr};
use percent_encoding::percent_decode_str;

use super::Broker;

/// Unanswered pings are how a dead connection is noticed, and the client's default of a minute is too slow.
const PING_INTERVAL: Duration = Duration::from_secs(10);

/// One or more URLs of the form `nats://user:password@host:port`, separated by commas. The credentials of the
/// first are used for all.
#[derive(Clone)]
pub struct Address(Vec<ServerAddr>);

impl Address {
    /// The error leaves the text out, as it may hold a password.
    pub fn parse(text: &str) -> anyhow::Result<Self> {
        let servers = text.split(',').map(|url| ServerAddr::from_str(url.trim()).ok()).collect::<Option<_>>();
        servers.map(Self).context("--nats takes a URL such as nats://user:password@host:4222")
    }

    /// Refuses wrong credentials, but waits in the background for a server that is not up yet.
    pub async fn connect(&self) -> anyhow::Result<Broker> {
        let first = &self.0[0];
        let place = format!("{}:{}", first.host(), first.port());
        let options = || {
            let decode = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
            let options = match (first.username(), first.password()) {
                (Some(user), Some(password)) => {
                    ConnectOptions::with_user_and_password(decode(user), decode(password))
                }
                (Some(token), None) => ConnectOptions::with_token(decode(token)),
                (None, _) => ConnectOptions::new(),
            };
            options.name("raincast").ping_interval(PING_INTERVAL).event_callback(|event| async move {
                match event {
                    Event::Connected => tracing::info!("connected to NATS"),
                    Event::Disconnected | Event::ServerError(_) => tracing::warn!("NATS: {event}"),
                    _ => tracing::debug!("NATS: {event}"),
                }
            })
        };
        let client = match options().connect(&self.0).await {
            Ok(client) => client,
            Err(error) if error.kind() == ConnectErrorKind::AuthorizationViolation => {
                bail!("NATS at {place} refused the credentials; give them as nats://user:password@{place}");
            }
            Err(error) => {
                tracing::warn!("cannot reach NATS at {place} yet, and will keep trying: {error}");
                options().retry_on_initial_connect().connect(&self.0).await?
            }
        };
        Ok(Broker::new(client))
    }
}
