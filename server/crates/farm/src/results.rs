//! What workers' results do to a job, whichever queue they come from. Parts are accepted, and once a job has
//! them all they are joined into its result.

use std::sync::Arc;

use anyhow::Context;
use bytes::Bytes;
use raincast_store::{ChunkTask, Job, JobState, Object, ObjectStore, StoreError, is_job_id};
use serde_json::json;
use tempfile::NamedTempFile;
use tokio::task::spawn_blocking;

use crate::Farm;
use crate::retry::STORE_RETRY_DELAY;

impl Farm {
    /// Notes that a worker has begun on a job.
    pub(crate) async fn mark_started(&self, task: &ChunkTask) -> Result<(), StoreError> {
        if !self.progress.is_tracking(&task.job)
            && let Some(job) = self.jobs.start(&task.job, task.run).await?
        {
            self.progress.track(&job);
        }
        Ok(())
    }

    /// Returns once a task's run is done, cancelled, deleted or failed.
    pub(crate) async fn until_run_ends(&self, task: &ChunkTask) {
        let mut changes = self.jobs.subscribe();
        loop {
            match self.jobs.job(&task.job).await {
                Ok(job)
                    if job.run != task.run || !matches!(job.state, JobState::Queued | JobState::Running) =>
                {
                    return;
                }
                Err(StoreError::NoSuchJob(_)) => return,
                _ => _ = changes.changed().await,
            }
        }
    }

    /// Keeps a preview in the background. Losing one does no harm, so failures are ignored.
    pub(crate) fn keep_preview(&self, job: &str, jpeg: Bytes) {
        if is_job_id(job) {
            let job = job.to_owned();
            let objects = self.objects.clone();
            spawn_blocking(move || objects.put_preview(&job, &jpeg));
        }
    }

    /// Keeps a chunk's part, unless the chunk has one already or its run has ended.
    pub(crate) async fn accept_part(&self, task: &ChunkTask, part: NamedTempFile) -> anyhow::Result<()> {
        let synced = spawn_blocking(move || part.as_file().sync_all().map(|()| part));
        let part = synced.await?.context("cannot store its frames")?;
        Ok(self.jobs.accept_part(task, part, self.disk_cap).await?)
    }

    /// Fails a chunk's job, unless another attempt has finished the chunk after all.
    pub(crate) async fn give_up(&self, task: &ChunkTask, reason: &str) -> Result<(), StoreError> {
        let reason = format!("chunk {} cannot be rendered: {reason}", task.chunk);
        let failed = self.jobs.fail_chunk(task, reason).await;
        if failed.inspect_err(|error| tracing::error!("cannot mark a job as failed: {error}"))? {
            tracing::warn!(job = task.job, "the job failed");
            self.progress.forget(&task.job);
        }
        Ok(())
    }

    /// Assembles the result of each job as soon as it has all its parts. Runs until it is dropped.
    pub(crate) async fn assemble_finished_jobs(self: Arc<Self>) {
        let mut changes = self.jobs.subscribe();
        loop {
            changes.mark_unchanged();
            match self.assemble_ready_jobs().await {
                Ok(()) => _ = changes.changed().await,
                Err(error) => {
                    tracing::error!("cannot finish a job: {error}");
                    tokio::time::sleep(STORE_RETRY_DELAY).await;
                }
            }
        }
    }

    async fn assemble_ready_jobs(&self) -> Result<(), StoreError> {
        for job in self.jobs.active().await?.into_iter().filter(|job| job.frames_done == job.frames) {
            let Job { id, run, .. } = job.clone();
            let objects = self.objects.clone();
            let assembled = spawn_blocking(move || assemble(&job, &*objects)).await;
            match assembled.unwrap_or_else(|panic| Err(panic.into())) {
                Ok(result) => {
                    if self.jobs.finish(&id, run, result).await? {
                        tracing::info!(job = id, "the job is done");
                    }
                }
                Err(error) => self.jobs.fail(&id, run, format!("cannot join the frames: {error:#}")).await?,
            }
            self.progress.forget(&id);
        }
        Ok(())
    }
}

fn assemble(job: &Job, objects: &dyn ObjectStore) -> anyhow::Result<NamedTempFile> {
    let result = objects.stage(&job.id)?;
    let map = json!({"id": job.map, "revision": job.revision, "name": job.title});
    let open_part = |chunk| objects.open(&job.id, Object::Part(chunk));
    raincast_sequence::assemble(&job.settings, &map, &open_part, result.as_file())?;
    result.as_file().sync_all()?;
    Ok(result)
}
