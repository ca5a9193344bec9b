//! Reads request bodies, within a limit on their size and on how long their sender may fall silent.
//!
//! A body takes space in the [spool](super::limits::spool) only as its bytes arrive, so a slow sender holds up
//! nobody else.

use std::time::Duration;

use axum::body::{Body, BodyDataStream};
use axum::extract::Request;
use axum::http::StatusCode;
use axum::http::header::{CONTENT_LENGTH, EXPECT};
use axum::http::request::Parts;
use bytes::Bytes;
use futures_util::StreamExt;
use tokio::io::{AsyncReadExt, AsyncSeekExt, AsyncWriteExt};
use tokio::sync::{Semaphore, SemaphorePermit};
use tokio::time::timeout;

use super::AppState;
use super::client::Client;
use super::limits::spool::Space;
use super::problem::Problem;

/// How long a sender may fall silent.
const SILENCE_TIMEOUT: Duration = Duration::from_secs(30);

/// Holds a permit for each mebibyte of complete bodies that handlers may have in memory, which is enough for three
/// of the largest uploads. Only the server's own work makes anyone wait for it.
static IN_HANDLERS: Semaphore = Semaphore::const_new(200);

/// A whole body. Keep this for as long as its bytes are in use.
pub struct ReceivedBody {
    pub bytes: Bytes,
    _share: Share,
}

/// What a body in a handler is counted against.
#[expect(dead_code, reason = "each is only held")]
enum Share {
    /// One under a mebibyte stays in the spool's count, so that a small save never waits behind large ones.
    Spool(Space),
    Handlers(SemaphorePermit<'static>),
}

/// Reads a request's body. `too_large` makes the answer to one of more than `limit` bytes.
pub async fn receive(
    state: &AppState,
    request: Request,
    limit: usize,
    too_large: impl Fn() -> Problem,
) -> Result<(Parts, ReceivedBody), Problem> {
    let length =
        request.headers().get(CONTENT_LENGTH).and_then(|length| length.to_str().ok()?.parse::<usize>().ok());
    if length.is_some_and(|length| length > limit) {
        discard(request);
        return Err(too_large());
    }
    let (head, body) = request.into_parts();
    let client = *head.extensions.get::<Client>().expect("the guard has identified the client");
    let mut buffer =
        Buffer { space: state.spool.space_for(client), length: 0, memory: Vec::new(), file: None };
    let mut chunks = body.into_data_stream();
    let stalled = |_| Problem::new(StatusCode::REQUEST_TIMEOUT, "the upload stalled");
    while let Some(chunk) = timeout(SILENCE_TIMEOUT, chunks.next()).await.map_err(stalled)? {
        let chunk = chunk.map_err(|error| {
            Problem::new(StatusCode::BAD_REQUEST, format!("the upload broke off: {error}"))
        })?;
        let pushed =
            if buffer.length + chunk.len() > limit { Err(too_large()) } else { buffer.push(&chunk).await };
        if let Err(problem) = pushed {
            drain(chunks);
            return Err(problem);
        }
    }
    Ok((head, buffer.finish().await?))
}

/// Keeps reading a refused request's body for a while. Many clients look for the answer only once they have sent
/// everything, and would otherwise report a broken connection in place of the reason.
pub fn discard(request: Request) {
    if !request.headers().contains_key(EXPECT) {
        drain(Body::into_data_stream(request.into_body()));
    }
}

fn drain(chunks: BodyDataStream) {
    tokio::spawn(timeout(
        SILENCE_TIMEOUT,
        chunks.take_while(|chunk| std::future::ready(chunk.is_ok())).count(),
    ));
}

/// The bytes so far, which are either all in `memory` or all in `file`.
struct Buffer {
    space: Space,
    length: usize,
    memory: Vec<u8>,
    file: Option<tokio::fs::File>,
}

impl Buffer {
    async fn push(&mut self, chunk: &[u8]) -> Result<(), Problem> {
        self.length += chunk.len();
        if self.file.is_none() && self.space.hold_in_memory(self.length) {
            self.memory.extend_from_slice(chunk);
            return Ok(());
        }
        self.space.hold_on_disk(self.length)?;
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(self.space.create_file().await?.into()),
        };
        file.write_all(&std::mem::take(&mut self.memory)).await?;
        Ok(file.write_all(chunk).await?)
    }

    async fn finish(mut self) -> Result<ReceivedBody, Problem> {
        let share = match self.length >> 20 {
            0 => Share::Spool(self.space),
            mebibytes => Share::Handlers(
                IN_HANDLERS.acquire_many(mebibytes as u32).await.expect("the semaphore is never closed"),
            ),
        };
        if let Some(mut file) = self.file {
            file.flush().await?;
            file.rewind().await?;
            self.memory.reserve_exact(self.length);
            file.read_to_end(&mut self.memory).await?;
        }
        Ok(ReceivedBody { bytes: self.memory.into(), _share: share })
    }
}
