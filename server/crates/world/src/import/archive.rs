//! Imports a ZIP that holds a map together with its textures and tilesets. Nothing is unpacked to disk.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
use std::io::{Cursor, Read};

use zip::ZipArchive;

use super::files::{self, Files};
use super::{Imported, Options, decode_text, decompressed_limit, detect, import_file, quote, title};
use crate::{MapError, limits};

/// The most entries in a ZIP. It is enough for a whole game's repository, and keeps the index small.
const MAX_ENTRIES: usize = 20_000;
/// The most bytes in an entry's path. The map's own path is joined to every file name that it mentions, so a
/// huge one would be costly.
const MAX_PATH: usize = 1024;

struct Archive<'a> {
    zip: RefCell<ZipArchive<Cursor<&'a [u8]>>>,
    /// The index in the ZIP of each usable path.
    entries: BTreeMap<String, usize>,
    /// For each file name in lower case, the first path that ends in it.
    by_name: HashMap<String, String>,
}

pub fn import(bytes: &[u8], filename: &str, options: &Options) -> Result<Imported, MapError> {
    let mut warnings = Vec::new();
    let archive = Archive::open(bytes, &mut warnings)?;
    let maps = archive.maps()?;
    let names = || maps.iter().take(12).map(|path| quote(path)).collect::<Vec<_>>().join(", ");
    let named = options.level.as_deref().and_then(|level| {
        let names = |path| [path, files::file_name(path)].map(str::to_owned).into_iter().chain([title(path)]);
        maps.iter().find(|path| names(path).any(|name| name.eq_ignore_ascii_case(level)))
    });
    let path = *named.or(maps.first()).ok_or_else(|| no_map(&archive))?;
    let mut options = options.clone();
    match &options.level {
        Some(_) if named.is_some() => options.level = None,
        Some(level) if files::extension(path) != "wad" => {
            return Err(MapError::new(format!("the ZIP has no map {}; it holds {}", quote(level), names())));
        }
        _ if maps.len() > 1 => warnings.push(format!(
            "the ZIP holds {} maps and the first was read; the level option picks one of {}",
            maps.len(),
            names()
        )),
        _ => {}
    }

    let content = archive.read(path)?.unwrap_or_default();
    let mut imported = import_file(&content, path, &options, &archive)
        .map_err(|error| MapError { message: format!("in {}: {}", quote(path), error.message), ..error })?;
    if imported.format != "native" && imported.map.name.eq_ignore_ascii_case("map") {
        imported.map.name = title(filename);
    }
    imported.warnings.splice(0..0, warnings);
    Ok(imported)
}

fn no_map(archive: &Archive) -> MapError {
    MapError::new(if archive.is_document() {
        "this is an office document; save the sheet as CSV"
    } else {
        "the ZIP holds no map: no .json, .tmx, .cub, .wad, .txt or .csv file, and not just one image"
    })
}

fn damaged(error: impl std::fmt::Display) -> MapError {
    MapError::new(format!("the ZIP cannot be read: {error}"))
}

impl<'a> Archive<'a> {
    fn open(bytes: &'a [u8], warnings: &mut Vec<String>) -> Result<Self, MapError> {
        // Count the signatures of central directory entries first, because opening the ZIP allocates for
        // each.
        if memchr::memmem::find_iter(bytes, b"PK\x01\x02").nth(MAX_ENTRIES).is_some() {
            return Err(MapError::new(format!("the ZIP is over the limit of {MAX_ENTRIES} entries")));
        }
        let mut zip = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
        let mut entries = BTreeMap::new();
        let mut total = 0u64;
        let mut outside = Vec::new();
        for index in 0..zip.len() {
            let entry = zip.by_index_raw(index).map_err(damaged)?;
            total = total.saturating_add(entry.size());
            let name = entry.name().map_err(damaged)?;
            if name.len() > MAX_PATH {
                return Err(damaged(format!(
                    "the path {} is over the limit of {MAX_PATH} bytes",
                    quote(&name)
                )));
            }
            match files::resolve("", &name) {
                _ if entry.is_dir() => {}
                Some(path) if !entry.is_symlink() => _ = entries.insert(path, index),
                _ => outside.push(quote(&name)),
            }
        }
        if total > limits::DECOMPRESSED_BYTES as u64 {
            return Err(decompressed_limit("the ZIP"));
        }
        if !outside.is_empty() {
            outside.truncate(5);
            warnings.push(format!("entries that point outside the ZIP were ignored: {}", outside.join(", ")));
        }
        // Ignore hidden files, such as version control's, and the resource forks that macOS adds.
        entries.retain(|path, _| !path.split('/').any(|part| part.starts_with('.') || part == "__MACOSX"));
        let name = |path: &String| (files::file_name(path).to_ascii_lowercase(), path.clone());
        Ok(Self { zip: zip.into(), by_name: entries.keys().rev().map(name).collect(), entries })
    }

