//! The threads that work on maps, below a stream's priority.
//!
//! Each kind of work has a lane of its own, with its own queue and threads. So however many pictures visitors
//! have asked for, a save or a player who is joining waits for none of them.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use tokio::sync::{Semaphore, oneshot};

use crate::{BACKGROUND_NICENESS, Panicked, lower_thread_priority};

/// The threads get as much stack as a main thread has on Linux, so a file that the command line can import
/// can be uploaded too.
const STACK_BYTES: usize = 8 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lane {
    /// Parsing and validating what a user is saving.
    Write,
    /// Building the world or the scene of a map that is already stored.
    Prepare,
    /// Making a download, such as a top-down view, a ZIP or a ROM.
    Export,
}

pub struct ImportPool {
    write: Threads,
    prepare: Threads,
    export: Threads,
}

struct Threads {
    pool: rayon::ThreadPool,
    /// Holds a permit for each job that may run. Callers wait for one in order of arrival.
    permits: Arc<Semaphore>,
}

impl Threads {
    fn new(name: &'static str, jobs: usize) -> anyhow::Result<Self> {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(rayon::current_num_threads().max(jobs))
            .thread_name(move |index| format!("{name}-{index}"))
            .stack_size(STACK_BYTES)
            .start_handler(|_| lower_thread_priority(BACKGROUND_NICENESS))
            .build()?;
        Ok(Self { pool, permits: Arc::new(Semaphore::new(jobs)) })
    }
}

impl ImportPool {
    /// Few jobs run at once in each lane, because each may hold a map of the largest size in memory.
    pub fn new() -> anyhow::Result<Self> {
        Ok(Self {
            write: Threads::new("write", 3)?,
            prepare: Threads::new("prepare", 2)?,
            export: Threads::new("export", 2)?,
        })
    }

    /// Runs `job` when its turn comes. Its parallel loops stay within its lane.
    pub async fn run<T: Send + 'static>(
        &self,
        lane: Lane,
        job: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Panicked> {
        let threads = match lane {
            Lane::Write => &self.write,
            Lane::Prepare => &self.prepare,
            Lane::Export => &self.export,
        };
        let permit = threads.permits.clone().acquire_owned().await.expect("the semaphore is never closed");
        let (sender, result) = oneshot::channel();
        threads.pool.spawn(move || {
            _ = sender.send(catch_unwind(AssertUnwindSafe(job)));
            drop(permit);
        });
        result.await.ok().and_then(Result::ok).ok_or(Panicked::Importing)
    }
}
