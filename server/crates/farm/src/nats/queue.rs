//! One of the two work queues as the server sees it, and noticing when it has stalled.

use std::time::{Duration, Instant};

use async_nats::jetstream::consumer::{self, pull};
use async_nats::jetstream::stream::{self, RetentionPolicy, Stream};

use super::Broker;
use super::wire::CONSUMER;

/// A queue has stalled when it has had work and a waiting taker for this long, and has delivered nothing.
const STALL_TIME: Duration = Duration::from_secs(4);

/// A queue's stream and its consumer, as they were when [`Queue::declare`] read them.
pub(super) struct Queue {
    stream: Stream,
    consumer_config: pull::Config,
    pub state: stream::State,
    pub consumer: consumer::Info,
}

impl Queue {
    /// Creates the queue and its consumer if they are missing, and brings the consumer's lease up to date.
    pub async fn declare(
        nats: &Broker,
        name: &str,
        subject: String,
        lease: Duration,
    ) -> anyhow::Result<Self> {
        let config = stream::Config {
            name: name.to_owned(),
            subjects: vec![subject],
            retention: RetentionPolicy::WorkQueue,
            ..Default::default()
        };
        let stream = nats.jetstream.get_or_create_stream(config).await?;
        // JetStream is given no limit on deliveries, because it would drop a message in silence. A worker that
        // gets one delivery too many reports that instead.
        let consumer_config =
            pull::Config { durable_name: Some(CONSUMER.to_owned()), ack_wait: lease, ..Default::default() };
        let consumer =
            stream.get_or_create_consumer(CONSUMER, consumer_config.clone()).await?.cached_info().clone();
        if consumer.config.ack_wait != lease {
            stream.create_consumer(consumer_config.clone()).await?;
        }
        // The stream is read after its consumer, so that a sound consumer can never seem to be ahead of it.
        let state = stream.get_info().await?.state;
        Ok(Self { stream, consumer_config, state, consumer })
    }

    pub fn is_empty(&self) -> bool {
        self.state.messages == 0
    }

    /// Whether the message with this sequence number has certainly left the queue.
    pub fn is_gone(&self, sequence: u64) -> bool {
        self.is_empty() || !(self.state.first_sequence..=self.state.last_sequence).contains(&sequence)
    }

    pub fn was_delivered(&self, sequence: u64) -> bool {
        sequence <= self.consumer.delivered.stream_sequence
    }

    /// This happens when a power cut loses the end of the stream. The consumer would skip the next messages.
    pub fn is_consumer_ahead(&self) -> bool {
        self.consumer.delivered.stream_sequence > self.state.last_sequence
    }

    /// Makes a new consumer, which starts from the first message that is left.
    pub async fn replace_consumer(&self) -> anyhow::Result<()> {
        self.stream.delete_consumer(CONSUMER).await?;
        self.stream.create_consumer(self.consumer_config.clone()).await?;
        Ok(())
    }

    pub async fn clear(&self) -> anyhow::Result<()> {
        self.stream.purge().await?;
        self.replace_consumer().await
    }

    /// Removes one message, if it is still there. A purge by subject would be quicker, but on NATS 2.9 that makes
    /// the consumer skip everything else in the queue.
    pub async fn delete(&self, nats: &Broker, sequence: u64) -> anyhow::Result<()> {
        nats.delete_message(&self.consumer.stream_name, sequence).await
    }
}

/// Notices a stall from its symptoms alone, so it does not matter what caused it.
#[derive(Default)]
pub(super) struct StallDetector {
    /// The consumer's count of deliveries when a stall was first suspected, and the time then.
    suspected: Option<(u64, Instant)>,
}

impl StallDetector {
    /// Takes a new look at a queue. `has_work` says that it should have something to deliver.
    pub fn has_stalled(&mut self, queue: &Queue, has_work: bool) -> bool {
        let deliveries = queue.consumer.delivered.consumer_sequence;
        self.suspected.take_if(|(before, _)| !has_work || *before != deliveries);
        if !has_work || queue.consumer.num_waiting == 0 {
            return false;
        }
        let (_, since) = *self.suspected.get_or_insert((deliveries, Instant::now()));
        self.suspected.take_if(|_| since.elapsed() >= STALL_TIME).is_some()
    }
}
