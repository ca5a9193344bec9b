//! The files that commands write.

use std::io::Write;
use std::path::Path;

use anyhow::{Context, ensure};

/// The folder that holds `path`.
pub fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Catches a mistyped folder before the work is done.
pub fn check_folder(path: &Path) -> anyhow::Result<()> {
    ensure!(folder(path).is_dir(), "{}: its folder does not exist", cannot_write(path));
    Ok(())
}

/// Checks the folder, and also refuses to write over `map`. Images can be maps, so a slip could otherwise
/// replace one with a picture of it.
pub fn check(path: &Path, map: &Path) -> anyhow::Result<()> {
    let is_map = map.canonicalize().is_ok_and(|map| path.canonicalize().is_ok_and(|path| path == map));
    ensure!(!is_map, "{} is the map itself; choose another name for the output", path.display());
    check_folder(path)
}

pub fn write(path: &Path, bytes: &[u8]) -> anyhow::Result<()> {
    raincast_util::write_atomically(path, |file| file.write_all(bytes)).with_context(|| cannot_write(path))
}

pub fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}
