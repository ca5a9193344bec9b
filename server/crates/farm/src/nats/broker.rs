//! The operations on JetStream that the server and workers have in common.

use std::time::Duration;

use anyhow::Context as _;
use async_nats::jetstream::consumer::PullConsumer;
use async_nats::jetstream::context::GetStreamErrorKind;
use async_nats::jetstream::object_store::ObjectStore;
use async_nats::jetstream::{Context, ErrorCode, Message};
use futures_util::StreamExt;
use serde::Serialize;
use tokio::io::{AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::time::timeout;

use super::wire::{BUCKET_STREAM_PREFIX, CONSUMER, bucket_name};

/// How long one request waits for a message or an answer.
pub(super) const POLL_TIMEOUT: Duration = Duration::from_secs(3);
/// The pause before trying again when NATS cannot be reached.
pub(super) const RETRY_DELAY: Duration = Duration::from_secs(1);
/// A download that brings nothing for this long has lost its subscription.
const DOWNLOAD_STALL: Duration = Duration::from_secs(20);
/// This is the size of the pieces in which the object store keeps an object.
const DOWNLOAD_BUFFER: usize = 128 << 10;

/// A connection to NATS. It reconnects by itself, and clones share it.
#[derive(Clone)]
pub struct Broker(pub(super) Context);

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
}

impl Broker {
    /// Opens a run's bucket. Returns `None` only if NATS itself says that there is no such bucket.
    pub(super) async fn bucket(&self, job: &str, run: u32) -> anyhow::Result<Option<ObjectStore>> {
        let name = bucket_name(job, run);
        if let Err(error) = self.0.get_stream(format!("{BUCKET_STREAM_PREFIX}{name}")).await {
            return match error.kind() {
                GetStreamErrorKind::JetStream(cause) if cause.error_code() == ErrorCode::STREAM_NOT_FOUND => {
                    Ok(None)
                }
                _ => Err(error.into()),
            };
        }
        Ok(Some(self.0.get_object_store(name).await?))
    }

    /// Waits a little for the next message of a queue. Messages are fetched one at a time, so that none waits
    /// behind a busy worker while another is idle.
    pub(super) async fn take(&self, queue: &str) -> anyhow::Result<Option<Delivery>> {
        let consumer: PullConsumer = self.0.get_consumer_from_stream(CONSUMER, queue).await?;
        let message = consumer.batch().max_messages(1).expires(POLL_TIMEOUT).messages().await?.next().await;
        let lease = consumer.cached_info().config.ack_wait;
        Ok(message.transpose().map_err(anyhow::Error::from_boxed)?.map(|message| Delivery { message, lease }))
    }

    /// Publishes a message as JSON, and returns once its queue has stored it.
    pub(super) async fn send(&self, subject: String, message: &impl Serialize) -> anyhow::Result<()> {
        self.0.publish(subject, serde_json::to_vec(message)?.into()).await?.await?;
        Ok(())
    }
}

pub(super) async fn download(
    bucket: &ObjectStore,
    name: &str,
    to: &mut (impl AsyncWrite + Unpin),
) -> anyhow::Result<()> {
    let mut object = bucket.get(name).await?;
    let mut buffer = vec![0; DOWNLOAD_BUFFER];
    loop {
        match timeout(DOWNLOAD_STALL, object.read(&mut buffer)).await.context("the download stalled")?? {
            0 => return Ok(to.flush().await?),
            length => to.write_all(&buffer[..length]).await?,
        }
    }
}
