//! Workers inside the server, which claim their chunks straight from the store.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, anyhow};
use raincast_metrics::METRICS;
use raincast_store::{ChunkTask, Claim, Object, Release};
use tempfile::NamedTempFile;
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use crate::retry::{MAX_ATTEMPTS, STORE_RETRY_DELAY, backoff, reason_for_user};
use crate::{Farm, Heartbeat, JobCache, render_chunk};

/// The pauses between the attempts at a failing chunk add up to about this.
const TOTAL_BACKOFF: Duration = Duration::from_secs(2);

/// Renders one chunk after another until `stop` is cancelled.
pub(crate) async fn work(farm: Arc<Farm>, cache: Arc<JobCache>, name: String, stop: CancellationToken) {
    let mut changes = farm.jobs.subscribe();
    let mut worker = LocalWorker { heartbeat: Heartbeat::idle(name, &cache.pool), farm, cache, stop };
    while !worker.stop.is_cancelled() {
        worker.show_task(None);
        changes.mark_unchanged();
        match worker.farm.jobs.claim_chunk().await {
            Ok(Some(claim)) => worker.attempt(claim).await,
            Ok(None) => {
                worker.cache.evict_if_unused();
                worker.stop.run_until_cancelled(changes.changed()).await;
            }
            Err(error) => {
                tracing::error!("a farm worker cannot use the database: {error}");
                worker.stop.run_until_cancelled(sleep(STORE_RETRY_DELAY)).await;
            }
        }
    }
}

struct LocalWorker {
    farm: Arc<Farm>,
    cache: Arc<JobCache>,
    heartbeat: Heartbeat,
    stop: CancellationToken,
}

impl LocalWorker {
    fn show_task(&mut self, task: Option<ChunkTask>) {
        self.heartbeat.set_task(task);
        self.farm.registry.record_local(self.heartbeat.clone());
    }

    /// Makes one attempt at a claimed chunk. It ends with the part accepted or the claim released.
    async fn attempt(&mut self, Claim { task, attempt }: Claim) {
        self.show_task(Some(task.clone()));
        let farm = self.farm.clone();
        let stop = self.stop.clone();
        let rendered = if attempt > MAX_ATTEMPTS {
            // An attempt that fails is given up at the limit, so only crashes can take the count past it.
            Err(anyhow!("the server died each time that it tried"))
        } else {
            tokio::select! {
                result = self.render(&task) => result,
                () = farm.until_run_ends(&task) => return self.release(&task, Release::Interrupted).await,
                () = stop.cancelled() => return self.release(&task, Release::Interrupted).await,
            }
        };
        let Err(error) = async { farm.accept_part(&task, rendered?).await }.await else { return };

        METRICS.farm_chunk_failures.inc();
        tracing::warn!(job = task.job, chunk = task.chunk, attempt, "a chunk failed: {error:#}");
        if attempt < MAX_ATTEMPTS || farm.give_up(&task, &reason_for_user(&error)).await.is_err() {
            stop.run_until_cancelled(sleep(backoff(attempt, TOTAL_BACKOFF))).await;
        }
        self.release(&task, Release::Failed).await;
    }

    /// Keeps trying, because a chunk that stayed claimed would never be rendered.
    async fn release(&self, task: &ChunkTask, why: Release) {
        while let Err(error) = self.farm.jobs.release_chunk(task, why).await {
            tracing::error!("cannot give a chunk back: {error}");
            if self.stop.run_until_cancelled(sleep(STORE_RETRY_DELAY)).await.is_none() {
                break;
            }
        }
    }

    async fn render(&mut self, task: &ChunkTask) -> anyhow::Result<NamedTempFile> {
        let Self { farm, cache, heartbeat, .. } = self;
        let read_spec = async { Ok(tokio::fs::read(farm.objects.path(&task.job, Object::Spec)).await?) };
        let job = cache.load(&task.job, read_spec).await?;
        farm.mark_started(task).await?;
        let on_frame = |done, preview: Option<Vec<u8>>| {
            heartbeat.count_frame(done, &cache.pool);
            farm.registry.record_local(heartbeat.clone());
            if let Some(jpeg) = preview {
                farm.keep_preview(&task.job, jpeg.into());
            }
        };
        let part = farm.objects.stage(&task.job).context("cannot create a file for the frames")?;
        render_chunk(
            &cache.pool,
            job.sequence.clone(),
            task.chunk,
            part.as_file(),
            Some(&job.previews),
            on_frame,
        )
        .await?;
        Ok(part)
    }
}
