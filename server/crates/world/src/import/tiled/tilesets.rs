//! Textures for the tiles that a map uses: cut from its tilesets, or built-in where those are missing.

use std::collections::{BTreeMap, BTreeSet};

use image::RgbaImage;

use super::document::{self, Tileset};
use super::{DOOR, PLAIN_WALL, tmx, xml};
use crate::import::pictures::{self, Picture};
use crate::import::{Context, decode_text, files, quote};
use crate::map::Texture;
use crate::{Map, MapError};

/// Distinct tiles that get a look of their own.
const MAX_TILES: usize = 240;
const INSTEAD: &str = "built-in textures stand in for its tiles";

pub struct Palette {
    /// In order; a tile's slot is its index plus 1.
    tiles: Vec<u32>,
    /// The textures cut from tilesets, by slot.
    cut: BTreeMap<u16, String>,
    /// The slots that were given a built-in so far, for each role.
    stand_ins: [Vec<u16>; 3],
}

impl Palette {
    pub fn new(
        tilesets: &[Tileset],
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
        let owner =
            |tile: u32| tilesets.iter().filter(|set| set.firstgid <= tile).max_by_key(|set| set.firstgid);
        let real: Vec<(u32, u16)> =
            tiles.iter().copied().zip(1..).filter(|&(tile, _)| tile != PLAIN_WALL).collect();
        let first_gid = |tile| owner(tile).map(|set| set.firstgid);
        for group in real.chunk_by(|a, b| first_gid(a.0) == first_gid(b.0)) {
            let Some(stated) = owner(group[0].0) else {
                cx.warn(format!("tile {} is in no tileset, so a built-in texture stands in", group[0].0));
                continue;
            };
            let Some((set, folder)) = load(stated, cx)? else { continue };
            let sheet = match &set.image {
                Some(path) => cx.image(&folder, path, INSTEAD, |bytes| Picture::new(bytes).decode())?,
                None => None,
            };
            for &(tile, slot) in group {
                let id = tile - stated.firstgid;
                let image = match set.tiles.iter().find(|own| own.id == id).and_then(|own| own.image.as_ref())
                {
                    Some(path) => {
                        cx.image(&folder, path, "a built-in texture stands in", pictures::texture_uri)?
                    }
                    None => sheet.as_ref().and_then(|sheet| crop(sheet, &set, id, cx)),
                };
                if image.is_some() {
                    cut.insert(slot, format!("tile-{tile}"));
                    map.textures.insert(format!("tile-{tile}"), Texture { image, ..Texture::default() });
                }
            }
        }
        Ok(Self { tiles, cut, stand_ins: Default::default() })
    }

    /// 0 for no tile.
    pub fn slot(&self, tile: u32) -> u64 {
        if tile == 0 { 0 } else { self.tiles.partition_point(|&other| other <= tile).max(1) as u64 }
    }

    /// A slot's texture as a wall (role 0), floor (1) or ceiling (2). `builtin` names each role's stand-ins.
    pub fn texture(&mut self, slot: u16, role: usize, builtin: fn(usize) -> &'static str) -> String {
        self.cut.get(&slot).cloned().unwrap_or_else(|| {
            let seen = &mut self.stand_ins[role];
            if !seen.contains(&slot) {
                seen.push(slot);
            }
            builtin(seen.iter().position(|&other| other == slot).unwrap_or(0)).into()
        })
    }
}

/// The tileset itself, and the folder that its paths start from.
fn load(stated: &Tileset, cx: &mut Context) -> Result<Option<(Tileset, String)>, MapError> {
    let Some(source) = &stated.source else { return Ok(Some((stated.clone(), cx.folder.into()))) };
    let Some((path, bytes)) = cx.open(cx.folder, source)? else {
        cx.warn(format!("the tileset {} did not come with the map, so {INSTEAD}", quote(source)));
        return Ok(None);
    };
    let set = decode_text(&bytes, &mut Vec::new()).and_then(|text| {
        if text.trim_start().starts_with('<') {
            tmx::tileset(&xml::parse(&text)?)
        } else {
            document::from_json(&text)
        }
    });
    let set =
        set.inspect_err(|error| cx.warn(format!("the tileset {}: {error}, so {INSTEAD}", quote(source))));
    Ok(set.ok().map(|set| (set, files::folder_of(&path).into())))
}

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
    Some(pictures::png_uri(&image::imageops::crop_imm(sheet, x, y, set.tilewidth, set.tileheight).to_image()))
}
