//! Maps' JSON documents, stored without repeating their images.
//!
//! A document is *packed* by cutting out its `data:` URIs, which are stored once under their hashes, and
//! compressing the rest. Only the offsets of the cuts are recorded, and no marker is put in their place. So
//! unpacking gives back the very same bytes, whatever a user has written in a name or a description.

use std::io::{Read, Write};

use flate2::Compression;
use flate2::read::ZlibDecoder;
use flate2::write::ZlibEncoder;
use raincast_util::hex;
use rusqlite::{Connection, OptionalExtension};
use sha2::{Digest, Sha256};

use crate::{Result, StoreError};

/// How a JSON string that holds an image starts.
const URI_START: &str = "\"data:";
/// A URI shorter than this is not worth the rows that would refer to it.
const MIN_URI_BYTES: usize = 128;

pub(super) struct Packed {
    /// The document without its images, compressed.
    remainder: Vec<u8>,
    images: Vec<Image>,
}

struct Image {
    /// Where it was cut out, as an offset into the uncompressed remainder.
    position: usize,
    digest: String,
    uri: String,
}

/// This hashes and compresses megabytes, so do it before taking the database's lock.
pub(super) fn pack(json: &str) -> Packed {
    let mut remainder = String::new();
    let mut images = Vec::new();
    let mut rest = json;
    while let Some(quote) = rest.find(URI_START) {
        let (before, from_uri) = rest.split_at(quote + 1);
        let (uri, after) = from_uri.split_at(from_uri.find('"').unwrap_or(from_uri.len()));
        remainder.push_str(before);
        if uri.len() < MIN_URI_BYTES {
            remainder.push_str(uri);
        } else {
            images.push(Image {
                position: remainder.len(),
                digest: hex(&Sha256::digest(uri)),
                uri: uri.into(),
            });
        }
        rest = after;
    }
    remainder.push_str(rest);
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
    let compressed = encoder.write_all(remainder.as_bytes()).and_then(|()| encoder.finish());
    Packed { remainder: compressed.expect("writing to memory cannot fail"), images }
}

/// Stores a document, unless the map already has a packed one with this digest, as after a restore.
pub(super) fn insert(db: &Connection, map: &str, digest: &str, packed: &Packed) -> rusqlite::Result<()> {
    let upsert = "INSERT INTO documents (map, digest, json, packed) VALUES (?, ?, ?, 1)
        ON CONFLICT DO UPDATE SET json = excluded.json, packed = 1 WHERE NOT packed";
    if db.execute(upsert, (map, digest, &packed.remainder))? == 0 {
        return Ok(());
    }
    let mut add_image = db.prepare_cached("INSERT OR IGNORE INTO images VALUES (?, ?)")?;
    let mut add_use = db.prepare_cached("INSERT INTO document_images VALUES (?, ?, ?, ?)")?;
    for image in &packed.images {
        add_image.execute((&image.digest, &image.uri))?;
        add_use.execute((map, digest, image.position as i64, &image.digest))?;
    }
    Ok(())
}

/// A document as it was read from the database.
pub(super) enum Stored {
    /// An earlier release stored it, and it has not been packed yet.
    Plain(Vec<u8>),
    Packed(Packed),
}

pub(super) fn read(db: &Connection, map: &str, digest: &str) -> rusqlite::Result<Option<Stored>> {
    let mut query = db.prepare_cached("SELECT json, packed FROM documents WHERE map = ? AND digest = ?")?;
    let remainder = match query.query_row((map, digest), |row| row.try_into()).optional()? {
        None => return Ok(None),
        Some((json, false)) => return Ok(Some(Stored::Plain(json))),
        Some((remainder, true)) => remainder,
    };
    let mut query = db.prepare_cached(
        "SELECT position, image, uri FROM document_images JOIN images ON images.digest = image
         WHERE map = ? AND document = ? ORDER BY position",
    )?;
    let images = query.query_map((map, digest), |row| {
        Ok(Image { position: row.get::<_, i64>(0)? as usize, digest: row.get(1)?, uri: row.get(2)? })
    })?;
    Ok(Some(Stored::Packed(Packed { remainder, images: images.collect::<rusqlite::Result<_>>()? })))
}

impl Stored {
    /// This decompresses megabytes, so do it after releasing the database's lock.
    pub fn into_json(self) -> Result<String> {
        let json = match self {
            Self::Plain(json) => json,
            Self::Packed(packed) => unpack(packed)?,
        };
        String::from_utf8(json).map_err(StoreError::internal)
    }
}

fn unpack(Packed { remainder, images }: Packed) -> Result<Vec<u8>> {
    let mut remainder = ZlibDecoder::new(&remainder[..]);
    let mut json = Vec::new();
    let mut copied = 0;
    for Image { position, uri, .. } in images {
        remainder.by_ref().take((position - copied) as u64).read_to_end(&mut json)?;
        json.extend_from_slice(uri.as_bytes());
        copied = position;
    }
    remainder.read_to_end(&mut json)?;
    Ok(json)
}

/// Removes the images that no document uses any more.
pub(super) fn remove_unused_images(db: &Connection) -> rusqlite::Result<()> {
    db.execute("DELETE FROM images WHERE digest NOT IN (SELECT image FROM document_images)", []).map(drop)
}

/// Packs one of the documents that an earlier release stored, and returns whether there was one.
pub(super) fn pack_next(db: &Connection) -> Result<bool> {
    let query = "SELECT map, digest, json FROM documents WHERE NOT packed LIMIT 1";
    let next: Option<(String, String, Vec<u8>)> = db.query_row(query, [], |row| row.try_into()).optional()?;
    let Some((map, digest, json)) = next else { return Ok(false) };
    insert(db, &map, &digest, &pack(str::from_utf8(&json).map_err(StoreError::internal)?))?;
    Ok(true)
}

#[cfg(test)]
mod tests {
    use rand_mt::Mt;

    use super::*;

    #[test]
    fn any_text_comes_back_exactly() {
        let mut db = Connection::open_in_memory().unwrap();
        crate::sqlite::migrate(&mut db).unwrap();
        db.execute("INSERT INTO maps (id, revision, search) VALUES ('m', 1, '')", []).unwrap();
        let long = "é".repeat(MIN_URI_BYTES);
        let pieces = ["\"", "\\\"", "data:", "\"data:", "\"data:", &long, &long, "{", "x"];
        let mut random = Mt::new(1);
        for round in 0..500 {
            let text: String =
                (0..round % 20).map(|_| pieces[random.next_u32() as usize % pieces.len()]).collect();
            insert(&db, "m", &round.to_string(), &pack(&text)).unwrap();
            assert_eq!(read(&db, "m", &round.to_string()).unwrap().unwrap().into_json().unwrap(), text);
        }
        let uses: u32 = db.query_row("SELECT count(*) FROM document_images", [], |row| row.get(0)).unwrap();
        assert!(uses > 100, "only {uses} images were cut out");
    }
}
