//! The interface to grants: the secrets that admit someone who does not send the server's token.

use async_trait::async_trait;
use serde::{Deserialize, Serialize};

use crate::Result;

#[async_trait]
pub trait GrantStore: Send + Sync {
    /// Lists the grants that have not expired.
    async fn grants(&self) -> Result<Vec<Grant>>;

    /// Adds a grant, and forgets those that have expired.
    async fn add(&self, grant: Grant) -> Result<()>;

    /// Does nothing if there is no such grant.
    async fn remove(&self, id: &str) -> Result<()>;
}

#[derive(Clone, Debug)]
pub struct Grant {
    /// Names the grant in the API. It is no secret.
    pub id: String,
    /// A hash of the grant's secret, so that a copy of the database admits nobody.
    pub digest: String,
    pub scope: Scope,
    /// In seconds since 1970.
    pub expires: i64,
}

/// What a grant allows. It is stored as JSON.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Scope {
    /// A browser has signed in with the token, and may read and play.
    Session,
    /// The holder may enter one room, while it plays this map.
    Invite { room: String, map: String, may_play: bool },
}
