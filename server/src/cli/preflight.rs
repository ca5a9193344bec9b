//! Takes the address, the data folder and the file descriptors that a server needs. If one is refused,
//! the error says what to do.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::Path;

use anyhow::{anyhow, bail};
use raincast_store::{DATABASE_FILE, JOBS_FOLDER};
use tokio::net::TcpListener;

pub async fn listen(address: &str) -> anyhow::Result<TcpListener> {
    TcpListener::bind(address).await.map_err(|error| {
        let (host, port) = address.rsplit_once(':').unwrap_or_default();
        let port = port.parse::<u16>().unwrap_or_default();
        let advice = match error.kind() {
            ErrorKind::AddrInUse => format!(
                "another program has that port; stop it, or choose another, as in --listen {host}:{}",
                port.checked_add(1).unwrap_or(8080)
            ),
            ErrorKind::PermissionDenied => {
                format!("this user may not open that port; choose one above 1023, as in --listen {host}:8080")
            }
            ErrorKind::AddrNotAvailable => {
                format!(
                    "this computer does not have that address; --listen 0.0.0.0:{port} takes all that it has"
                )
            }
            _ => format!("{error}; write HOST:PORT, as in --listen 127.0.0.1:8080"),
        };
        anyhow!("cannot listen on {address}: {advice}")
    })
}

/// Raises the limit on open files as far as this user may, and returns how many connections fit within it, up to
/// `wanted`.
pub fn connection_limit(wanted: usize) -> usize {
    // The server needs some descriptors for itself, and each connection may also have a file open.
    const OWN_FILES: usize = 96;
    let Some(files) = raise_file_limit() else { return wanted };
    let possible = (files.saturating_sub(OWN_FILES) / 2).max(files / 4);
    if possible < wanted {
        tracing::warn!(
            "only {files} files may be open, so connections are limited to {possible}; raise `ulimit -Hn`"
        );
    }
    wanted.min(possible)
}

#[cfg(unix)]
fn raise_file_limit() -> Option<usize> {
    // macOS refuses more than this for a soft limit, even when the hard one is infinite.
    const MACOS_MAX: libc::rlim_t = 10_240;
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: each call is given a valid `rlimit`, and keeps no pointer to it.
    unsafe {
        if libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) != 0 {
            return None;
        }
        let is_set = |soft: &libc::rlim_t| {
            libc::setrlimit(libc::RLIMIT_NOFILE, &libc::rlimit { rlim_cur: *soft, ..limit }) == 0
        };
        let raised =
            [limit.rlim_max, MACOS_MAX].into_iter().filter(|soft| *soft > limit.rlim_cur).find(is_set);
        raised.unwrap_or(limit.rlim_cur).try_into().ok()
    }
}

#[cfg(not(unix))]
fn raise_file_limit() -> Option<usize> {
    None
}

/// The file in the data folder that a server locks. It stays empty, and is left behind.
const LOCK_FILE: &str = "raincast.lock";

/// Keeps other servers out of the data folder until it is dropped.
pub struct DataFolderLock {
    _locks: Vec<File>,
}

/// Creates the data folder if need be, and locks it. A folder that cannot be written is refused now, and not at
/// the first upload.
pub fn lock_data_folder(data: &Path) -> anyhow::Result<DataFolderLock> {
    let name = std::path::absolute(data).unwrap_or_else(|_| data.into());
    let name = name.display();
    match try_writing(data) {
        // On a full disk the server still starts, so that what is stored can be served, and deleted to make room.
        Err(error) if matches!(error.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded) => {}
        Err(_) if data.is_file() => {
            bail!("the data folder {name} is a file; choose a folder with --data DIR")
        }
        Err(error) => bail!(
            "cannot write in the data folder {name}: {}; let this user write in it and its files, \
             or choose another with --data DIR",
            error.kind()
        ),
        Ok(()) => {}
    }
    // Windows can lock only a file. The folder itself is locked too where that is possible, because release 0.1.0
    // looks for that lock, and because a full disk may have no room for the file.
    let file = File::options().write(true).create(true).truncate(false).open(data.join(LOCK_FILE));
    let mut locks = Vec::new();
    let mut fault = None;
    for opened in [File::open(data), file] {
        match opened.map_err(TryLockError::Error).and_then(|file| file.try_lock().map(|()| file)) {
            Ok(file) => locks.push(file),
            Err(TryLockError::WouldBlock) => {
                bail!(
                    "another Raincast is using the data folder {name}; stop it, or choose another with --data DIR"
                )
            }
            Err(TryLockError::Error(error)) => fault = Some(error),
        }
    }
    if let Some(error) = fault.filter(|_| locks.is_empty()) {
        tracing::warn!(
            "cannot lock the data folder {name}, so make sure that no other Raincast uses it: {error}"
        );
    }
    Ok(DataFolderLock { _locks: locks })
}

fn try_writing(data: &Path) -> io::Result<()> {
    fs::create_dir_all(data)?;
    tempfile::tempfile_in(data)?;
    // If the server was once started as root, these belong to root even when the folder does not.
    let database = data.join(DATABASE_FILE);
    let jobs = data.join(JOBS_FOLDER);
    if database.exists() {
        File::options().write(true).open(database)?;
    }
    if jobs.exists() {
        tempfile::tempfile_in(jobs)?;
    }
    Ok(())
}
