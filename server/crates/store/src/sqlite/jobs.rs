//! The transactions on jobs, which keep the rows in SQLite and the files in the jobs' folders in step.
//!
//! A file gets its name inside the transaction that records it. A crash can therefore leave a file that no row
//! mentions, but never a row without its file.

use std::sync::Arc;

use async_trait::async_trait;
use raincast_metrics::METRICS;
use rusqlite::Connection;
use tempfile::{NamedTempFile, TempDir};
use tokio::sync::watch;
use tokio::task::spawn_blocking;

use super::{Database, job_rows as rows, recovery};
use crate::folder::JobFolders;
use crate::{
    ChunkTask, Claim, Job, JobAction, JobPage, JobState, JobStore, NewJob, Object, ObjectStore, PendingChunk,
    Release, Result, StoreError,
};

/// Clones share everything, so that a transaction's closure can own one.
#[derive(Clone)]
pub(crate) struct Jobs {
    database: Database,
    folders: Arc<JobFolders>,
    changes: watch::Sender<()>,
}

impl Jobs {
    pub fn new(database: Database, folders: Arc<JobFolders>) -> Self {
        Self { database, folders, changes: watch::Sender::new(()) }
    }

    fn announce(&self) {
        self.changes.send_replace(());
    }

    /// Runs a transaction that ends, restarts or deletes something, and announces it. It works on a full disk.
    async fn change<T: Send + 'static>(
        &self,
        id: &str,
        change: impl FnOnce(&Connection, &str) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let id = id.to_owned();
        let this = self.clone();
        self.database.write_using_reserve(move |db| change(db, &id).inspect(|_| this.announce())).await
    }

    async fn remove_folder(&self, id: &str) -> Result<()> {
        let id = id.to_owned();
        let folders = self.folders.clone();
        Ok(spawn_blocking(move || folders.remove_job(&id)).await??)
    }
}

#[async_trait]
impl JobStore for Jobs {
    async fn recover(&self) -> Result<()> {
        let folders = self.folders.clone();
        match self.database.write_using_reserve(move |db| recovery::recover(db, &folders)).await {
            Err(StoreError::Internal(cause)) => Err(StoreError::Internal(
                cause.context(format!("cannot use {}", self.folders.root.display())),
            )),
            result => result,
        }
    }

    async fn create(&self, job: NewJob, files: TempDir, cap: i64) -> Result<Job> {
        let id = job.id.clone();
        let this = self.clone();
        let create = move |db: &Connection| {
            let reserved = rows::PEAK_FACTOR * (job.bytes + job.settings.expected_bytes() as i64);
            check_cap(db, reserved, cap)?;
            rows::insert(db, &job, reserved)?;
            this.folders.commit_job(&job.id, files)?;
            this.announce();
            existing(db, &job.id)
        };
        let created = self.database.write(create).await;
        if created.is_err() {
            // The folder may have been given its name before the commit failed.
            _ = self.remove_folder(&id).await;
        }
        created
    }

    async fn job(&self, id: &str) -> Result<Job> {
        let id = id.to_owned();
        self.database.read(move |db| existing(db, &id)).await
    }

    async fn list(&self, limit: u32, offset: u32) -> Result<JobPage> {
        let read = move |db: &Connection| {
            let jobs = rows::page(db, limit, offset)?;
            Ok(JobPage { jobs, total: rows::count(db)?, disk_used: rows::disk_used(db)? })
        };
        self.database.read(read).await
    }

    async fn active(&self) -> Result<Vec<Job>> {
        self.database.read(|db| Ok(rows::active(db)?)).await
    }

    async fn cancel(&self, id: &str) -> Result<Job> {
        self.change(id, |db, id| {
            let job = existing(db, id)?;
            JobAction::Cancel.check(job.state)?;
            rows::end_run(db, id, job.run, JobState::Cancelled, None)?;
            existing(db, id)
        })
        .await
    }

    async fn retry(&self, id: &str, cap: i64) -> Result<Job> {
        let folders = self.folders.clone();
        self.change(id, move |db, id| {
            let job = existing(db, id)?;
            JobAction::Retry.check(job.state)?;
            // What the job has on disk is counted already, so only the rest of its reservation is needed.
            check_cap(db, rows::reserved(db, id)?.max(rows::PEAK_FACTOR * job.bytes) - job.bytes, cap)?;
            rows::forget_lost_parts(db, id, |chunk| folders.size(id, Object::Part(chunk)))?;
            rows::start_new_run(db, id)?;
            existing(db, id)
        })
        .await
    }

