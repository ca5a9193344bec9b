//! Health checks and usage figures for a data folder.

use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

use async_trait::async_trait;
use raincast_util::free_space;
use rusqlite::{Connection, OpenFlags};
use tokio::task::spawn_blocking;

use super::{Database, job_rows};
use crate::{DATABASE_FILE, JOBS_FOLDER, Monitor, Result, StoreError, Usage};

/// A database that stays locked for longer than this counts as unavailable.
const CHECK_BUSY_TIMEOUT: Duration = Duration::from_secs(2);

/// A check reads a row of each of these.
const TABLES: [&str; 6] = ["maps", "revisions", "documents", "images", "jobs", "chunks"];

pub(crate) struct FolderMonitor {
    pub database: Database,
    pub data: PathBuf,
}

#[async_trait]
impl Monitor for FolderMonitor {
    /// This opens the file anew. The server's own connection would go on reading a file that has been deleted,
    /// and could answer from its cache for one that is damaged.
    async fn check_database(&self) -> Result<()> {
        let file = std::path::absolute(self.data.join(DATABASE_FILE))?;
        let check = move || {
            let db = Connection::open_with_flags(file, OpenFlags::SQLITE_OPEN_READ_WRITE)
                .map_err(|_| anyhow::anyhow!("{DATABASE_FILE} is missing or cannot be opened"))?;
            anyhow::ensure!(!db.is_readonly("main")?, "{DATABASE_FILE} cannot be written");
            db.busy_timeout(CHECK_BUSY_TIMEOUT)?;
            for table in TABLES {
                let any_row = db
                    .prepare(&format!("SELECT 1 FROM {table} LIMIT 1"))
                    .and_then(|mut query| query.exists([]));
                any_row.map_err(|error| anyhow::anyhow!("cannot read the table {table}: {error}"))?;
            }
            Ok(())
        };
        spawn_blocking(check).await?.map_err(StoreError::Internal)
    }

    async fn check_objects(&self) -> Result<()> {
        let folder = self.data.join(JOBS_FOLDER);
        let check = move || {
            folder.read_dir()?;
            tempfile::tempfile_in(&folder)?.write_all(b"ready")
        };
        let fault = |error: std::io::Error| {
            anyhow::anyhow!("cannot write in the folder {JOBS_FOLDER}: {}", error.kind())
        };
        spawn_blocking(check).await?.map_err(fault).map_err(StoreError::Internal)
    }

    async fn usage(&self) -> Result<Usage> {
        let data = self.data.clone();
        let read = move |db: &Connection| {
            let count = |sql: &str| db.query_row(sql, [], |row| row.get(0));
            let mut by_state = db.prepare_cached("SELECT state, count(*) FROM jobs GROUP BY state")?;
            Ok(Usage {
                maps: count("SELECT count(*) FROM maps")?,
                jobs: by_state.query_map([], |row| row.try_into())?.collect::<rusqlite::Result<_>>()?,
                pending_chunks: job_rows::count_pending_chunks(db)?,
                job_bytes: job_rows::disk_used(db)?,
                database_bytes: count(
                    "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size",
                )?,
                disk_free_bytes: free_space(&data),
            })
        };
        self.database.read(read).await
    }
}
