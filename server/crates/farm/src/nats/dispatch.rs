//! The server's side of NATS. It supplies the queue, collects reports and listens to the workers, for as long as
//! no other server has a better claim to the account.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::future::join_all;
use raincast_util::lock;
use tokio::sync::Notify;
use tokio::time::sleep;

use super::broker::{Broker, RETRY_DELAY};
use super::collect;
use super::presence::{Arbiter, RIVAL_MESSAGE};
use super::supply::Supply;
use super::wire::{HEARTBEAT_SUBJECT, PREVIEW_SUBJECT};
use crate::{Farm, Heartbeat};

/// How often the queue is checked and topped up while there is work.
const BUSY_INTERVAL: Duration = Duration::from_secs(1);
/// The same while there is none, so that an operator learns of a fault before a job does.
const IDLE_INTERVAL: Duration = Duration::from_secs(10);
/// After connecting, the server only listens for this long, to learn of rival servers and of the chunks that
/// workers hold. It is longer than a busy worker's interval between heartbeats.
const LISTEN_FIRST: Duration = Duration::from_millis(700);
/// How often the state of the connection is looked at.
const CONNECTION_CHECK: Duration = Duration::from_millis(100);

/// How many reports are collected at once, so that a large part does not hold up a small one.
const COLLECTORS: usize = 4;

pub(crate) struct Dispatcher {
    nats: Broker,
    lease: Duration,
    arbiter: Arbiter,
    /// Why the last pass over the queue failed, if it did.
    fault: Mutex<Option<String>>,
}

impl Dispatcher {
    pub fn new(nats: Broker, lease: Duration) -> Self {
        Self { nats, lease, arbiter: Arbiter::new(), fault: Mutex::default() }
    }

    /// Says why work cannot be handed out, if it cannot.
    pub fn fault(&self) -> Option<String> {
        if !self.nats.is_connected() {
            Some("NATS cannot be reached".into())
        } else if self.arbiter.must_stand_by() {
            Some(RIVAL_MESSAGE.into())
        } else {
            lock(&self.fault).clone()
        }
    }

    /// Runs until it is dropped.
    pub async fn run(self: Arc<Self>, farm: Arc<Farm>) {
        _ = tokio::join!(
            self.arbiter.run(&self.nats),
            self.follow_workers(&farm),
            self.dispatch_while_allowed(&farm)
        );
    }

    /// Starts afresh with each connection, since NATS may have restarted and lost any part of its data.
    async fn dispatch_while_allowed(&self, farm: &Farm) {
        loop {
            while !self.nats.is_connected() {
                sleep(CONNECTION_CHECK).await;
            }
            sleep(LISTEN_FIRST).await;
            tokio::select! {
                biased;
                () = self.arbiter.until(true) => {
                    tracing::error!("{RIVAL_MESSAGE}. Until then, no job of this server will run");
                    self.arbiter.until(false).await;
                }
                _ = self.nats.unless_reconnected(self.dispatch(farm)) => {}
            }
        }
    }

    async fn dispatch(&self, farm: &Farm) -> anyhow::Result<()> {
        let queue_missing = Notify::new();
        let collectors = (0..COLLECTORS).map(|_| collect::run(farm, &self.nats, &queue_missing));
        tokio::join!(self.keep_supplied(farm, &queue_missing), join_all(collectors));
        Ok(())
    }

    /// Reconciles whenever a job changes, and at intervals besides.
    async fn keep_supplied(&self, farm: &Farm, queue_missing: &Notify) {
        let mut supply = Supply::new(farm, &self.nats, self.lease);
        let mut changes = farm.jobs.subscribe();
        loop {
            changes.mark_unchanged();
            let result = supply.reconcile().await;
            let fault = result
                .as_ref()
                .err()
                .map(|error| format!("cannot queue work in NATS (is JetStream on?): {error:#}"));
            if let Some(new) = fault.as_ref().filter(|_| fault != *lock(&self.fault)) {
                tracing::warn!("{new}; the server will keep trying");
            }
            *lock(&self.fault) = fault;
            let wait =
                result.map_or(RETRY_DELAY, |is_busy| if is_busy { BUSY_INTERVAL } else { IDLE_INTERVAL });
            tokio::select! {
                _ = changes.changed() => {}
                () = queue_missing.notified() => {}
                () = sleep(wait) => {}
            }
        }
    }

    /// Receives heartbeats and previews.
    async fn follow_workers(&self, farm: &Farm) -> anyhow::Result<()> {
        let client = &self.nats.client;
        let preview_prefix = format!("{PREVIEW_SUBJECT}.");
        let subscriptions = [
            client.subscribe(HEARTBEAT_SUBJECT).await?,
            client.subscribe(format!("{preview_prefix}*")).await?,
        ];
        let mut messages = futures_util::stream::select_all(subscriptions);
        while let Some(message) = messages.next().await {
            if let Some(job) = message.subject.strip_prefix(&preview_prefix) {
                farm.keep_preview(job, message.payload);
            } else if let Ok(heartbeat) = serde_json::from_slice::<Heartbeat>(&message.payload) {
                let task = heartbeat.task.clone();
                farm.registry.record_remote(heartbeat);
                if let Some(task) = task {
                    // A failure does no harm, because the first finished chunk also marks the job as running.
                    _ = farm.mark_started(&task).await;
                }
            }
        }
        Ok(())
    }
}
