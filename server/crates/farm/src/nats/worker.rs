//! A worker that takes its chunks from NATS. It shares nothing else with the server.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow};
use async_nats::jetstream::AckKind;
use futures_util::FutureExt;
use raincast_store::ChunkTask;
use raincast_util::{lock, random_fraction, random_hex};
use tokio::io::AsyncSeekExt;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use super::broker::{Broker, Delivery, POLL_TIMEOUT, RETRY_DELAY};
use super::bucket::Bucket;
use super::wire::{
    CHUNKS, HEARTBEAT_SUBJECT, Outcome, PREVIEW_SUBJECT, REPORT_SUBJECT, Report, SPEC_OBJECT, bucket_name,
};
use crate::retry::{MAX_ATTEMPTS, backoff};
use crate::{Heartbeat, JobCache, render_chunk};

/// A worker that has neither finished a frame nor uploaded a piece for this long is taken to be hung, and stops renewing its lease.
const HUNG_AFTER: Duration = Duration::from_secs(300);
/// How many times a finished part is uploaded before the attempt fails. This outlasts a restart of NATS.
/// Tries do not count while the server has reports to collect, since the store may only be full of those.
const MAX_UPLOADS: u32 = 20;
/// The longest random addition to the pause between uploads. Without it, workers that together overfill the store
/// would keep doing so in step.
const UPLOAD_JITTER: Duration = Duration::from_secs(1);

/// Renders one chunk at a time. A process that should render several runs several workers.
pub struct Worker {
    nats: Broker,
    cache: Arc<JobCache>,
    scratch: PathBuf,
    heartbeat: Mutex<Heartbeat>,
    last_progress: Mutex<Instant>,
}

impl Worker {
    /// `name` is shown on the farm page, and `scratch` is a folder for the part in progress.
    pub fn new(nats: Broker, cache: Arc<JobCache>, name: String, scratch: PathBuf) -> Self {
        let heartbeat = Mutex::new(Heartbeat::idle(name, &cache.pool));
        Self { nats, cache, scratch, heartbeat, last_progress: Mutex::new(Instant::now()) }
    }

    /// Works until `stop` is cancelled, and then gives back the chunk that it was rendering.
    pub async fn run(self, stop: CancellationToken) {
        while !stop.is_cancelled() {
            self.show_task(None);
            match stop.run_until_cancelled(self.nats.take(CHUNKS)).await {
                Some(Ok(Some(delivery))) => self.process(&delivery, &stop).await,
                Some(Ok(None)) | None => self.cache.evict_if_unused(),
                Some(Err(error)) => {
                    tracing::debug!("no queue yet: {error:#}");
                    stop.run_until_cancelled(sleep(RETRY_DELAY)).await;
                }
            }
        }
    }

    async fn process(&self, delivery: &Delivery, stop: &CancellationToken) {
        let answer = match stop.run_until_cancelled(self.attempt(delivery)).await {
            Some(answer) => answer,
            None => self.give_back(delivery).await,
        };
        // If the answer is lost, the chunk is rendered again and the server keeps only one of the parts.
        _ = timeout(POLL_TIMEOUT, delivery.message.double_ack_with(answer)).await;
        if let AckKind::Nak(_) = answer {
            // The fault may lie with this worker, so it pauses to let another take the chunk.
            self.show_task(None);
            stop.run_until_cancelled(sleep(backoff(delivery.attempt(), delivery.lease))).await;
        }
    }

    /// Makes one attempt at a delivered task, and returns what to answer JetStream.
    async fn attempt(&self, delivery: &Delivery) -> AckKind {
        let Ok(task) = serde_json::from_slice::<ChunkTask>(&delivery.message.payload) else {
            return AckKind::Term;
        };
        let attempt = delivery.attempt();
        self.show_task(Some(task.clone()));
        let result = if attempt > MAX_ATTEMPTS {
            Err(anyhow!("its worker died or fell silent each time"))
        } else {
            tokio::select! {
                result = self.render_and_upload(&task) => result,
                error = self.renew_lease(delivery) => Err(error),
                () = self.until_unwanted(&task) => Ok(()),
            }
        };
        let Err(error) = result else { return AckKind::Ack };
        tracing::warn!(job = task.job, chunk = task.chunk, attempt, "a chunk failed: {error:#}");
        let reason = format!("{error:#} (on {})", lock(&self.heartbeat).name);
        if attempt >= MAX_ATTEMPTS && self.report(&task, Outcome::Failed(reason)).await.is_ok() {
            return AckKind::Ack;
        }
        AckKind::Nak(None)
    }

