//! The stores on SQLite: opening and migrating the database, and running transactions on it.

mod disk_reserve;
mod documents;
mod grants;
mod job_rows;
mod jobs;
mod maps;
mod monitor;
mod recovery;

use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::{Context, bail};
use async_trait::async_trait;
use raincast_metrics::METRICS;
use raincast_util::lock;
use rusqlite::types::{FromSql, FromSqlError, FromSqlResult, ValueRef};
use rusqlite::{Connection, ErrorCode, OptionalExtension, TransactionBehavior};
use serde::de::DeserializeOwned;

use self::disk_reserve::DiskReserve;
pub(crate) use self::jobs::Jobs;
pub(crate) use self::maps::Maps;
pub(crate) use self::monitor::FolderMonitor;
use crate::{DATABASE_FILE, Result, SettingsStore, StoreError};

/// The database keeps SQLite's default rollback journal, so that it is one file, which reading never changes.
///
/// - `synchronous = EXTRA` syncs the folder after a commit has deleted the journal. With less, a power cut
///   could bring the journal back and undo the commit.
/// - `fullfsync` is the only kind of sync that empties the drive's cache on macOS.
/// - `temp_store = MEMORY` avoids a folder for temporary files, which a container may not have.
const PRAGMAS: &str = "PRAGMA synchronous = EXTRA; PRAGMA fullfsync = ON; PRAGMA temp_store = MEMORY; PRAGMA foreign_keys = ON;";

/// How long to wait for another program, such as a backup, to release the database.
const BUSY_TIMEOUT: Duration = Duration::from_secs(30);

/// These are applied in order, and `PRAGMA user_version` counts those that are done. A released migration is
/// never edited.
const MIGRATIONS: &[&str] = &[
    include_str!("migrations/0001_maps.sql"),
    include_str!("migrations/0002_jobs.sql"),
    include_str!("migrations/0003_images_priorities_grants.sql"),
];

/// One connection, shared by all the stores.
///
/// Work runs on tokio's blocking threads, one piece at a time, and finishes even if its caller stops waiting.
/// A change is therefore announced from within its transaction: the announcement cannot be lost, and whoever
/// reads in response waits for the commit.
#[derive(Clone)]
pub(crate) struct Database {
    connection: Arc<Mutex<Connection>>,
    reserve: DiskReserve,
}

impl Database {
    pub fn open(folder: &Path) -> Result<Self> {
        let open = || {
            std::fs::create_dir_all(folder)?;
            // A relative path could begin with `file:`, which SQLite would take for a URI.
            let mut db = Connection::open(std::path::absolute(folder)?.join(DATABASE_FILE))?;
            db.busy_timeout(BUSY_TIMEOUT)?;
            db.execute_batch(PRAGMAS)?;
            migrate(&mut db)?;
            let reserve = DiskReserve::new(folder);
            pack_old_documents(&mut db, &reserve);
            anyhow::Ok(Self { connection: Arc::new(Mutex::new(db)), reserve })
        };
        open()
            .with_context(|| format!("cannot use the data folder {}", folder.display()))
            .map_err(StoreError::Internal)
    }

    async fn read<T: Send + 'static>(
        &self,
        query: impl FnOnce(&Connection) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.with_connection(move |db| query(db)).await
    }

    /// Runs `change` in one transaction.
    async fn write<T: Send + 'static>(
        &self,
        change: impl FnOnce(&Connection) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.with_connection(move |db| transact(db, change)).await
    }

    /// Like [`Database::write`], for a change that deletes or stops something and so must work on a full disk.
    async fn write_using_reserve<T: Send + 'static>(
        &self,
        change: impl FnOnce(&Connection) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let reserve = self.reserve.clone();
        self.with_connection(move |db| reserve.lend(db, |db| transact(db, change))).await
    }

    /// For a frequent change that must also work on a full disk. Refilling the reserve is slow, so it is used
    /// only after a plain write has failed.
    async fn write_falling_back_on_reserve<T: Send + 'static>(
        &self,
        change: impl FnOnce(&Connection) -> Result<T> + Clone + Send + 'static,
    ) -> Result<T> {
        match self.write(change.clone()).await {
            Err(StoreError::DiskFull) => self.write_using_reserve(change).await,
            result => result,
        }
    }

    async fn with_connection<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Connection) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let connection = self.connection.clone();
        let _timer = METRICS.database_seconds.start_timer();
        let result = tokio::task::spawn_blocking(move || work(&mut lock(&connection))).await?;
        if let Err(StoreError::Internal(_) | StoreError::DiskFull) = result {
            METRICS.database_errors.inc();
        }
        result
    }
}

