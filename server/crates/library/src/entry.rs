//! What the library says about one revision of a map.

use raincast_store::{Revision, version_tag};
use raincast_world::Summary;
use serde::Serialize;
use utoipa::ToSchema;

/// The most characters of a name that go into its slug.
const MAX_SLUG: usize = 40;

/// One revision of a map.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Entry {
    pub id: String,
    pub name: String,
    pub description: String,
    pub kind: Kind,
    /// Revisions are counted from 1.
    pub revision: u32,
    /// When the revision was stored, in UTC.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(format = DateTime)]
    pub saved: Option<String>,
    /// This differs whenever the content does.
    pub digest: String,
    #[serde(flatten)]
    #[schema(value_type = SummarySchema)]
    pub summary: Summary,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = MapKind)]
pub enum Kind {
    /// Ships in the program and cannot be changed.
    Builtin,
    Stored,
    /// An editor's unsaved work, held in memory.
    Draft,
}

/// A placeholder in the OpenAPI spec, which the HTTP edge replaces with the world crate's schema of a summary.
#[derive(ToSchema)]
#[schema(as = Summary)]
pub struct SummarySchema {}

impl Entry {
    /// Names this revision in a [`Precondition`](raincast_store::Precondition).
    pub fn version(&self) -> String {
        version_tag(self.revision, &self.digest)
    }
}

impl From<Revision> for Entry {
    fn from(Revision { map, number, name, description, summary, digest, saved }: Revision) -> Self {
        Self {
            id: map,
            name,
            description,
            kind: Kind::Stored,
            revision: number,
            saved: Some(saved),
            digest,
            summary,
        }
    }
}

/// Reduces a name to words of lower-case ASCII letters and digits joined by dashes, for ids and file names.
pub fn slug(name: &str) -> String {
    const ACCENTED: &str = "àáâãäåçèéêëìíîïñòóôõöøùúûüýÿšžß";
    const PLAIN: &str = "aaaaaaceeeeiiiinoooooouuuuyyszs";
    let plain = |c| ACCENTED.chars().zip(PLAIN.chars()).find(|pair| pair.0 == c).map_or(c, |pair| pair.1);
    let name: String = name.to_lowercase().chars().map(plain).take(MAX_SLUG).collect();
    let words: Vec<&str> =
        name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    if words.is_empty() { "map".into() } else { words.join("-") }
}
