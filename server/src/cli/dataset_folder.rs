//! Writes a data set into a folder that may already hold one.
//!
//! The new data set replaces the old one whole, as a new ZIP would replace an old one. Other files are left alone.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use anyhow::bail;
use raincast_sequence::{MANIFEST, is_frame_file};

/// Refuses a folder in which the data set would replace or mix with files that are not an earlier data set's.
pub fn check(folder: &Path) -> anyhow::Result<()> {
    let manifest = folder.join(MANIFEST);
    let foreign = match fs::read(&manifest) {
        Ok(bytes) => {
            let fields =
                serde_json::from_slice::<std::collections::HashMap<String, serde::de::IgnoredAny>>(&bytes);
            (!fields.is_ok_and(|fields| fields.contains_key("raincast"))).then_some(manifest)
        }
        Err(_) => frame_files(folder)?.first().map(|file| folder.join(file)),
    };
    match foreign {
        Some(file) => bail!(
            "{} is not from a data set of Raincast's; move it, or choose another folder",
            file.display()
        ),
        None => Ok(()),
    }
}

/// Moves the complete data set in `staged` into `folder`, in place of any that is there.
pub fn replace(staged: &Path, folder: &Path) -> io::Result<()> {
    for old in frame_files(folder)? {
        let old = folder.join(old);
        fs::remove_file(&old)?;
        // This removes a layer's folder with its last file, unless the user has put something else in it.
        _ = old.parent().map(fs::remove_dir);
    }
    for file in frame_files(staged)?.into_iter().chain([MANIFEST.into()]) {
        let to = folder.join(&file);
        to.parent().map_or(Ok(()), fs::create_dir_all)?;
        // A layer's folder may be a link to another disk.
        fs::rename(staged.join(&file), &to).or_else(|_| fs::copy(staged.join(&file), &to).map(drop))?;
    }
    Ok(())
}

/// Lists the files under `folder` that are named as a data set's frames and layers are, relative to it.
fn frame_files(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for name in raincast_sequence::FRAME_FOLDERS {
        let entries = match fs::read_dir(folder.join(name)) {
            Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => continue,
            entries => entries?,
        };
        for entry in entries {
            let file = entry?.file_name();
            if file.to_str().is_some_and(is_frame_file) {
                files.push(Path::new(name).join(file));
            }
        }
    }
    Ok(files)
}
