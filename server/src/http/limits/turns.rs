//! Makes visitors take turns at the expensive routes.
//!
//! The pools serve requests in order of arrival. Letting each client have only a few there at once means that
//! someone else's request waits for those few, and not for all that the client has sent.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::{Arc, Mutex, Weak};

use raincast_util::lock;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::http::client::Client;

/// This is enough for one client to keep the pools busy.
const MAX_AT_ONCE: usize = 4;

#[derive(Default)]
pub struct Turns {
    /// A client's semaphore lives for as long as any of its requests is running or waiting.
    by_client: Mutex<HashMap<IpAddr, Weak<Semaphore>>>,
}

impl Turns {
    pub async fn take(&self, client: Client) -> OwnedSemaphorePermit {
        self.semaphore(client).acquire_owned().await.expect("the semaphore is never closed")
    }

    fn semaphore(&self, client: Client) -> Arc<Semaphore> {
        let mut by_client = lock(&self.by_client);
        by_client.get(&client.network()).and_then(Weak::upgrade).unwrap_or_else(|| {
            by_client.retain(|_, semaphore| semaphore.strong_count() > 0);
            let semaphore = Arc::new(Semaphore::new(MAX_AT_ONCE));
            by_client.insert(client.network(), Arc::downgrade(&semaphore));
            semaphore
        })
    }
}
