//! Brings the database and the jobs' folders back into agreement at start-up.
//!
//! They can disagree after a crash, and also when the database has been lost or restored from an older backup.
//! A file may then be the only copy of hours of work, so nothing is removed merely because the database does not
//! mention it.

use rusqlite::Connection;

use super::job_rows as rows;
use crate::folder::JobFolders;
use crate::{Job, JobState, Object, ObjectStore, Result};

pub(super) fn recover(db: &Connection, folders: &JobFolders) -> Result<()> {
    rows::release_all_chunks(db)?;
    for id in rows::deleted(db)? {
        folders.remove_job(&id)?;
        rows::forget_deleted(db, &id)?;
    }
    for id in folders.recover()? {
        match rows::job(db, &id)? {
            Some(job) => recover_job(db, folders, &job)?,
            None => tracing::warn!(
                "the database does not know the job in {}, so its files are left as they are; \
                 a finished film or data set is the file named `result`",
                folders.root.join(id).display()
            ),
        }
    }
    Ok(())
}

fn recover_job(db: &Connection, folders: &JobFolders, job: &Job) -> Result<()> {
    folders.remove_temporaries(&job.id)?;
    match folders.size(&job.id, Object::Result) {
        // A result gets its name only once it is whole, so the job is done, whatever the database remembers.
        Some(bytes) => {
            if job.state != JobState::Done {
                rows::replace_parts_with_result(db, &job.id, bytes as i64)?;
            }
            folders.remove_intermediates(&job.id)?;
        }
        None => rows::forget_lost_parts(db, &job.id, |chunk| folders.size(&job.id, Object::Part(chunk)))?,
    }
    Ok(())
}
