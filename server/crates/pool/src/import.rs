//! The threads that work on maps, below a stream's priority.
//!
//! Each kind of work has a lane of its own, with its own queue and threads. So however many pictures visitors
//! have asked for, a save or a player who is joining waits for none of them.

use std::panic::{AssertUnwindSafe, catch_unwind};

use rayon::ThreadPoolBuilder;
use tokio::sync::oneshot;

use crate::Panicked;
use crate::low_priority::{BACKGROUND_NICENESS, LowPriorityThreads};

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
    write: LowPriorityThreads,
    prepare: LowPriorityThreads,
    export: LowPriorityThreads,
}

impl ImportPool {
    /// Few jobs run at once in each lane, because each may hold a map of the largest size in memory.
    pub fn new() -> anyhow::Result<Self> {
        let lane = |name, jobs| {
            let threads = rayon::current_num_threads().max(jobs);
            let builder = ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES);
            LowPriorityThreads::new(builder, name, BACKGROUND_NICENESS, jobs)
        };
        Ok(Self { write: lane("write", 3)?, prepare: lane("prepare", 2)?, export: lane("export", 2)? })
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
        let (sender, result) = oneshot::channel();
        threads.spawn(move || _ = sender.send(catch_unwind(AssertUnwindSafe(job)))).await;
        result.await.ok().and_then(Result::ok).ok_or(Panicked::Importing)
    }
}
