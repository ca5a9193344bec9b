//! Access to the files that come with a map, such as its textures. No path in a map can reach any other file.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::{Context, decompressed_limit, quote};
use crate::{MapError, limits};

/// A closed set of files. Paths are relative to its root, with `/` between parts and no `.` or `..`.
pub trait Files {
    /// The file's content, or `None` if there is no such file.
    fn read(&self, path: &str) -> Result<Option<Vec<u8>>, MapError>;

    /// The path of any file that has this name, ignoring letter case. It rescues maps that were moved out of
    /// their project.
    fn find(&self, _name: &str) -> Option<String> {
        None
    }
}

/// The empty set, for a map that came alone.
pub struct NoFiles;

impl Files for NoFiles {
    fn read(&self, _: &str) -> Result<Option<Vec<u8>>, MapError> {
        Ok(None)
    }
}

/// A folder on disk and what lies below it. Links that lead out of it are not followed.
pub struct Folder(PathBuf);

impl Folder {
    /// The folder that holds `file`.
    pub fn beside(file: &Path) -> Self {
        let folder = file.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
        Self(folder.canonicalize().unwrap_or_else(|_| folder.into()))
    }
}

impl Files for Folder {
    fn read(&self, path: &str) -> Result<Option<Vec<u8>>, MapError> {
        let real = self.0.join(path).canonicalize().ok();
        let Some(real) = real.filter(|real| real.starts_with(&self.0) && real.is_file()) else {
            return Ok(None);
        };
        let mut bytes = Vec::new();
        File::open(real)
            .and_then(|file| file.take(limits::UPLOAD_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| MapError::new(format!("cannot read {}: {error}", quote(path))))?;
        limits::check_upload(&quote(path), bytes.len())?;
        Ok(Some(bytes))
    }

    fn find(&self, name: &str) -> Option<String> {
        let names = self.0.read_dir().ok()?.filter_map(|entry| entry.ok()?.file_name().into_string().ok());
        names.filter(|other| other.eq_ignore_ascii_case(name)).min()
    }
}

impl Context<'_> {
    /// Opens what a file in `folder` calls `reference`, and returns its path and content.
    pub(super) fn open(
        &mut self,
        folder: &str,
        reference: &str,
    ) -> Result<Option<(String, Vec<u8>)>, MapError> {
        // Tiled's paths are relative to the file, but cub3D's are relative to the project's root, so each
        // folder above is tried too.
        let mut paths: Vec<String> = ancestors(folder).filter_map(|base| resolve(base, reference)).collect();
        let exact = paths.len();
        paths.extend(self.files.find(file_name(reference)));
        for (index, path) in paths.into_iter().enumerate() {
            let Some(bytes) = self.files.read(&path)? else { continue };
            self.read += bytes.len();
            if self.read > limits::DECOMPRESSED_BYTES {
                return Err(decompressed_limit("the map's textures and tilesets"));
            }
            if index >= exact {
                self.warn(format!("{} was taken for {}", quote(&path), quote(reference)));
            }
            return Ok(Some((path, bytes)));
        }
        Ok(None)
    }
}

/// The folder and then those above it, up to sixteen in all.
fn ancestors(folder: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(folder), |folder| (!folder.is_empty()).then(|| folder_of(folder))).take(16)
}

/// Joins a path to a folder; `None` if it is absolute, a URL, or climbs out of the root.
pub fn resolve(folder: &str, reference: &str) -> Option<String> {
    if reference.starts_with(['/', '\\']) || reference.contains([':', '\0']) {
        return None;
    }
    let mut parts = Vec::new();
    for part in folder.split('/').chain(reference.split(['/', '\\'])) {
        match part {
            "" | "." => {}
            ".." => _ = parts.pop()?,
            _ => parts.push(part),
        }
    }
    (!parts.is_empty()).then(|| parts.join("/"))
}

pub fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

pub fn folder_of(path: &str) -> &str {
    path.rsplit_once('/').map_or("", |(folder, _)| folder)
}

/// A path's extension in lower case, which is empty if it has none.
pub fn extension(path: &str) -> String {
    file_name(path).rsplit_once('.').map_or(String::new(), |(_, extension)| extension.to_ascii_lowercase())
}