    /// Whether this is an Office or OpenDocument file, both of which are ZIPs.
    fn is_document(&self) -> bool {
        ["[Content_Types].xml", "mimetype"].iter().any(|name| self.entries.contains_key(*name))
    }

    /// The entries that may be maps, with those nearest the root first. Only the best rank that has any is
    /// returned: first definite map formats, then text that may be a grid, then images.
    fn maps(&self) -> Result<Vec<&str>, MapError> {
        const IMAGES: [&str; 8] = ["png", "bmp", "gif", "jpg", "jpeg", "tif", "tiff", "xpm"];
        const PROJECT_FILES: [&str; 8] =
            ["readme", "licen", "copying", "makefile", "cmakelists", "credits", "author", "package"];
        if self.is_document() {
            return Ok(Vec::new());
        }
        let mut ranks: [Vec<&str>; 3] = Default::default();
        for path in self.entries.keys() {
            let name = files::file_name(path).to_lowercase();
            let rank = match files::extension(path).as_str() {
                "tmx" | "tmj" | "cub" | "wad" => 0,
                _ if PROJECT_FILES.iter().any(|start| name.starts_with(start)) => continue,
                "json" | "xml" => match self.text_kind(path)? {
                    Some(detect::Text::Grid) => 1,
                    Some(_) => 0,
                    None => continue,
                },
                "txt" | "csv" | "tsv" | "map" | "level" | "lvl" | "ber" | "" => 1,
                extension if IMAGES.contains(&extension) => 2,
                _ => continue,
            };
            ranks[rank].push(path);
        }
        // Several images are probably textures, so only those named like a map are kept.
        if ranks[2].len() > 1 {
            ranks[2].retain(|path| {
                ["map", "level", "maze"].iter().any(|w| title(path).to_lowercase().contains(w))
            });
        }
        let mut maps = ranks.into_iter().find(|rank| !rank.is_empty()).unwrap_or_default();
        maps.sort_by_key(|path| path.matches('/').count());
        Ok(maps)
    }

    /// The format of a JSON or XML entry, or `None` if it is a tileset or anything else that is not a map.
    fn text_kind(&self, path: &str) -> Result<Option<detect::Text>, MapError> {
        let bytes = self.read(path)?.unwrap_or_default();
        let Ok(text) = decode_text(&bytes, &mut Vec::new()) else { return Ok(None) };
        Ok(detect::text(&text, path).ok().filter(|kind| *kind != detect::Text::Tmx || text.contains("<map")))
    }
}

impl Files for Archive<'_> {
    fn read(&self, path: &str) -> Result<Option<Vec<u8>>, MapError> {
        let Some(&index) = self.entries.get(path) else { return Ok(None) };
        let failed = |error: &dyn std::fmt::Display| damaged(format!("{}: {error}", quote(path)));
        let mut zip = self.zip.borrow_mut();
        let entry = zip.by_index(index).map_err(|error| failed(&error))?;
        // The sizes that the ZIP states were checked against the limit, so no entry may exceed its stated
        // size.
        let size = entry.size();
        let mut bytes = Vec::with_capacity(size as usize + 1);
        entry.take(size + 1).read_to_end(&mut bytes).map_err(|error| failed(&error))?;
        if bytes.len() as u64 > size {
            return Err(failed(&"it is larger once decompressed than the ZIP says"));
        }
        Ok(Some(bytes))
    }

    fn find(&self, name: &str) -> Option<String> {
        self.by_name.get(&name.to_ascii_lowercase()).cloned()
    }
}
