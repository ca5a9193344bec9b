//! The render farm. A job is divided into chunks, workers render chunks into parts, and the server joins the
//! parts into the job's result.
//!
//! The store is the one record of what is done. Workers inside the server claim their chunks straight from it.
//! With [`nats`], the server mirrors the pending chunks into a queue, from which workers on any machine take
//! them.
//!
//! A job that [`Farm::submit`] has returned survives a crash of the server or of any worker. A chunk may be
//! rendered more than once, but only the first part to arrive is kept. One that fails five times fails its job,
//! with the reason, and a retry carries on from the chunks that are done.
//!
//! ```
//! use std::sync::Arc;
//!
//! use raincast_farm::{Config, Farm, Resources, Subject};
//! use raincast_pool::{ImportPool, RenderPool};
//! use raincast_sequence::SequenceOptions;
//! use raincast_store::{JobState, Store};
//! use raincast_world::{World, builtin};
//!
//! # tokio::runtime::Runtime::new()?.block_on(async {
//! let folder = tempfile::tempdir()?;
//! let resources = Resources {
//!     store: Store::open(folder.path())?,
//!     pool: Arc::new(RenderPool::new(raincast_render::Backend::Cpu)?),
//!     imports: Arc::new(ImportPool::new()?),
//!     atlas: Default::default(),
//! };
//! let farm = Farm::start(Config::default(), resources, &Default::default(), &Default::default()).await?;
//!
//! let world = Arc::new(World::new(builtin::map("courtyard").unwrap())?);
//! let subject = Subject { map: "courtyard".into(), revision: 1, title: "Courtyard".into(), world };
//! let options = SequenceOptions { size: "64x36".parse().ok(), frames: Some(10), ..Default::default() };
//! let id = farm.submit(subject, options).await?.job.id;
//!
//! while matches!(farm.status(&id).await?.job.state, JobState::Queued | JobState::Running) {
//!     tokio::time::sleep(std::time::Duration::from_millis(20)).await;
//! }
//! let (_, film) = farm.result(&id).await?;
//! assert_eq!(&std::fs::read(film)?[4..8], b"ftyp");
//! # anyhow::Ok(()) })?;
//! # anyhow::Ok(())
//! ```

mod cache;
mod chunk;
mod jobs;
mod local;
pub mod nats;
mod progress;
mod registry;
mod results;
mod retry;
mod spec;

use std::sync::Arc;
use std::time::Duration;

use raincast_metrics::METRICS;
use raincast_pool::{ImportPool, RenderPool};
use raincast_render::PreparedAtlas;
use raincast_store::{JobStore, ObjectStore, Store};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

pub use self::cache::JobCache;
pub use self::chunk::{PreviewTimer, render_chunk};
pub use self::jobs::{JobList, JobStatus, Subject, SubmitError};
use self::progress::Progress;
pub use self::registry::Heartbeat;
use self::registry::WorkerRegistry;

/// By default a process renders no more chunks at once than this, because each costs memory.
const MAX_DEFAULT_WORKERS: usize = 4;

#[derive(Clone)]
pub struct Config {
    /// Where to queue chunks for remote workers. With `None`, only the server renders.
    pub nats: Option<nats::Address>,
    /// How many chunks the server itself renders at once. `None` means [`default_workers`], or none with NATS.
    pub workers: Option<u16>,
    /// The disk space that all jobs together may take, in mebibytes.
    pub disk_cap_mib: u32,
    /// How long a remote worker may be silent before its chunk is given to another.
    pub lease: Duration,
}

impl Default for Config {
    fn default() -> Self {
        Self { nats: None, workers: None, disk_cap_mib: 20_480, lease: Duration::from_secs(15) }
    }
}

/// What the farm shares with the rest of the server.
pub struct Resources {
    pub store: Store,
    pub pool: Arc<RenderPool>,
    pub imports: Arc<ImportPool>,
    /// The streak images for the chunks that this process renders.
    pub atlas: PreparedAtlas,
}

pub struct Farm {
    jobs: Arc<dyn JobStore>,
    objects: Arc<dyn ObjectStore>,
    imports: Arc<ImportPool>,
    /// In bytes.
    disk_cap: i64,
    /// Present if chunks are queued in NATS.
    dispatcher: Option<Arc<nats::Dispatcher>>,
    registry: WorkerRegistry,
    progress: Progress,
}

impl Farm {
    /// Takes up the jobs that an earlier process left, and starts working. The farm's tasks join `tasks`, and
    /// end once `stop` is cancelled.
    pub async fn start(
        config: Config,
        Resources { store, pool, imports, atlas }: Resources,
        tasks: &TaskTracker,
        stop: &CancellationToken,
    ) -> anyhow::Result<Arc<Self>> {
        let nats = match &config.nats {
            Some(address) => Some(address.connect().await?),
            None => None,
        };
        if let Some(nats) = &nats {
            nats::refuse_if_taken(nats).await?;
        }
        let farm = Arc::new(Self {
            jobs: store.jobs,
            objects: store.objects,
            imports,
            disk_cap: i64::from(config.disk_cap_mib) << 20,
            dispatcher: nats.clone().map(|nats| Arc::new(nats::Dispatcher::new(nats, config.lease))),
            registry: WorkerRegistry::default(),
            progress: Progress::default(),
        });
        farm.jobs.recover().await?;
        tasks.spawn(stop.clone().run_until_cancelled_owned(farm.clone().assemble_finished_jobs()));

        let count = config.workers.map_or(if nats.is_some() { 0 } else { default_workers() }, usize::from);
        let cache = JobCache::new(pool, atlas, count);
        for name in (1..=count).map(|number| format!("server/{number}")) {
            match nats.clone() {
                Some(nats) => {
                    let worker = nats::Worker::new(nats, cache.clone(), name, farm.objects.scratch());
                    tasks.spawn(worker.run(stop.clone()))
                }
                None => tasks.spawn(local::work(farm.clone(), cache.clone(), name, stop.clone())),
            };
        }
        if let Some(dispatcher) = farm.dispatcher.clone() {
            tasks.spawn(stop.clone().run_until_cancelled_owned(dispatcher.run(farm.clone())));
        }
        Ok(farm)
    }

    /// Says why work cannot be handed out through NATS, if it cannot.
    pub fn broker_fault(&self) -> Option<String> {
        self.dispatcher.as_ref()?.fault()
    }

    /// Sets the gauges that only the farm knows. Call it before each scrape.
    pub fn update_metrics(&self) {
        METRICS.farm_workers.set(self.registry.workers().len() as i64);
        METRICS.farm_queue_up.set(self.broker_fault().is_none().into());
        METRICS.jobs_cap_bytes.set(self.disk_cap);
    }
}

/// How many chunks a process renders at once by default: one for each core, up to a limit. Encoding a frame
/// takes only one thread, so it takes several chunks to keep the cores busy.
pub fn default_workers() -> usize {
    rayon::current_num_threads().min(MAX_DEFAULT_WORKERS)
}
