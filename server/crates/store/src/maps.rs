//! The interface to stored maps. A map is a series of revisions, and a revision never changes.

use async_trait::async_trait;
use raincast_util::hex;
use raincast_world::{Summary, World};
use sha2::{Digest, Sha256};
use tokio::sync::broadcast;

use crate::{Result, StoreError};

#[async_trait]
pub trait MapStore: Send + Sync {
    /// Reads one revision of a map, by default the newest.
    async fn revision(&self, id: &str, number: Option<u32>) -> Result<Option<Revision>>;

    /// Lists the maps whose names contain `search`, which is in lower case. The page holds those whose upload
    /// number is below `before`, the latest upload first.
    async fn list(&self, search: &str, before: i64, limit: u32) -> Result<MapPage>;

    /// Lists a map's revisions with numbers below `before`, the newest first.
    async fn history(&self, id: &str, before: u32, limit: u32) -> Result<Vec<Revision>>;

    /// Reads the native JSON of the revision that has this digest.
    async fn document(&self, id: &str, digest: &str) -> Result<String>;

    /// Stores a new map under an id that is not in use.
    async fn create(&self, id: &str, first: NewRevision) -> Result<Revision>;

    /// Adds a revision, unless it equals the newest one, and returns the one that is then the newest.
    async fn add_revision(&self, id: &str, precondition: Precondition, new: NewRevision) -> Result<Revision>;

    /// Deletes a map with all its revisions.
    async fn delete(&self, id: &str, precondition: Precondition) -> Result<()>;

    /// Reads a map's thumbnail, if the one that is kept has this tag.
    async fn thumbnail(&self, id: &str, tag: &str) -> Result<Option<Vec<u8>>>;

    /// Replaces a map's thumbnail. Does nothing if the map has been deleted.
    async fn put_thumbnail(&self, id: &str, tag: &str, jpeg: Vec<u8>) -> Result<()>;

    /// Receives the id of each map that gets a further revision or is deleted.
    fn subscribe(&self) -> broadcast::Receiver<String>;
}

/// A stored revision, without its document.
#[derive(Clone, Debug)]
pub struct Revision {
    /// The id of its map.
    pub map: String,
    /// Revisions are counted from 1.
    pub number: u32,
    pub name: String,
    pub description: String,
    pub summary: Summary,
    /// The SHA-256 of its document, in hexadecimal.
    pub digest: String,
    /// When it was stored, in RFC 3339 form.
    pub saved: String,
}

impl Revision {
    pub fn version(&self) -> String {
        version_tag(self.number, &self.digest)
    }
}

/// Names a revision by its number and its content, for a [`Precondition`].
pub fn version_tag(number: u32, digest: &str) -> String {
    format!("{number}-{}", &digest[..16])
}

pub struct MapPage {
    /// The newest revision of each map, with the map's upload number. Those numbers are never reused.
    pub maps: Vec<(Revision, i64)>,
    /// How many maps match, on all pages together.
    pub total: u32,
}

/// A valid map, ready to be stored.
pub struct NewRevision {
    pub name: String,
    pub description: String,
    pub summary: Summary,
    pub digest: String,
    pub json: String,
}

impl NewRevision {
    /// Serialises a world's map. `default_name` is used if the map has no name.
    pub fn new(world: &World, summary: Summary, default_name: &str) -> Self {
        let map = &world.map;
        let json = map.to_json();
        Self {
            name: if map.name.trim().is_empty() { default_name.into() } else { map.name.clone() },
            description: map.description.clone(),
            summary,
            digest: hex(&Sha256::digest(&json)),
            json,
        }
    }
}

/// What a map's newest revision must be for a write to go ahead. It keeps one editor from overwriting a save
/// that they have not seen.
#[derive(Clone, Debug)]
pub enum Precondition {
    Any,
    /// Its [`version_tag`] must be one of these.
    OneOf(Vec<String>),
}

impl Precondition {
    /// Checks the newest revision, given its number and digest.
    pub fn check(&self, revision: u32, digest: &str) -> Result<()> {
        let version = version_tag(revision, digest);
        match self {
            Self::OneOf(expected) if !expected.contains(&version) => {
                Err(StoreError::MapChanged { revision, version })
            }
            _ => Ok(()),
        }
    }
}
