//! The threads that import and prepare maps: a few jobs at once, below a stream's priority.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use tokio::sync::{Semaphore, oneshot};

use crate::{Panicked, lower_thread_priority};

/// The most jobs that run at once. It is small because each may hold a map of the largest size in memory.
const MAX_JOBS: usize = 3;

/// The threads get as much stack as a main thread has on Linux, so a file that the command line can import
/// can be uploaded too.
const STACK_BYTES: usize = 8 << 20;

pub struct ImportPool {
    threads: rayon::ThreadPool,
    /// Holds a permit for each job that may run. Callers wait for one in order of arrival.
    permits: Arc<Semaphore>,
}

impl ImportPool {
    pub fn new() -> anyhow::Result<Self> {
        let threads = rayon::ThreadPoolBuilder::new()
            .num_threads(rayon::current_num_threads().max(MAX_JOBS))
            .thread_name(|index| format!("import-{index}"))
            .stack_size(STACK_BYTES)
            .start_handler(|_| lower_thread_priority())
            .build()?;
        Ok(Self { threads, permits: Arc::new(Semaphore::new(MAX_JOBS)) })
    }

    /// Runs `job` when its turn comes. Its parallel loops stay within this pool.
    pub async fn run<T: Send + 'static>(
        &self,
        job: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Panicked> {
        let permit = self.permits.clone().acquire_owned().await.expect("the semaphore is never closed");
        let (sender, result) = oneshot::channel();
        self.threads.spawn(move || {
            _ = sender.send(catch_unwind(AssertUnwindSafe(job)));
            drop(permit);
        });
        result.await.ok().and_then(Result::ok).ok_or(Panicked::Importing)
    }
}
