//! Decodes a WAD's flats, sprites and composite wall textures on demand, within a limit on bytes.

use std::collections::HashMap;

use crustywad::gfx::{Pnames, TextureDef, TextureX};
use crustywad::{ParseOptions, Wad};
use image::{Rgba, RgbaImage};

use crate::{images, limits};

pub(super) struct Graphics<'w> {
    /// Lumps by name. If two have the same name, the later one counts, as in the game.
    lumps: HashMap<String, &'w [u8]>,
    flats: HashMap<String, &'w [u8]>,
    palette: Option<&'w [u8]>,
    patch_names: Vec<String>,
    composites: HashMap<String, TextureDef>,
    /// The bytes read and written so far. The file's size does not bound this, because lumps may overlap and
    /// be used many times.
    spent: usize,
}

impl<'w> Graphics<'w> {
    pub fn new(wad: &'w Wad) -> Self {
        let mut lumps = HashMap::new();
        let mut flats = HashMap::new();
        let mut in_flats = false;
        for lump in wad.lumps() {
            let name = lump.name().to_ascii_uppercase();
            match name.as_str() {
                "F_START" | "FF_START" => in_flats = true,
                "F_END" | "FF_END" => in_flats = false,
                _ => drop(if in_flats { &mut flats } else { &mut lumps }.insert(name, wad.lump_data(lump))),
            }
        }
        let options = ParseOptions::lenient();
        let patch_names = lumps.get("PNAMES").and_then(|bytes| Pnames::parse(bytes, &options).ok());
        // If two definitions have the same name, the earlier one counts.
        let lists = ["TEXTURE2", "TEXTURE1"].map(|name| TextureX::parse(lumps.get(name)?, &options).ok());
        let definitions = lists.iter().flatten().flat_map(|list| list.textures().iter().rev());
        Self {
            palette: lumps.get("PLAYPAL").and_then(|bytes| bytes.get(..768)),
            patch_names: patch_names
                .iter()
                .flat_map(Pnames::names)
                .map(|name| name.to_ascii_uppercase())
                .collect(),
            composites: definitions.map(|def| (def.name.to_ascii_uppercase(), def.clone())).collect(),
            lumps,
            flats,
            spent: 0,
        }
    }

    pub fn has_palette(&self) -> bool {
        self.palette.is_some()
    }

    pub fn is_over_budget(&self) -> bool {
        self.spent > limits::TEXTURE_BYTES
    }

    /// A wall texture: patches laid over each other, or a single picture of that name.
    pub fn texture(&mut self, name: &str) -> Option<RgbaImage> {
        let Some(def) = self.composites.get(name).cloned() else { return Some(self.sprite(name)?.0) };
        let mut image = self.canvas(def.width.try_into().ok()?, def.height.try_into().ok()?)?;
        for patch in &def.patches {
            let name = self.patch_names.get(usize::try_from(patch.patch).ok()?)?.clone();
            let (picture, _) = self.sprite(&name)?;
            for (x, y, &texel) in
                picture.enumerate_pixels().filter(|(.., texel)| texel[3] >= images::OPAQUE_ALPHA)
            {
                let (x, y) = (
                    x.wrapping_add_signed(patch.origin_x.into()),
                    y.wrapping_add_signed(patch.origin_y.into()),
                );
                if let Some(under) = image.get_pixel_mut_checked(x, y) {
                    *under = texel;
                }
            }
        }
        Some(image)
    }

    /// A floor or ceiling texture.
    pub fn flat(&mut self, name: &str) -> Option<RgbaImage> {
        let bytes = *self.flats.get(name)?;
        if bytes.starts_with(b"\x89PNG") {
            return self.png(bytes);
        }
        // Flats are bare squares of palette indices; Heretic and Hexen pad some with extra rows.
        let side = [256, 128, 64].into_iter().find(|side| side * side <= bytes.len())? as u32;
        let mut image = self.canvas(side, side)?;
        for (texel, &index) in image.pixels_mut().zip(bytes) {
            *texel = self.colour(index)?;
        }
        Some(image)
    }

    /// A lump in Doom's picture format or PNG, and how far its bottom edge is above its origin.
    pub fn sprite(&mut self, name: &str) -> Option<(RgbaImage, f32)> {
        let bytes = *self.lumps.get(name)?;
        if bytes.starts_with(b"\x89PNG") {
            return Some((self.png(bytes)?, 0.0));
        }
        self.palette?;
        let (&[w0, w1, h0, h1, _, _, t0, t1], table) = bytes.split_first_chunk()?;
        let (width, height) = (u16::from_le_bytes([w0, w1]), u16::from_le_bytes([h0, h1]));
        let starts = table.as_chunks().0.get(..width.into())?;
        let mut image = self.canvas(width.into(), height.into())?;
        for (x, &start) in (0..).zip(starts) {
            // Compressed WADs let identical columns share their bytes, so the work is counted for each
            // column.
            let column = bytes.get(u32::from_le_bytes(start) as usize..).unwrap_or_default();
            for (top, indices) in posts(column) {
                self.spend(4 + indices.len())?;
                for (y, &index) in (top..image.height()).zip(indices) {
                    image.put_pixel(x, y, self.colour(index)?);
                }
            }
        }
        Some((image, (f32::from(i16::from_le_bytes([t0, t1])) - f32::from(height)).max(0.0)))
    }

    fn colour(&self, index: u8) -> Option<Rgba<u8>> {
        let rgb = &self.palette?[3 * usize::from(index)..];
        Some(Rgba([rgb[0], rgb[1], rgb[2], 255]))
    }

    fn png(&mut self, bytes: &[u8]) -> Option<RgbaImage> {
        self.spend(bytes.len())?;
        let (width, height) = images::dimensions(bytes).ok()?;
        self.spend(4 * width as usize * height as usize)?;
        images::decode(bytes).ok()
    }

    /// A transparent image, if its size is within the limits.
    fn canvas(&mut self, width: u32, height: u32) -> Option<RgbaImage> {
        [width, height].iter().all(|side| (1..=limits::TEXTURE_SIDE).contains(side)).then_some(())?;
        self.spend(4 * width as usize * height as usize)?;
        Some(RgbaImage::new(width, height))
    }

    /// Counts bytes towards the limit, and returns `None` once it is passed.
    fn spend(&mut self, bytes: usize) -> Option<()> {
        self.spent = self.spent.saturating_add(bytes);
        (!self.is_over_budget()).then_some(())
    }
}

/// A column's posts, which are its runs of texels, each with its first row.
///
/// The row is stored in one byte. To reach further, tall patches use the convention that a row no greater
/// than the previous one is relative to it.
fn posts(mut column: &[u8]) -> impl Iterator<Item = (u32, &[u8])> {
    let mut last: Option<u32> = None;
    std::iter::from_fn(move || {
        let [row @ ..=254, length, _, ref rest @ ..] = *column else { return None };
        let (indices, rest) = rest.split_at_checked(length.into())?;
        column = rest.get(1..).unwrap_or_default();
        let row = u32::from(row);
        let top = last.filter(|&last| row <= last).map_or(row, |last| last.saturating_add(row));
        last = Some(top);
        Some((top, indices))
    })
}
