//! Reads an uploaded file, within the limit on its size, from a plain body or from a form.

use std::io::{Cursor, Write};
use std::time::Duration;

use axum::body::Body;
use axum::extract::{FromRequest, Multipart, Request};
use axum::http::StatusCode;
use axum::http::header::{CONTENT_LENGTH, CONTENT_TYPE, EXPECT};
use bytes::Bytes;
use futures_util::StreamExt;
use raincast_world::limits::UPLOAD_BYTES;
use tokio::sync::{Semaphore, SemaphorePermit};
use tokio::time::timeout;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use crate::http::problem::Problem;

/// Holds a permit for each mebibyte of uploads that may be in memory at once, which is enough for five of the
/// largest. A request that would go over waits.
static MEMORY_BUDGET: Semaphore = Semaphore::const_new(5 * (UPLOAD_BYTES >> 20));
/// How long a sender may fall silent.
const SILENCE_TIMEOUT: Duration = Duration::from_secs(30);
/// The bytes allowed for a form's boundaries and headers, on top of a file of the largest size.
const FORM_OVERHEAD: usize = 64 << 10;
const MAX_FORM_FILES: usize = 1024;

/// A file sent as the body or in `multipart/form-data`. Several files in a form arrive as one ZIP.
pub struct Upload {
    pub bytes: Bytes,
    /// The name that a form gave it.
    pub filename: Option<String>,
    _memory: SemaphorePermit<'static>,
}

impl<S: Send + Sync> FromRequest<S> for Upload {
    type Rejection = Problem;

    async fn from_request(request: Request, _: &S) -> Result<Self, Problem> {
        let headers = request.headers();
        let header = |name| headers.get(name).and_then(|value| value.to_str().ok());
        let is_form =
            header(CONTENT_TYPE).is_some_and(|kind| kind.to_lowercase().starts_with("multipart/form-data"));
        let limit = UPLOAD_BYTES + if is_form { FORM_OVERHEAD } else { 0 };
        let length = header(CONTENT_LENGTH).and_then(|length| length.parse::<usize>().ok());
        if length.is_some_and(|length| length > limit) {
            discard(request);
            return Err(too_large());
        }
        let mebibytes = length.unwrap_or(limit).div_ceil(1 << 20) as u32;
        let _memory = MEMORY_BUDGET.acquire_many(mebibytes).await.expect("the semaphore is never closed");
        let (head, body) = request.into_parts();
        let bytes = read(body, length.unwrap_or(0), limit).await?;
        let (bytes, filename) =
            if is_form { unpack(Request::from_parts(head, bytes.into())).await? } else { (bytes, None) };
        if bytes.len() > UPLOAD_BYTES {
            return Err(too_large());
        }
        Ok(Self { bytes, filename, _memory })
    }
}

fn too_large() -> Problem {
    Problem::new(
        StatusCode::PAYLOAD_TOO_LARGE,
        format!("the upload is over the limit of {} MiB", UPLOAD_BYTES >> 20),
    )
}

fn bad_request(detail: impl std::fmt::Display) -> Problem {
    Problem::new(StatusCode::BAD_REQUEST, detail)
}

/// Keeps reading a refused request's body for a while.
///
/// Many clients look for the answer only once they have
/// sent everything, and would report a broken connection in place of the reason.
pub fn discard(request: Request) {
    if !request.headers().contains_key(EXPECT) {
        drain(request.into_body());
    }
}

fn drain(body: Body) {
    let chunks = body.into_data_stream().take_while(|chunk| std::future::ready(chunk.is_ok()));
    tokio::spawn(timeout(SILENCE_TIMEOUT, chunks.count()));
}

async fn read(body: Body, expected: usize, limit: usize) -> Result<Bytes, Problem> {
    let mut chunks = body.into_data_stream();
    let mut bytes = Vec::with_capacity(expected);
    let stalled = |_| Problem::new(StatusCode::REQUEST_TIMEOUT, "the upload stalled");
    while let Some(chunk) = timeout(SILENCE_TIMEOUT, chunks.next()).await.map_err(stalled)? {
        let chunk = chunk.map_err(|error| bad_request(format!("the upload broke off: {error}")))?;
        if bytes.len() + chunk.len() > limit {
            drain(Body::from_stream(chunks));
            return Err(too_large());
        }
        bytes.extend_from_slice(&chunk);
    }
    Ok(bytes.into())
}

/// Returns a form's one file with its name, or its several files packed into a ZIP.
async fn unpack(mut request: Request) -> Result<(Bytes, Option<String>), Problem> {
    let damaged = |error: &dyn std::fmt::Display| bad_request(format!("the form cannot be read: {error}"));
    axum::extract::DefaultBodyLimit::disable().apply(&mut request);
    let mut form = Multipart::from_request(request, &()).await.map_err(|error| damaged(&error))?;
    let mut files = Vec::new();
    while let Some(field) = form.next_field().await.map_err(|error| damaged(&error))? {
        let name = field.file_name().map(str::to_owned);
        if files.len() == MAX_FORM_FILES {
            return Err(bad_request(format!("the form is over the limit of {MAX_FORM_FILES} files")));
        }
        if name.is_some() || matches!(field.name(), Some("file" | "map")) {
            files.push((field.bytes().await.map_err(|error| damaged(&error))?, name));
        }
    }
    if files.len() < 2 {
        return files.pop().ok_or_else(|| bad_request("the form holds no file"));
    }
    let packed = tokio::task::spawn_blocking(move || {
        let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
        for (bytes, name) in files {
            let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
            zip.start_file(name.as_deref().unwrap_or("map"), stored)?;
            zip.write_all(&bytes)?;
        }
        zip.finish()
    });
    Ok((packed.await?.map_err(|error| damaged(&error))?.into_inner().into(), None))
}
