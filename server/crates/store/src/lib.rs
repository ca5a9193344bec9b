//! Everything that a server keeps between runs: maps with their revisions, farm jobs with their files, sessions
//! and invites, and a few settings.
//!
//! The rest of the server sees a few traits, gathered in a [`Store`], and one error type. All SQL is in this
//! crate. The one implementation so far is [`Store::open`], which uses SQLite and a folder.
//!
//! An implementation promises the following.
//!
//! - Each method is one transaction. A write that has returned survives a crash or a power cut.
//! - A write that has started finishes even if its caller stops waiting, and subscribers are told either way.
//!   A subscriber who then reads sees the write.
//! - Deleting and cancelling work on a full disk, so that a user can always make room.
//! - No async method blocks its thread. The methods of [`ObjectStore`] do block.
//!
//! ```
//! use raincast_store::{NewRevision, Precondition, Store, StoreError};
//! use raincast_world::{World, builtin};
//!
//! # tokio::runtime::Runtime::new()?.block_on(async {
//! let folder = tempfile::tempdir()?;
//! let maps = Store::open(folder.path())?.maps;
//! let revision = |name| {
//!     let world = World::new(builtin::map(name).unwrap()).unwrap();
//!     NewRevision::new(&world, world.summary("native", []), name)
//! };
//!
//! let first = maps.create("mine", revision("courtyard")).await?;
//! let unchanged = Precondition::OneOf(vec![first.version()]);
//! assert_eq!(maps.add_revision("mine", unchanged.clone(), revision("street")).await?.number, 2);
//!
//! // Someone who still has the first revision cannot overwrite the second.
//! let late = maps.add_revision("mine", unchanged, revision("courtyard")).await;
//! assert!(matches!(late, Err(StoreError::MapChanged { revision: 2, .. })));
//! # anyhow::Ok(()) })?;
//! # anyhow::Ok(())
//! ```

mod error;
mod folder;
mod grants;
mod jobs;
mod maps;
mod monitor;
mod objects;
mod sqlite;

use std::path::Path;
use std::sync::Arc;

use async_trait::async_trait;

pub use error::{Result, StoreError};
pub use grants::{Grant, GrantStore, Scope};
pub use jobs::{
    ChunkTask, Claim, Job, JobAction, JobPage, JobState, JobStore, NewJob, PendingChunk, Release, is_job_id,
    new_job_id,
};
pub use maps::{MapPage, MapStore, NewRevision, Precondition, Revision, version_tag};
pub use monitor::{Monitor, Usage};
pub use objects::{Object, ObjectStore};

/// The name of the database within a data folder.
pub const DATABASE_FILE: &str = "raincast.db";
/// The name of the folder, within a data folder, that holds a folder for each job.
pub const JOBS_FOLDER: &str = "jobs";

/// Small named values that the server makes for itself, such as the digest of its token.
#[async_trait]
pub trait SettingsStore: Send + Sync {
    /// Returns a setting's value. One that is absent is first set to `initial`.
    async fn get_or_insert(&self, name: &str, initial: Vec<u8>) -> Result<Vec<u8>>;
}

#[derive(Clone)]
pub struct Store {
    pub maps: Arc<dyn MapStore>,
    pub jobs: Arc<dyn JobStore>,
    pub objects: Arc<dyn ObjectStore>,
    pub settings: Arc<dyn SettingsStore>,
    pub grants: Arc<dyn GrantStore>,
    pub monitor: Arc<dyn Monitor>,
}

impl Store {
    /// Opens a data folder. It creates the folder and the database if need be, and migrates an older database.
    pub fn open(data: &Path) -> Result<Self> {
        let database = sqlite::Database::open(data)?;
        let objects = Arc::new(folder::JobFolders::new(data.join(JOBS_FOLDER)));
        Ok(Self {
            maps: Arc::new(sqlite::Maps::new(database.clone())),
            jobs: Arc::new(sqlite::Jobs::new(database.clone(), objects.clone())),
            objects,
            settings: Arc::new(database.clone()),
            grants: Arc::new(database.clone()),
            monitor: Arc::new(sqlite::FolderMonitor { database, data: data.into() }),
        })
    }
}
