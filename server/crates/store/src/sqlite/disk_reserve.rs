//! Keeps deletion possible on a full disk. Even a deletion needs some space, for its journal, so a file of
//! zeros holds a little in reserve and is removed for the length of such a transaction.

use std::path::{Path, PathBuf};
use std::{fs, io};

use raincast_util::is_disk_full;
use rusqlite::Connection;

const FILE_NAME: &str = "spare-room";

/// This is enough for the journal of deleting a job that has the most chunks.
const RESERVE_BYTES: usize = 2 << 20;

/// The pages that the first step of shrinking moves. Their journal fits easily within the reserve.
const FIRST_VACUUM_PAGES: u32 = 64;

#[derive(Clone)]
pub(super) struct DiskReserve {
    file: PathBuf,
}

impl DiskReserve {
    pub fn new(folder: &Path) -> Self {
        let reserve = Self { file: folder.join(FILE_NAME) };
        reserve.refill();
        reserve
    }

    /// Frees the reserve while `work` runs, and then gives the pages that it emptied back to the disk.
    pub fn lend<T>(&self, db: &mut Connection, work: impl FnOnce(&mut Connection) -> T) -> T {
        _ = fs::remove_file(&self.file);
        let result = work(db);
        if let Err(error) = shrink(db) {
            tracing::warn!("cannot shrink the database: {error}");
        }
        self.refill();
        result
    }

    /// Takes as much of the reserve as there is space for. The server can work without it.
    fn refill(&self) {
        if !self.file.metadata().is_ok_and(|file| file.len() == RESERVE_BYTES as u64) {
            _ = fs::write(&self.file, vec![0; RESERVE_BYTES]);
        }
    }
}

/// Shrinking moves pages through the journal, which itself needs space. So it goes in steps, each of which
/// frees the space for a step twice as large.
fn shrink(db: &Connection) -> rusqlite::Result<()> {
    let mut free_pages: u32 = db.pragma_query_value(None, "freelist_count", |row| row.get(0))?;
    let mut step = FIRST_VACUUM_PAGES;
    while free_pages > 0 {
        db.pragma(None, "incremental_vacuum", step, |_| Ok(()))?;
        free_pages = free_pages.saturating_sub(step);
        step = step.saturating_mul(2);
    }
    Ok(())
}

/// Whether the connection's last failure of I/O was for lack of space. SQLite says so itself only when a write
/// gets `ENOSPC`, and not for a quota, a journal that cannot be created, or a failed sync.
pub(super) fn failed_for_lack_of_space(db: &Connection) -> bool {
    // When SQLite cannot create a journal it tries to open one read-only, which overwrites the error's cause.
    // Creating a file of our own shows what the cause was.
    let folder = db.path().and_then(|file| Path::new(file).parent());
    if folder.is_some_and(|folder| tempfile::tempfile_in(folder).is_err_and(|error| is_disk_full(&error))) {
        return true;
    }
    // SAFETY: the handle is that of an open connection, and the call only reads from it.
    let code = unsafe { rusqlite::ffi::sqlite3_system_errno(db.handle()) };
    is_disk_full(&io::Error::from_raw_os_error(code))
}
