//! Grants in SQLite. They can be written on a full disk, because making room may start with signing in.

use async_trait::async_trait;
use rusqlite::Connection;

use super::{Database, Json};
use crate::{Grant, GrantStore, Result};

#[async_trait]
impl GrantStore for Database {
    async fn grants(&self) -> Result<Vec<Grant>> {
        self.read(|db| {
            let mut query =
                db.prepare("SELECT id, digest, scope, expires FROM grants WHERE expires > unixepoch()")?;
            let grants = query.query_map([], |row| {
                let Json(scope) = row.get(2)?;
                Ok(Grant { id: row.get(0)?, digest: row.get(1)?, scope, expires: row.get(3)? })
            })?;
            Ok(grants.collect::<rusqlite::Result<_>>()?)
        })
        .await
    }

    async fn add(&self, Grant { id, digest, scope, expires }: Grant) -> Result<()> {
        let scope = serde_json::to_string(&scope).expect("a scope is plain data");
        let add = move |db: &Connection| {
            db.execute("DELETE FROM grants WHERE expires <= unixepoch()", [])?;
            db.execute("INSERT INTO grants VALUES (?, ?, ?, ?)", (id, digest, scope, expires))?;
            Ok(())
        };
        self.write_falling_back_on_reserve(add).await
    }

    async fn remove(&self, id: &str) -> Result<()> {
        let id = id.to_owned();
        self.write_falling_back_on_reserve(move |db| {
            Ok(db.execute("DELETE FROM grants WHERE id = ?", [id]).map(drop)?)
        })
        .await
    }
}
