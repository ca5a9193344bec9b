//! What users do with jobs: submit, watch, cancel, retry, download and delete.

use std::path::PathBuf;
use std::sync::Arc;

use raincast_pool::{Lane, Panicked};
use raincast_sequence::{InvalidOption, SequenceOptions};
use raincast_store::{Job, JobAction, JobPage, JobState, NewJob, Object, StoreError, new_job_id};
use raincast_world::World;
use serde::Serialize;
use utoipa::ToSchema;

use crate::{Farm, Heartbeat, spec};

/// The revision of a map that a job renders.
pub struct Subject {
    /// The map's id.
    pub map: String,
    pub revision: u32,
    /// The map's name.
    pub title: String,
    pub world: Arc<World>,
}

#[derive(Debug, thiserror::Error)]
pub enum SubmitError {
    #[error(transparent)]
    InvalidOption(#[from] InvalidOption),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    Panicked(#[from] Panicked),
}

/// A job and its progress.
#[derive(Serialize, ToSchema)]
#[schema(as = Job)]
pub struct JobStatus {
    #[serde(flatten)]
    pub job: Job,
    /// The mean since the job started; null unless it is running.
    pub frames_per_second: Option<f64>,
    /// The time that the remaining frames will take at that rate.
    pub seconds_left: Option<f64>,
    /// Whether `preview.jpg` exists.
    pub has_preview: bool,
}

#[derive(Serialize, ToSchema)]
pub struct JobList {
    /// The newest job comes first.
    pub jobs: Vec<JobStatus>,
    /// How many jobs there are, on all pages together.
    pub total: u32,
    /// The bytes that jobs hold or have reserved.
    pub disk_used: i64,
    /// The most bytes that they may.
    pub disk_cap: i64,
    /// Either `local` or `nats`.
    pub queue: &'static str,
}

impl Farm {
    /// Checks the options and queues a job. Once this returns, the job survives a crash.
    pub async fn submit(&self, subject: Subject, options: SequenceOptions) -> Result<JobStatus, SubmitError> {
        let Subject { map, revision, title, world } = subject;
        let objects = self.objects.clone();
        let prepare = move || {
            let priority = options.priority;
            let sequence = options.into_spec(&world)?;
            let spec = spec::encode(&sequence, &world.map);
            let files = objects.stage_job(&spec).map_err(StoreError::from)?;
            let job = NewJob {
                id: new_job_id(),
                map,
                revision,
                title,
                settings: sequence.settings,
                priority,
                bytes: spec.len() as i64,
            };
            Ok::<_, SubmitError>((job, files))
        };
        let (job, files) = self.imports.run(Lane::Write, prepare).await??;
        Ok(self.status_of(self.jobs.create(job, files, self.disk_cap).await?))
    }

    pub async fn status(&self, id: &str) -> Result<JobStatus, StoreError> {
        Ok(self.status_of(self.jobs.job(id).await?))
    }

    pub async fn list(&self, limit: u32, offset: u32) -> Result<JobList, StoreError> {
        let JobPage { jobs, total, disk_used } = self.jobs.list(limit, offset).await?;
        Ok(JobList {
            jobs: jobs.into_iter().map(|job| self.status_of(job)).collect(),
            total,
            disk_used,
            disk_cap: self.disk_cap,
            queue: if self.dispatcher.is_some() { "nats" } else { "local" },
        })
    }

    /// Lists the workers inside the server, and the remote ones that have been heard from lately.
    pub fn workers(&self) -> Vec<Heartbeat> {
        self.registry.workers()
    }

    /// Stops a job, and keeps its finished chunks for a retry.
    pub async fn cancel(&self, id: &str) -> Result<JobStatus, StoreError> {
        let job = self.jobs.cancel(id).await?;
        self.progress.forget(id);
        Ok(self.status_of(job))
    }

    /// Carries on with a failed or cancelled job, from the chunks that are done.
    pub async fn retry(&self, id: &str) -> Result<JobStatus, StoreError> {
        let job = self.jobs.retry(id, self.disk_cap).await?;
        self.progress.forget(id);
        Ok(self.status_of(job))
    }

    /// Deletes a job and its files, and stops it if it is active.
    pub async fn delete(&self, id: &str) -> Result<(), StoreError> {
        self.jobs.delete(id).await?;
        self.progress.forget(id);
        Ok(())
    }

    /// Returns a finished job, with the path of its MP4 or ZIP.
    pub async fn result(&self, id: &str) -> Result<(Job, PathBuf), StoreError> {
        let job = self.jobs.job(id).await?;
        JobAction::Download.check(job.state)?;
        let path = self.objects.path(&job.id, Object::Result);
        Ok((job, path))
    }

    /// Returns a small JPEG of a recent frame, if the job has rendered one.
    pub async fn preview(&self, id: &str) -> Result<Option<Vec<u8>>, StoreError> {
        let job = self.jobs.job(id).await?;
        Ok(tokio::fs::read(self.objects.path(&job.id, Object::Preview)).await.ok())
    }

    fn status_of(&self, mut job: Job) -> JobStatus {
        let mut rate = None;
        if job.state == JobState::Running {
            job.frames_done = self.progress.frames_done(&job, self.registry.workers());
            rate = self.progress.rate(&job.id, job.frames_done);
        }
        JobStatus {
            frames_per_second: rate.map(|rate| (rate * 100.0).round() / 100.0),
            seconds_left: rate.map(|rate| (f64::from(job.frames - job.frames_done) / rate).ceil()),
            has_preview: self.objects.size(&job.id, Object::Preview).is_some(),
            job,
        }
    }
}