    /// Returns a task to the queue when the worker is stopped.
    ///
    /// JetStream counts every delivery, so stopping one worker after another would use up a chunk's attempts.
    /// After the first delivery the task is therefore published anew, which resets its count but puts it at the
    /// back of the queue.
    async fn give_back(&self, delivery: &Delivery) -> AckKind {
        let message = &delivery.message;
        let republish = async {
            self.nats.jetstream.publish(message.subject.clone(), message.payload.clone()).await?.await
        };
        if delivery.attempt() > 1 && matches!(timeout(POLL_TIMEOUT, republish).await, Ok(Ok(_))) {
            return AckKind::Ack;
        }
        AckKind::Nak(None)
    }

    /// Does nothing if the task's run has ended.
    async fn render_and_upload(&self, task: &ChunkTask) -> anyhow::Result<()> {
        let Some(bucket) = self.nats.bucket(bucket_name(&task.job, task.run)).await? else { return Ok(()) };
        let fetch_spec = async {
            let mut spec = Vec::new();
            bucket.get(SPEC_OBJECT, &mut spec).await.map(|_| spec)
        };
        let job = self.cache.load(&task.job, fetch_spec).await?;
        let on_frame = |done, preview: Option<Vec<u8>>| {
            lock(&self.heartbeat).count_frame(done, &self.cache.pool);
            self.note_progress();
            if let Some(jpeg) = preview {
                self.publish_or_drop(format!("{PREVIEW_SUBJECT}.{}", task.job), jpeg);
            }
        };
        // The file has no name, so even a worker that is killed leaves nothing behind.
        let part = tempfile::tempfile_in(&self.scratch).context("cannot create a file for the frames")?;
        render_chunk(
            &self.cache.pool,
            job.sequence.clone(),
            task.chunk,
            &part,
            Some(&job.previews),
            on_frame,
        )
        .await?;
        self.upload(&bucket, task, part.into()).await.context("cannot hand in the frames")
    }

    /// Puts a part in the bucket and reports it.
    async fn upload(
        &self,
        bucket: &Bucket,
        task: &ChunkTask,
        mut part: tokio::fs::File,
    ) -> anyhow::Result<()> {
        let mut tries = 0;
        loop {
            let Err(error) = self.upload_once(bucket, task, &mut part).await else { return Ok(()) };
            tracing::debug!(job = task.job, chunk = task.chunk, "cannot upload a part yet: {error:#}");
            let is_waiting_for_server = self.nats.has_uncollected_reports().await.unwrap_or(false);
            tries += u32::from(!is_waiting_for_server);
            if tries >= MAX_UPLOADS {
                return Err(error);
            }
            self.note_progress();
            sleep(RETRY_DELAY + UPLOAD_JITTER.mul_f32(random_fraction())).await;
        }
    }

    async fn upload_once(
        &self,
        bucket: &Bucket,
        task: &ChunkTask,
        part: &mut tokio::fs::File,
    ) -> anyhow::Result<()> {
        let name = format!("{}-{}", task.chunk, random_hex::<8>());
        part.rewind().await?;
        bucket.put(&name, part, || self.note_progress()).await?;
        let reported = self.report(task, Outcome::Part(name.clone())).await;
        if reported.is_err() {
            // Nobody would collect the part, and it may be what has filled the store.
            _ = self.nats.unless_reconnected(bucket.delete(&name)).await;
        }
        reported
    }

    async fn report(&self, task: &ChunkTask, outcome: Outcome) -> anyhow::Result<()> {
        self.nats.send(REPORT_SUBJECT.to_owned(), &Report { task: task.clone(), outcome }).await
    }

    /// Renews the lease for as long as the work makes progress, and returns only when it does not.
    async fn renew_lease(&self, delivery: &Delivery) -> anyhow::Error {
        while lock(&self.last_progress).elapsed() < HUNG_AFTER {
            delivery.wait_and_renew().await;
            self.send_heartbeat();
        }
        anyhow!("it made no progress in {} seconds", HUNG_AFTER.as_secs())
    }

    /// Returns once a task's run has ended, which shows in its bucket being gone.
    async fn until_unwanted(&self, task: &ChunkTask) {
        sleep(RETRY_DELAY).await;
        while !matches!(self.nats.bucket(bucket_name(&task.job, task.run)).await, Ok(None)) {
            sleep(RETRY_DELAY).await;
        }
    }

    fn note_progress(&self) {
        *lock(&self.last_progress) = Instant::now();
    }

    fn show_task(&self, task: Option<ChunkTask>) {
        lock(&self.heartbeat).set_task(task);
        self.note_progress();
        self.send_heartbeat();
    }

    fn send_heartbeat(&self) {
        let heartbeat = serde_json::to_vec(&*lock(&self.heartbeat)).expect("a heartbeat is plain data");
        self.publish_or_drop(HEARTBEAT_SUBJECT.to_owned(), heartbeat);
    }

    /// Publishes something that is only shown to users, or drops it if the connection is backed up.
    fn publish_or_drop(&self, subject: String, bytes: Vec<u8>) {
        _ = self.nats.client.publish(subject, bytes.into()).now_or_never();
    }
}
