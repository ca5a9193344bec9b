//! The progress of running jobs, frame by frame. The store counts only finished chunks, so this adds what
//! workers report about the chunks that they are still rendering.

use std::collections::{BTreeMap, HashMap};
use std::sync::Mutex;
use std::time::Instant;

use raincast_store::Job;
use raincast_util::lock;

use crate::Heartbeat;

#[derive(Default)]
pub(crate) struct Progress {
    by_job: Mutex<HashMap<String, Tracked>>,
}

#[derive(Clone, Copy)]
struct Tracked {
    /// When this process first saw the job run.
    since: Instant,
    /// The frames that were done by then.
    frames_before: u32,
    /// The highest count that has been reported to a user.
    frames_shown: u32,
}

impl Progress {
    pub fn is_tracking(&self, id: &str) -> bool {
        lock(&self.by_job).contains_key(id)
    }

    pub fn track(&self, job: &Job) {
        let tracked =
            Tracked { since: Instant::now(), frames_before: job.frames_done, frames_shown: job.frames_done };
        lock(&self.by_job).entry(job.id.clone()).or_insert(tracked);
    }

    pub fn forget(&self, id: &str) {
        lock(&self.by_job).remove(id);
    }

    /// Counts a job's frames, both in finished chunks and in those being rendered. Of two attempts at one
    /// chunk, the one that is further along counts.
    pub fn frames_done(&self, job: &Job, workers: Vec<Heartbeat>) -> u32 {
        let mut chunks = BTreeMap::<u32, u32>::new();
        for Heartbeat { task, chunk_frames, .. } in workers {
            if let Some(task) = task.filter(|task| task.job == job.id && task.run == job.run) {
                let furthest = chunks.entry(task.chunk).or_default();
                *furthest = chunk_frames.max(*furthest);
            }
        }
        // Only the store may say that the last frame is done.
        let estimate = chunks.into_values().fold(job.frames_done, u32::saturating_add).min(job.frames - 1);
        // A part that is being uploaded is in neither count, and progress must not step back because of that.
        let mut by_job = lock(&self.by_job);
        let Some(Tracked { frames_shown, .. }) = by_job.get_mut(&job.id) else { return job.frames_done };
        *frames_shown = estimate.max(*frames_shown).max(job.frames_done);
        *frames_shown
    }

    /// The frames a second since the job started, once any are done.
    pub fn rate(&self, id: &str, frames_done: u32) -> Option<f64> {
        let Tracked { since, frames_before, .. } = *lock(&self.by_job).get(id)?;
        (frames_done > frames_before)
            .then(|| f64::from(frames_done - frames_before) / since.elapsed().as_secs_f64())
    }
}
