//! The farm over NATS JetStream, which hands chunks out, keeps their leases, and delivers them again when a worker
//! dies. NATS holds nothing that the server cannot make again from its store.
//!
//! | Name | Kind | Holds |
//! |---|---|---|
//! | `RAINCAST_CHUNKS` | Work queue | A task for each chunk to render |
//! | `RAINCAST_REPORTS` | Work queue | A report for each chunk that is finished or given up |
//! | `raincast-JOB-RUN` | Object store | The job's spec, and parts on their way to the server |
//! | `raincast.pulse` | Plain subject | Workers' heartbeats |
//! | `raincast.preview.JOB` | Plain subject | Previews of recent frames |
//! | `raincast.server` | Plain subject | Announcements of servers, so that two never share an account |
//!
//! A run is wanted for as long as its bucket exists, so a job can be cancelled while no worker is listening.

mod address;
mod broker;
mod bucket;
mod collect;
mod dispatch;
mod presence;
mod queue;
mod runs;
mod supply;
mod wire;
mod worker;

pub use address::Address;
pub use broker::Broker;
pub(crate) use dispatch::Dispatcher;
pub(crate) use presence::refuse_if_taken;
pub use worker::Worker;
