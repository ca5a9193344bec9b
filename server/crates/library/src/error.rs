//! Why the library refused or failed.

use raincast_pool::Panicked;
use raincast_rom::RomError;
use raincast_store::StoreError;
use raincast_world::MapError;
use raincast_world::limits::UPLOAD_BYTES;

pub type Result<T> = std::result::Result<T, LibraryError>;

#[derive(Debug, thiserror::Error)]
pub enum LibraryError {
    #[error("there is no revision {revision} of a map {map:?}")]
    NoSuchRevision { map: String, revision: u32 },
    #[error("the map {0:?} is built in and cannot be changed; upload a copy of it")]
    IsBuiltin(String),
    #[error("the map {0:?} is a draft; change it at /api/drafts")]
    IsDraft(String),
    #[error("the draft has expired; send all of it")]
    DraftExpired,
    #[error(
        "with its images the map takes {} MiB, over the upload limit of {} MiB",
        bytes.div_ceil(1 << 20), UPLOAD_BYTES >> 20
    )]
    TooLarge { bytes: usize },
    /// An argument other than the map makes no sense. The message says which.
    #[error("{0}")]
    InvalidArgument(String),
    #[error(transparent)]
    InvalidMap(#[from] MapError),
    #[error(transparent)]
    Rom(#[from] RomError),
    /// This includes [`StoreError::NoSuchMap`] for an id of any kind.
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    Panicked(#[from] Panicked),
}

impl LibraryError {
    /// Whether the server is at fault. Such an error's message is for the log; any other's is for the user.
    pub fn is_internal(&self) -> bool {
        matches!(self, Self::Panicked(_) | Self::Store(StoreError::Internal(_)))
    }
}
