//! A cache of costly values that are derived from maps. A value is built once, and is shared for as long as
//! anyone holds it. The few that were used last are kept even when nobody does.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex, Weak};

use raincast_util::lock;

use crate::Result;

/// How many recently used values are kept. It is small because one large map takes hundreds of megabytes.
const MAX_RECENT: usize = 3;

/// A slot is locked while its value is built, so that others wait for that value and do not build their own.
type Slot<T> = Arc<tokio::sync::Mutex<Weak<T>>>;

pub(crate) struct Cache<T>(Mutex<Inner<T>>);

struct Inner<T> {
    slots: HashMap<String, Slot<T>>,
    /// The recently used values with their maps' ids, the newest first. There is at most one for each map.
    recent: VecDeque<(String, Arc<T>)>,
}

impl<T> Default for Cache<T> {
    fn default() -> Self {
        Self(Mutex::new(Inner { slots: HashMap::new(), recent: VecDeque::new() }))
    }
}

impl<T> Cache<T> {
    /// Returns the value for one version of a map. `build` is awaited only if there is none.
    pub async fn get_or_build(
        &self,
        id: &str,
        version: &str,
        build: impl Future<Output = Result<Arc<T>>>,
    ) -> Result<Arc<T>> {
        let slot = self.slot(format!("{id}/{version}"));
        let mut cached = slot.lock().await;
        let value = match cached.upgrade() {
            Some(value) => value,
            None => build.await?,
        };
        *cached = Arc::downgrade(&value);
        self.evict(id);
        let recent = &mut lock(&self.0).recent;
        recent.push_front((id.into(), value.clone()));
        recent.truncate(MAX_RECENT);
        Ok(value)
    }

    /// Lets a map's value be freed as soon as nobody holds it.
    pub fn evict(&self, id: &str) {
        lock(&self.0).recent.retain(|(other, _)| other != id);
    }

    /// Finds or makes a slot, and removes those whose values are gone and that nobody is waiting on.
    fn slot(&self, key: String) -> Slot<T> {
        let slots = &mut lock(&self.0).slots;
        let is_empty = |slot: &Slot<T>| slot.try_lock().is_ok_and(|value| value.strong_count() == 0);
        slots.retain(|_, slot| Arc::strong_count(slot) > 1 || !is_empty(slot));
        slots.entry(key).or_default().clone()
    }
}
