//! A run's bucket in JetStream's object store.
//!
//! An object is a series of *pieces* on one subject, followed by a description on another (NATS ADR-20). This
//! module reads and writes that format itself, so it works with any other client, but it avoids three faults of
//! the client library's own operations:
//!
//! - Its `put` waits for each piece before it sends the next, which makes a distant worker very slow, and it
//!   leaves its pieces behind when it fails.
//! - Its `get` leaves a consumer behind for 30 seconds, and NATS limits how many there may be. On NATS 2.9,
//!   deleting another object also makes that consumer skip the rest of its own.
//! - Its `delete` first publishes a marker, which a full store refuses, so a full store can never be emptied.
//!   It then purges by subject, and NATS 2.9 goes on counting what is purged that way against the store's limit.

use std::collections::{HashMap, VecDeque};
use std::ops::Range;
use std::time::{Duration, Instant};

use anyhow::Context;
use async_nats::jetstream::context::PublishAckFuture;
use async_nats::jetstream::message::StreamMessage;
use async_nats::jetstream::stream::{DirectGetError, DirectGetErrorKind, Stream};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE;
use futures_util::{StreamExt, TryStreamExt, stream};
use raincast_util::random_hex;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};

use super::Broker;
use super::wire::BUCKET_STREAM_PREFIX;

/// This is the size that other clients use.
const PIECE_BYTES: u64 = 128 << 10;

/// An upload keeps up to this many pieces in flight, which allows 80 MB/s over a round trip of 100 ms.
const MAX_UPLOAD_WINDOW: usize = 64;
/// It sends fewer at once while a piece takes longer than this. The worker's heartbeats share the connection,
/// so on a slow network a long queue of pieces would cost it its lease.
const MAX_PIECE_DELAY: Duration = Duration::from_secs(1);

/// A download divides the stream into stretches of this many messages, and fetches each one piece at a time.
const STRETCH: u64 = 8;
/// It works on this many stretches at once.
const PARALLEL_STRETCHES: usize = 8;

/// How many messages are deleted at once.
const PARALLEL_DELETES: usize = 32;

/// The object does not exist, or is not whole.
#[derive(Debug, thiserror::Error)]
#[error("NATS has lost {0}")]
pub(super) struct Lost(String);

#[derive(Serialize, Deserialize)]
struct Description {
    name: String,
    bucket: String,
    /// The last token of the subject of its pieces.
    nuid: String,
    size: u64,
    /// The number of its pieces.
    chunks: u64,
    digest: Option<String>,
}

pub(super) struct Bucket {
    pub broker: Broker,
    pub name: String,
    pub stream: Stream<()>,
}

impl Bucket {
    /// Uploads an object, and calls `on_piece` as each piece arrives. A failed upload removes what it has sent.
    pub async fn put(
        &self,
        name: &str,
        from: impl AsyncRead + Unpin,
        mut on_piece: impl FnMut(),
    ) -> anyhow::Result<()> {
        let nuid = random_hex::<11>();
        let mut stored = Vec::new();
        let send = self.send(name, &nuid, from, |sequence| {
            stored.push(sequence);
            on_piece();
        });
        let result = self.broker.unless_reconnected(send).await;
        if result.is_err() {
            let remove = async {
                self.delete_messages(stored).await?;
                self.clear_subject(&self.pieces_subject(&nuid)).await
            };
            // Whatever this cannot remove, the server's sweep does.
            _ = self.broker.unless_reconnected(remove).await;
        }
        result
    }

    /// Downloads an object, and returns the sequence numbers of its messages. The error is [`Lost`] if trying
    /// again cannot help.
    pub async fn get(&self, name: &str, to: impl AsyncWrite + Unpin) -> anyhow::Result<Vec<u64>> {
        self.broker.unless_reconnected(self.receive(name, to)).await
    }

    /// Removes an object, if it exists. This needs no space in the store.
    pub async fn delete(&self, name: &str) -> anyhow::Result<()> {
        for subject in self.subjects_of(name).await? {
            self.clear_subject(&subject).await?;
        }
        Ok(())
    }

    /// Removes the messages with these sequence numbers, which is the quick way to remove what has been read.
    pub async fn delete_messages(&self, sequences: Vec<u64>) -> anyhow::Result<()> {
        let stream = format!("{BUCKET_STREAM_PREFIX}{}", self.name);
        stream::iter(sequences)
            .map(|sequence| self.broker.delete_message(&stream, sequence))
            .buffer_unordered(PARALLEL_DELETES)
            .try_collect()
            .await
    }

    /// Removes every message on a subject.
    pub async fn clear_subject(&self, subject: &str) -> anyhow::Result<()> {
        let mut from = 1;
        while let Some(next) = found(self.stream.direct_get_next_for_subject(subject, Some(from)).await)? {
            self.delete_messages(vec![next.sequence]).await?;
            from = next.sequence + 1;
        }
        Ok(())
    }

    /// Whether an object exists with all its pieces.
    pub async fn is_whole(&self, name: &str) -> anyhow::Result<bool> {
        let Some((description, _)) = self.describe(name).await? else { return Ok(false) };
        let pieces = self.message_counts().await?.get(&self.pieces_subject(&description.nuid)).copied();
        Ok(pieces == Some(description.chunks as usize))
    }

