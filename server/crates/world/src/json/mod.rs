//! Reads and writes the native map as JSON.

mod pretty;

use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::error::shorten;
use crate::map::VERSION;
use crate::{Map, MapError, limits};

/// The most objects and strings in a file, not counting keys. Each takes many times its length in memory. A
/// map within the other limits has fewer.
const MAX_OBJECTS_AND_STRINGS: usize = 1_000_000;

impl Map {
    /// Reads a native map. [`World::new`](crate::World::new) checks what it says.
    pub fn from_json(text: &str) -> Result<Self, MapError> {
        let text = text.trim_start_matches('\u{feff}');
        // The version and the lengths of lists are checked first, in cheap passes that store nothing. If one
        // of those passes cannot read the file, the full parse below gives the better error.
        if let Ok(Versioned { version }) = serde_json::from_str(text) {
            check_version(version)?;
        }
        if let Ok(counts) = serde_json::from_str::<Counts>(text) {
            counts.check()?;
        }
        limits::check_count("objects and strings", count_objects_and_strings(text), MAX_OBJECTS_AND_STRINGS)?;
        let mut reader = serde_json::Deserializer::from_str(text);
        let map = serde_path_to_error::deserialize(&mut reader).map_err(|error| {
            let path = error.path().to_string();
            let field = Some(shorten(&path, 200)).filter(|path| path != "." && path != "?");
            MapError { field, ..explain(error.inner()) }
        })?;
        reader.end().map_err(|error| explain(&error))?;
        Ok(map)
    }

    /// The map as JSON laid out for reading and editing by hand.
    pub fn to_json(&self) -> String {
        // Going through text keeps each f32 at its shortest; `to_value` would widen it to f64 first.
        let compact = serde_json::to_string(self).expect("a map's keys are strings");
        pretty::document(&serde_json::from_str(&compact).expect("serde_json reads what it wrote"))
    }

    /// The JSON Schema of the native map.
    pub fn schema() -> serde_json::Value {
        schemars::schema_for!(Map).to_value()
    }
}

/// Refuses a version of the map format that this build cannot read.
pub(crate) fn check_version(version: u64) -> Result<(), MapError> {
    let message = match version {
        0 => "versions start at 1".to_owned(),
        v if v <= u64::from(VERSION) => return Ok(()),
        v => format!(
            "the map is version {v}, newer than the {VERSION} that this program reads; upgrade Raincast"
        ),
    };
    Err(MapError::new(message).field("version"))
}

/// serde's message without its position, and with Rust's type names put into plain words.
pub(crate) fn cause(error: &serde_json::Error) -> String {
    let text = error.to_string();
    shorten(text.rsplit_once(" at line ").map_or(&text, |(cause, _)| cause), 400)
        .replace("expected f32", "expected a number")
        .replace("expected i32", "expected a whole number")
        .replace("expected u32", "expected a whole number")
        .replace("expected usize", "expected a whole number")
        .replace("expected u8", "expected a whole number from 0 to 255")
}

fn explain(error: &serde_json::Error) -> MapError {
    let cause = cause(error);
    let message = if error.is_data() {
        cause
    } else {
        format!("this is not valid JSON: {cause} at column {}", error.column())
    };
    MapError::new(message).line(error.line().max(1))
}

/// Counts objects and strings other than keys. It works on invalid JSON too, because the full parse allocates
/// everything that comes before a syntax error.
fn count_objects_and_strings(text: &str) -> usize {
    let mut rest = text.as_bytes();
    let mut count = 0;
    while let Some(start) = memchr::memchr2(b'{', b'"', rest) {
        let mut in_string = rest[start] == b'"';
        rest = &rest[start + 1..];
        while let Some(end) = in_string.then(|| memchr::memchr2(b'"', b'\\', rest)).flatten() {
            in_string = rest[end] == b'\\';
            rest = rest.get(end + 1 + usize::from(in_string)..).unwrap_or_default();
        }
        count += usize::from(!rest.trim_ascii_start().starts_with(b":"));
    }
    count
}

/// Reads only a map's version.
#[derive(Deserialize)]
struct Versioned {
    version: u64,
}

/// The lengths of a map's lists. A list of `IgnoredAny` takes no memory, however long.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Counts {
    sectors: Vec<ListLength>,
    grid: Option<ListLength>,
    rain: ListLength,
    lights: Vec<IgnoredAny>,
    props: Vec<IgnoredAny>,
}

/// The length of the one list in a sector, a grid or the rain.
#[derive(Default, Deserialize)]
struct ListLength {
    #[serde(default, rename = "walls", alias = "rows", alias = "zones")]
    list: Vec<IgnoredAny>,
}

impl Counts {
    fn check(&self) -> Result<(), MapError> {
        let walls = self.sectors.iter().map(|sector| sector.list.len()).sum();
        let rows = self.grid.as_ref().map_or(0, |grid| grid.list.len());
        [
            ("sectors", "sector walls", walls, limits::SECTOR_WALLS),
            ("sectors", "sectors", self.sectors.len(), limits::SECTOR_WALLS / 3),
            ("grid.rows", "rows in the grid", rows, limits::GRID_SIDE),
            ("rain.zones", "rain zones", self.rain.list.len(), limits::RAIN_ZONES),
            ("lights", "lights", self.lights.len(), limits::LIGHTS),
            ("props", "props", self.props.len(), limits::PROPS),
        ]
        .into_iter()
        .try_for_each(|(field, things, count, limit)| {
            limits::check_count(things, count, limit).map_err(|error| error.field(field))
        })
    }
}
