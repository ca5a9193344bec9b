//! The running parts of a server, which every handler can reach.

use std::sync::Arc;

use raincast_farm::{Farm, Resources};
use raincast_library::Library;
use raincast_pool::{ImportPool, Lane, RenderPool};
use raincast_render::PreparedAtlas;
use raincast_store::Store;
use raincast_stream::Streams;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::health::Readiness;
use super::limits::Turns;
use super::limits::spool::Spool;
use super::problem::Problem;

#[derive(Clone, Default)]
pub struct Config {
    pub streams: raincast_stream::Config,
    pub farm: raincast_farm::Config,
    pub atlas: Atlas,
}

/// The streak images that rain is drawn with. The default is the built-in atlas.
#[derive(Clone, Default)]
pub struct Atlas {
    pub prepared: PreparedAtlas,
    /// A hash of the atlas's file, unless it is the built-in one. It goes into pictures' ETags, so that caches
    /// tell apart those drawn with different atlases.
    pub digest: Option<u32>,
}

#[derive(Clone)]
pub struct AppState {
    pub library: Arc<Library>,
    pub streams: Arc<Streams>,
    pub farm: Arc<Farm>,
    pub pool: Arc<RenderPool>,
    pub(super) store: Store,
    imports: Arc<ImportPool>,
    pub(super) spool: Arc<Spool>,
    pub(super) turns: Arc<Turns>,
    pub(super) readiness: Arc<Readiness>,
    pub(super) atlas_digest: Option<u32>,
    /// Cancel this to make the streams and the farm wind down.
    pub shutdown: CancellationToken,
    /// The tasks that a shutdown should wait for.
    pub tasks: TaskTracker,
}

impl AppState {
    /// Starts the library, the streams and the farm.
    pub async fn start(config: Config, store: Store, pool: RenderPool) -> anyhow::Result<Self> {
        let Atlas { prepared: atlas, digest: atlas_digest } = config.atlas;
        let pool = Arc::new(pool);
        let imports = Arc::new(ImportPool::new()?);
        let shutdown = CancellationToken::new();
        let tasks = TaskTracker::new();

        let library = Arc::new(Library::new(store.maps.clone(), imports.clone(), atlas.clone()));
        let streams = Streams::start(config.streams, library.clone(), pool.clone());
        let resources =
            Resources { store: store.clone(), pool: pool.clone(), imports: imports.clone(), atlas };
        let farm = Farm::start(config.farm, resources, &tasks, &shutdown).await?;
        Ok(Self {
            library,
            streams,
            farm,
            pool,
            spool: Spool::new(store.objects.scratch()),
            store,
            imports,
            turns: Arc::default(),
            readiness: Arc::default(),
            atlas_digest,
            shutdown,
            tasks,
        })
    }

    /// Runs the heavy part of a request off tokio's threads, below a stream's priority.
    pub(super) async fn on_import_pool<T: Send + 'static>(
        &self,
        lane: Lane,
        work: impl FnOnce() -> Result<T, Problem> + Send + 'static,
    ) -> Result<T, Problem> {
        self.imports.run(lane, work).await?
    }
}
