//! A finished texture: its two images and its entry in the index.

use glam::Vec3;
use image::{Rgb, RgbImage, Rgba, RgbaImage};

use crate::canvas::Canvas;

/// A built-in texture, ready to be written as PNG files.
pub struct Texture {
    pub name: &'static str,
    pub image: RgbaImage,
    /// Red is relief, green gloss and blue glow.
    pub detail: RgbImage,
    /// The width and height in world units.
    size: [f32; 2],
    /// The glow that full blue in `detail` stands for.
    glow: f32,
}

impl Texture {
    pub(crate) fn new(name: &'static str, canvas: &Canvas, per_unit: i32) -> Self {
        let (w, h) = (canvas.w as u32, canvas.h as u32);
        let glow = canvas.texels.iter().map(|texel| texel.glow).fold(0.0, f32::max);
        let byte =
            |value: f32, steps: f32| ((value.clamp(0.0, 1.0) * steps).round() * 255.0 / steps).round() as u8;
        let image = RgbaImage::from_fn(w, h, |x, y| {
            let (x, y) = (x as i32, y as i32);
            let texel = canvas.get(x, y);
            let color = if texel.opaque { texel.color } else { nearby(canvas, x, y) };
            // Six bits a channel keep the palette, and so the file, small.
            let [r, g, b] = color.to_array().map(|channel| byte(channel, 63.0));
            Rgba([r, g, b, if texel.opaque { 255 } else { 0 }])
        });
        let detail = RgbImage::from_fn(w, h, |x, y| {
            let texel = canvas.get(x as i32, y as i32);
            let share = if glow > 0.0 { texel.glow / glow } else { 0.0 };
            Rgb([byte(texel.relief, 85.0), byte(texel.gloss, 15.0), byte(share, 255.0)])
        });
        Self { name, image, detail, size: [w, h].map(|texels| texels as f32 / per_unit as f32), glow }
    }
}

/// The colour of an opaque texel close to a hole, so that filtering leaves no dark fringe.
fn nearby(canvas: &Canvas, x: i32, y: i32) -> Vec3 {
    let around = (1..4).flat_map(|d| [(d, 0), (-d, 0), (0, d), (0, -d)]);
    around
        .map(|(dx, dy)| canvas.get(x + dx, y + dy))
        .find(|t| t.opaque)
        .map_or(Vec3::splat(0.15), |t| t.color)
}

/// The text of index.json. Gloss is 1 throughout because the detail images hold its true values.
pub fn index(textures: &[Texture]) -> String {
    let entry = |Texture { name, size: [w, h], glow, .. }: &Texture| {
        format!("  \"{name}\": {{ \"size\": [{w}, {h}], \"glow\": {glow}, \"gloss\": 1 }}")
    };
    format!("{{\n{}\n}}\n", textures.iter().map(entry).collect::<Vec<_>>().join(",\n"))
}
