//! Collects what workers have reported: it fetches their parts into the store, and frees them in NATS.

use anyhow::Context;
use async_nats::jetstream::AckKind;
use raincast_metrics::METRICS;
use tokio::sync::Notify;
use tokio::time::sleep;

use super::broker::{Broker, Delivery, RETRY_DELAY};
use super::bucket::Lost;
use super::wire::{Outcome, REPORTS, Report, bucket_name};
use crate::Farm;
use crate::retry::reason_for_user;

/// How many times the server tries to fetch a reported part before it fails the job.
const MAX_FETCHES: u32 = 10;

/// Takes one report after another until it is dropped. `queue_missing` is notified when that is not possible.
pub(super) async fn run(farm: &Farm, nats: &Broker, queue_missing: &Notify) {
    loop {
        match nats.take(REPORTS).await {
            Ok(Some(delivery)) => {
                let keep_lease = async {
                    loop {
                        delivery.wait_and_renew().await;
                    }
                };
                let answer = tokio::select! {
                    answer = answer(farm, nats, &delivery) => answer,
                    never = keep_lease => never,
                };
                // If the answer is lost, the report comes again and is then found to be no longer wanted.
                _ = delivery.message.ack_with(answer).await;
            }
            Ok(None) => {}
            Err(_) => {
                queue_missing.notify_one();
                sleep(RETRY_DELAY).await;
            }
        }
    }
}

async fn answer(farm: &Farm, nats: &Broker, delivery: &Delivery) -> AckKind {
    let Ok(report) = serde_json::from_slice::<Report>(&delivery.message.payload) else {
        return AckKind::Term;
    };
    let task = &report.task;
    let result = tokio::select! {
        result = apply(farm, nats, &report) => result,
        // The bucket of a run that has ended is deleted, and requests to it then get no answer at all.
        () = farm.until_run_ends(task) => Ok(()),
    };
    let Err(error) = result else { return AckKind::Ack };
    METRICS.farm_chunk_failures.inc();
    tracing::warn!(job = task.job, chunk = task.chunk, "cannot collect its frames: {error:#}");
    let reason = format!("cannot collect its frames: {}", reason_for_user(&error));
    if delivery.attempt() >= MAX_FETCHES && farm.give_up(task, &reason).await.is_ok() {
        return AckKind::Term;
    }
    AckKind::Nak(Some(RETRY_DELAY))
}

async fn apply(farm: &Farm, nats: &Broker, Report { task, outcome }: &Report) -> anyhow::Result<()> {
    let name = match outcome {
        Outcome::Part(name) => name,
        Outcome::Failed(reason) => {
            METRICS.farm_chunk_failures.inc();
            return Ok(farm.give_up(task, reason).await?);
        }
    };
    let Some(bucket) = nats.bucket(bucket_name(&task.job, task.run)).await? else { return Ok(()) };
    if farm.jobs.is_wanted(task).await? {
        let part = farm.objects.stage(&task.job).context("cannot create a file")?;
        match bucket.get(name, tokio::fs::File::from_std(part.reopen()?)).await {
            Ok(messages) => {
                farm.accept_part(task, part).await?;
                return bucket.delete_messages(messages).await;
            }
            Err(error) if error.is::<Lost>() => {
                tracing::warn!(
                    job = task.job,
                    chunk = task.chunk,
                    "{error}, so the chunk will be rendered again"
                );
            }
            Err(error) => return Err(error),
        }
    }
    bucket.delete(name).await
}