    /// The subjects that hold an object: that of its pieces, and that of its description.
    pub async fn subjects_of(&self, name: &str) -> anyhow::Result<Vec<String>> {
        Ok(match self.describe(name).await? {
            Some((description, _)) => {
                vec![self.pieces_subject(&description.nuid), self.description_subject(name)]
            }
            None => Vec::new(),
        })
    }

    /// The number of messages on each subject of the bucket.
    pub async fn message_counts(&self) -> anyhow::Result<HashMap<String, usize>> {
        Ok(self.stream.info_with_subjects(">").await?.try_collect().await?)
    }

    async fn send(
        &self,
        name: &str,
        nuid: &str,
        mut from: impl AsyncRead + Unpin,
        mut on_piece: impl FnMut(u64),
    ) -> anyhow::Result<()> {
        let nats = &self.broker.transfers;
        let mut hash = Sha256::new();
        let mut size = 0;
        let mut chunks = 0;
        let mut in_flight = VecDeque::<(Instant, PublishAckFuture)>::new();
        let mut window = 2;
        loop {
            let mut piece = Vec::with_capacity(PIECE_BYTES as usize);
            let is_at_end = (&mut from).take(PIECE_BYTES).read_to_end(&mut piece).await? == 0;
            while (is_at_end || in_flight.len() >= window)
                && let Some((sent, ack)) = in_flight.pop_front()
            {
                on_piece(ack.await?.sequence);
                window = if sent.elapsed() < MAX_PIECE_DELAY { window + 1 } else { window - 1 };
                window = window.clamp(1, MAX_UPLOAD_WINDOW);
            }
            if is_at_end {
                break;
            }
            hash.update(&piece);
            size += piece.len() as u64;
            chunks += 1;
            in_flight
                .push_back((Instant::now(), nats.publish(self.pieces_subject(nuid), piece.into()).await?));
        }
        let description = Description {
            name: name.into(),
            bucket: self.name.clone(),
            nuid: nuid.into(),
            size,
            chunks,
            digest: Some(digest_text(hash)),
        };
        self.broker.send(self.description_subject(name), &description).await
    }

    async fn receive(&self, name: &str, mut to: impl AsyncWrite + Unpin) -> anyhow::Result<Vec<u64>> {
        let lost = || Lost(name.into());
        let (description, end) = self.describe(name).await?.ok_or_else(lost)?;
        let subject = self.pieces_subject(&description.nuid);
        let first = found(self.stream.direct_get_first_for_subject(&subject).await)?.ok_or_else(lost)?;

        // The other pieces lie between the first one and the description, among those of other uploads.
        let rest = first.sequence + 1..if description.chunks > 1 { end } else { 0 };
        let stretches = stream::iter(rest.step_by(STRETCH as usize))
            .map(|start| self.fetch_stretch(&subject, start..end.min(start + STRETCH)))
            .buffered(PARALLEL_STRETCHES);
        let mut stretches = stream::iter([Ok(vec![first])]).chain(stretches);
        let mut hash = Sha256::new();
        let mut size = 0;
        let mut sequences = Vec::new();
        while let Some(pieces) = stretches.try_next().await? {
            for piece in pieces {
                hash.update(&piece.payload);
                size += piece.payload.len() as u64;
                sequences.push(piece.sequence);
                to.write_all(&piece.payload).await?;
            }
        }
        if size != description.size || description.digest.is_some_and(|digest| digest != digest_text(hash)) {
            return Err(lost().into());
        }
        to.flush().await?;
        sequences.push(end);
        Ok(sequences)
    }

    /// Fetches the messages on `subject` whose sequence numbers are within `stretch`.
    async fn fetch_stretch(
        &self,
        subject: &str,
        mut stretch: Range<u64>,
    ) -> anyhow::Result<Vec<StreamMessage>> {
        let mut pieces = Vec::new();
        while !stretch.is_empty() {
            let next = found(self.stream.direct_get_next_for_subject(subject, Some(stretch.start)).await)?;
            let Some(next) = next.filter(|next| stretch.contains(&next.sequence)) else { break };
            stretch.start = next.sequence + 1;
            pieces.push(next);
        }
        Ok(pieces)
    }

    /// Reads an object's description, with the sequence number of that message.
    async fn describe(&self, name: &str) -> anyhow::Result<Option<(Description, u64)>> {
        let last = self.stream.direct_get_last_for_subject(self.description_subject(name)).await;
        let Some(message) = found(last)? else { return Ok(None) };
        let description =
            serde_json::from_slice(&message.payload).context("an object's description is damaged")?;
        Ok(Some((description, message.sequence)))
    }

    fn pieces_subject(&self, nuid: &str) -> String {
        format!("$O.{}.C.{nuid}", self.name)
    }

    fn description_subject(&self, name: &str) -> String {
        format!("$O.{}.M.{}", self.name, URL_SAFE.encode(name))
    }
}

fn digest_text(hash: Sha256) -> String {
    format!("SHA-256={}", URL_SAFE.encode(hash.finalize()))
}

/// Tells a message that does not exist apart from a request that failed.
fn found(result: Result<StreamMessage, DirectGetError>) -> anyhow::Result<Option<StreamMessage>> {
    match result {
        Err(error) if error.kind() == DirectGetErrorKind::NotFound => Ok(None),
        result => Ok(Some(result?)),
    }
}