#[async_trait]
impl SettingsStore for Database {
    async fn get_or_insert(&self, name: &str, initial: Vec<u8>) -> Result<Vec<u8>> {
        let name = name.to_owned();
        self.write(move |db| {
            let known = db.query_row("SELECT value FROM settings WHERE name = ?", [&name], |row| row.get(0));
            if let Some(value) = known.optional()? {
                return Ok(value);
            }
            db.execute("INSERT INTO settings VALUES (?, ?)", (name, &initial))?;
            Ok(initial)
        })
        .await
    }
}

fn transact<T>(db: &mut Connection, change: impl FnOnce(&Connection) -> Result<T>) -> Result<T> {
    let run = || {
        let transaction = db.transaction_with_behavior(TransactionBehavior::Immediate)?;
        let value = change(&transaction)?;
        transaction.commit()?;
        Ok(value)
    };
    match run() {
        Err(StoreError::Internal(cause)) if disk_reserve::failed_for_lack_of_space(db) => {
            Err(StoreError::disk_full(cause))
        }
        result => result,
    }
}

fn migrate(db: &mut Connection) -> anyhow::Result<()> {
    let latest = MIGRATIONS.len() as u32;
    // This lets a deletion give its space back to the disk. It can be chosen only while there is no table.
    if db.pragma_query_value(None, "page_count", |row| row.get::<_, i64>(0))? == 0 {
        db.pragma_update(None, "auto_vacuum", "INCREMENTAL")?;
    }
    let transaction = db.transaction_with_behavior(TransactionBehavior::Immediate)?;
    let version: u32 = transaction.pragma_query_value(None, "user_version", |row| row.get(0))?;
    if version > latest {
        bail!(
            "it was written by a newer Raincast (its version is {version}, and this one knows up to {latest}); \
             upgrade Raincast or choose another folder with --data"
        );
    }
    if version < latest {
        for (sql, number) in MIGRATIONS.iter().zip(1..).skip(version as usize) {
            transaction.execute_batch(sql).with_context(|| format!("migration {number} failed"))?;
        }
        transaction.pragma_update(None, "user_version", latest)?;
        transaction.commit()?;
    }
    Ok(())
}

/// Packs the documents that an earlier release stored. They can be read either way, so a failure, such as a full
/// disk, only leaves the rest for the next start.
fn pack_old_documents(db: &mut Connection, reserve: &DiskReserve) {
    let mut count = 0;
    loop {
        match transact(db, documents::pack_next) {
            Ok(true) => count += 1,
            Ok(false) => break,
            Err(error) => {
                tracing::warn!("cannot pack the stored maps yet: {error}");
                break;
            }
        }
    }
    if count > 0 {
        tracing::info!("packed {count} stored revisions, so that they share their images");
        // Lending the reserve is what gives the freed pages back to the disk.
        reserve.lend(db, |_| ());
    }
}

/// A column that holds JSON.
struct Json<T>(T);

impl<T: DeserializeOwned> FromSql for Json<T> {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        serde_json::from_str(value.as_str()?).map(Self).map_err(|error| FromSqlError::Other(error.into()))
    }
}

impl From<rusqlite::Error> for StoreError {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::DiskFull) => Self::disk_full(error),
            _ => Self::internal(error),
        }
    }
}
