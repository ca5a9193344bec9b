//! The maps that this server holds, as scenes ready to render.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use raincast_render::Scene;
use raincast_world::{World, builtin};
use tokio::sync::{Mutex, broadcast};

use crate::http::Problem;

pub struct Library {
    scenes: Mutex<HashMap<String, Arc<Scene>>>,
    changes: broadcast::Sender<String>,
}

impl Library {
    pub fn open(_data: &Path) -> anyhow::Result<Self> {
        Ok(Self { scenes: Mutex::default(), changes: broadcast::Sender::new(64) })
    }

    /// The newest revision of a map. While anyone holds a revision's scene, it is the same `Arc`.
    pub async fn scene(&self, id: &str) -> Result<Arc<Scene>, Problem> {
        let mut scenes = self.scenes.lock().await;
        if let Some(scene) = scenes.get(id) {
            return Ok(scene.clone());
        }
        let name = id.to_owned();
        let scene = tokio::task::spawn_blocking(move || {
            let map =
                builtin::map(&name).ok_or_else(|| Problem::not_found(format!("there is no map {name:?}")))?;
            let world = World::new(map).map_err(Problem::internal)?;
            Ok::<_, Problem>(Arc::new(Scene::new(Arc::new(world))))
        })
        .await??;
        scenes.insert(id.to_owned(), scene.clone());
        Ok(scene)
    }

    /// The id of each map that gets a new revision or is deleted. Rooms then ask for its scene again.
    pub fn subscribe(&self) -> broadcast::Receiver<String> {
        self.changes.subscribe()
    }
}
