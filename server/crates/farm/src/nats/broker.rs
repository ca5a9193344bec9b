//! The operations on JetStream that the server and workers have in common.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::{anyhow, ensure};
use async_nats::Client;
use async_nats::connection::State;
use async_nats::jetstream::consumer::PullConsumer;
use async_nats::jetstream::context::GetStreamErrorKind;
use async_nats::jetstream::{self, AckKind, Context, ErrorCode, Message};
use futures_util::StreamExt;
use serde::Serialize;
use serde_json::{Value, json};
use tokio::time::sleep;

use super::bucket::Bucket;
use super::wire::{BUCKET_STREAM_PREFIX, CONSUMER, REPORTS};

/// How long one request waits for a message or an answer.
pub(super) const POLL_TIMEOUT: Duration = Duration::from_secs(3);
/// The pause before trying again when NATS cannot be reached.
pub(super) const RETRY_DELAY: Duration = Duration::from_secs(1);
/// How long a piece of an object may take. It waits behind others, perhaps on a slow network.
const PIECE_TIMEOUT: Duration = Duration::from_secs(30);
/// How often a transfer looks whether its connection has broken.
const CONNECTION_CHECK: Duration = Duration::from_millis(250);

/// A lease is renewed at least this often, and a short one four times within its length.
const MAX_RENEWAL_INTERVAL: Duration = Duration::from_millis(500);
const MIN_RENEWAL_INTERVAL: Duration = Duration::from_millis(10);

/// A connection to NATS. It reconnects by itself, and clones share it.
#[derive(Clone)]
pub struct Broker {
    pub(super) client: Client,
    pub(super) jetstream: Context,
    /// The same, with a longer timeout.
    pub(super) transfers: Context,
}

/// A message from a work queue, which is delivered again unless it is acknowledged within its lease.
pub(super) struct Delivery {
    pub message: Message,
    pub lease: Duration,
}

impl Delivery {
    /// Which delivery of its message this is, counted from 1.
    pub fn attempt(&self) -> u32 {
        self.message.info().map_or(1, |info| info.delivered as u32)
    }

    /// Waits for a small part of the lease, and then renews it.
    pub async fn wait_and_renew(&self) {
        sleep((self.lease / 4).clamp(MIN_RENEWAL_INTERVAL, MAX_RENEWAL_INTERVAL)).await;
        _ = self.message.ack_with(AckKind::Progress).await;
    }
}

impl Broker {
    pub(super) fn new(client: Client) -> Self {
        let jetstream = jetstream::new(client.clone());
        let mut transfers = jetstream.clone();
        transfers.set_timeout(PIECE_TIMEOUT);
        Self { client, jetstream, transfers }
    }

    pub(super) fn is_connected(&self) -> bool {
        self.client.connection_state() == State::Connected
    }

    /// How many times a connection has been made. When this changes, NATS may have restarted.
    pub(super) fn connection_count(&self) -> u64 {
        self.client.statistics().connects.load(Relaxed)
    }

    /// Gives up on `work` as soon as the connection breaks, because its answers will then never come.
    pub(super) async fn unless_reconnected<T>(
        &self,
        work: impl Future<Output = anyhow::Result<T>>,
    ) -> anyhow::Result<T> {
        ensure!(self.is_connected(), "NATS cannot be reached");
        let count = self.connection_count();
        let broken = async {
            while self.is_connected() && self.connection_count() == count {
                sleep(CONNECTION_CHECK).await;
            }
        };
        tokio::select! {
            result = work => result,
            () = broken => Err(anyhow!("the connection to NATS broke")),
        }
    }

    /// Opens a bucket. Returns `None` only if NATS itself says that there is no such bucket.
    pub(super) async fn bucket(&self, name: String) -> anyhow::Result<Option<Bucket>> {
        let stream = format!("{BUCKET_STREAM_PREFIX}{name}");
        if let Err(error) = self.jetstream.get_stream(&stream).await {
            return match error.kind() {
                GetStreamErrorKind::JetStream(cause) if cause.error_code() == ErrorCode::STREAM_NOT_FOUND => {
                    Ok(None)
                }
                _ => Err(error.into()),
            };
        }
        Ok(Some(Bucket {
            broker: self.clone(),
            name,
            stream: self.transfers.get_stream_no_info(stream).await?,
        }))
    }

    /// Waits a little for the next message of a queue. Messages are fetched one at a time, so that none waits
    /// behind a busy worker while another is idle.
    pub(super) async fn take(&self, queue: &str) -> anyhow::Result<Option<Delivery>> {
        let consumer: PullConsumer = self.jetstream.get_consumer_from_stream(CONSUMER, queue).await?;
        let message = consumer.batch().max_messages(1).expires(POLL_TIMEOUT).messages().await?.next().await;
        let lease = consumer.cached_info().config.ack_wait;
        Ok(message.transpose().map_err(anyhow::Error::from_boxed)?.map(|message| Delivery { message, lease }))
    }

    /// Publishes a message as JSON, and returns once its stream has stored it.
    pub(super) async fn send(&self, subject: String, message: &impl Serialize) -> anyhow::Result<()> {
        self.jetstream.publish(subject, serde_json::to_vec(message)?.into()).await?.await?;
        Ok(())
    }

    /// Removes one message from a stream, if it is still there.
    pub(super) async fn delete_message(&self, stream: &str, sequence: u64) -> anyhow::Result<()> {
        let request = json!({"seq": sequence, "no_erase": true});
        self.transfers.request::<_, _, Value>(format!("STREAM.MSG.DELETE.{stream}"), &request).await?;
        Ok(())
    }

    /// Whether any report is waiting for the server. If so, collecting it will free some of the store.
    pub(super) async fn has_uncollected_reports(&self) -> anyhow::Result<bool> {
        Ok(self.jetstream.get_stream(REPORTS).await?.cached_info().state.messages > 0)
    }
}
