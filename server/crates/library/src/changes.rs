//! Tells subscribers which maps have changed, whether stored or in draft.

use tokio::sync::broadcast::Receiver;
use tokio::sync::broadcast::error::RecvError;

use crate::Library;

pub enum Change {
    /// The map with this id has a new revision, or has been deleted.
    Map(String),
    /// The subscriber fell behind and missed some changes, so any map may have changed.
    Missed,
}

pub struct Changes {
    stored: Receiver<String>,
    drafts: Receiver<String>,
}

impl Changes {
    /// Waits for the next change. Returns `None` once the library is gone.
    pub async fn next(&mut self) -> Option<Change> {
        let received = tokio::select! {
            received = self.stored.recv() => received,
            received = self.drafts.recv() => received,
        };
        match received {
            Ok(id) => Some(Change::Map(id)),
            Err(RecvError::Lagged(_)) => Some(Change::Missed),
            Err(RecvError::Closed) => None,
        }
    }
}

impl Library {
    pub fn subscribe(&self) -> Changes {
        Changes { stored: self.store.subscribe(), drafts: self.drafts.subscribe() }
    }
}
