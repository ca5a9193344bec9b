//! Reads an uploaded file, within the limit on its size, from a plain body or from a form.

use std::io::{Cursor, Write};

use axum::extract::{FromRequest, Multipart, Request};
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use bytes::Bytes;
use raincast_world::limits::UPLOAD_BYTES;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use crate::http::AppState;
use crate::http::body::{self, ReceivedBody};
use crate::http::problem::Problem;

/// The bytes allowed for a form's boundaries and headers, on top of a file of the largest size.
const FORM_OVERHEAD: usize = 64 << 10;
const MAX_FORM_FILES: usize = 1024;

/// A file sent as the body or in `multipart/form-data`. Several files in a form arrive as one ZIP.
pub struct Upload {
    pub bytes: Bytes,
    /// The name that a form gave it.
    pub filename: Option<String>,
    _body: ReceivedBody,
}

impl FromRequest<AppState> for Upload {
    type Rejection = Problem;

    async fn from_request(request: Request, state: &AppState) -> Result<Self, Problem> {
        let kind = request.headers().get(CONTENT_TYPE).and_then(|kind| kind.to_str().ok());
        let is_form = kind.is_some_and(|kind| kind.to_lowercase().starts_with("multipart/form-data"));
        let limit = UPLOAD_BYTES + if is_form { FORM_OVERHEAD } else { 0 };
        let (head, mut body) = body::receive(state, request, limit, too_large).await?;
        let bytes = std::mem::take(&mut body.bytes);
        let (bytes, filename) =
            if is_form { unpack(Request::from_parts(head, bytes.into())).await? } else { (bytes, None) };
        if bytes.len() > UPLOAD_BYTES {
            return Err(too_large());
        }
        Ok(Self { bytes, filename, _body: body })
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
