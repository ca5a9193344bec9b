//! What the end-to-end tests and the benchmarks share: a way to start the real program and talk to it, a NATS
//! server, a slow network on loopback, rude clients, and files that break the limits.
//!
//! Everything here panics when it fails, as a test should. The program is the one that cargo built for the test
//! or benchmark that is running.
//!
//! ```
//! use raincast_test_support::wait_for;
//!
//! let mut polls = 1..;
//! assert_eq!(wait_for("the third poll", || polls.next().filter(|&poll| poll == 3)), 3);
//! ```

pub mod nats;
pub mod oversized;
mod process;
pub mod rude;
mod server;
mod throttle;

pub use process::Process;
pub use server::{PATIENCE, Reply, Server, program, raincast, wait_for};
pub use throttle::Throttle;
