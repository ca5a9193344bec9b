//! Sessions and invites: random secrets that admit someone for a while, and that can be withdrawn.
//!
//! They are stored, so that they outlive a restart, and also held in memory, so that checking one costs no query.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::SystemTime;

use raincast_store::{Grant, GrantStore, Scope, StoreError};
use raincast_util::{hex, lock, random_hex};
use sha2::{Digest, Sha256};
use tokio_util::sync::CancellationToken;

/// The most sessions, and the most invites. Beyond that, a new one replaces the one that would expire first.
const MAX_OF_A_KIND: usize = 1000;

#[derive(Clone)]
pub struct LiveGrant {
    pub grant: Grant,
    /// Cancelled when the grant is withdrawn, which closes the streams that it admitted.
    pub revoked: CancellationToken,
}

pub struct Grants {
    store: Arc<dyn GrantStore>,
    /// The digest of the server's token. It is mixed into every grant's digest, so a new token voids them all.
    key: Vec<u8>,
    by_digest: Mutex<HashMap<String, LiveGrant>>,
}

impl Grants {
    pub(super) async fn load(store: Arc<dyn GrantStore>, key: Vec<u8>) -> Result<Self, StoreError> {
        let grants = Self { store, key, by_digest: Mutex::default() };
        for grant in grants.store.grants().await? {
            grants.remember(grant);
        }
        Ok(grants)
    }

    pub(super) fn find(&self, secret: &str) -> Option<LiveGrant> {
        lock(&self.by_digest).get(&self.digest(secret)).filter(|found| found.grant.expires > now()).cloned()
    }

    /// Lists the grants that pass `filter`, in the order in which they expire.
    pub fn list(&self, filter: impl Fn(&Scope) -> bool) -> Vec<Grant> {
        let unexpired = self.unexpired();
        let mut grants: Vec<_> = unexpired
            .values()
            .map(|live| &live.grant)
            .filter(|grant| filter(&grant.scope))
            .cloned()
            .collect();
        grants.sort_by(|a, b| (a.expires, &a.id).cmp(&(b.expires, &b.id)));
        grants
    }

    /// Makes a grant, and returns it with its secret, which cannot be read again later.
    pub async fn issue(&self, scope: Scope, seconds: u32) -> Result<(Grant, String), StoreError> {
        let same_kind = self.list(|other| std::mem::discriminant(other) == std::mem::discriminant(&scope));
        if same_kind.len() >= MAX_OF_A_KIND {
            self.withdraw(&same_kind[0]).await?;
        }
        let secret = random_hex::<16>();
        let grant = Grant {
            id: random_hex::<6>(),
            digest: self.digest(&secret),
            scope,
            expires: now() + i64::from(seconds),
        };
        self.store.add(grant.clone()).await?;
        self.remember(grant.clone());
        Ok((grant, secret))
    }

    pub async fn withdraw(&self, grant: &Grant) -> Result<(), StoreError> {
        if let Some(withdrawn) = lock(&self.by_digest).remove(&grant.digest) {
            withdrawn.revoked.cancel();
        }
        self.store.remove(&grant.id).await
    }

    fn remember(&self, grant: Grant) {
        self.unexpired().insert(grant.digest.clone(), LiveGrant { grant, revoked: CancellationToken::new() });
    }

    fn unexpired(&self) -> MutexGuard<'_, HashMap<String, LiveGrant>> {
        let now = now();
        let mut grants = lock(&self.by_digest);
        grants.retain(|_, live| live.grant.expires > now);
        grants
    }

    fn digest(&self, secret: &str) -> String {
        hex(&Sha256::new().chain_update(&self.key).chain_update(secret).finalize())
    }
}

/// In seconds since 1970.
fn now() -> i64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs() as i64
}
