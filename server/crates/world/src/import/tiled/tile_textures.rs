//! Makes a texture for each tile that a map uses. It is cut from the tileset's image, or is a built-in one if
//! that is missing.

use std::collections::{BTreeMap, BTreeSet};

use image::{Rgba, RgbaImage};

use super::document::{Tile, Tileset};
use super::external::ExternalFiles;
use super::{DOOR, PLAIN_WALL, STAND_INS};
use crate::import::Context;
use crate::import::image_file::{self, ImageFile};
use crate::map::{Color, Texture};
use crate::{Map, MapError};

/// About the most distinct tiles that get a texture of their own. Any others share that of a tile with a
/// nearby id.
const MAX_TILES: usize = 240;

/// What a tile is used as, which decides the built-in textures that can stand in for it.
#[derive(Clone, Copy)]
pub enum Usage {
    Wall,
    Floor,
    Ceiling,
}

/// The tiles in use and their textures. Each has a slot, which is a small number that fits in a cell's key.
pub struct TileTextures {
    /// The tiles in ascending order. A tile's slot is its index plus 1.
    tiles: Vec<u32>,
    /// The textures cut from tilesets, by slot.
    cut: BTreeMap<u16, String>,
    /// For each [`Usage`], the slots that have been given a built-in texture so far.
    stand_ins: [Vec<u16>; 3],
}

impl TileTextures {
    pub fn new(
        external: &mut ExternalFiles,
        layers: [&[u32]; 3],
        map: &mut Map,
        cx: &mut Context,
    ) -> Result<Self, MapError> {
        let mut used = BTreeSet::new();
        for run in layers.iter().flat_map(|layer| layer.chunk_by(|a, b| a == b)) {
            if run[0] != 0 && run[0] != DOOR && used.insert(run[0]) && used.len() > MAX_TILES {
                cx.warn(format!(
                    "the map uses more than {MAX_TILES} tiles, so the rest look like their neighbours"
                ));
                break;
            }
        }
        let tiles: Vec<u32> = used.into_iter().collect();
        let mut cut = BTreeMap::new();
        let real = tiles.iter().copied().zip(1..).filter(|&(tile, _)| tile != PLAIN_WALL);
        let real: Vec<_> = real.map(|(tile, slot)| (tile, slot, external.first_gid(tile))).collect();
        for group in real.chunk_by(|a, b| a.2 == b.2) {
            let Some(loaded) = external.tileset(group[0].0, cx)? else { continue };
            let set = &loaded.set;
            let folder = &loaded.folder;
            let sheet = match &set.image {
                Some(path) => cx.image(folder, path, STAND_INS, |bytes| sheet(bytes, set))?,
                None => None,
            };
            for &(tile, slot, _) in group {
                let id = tile - set.firstgid;
                let image = match loaded.tile(id).and_then(|own| own.image.as_ref().zip(Some(own))) {
                    Some((path, own)) => {
                        cx.image(folder, path, "a built-in texture stands in", |bytes| part(bytes, own))?
                    }
                    None => sheet.as_ref().and_then(|sheet| crop(sheet, set, id, cx)),
                };
                if image.is_some() {
                    cut.insert(slot, format!("tile-{tile}"));
                    map.textures.insert(format!("tile-{tile}"), Texture { image, ..Texture::default() });
                }
            }
        }
        Ok(Self { tiles, cut, stand_ins: Default::default() })
    }

    /// A tile's slot, or 0 for no tile.
    pub fn slot(&self, tile: u32) -> u64 {
        if tile == 0 { 0 } else { self.tiles.partition_point(|&other| other <= tile).max(1) as u64 }
    }

    /// The name of a slot's texture. If none was cut, `builtin` is asked for the next built-in one for this
    /// usage.
    pub fn texture(&mut self, slot: u16, usage: Usage, builtin: fn(usize) -> &'static str) -> String {
        self.cut.get(&slot).cloned().unwrap_or_else(|| {
            let seen = &mut self.stand_ins[usage as usize];
            if !seen.contains(&slot) {
                seen.push(slot);
            }
            builtin(seen.iter().position(|&other| other == slot).unwrap_or(0)).into()
        })
    }
}

/// Decodes a tileset's image, and clears the pixels that have its transparent colour.
fn sheet(bytes: &[u8], set: &Tileset) -> Result<RgbaImage, MapError> {
    let mut image = ImageFile::new(bytes).decode()?;
    if let Ok(Color(key)) = format!("#{}", set.transparentcolor.trim_start_matches('#')).parse() {
        image.pixels_mut().filter(|pixel| pixel.0[..3] == key).for_each(|pixel| *pixel = Rgba([0; 4]));
    }
    Ok(image)
}

/// The `data:` URI of the part of its own image that a tile uses.
fn part(bytes: &[u8], tile: &Tile) -> Result<String, MapError> {
    if tile.width == 0 || tile.height == 0 {
        return image_file::texture_uri(bytes);
    }
    let image = ImageFile::new(bytes).decode()?;
    let part = image::imageops::crop_imm(&image, tile.x, tile.y, tile.width, tile.height).to_image();
    if part.is_empty() {
        return Err(MapError::new("the tile's rectangle lies outside it"));
    }
    Ok(image_file::png_uri(&part))
}

/// The `data:` URI of tile `id`, cut from its tileset's image.
fn crop(sheet: &RgbaImage, set: &Tileset, id: u32, cx: &mut Context) -> Option<String> {
    let [width, height, margin, spacing, id] =
        [set.tilewidth, set.tileheight, set.margin, set.spacing, id].map(u64::from);
    let corner = || {
        let columns =
            (u64::from(sheet.width()) + spacing).checked_sub(margin)?.checked_div(width + spacing)?;
        let (x, y) = (id.checked_rem(columns)? * (width + spacing), id / columns * (height + spacing));
        let fits = width * height > 0 && margin + y + height <= u64::from(sheet.height());
        fits.then_some(((margin + x) as u32, (margin + y) as u32))
    };
    let Some((x, y)) = corner() else {
        cx.warn("some tiles lie outside their tileset's image, so built-in textures stand in");
        return None;
    };
    Some(image_file::png_uri(
        &image::imageops::crop_imm(sheet, x, y, set.tilewidth, set.tileheight).to_image(),
    ))
}
