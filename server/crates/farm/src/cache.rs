//! Keeps the latest job ready to render, so that a process fetches its spec and builds its scene once and not
//! for every chunk.

use std::sync::Arc;

use anyhow::Context;
use raincast_pool::{Priority, RenderPool};
use raincast_render::{PreparedAtlas, Scene};
use raincast_sequence::Sequence;
use raincast_world::World;
use tokio::sync::Mutex;

use crate::{PreviewTimer, spec};

/// All the workers of a process share one of these.
pub struct JobCache {
    pub(crate) pool: Arc<RenderPool>,
    atlas: PreparedAtlas,
    /// Jobs are handed out in order, so keeping only the latest is enough.
    latest: Mutex<Option<Arc<LoadedJob>>>,
}

pub(crate) struct LoadedJob {
    id: String,
    pub sequence: Arc<Sequence>,
    pub previews: PreviewTimer,
}

impl JobCache {
    /// Also lets the pool render a frame for each of `workers` at once.
    pub fn new(pool: Arc<RenderPool>, atlas: PreparedAtlas, workers: usize) -> Arc<Self> {
        pool.allow_background(workers);
        Arc::new(Self { pool, atlas, latest: Mutex::default() })
    }

    /// Returns a job ready to render. `fetch` gives its spec, and is awaited only if the job is not cached.
    pub(crate) async fn load(
        &self,
        id: &str,
        fetch: impl Future<Output = anyhow::Result<Vec<u8>>>,
    ) -> anyhow::Result<Arc<LoadedJob>> {
        let mut latest = self.latest.lock().await;
        if let Some(job) = latest.as_ref().filter(|job| job.id == id) {
            return Ok(job.clone());
        }
        // The old scene is freed before the new one is built.
        *latest = None;
        let bytes = fetch.await.context("cannot fetch the job's order")?;
        let atlas = self.atlas.clone();
        let build = self.pool.run(Priority::Background, move |_| {
            let (spec, map) = spec::decode(&bytes)?;
            let scene = Scene::with_prepared_atlas(Arc::new(World::new(map)?), &atlas);
            anyhow::Ok(Arc::new(Sequence { spec, scene: Arc::new(scene) }))
        });
        let sequence = build.await?.context("cannot read the job's order")?;
        Ok(latest
            .insert(Arc::new(LoadedJob { id: id.into(), sequence, previews: PreviewTimer::default() }))
            .clone())
    }

    /// Frees the cached job if no worker is using it. A worker calls this when it finds nothing to do.
    pub(crate) fn evict_if_unused(&self) {
        if let Ok(mut latest) = self.latest.try_lock() {
            latest.take_if(|job| Arc::strong_count(job) == 1);
        }
    }
}
