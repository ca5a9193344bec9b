//! Pages of the library: first the built-in maps, then the stored ones, starting from the latest upload.

use std::fmt;

use serde::Serialize;
use utoipa::ToSchema;

use crate::{Entry, Kind, Library, LibraryError, Result};

#[derive(Serialize, ToSchema)]
#[schema(as = MapPage)]
pub struct Page {
    pub maps: Vec<Entry>,
    /// How many maps match, on all pages together.
    pub total: u32,
    /// The `cursor` of the next page; null on the last.
    pub next: Option<String>,
}

/// Names the last map of a page. Unlike an offset, it stays right when maps are uploaded or deleted.
#[derive(Clone, Copy)]
enum Cursor {
    /// This many of the matching built-in maps have been listed. It is written as `b` and the number.
    Builtin(i64),
    /// The stored map with this upload number was the last. It is written as `m` and the number.
    Stored(i64),
}

impl Cursor {
    fn parse(text: &str) -> Result<Self> {
        match text.split_at_checked(1).map(|(kind, number)| (kind, number.parse())) {
            Some(("b", Ok(count))) => Ok(Self::Builtin(count)),
            Some(("m", Ok(number))) => Ok(Self::Stored(number)),
            _ => Err(LibraryError::InvalidArgument("the cursor is not the `next` of a page".into())),
        }
    }
}

impl fmt::Display for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Builtin(count) => write!(f, "b{count}"),
            Self::Stored(number) => write!(f, "m{number}"),
        }
    }
}

impl Library {
    /// Lists the maps whose names contain `search`, in any letter case. `cursor` is an earlier page's `next`.
    pub async fn list(&self, search: &str, cursor: Option<&str>, limit: u32) -> Result<Page> {
        let (builtins_listed, stored_before) = match cursor.map_or(Ok(Cursor::Builtin(0)), Cursor::parse)? {
            Cursor::Builtin(count) => (count as usize, i64::MAX),
            Cursor::Stored(number) => (usize::MAX, number),
        };
        let search = search.trim().to_lowercase();
        let mut builtins = Vec::new();
        for (name, _) in &self.builtins {
            let entry = self.entry(name, None).await?;
            if entry.name.to_lowercase().contains(&search) {
                builtins.push((entry, Cursor::Builtin(builtins.len() as i64 + 1)));
            }
        }
        // Asking for one more than fits shows whether there is a next page.
        let stored = self.store.list(&search, stored_before, limit + 1).await?;
        let total = stored.total + builtins.len() as u32;
        let stored =
            stored.maps.into_iter().map(|(revision, number)| (revision.into(), Cursor::Stored(number)));
        let mut all = builtins.into_iter().skip(builtins_listed).chain(stored);
        let (maps, cursors): (Vec<_>, Vec<_>) = all.by_ref().take(limit as usize).unzip();
        Ok(Page { maps, total, next: all.next().and(cursors.last()).map(Cursor::to_string) })
    }

    /// Lists a map's revisions with numbers below `before`, the newest first.
    pub async fn history(&self, id: &str, before: u32, limit: u32) -> Result<Vec<Entry>> {
        let newest = self.entry(id, None).await?;
        if newest.kind != Kind::Stored {
            return Ok(Vec::from_iter((newest.revision < before).then_some(newest)));
        }
        Ok(self.store.history(id, before, limit).await?.into_iter().map(Entry::from).collect())
    }
}
