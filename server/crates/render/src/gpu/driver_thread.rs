//! Threads that make the calls into the graphics driver.
//!
//! A driver can block for ever in any call, and wgpu panics on some of its errors. So no other thread ever calls
//! it. The caller waits for a limited time, and then leaves the thread to its fate.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Sender, channel};
use std::time::Duration;

pub struct DriverThread {
    jobs: Sender<Box<dyn FnOnce() + Send>>,
}

/// A job calls this to start its time limit afresh, with a new length, before a step that is known to be slow.
pub type Allow<'a> = &'a dyn Fn(Duration);

enum Report<T> {
    Allow(Duration),
    Done(Result<T, String>),
}

impl DriverThread {
    /// Starts a thread, which ends when this is dropped and its job has returned.
    pub fn new() -> Result<Self, String> {
        let (jobs, queue) = channel::<Box<dyn FnOnce() + Send>>();
        let thread = std::thread::Builder::new().name("gpu-driver".into());
        thread.spawn(|| queue.into_iter().for_each(|job| job())).map_err(|error| error.to_string())?;
        Ok(Self { jobs })
    }

    /// Runs a job and waits for it. It fails if the job panics or outlasts `limit`.
    pub fn run<T: Send + 'static>(
        &self,
        mut limit: Duration,
        job: impl FnOnce(Allow) -> Result<T, String> + Send + 'static,
    ) -> Result<T, String> {
        // The channel has no buffer, so a result that nobody takes is dropped on the driver's thread.
        let (reporter, reports) = std::sync::mpsc::sync_channel(0);
        _ = self.jobs.send(Box::new(move || {
            let allow = |limit| _ = reporter.send(Report::Allow(limit));
            let result = catch_unwind(AssertUnwindSafe(|| job(&allow))).unwrap_or_else(|panic| {
                let message = panic.downcast_ref::<String>().map(String::as_str);
                Err(format!(
                    "wgpu panicked: {}",
                    message.or(panic.downcast_ref().copied()).unwrap_or_default()
                ))
            });
            _ = reporter.send(Report::Done(result));
        }));
        loop {
            match reports.recv_timeout(limit) {
                Ok(Report::Allow(next)) => limit = next,
                Ok(Report::Done(result)) => return result,
                Err(_) => return Err(no_answer(limit)),
            }
        }
    }
}

pub fn no_answer(limit: Duration) -> String {
    format!("the driver did not answer within {:.0} s", limit.as_secs_f32())
}
