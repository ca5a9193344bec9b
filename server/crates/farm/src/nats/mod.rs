//! The farm over NATS JetStream, which does all the scheduling: it hands chunks out, keeps their leases, and
//! delivers them again when a worker dies.
//!
//! | Name | Kind | Holds |
//! |---|---|---|
//! | `RAINCAST_CHUNKS` | Work queue | A task for each chunk to render |
//! | `RAINCAST_REPORTS` | Work queue | A report for each chunk that is finished or given up |
//! | `raincast-JOB-RUN` | Object store | The job's spec, and parts on their way to the server |
//! | `raincast.pulse` | Plain subject | Workers' heartbeats |
//! | `raincast.preview.JOB` | Plain subject | Previews of recent frames |
//!
//! A run is wanted for as long as its bucket exists, so a job can be cancelled while no worker is listening.

mod address;
mod broker;
pub(crate) mod dispatch;
mod wire;
mod worker;

pub use address::Address;
pub use broker::Broker;
pub use worker::Worker;
