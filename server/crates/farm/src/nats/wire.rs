//! The names and messages that servers and workers share. All of them are released, so that the two can be of
//! different versions.

use raincast_store::{ChunkTask, is_job_id};
use serde::{Deserialize, Serialize};

pub const CHUNKS: &str = "RAINCAST_CHUNKS";
pub const REPORTS: &str = "RAINCAST_REPORTS";
/// The name of each queue's one consumer.
pub const CONSUMER: &str = "raincast";

/// A task's subject is this, a dot and the name of its run's bucket.
pub const CHUNK_SUBJECT: &str = "raincast.chunks";
pub const REPORT_SUBJECT: &str = "raincast.reports";
pub const HEARTBEAT_SUBJECT: &str = "raincast.pulse";
/// A preview's subject is this, a dot and the id of its job.
pub const PREVIEW_SUBJECT: &str = "raincast.preview";
pub const SERVER_SUBJECT: &str = "raincast.server";

/// The name of the job spec within a run's bucket.
pub const SPEC_OBJECT: &str = "order.json";
/// JetStream keeps a bucket as a stream whose name starts with this.
pub const BUCKET_STREAM_PREFIX: &str = "OBJ_";
const BUCKET_PREFIX: &str = "raincast-";

pub fn bucket_name(job: &str, run: u32) -> String {
    format!("{BUCKET_PREFIX}{job}-{run}")
}

/// Whether a bucket is named as those of runs are. No other bucket is ever deleted.
pub fn is_run_bucket(bucket: &str) -> bool {
    let parts = bucket.strip_prefix(BUCKET_PREFIX).and_then(|rest| rest.split_once('-'));
    parts.is_some_and(|(job, run)| is_job_id(job) && run.parse::<u32>().is_ok())
}

/// A server's announcement of itself. Of two, the lesser has the better claim to the account.
#[derive(PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Presence {
    /// When it started, in milliseconds since 1970.
    pub started: u64,
    /// A random id, which breaks ties.
    pub id: String,
}

#[derive(Serialize, Deserialize)]
pub struct Report {
    #[serde(rename = "ticket")]
    pub task: ChunkTask,
    pub outcome: Outcome,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    /// The name of the part in the run's bucket. Each attempt has its own, so none overwrites another.
    Part(String),
    /// Why the last attempt failed.
    Failed(String),
}

#[cfg(test)]
mod tests {
    use serde::de::DeserializeOwned;
    use serde_json::{Value, json};

    use super::*;
    use crate::Heartbeat;

    /// The message is read, and written again with every field that it had.
    fn assert_kept<T: Serialize + DeserializeOwned>(old: &Value) {
        let new = json!(serde_json::from_value::<T>(old.clone()).unwrap());
        old.as_object().unwrap().iter().for_each(|(name, value)| assert_eq!(&new[name], value, "{name}"));
    }

    #[test]
    fn the_names_and_messages_of_every_release_are_kept() {
        let releases =
            std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../../../tests/fixtures")).unwrap();
        let files: Vec<_> = releases
            .map(|set| set.unwrap().path())
            .filter(|set| !set.ends_with("programs"))
            .map(|set| std::fs::read(set.join("nats.json")))
            .collect();
        assert!(!files.is_empty());
        for file in files {
            let old: Value = serde_json::from_slice(&file.unwrap()).unwrap();
            let bucket = bucket_name("0123456789abcdef", 2);
            assert_eq!(old["streams"], json!([CHUNKS, REPORTS, format!("OBJ_{bucket}")]));
            assert_eq!((&old["consumer"], &old["order"]), (&json!(CONSUMER), &json!(SPEC_OBJECT)));
            let messages = |subject: &str| old["messages"][subject].as_array().unwrap().iter();
            messages(&format!("{CHUNK_SUBJECT}.{bucket}")).for_each(assert_kept::<ChunkTask>);
            messages(REPORT_SUBJECT).for_each(assert_kept::<Report>);
            messages(HEARTBEAT_SUBJECT).for_each(assert_kept::<Heartbeat>);
            assert_eq!(old["previews"], format!("{PREVIEW_SUBJECT}.0123456789abcdef"));
        }
    }
}
