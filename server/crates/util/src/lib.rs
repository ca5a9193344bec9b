//! Small tools that several of the server's crates need: a lock that survives a panic, random ids, and file
//! writes that never leave half a file.
//!
//! Nothing here knows about maps or frames, and nothing is asynchronous. A helper belongs here only once two
//! crates use it.
//!
//! ```
//! use std::io::Write;
//!
//! let folder = tempfile::tempdir()?;
//! let path = folder.path().join(raincast_util::random_id(8));
//! raincast_util::write_atomically(&path, |file| file.write_all(b"old"))?;
//!
//! // A write that fails part of the way through leaves the old content.
//! let failed = raincast_util::write_atomically(&path, |file| {
//!     file.write_all(b"n")?;
//!     Err(std::io::Error::other("the disk is full"))
//! });
//! assert!(failed.is_err());
//! assert_eq!(std::fs::read(&path)?, b"old");
//! # Ok::<(), std::io::Error>(())
//! ```

mod files;
mod ids;
mod lock;

pub use files::{free_space, is_disk_full, write_atomically};
pub use ids::{hex, random_fraction, random_hex, random_id};
pub use lock::lock;

/// What a user is told when the server itself fails. The cause may reveal paths or queries, so it goes to the
/// log only.
pub const INTERNAL_ERROR: &str = "the server failed; its log says why";
