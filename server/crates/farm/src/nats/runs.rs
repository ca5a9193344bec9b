//! Keeps a bucket for each active run and for no other, and keeps the buckets free of abandoned uploads.

use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

use anyhow::Context;
use async_nats::jetstream::object_store;
use futures_util::TryStreamExt;
use raincast_store::{ChunkTask, Object};

use super::Broker;
use super::wire::{BUCKET_STREAM_PREFIX, SPEC_OBJECT, bucket_name, is_run_bucket};
use crate::Farm;

/// A job fails if NATS refuses its spec for this long while there is nothing left to collect that would free
/// some space.
const SPEC_PATIENCE: Duration = Duration::from_secs(30);

/// The least time between sweeps. An upload that has not grown from one sweep to the next is abandoned.
const MIN_SWEEP_INTERVAL: Duration = Duration::from_secs(10);

#[derive(Default)]
pub(super) struct Runs {
    /// The buckets that are known to hold their job's spec.
    ready: HashSet<String>,
    /// The buckets whose spec cannot be uploaded, and since when.
    refused: HashMap<String, Instant>,
    last_sweep: Option<Instant>,
    /// The number of messages on each subject at the last sweep.
    counts: HashMap<String, usize>,
}

impl Runs {
    /// Deletes the buckets of runs that have ended, which also tells their workers to stop.
    pub async fn remove_ended(&mut self, farm: &Farm, nats: &Broker) -> anyhow::Result<()> {
        let streams: Vec<String> = nats.jetstream.stream_names().try_collect().await?;
        let buckets: HashSet<_> =
            streams.iter().filter_map(|name| name.strip_prefix(BUCKET_STREAM_PREFIX)).collect();
        let active: HashSet<_> =
            farm.jobs.active().await?.iter().map(|job| bucket_name(&job.id, job.run)).collect();
        self.ready.retain(|bucket| active.contains(bucket) && buckets.contains(&**bucket));
        self.refused.retain(|bucket, _| active.contains(bucket));
        for bucket in buckets {
            if is_run_bucket(bucket) && !active.contains(bucket) {
                nats.jetstream.delete_object_store(bucket).await?;
            }
        }
        Ok(())
    }

    /// Makes sure that the bucket of a task's run exists and holds its spec, and returns whether it does. One job
    /// that cannot start holds up no other.
    pub async fn prepare(&mut self, farm: &Farm, nats: &Broker, task: &ChunkTask) -> anyhow::Result<bool> {
        let name = bucket_name(&task.job, task.run);
        if self.ready.contains(&name) {
            return Ok(true);
        }
        let spec = match tokio::fs::File::open(farm.objects.path(&task.job, Object::Spec)).await {
            Ok(spec) => spec,
            Err(error) => {
                farm.give_up(task, &format!("cannot read the job's order: {error}")).await?;
                return Ok(false);
            }
        };
        let Err(error) = upload_spec(nats, &name, spec).await else {
            self.refused.remove(&name);
            self.ready.insert(name);
            return Ok(true);
        };
        if !self.refused.contains_key(&name) {
            tracing::warn!(job = task.job, "cannot put the job in NATS yet: {error:#}");
        }
        let since = self.refused.entry(name).or_insert_with(Instant::now);
        if nats.has_uncollected_reports().await? {
            *since = Instant::now();
        } else if since.elapsed() > SPEC_PATIENCE {
            farm.give_up(task, &format!("NATS does not take the job: {error:#}")).await?;
        }
        Ok(false)
    }

    /// Now and then, removes what killed workers had half uploaded or had not yet reported. Call it only while no
    /// report is waiting, so that nothing in a bucket is about to be collected.
    pub async fn sweep(&mut self, nats: &Broker, lease: Duration) -> anyhow::Result<()> {
        if self.last_sweep.is_some_and(|last| last.elapsed() < lease.max(MIN_SWEEP_INTERVAL)) {
            return Ok(());
        }
        self.last_sweep = Some(Instant::now());
        let previous = std::mem::take(&mut self.counts);
        for name in &self.ready {
            let Some(bucket) = nats.bucket(name.clone()).await? else { continue };
            let spec = bucket.subjects_of(SPEC_OBJECT).await?;
            for (subject, count) in bucket.message_counts().await? {
                if !spec.contains(&subject) && previous.get(&subject) == Some(&count) {
                    bucket.clear_subject(&subject).await?;
                } else {
                    self.counts.insert(subject, count);
                }
            }
        }
        Ok(())
    }
}

async fn upload_spec(nats: &Broker, name: &str, spec: tokio::fs::File) -> anyhow::Result<()> {
    let bucket = match nats.bucket(name.into()).await? {
        Some(bucket) => bucket,
        None => {
            nats.jetstream
                .create_object_store(object_store::Config { bucket: name.into(), ..Default::default() })
                .await?;
            nats.bucket(name.into()).await?.context("its new bucket has vanished")?
        }
    };
    if !bucket.is_whole(SPEC_OBJECT).await? {
        bucket.put(SPEC_OBJECT, spec, || ()).await?;
    }
    Ok(())
}
