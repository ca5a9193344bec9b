//! Threads that take a few jobs at a time, and that the operating system may run after those of live frames.

use std::sync::Arc;

use rayon::{ThreadPool, ThreadPoolBuilder};
use tokio::sync::Semaphore;

/// A thread that is this much nicer gets about a tenth of a contended core.
pub(crate) const BACKGROUND_NICENESS: i32 = 10;

pub(crate) struct LowPriorityThreads {
    threads: ThreadPool,
    /// Holds a permit for each job that may run. Callers wait for one in order of arrival.
    permits: Arc<Semaphore>,
}

impl LowPriorityThreads {
    /// `builder` gives the number of threads and their stack, and `jobs` is how many may run at once.
    pub fn new(
        builder: ThreadPoolBuilder,
        name: &'static str,
        niceness: i32,
        jobs: usize,
    ) -> anyhow::Result<Self> {
        let threads = builder
            .thread_name(move |index| format!("{name}-{index}"))
            .start_handler(move |_| lower_thread_priority(niceness))
            .build()?;
        Ok(Self { threads, permits: Arc::new(Semaphore::new(jobs)) })
    }

    /// Lets at least this many jobs run at once. Call it before any is started.
    pub fn allow(&self, jobs: usize) {
        self.permits.add_permits(jobs.saturating_sub(self.permits.available_permits()));
    }

    /// Waits for a job's turn, and starts it.
    pub async fn spawn(&self, job: impl FnOnce() + Send + 'static) {
        let permit = self.permits.clone().acquire_owned().await.expect("the semaphore is never closed");
        self.threads.spawn(move || {
            job();
            drop(permit);
        });
    }
}

/// Lowers the calling thread's priority. On Linux each thread has its own niceness. Elsewhere this does nothing.
fn lower_thread_priority(#[cfg_attr(not(target_os = "linux"), expect(unused_variables))] niceness: i32) {
    #[cfg(target_os = "linux")]
    // SAFETY: `nice` takes no pointers, and failing leaves the priority as it was.
    unsafe {
        libc::nice(niceness);
    }
}
