//! The interface to jobs' files, which are too large for the database.

use std::fs::File;
use std::io;
use std::path::PathBuf;

use tempfile::{NamedTempFile, TempDir};

/// One of a job's files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Object {
    /// What to render, with the job's own copy of the map.
    Spec,
    /// The encoded frames of the chunk with this number.
    Part(u32),
    /// A small JPEG of a recent frame.
    Preview,
    /// The finished MP4 or ZIP.
    Result,
}

/// An object is written as a local temporary file, and gets its name only once it is whole. Parts and results
/// are named by the [`JobStore`](crate::JobStore), within the transaction that records them.
///
/// Every method may block, and every `job` must have passed [`is_job_id`](crate::is_job_id).
pub trait ObjectStore: Send + Sync {
    /// Writes the spec of a job that is about to be created.
    fn stage_job(&self, spec: &[u8]) -> io::Result<TempDir>;

    /// Creates an empty temporary file that can become one of this job's objects.
    fn stage(&self, job: &str) -> io::Result<NamedTempFile>;

    /// Replaces a job's preview. Losing one does no harm, so it is not synced to disk.
    fn put_preview(&self, job: &str, jpeg: &[u8]) -> io::Result<()>;

    /// The path of a local file that holds the object, if the object exists.
    fn path(&self, job: &str, object: Object) -> PathBuf;

    /// A folder for temporary files that belong to no job.
    fn scratch(&self) -> PathBuf;

    fn open(&self, job: &str, object: Object) -> io::Result<File> {
        File::open(self.path(job, object))
    }

    /// The object's size in bytes, or `None` if it does not exist.
    fn size(&self, job: &str, object: Object) -> Option<u64> {
        self.path(job, object).metadata().ok().map(|file| file.len())
    }
}
