//! Why a store refused or failed.

use std::io;

use raincast_util::is_disk_full;

use crate::{JobAction, JobState};

pub type Result<T> = std::result::Result<T, StoreError>;

/// Every message but that of [`StoreError::Internal`] is written for the user who made the request.
#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("there is no map {0:?}")]
    NoSuchMap(String),
    #[error("there is no job {0:?}")]
    NoSuchJob(String),
    /// A write's [`Precondition`](crate::Precondition) failed. The fields describe the newest revision.
    #[error("the map has changed since it was read, and is now at revision {revision}")]
    MapChanged { revision: u32, version: String },
    #[error("the job is {}, so {}", state.name(), action.why_not())]
    WrongJobState { state: JobState, action: JobAction },
    /// All three amounts are in bytes.
    #[error(
        "the job may need {} MiB of disk, and {} MiB of the cap of {} MiB is free; \
         ask for fewer or smaller frames, delete old jobs, or raise --jobs-mib",
        (needed >> 20) + 1, free >> 20, cap >> 20
    )]
    OverDiskCap { needed: i64, free: i64, cap: i64 },
    #[error(
        "the server's disk is full: what was stored is safe; delete maps or jobs, or make room there, and try again"
    )]
    DiskFull,
    /// The database or the disk failed. The cause is for the operator's log, not for users.
    #[error("{0:#}")]
    Internal(anyhow::Error),
}

impl StoreError {
    pub(crate) fn internal(cause: impl Into<anyhow::Error>) -> Self {
        Self::Internal(cause.into())
    }

    /// The error does not say which write found the disk full, so that is logged here.
    pub(crate) fn disk_full(cause: impl std::fmt::Display) -> Self {
        tracing::error!("{cause:#}");
        Self::DiskFull
    }
}

impl From<io::Error> for StoreError {
    fn from(error: io::Error) -> Self {
        if is_disk_full(&error) { Self::disk_full(error) } else { Self::internal(error) }
    }
}

impl From<tokio::task::JoinError> for StoreError {
    fn from(error: tokio::task::JoinError) -> Self {
        Self::internal(error)
    }
}
