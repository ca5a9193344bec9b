//! The job spec, the one file that a worker needs for a job. It is stored as `order.json` and sent over NATS,
//! so its format is released.

use anyhow::ensure;
use raincast_sequence::SequenceSpec;
use raincast_world::Map;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

/// The version of job specs, of parts and of the messages about them.
const VERSION: u32 = 1;

/// A job has its own copy of the map, so that editing or deleting the map cannot affect it. The fields are
/// generic so that they can be borrowed for writing and skipped for reading the version.
#[derive(Serialize, Deserialize)]
struct JobSpec<S, M> {
    version: u32,
    #[serde(rename = "script")]
    sequence: S,
    map: M,
}

pub(crate) fn encode(sequence: &SequenceSpec, map: &Map) -> Vec<u8> {
    serde_json::to_vec(&JobSpec { version: VERSION, sequence, map }).expect("a job spec is plain data")
}

pub(crate) fn decode(bytes: &[u8]) -> anyhow::Result<(SequenceSpec, Map)> {
    // The version is read first, so that a newer spec is refused for that reason and not for some field.
    let JobSpec::<IgnoredAny, IgnoredAny> { version, .. } = serde_json::from_slice(bytes)?;
    ensure!(
        version <= VERSION,
        "it is version {version}, and this worker reads {VERSION}; upgrade the worker"
    );
    let JobSpec { sequence, map, .. } = serde_json::from_slice(bytes)?;
    Ok((sequence, map))
}
