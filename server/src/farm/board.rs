//! What workers say of themselves. It is only for show, so it is kept in memory.

use std::collections::{BTreeMap, HashMap};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::ledger::Job;
use super::order::Ticket;
use crate::pool::RenderPool;
use crate::sync::lock;

/// A remote worker that has been silent for this long is taken off the list.
const SILENCE: Duration = Duration::from_secs(10);

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Worker)]
pub struct Pulse {
    pub name: String,
    /// `gpu` or `cpu`.
    pub backend: String,
    pub adapter: String,
    /// The `job`, `run` and `chunk` in hand; null when idle.
    #[schema(value_type = Option<Object>)]
    pub ticket: Option<Ticket>,
    /// Frames done of the chunk in hand.
    pub chunk_frames: u32,
    /// Frames done since the worker started.
    pub frames: u64,
}

impl Pulse {
    pub fn new(name: String, pool: &RenderPool) -> Self {
        let (backend, adapter) = (pool.backend().to_owned(), pool.adapter().to_owned());
        Self { name, backend, adapter, ticket: None, chunk_frames: 0, frames: 0 }
    }

    pub fn hold(&mut self, ticket: Option<Ticket>) {
        (self.ticket, self.chunk_frames) = (ticket, 0);
    }

    pub fn advance(&mut self, chunk_frames: u32) {
        (self.chunk_frames, self.frames) = (chunk_frames, self.frames + 1);
    }
}

#[derive(Default)]
pub struct Board {
    /// With the time at which each lapses, if it does.
    workers: Mutex<BTreeMap<String, (Pulse, Option<Instant>)>>,
    starts: Mutex<HashMap<String, Start>>,
}

/// When this process first saw a job run, and the frames that it had by then.
#[derive(Clone, Copy)]
struct Start {
    since: Instant,
    before: u32,
    /// The most frames reported since.
    shown: u32,
}

impl Board {
    pub fn hear(&self, pulse: Pulse, is_remote: bool) {
        let mut workers = lock(&self.workers);
        workers.retain(|_, (_, lapses)| lapses.is_none_or(|lapses| lapses > Instant::now()));
        workers.insert(pulse.name.clone(), (pulse, is_remote.then(|| Instant::now() + SILENCE)));
    }

    pub fn workers(&self) -> Vec<Pulse> {
        let workers = lock(&self.workers);
        let live = workers.values().filter(|(_, lapses)| lapses.is_none_or(|lapses| lapses > Instant::now()));
        live.map(|(pulse, _)| pulse.clone()).collect()
    }

    /// A job's frames in finished chunks and in those in hand, where of two attempts the further counts.
    pub fn progress(&self, job: &Job) -> u32 {
        let mut chunks = BTreeMap::<u32, u32>::new();
        for Pulse { ticket, chunk_frames, .. } in self.workers() {
            if let Some(ticket) = ticket.filter(|ticket| ticket.job == job.id && ticket.run == job.run) {
                let most = chunks.entry(ticket.chunk).or_default();
                *most = chunk_frames.max(*most);
            }
        }
        let seen = chunks.into_values().fold(job.frames_done, u32::saturating_add).min(job.frames - 1);
        // A part on its way here is in neither count, and progress should not step back for that.
        let mut starts = lock(&self.starts);
        let Some(Start { shown, .. }) = starts.get_mut(&job.id) else { return job.frames_done };
        *shown = seen.max(*shown).max(job.frames_done);
        *shown
    }

    pub fn has_started(&self, job: &str) -> bool {
        lock(&self.starts).contains_key(job)
    }

    pub fn start(&self, job: &str, frames_done: u32) {
        let start = Start { since: Instant::now(), before: frames_done, shown: frames_done };
        lock(&self.starts).entry(job.to_owned()).or_insert(start);
    }

    pub fn end(&self, job: &str) {
        lock(&self.starts).remove(job);
    }

    /// Frames a second since the job started, once there are any.
    pub fn rate(&self, job: &str, frames_done: u32) -> Option<f64> {
        let Start { since, before, .. } = *lock(&self.starts).get(job)?;
        (frames_done > before).then(|| f64::from(frames_done - before) / since.elapsed().as_secs_f64())
    }
}
