//! The worker registry: what each worker last said about itself. Workers repeat that all the time, so it is
//! kept in memory.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use raincast_pool::RenderPool;
use raincast_render::Status;
use raincast_store::ChunkTask;
use raincast_util::lock;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// A remote worker that has been silent for this long is taken off the list.
const HEARTBEAT_TIMEOUT: Duration = Duration::from_secs(10);

/// What a worker is, and what it is doing.
// This is sent over NATS and shown by the API, so its serialised form is released.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Worker)]
pub struct Heartbeat {
    pub name: String,
    /// Either `gpu` or `cpu`.
    pub backend: String,
    pub adapter: String,
    /// The `job`, `run` and `chunk` that it is rendering; null when it is idle.
    #[serde(rename = "ticket")]
    #[schema(value_type = Option<Object>)]
    pub task: Option<ChunkTask>,
    /// How many frames of that chunk are done.
    pub chunk_frames: u32,
    /// How many frames it has rendered since it started.
    pub frames: u64,
}

impl Heartbeat {
    pub(crate) fn idle(name: String, pool: &RenderPool) -> Self {
        let Status { backend, adapter, .. } = pool.status();
        Self { name, backend: backend.into(), adapter, task: None, chunk_frames: 0, frames: 0 }
    }

    pub(crate) fn set_task(&mut self, task: Option<ChunkTask>) {
        self.task = task;
        self.chunk_frames = 0;
    }

    /// Counts a frame, and notes what `pool` renders with, as that changes when a GPU fails.
    pub(crate) fn count_frame(&mut self, chunk_frames: u32, pool: &RenderPool) {
        let Status { backend, adapter, .. } = pool.status();
        self.backend = backend.into();
        self.adapter = adapter;
        self.chunk_frames = chunk_frames;
        self.frames += 1;
    }
}

#[derive(Default)]
pub(crate) struct WorkerRegistry {
    by_name: Mutex<BTreeMap<String, Registration>>,
    /// When a remote worker last said that it held each task.
    held: Mutex<HashMap<ChunkTask, Instant>>,
}

struct Registration {
    heartbeat: Heartbeat,
    /// A worker inside the server never expires.
    expires: Option<Instant>,
}

impl Registration {
    fn is_current(&self) -> bool {
        self.expires.is_none_or(|expires| expires > Instant::now())
    }
}

impl WorkerRegistry {
    pub fn record_local(&self, heartbeat: Heartbeat) {
        self.record(Registration { heartbeat, expires: None });
    }

    /// Lists the tasks that a remote worker has held within the last `lease`, and forgets the others.
    pub fn tasks_held_within(&self, lease: Duration) -> HashSet<ChunkTask> {
        let mut held = lock(&self.held);
        held.retain(|_, heard| heard.elapsed() < lease);
        held.keys().cloned().collect()
    }

    pub fn record_remote(&self, heartbeat: Heartbeat) {
        lock(&self.held).extend(heartbeat.task.clone().map(|task| (task, Instant::now())));
        self.record(Registration { heartbeat, expires: Some(Instant::now() + HEARTBEAT_TIMEOUT) });
    }

    fn record(&self, registration: Registration) {
        let mut workers = lock(&self.by_name);
        workers.retain(|_, worker| worker.is_current());
        workers.insert(registration.heartbeat.name.clone(), registration);
    }

    /// Lists the workers in the order of their names.
    pub fn workers(&self) -> Vec<Heartbeat> {
        let workers = lock(&self.by_name);
        workers.values().filter(|worker| worker.is_current()).map(|worker| worker.heartbeat.clone()).collect()
    }
}
