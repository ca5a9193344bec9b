//! The maps that a server holds, in every form that it needs them.
//!
//! A map is built in, stored, or an editor's draft, and one kind of id names all three. [`Library::entry`]
//! resolves an id to one revision. From that [`Entry`] come the revision's JSON document, its [`World`], its
//! [`Scene`] and its cartridge. Those last three are costly, so each is built on the import pool when first
//! asked for, and shared for as long as anyone holds it.
//!
//! Every write validates the map first, so whatever the library holds can be played. A write that fails
//! changes nothing.
//!
//! ```
//! use std::sync::Arc;
//!
//! use raincast_library::Library;
//! use raincast_pool::ImportPool;
//! use raincast_store::Store;
//! use raincast_world::import::{NoFiles, Options, import};
//!
//! # tokio::runtime::Runtime::new()?.block_on(async {
//! let folder = tempfile::tempdir()?;
//! let library = Library::new(Store::open(folder.path())?.maps, Arc::new(ImportPool::new()?), Default::default());
//!
//! let imported = import(b"1111\n1001\n1111\n", "cell.txt", &Options::default(), &NoFiles)?;
//! let entry = library.create(imported, "Cell".into()).await?;
//! assert_eq!((entry.revision, entry.summary.wall_cells), (1, 10));
//!
//! let scene = library.scene_of(&entry).await?;
//! assert!(Arc::ptr_eq(&scene, &library.scene(&entry.id).await?));
//! # anyhow::Ok(()) })?;
//! # anyhow::Ok(())
//! ```

mod cache;
mod cartridges;
mod changes;
mod drafts;
mod entry;
mod error;
mod listing;
mod thumbnails;
mod writes;

use std::sync::Arc;

use raincast_pool::{ImportPool, Lane};
use raincast_render::{PreparedAtlas, Scene};
use raincast_store::{MapStore, NewRevision, StoreError};
use raincast_world::{Map, World, builtin};
use tokio::sync::OnceCell;

use self::cache::Cache;
pub use self::cartridges::Cartridge;
pub use self::changes::{Change, Changes};
use self::drafts::Drafts;
pub use self::drafts::is_draft;
pub use self::entry::{Entry, Kind, slug};
pub use self::error::{LibraryError, Result};
pub use self::listing::Page;

/// The built-in map that is listed first.
const SHOWCASE: &str = "street";

pub struct Library {
    store: Arc<dyn MapStore>,
    imports: Arc<ImportPool>,
    atlas: PreparedAtlas,
    /// The built-in maps by name. Making an entry takes building the world, so it waits until one is needed.
    builtins: Vec<(&'static str, OnceCell<Entry>)>,
    drafts: Drafts,
    worlds: Cache<World>,
    scenes: Cache<Scene>,
    cartridges: Cache<Cartridge>,
}

impl Library {
    /// Every scene that this library builds draws its rain from `atlas`.
    pub fn new(store: Arc<dyn MapStore>, imports: Arc<ImportPool>, atlas: PreparedAtlas) -> Self {
        let mut builtins: Vec<_> =
            builtin::map_names().into_iter().map(|name| (name, OnceCell::new())).collect();
        builtins.sort_by_key(|(name, _)| *name != SHOWCASE);
        Self {
            store,
            imports,
            atlas,
            builtins,
            drafts: Drafts::new(),
            worlds: Cache::default(),
            scenes: Cache::default(),
            cartridges: Cache::default(),
        }
    }

    /// Finds a revision of a map, by default the newest.
    pub async fn entry(&self, id: &str, revision: Option<u32>) -> Result<Entry> {
        let found = if is_draft(id) {
            self.drafts.get(id).map(|(entry, _)| entry)
        } else if let Some((name, entry)) = self.builtins.iter().find(|(name, _)| *name == id) {
            Some(entry.get_or_try_init(|| self.builtin_entry(name)).await?.clone())
        } else {
            self.store.revision(id, revision).await?.map(Entry::from)
        };
        match revision {
            None => found.ok_or_else(|| no_such_map(id)),
            Some(revision) => found
                .filter(|entry| entry.revision == revision)
                .ok_or_else(|| LibraryError::NoSuchRevision { map: id.into(), revision }),
        }
    }

    /// Gives a revision as native JSON, with its images inside it.
    pub async fn document(&self, entry: &Entry) -> Result<String> {
        if entry.kind == Kind::Stored {
            return Ok(self.store.document(&entry.id, &entry.digest).await?);
        }
        let world = self.world_of(entry).await?;
        self.on_import_pool(Lane::Prepare, move || Ok(world.map.to_json())).await
    }

    pub async fn world_of(&self, entry: &Entry) -> Result<Arc<World>> {
        let id = entry.id.clone();
        if entry.kind == Kind::Draft {
            return Ok(self.drafts.get(&id).ok_or_else(|| no_such_map(&id))?.1);
        }
        let build = async {
            let json = match entry.kind {
                Kind::Stored => Some(self.store.document(&entry.id, &entry.digest).await?),
                _ => None,
            };
            self.on_import_pool(Lane::Prepare, move || {
                let map = match json {
                    Some(json) => Map::from_json(&json)?,
                    None => builtin::map(&id).ok_or_else(|| no_such_map(&id))?,
                };
                Ok(Arc::new(World::new(map)?))
            })
            .await
        };
        self.worlds.get_or_build(&entry.id, &entry.digest, build).await
    }

    /// Everyone who asks for a revision's scene while another holds it gets the same `Arc`.
    pub async fn scene_of(&self, entry: &Entry) -> Result<Arc<Scene>> {
        let build = async {
            let world = self.world_of(entry).await?;
            let atlas = self.atlas.clone();
            self.on_import_pool(Lane::Prepare, move || {
                Ok(Arc::new(Scene::with_prepared_atlas(world, &atlas)))
            })
            .await
        };
        self.scenes.get_or_build(&entry.id, &entry.digest, build).await
    }

    /// Gives the scene of a map's newest revision.
    pub async fn scene(&self, id: &str) -> Result<Arc<Scene>> {
        self.scene_of(&self.entry(id, None).await?).await
    }

    async fn builtin_entry(&self, id: &'static str) -> Result<Entry> {
        self.on_import_pool(Lane::Prepare, move || {
            let world = World::new(builtin::map(id).ok_or_else(|| no_such_map(id))?)?;
            let NewRevision { name, description, summary, digest, .. } =
                NewRevision::new(&world, world.summary("native", []), id);
            Ok(Entry {
                id: id.into(),
                name,
                description,
                kind: Kind::Builtin,
                revision: 1,
                saved: None,
                digest,
                summary,
            })
        })
        .await
    }

    async fn on_import_pool<T: Send + 'static>(
        &self,
        lane: Lane,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.imports.run(lane, work).await?
    }
}

fn no_such_map(id: &str) -> LibraryError {
    StoreError::NoSuchMap(id.into()).into()
}
