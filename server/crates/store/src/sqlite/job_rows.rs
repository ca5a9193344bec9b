//! The statements on the tables `jobs` and `chunks`. The caller provides the transaction.

use rusqlite::types::{FromSql, FromSqlError, FromSqlResult, ValueRef};
use rusqlite::{Connection, OptionalExtension, Result, Row, params};

use super::Json;
use crate::{ChunkTask, Claim, Job, JobState, NewJob, PendingChunk, Release};

/// At its peak a job takes this many times the size of its parts, because the parts and the result exist side
/// by side while they are joined.
pub const PEAK_FACTOR: i64 = 2;

const ACTIVE: &str = "state IN ('queued', 'running')";

impl FromSql for JobState {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        let name = value.as_str()?;
        Self::ALL.into_iter().find(|state| state.name() == name).ok_or(FromSqlError::InvalidType)
    }
}

fn from_row(row: &Row) -> Result<Job> {
    Ok(Job {
        id: row.get("id")?,
        state: row.get("state")?,
        error: row.get("error")?,
        map: row.get("map")?,
        revision: row.get("revision")?,
        title: row.get("title")?,
        frames: row.get("frames")?,
        frames_done: row.get("frames_done")?,
        settings: row.get::<_, Json<_>>("settings")?.0,
        priority: row.get("priority")?,
        run: row.get("run")?,
        bytes: row.get("bytes")?,
        created: row.get("created")?,
        finished: row.get("finished")?,
    })
}

fn select(db: &Connection, rest: &str, values: impl rusqlite::Params) -> Result<Vec<Job>> {
    db.prepare_cached(&format!("SELECT * FROM jobs {rest}"))?.query_map(values, from_row)?.collect()
}

pub fn job(db: &Connection, id: &str) -> Result<Option<Job>> {
    Ok(select(db, "WHERE id = ?", [id])?.pop())
}

/// Lists jobs, the newest first.
pub fn page(db: &Connection, limit: u32, offset: u32) -> Result<Vec<Job>> {
    select(db, "ORDER BY number DESC LIMIT ? OFFSET ?", [limit, offset])
}

pub fn count(db: &Connection) -> Result<u32> {
    db.query_row("SELECT count(*) FROM jobs", [], |row| row.get(0))
}

/// Lists the queued and running jobs, in the order in which they are to run.
pub fn active(db: &Connection) -> Result<Vec<Job>> {
    select(db, &format!("WHERE {ACTIVE} ORDER BY priority DESC, number"), [])
}

/// The bytes that jobs hold, or have reserved while they are active.
pub fn disk_used(db: &Connection) -> Result<i64> {
    let query = format!(
        "SELECT coalesce(sum(iif({ACTIVE}, max(reserved, {PEAK_FACTOR} * bytes), bytes)), 0) FROM jobs"
    );
    db.query_row(&query, [], |row| row.get(0))
}

pub fn reserved(db: &Connection, id: &str) -> Result<i64> {
    db.query_row("SELECT reserved FROM jobs WHERE id = ?", [id], |row| row.get(0))
}

/// Whether joining a job's parts will take more than it reserved.
pub fn has_outgrown_reservation(db: &Connection, id: &str) -> Result<bool> {
    db.query_row("SELECT ? * bytes > reserved FROM jobs WHERE id = ?", (PEAK_FACTOR, id), |row| row.get(0))
}

/// Adds a job and its chunks, with `reserved` bytes of disk set aside for it.
pub fn insert(db: &Connection, job: &NewJob, reserved: i64) -> Result<()> {
    let NewJob { id, map, revision, title, settings, priority, bytes } = job;
    let text = serde_json::to_string(settings).expect("settings are plain data");
    db.execute(
        "INSERT INTO jobs (id, map, revision, title, settings, priority, frames, bytes, reserved, created)
         VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, unixepoch())",
        params![id, map, revision, title, text, priority, settings.frame_count(), bytes, reserved],
    )?;
    let mut add = db.prepare_cached("INSERT INTO chunks (job, number, frames) VALUES (?, ?, ?)")?;
    (0..settings.chunk_count())
        .try_for_each(|n| add.execute(params![id, n, settings.frames_of(n).len() as u32]).map(drop))
}

/// Deletes a job's rows, and records that its folder is to be removed.
pub fn delete(db: &Connection, id: &str) -> Result<()> {
    db.execute("DELETE FROM jobs WHERE id = ?", [id])?;
    db.execute("INSERT OR IGNORE INTO deleted_jobs VALUES (?)", [id]).map(drop)
}

/// Lists the deleted jobs whose folders may still exist.
pub fn deleted(db: &Connection) -> Result<Vec<String>> {
    db.prepare("SELECT id FROM deleted_jobs")?.query_map([], |row| row.get(0))?.collect()
}

pub fn forget_deleted(db: &Connection, id: &str) -> Result<()> {
    db.execute("DELETE FROM deleted_jobs WHERE id = ?", [id]).map(drop)
}

pub fn mark_running(db: &Connection, id: &str, run: u32) -> Result<()> {
    db.execute(
        "UPDATE jobs SET state = 'running' WHERE id = ? AND run = ? AND state = 'queued'",
        params![id, run],
    )
    .map(drop)
}

/// Ends a run, unless it has ended already, and tells whether this ended it.
pub fn end_run(db: &Connection, id: &str, run: u32, state: JobState, error: Option<&str>) -> Result<bool> {
    let query = format!(
        "UPDATE jobs SET state = ?, error = ?, finished = unixepoch() WHERE id = ? AND run = ? AND {ACTIVE}"
    );
    Ok(db.execute(&query, params![state.name(), error, id, run])? > 0)
}

