//! Bounds what responses cost. It stands before every route, so a new route is covered by default.

use std::io::{Seek, Write};

use axum::Extension;
use axum::body::{Body, Bytes, HttpBody};
use axum::extract::{MatchedPath, Request, State};
use axum::http::Method;
use axum::http::header::CONTENT_LENGTH;
use axum::middleware::Next;
use axum::response::Response;
use tokio::sync::Semaphore;
use tokio_util::io::ReaderStream;

use super::spool::{SMALL_BODY, Space, busy};
use crate::http::AppState;
use crate::http::client::Client;
use crate::http::problem::Problem;

/// A map's routes that end in one of these render, bake or compress something.
const EXPENSIVE_ENDINGS: [&str; 6] = [".png", ".jpg", ".csv", ".zip", ".gba", "/mask"];

/// Holds a permit for each mebibyte that may be on its way from memory to a file, in case the disk is slow.
static BEING_WRITTEN: Semaphore = Semaphore::const_new(192);

pub async fn bound(
    State(state): State<AppState>,
    Extension(client): Extension<Client>,
    request: Request,
    next: Next,
) -> Result<Response, Problem> {
    let route = request.extensions().get::<MatchedPath>().map_or("", MatchedPath::as_str);
    let is_expensive = matches!(*request.method(), Method::GET | Method::HEAD)
        && route.starts_with("/api/maps/")
        && EXPENSIVE_ENDINGS.iter().any(|ending| route.ends_with(ending));
    let _turn = if is_expensive { Some(state.turns.take(client).await) } else { None };

    let (mut head, body) = next.run(request).await.into_parts();
    // A body of unknown size is streamed from a file, and so takes no memory.
    let Some(length) = body.size_hint().exact().filter(|&length| length > SMALL_BODY as u64) else {
        return Ok(Response::from_parts(head, body));
    };
    let bytes = axum::body::to_bytes(body, usize::MAX).await.map_err(Problem::internal)?;
    head.headers.insert(CONTENT_LENGTH, length.into());
    Ok(Response::from_parts(head, hold(bytes, state.spool.space_for(client)).await?))
}

/// Makes a body that keeps its space in the spool until it has been sent or the client has gone.
async fn hold(bytes: Bytes, mut space: Space) -> Result<Body, Problem> {
    if space.hold_in_memory(bytes.len()) {
        return Ok(Bytes::from_owner(InMemory { bytes, _space: space }).into());
    }
    space.hold_on_disk(bytes.len())?;
    let permit = BEING_WRITTEN.try_acquire_many(bytes.len().div_ceil(1 << 20) as u32).map_err(|_| busy())?;
    let mut file = space.create_file().await?;
    let write = move || {
        let _permit = permit;
        file.write_all(&bytes).and_then(|()| file.rewind()).map(|()| file)
    };
    let file = tokio::fs::File::from_std(tokio::task::spawn_blocking(write).await??);
    let chunks = futures_util::StreamExt::inspect(ReaderStream::with_capacity(file, SMALL_BODY), move |_| {
        let _held_until_the_stream_is_dropped = &space;
    });
    Ok(Body::from_stream(chunks))
}

struct InMemory {
    bytes: Bytes,
    _space: Space,
}

impl AsRef<[u8]> for InMemory {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}
