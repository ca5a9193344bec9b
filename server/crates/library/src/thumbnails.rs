//! Stored maps' thumbnails, which are kept so that the gallery need not prepare each map again.

use crate::{Entry, Kind, Library, LibraryError};

impl Library {
    /// Returns the thumbnail that is kept under `tag`. If there is none, it awaits `draw` and keeps the result.
    pub async fn thumbnail<E: From<LibraryError>>(
        &self,
        entry: &Entry,
        tag: &str,
        draw: impl Future<Output = Result<Vec<u8>, E>>,
    ) -> Result<Vec<u8>, E> {
        if let Some(jpeg) = self.store.thumbnail(&entry.id, tag).await.map_err(LibraryError::from)? {
            return Ok(jpeg);
        }
        let jpeg = draw.await?;
        // A thumbnail that cannot be kept is simply drawn again next time.
        if entry.kind == Kind::Stored
            && let Err(error) = self.store.put_thumbnail(&entry.id, tag, jpeg.clone()).await
        {
            tracing::error!("cannot keep a thumbnail: {error}");
        }
        Ok(jpeg)
    }
}