/// Records that a job is done, and has a result of this size.
pub fn replace_parts_with_result(db: &Connection, id: &str, bytes: i64) -> Result<()> {
    db.execute("DELETE FROM chunks WHERE job = ?", [id])?;
    db.execute(
        "UPDATE jobs SET state = 'done', error = NULL, frames_done = frames, bytes = ?,
         finished = coalesce(finished, unixepoch()) WHERE id = ?",
        params![bytes, id],
    )
    .map(drop)
}

/// Makes each finished chunk pending again if its part is missing or is not of the recorded size.
pub fn forget_lost_parts(db: &Connection, id: &str, size_of_part: impl Fn(u32) -> Option<u64>) -> Result<()> {
    let mut finished =
        db.prepare("SELECT number, frames, bytes FROM chunks WHERE job = ? AND bytes IS NOT NULL")?;
    let finished: Vec<(u32, u32, i64)> =
        finished.query_map([id], |row| row.try_into())?.collect::<Result<_>>()?;
    for (number, frames, bytes) in
        finished.into_iter().filter(|&(number, _, bytes)| size_of_part(number) != Some(bytes as u64))
    {
        db.execute("UPDATE chunks SET bytes = NULL WHERE job = ? AND number = ?", params![id, number])?;
        db.execute(
            "UPDATE jobs SET frames_done = frames_done - ?, bytes = bytes - ? WHERE id = ?",
            params![frames, bytes, id],
        )?;
    }
    Ok(())
}

pub fn start_new_run(db: &Connection, id: &str) -> Result<()> {
    db.execute("UPDATE chunks SET attempts = 0, claimed = 0 WHERE job = ?", [id])?;
    db.execute(
        "UPDATE jobs SET state = 'queued', error = NULL, finished = NULL, run = run + 1 WHERE id = ?",
        [id],
    )
    .map(drop)
}

/// Whether a task's chunk is still to be done in the job's current run.
pub fn is_wanted(db: &Connection, task: &ChunkTask) -> Result<bool> {
    let query = format!(
        "SELECT 1 FROM jobs JOIN chunks ON job = id
         WHERE id = ? AND run = ? AND chunks.number = ? AND chunks.bytes IS NULL AND {ACTIVE}"
    );
    db.prepare_cached(&query)?.exists(params![task.job, task.run, task.chunk])
}

pub fn finish_chunk(db: &Connection, task: &ChunkTask, bytes: i64) -> Result<()> {
    let query = "UPDATE chunks SET bytes = ? WHERE job = ? AND number = ? RETURNING frames";
    let frames: u32 = db.query_row(query, params![bytes, task.job, task.chunk], |row| row.get(0))?;
    db.execute(
        "UPDATE jobs SET state = 'running', frames_done = frames_done + ?, bytes = bytes + ? WHERE id = ?",
        params![frames, bytes, task.job],
    )
    .map(drop)
}

pub fn pending_chunks(db: &Connection, limit: usize) -> Result<Vec<PendingChunk>> {
    let mut query = db.prepare_cached(
        "SELECT number FROM chunks WHERE job = ? AND bytes IS NULL ORDER BY number LIMIT ?",
    )?;
    let mut pending = Vec::new();
    for Job { id, run, priority, .. } in active(db)? {
        for chunk in query.query_map((&id, (limit - pending.len()) as i64), |row| row.get(0))? {
            pending.push(PendingChunk { task: ChunkTask { job: id.clone(), run, chunk: chunk? }, priority });
        }
    }
    Ok(pending)
}

pub fn count_pending_chunks(db: &Connection) -> Result<i64> {
    let query =
        format!("SELECT count(*) FROM jobs JOIN chunks ON job = id WHERE {ACTIVE} AND chunks.bytes IS NULL");
    db.query_row(&query, [], |row| row.get(0))
}

/// Takes the next chunk for a worker inside the server, and tells which attempt this is.
pub fn claim_chunk(db: &Connection) -> Result<Option<Claim>> {
    for Job { id, run, .. } in active(db)? {
        let query = "UPDATE chunks SET claimed = 1, attempts = attempts + 1 WHERE job = ?1 AND number =
            (SELECT min(number) FROM chunks WHERE job = ?1 AND bytes IS NULL AND NOT claimed)
            RETURNING number, attempts";
        if let Some((chunk, attempt)) = db.query_row(query, [&id], |row| row.try_into()).optional()? {
            return Ok(Some(Claim { task: ChunkTask { job: id, run, chunk }, attempt }));
        }
    }
    Ok(None)
}

/// Puts a claimed chunk back. An attempt that was only interrupted does not count.
pub fn release_chunk(db: &Connection, task: &ChunkTask, why: Release) -> Result<()> {
    db.execute(
        "UPDATE chunks SET claimed = 0, attempts = attempts - ?
         WHERE job = ?2 AND number = ? AND (SELECT run FROM jobs WHERE id = ?2) = ?",
        params![why == Release::Interrupted, task.job, task.chunk, task.run],
    )
    .map(drop)
}

/// This is for start-up, when whoever held a claim has died.
pub fn release_all_chunks(db: &Connection) -> Result<()> {
    db.execute("UPDATE chunks SET claimed = 0 WHERE claimed", []).map(drop)
}
