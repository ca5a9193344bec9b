//! Keeps the queue of chunks in step with the store.
//!
//! There is one rule: a chunk that is pending, is not in the queue, and that no worker holds is queued. The
//! server trusts JetStream with nothing that it cannot check. If the queue stalls, or NATS may have restarted, the
//! queue is emptied, and the same rule fills it again.

use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

use futures_util::future::try_join_all;
use raincast_metrics::METRICS;
use raincast_store::{ChunkTask, PendingChunk};

use super::Broker;
use super::queue::{Queue, StallDetector};
use super::runs::Runs;
use super::wire::{CHUNK_SUBJECT, CHUNKS, REPORT_SUBJECT, REPORTS, bucket_name};
use crate::Farm;

/// The most chunks that are queued at once. It bounds the work of letting a more urgent job go first, and is how
/// far the workers can get while the server is down.
const MAX_QUEUED: usize = 512;

/// The reports that are waiting name chunks that only seem to be pending, so a rebuild waits for them to be
/// collected. It waits no longer than this, since rendering a chunk twice does no harm.
const MAX_REBUILD_WAIT: Duration = Duration::from_secs(30);

pub(super) struct Supply<'a> {
    farm: &'a Farm,
    nats: &'a Broker,
    lease: Duration,
    /// The tasks that are in the queue, as far as the server knows, with their sequence numbers.
    queued: HashMap<ChunkTask, u64>,
    /// Present while the queue's content cannot be trusted, with the time at which that began.
    rebuild_wanted: Option<Instant>,
    runs: Runs,
    chunks_stall: StallDetector,
    reports_stall: StallDetector,
}

impl<'a> Supply<'a> {
    /// A new supply knows nothing of the queue, so it starts by rebuilding it.
    pub fn new(farm: &'a Farm, nats: &'a Broker, lease: Duration) -> Self {
        Self {
            farm,
            nats,
            lease,
            queued: HashMap::new(),
            rebuild_wanted: Some(Instant::now()),
            runs: Runs::default(),
            chunks_stall: StallDetector::default(),
            reports_stall: StallDetector::default(),
        }
    }

    /// Makes one pass, and returns whether there is work to watch over. It is safe to interrupt and to repeat.
    pub async fn reconcile(&mut self) -> anyhow::Result<bool> {
        self.runs.remove_ended(self.farm, self.nats).await?;
        // A worker reports a chunk before it acknowledges the task, and the server stores a part before it
        // acknowledges the report. So if the tasks, the reports and the store are read in that order, a chunk
        // that is found in none of them has been lost.
        let chunks = Queue::declare(self.nats, CHUNKS, format!("{CHUNK_SUBJECT}.>"), self.lease).await?;
        let reports = Queue::declare(self.nats, REPORTS, REPORT_SUBJECT.into(), self.lease).await?;
        let pending = self.farm.jobs.pending_chunks(MAX_QUEUED).await?;
        let held = self.farm.registry.tasks_held_within(self.lease);

        let reports_await_delivery = !reports.is_empty() && reports.consumer.num_ack_pending == 0;
        if reports.is_consumer_ahead() || self.reports_stall.has_stalled(&reports, reports_await_delivery) {
            note_stall(REPORTS);
            reports.replace_consumer().await?;
        }
        if reports.is_empty() {
            self.queued.retain(|_, sequence| !chunks.is_gone(*sequence));
            self.runs.sweep(self.nats, self.lease).await?;
        }

        let awaits_delivery =
            |chunk: &PendingChunk| self.queued.contains_key(&chunk.task) && !held.contains(&chunk.task);
        let chunks_await_delivery = reports.is_empty() && pending.iter().any(awaits_delivery);
        if self.rebuild_wanted.is_none()
            && (chunks.is_consumer_ahead() || self.chunks_stall.has_stalled(&chunks, chunks_await_delivery))
        {
            note_stall(CHUNKS);
            self.rebuild_wanted = Some(Instant::now());
        }
        if let Some(since) = self.rebuild_wanted {
            if !reports.is_empty() && since.elapsed() < MAX_REBUILD_WAIT {
                return Ok(true);
            }
            if !chunks.is_empty() || chunks.is_consumer_ahead() {
                chunks.clear().await?;
            }
            self.queued.clear();
            self.rebuild_wanted = None;
        }

        let is_busy = !pending.is_empty() || !reports.is_empty();
        let startable = self.with_buckets(pending).await?;
        self.withdraw(&chunks, &startable, &held).await?;
        self.publish(&startable, &held).await?;
        Ok(is_busy)
    }

    /// Keeps the chunks whose runs have a bucket that is ready for workers.
    async fn with_buckets(&mut self, pending: Vec<PendingChunk>) -> anyhow::Result<Vec<PendingChunk>> {
        let mut is_ready = HashMap::new();
        for PendingChunk { task, .. } in &pending {
            if !is_ready.contains_key(&task.job) {
                is_ready.insert(task.job.clone(), self.runs.prepare(self.farm, self.nats, task).await?);
            }
        }
        Ok(pending.into_iter().filter(|chunk| is_ready[&chunk.task.job]).collect())
    }

    /// Takes out of the queue the tasks that are no longer wanted, and those that would go before a more urgent
    /// one that is about to be published. A task that has been delivered is left to its worker.
    async fn withdraw(
        &mut self,
        chunks: &Queue,
        wanted: &[PendingChunk],
        held: &HashSet<ChunkTask>,
    ) -> anyhow::Result<()> {
        let most_urgent =
            wanted.iter().find(|chunk| self.is_owed(&chunk.task, held)).map(|chunk| chunk.priority);
        let priorities: HashMap<_, _> = wanted.iter().map(|chunk| (&chunk.task, chunk.priority)).collect();
        let mut withdrawn = Vec::new();
        self.queued.retain(|task, sequence| {
            let is_waiting = !chunks.was_delivered(*sequence);
            let stays =
                priorities.get(task).is_some_and(|&priority| !is_waiting || Some(priority) >= most_urgent);
            if is_waiting && !stays {
                withdrawn.push(*sequence);
            }
            stays
        });
        try_join_all(withdrawn.into_iter().map(|sequence| chunks.delete(self.nats, sequence))).await?;
        Ok(())
    }

    /// Publishes all the tasks that are owed, and only then waits for them to be stored.
    async fn publish(&mut self, wanted: &[PendingChunk], held: &HashSet<ChunkTask>) -> anyhow::Result<()> {
        let mut acks = Vec::new();
        for PendingChunk { task, .. } in wanted.iter().filter(|chunk| self.is_owed(&chunk.task, held)) {
            let subject = format!("{CHUNK_SUBJECT}.{}", bucket_name(&task.job, task.run));
            acks.push((task, self.nats.jetstream.publish(subject, serde_json::to_vec(task)?.into()).await?));
        }
        for (task, ack) in acks {
            self.queued.insert(task.clone(), ack.await?.sequence);
        }
        Ok(())
    }

    fn is_owed(&self, task: &ChunkTask, held: &HashSet<ChunkTask>) -> bool {
        !self.queued.contains_key(task) && !held.contains(task)
    }
}

fn note_stall(queue: &str) {
    tracing::warn!("the NATS queue {queue} has stopped delivering, and is being rebuilt");
    METRICS.farm_queue_rebuilds.inc();
}
