//! Objects as files, in a folder for each job. The files' names are a released format.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use tempfile::{NamedTempFile, TempDir};

use crate::{Object, ObjectStore, is_job_id, new_job_id};

/// How the `tempfile` crate starts its names. Whatever starts so at start-up was left by a crash.
const TEMPORARY_PREFIX: &str = ".tmp";

/// The pauses between attempts at removing a folder. They give the job's workers time to notice that it has gone.
const REMOVAL_PAUSES: [Duration; 4] = [
    Duration::from_millis(20),
    Duration::from_millis(100),
    Duration::from_millis(500),
    Duration::from_secs(2),
];

pub(crate) struct JobFolders {
    pub root: PathBuf,
}

fn file_name(object: Object) -> String {
    match object {
        Object::Spec => "order.json".into(),
        Object::Part(chunk) => format!("{chunk}.part"),
        Object::Preview => "preview.jpg".into(),
        Object::Result => "result".into(),
    }
}

impl ObjectStore for JobFolders {
    fn stage_job(&self, spec: &[u8]) -> io::Result<TempDir> {
        let folder = TempDir::new_in(&self.root)?;
        let mut file = File::create(folder.path().join(file_name(Object::Spec)))?;
        file.write_all(spec)?;
        file.sync_all()?;
        sync_folder(folder.path())?;
        Ok(folder)
    }

    fn stage(&self, job: &str) -> io::Result<NamedTempFile> {
        NamedTempFile::new_in(self.root.join(job))
    }

    fn put_preview(&self, job: &str, jpeg: &[u8]) -> io::Result<()> {
        let mut file = self.stage(job)?;
        file.write_all(jpeg)?;
        file.persist(self.path(job, Object::Preview))?;
        Ok(())
    }

    fn path(&self, job: &str, object: Object) -> PathBuf {
        self.root.join(job).join(file_name(object))
    }

    fn scratch(&self) -> PathBuf {
        self.root.clone()
    }
}

impl JobFolders {
    pub fn new(root: PathBuf) -> Self {
        Self { root }
    }

    /// Gives a staged job's folder its name.
    pub fn commit_job(&self, job: &str, staged: TempDir) -> io::Result<()> {
        rename_durably(staged.path(), &self.root.join(job))
    }

    /// Gives a staged file its name. Its content must already be synced to disk.
    pub fn commit(&self, job: &str, object: Object, staged: NamedTempFile) -> io::Result<()> {
        rename_durably(staged.path(), &self.path(job, object))
    }

    /// Removes a job's folder, whose files may be open.
    pub fn remove_job(&self, job: &str) -> io::Result<()> {
        remove_folder(&self.root.join(job), &self.root.join(format!("{TEMPORARY_PREFIX}{}", new_job_id())))
    }

    /// Removes the spec and the parts of a job whose result exists.
    pub fn remove_intermediates(&self, job: &str) -> io::Result<()> {
        let is_part =
            |name: &str| name.strip_suffix(".part").is_some_and(|chunk| chunk.parse::<u32>().is_ok());
        remove_entries(&self.root.join(job), |name| is_part(name) || name == file_name(Object::Spec))
    }

    /// Removes a job's temporary files. No worker may be writing them.
    pub fn remove_temporaries(&self, job: &str) -> io::Result<()> {
        remove_entries(&self.root.join(job), |name| name.starts_with(TEMPORARY_PREFIX))
    }

    /// Creates the root if need be, removes the temporary entries in it, and lists the jobs that have a folder.
    pub fn recover(&self) -> io::Result<Vec<String>> {
        fs::create_dir_all(&self.root)?;
        remove_entries(&self.root, |name| name.starts_with(TEMPORARY_PREFIX))?;
        let mut jobs = Vec::new();
        for entry in fs::read_dir(&self.root)? {
            let entry = entry?;
            jobs.extend(
                entry.file_name().into_string().ok().filter(|name| is_job_id(name) && entry.path().is_dir()),
            );
        }
        Ok(jobs)
    }
}

/// Removes a folder, after renaming it to `aside` so that no worker can add a file while it is emptied.
///
/// Windows refuses to rename a folder that holds an open file, and a full disk may refuse too. The folder is then
/// emptied where it is, which has to be repeated if a file is added or is slow to close.
fn remove_folder(folder: &Path, aside: &Path) -> io::Result<()> {
    let folder = if fs::rename(folder, aside).is_ok() { aside } else { folder };
    let mut pauses = REMOVAL_PAUSES.into_iter();
    loop {
        match fs::remove_dir_all(folder) {
            Err(error) if error.kind() != ErrorKind::NotFound => {
                std::thread::sleep(pauses.next().ok_or(error)?)
            }
            _ => return Ok(()),
        }
    }
}

/// Renames a file or a folder, and syncs its parent so that a power cut cannot undo the rename.
fn rename_durably(from: &Path, to: &Path) -> io::Result<()> {
    fs::rename(from, to)?;
    to.parent().map_or(Ok(()), sync_folder)
}

fn sync_folder(folder: &Path) -> io::Result<()> {
    // Windows cannot open a folder as a file.
    if cfg!(unix) { File::open(folder)?.sync_all() } else { Ok(()) }
}

/// Removes the files and folders in `folder` whose names pass `is_unwanted`.
fn remove_entries(folder: &Path, is_unwanted: impl Fn(&str) -> bool) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if is_unwanted(&entry.file_name().to_string_lossy()) {
            match fs::remove_file(entry.path()).or_else(|_| fs::remove_dir_all(entry.path())) {
                Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
                _ => {}
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_folder_that_cannot_be_renamed_is_removed_with_its_open_files() {
        let root = TempDir::new().unwrap();
        let [folder, aside] = ["job", "taken"].map(|name| root.path().join(name));
        // No system renames a folder onto one that holds a file.
        let _open = [&folder, &aside].map(|path| {
            fs::create_dir(path).unwrap();
            NamedTempFile::new_in(path).unwrap()
        });
        for _ in 0..2 {
            remove_folder(&folder, &aside).unwrap();
            assert!(!folder.exists() && fs::read_dir(&aside).unwrap().count() == 1);
        }
    }
}
