//! Loads the tilesets and templates that a map refers to, each only once, and fills in what objects inherit
//! from them.

use std::collections::HashMap;
use std::rc::Rc;

use glam::Vec2;
use serde::de::DeserializeOwned;

use super::data::TILE_BITS;
use super::document::{self, Object, Template, Tile, Tileset};
use super::xml::{self, Element};
use super::{MAX_NAME_CHARS, tmx};
use crate::MapError;
use crate::error::shorten;
use crate::import::{Context, decode_text, files, quote};

const MAX_TEMPLATES: usize = 1024;

/// A tileset whose tiles are sorted by id, and the folder that its paths are relative to.
pub struct LoadedTileset {
    pub set: Tileset,
    pub folder: String,
}

impl LoadedTileset {
    pub fn tile(&self, id: u32) -> Option<&Tile> {
        self.set.tiles.binary_search_by_key(&id, |tile| tile.id).ok().map(|index| &self.set.tiles[index])
    }
}

/// The tilesets and templates of one map, loaded on demand.
pub struct ExternalFiles {
    /// The tilesets as the map declares them, sorted by `firstgid`.
    declared: Vec<Tileset>,
    /// Those loaded so far, by `firstgid`. A file that is missing or damaged gives `None`.
    tilesets: HashMap<u32, Option<Rc<LoadedTileset>>>,
    templates: HashMap<String, Option<Rc<Object>>>,
}

impl ExternalFiles {
    pub fn new(mut declared: Vec<Tileset>) -> Self {
        declared.sort_by_key(|set| set.firstgid);
        Self { declared, tilesets: HashMap::new(), templates: HashMap::new() }
    }

    /// The `firstgid` of the tileset that a tile is in.
    pub fn first_gid(&self, tile: u32) -> Option<u32> {
        self.owner(tile).map(|set| set.firstgid)
    }

    fn owner(&self, tile: u32) -> Option<&Tileset> {
        self.declared[..self.declared.partition_point(|set| set.firstgid <= tile)].last()
    }

    /// The tileset that a tile is in.
    pub fn tileset(&mut self, tile: u32, cx: &mut Context) -> Result<Option<Rc<LoadedTileset>>, MapError> {
        let Some(declared @ &Tileset { firstgid, .. }) = self.owner(tile) else {
            cx.warn(format!("tile {tile} is in no tileset, so a built-in texture stands in"));
            return Ok(None);
        };
        if let Some(known) = self.tilesets.get(&firstgid) {
            return Ok(known.clone());
        }
        let found = match &declared.source {
            Some(source) => read("tileset", source, super::STAND_INS, tmx::tileset, cx)?,
            None => Some((declared.clone(), cx.folder.into())),
        };
        let loaded = found.map(|(mut set, folder)| {
            set.tiles.sort_by_key(|tile| tile.id);
            Rc::new(LoadedTileset { set: Tileset { firstgid, ..set }, folder })
        });
        Ok(self.tilesets.entry(firstgid).or_insert(loaded).clone())
    }

    /// An object with whatever it leaves out taken from its template, and then from its tile.
    pub fn complete(&mut self, own: &Object, cx: &mut Context) -> Result<Object, MapError> {
        let mut object = own.clone();
        if let Some(base) = self.template(&own.template, cx)? {
            inherit(&mut object.name, &base.name);
            inherit(&mut object.kind, &base.kind);
            inherit(&mut object.class, &base.class);
            inherit(&mut object.gid, &base.gid);
            inherit(&mut object.width, &base.width);
            inherit(&mut object.height, &base.height);
            inherit(&mut object.rotation, &base.rotation);
            if own.polygon.is_none() && own.polyline.is_none() && !own.ellipse {
                object.polygon = base.polygon.clone();
                object.polyline = base.polyline.clone();
                object.ellipse = base.ellipse;
                object.text = base.text;
                object.anchor = base.anchor;
            }
            object.properties.inherit(&base.properties);
        }
        object.gid &= TILE_BITS;
        if object.gid != 0 {
            let loaded = self.tileset(object.gid, cx)?;
            object.anchor = anchor(loaded.as_ref().map_or("", |loaded| &loaded.set.objectalignment));
            if let Some(tile) = loaded.as_ref().and_then(|l| l.tile(object.gid - l.set.firstgid)) {
                if object.class.is_empty() {
                    inherit(&mut object.kind, &shorten(&tile.kind, MAX_NAME_CHARS));
                }
                object.properties.inherit(&tile.properties);
            }
        }
        Ok(object)
    }

    /// A template's object, with its tile numbered as the map numbers it.
    fn template(&mut self, path: &str, cx: &mut Context) -> Result<Option<Rc<Object>>, MapError> {
        if path.is_empty() {
            return Ok(None);
        }
        if let Some(known) = self.templates.get(path) {
            return Ok(known.clone());
        }
        crate::limits::check_count("templates or more", self.templates.len() + 1, MAX_TEMPLATES)?;
        let found = read("template", path, "its objects have only their own fields", tmx::template, cx)?;
        let object = found.map(|(Template { mut object, tileset }, _)| {
            if object.gid != 0 {
                let file = |set: &Tileset| set.source.as_deref().map(files::file_name).map(str::to_owned);
                let wanted = file(&tileset);
                let id = (object.gid & TILE_BITS).checked_sub(tileset.firstgid);
                let same = self.declared.iter().find(|set| wanted.is_some() && file(set) == wanted);
                object.gid = same.zip(id).map_or(0, |(set, id)| set.firstgid.saturating_add(id));
                object.anchor = anchor("");
            }
            for label in [&mut object.name, &mut object.kind, &mut object.class] {
                *label = shorten(label, MAX_NAME_CHARS);
            }
            Rc::new(object)
        });
        Ok(self.templates.entry(path.into()).or_insert(object).clone())
    }
}

fn inherit<T: Clone + Default + PartialEq>(own: &mut T, base: &T) {
    if *own == T::default() {
        own.clone_from(base);
    }
}

/// The anchor that a tileset's `objectalignment` gives its objects. The default is the bottom left.
fn anchor(alignment: &str) -> Vec2 {
    const PLACES: [&str; 9] =
        ["topleft", "top", "topright", "left", "center", "right", "bottomleft", "bottom", "bottomright"];
    let place = PLACES.iter().position(|&place| place == alignment).unwrap_or(6);
    Vec2::new((place % 3) as f32, (place / 3) as f32) / 2.0
}

/// Reads a file of XML or JSON, and returns it with its folder. One that is missing or damaged gives `None`
/// and a warning that ends in `instead`.
fn read<T: DeserializeOwned>(
    what: &str,
    reference: &str,
    instead: &str,
    from_xml: fn(&Element) -> Result<T, MapError>,
    cx: &mut Context,
) -> Result<Option<(T, String)>, MapError> {
    let name = quote(reference);
    let Some((path, bytes)) = cx.open(cx.folder, reference)? else {
        cx.warn(format!("the {what} {name} did not come with the map, so {instead}"));
        return Ok(None);
    };
    let content = decode_text(&bytes, &mut Vec::new()).and_then(|text| {
        if text.trim_start().starts_with('<') {
            from_xml(&xml::parse(&text)?)
        } else {
            document::from_json(&text)
        }
    });
    let content = content.inspect_err(|error| cx.warn(format!("the {what} {name}: {error}, so {instead}")));
    Ok(content.ok().map(|content| (content, files::folder_of(&path).into())))
}
