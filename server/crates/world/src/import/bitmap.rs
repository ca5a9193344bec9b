//! Imports an image as a grid, with one cell for each pixel.

use std::collections::BTreeSet;

use image::{Rgba, RgbaImage};

use super::grid_builder::GridBuilder;
use super::image_file::ImageFile;
use super::{Context, Shade, style};
use crate::map::{Color, Texture};
use crate::{Map, MapError, images, limits};

/// With more wall colours than this the image is a scan or a JPEG, and near colours are merged.
const MAX_WALL_COLORS: usize = 32;
/// The key of a floor cell. A wall's key is its colour.
const FLOOR: u64 = u64::MAX;

/// The least brightness that counts as light, in an image that has both light and dark pixels.
const MID_GREY: u8 = 128;

/// A pixel whose channels differ by more than this is coloured, and any other is grey. The value was chosen
/// by eye.
const MAX_GREY_SPREAD: u8 = 48;

pub fn import(bytes: &[u8], cx: &mut Context) -> Result<Map, MapError> {
    let file = ImageFile::new(bytes);
    let (width, height) = file.size()?;
    limits::check_grid(width as usize, height as usize)?;
    let image = file.decode()?;
    let walls = wall_lumas(&image, cx);
    let is_wall = |pixel: &Rgba<u8>| is_opaque(pixel) && walls.contains(&luma(pixel));

    let mut colors = BTreeSet::new();
    let many = image.pixels().filter(|pixel| is_wall(pixel)).any(|pixel| {
        colors.insert([pixel[0], pixel[1], pixel[2]]);
        colors.len() > MAX_WALL_COLORS
    });
    if many {
        cx.warn(format!("the walls have more than {MAX_WALL_COLORS} colours, so similar ones were merged"));
    }
    if image
        .pixels()
        .any(|pixel| is_opaque(pixel) && !is_wall(pixel) && is_colored([pixel[0], pixel[1], pixel[2]]))
    {
        cx.warn("some coloured pixels are nearer the floor's shade than the walls', so they are floor");
    }
    // Colours are merged by rounding each channel to one of three levels.
    let keys = image.pixels().map(|pixel| {
        let [r, g, b, _] =
            if many { pixel.0.map(|c| (u16::from(c) * 3 / 256 * 255 / 2) as u8) } else { pixel.0 };
        if is_wall(pixel) { u64::from_le_bytes([r, g, b, 0, 0, 0, 0, 0]) } else { FLOOR }
    });

    let mut map = style::evening();
    let mut greys = 0..;
    let builder = GridBuilder::new(image.width() as usize, image.height() as usize, keys, |key| {
        let [r, g, b, ..] = key.to_le_bytes();
        if key == FLOOR {
            style::floor(style::GROUND)
        } else if is_colored([r, g, b]) {
            // The colour is brightened and made paler, because a tint can only darken the plaster under it.
            let tint = Color([r, g, b].map(|c| 80 + (u16::from(c) * 175 / u16::from(r.max(g).max(b))) as u8));
            let name = format!("wall-{r:02x}{g:02x}{b:02x}");
            let texture = Texture { builtin: Some("plaster".into()), tint: Some(tint), ..Texture::default() };
            map.textures.insert(name.clone(), texture);
            style::wall('#', &name)
        } else {
            style::wall('#', style::wall_texture(greys.next().unwrap_or(0)))
        }
    })?;
    style::finish(map, builder, None, cx)
}

/// The brightnesses at which an opaque pixel is a wall.
fn wall_lumas(image: &RgbaImage, cx: &mut Context) -> std::ops::RangeInclusive<u8> {
    let opaque = image.pixels().filter(|pixel| is_opaque(pixel)).map(luma);
    let (darkest, lightest) = opaque.fold((255, 0), |(low, high), luma| (luma.min(low), luma.max(high)));
    let one_sided = lightest < MID_GREY || darkest >= MID_GREY;
    if one_sided && cx.options.walls.is_none() && !image.pixels().all(is_opaque) {
        cx.warn("transparent pixels were read as floor and the others as walls");
        return 0..=255;
    }
    if darkest == lightest && cx.options.walls.is_none() {
        cx.warn("the image is all one shade, so the map has no walls");
        return if darkest == 0 { 255..=255 } else { 0..=0 };
    }
    // This is the least brightness that counts as light.
    let split = if one_sided && darkest < lightest { darkest.midpoint(lightest) + 1 } else { MID_GREY };
    let shade = cx.options.walls.unwrap_or_else(|| {
        let (width, height) = image.dimensions();
        let border = (0..width).flat_map(|x| [(x, 0), (x, height - 1)]);
        let border = border.chain((1..height - 1).flat_map(|y| [(0, y), (width - 1, y)]));
        let border = border.map(|(x, y)| image.get_pixel(x, y)).filter(|pixel| is_opaque(pixel));
        let balance: i32 = border.map(|pixel| if luma(pixel) >= split { 1 } else { -1 }).sum();
        let (shade, name, other) =
            if balance > 0 { (Shade::Light, "light", "dark") } else { (Shade::Dark, "dark", "light") };
        cx.warn(format!(
            "most of the border is {name}, so {name} pixels are walls; the walls option can make it the {other} ones"
        ));
        shade
    });
    if shade == Shade::Light { split..=255 } else { 0..=split - 1 }
}

fn is_opaque(pixel: &Rgba<u8>) -> bool {
    pixel[3] >= images::OPAQUE_ALPHA
}

/// A pixel's brightness.
fn luma(&Rgba([r, g, b, _]): &Rgba<u8>) -> u8 {
    (images::luma_thousandths([r, g, b]) / 1000) as u8
}

fn is_colored([r, g, b]: [u8; 3]) -> bool {
    r.max(g).max(b) - r.min(g).min(b) > MAX_GREY_SPREAD
}
