//! Imports a file in any supported format as a self-contained native map.
//!
//! The content decides the format, and the file's name only breaks ties. Importers are lenient: whatever they
//! guess, replace or drop is listed in [`Imported::warnings`]. `docs/importing.md` gives each format's rules.

mod archive;
mod bitmap;
mod coord;
mod cub;
mod detect;
mod files;
mod grid;
mod grid_builder;
mod image_file;
mod native;
mod spawn;
mod style;
mod text;
mod tiled;
pub mod wad;

use std::str::FromStr;

pub use files::{Files, Folder, NoFiles};
pub use image_file::texture_uri;
pub use text::decode_text;

use crate::{Map, MapError, limits};
use coord::Coord;
use detect::{Binary, Text};

/// The choices that a file cannot make for itself.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// A WAD's level, or one of several maps in a ZIP.
    pub level: Option<String>,
    /// The Tiled layer that holds the walls.
    pub layer: Option<String>,
    /// Which pixels of an image are walls.
    pub walls: Option<Shade>,
}

/// Light or dark pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shade {
    Light,
    Dark,
}

impl FromStr for Shade {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.to_ascii_lowercase().as_str() {
            "light" => Ok(Self::Light),
            "dark" => Ok(Self::Dark),
            _ => Err(format!("walls are `light` or `dark`, not {text:?}")),
        }
    }
}

/// The result of an import. The map has yet to be validated by [`crate::World::new`].
#[derive(Clone, Debug)]
pub struct Imported {
    pub map: Map,
    /// The format that was read: `native`, `grid`, `cub`, `tiled`, `image` or `wad`.
    pub format: &'static str,
    /// Everything that was guessed, replaced or dropped.
    pub warnings: Vec<String>,
}

/// Reads a map in any supported format. `files` holds the textures and tilesets beside it.
pub fn import(
    bytes: &[u8],
    filename: &str,
    options: &Options,
    files: &dyn Files,
) -> Result<Imported, MapError> {
    limits::check_upload("the file", bytes.len())?;
    match detect::binary(bytes) {
        Some(Binary::Zip) => archive::import(bytes, filename, options),
        _ => import_file(bytes, files::file_name(filename), options, files),
    }
}

/// Reads the map at `path` within `files`.
fn import_file(bytes: &[u8], path: &str, options: &Options, files: &dyn Files) -> Result<Imported, MapError> {
    let mut cx = Context { options, files, folder: files::folder_of(path), read: 0, warnings: Vec::new() };
    let (mut map, format) = match detect::binary(bytes) {
        Some(Binary::Wad) => return wad::import(bytes, options.level.as_deref()),
        Some(Binary::Image) => (bitmap::import(bytes, &mut cx)?, "image"),
        Some(Binary::Zip) => {
            return Err(MapError::new("a ZIP inside a ZIP is not opened; upload the inner one"));
        }
        Some(Binary::Other(what)) => return Err(detect::unsupported(what)),
        None => import_text(bytes, path, &mut cx)?,
    };
    if format != "native" {
        map.name = title(path);
    }
    Ok(Imported { map, format, warnings: cx.warnings })
}

fn import_text(bytes: &[u8], path: &str, cx: &mut Context) -> Result<(Map, &'static str), MapError> {
    let text = decode_text(bytes, &mut cx.warnings)?;
    let text = detect::without_title(text, &mut cx.warnings);
    Ok(match detect::text(&text, path)? {
        Text::Native => (native::import(&text, cx)?, "native"),
        Text::Tmx => (tiled::import_xml(&text, cx)?, "tiled"),
        Text::TiledJson => (tiled::import_json(&text, cx)?, "tiled"),
        Text::Cub => (cub::import(&text, cx)?, "cub"),
        Text::Xpm => (bitmap::import(bytes, cx)?, "image"),
        Text::Grid => (grid::import(&text, cx)?, "grid"),
    })
}

/// A map's title made from its file's name, for formats that hold no title.
pub fn title(path: &str) -> String {
    let name = files::file_name(path);
    let stem = name.rsplit_once('.').map_or(name, |(stem, _)| stem).trim();
    let title: String = stem.chars().filter(|c| !c.is_control()).take(80).collect();
    if title.is_empty() { "Untitled".into() } else { title }
}

/// What every importer is given, and where it reports.
struct Context<'a> {
    options: &'a Options,
    files: &'a dyn Files,
    /// The map's own folder within `files`.
    folder: &'a str,
    /// The bytes read from `files` and decoded from images so far, which count towards the decompression
    /// limit.
    read: usize,
    warnings: Vec<String>,
}

impl Context<'_> {
    const MAX_WARNINGS: usize = 50;

    /// Adds a warning, unless it is a repeat or there are too many.
    fn warn(&mut self, warning: impl Into<String>) {
        let warning = warning.into();
        if self.warnings.len() == Self::MAX_WARNINGS {
            self.warnings.push("further warnings were left out".into());
        } else if self.warnings.len() < Self::MAX_WARNINGS && !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }
}

/// A user's text in quotes, short enough for a message.
fn quote(text: &str) -> String {
    let mut chars = text.trim().chars().map(|c| if c.is_control() { ' ' } else { c });
    let head: String = chars.by_ref().take(60).collect();
    format!("\"{head}{}\"", if chars.next().is_some() { "…" } else { "" })
}

fn error_on(line: usize, message: impl Into<String>) -> MapError {
    MapError::new(message).line(line)
}

/// The error for a reader that gives up on an oversized grid before it knows the whole size.
fn over_grid_limit(line: usize, what: &str) -> MapError {
    let side = limits::GRID_SIDE;
    error_on(line, format!("{what} is over the grid limit of {side}x{side}"))
}

fn decompressed_limit(what: &str) -> MapError {
    MapError::new(format!(
        "{what} would pass the limit of {} MiB once decompressed",
        limits::DECOMPRESSED_BYTES >> 20
    ))
}
