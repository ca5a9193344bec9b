//! The data folder's SQLite database. A call that has returned is on disk.

pub mod maps;

use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use anyhow::{Context, bail};
use rusqlite::{Connection, OptionalExtension, TransactionBehavior};

use crate::http::Problem;

/// Applied in order; `PRAGMA user_version` counts those done. A released one is never edited.
const MIGRATIONS: &[&str] = &[
    // One line for each migration.
    include_str!("migrations/0001_maps.sql"),
    include_str!("migrations/0002_jobs.sql"),
];

#[derive(Clone)]
pub struct Store(Arc<Mutex<Connection>>);

impl Store {
    /// Creates the folder and the database if need be, and brings an older one up to date.
    pub fn open(folder: &Path) -> anyhow::Result<Self> {
        let open = || {
            std::fs::create_dir_all(folder)?;
            let mut db = Connection::open(folder.join("raincast.db"))?;
            db.busy_timeout(Duration::from_secs(30))?;
            // The rollback journal keeps the database one file, which reading never changes.
            db.execute_batch("PRAGMA synchronous = EXTRA; PRAGMA foreign_keys = ON;")?;
            migrate(&mut db)?;
            anyhow::Ok(Self(Arc::new(Mutex::new(db))))
        };
        open().with_context(|| format!("cannot use the data folder {}", folder.display()))
    }

    /// Runs `work` off tokio's threads. It finishes even if the caller stops waiting.
    pub async fn call<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Connection) -> Result<T, Problem> + Send + 'static,
    ) -> Result<T, Problem> {
        let db = self.0.clone();
        tokio::task::spawn_blocking(move || work(&mut db.lock().unwrap_or_else(PoisonError::into_inner)))
            .await?
    }

    /// A setting's value. One that is absent becomes `first`.
    pub async fn setting(&self, name: &'static str, first: Vec<u8>) -> Result<Vec<u8>, Problem> {
        self.call(move |db| {
            let known = db.query_row("SELECT value FROM settings WHERE name = ?", [name], |row| row.get(0));
            if let Some(value) = known.optional()? {
                return Ok(value);
            }
            db.execute("INSERT INTO settings VALUES (?, ?)", (name, &first))?;
            Ok(first)
        })
        .await
    }
}

fn migrate(db: &mut Connection) -> anyhow::Result<()> {
    let latest = MIGRATIONS.len() as u32;
    let change = db.transaction_with_behavior(TransactionBehavior::Immediate)?;
    let version: u32 = change.pragma_query_value(None, "user_version", |row| row.get(0))?;
    if version > latest {
        bail!(
            "it was written by a newer Raincast (its version is {version}, and this one knows up to {latest}); \
             upgrade Raincast or choose another folder with --data"
        );
    }
    if version < latest {
        for (sql, number) in MIGRATIONS.iter().zip(1..).skip(version as usize) {
            change.execute_batch(sql).with_context(|| format!("migration {number} failed"))?;
        }
        change.pragma_update(None, "user_version", latest)?;
        change.commit()?;
    }
    Ok(())
}

impl From<rusqlite::Error> for Problem {
    fn from(error: rusqlite::Error) -> Self {
        if error.sqlite_error_code() == Some(rusqlite::ErrorCode::DiskFull) {
            tracing::error!("{error}");
            return Self::new(axum::http::StatusCode::INSUFFICIENT_STORAGE, "the server's disk is full");
        }
        Self::internal(error)
    }
}
