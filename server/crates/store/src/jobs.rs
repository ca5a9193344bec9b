//! The interface to stored farm jobs. This is the one record of what is done, whichever queue hands out the
//! work.

use async_trait::async_trait;
use raincast_sequence::Settings;
use raincast_util::random_hex;
use serde::{Deserialize, Serialize};
use tempfile::{NamedTempFile, TempDir};
use tokio::sync::watch;
use utoipa::ToSchema;

use crate::Result;

/// Methods that take a `cap` keep the bytes that all jobs hold, or have reserved, within it.
#[async_trait]
pub trait JobStore: Send + Sync {
    /// Clears up after an earlier process, which may have crashed. It releases that process's claims, and
    /// removes files that were half made or half deleted, but never those of a job that it does not know. Call it
    /// once, before any other method.
    async fn recover(&self) -> Result<()>;

    /// Queues a job. `files` comes from [`ObjectStore::stage_job`](crate::ObjectStore::stage_job).
    async fn create(&self, job: NewJob, files: TempDir, cap: i64) -> Result<Job>;

    async fn job(&self, id: &str) -> Result<Job>;

    /// Lists jobs, the newest first.
    async fn list(&self, limit: u32, offset: u32) -> Result<JobPage>;

    /// Lists the jobs that are queued or running, in the order in which they are to run: the highest priority
    /// first, and among equals the oldest.
    async fn active(&self) -> Result<Vec<Job>>;

    /// Stops a job, and keeps its finished chunks for a retry.
    async fn cancel(&self, id: &str) -> Result<Job>;

    /// Starts a new run of a failed or cancelled job, keeping each finished chunk whose part is intact.
    async fn retry(&self, id: &str, cap: i64) -> Result<Job>;

    /// Deletes a job and its files, whatever its state.
    async fn delete(&self, id: &str) -> Result<()>;

    /// Marks a queued run as running, and returns the job if it is now running.
    async fn start(&self, id: &str, run: u32) -> Result<Option<Job>>;

    /// Ends a run with its result, which replaces the parts. Returns false if the run had ended already.
    async fn finish(&self, id: &str, run: u32, result: NamedTempFile) -> Result<bool>;

    /// Ends a run with an error, unless it has ended already.
    async fn fail(&self, id: &str, run: u32, reason: String) -> Result<()>;

    /// Lists the first chunks of active jobs that have no part yet, in the order in which they are to run.
    async fn pending_chunks(&self, limit: usize) -> Result<Vec<PendingChunk>>;

    /// Whether a task belongs to the current run of an active job, and its chunk has no part yet.
    async fn is_wanted(&self, task: &ChunkTask) -> Result<bool>;

    /// Takes the unclaimed chunk that is to run next, for a worker inside the server.
    async fn claim_chunk(&self) -> Result<Option<Claim>>;

    /// Puts a claimed chunk back for another attempt.
    async fn release_chunk(&self, task: &ChunkTask, why: Release) -> Result<()>;

    /// Keeps a chunk's part if the task is still wanted, and otherwise drops it. So a chunk may be rendered
    /// many times, but only the first part to arrive counts. A job that outgrows the cap is failed.
    ///
    /// The part must already be synced to disk.
    async fn accept_part(&self, task: &ChunkTask, part: NamedTempFile, cap: i64) -> Result<()>;

    /// Fails a task's job if the task is still wanted, and returns whether it did.
    async fn fail_chunk(&self, task: &ChunkTask, reason: String) -> Result<bool>;

    /// Is marked as changed when a job is queued, ends or gets its last part, or a chunk is released.
    fn subscribe(&self) -> watch::Receiver<()>;
}

pub fn new_job_id() -> String {
    random_hex::<8>()
}

/// Whether text has the form of a job's id. Ids become folder names, so any that comes from outside must pass
/// this first.
pub fn is_job_id(text: &str) -> bool {
    text.len() == 16 && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum JobState {
    Queued,
    Running,
    Done,
    Failed,
    Cancelled,
}

impl JobState {
    pub const ALL: [Self; 5] = [Self::Queued, Self::Running, Self::Done, Self::Failed, Self::Cancelled];

    /// The state as it is stored and shown.
    pub fn name(self) -> &'static str {
        match self {
            Self::Queued => "queued",
            Self::Running => "running",
            Self::Done => "done",
            Self::Failed => "failed",
            Self::Cancelled => "cancelled",
        }
    }
}

/// Something that a user can do to a job in some states only.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum JobAction {
    Cancel,
    Retry,
    Download,
}

impl JobAction {
    /// Refuses the action if a job in this state does not allow it.
    pub fn check(self, state: JobState) -> Result<()> {
        use JobState::{Cancelled, Done, Failed, Queued, Running};
        match (self, state) {
            (Self::Cancel, Queued | Running | Cancelled)
            | (Self::Retry, Failed | Cancelled)
            | (Self::Download, Done) => Ok(()),
            _ => Err(crate::StoreError::WrongJobState { state, action: self }),
        }
    }

    pub(crate) fn why_not(self) -> &'static str {
        match self {
            Self::Cancel => "there is nothing to cancel",
            Self::Retry => "there is nothing to retry",
            Self::Download => "it has no result",
        }
    }
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = JobRecord)]
pub struct Job {
    pub id: String,
    pub state: JobState,
    /// Why it failed.
    pub error: Option<String>,
    /// The id of its map.
    pub map: String,
    pub revision: u32,
    /// The name of its map.
    pub title: String,
    /// How many frames it renders.
    pub frames: u32,
    pub frames_done: u32,
    pub settings: Settings,
    /// A job with a higher priority goes first.
    pub priority: i32,
    /// Starts at 1, and rises by one with each retry.
    pub run: u32,
    /// The bytes that it has on disk. Once it is done, that is the size of the result.
    pub bytes: i64,
    /// When it was submitted, in seconds since 1970.
    pub created: i64,
    /// When it ended, in seconds since 1970.
    pub finished: Option<i64>,
}

/// The fields of a [`Job`] that are known when it is submitted.
pub struct NewJob {
    pub id: String,
    pub map: String,
    pub revision: u32,
    pub title: String,
    pub settings: Settings,
    pub priority: i32,
    /// The size of its spec, which is all that it has on disk so far.
    pub bytes: i64,
}

pub struct JobPage {
    pub jobs: Vec<Job>,
    /// How many jobs there are, on all pages together.
    pub total: u32,
    /// The bytes that jobs hold or have reserved.
    pub disk_used: i64,
}

/// One chunk of one run of a job. A retry starts a new run, so that nothing from an earlier one counts.
/// Workers receive this over NATS, so its fields are released.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct ChunkTask {
    pub job: String,
    pub run: u32,
    pub chunk: u32,
}

pub struct PendingChunk {
    pub task: ChunkTask,
    /// The priority of its job.
    pub priority: i32,
}

pub struct Claim {
    pub task: ChunkTask,
    /// Which attempt at the chunk this is, counted from 1.
    pub attempt: u32,
}

/// Why a claimed chunk is put back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Release {
    /// The attempt failed, and counts towards the chunk's limit.
    Failed,
    /// The attempt was stopped from outside, and does not count.
    Interrupted,
}
