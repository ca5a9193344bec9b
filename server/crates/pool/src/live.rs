//! The threads that make live frames.
//!
//! While they keep up, each job spreads over every core, which gives the least delay. Once jobs are waiting,
//! each job keeps to one core, which gets the most frames done.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, PoisonError};

use raincast_util::lock;
use rayon::{ThreadPool, ThreadPoolBuilder};

/// A job receives the pool of all cores if it may spread over them, and `None` if it must keep to its thread.
type Job = Box<dyn FnOnce(Option<&ThreadPool>) + Send>;

/// There are at least two threads, so that one frame can encode while the next waits for a GPU.
const MIN_THREADS: usize = 2;

pub(crate) struct LiveThreads(Arc<Shared>);

struct Shared {
    /// The jobs that are waiting, or `None` once the threads are to end. The queue is bounded by its users:
    /// each stream has at most two jobs here, and each spectator one.
    queue: Mutex<Option<VecDeque<Job>>>,
    wake: Condvar,
    all_cores: ThreadPool,
}

impl LiveThreads {
    pub fn new(cores: usize) -> anyhow::Result<Self> {
        let all_cores =
            ThreadPoolBuilder::new().num_threads(cores).thread_name(|i| format!("live-pass-{i}")).build()?;
        let queue = Mutex::new(Some(VecDeque::new()));
        let threads = Self(Arc::new(Shared { queue, wake: Condvar::new(), all_cores }));
        for index in 0..cores.max(MIN_THREADS) {
            let shared = Arc::clone(&threads.0);
            // Each thread is a rayon pool of one, so that the parallel loops of its jobs stay on it.
            let pool = ThreadPoolBuilder::new().num_threads(1).thread_name(move |_| format!("live-{index}"));
            pool.build()?.spawn(move || shared.run_jobs());
        }
        Ok(threads)
    }

    /// Queues a job. An `urgent` one goes before those that are waiting.
    pub fn push(&self, urgent: bool, job: Job) {
        if let Some(queue) = &mut *lock(&self.0.queue) {
            queue.insert(if urgent { 0 } else { queue.len() }, job);
        }
        self.0.wake.notify_one();
    }
}

impl Drop for LiveThreads {
    fn drop(&mut self) {
        // The waiting jobs are dropped after the lock is released, since dropping one may do anything.
        let _abandoned = lock(&self.0.queue).take();
        self.0.wake.notify_all();
    }
}

impl Shared {
    fn run_jobs(&self) {
        let is_empty = |queue: &mut Option<VecDeque<Job>>| queue.as_ref().is_some_and(VecDeque::is_empty);
        loop {
            let mut queue =
                self.wake.wait_while(lock(&self.queue), is_empty).unwrap_or_else(PoisonError::into_inner);
            let Some(job) = queue.as_mut().and_then(VecDeque::pop_front) else { return };
            let may_spread = is_empty(&mut queue);
            drop(queue);
            job(may_spread.then_some(&self.all_cores));
        }
    }
}
