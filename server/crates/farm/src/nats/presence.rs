//! Keeps two servers off one NATS account, where each would delete the other's work.
//!
//! A server that starts asks whether another is there, and refuses to start if one answers. That cannot catch
//! two servers that start while NATS is down, so running servers also announce themselves. The one that started
//! first goes on dispatching, and the other stands by until it falls silent.
//!
//! Nothing is stored, so a server that has stopped, or has lost its data folder, locks nobody out.

use std::sync::Mutex;
use std::time::{Duration, Instant, SystemTime};

use anyhow::bail;
use futures_util::StreamExt;
use raincast_util::{lock, random_hex};
use tokio::time::{interval, sleep, timeout};

use super::Broker;
use super::wire::{Presence, SERVER_SUBJECT};

const ANNOUNCE_INTERVAL: Duration = Duration::from_secs(1);
/// A rival that has been silent for this long is taken to have stopped.
const RIVAL_TIMEOUT: Duration = Duration::from_secs(5);
/// How long a starting server waits for an answer. NATS says at once if nobody is listening.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(2);
/// How often [`Arbiter::until`] looks again.
const CHECK_INTERVAL: Duration = Duration::from_millis(100);

pub(super) const RIVAL_MESSAGE: &str = "another Raincast server is using this NATS account; \
    stop it, or give this server an account or a NATS server of its own";

/// Fails if another server answers on this account.
pub(crate) async fn refuse_if_taken(nats: &Broker) -> anyhow::Result<()> {
    if nats.is_connected()
        && let Ok(Ok(_)) =
            timeout(ANSWER_TIMEOUT, nats.client.request(SERVER_SUBJECT, Default::default())).await
    {
        bail!(RIVAL_MESSAGE);
    }
    Ok(())
}

pub(super) struct Arbiter {
    own: Presence,
    /// When a server that started before this one was last heard.
    senior_heard: Mutex<Option<Instant>>,
}

impl Arbiter {
    pub fn new() -> Self {
        let started = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as u64;
        Self { own: Presence { started, id: random_hex::<8>() }, senior_heard: Mutex::default() }
    }

    pub fn must_stand_by(&self) -> bool {
        lock(&self.senior_heard).is_some_and(|heard| heard.elapsed() < RIVAL_TIMEOUT)
    }

    /// Waits until [`Arbiter::must_stand_by`] has this value.
    pub async fn until(&self, stand_by: bool) {
        while self.must_stand_by() != stand_by {
            sleep(CHECK_INTERVAL).await;
        }
    }

    /// Announces this server, answers those that are starting, and listens for others. Runs until it is dropped.
    pub async fn run(&self, nats: &Broker) -> anyhow::Result<()> {
        let own = bytes::Bytes::from(serde_json::to_vec(&self.own)?);
        let mut messages = nats.client.subscribe(SERVER_SUBJECT).await?;
        let mut ticks = interval(ANNOUNCE_INTERVAL);
        loop {
            let subject = tokio::select! {
                _ = ticks.tick(), if nats.is_connected() => SERVER_SUBJECT.into(),
                () = sleep(CHECK_INTERVAL), if !nats.is_connected() => continue,
                Some(message) = messages.next() => match (message.reply, serde_json::from_slice::<Presence>(&message.payload)) {
                    (Some(reply), _) => reply,
                    // A junior is told at once, so that it stands by before it has touched anything.
                    (None, Ok(other)) if other > self.own => SERVER_SUBJECT.into(),
                    (None, Ok(other)) if other < self.own => {
                        *lock(&self.senior_heard) = Some(Instant::now());
                        continue;
                    }
                    _ => continue,
                },
            };
            _ = nats.client.publish::<async_nats::Subject>(subject, own.clone()).await;
        }
    }
}