    async fn delete(&self, id: &str) -> Result<()> {
        self.change(id, |db, id| {
            existing(db, id)?;
            Ok(rows::delete(db, id)?)
        })
        .await?;
        self.remove_folder(id).await?;
        // If this fails, the next start-up finds the folder gone and tries again.
        let id = id.to_owned();
        _ = self.database.write(move |db| Ok(rows::forget_deleted(db, &id)?)).await;
        Ok(())
    }

    async fn start(&self, id: &str, run: u32) -> Result<Option<Job>> {
        let id = id.to_owned();
        let start = move |db: &Connection| {
            rows::mark_running(db, &id, run)?;
            Ok(rows::job(db, &id)?.filter(|job| job.state == JobState::Running))
        };
        self.database.write(start).await
    }

    async fn finish(&self, id: &str, run: u32, result: NamedTempFile) -> Result<bool> {
        let folders = self.folders.clone();
        let finish = move |db: &Connection, id: &str| {
            let is_finished = rows::end_run(db, id, run, JobState::Done, None)?;
            if is_finished {
                rows::replace_parts_with_result(db, id, result.as_file().metadata()?.len() as i64)?;
                folders.commit(id, Object::Result, result)?;
            }
            Ok(is_finished)
        };
        let is_finished = self.change(id, finish).await?;
        if is_finished {
            let id = id.to_owned();
            let folders = self.folders.clone();
            // The next start-up removes whatever this cannot.
            _ = spawn_blocking(move || folders.remove_intermediates(&id)).await;
        }
        Ok(is_finished)
    }

    async fn fail(&self, id: &str, run: u32, reason: String) -> Result<()> {
        self.change(id, move |db, id| Ok(rows::end_run(db, id, run, JobState::Failed, Some(&reason))?))
            .await?;
        Ok(())
    }

    async fn pending_chunks(&self, limit: usize) -> Result<Vec<PendingChunk>> {
        self.database.read(move |db| Ok(rows::pending_chunks(db, limit)?)).await
    }

    async fn is_wanted(&self, task: &ChunkTask) -> Result<bool> {
        let task = task.clone();
        self.database.read(move |db| Ok(rows::is_wanted(db, &task)?)).await
    }

    // Attempts are counted even on a full disk, so that the job fails with that reason and does not just stall.
    async fn claim_chunk(&self) -> Result<Option<Claim>> {
        self.database.write_falling_back_on_reserve(|db| Ok(rows::claim_chunk(db)?)).await
    }

    async fn release_chunk(&self, task: &ChunkTask, why: Release) -> Result<()> {
        let task = task.clone();
        let this = self.clone();
        let release = move |db: &Connection| {
            rows::release_chunk(db, &task, why)?;
            this.announce();
            Ok(())
        };
        self.database.write_falling_back_on_reserve(release).await
    }

    async fn accept_part(&self, task: &ChunkTask, part: NamedTempFile, cap: i64) -> Result<()> {
        let task = task.clone();
        let this = self.clone();
        // The check, the rename and the record share one transaction, so a late attempt can replace nothing.
        let accept = move |db: &Connection| {
            if !rows::is_wanted(db, &task)? {
                return Ok(());
            }
            let bytes = part.as_file().metadata()?.len();
            this.folders.commit(&task.job, Object::Part(task.chunk), part)?;
            rows::finish_chunk(db, &task, bytes as i64)?;
            METRICS.farm_chunks.inc();
            if rows::has_outgrown_reservation(db, &task.job)? && rows::disk_used(db)? > cap {
                let reason =
                    format!("the job grew past the disk cap of {} MiB; delete others and retry", cap >> 20);
                rows::end_run(db, &task.job, task.run, JobState::Failed, Some(&reason))?;
                this.announce();
            } else if rows::job(db, &task.job)?.is_some_and(|job| job.frames_done == job.frames) {
                this.announce();
            }
            Ok(())
        };
        self.database.write(accept).await
    }

    async fn fail_chunk(&self, task: &ChunkTask, reason: String) -> Result<bool> {
        let id = &task.job;
        let task = task.clone();
        self.change(id, move |db, id| {
            Ok(rows::is_wanted(db, &task)?
                && rows::end_run(db, id, task.run, JobState::Failed, Some(&reason))?)
        })
        .await
    }

    fn subscribe(&self) -> watch::Receiver<()> {
        self.changes.subscribe()
    }
}

fn existing(db: &Connection, id: &str) -> Result<Job> {
    rows::job(db, id)?.ok_or_else(|| StoreError::NoSuchJob(id.into()))
}

/// Refuses a job if `needed` further bytes would take the total over the cap.
fn check_cap(db: &Connection, needed: i64, cap: i64) -> Result<()> {
    let used = rows::disk_used(db)?;
    if used + needed > cap {
        return Err(StoreError::OverDiskCap { needed, free: (cap - used).max(0), cap });
    }
    Ok(())
}
