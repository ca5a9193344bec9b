//! The images and palettes of the hardware sprites (OAM): streaks, splashes, halos and the automap's arrow.
//! Their shapes and brightnesses were chosen by eye.

use glam::{Vec2, Vec3, Vec3A};

use crate::layout::object::{self, HUES, SIZES, SLANTS, SPLASH_FRAMES};
use crate::light::Lighting;
use crate::textures::{Color, display, rgb555};

/// The most that rain far from any lamp adds to a pixel, where 248 is white.
const UNLIT_RAIN: Vec3 = Vec3::new(54.0, 60.0, 70.0);
/// The most that rain near a lamp adds to a pixel.
const LIT_RAIN: f32 = 120.0;
/// The most that a halo adds to a pixel.
const HALO: f32 = 150.0;

/// The lamps' colours, clustered into as many hues as there are palettes for.
pub struct Hues {
    /// Screen values, with the greatest channel 1.
    colors: Vec<Vec3>,
    /// The index of each lamp's hue.
    pub of_lamps: Vec<u8>,
}

impl Hues {
    pub fn new(lighting: &Lighting) -> Self {
        let hue = |color: Vec3| {
            let shown =
                Vec3::from(display(Vec3A::from(color / color.max_element().max(1e-6)) * 0.5).map(f32::from));
            shown / shown.max_element().max(1.0)
        };
        let lamps: Vec<_> = lighting.lamps.iter().map(|lamp| hue(lamp.color)).collect();
        let nearest = |colors: &[Vec3], hue: Vec3| {
            (0..)
                .zip(colors)
                .map(|(index, color)| (color.distance(hue), index))
                .min_by(|a, b| a.0.total_cmp(&b.0))
        };
        // This is farthest-point clustering: each new hue is that of the lamp furthest from all so far.
        let mut colors = Vec::new();
        while colors.len() < lamps.len().min(HUES.into()) {
            let error = |hue: &&Vec3| nearest(&colors, **hue).map_or(0.0, |(error, _)| error);
            let worst = lamps.iter().max_by(|a, b| error(a).total_cmp(&error(b))).copied();
            colors.extend(worst);
        }
        let of_lamps =
            lamps.iter().filter_map(|&hue| nearest(&colors, hue)).map(|(_, index)| index).collect();
        Self { colors, of_lamps }
    }

    /// The sixteen sprite palettes. Each but the arrow's is a ramp from black to its brightest colour.
    pub fn palettes(&self) -> [[Color; 16]; 16] {
        let ramp = |top: Vec3| {
            std::array::from_fn(|step| rgb555((top * step as f32 / 15.0).to_array().map(|v| v as u8)))
        };
        let mut palettes = [ramp(UNLIT_RAIN); 16];
        for (index, &hue) in self.colors.iter().enumerate() {
            palettes[1 + index] = ramp((hue * LIT_RAIN).max(UNLIT_RAIN));
            palettes[usize::from(object::HALO_PALETTES) + index] = ramp(hue * hue * HALO);
        }
        palettes[usize::from(object::ARROW_PALETTE)][1..3]
            .copy_from_slice(&[[16, 16, 24], [248, 96, 72]].map(rgb555));
        palettes
    }
}

/// Appends an image as 4-bit tiles of 8x8 pixels. `value` gives the brightness, from 0 to 15, at an offset
/// from the image's centre.
fn draw(tiles: &mut Vec<u8>, width: usize, height: usize, value: impl Fn(Vec2) -> f32) {
    let nibble = |x: usize, y: usize| {
        let at = Vec2::new(x as f32 + 0.5 - width as f32 / 2.0, y as f32 + 0.5 - height as f32 / 2.0);
        value(at).round().clamp(0.0, 15.0) as u8
    };
    for (left, top) in
        (0..height).step_by(8).flat_map(|top| (0..width).step_by(8).map(move |left| (left, top)))
    {
        tiles.extend(
            (0..32)
                .map(|i| (left + i % 4 * 2, top + i / 4))
                .map(|(x, y)| nibble(x, y) | nibble(x + 1, y) << 4),
        );
    }
}

/// The streaks in each size of rain sprite, as their lower end, length and brightness. A sprite of far rain
/// stands for several drops.
const STREAKS: [&[(Vec2, f32, f32)]; SIZES as usize] = [
    &[(Vec2::new(0.5, 10.0), 24.0, 15.0)],
    &[(Vec2::new(0.5, 8.0), 14.0, 13.0), (Vec2::new(-5.5, -5.0), 10.0, 9.0)],
    &[(Vec2::new(0.5, 8.0), 8.0, 11.0), (Vec2::new(-5.5, -1.0), 6.0, 8.0), (Vec2::new(5.5, -9.0), 6.0, 7.0)],
];

/// All the sprites' tiles, in the order of [`object`].
pub fn tiles() -> Vec<u8> {
    let mut tiles = Vec::new();
    for (streaks, slant) in STREAKS.iter().flat_map(|streaks| (0..SLANTS).map(move |slant| (streaks, slant)))
    {
        let slope = f32::from(slant) / f32::from(SLANTS - 1);
        let streak = |at: Vec2, &(end, length, brightness): &(Vec2, f32, f32)| {
            // It is shortened and moved to fit the sprite's width.
            let length = length.min(14.0 / slope.max(0.1));
            let foot = (end.x + (slope * length / 2.0).floor()).clamp(-7.5 + (slope * length).floor(), 7.5);
            let behind = (end.y - at.y) / length;
            let off = (at.x - foot + slope * (end.y - at.y)).abs();
            if (0.0..1.0).contains(&behind) {
                brightness * (1.0 - 0.75 * behind) * (1.25 - 1.25 * off).clamp(0.0, 1.0)
            } else {
                0.0
            }
        };
        draw(&mut tiles, 16, 32, |at| streaks.iter().map(|each| streak(at, each)).fold(0.0, f32::max));
    }
    // A splash is a widening ring, with a droplet thrown out to each side.
    for frame in 0..SPLASH_FRAMES {
        let age = f32::from(frame);
        draw(&mut tiles, 8, 8, |at| {
            let ring = (((at - Vec2::Y * 1.5) * Vec2::new(1.0, 2.4)).length() - (0.6 + age)).abs();
            let droplet =
                Vec2::new(at.x.abs(), at.y).distance(Vec2::new(0.5 + 0.8 * age, -0.5 - age * (3.0 - age)));
            (15.0 - 2.5 * age) * (1.0 - ring.min(droplet * 1.5)).max(0.0)
        });
    }
    // The arrow has colour 1 for its outline and colour 2 inside.
    draw(&mut tiles, 32, 32, |at| {
        let inside = ((at.y + 6.5) * 0.4 - at.x.abs() * 0.9).min(3.2 + 0.5 * at.x.abs() - at.y);
        f32::from(u8::from(inside > -0.6) + u8::from(inside > 0.4))
    });
    // The halo fades from its centre.
    draw(&mut tiles, 32, 32, |at| 15.0 * (1.0 - at.length() / 16.0).max(0.0).powf(1.8));
    draw(&mut tiles, 32, 32, |at| {
        // The glint is a reflection that ripples break into bands of uneven width.
        let width = 8.0 + 2.5 * (at.y * 2.3).sin() + 1.5 * (at.y * 0.9).cos();
        9.0 * (1.0 - (at / Vec2::new(width, 16.0)).length()).max(0.0).powf(1.2)
    });
    debug_assert_eq!(tiles.len(), 32 * usize::from(object::TILES));
    tiles
}
