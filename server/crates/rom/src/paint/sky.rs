//! The sky: a strip that scrolls as the player turns.

use std::f32::consts::TAU;

use glam::{Vec2, Vec3A};
use raincast_world::World;

use super::color::{Color, NEAREST, Tones, dithered, threshold};
use super::swatches::{self, Swatches, Want};
use crate::layout::{FOCAL, HEIGHT, SKY_PERIOD, SKY_PITCH, SKY_ROWS, WIDTH};
use crate::light::ease;

/// A panorama goes round four times, and covers this much of a ray's slope from top to bottom.
const PANORAMA: Vec2 = Vec2::new(SKY_PERIOD as f32 / 4.0, FOCAL / 1.25);
/// Pixels after which the clouds repeat: half a turn, so no view shows it.
const CLOUDS: usize = SKY_PERIOD / 2;
/// How far down a panorama the horizon is.
const HORIZON: f32 = 0.78;

pub fn swatch(world: &World) -> Option<Want> {
    world.sky_texture.map(|texture| swatches::want(world, texture, PANORAMA))
}

/// Smooth noise from 0 to 1, with features about 1 across.
fn noise(at: Vec2) -> f32 {
    let (corner, share) = (at.floor(), (at - at.floor()).map(ease));
    let value = |x: i32, y: i32| {
        let seed =
            (corner.x as i32 + x).wrapping_mul(0x2545_F491) ^ (corner.y as i32 + y).wrapping_mul(0x1B87_3593);
        ((seed ^ seed >> 15).wrapping_mul(0x2C1B_3C6D) as u32 >> 8) as f32 / (1 << 24) as f32
    };
    let row = |y| value(0, y) + (value(1, y) - value(0, y)) * share.x;
    row(0) + (row(1) - row(0)) * share.y
}

pub fn paint(world: &World, swatches: &Swatches) -> Vec<Color> {
    let (map, tones, panorama) = (&world.map, Tones::new(), swatch(world).map(|want| swatches.get(want)));
    let [zenith, horizon, cloud, fog] =
        [map.sky.zenith, map.sky.horizon, map.sky.cloud, map.fog.color].map(|c| Vec3A::from(c.linear()));
    let bearings: Vec<_> = (0..CLOUDS).map(|x| Vec2::from_angle(x as f32 * TAU / CLOUDS as f32)).collect();
    let mut colors = Vec::with_capacity(SKY_ROWS * SKY_PITCH);
    for y in 0..HEIGHT / 2 {
        let slope = ((HEIGHT / 2 - y) as f32 - 0.5) / FOCAL;
        let up = slope / slope.hypot(1.0);
        let clear = horizon.lerp(zenith, ease(up * 1.9));
        // The sky sinks into the fog towards the horizon, the more so the thicker the fog.
        let seen = ease(up / (0.01 + 2.0 * map.fog.density));
        let color = |x: usize| {
            if let Some(picture) = panorama {
                let u = ((WIDTH as f32 / 2.0 - x as f32) / PANORAMA.x).rem_euclid(1.0);
                let row = ((HORIZON - slope * FOCAL / PANORAMA.y) * picture.height as f32) as usize;
                let texel =
                    picture.texels[row * picture.width + (u * picture.width as f32) as usize % picture.width];
                return dithered(tones.of(Vec3A::from_vec4(texel)), NEAREST);
            }
            // Clouds lie on a sheet overhead, so they crowd together towards the horizon.
            let at = bearings[x] * (0.9 / (up + 0.16));
            let density = 0.68 * noise(at) + 0.32 * noise(at * 2.9);
            let cover = ease((density + map.sky.cover - 0.85) * 2.6 + 0.3) * (map.sky.cover * 8.0).min(1.0);
            let cloud = (zenith * 0.6).lerp(cloud, 0.28 + 0.72 * ease(2.1 - 3.0 * density));
            dithered(tones.of(fog.lerp(clear.lerp(cloud, cover * ease(up * 4.0)), seen)), threshold(x, y))
        };
        colors.extend((0..CLOUDS).map(color));
        colors.extend_from_within(y * SKY_PITCH..);
        colors.extend_from_within(y * SKY_PITCH..y * SKY_PITCH + WIDTH);
    }
    colors.resize(SKY_ROWS * SKY_PITCH, dithered(tones.of(fog), NEAREST));
    colors
}
