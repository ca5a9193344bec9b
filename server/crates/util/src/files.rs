//! Writing files on a disk that may fill up.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::Path;

/// Whether a write failed for lack of space: on the disk, in a quota, or under a limit on a file's size.
pub fn is_disk_full(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge)
}

/// Writes a user's file under a temporary name and then renames it, so that a failure leaves the file that
/// was there before.
///
/// Where a rename would do harm or is not allowed, the file is written in place instead.
pub fn write_atomically<E: From<io::Error>>(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<File>) -> Result<(), E>,
) -> Result<(), E> {
    let fill = |file| {
        let mut file = BufWriter::new(file);
        write(&mut file).and_then(|()| Ok(file.flush()?))
    };
    // A rename would replace a link, a pipe or a device with a plain file, and would override a file's
    // read-only permission.
    let old = path.symlink_metadata().ok();
    if old.as_ref().is_some_and(|old| !old.is_file() || old.permissions().readonly()) {
        return fill(File::create(path)?);
    }
    let temporary = path.with_file_name(format!(".raincast-{}.part", std::process::id()));
    let file = match File::create(&temporary) {
        // The file may be writable even though its folder is not.
        Err(error) if error.kind() == ErrorKind::PermissionDenied => return fill(File::create(path)?),
        file => file?,
    };
    if let Some(old) = old {
        _ = file.set_permissions(old.permissions());
    }
    fill(file)
        .and_then(|()| Ok(fs::rename(&temporary, path)?))
        .inspect_err(|_| _ = fs::remove_file(&temporary))
}

/// The bytes that this user may still write on the disk that holds `path`. Only Unix reports it.
pub fn free_space(path: &Path) -> Option<u64> {
    #[cfg(unix)]
    return rustix::fs::statvfs(path).ok().map(|disk| disk.f_bavail.saturating_mul(disk.f_frsize));
    #[cfg(not(unix))]
    return None;
}
