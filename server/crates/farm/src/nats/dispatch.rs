//! The server's side of NATS. It keeps the queue in step with the store, and collects what workers have made.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use async_nats::jetstream::AckKind;
use async_nats::jetstream::consumer::pull;
use async_nats::jetstream::object_store::{self, GetError, GetErrorKind, InfoErrorKind};
use async_nats::jetstream::stream::{self, LastRawMessageErrorKind, RetentionPolicy};
use futures_util::{StreamExt, TryStreamExt};
use raincast_store::{ChunkTask, Job, Object};
use tokio::sync::Notify;
use tokio::time::{sleep, timeout};

use super::broker::{Broker, RETRY_DELAY, download};
use super::wire::{
    BUCKET_STREAM_PREFIX, CHUNK_SUBJECT, CHUNKS, CONSUMER, HEARTBEAT_SUBJECT, Outcome, PREVIEW_SUBJECT,
    REPORT_SUBJECT, REPORTS, Report, SPEC_OBJECT, bucket_name, is_run_bucket,
};
use crate::retry::reason_for_user;
use crate::{Farm, Heartbeat};

/// How often the queue is checked against the store while there are jobs, in case NATS has lost its data.
const BUSY_INTERVAL: Duration = Duration::from_secs(5);
/// The same while there are none.
const IDLE_INTERVAL: Duration = Duration::from_secs(60);
/// How many times the server tries to fetch a reported part before it fails the job.
const MAX_FETCHES: u32 = 10;

/// Runs until it is dropped.
pub async fn run(farm: Arc<Farm>, nats: Broker, lease: Duration) {
    let dispatcher = Dispatcher { farm, nats, lease, reconcile_now: Notify::new() };
    _ = tokio::join!(dispatcher.keep_reconciled(), dispatcher.collect_reports(), dispatcher.follow_workers());
}

struct Dispatcher {
    farm: Arc<Farm>,
    nats: Broker,
    lease: Duration,
    reconcile_now: Notify,
}

impl Dispatcher {
    /// Reconciles whenever a job changes, and at intervals besides.
    async fn keep_reconciled(&self) {
        let mut changes = self.farm.jobs.subscribe();
        let mut last_fault = String::new();
        loop {
            changes.mark_unchanged();
            let wait = match self.reconcile().await {
                Ok(has_jobs) => {
                    last_fault.clear();
                    if has_jobs { BUSY_INTERVAL } else { IDLE_INTERVAL }
                }
                Err(error) => {
                    let fault = format!("{error:#}");
                    if fault != last_fault {
                        tracing::warn!(
                            "cannot queue work in NATS (is JetStream on?), and will keep trying: {fault}"
                        );
                    }
                    last_fault = fault;
                    RETRY_DELAY
                }
            };
            tokio::select! {
                _ = changes.changed() => {}
                () = self.reconcile_now.notified() => {}
                () = sleep(wait) => {}
            }
        }
    }

    /// Makes NATS hold what the active jobs need and nothing else, and returns whether there are any. Every
    /// step is safe to interrupt and to repeat.
    async fn reconcile(&self) -> anyhow::Result<bool> {
        let chunks = self.declare_queue(CHUNKS, format!("{CHUNK_SUBJECT}.>")).await?;
        let mut reports = self.declare_queue(REPORTS, REPORT_SUBJECT.to_owned()).await?;
        let jobs = self.farm.jobs.active().await?;
        let wanted: HashSet<_> = jobs.iter().map(|job| bucket_name(&job.id, job.run)).collect();
        let streams: Vec<String> = self.nats.0.stream_names().try_collect().await?;
        let buckets: HashSet<_> =
            streams.iter().filter_map(|name| name.strip_prefix(BUCKET_STREAM_PREFIX)).collect();
        for bucket in &buckets {
            if is_run_bucket(bucket) && !wanted.contains(*bucket) {
                chunks.purge().filter(format!("{CHUNK_SUBJECT}.{bucket}")).await?;
                self.nats.0.delete_object_store(bucket).await?;
            }
        }
        for job in &jobs {
            let bucket = bucket_name(&job.id, job.run);
            let subject = format!("{CHUNK_SUBJECT}.{bucket}");
            let is_queued = match chunks.get_last_raw_message_by_subject(&subject).await {
                Ok(_) => true,
                Err(error) if error.kind() == LastRawMessageErrorKind::NoMessageFound => false,
                Err(error) => return Err(error.into()),
            };
            // A worker reports a chunk before it acknowledges the task, and the server stores a part before it
            // acknowledges the report. So if the tasks, the reports and the store are checked in that order, a
            // chunk that is found in none of them was lost or never sent.
            if !buckets.contains(&*bucket) || !is_queued && reports.info().await?.state.messages == 0 {
                self.enqueue(job, subject).await?;
            }
        }
        Ok(!jobs.is_empty())
    }

    /// Creates a work queue and its consumer if they are missing, and brings the consumer's lease up to date.
    async fn declare_queue(&self, name: &str, subject: String) -> anyhow::Result<stream::Stream> {
        let config = stream::Config {
            name: name.to_owned(),
            subjects: vec![subject],
            retention: RetentionPolicy::WorkQueue,
            ..Default::default()
        };
        let queue = self.nats.0.get_or_create_stream(config).await?;
        // JetStream is given no limit on deliveries, because it would drop a message in silence. A worker that
        // gets one delivery too many reports that instead.
        let consumer = pull::Config {
            durable_name: Some(CONSUMER.to_owned()),
            ack_wait: self.lease,
            ..Default::default()
        };
        if queue.get_or_create_consumer(CONSUMER, consumer.clone()).await?.cached_info().config.ack_wait
            != self.lease
        {
            queue.create_consumer(consumer).await?;
        }
        Ok(queue)
    }

