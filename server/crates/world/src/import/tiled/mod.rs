//! Imports Tiled maps in TMX or JSON, and decides which layers are walls, ground and roofs.
//!
//! The reader is written by hand, on `quick-xml` and `serde_json`, because the `tiled` crate reads only the
//! XML formats and maps arrive as JSON too. These files are also untrusted uploads that often come without
//! their tilesets. So the reader has to bound memory before it allocates, name the line of a fault, and carry
//! on with a warning when a file is missing.

mod data;
mod document;
mod external;
mod objects;
mod tile_textures;
mod tmx;
mod xml;

use super::grid_builder::{CellKind, GridBuilder};
use super::style::{self, Start};
use super::{Context, quote};
use crate::map::{Cell, CellRoof};
use crate::{Map, MapError};
use data::{Bounds, Tiles};
use document::{Document, Layer};
use external::ExternalFiles;
use tile_textures::{TileTextures, Usage};

pub(super) use data::TILE_BITS;

/// The most layers, objects and other elements in one file. Each takes far more memory than its text.
const MAX_ELEMENTS: usize = 300_000;

/// Names and classes are cut to this length, because they are copied and searched for every object.
const MAX_NAME_CHARS: usize = 200;
/// The end of the warning about a tileset that cannot be read.
const STAND_INS: &str = "built-in textures stand in for its tiles";

/// A pseudo-tile for a cell that a wall object fills. No real tile has this value, since the flip bits are
/// cleared.
const PLAIN_WALL: u32 = u32::MAX;
/// A pseudo-tile for a cell that a door object fills.
const DOOR: u32 = u32::MAX - 1;

pub fn import_xml(text: &str, cx: &mut Context) -> Result<Map, MapError> {
    build(tmx::map(text)?, cx)
}

pub fn import_json(text: &str, cx: &mut Context) -> Result<Map, MapError> {
    build(document::from_json(text)?, cx)
}

/// Whether a name contains any of `parts`, ignoring letter case.
fn named_like(name: &str, parts: &[&str]) -> bool {
    let name = crate::error::shorten(name, MAX_NAME_CHARS).to_lowercase();
    parts.iter().any(|part| name.contains(part))
}

fn build(mut document: Document, cx: &mut Context) -> Result<Map, MapError> {
    if !document.orientation.trim().eq_ignore_ascii_case("orthogonal") {
        let orientation = quote(&document.orientation);
        return Err(MapError::new(format!(
            "the map's orientation is {orientation}; only orthogonal maps are read"
        )));
    }
    if !(document.tilewidth > 0.0 && document.tileheight > 0.0) {
        return Err(MapError::new("the map's tilewidth and tileheight must be above 0"));
    }
    let mut layers = document.take_layers();
    let (bounds, tiles) = data::decode(&document, &mut layers)?;
    let chosen = chosen_layer(&layers, cx)?;
    let mut map = style::evening();
    let mut external = ExternalFiles::new(std::mem::take(&mut document.tilesets));
    let objects = objects::read(&document, &layers, &mut external, chosen, bounds, &mut map, cx)?;

    let MergedLayers { mut walls, ground, roof, start } =
        assign_roles(tiles, &layers, chosen, objects.has_walls, bounds, cx);
    for (cell, object) in walls.iter_mut().zip(objects.cells).filter(|(_, object)| *object != 0) {
        *cell = object;
    }
    let mut textures = TileTextures::new(&mut external, [&walls, &ground, &roof], &mut map, cx)?;
    // A cell's key packs four 16-bit fields: the slots of its wall, ground and roof tiles, and whether it is
    // a door.
    let keys = (0..walls.len()).map(|i| match walls[i] {
        0 => textures.slot(ground[i]) << 16 | textures.slot(roof[i]) << 32,
        DOOR => textures.slot(ground[i]) << 16 | textures.slot(roof[i]) << 32 | 1 << 48,
        tile => textures.slot(tile),
    });
    let keys: Vec<u64> = keys.collect();
    let builder = GridBuilder::new(bounds.width, bounds.height, keys.into_iter(), |key| {
        let [wall, ground, roof, door] = [0, 16, 32, 48].map(|shift| (key >> shift) as u16);
        if wall != 0 {
            return style::wall('#', &textures.texture(wall, Usage::Wall, style::wall_texture));
        }
        let floor = textures.texture(ground, Usage::Floor, style::floor_texture);
        let kind = if door == 0 { style::floor(&floor) } else { style::door(&floor) };
        let texture = (roof != 0).then(|| textures.texture(roof, Usage::Ceiling, |_| "wood"));
        let roof = texture.map(|texture| CellRoof { height: 1.0, texture, top: None, facade: None });
        CellKind { cell: Cell { roof, ..kind.cell }, ..kind }
    })?;
    style::finish(map, builder, objects.start.or(start), cx)
}

