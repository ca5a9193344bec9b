//! What a worker needs for a job, and the film that it makes of that.

use std::sync::Arc;

use anyhow::{Context, ensure};
use raincast_world::{Map, World};
use serde::{Deserialize, Serialize};
use tokio::sync::Mutex;

use super::film::{Film, Script};
use crate::pool::{Priority, RenderPool};

/// The version of orders, parts and the messages about them.
const VERSION: u32 = 1;

/// A job's script with its own copy of the map, so that editing or deleting the map cannot affect it.
#[derive(Serialize, Deserialize)]
struct Order<M, S> {
    version: u32,
    script: S,
    map: M,
}

pub fn write(script: &Script, map: &Map) -> Vec<u8> {
    serde_json::to_vec(&Order { version: VERSION, script, map }).expect("an order is plain data")
}

fn read(bytes: &[u8]) -> anyhow::Result<Film> {
    use serde::de::IgnoredAny;
    let Order::<IgnoredAny, IgnoredAny> { version, .. } = serde_json::from_slice(bytes)?;
    ensure!(
        version <= VERSION,
        "it is version {version}, and this worker reads {VERSION}; upgrade the worker"
    );
    let Order { script, map, .. } = serde_json::from_slice(bytes)?;
    Ok(Film::new(script, Arc::new(crate::streaks::scene(Arc::new(World::new(map)?)))).with_previews())
}

/// One chunk of one run of a job. A retry starts a new run, so nothing from an earlier one counts.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ticket {
    pub job: String,
    pub run: u32,
    pub chunk: u32,
}

/// The render pool, and the latest film that a process's workers share.
pub struct Studio {
    pub pool: Arc<RenderPool>,
    latest: Mutex<Option<(String, Arc<Film>)>>,
}

impl Studio {
    /// Gives the pool room for `workers` frames at once.
    pub fn new(pool: Arc<RenderPool>, workers: usize) -> Arc<Self> {
        pool.allow_background(workers);
        Arc::new(Self { pool, latest: Mutex::default() })
    }

    /// A job's film. `fetch` gives the order, and is awaited only if the film is not at hand.
    pub async fn film(
        &self,
        job: &str,
        fetch: impl Future<Output = anyhow::Result<Vec<u8>>>,
    ) -> anyhow::Result<Arc<Film>> {
        let mut latest = self.latest.lock().await;
        if let Some((_, film)) = latest.as_ref().filter(|(id, _)| id == job) {
            return Ok(film.clone());
        }
        *latest = None;
        let bytes = fetch.await.context("cannot fetch the job's order")?;
        let film = self.pool.run(Priority::Background, move |_| read(&bytes)).await?;
        Ok(latest.insert((job.to_owned(), Arc::new(film.context("cannot read the job's order")?))).1.clone())
    }

    /// Frees the film if no worker is using it.
    pub fn rest(&self) {
        if let Ok(mut latest) = self.latest.try_lock() {
            latest.take_if(|(_, film)| Arc::strong_count(film) == 1);
        }
    }
}
