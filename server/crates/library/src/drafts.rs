//! Editors' unsaved maps, which are held in memory. A draft's id can be used wherever a map's can. Knowing it
//! is enough to change the draft, so it is its owner's secret.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use raincast_pool::Lane;
use raincast_util::{lock, random_hex};
use raincast_world::{Map, World};
use tokio::sync::broadcast;

use crate::{Entry, Kind, Library, LibraryError, Result};

/// No stored map's id has an underscore, so the two kinds cannot be confused.
const PREFIX: &str = "draft_";
/// The length of the random part of an id, which the editor chooses. The shortest is too long to guess.
const SECRET_LENGTH: RangeInclusive<usize> = 24..=64;

/// Beyond this many, the least recently used draft is dropped. Its editor sends it again when it needs it.
const MAX_DRAFTS: usize = 16;
/// A draft is dropped when it has not been used for this long.
const LIFETIME: Duration = Duration::from_secs(30 * 60);

/// A subscriber that falls further behind than this many changes is told that it has missed some.
const CHANGE_BACKLOG: usize = 64;

pub(crate) struct Drafts {
    by_id: Mutex<HashMap<String, Draft>>,
    changes: broadcast::Sender<String>,
}

struct Draft {
    entry: Entry,
    world: Arc<World>,
    last_used: Instant,
}

/// Whether an id has the form of a draft's.
pub fn is_draft(id: &str) -> bool {
    id.starts_with(PREFIX)
}

impl Drafts {
    pub fn new() -> Self {
        Self { by_id: Mutex::default(), changes: broadcast::Sender::new(CHANGE_BACKLOG) }
    }

    pub fn get(&self, id: &str) -> Option<(Entry, Arc<World>)> {
        let mut drafts = self.unexpired();
        let draft = drafts.get_mut(id)?;
        draft.last_used = Instant::now();
        Some((draft.entry.clone(), draft.world.clone()))
    }

    pub fn subscribe(&self) -> broadcast::Receiver<String> {
        self.changes.subscribe()
    }

    fn insert(&self, entry: Entry, world: Arc<World>) {
        let id = entry.id.clone();
        let mut drafts = self.unexpired();
        drafts.insert(id.clone(), Draft { entry, world, last_used: Instant::now() });
        if drafts.len() > MAX_DRAFTS
            && let Some(oldest) = drafts.values().min_by_key(|draft| draft.last_used)
        {
            let oldest = oldest.entry.id.clone();
            drafts.remove(&oldest);
        }
        _ = self.changes.send(id);
    }

    fn unexpired(&self) -> MutexGuard<'_, HashMap<String, Draft>> {
        let mut drafts = lock(&self.by_id);
        drafts.retain(|_, draft| draft.last_used.elapsed() < LIFETIME);
        drafts
    }
}

impl Library {
    /// Validates a map and makes it the draft with this id. The fields named in `keep` are taken from the
    /// draft as it was, so that an editor need not send megabytes of textures with every stroke.
    pub async fn put_draft(&self, id: &str, mut map: Map, keep: Vec<String>) -> Result<Entry> {
        check_id(id)?;
        let previous = self.drafts.get(id);
        let revision = previous.as_ref().map_or(1, |(entry, _)| entry.revision + 1);
        let build = self.on_import_pool(Lane::Write, move || {
            for field in keep {
                let (_, previous) = previous.as_ref().ok_or(LibraryError::DraftExpired)?;
                copy_field(&field, &previous.map, &mut map)?;
            }
            let world = World::new(map)?;
            Ok((world.summary("native", []), Arc::new(world)))
        });
        let (summary, world) = build.await?;
        let entry = Entry {
            id: id.into(),
            name: world.map.name.clone(),
            description: world.map.description.clone(),
            kind: Kind::Draft,
            revision,
            saved: None,
            // Hashing the map on every stroke would be slow, and the digest need only differ from the last.
            digest: random_hex::<32>(),
            summary,
        };
        self.drafts.insert(entry.clone(), world);
        Ok(entry)
    }

    pub fn delete_draft(&self, id: &str) {
        if self.drafts.unexpired().remove(id).is_some() {
            self.scenes.evict(id);
        }
    }
}

fn check_id(id: &str) -> Result<()> {
    let secret = id.strip_prefix(PREFIX).unwrap_or("");
    if SECRET_LENGTH.contains(&secret.len()) && secret.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
        return Ok(());
    }
    let (min, max) = SECRET_LENGTH.into_inner();
    Err(LibraryError::InvalidArgument(format!(
        "a draft's id is {PREFIX} and {min} to {max} random letters and digits"
    )))
}

fn copy_field(field: &str, from: &Map, to: &mut Map) -> Result<()> {
    match field {
        "textures" => to.textures.clone_from(&from.textures),
        "grid" => to.grid.clone_from(&from.grid),
        "sectors" => to.sectors.clone_from(&from.sectors),
        _ => return Err(LibraryError::InvalidArgument("only textures, grid and sectors can be kept".into())),
    }
    Ok(())
}
