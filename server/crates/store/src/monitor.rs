//! The interface through which an operator sees how a store is doing.

use async_trait::async_trait;

use crate::{JobState, Result};

#[async_trait]
pub trait Monitor: Send + Sync {
    /// Checks that maps and jobs can be read. The error's message is for the operator, and names no path.
    async fn check_database(&self) -> Result<()>;

    /// Checks that jobs' files can be listed and written.
    async fn check_objects(&self) -> Result<()>;

    async fn usage(&self) -> Result<Usage>;
}

pub struct Usage {
    pub maps: i64,
    /// The number of jobs in each state that has any.
    pub jobs: Vec<(JobState, i64)>,
    /// The chunks of active jobs that have no part yet.
    pub pending_chunks: i64,
    /// The bytes that jobs hold or have reserved.
    pub job_bytes: i64,
    pub database_bytes: i64,
    /// The bytes that are free on the data folder's disk, where the system reports that.
    pub disk_free_bytes: Option<u64>,
}
