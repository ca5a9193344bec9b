//! Changes to stored maps. Each is validated first, and then stored in one transaction.

use std::sync::Arc;

use raincast_pool::Lane;
use raincast_store::{NewRevision, Precondition, Revision};
use raincast_util::random_hex;
use raincast_world::import::Imported;
use raincast_world::{Map, MapError, World, limits};

use crate::{Entry, Kind, Library, LibraryError, Result, slug};

impl Library {
    /// Stores a new map. `default_name` is used if the map has no name.
    pub async fn create(&self, imported: Imported, default_name: String) -> Result<Entry> {
        let (world, new) = self.validate(imported, default_name).await?;
        let id = format!("{}-{}", slug(&new.name), random_hex::<5>());
        self.cache_world(self.store.create(&id, new).await?, world).await
    }

    /// Adds a revision, unless the map is exactly the same as its newest one.
    pub async fn replace(&self, id: &str, precondition: Precondition, imported: Imported) -> Result<Entry> {
        let current = self.writable(id, &precondition).await?;
        let (world, new) = self.validate(imported, current.name).await?;
        self.cache_world(self.store.add_revision(id, precondition, new).await?, world).await
    }

    /// Adds a revision that `edit` makes from the newest one. If someone else saves meanwhile, this fails
    /// rather than undo their save.
    pub async fn update(
        &self,
        id: &str,
        precondition: Precondition,
        edit: impl FnOnce(&mut Map) -> std::result::Result<(), MapError> + Send + 'static,
    ) -> Result<Entry> {
        let current = self.writable(id, &precondition).await?;
        let world = self.world_of(&current).await?;
        let edited = self.on_import_pool(Lane::Write, move || {
            let mut map = world.map.clone();
            edit(&mut map)?;
            Ok(map)
        });
        self.replace(id, Precondition::OneOf(vec![current.version()]), native(edited.await?)).await
    }

    /// Adds a revision with the content of an earlier one.
    pub async fn restore(&self, id: &str, revision: u32, precondition: Precondition) -> Result<Entry> {
        let world = self.world_of(&self.entry(id, Some(revision)).await?).await?;
        let map = self.on_import_pool(Lane::Write, move || Ok(world.map.clone())).await?;
        self.replace(id, precondition, native(map)).await
    }

    /// Deletes a map with all its revisions.
    pub async fn delete(&self, id: &str, precondition: Precondition) -> Result<()> {
        self.writable(id, &precondition).await?;
        self.store.delete(id, precondition).await?;
        self.worlds.evict(id);
        self.scenes.evict(id);
        self.cartridges.evict(id);
        Ok(())
    }

    /// Returns the newest revision of a map that may be written to. The store checks the precondition again in
    /// its transaction; checking it here too saves validating a map that would then be refused.
    async fn writable(&self, id: &str, precondition: &Precondition) -> Result<Entry> {
        let entry = self.entry(id, None).await?;
        match entry.kind {
            Kind::Stored => precondition.check(entry.revision, &entry.digest)?,
            Kind::Builtin => return Err(LibraryError::IsBuiltin(id.into())),
            Kind::Draft => return Err(LibraryError::IsDraft(id.into())),
        }
        Ok(entry)
    }

    async fn validate(&self, imported: Imported, default_name: String) -> Result<(Arc<World>, NewRevision)> {
        self.on_import_pool(Lane::Write, move || {
            let world = World::new(imported.map)?;
            let new =
                NewRevision::new(&world, world.summary(imported.format, imported.warnings), &default_name);
            // What is stored must fit through the API again, or it could never be edited or moved.
            if new.json.len() > limits::UPLOAD_BYTES {
                return Err(LibraryError::TooLarge { bytes: new.json.len() });
            }
            Ok((Arc::new(world), new))
        })
        .await
    }

    /// A map that has just been stored is about to be played, so the world that validated it is kept.
    async fn cache_world(&self, stored: Revision, world: Arc<World>) -> Result<Entry> {
        self.worlds.get_or_build(&stored.map, &stored.digest, async { Ok(world) }).await?;
        Ok(stored.into())
    }
}

fn native(map: Map) -> Imported {
    Imported { map, format: "native", warnings: Vec::new() }
}
