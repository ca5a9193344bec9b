//! Maps and their revisions in SQLite.

use async_trait::async_trait;
use rusqlite::{Connection, OptionalExtension, Row};
use tokio::sync::broadcast;

use super::documents::{self, Packed};
use super::{Database, Json};
use crate::{MapPage, MapStore, NewRevision, Precondition, Result, Revision, StoreError};

/// A subscriber that falls further behind than this many changes is told that it has lagged.
const CHANGE_BACKLOG: usize = 64;

/// Selects what [`revision_from_row`] reads, and then the map's upload number.
const SELECT: &str = "SELECT r.map, r.revision, r.name, r.description, r.summary, r.digest, r.saved, m.number
    FROM maps m JOIN revisions r ON r.map = m.id";

pub(crate) struct Maps {
    database: Database,
    changes: broadcast::Sender<String>,
}

impl Maps {
    pub fn new(database: Database) -> Self {
        Self { database, changes: broadcast::Sender::new(CHANGE_BACKLOG) }
    }
}

#[async_trait]
impl MapStore for Maps {
    async fn revision(&self, id: &str, number: Option<u32>) -> Result<Option<Revision>> {
        let id = id.to_owned();
        self.database.read(move |db| revision(db, &id, number)).await
    }

    async fn list(&self, search: &str, before: i64, limit: u32) -> Result<MapPage> {
        let search = search.to_owned();
        let read = move |db: &Connection| {
            let mut page = db.prepare_cached(&format!(
                "{SELECT} AND r.revision = m.revision WHERE m.number < ? AND instr(m.search, ?)
                 ORDER BY m.number DESC LIMIT ?"
            ))?;
            let maps =
                page.query_map((before, &search, limit), |row| Ok((revision_from_row(row)?, row.get(7)?)))?;
            let mut count = db.prepare_cached("SELECT count(*) FROM maps WHERE instr(search, ?)")?;
            Ok(MapPage {
                maps: maps.collect::<rusqlite::Result<_>>()?,
                total: count.query_row([&search], |row| row.get(0))?,
            })
        };
        self.database.read(read).await
    }

    async fn history(&self, id: &str, before: u32, limit: u32) -> Result<Vec<Revision>> {
        let id = id.to_owned();
        let read = move |db: &Connection| {
            let sql = format!("{SELECT} WHERE m.id = ? AND r.revision < ? ORDER BY r.revision DESC LIMIT ?");
            let mut query = db.prepare_cached(&sql)?;
            Ok(query.query_map((id, before, limit), revision_from_row)?.collect::<rusqlite::Result<_>>()?)
        };
        self.database.read(read).await
    }

    async fn document(&self, id: &str, digest: &str) -> Result<String> {
        let id = id.to_owned();
        let digest = digest.to_owned();
        let read = move |db: &Connection| documents::read(db, &id, &digest)?.ok_or(StoreError::NoSuchMap(id));
        let stored = self.database.read(read).await?;
        tokio::task::spawn_blocking(move || stored.into_json()).await?
    }

    async fn create(&self, id: &str, first: NewRevision) -> Result<Revision> {
        let id = id.to_owned();
        let (first, document) = pack(first).await?;
        let create = move |db: &Connection| {
            db.execute(
                "INSERT INTO maps (id, revision, search) VALUES (?, 1, ?)",
                (&id, first.name.to_lowercase()),
            )?;
            insert_revision(db, &id, 1, &first, &document)
        };
        self.database.write(create).await
    }

    async fn add_revision(&self, id: &str, precondition: Precondition, new: NewRevision) -> Result<Revision> {
        let id = id.to_owned();
        let changes = self.changes.clone();
        let (new, document) = pack(new).await?;
        let add = move |db: &Connection| {
            let newest = newest_revision(db, &id, &precondition)?;
            if newest.digest == new.digest {
                return Ok(newest);
            }
            let number = newest.number + 1;
            db.execute(
                "UPDATE maps SET revision = ?, search = ? WHERE id = ?",
                (number, new.name.to_lowercase(), &id),
            )?;
            let added = insert_revision(db, &id, number, &new, &document)?;
            _ = changes.send(id);
            Ok(added)
        };
        self.database.write(add).await
    }

    async fn delete(&self, id: &str, precondition: Precondition) -> Result<()> {
        let id = id.to_owned();
        let changes = self.changes.clone();
        let delete = move |db: &Connection| {
            newest_revision(db, &id, &precondition)?;
            db.execute("DELETE FROM maps WHERE id = ?", [&id])?;
            documents::remove_unused_images(db)?;
            _ = changes.send(id);
            Ok(())
        };
        self.database.write_using_reserve(delete).await
    }

    async fn thumbnail(&self, id: &str, tag: &str) -> Result<Option<Vec<u8>>> {
        let key = [id, tag].map(str::to_owned);
        let read = move |db: &Connection| {
            let mut query = db.prepare_cached("SELECT jpeg FROM thumbnails WHERE map = ? AND tag = ?")?;
            Ok(query.query_row(key, |row| row.get(0)).optional()?)
        };
        self.database.read(read).await
    }

    async fn put_thumbnail(&self, id: &str, tag: &str, jpeg: Vec<u8>) -> Result<()> {
        let row = (id.to_owned(), tag.to_owned(), jpeg);
        let put = move |db: &Connection| {
            db.execute("INSERT OR REPLACE INTO thumbnails SELECT id, ?2, ?3 FROM maps WHERE id = ?1", row)?;
            Ok(())
        };
        self.database.write(put).await
    }

    fn subscribe(&self) -> broadcast::Receiver<String> {
        self.changes.subscribe()
    }
}

/// Packs a revision's document, and frees its JSON.
async fn pack(mut new: NewRevision) -> Result<(NewRevision, Packed)> {
    let json = std::mem::take(&mut new.json);
    Ok((new, tokio::task::spawn_blocking(move || documents::pack(&json)).await?))
}

fn revision_from_row(row: &Row) -> rusqlite::Result<Revision> {
    let Json(summary) = row.get(4)?;
    Ok(Revision {
        map: row.get(0)?,
        number: row.get(1)?,
        name: row.get(2)?,
        description: row.get(3)?,
        summary,
        digest: row.get(5)?,
        saved: row.get(6)?,
    })
}

fn revision(db: &Connection, id: &str, number: Option<u32>) -> Result<Option<Revision>> {
    let sql = format!("{SELECT} WHERE m.id = ? AND r.revision = coalesce(?, m.revision)");
    Ok(db.prepare_cached(&sql)?.query_row((id, number), revision_from_row).optional()?)
}

/// Reads a map's newest revision, which must exist and meet the precondition.
fn newest_revision(db: &Connection, id: &str, precondition: &Precondition) -> Result<Revision> {
    let newest = revision(db, id, None)?.ok_or_else(|| StoreError::NoSuchMap(id.into()))?;
    precondition.check(newest.number, &newest.digest)?;
    Ok(newest)
}

fn insert_revision(
    db: &Connection,
    id: &str,
    number: u32,
    new: &NewRevision,
    document: &Packed,
) -> Result<Revision> {
    let summary = serde_json::to_string(&new.summary).expect("a summary is plain data");
    db.execute(
        "INSERT INTO revisions (map, revision, name, description, summary, digest) VALUES (?, ?, ?, ?, ?, ?)",
        (id, number, &new.name, &new.description, summary, &new.digest),
    )?;
    documents::insert(db, id, &new.digest, document)?;
    Ok(revision(db, id, Some(number))?.ok_or(rusqlite::Error::QueryReturnedNoRows)?)
}