    /// Makes sure that a job's bucket holds its spec, and queues a task for each of its pending chunks.
    async fn enqueue(&self, job: &Job, subject: String) -> anyhow::Result<()> {
        let pending = self.farm.jobs.pending_chunks(&job.id).await?;
        let task = |chunk| ChunkTask { job: job.id.clone(), run: job.run, chunk };
        let Some(&first) = pending.first() else { return Ok(()) };
        let bucket = match self.nats.bucket(&job.id, job.run).await? {
            Some(bucket) => bucket,
            None => {
                let config =
                    object_store::Config { bucket: bucket_name(&job.id, job.run), ..Default::default() };
                self.nats.0.create_object_store(config).await?
            }
        };
        match bucket.info(SPEC_OBJECT).await {
            Ok(_) => {}
            Err(error) if error.kind() != InfoErrorKind::NotFound => return Err(error.into()),
            Err(_) => match tokio::fs::File::open(self.farm.objects.path(&job.id, Object::Spec)).await {
                Ok(mut spec) => drop(bucket.put(SPEC_OBJECT, &mut spec).await?),
                Err(error) => {
                    let reason = format!("cannot read the job's order: {error}");
                    return Ok(self.farm.give_up(&task(first), &reason).await?);
                }
            },
        }
        for chunk in pending {
            self.nats.send(subject.clone(), &task(chunk)).await?;
        }
        Ok(())
    }

    async fn collect_reports(&self) {
        loop {
            let delivery = match self.nats.take(REPORTS).await {
                Ok(Some(delivery)) => delivery,
                Ok(None) => continue,
                Err(_) => {
                    // Reconciling will either log what is wrong or recreate the queue.
                    self.reconcile_now.notify_one();
                    sleep(RETRY_DELAY).await;
                    continue;
                }
            };
            let answer = match serde_json::from_slice(&delivery.message.payload) {
                Ok(report) => self.answer_report(&report, delivery.attempt()).await,
                Err(_) => AckKind::Term,
            };
            // If the answer is lost, the report comes again and is then found to be no longer wanted.
            _ = delivery.message.ack_with(answer).await;
        }
    }

    async fn answer_report(&self, report: &Report, attempt: u32) -> AckKind {
        let Err(error) = self.apply_report(report).await else { return AckKind::Ack };
        let task = &report.task;
        tracing::warn!(job = task.job, chunk = task.chunk, "cannot collect its frames: {error:#}");
        let reason = format!("cannot collect its frames: {}", reason_for_user(&error));
        if attempt >= MAX_FETCHES && self.farm.give_up(task, &reason).await.is_ok() {
            return AckKind::Term;
        }
        AckKind::Nak(Some(RETRY_DELAY))
    }

    async fn apply_report(&self, Report { task, outcome }: &Report) -> anyhow::Result<()> {
        let name = match outcome {
            Outcome::Part(name) => name,
            Outcome::Failed(reason) => return Ok(self.farm.give_up(task, reason).await?),
        };
        let Some(bucket) = self.nats.bucket(&task.job, task.run).await? else { return Ok(()) };
        if self.farm.jobs.is_wanted(task).await? {
            let part = self.farm.objects.stage(&task.job).context("cannot create a file")?;
            match download(&bucket, name, &mut tokio::fs::File::from_std(part.reopen()?)).await {
                Ok(()) => self.farm.accept_part(task, part).await?,
                // NATS has lost the part. The chunk is still pending, so it will be queued again.
                Err(error)
                    if error
                        .downcast_ref::<GetError>()
                        .is_some_and(|e| e.kind() == GetErrorKind::NotFound) => {}
                Err(error) => return Err(error),
            }
        }
        // The last part ends the job, so the bucket may vanish during this call, which would then get no answer.
        // A part that is not deleted here goes with the bucket.
        _ = timeout(RETRY_DELAY, bucket.delete(name)).await;
        Ok(())
    }

    /// Receives heartbeats and previews, which are only shown to users.
    async fn follow_workers(&self) -> anyhow::Result<()> {
        let client = self.nats.0.client();
        let preview_prefix = format!("{PREVIEW_SUBJECT}.");
        let subscriptions = [
            client.subscribe(HEARTBEAT_SUBJECT).await?,
            client.subscribe(format!("{preview_prefix}*")).await?,
        ];
        let mut messages = futures_util::stream::select_all(subscriptions);
        while let Some(message) = messages.next().await {
            if let Some(job) = message.subject.strip_prefix(&preview_prefix) {
                self.farm.keep_preview(job, message.payload);
            } else if let Ok(heartbeat) = serde_json::from_slice::<Heartbeat>(&message.payload) {
                if let Some(task) = &heartbeat.task {
                    // A failure does no harm, because the first finished chunk also marks the job as running.
                    _ = self.farm.mark_started(task).await;
                }
                self.farm.registry.record_remote(heartbeat);
            }
        }
        Ok(())
    }
}