/// The index of the layer that the user named.
fn chosen_layer(layers: &[Layer], cx: &Context) -> Result<Option<usize>, MapError> {
    let Some(name) = &cx.options.layer else { return Ok(None) };
    let index = layers.iter().position(|layer| layer.name.to_lowercase() == name.to_lowercase());
    index.map(Some).ok_or_else(|| {
        let names: Vec<String> = layers.iter().take(20).map(|layer| quote(&layer.name)).collect();
        MapError::new(format!("there is no layer {}; the layers are {}", quote(name), names.join(", ")))
    })
}

/// The tile layers merged by their role. Each has a tile for every cell, or 0 where there is none.
struct MergedLayers {
    walls: Vec<u32>,
    ground: Vec<u32>,
    roof: Vec<u32>,
    start: Option<Start>,
}

/// Gives each tile layer a role by its name and by whether it fills the map, as `docs/importing.md`
/// describes.
fn assign_roles(
    tiles: Vec<Tiles>,
    layers: &[Layer],
    chosen: Option<usize>,
    object_walls: bool,
    bounds: Bounds,
    cx: &mut Context,
) -> MergedLayers {
    let like = |tiles: &Tiles, parts: &[&str]| named_like(&layers[tiles.layer].name, parts);
    let is_full = |tiles: &Tiles| tiles.count == bounds.cells();
    let is_spawn = |tiles: &Tiles| like(tiles, &["spawn", "player"]);
    let drawn = || tiles.iter().filter(|tiles| tiles.count > 0);
    let named = drawn().find(|tiles| like(tiles, &["wall"]));
    let named = named.or_else(|| drawn().find(|tiles| named_like(&layers[tiles.layer].groups, &["wall"])));
    let wall_layer = chosen.or(named.map(|tiles| tiles.layer)).or_else(|| {
        let first = drawn().find(|tiles| !object_walls && !is_full(tiles) && !is_spawn(tiles));
        match first.map(|tiles| quote(&layers[tiles.layer].name)) {
            Some(name) => {
                cx.warn(format!("the layer {name} was read as walls; the layer option picks another"))
            }
            None if object_walls => {}
            None => cx
                .warn("every tile layer is full or empty, so there are no walls; the layer option picks one"),
        }
        first.map(|tiles| tiles.layer)
    });

    let empty = || vec![0; bounds.cells()];
    let mut merged = MergedLayers { walls: empty(), ground: empty(), roof: empty(), start: None };
    for tiles in drawn() {
        let layer = &layers[tiles.layer];
        let name = quote(&layer.name);
        let target = if Some(tiles.layer) == wall_layer {
            &mut merged.walls
        } else if is_spawn(tiles) {
            let cell = tiles.cells(bounds).next().map(|(index, _)| bounds.cell(index));
            merged.start = merged.start.or(cell.map(|cell| Start { at: cell.center(), yaw: None }));
            continue;
        } else if like(tiles, &["ceiling", "roof"]) {
            &mut merged.roof
        } else if is_full(tiles) || like(tiles, &["floor", "ground"]) {
            &mut merged.ground
        } else {
            cx.warn(format!("the tile layer {name} is not walls, ground or a ceiling, and was left out"));
            continue;
        };
        tiles.cells(bounds).for_each(|(index, tile)| target[index] = tile);
        if layer.offsetx != 0.0 || layer.offsety != 0.0 {
            cx.warn(format!("the offset of the tile layer {name} was ignored"));
        }
    }
    if !merged.walls.contains(&0) {
        clear_commonest(&mut merged);
        cx.warn(
            "the walls' layer fills every cell, so its commonest tile besides the corner's was read as floor",
        );
    }
    merged
}

/// Turns the commonest wall tile into floor, for a map drawn in one full layer. The top left tile is assumed
/// to be a wall.
fn clear_commonest(merged: &mut MergedLayers) {
    let border = merged.walls[0];
    let mut tiles: Vec<u32> = merged.walls.iter().copied().filter(|&tile| tile != border).collect();
    tiles.sort_unstable();
    let floor = tiles.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).map_or(border, |run| run[0]);
    for (wall, ground) in merged.walls.iter_mut().zip(&mut merged.ground).filter(|(wall, _)| **wall == floor)
    {
        *ground = std::mem::take(wall);
    }
}
