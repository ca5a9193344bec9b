//! The sky: a strip that scrolls as the player turns.

use std::f32::consts::TAU;

use glam::{Vec2, Vec3A};
use raincast_shading::{
    CLOUD_ABSORPTION, CLOUD_COVER_FADE, CLOUD_EDGE_OPACITY, CLOUD_HORIZON_FADE, CLOUD_LIGHT_RANGE,
    CLOUD_MIN_LIGHT, CLOUD_SHADE, CLOUD_SHARPNESS, CLOUD_THIN_LIGHT, CLOUD_THRESHOLD, HORIZON_FOG,
    HORIZON_FOG_PER_DENSITY, PANORAMA_HORIZON, PANORAMA_PER_SLOPE, PANORAMA_REPEATS, SKY_GRADIENT,
};
use raincast_world::World;

use super::color::{Color, NEAREST, ToneCurve, dithered, threshold};
use super::mip_cache::{self, MipCache, MipKey};
use crate::layout::{FOCAL, HEIGHT, SKY_PERIOD, SKY_PITCH, SKY_ROWS, WIDTH};
use crate::light::ease;

/// The pixels that one copy of a panorama covers, across and down.
const PANORAMA: Vec2 = Vec2::new(SKY_PERIOD as f32 / PANORAMA_REPEATS, FOCAL / PANORAMA_PER_SLOPE);
/// Pixels after which the clouds repeat: half a turn, so no view shows it.
const CLOUDS: usize = SKY_PERIOD / 2;
/// The size at which the map's panorama is needed, if it has one.
pub fn mip_key(world: &World) -> Option<MipKey> {
    world.sky_texture.map(|texture| mip_cache::key(world, texture, PANORAMA))
}

/// Smooth noise from 0 to 1, with features about 1 across.
fn noise(at: Vec2) -> f32 {
    let corner = at.floor();
    let share = (at - at.floor()).map(ease);
    let value = |x: i32, y: i32| {
        let seed =
            (corner.x as i32 + x).wrapping_mul(0x2545_F491) ^ (corner.y as i32 + y).wrapping_mul(0x1B87_3593);
        ((seed ^ seed >> 15).wrapping_mul(0x2C1B_3C6D) as u32 >> 8) as f32 / (1 << 24) as f32
    };
    let row = |y| value(0, y) + (value(1, y) - value(0, y)) * share.x;
    row(0) + (row(1) - row(0)) * share.y
}

pub fn bake(world: &World, mips: &MipCache) -> Vec<Color> {
    let map = &world.map;
    let tones = ToneCurve::new();
    let panorama = mip_key(world).map(|key| mips.get(key));
    let [zenith, horizon, cloud, fog] =
        [map.sky.zenith, map.sky.horizon, map.sky.cloud, map.fog.color].map(|c| Vec3A::from(c.linear()));
    let bearings: Vec<_> = (0..CLOUDS).map(|x| Vec2::from_angle(x as f32 * TAU / CLOUDS as f32)).collect();
    let mut colors = Vec::with_capacity(SKY_ROWS * SKY_PITCH);
    for y in 0..HEIGHT / 2 {
        let slope = ((HEIGHT / 2 - y) as f32 - 0.5) / FOCAL;
        let up = slope / slope.hypot(1.0);
        let clear = horizon.lerp(zenith, ease(up * SKY_GRADIENT));
        // The sky sinks into the fog towards the horizon, the more so the thicker the fog.
        let seen = ease(up / (HORIZON_FOG + HORIZON_FOG_PER_DENSITY * map.fog.density));
        let color = |x: usize| {
            if let Some(image) = panorama {
                let u = ((WIDTH as f32 / 2.0 - x as f32) / PANORAMA.x).rem_euclid(1.0);
                let row = ((PANORAMA_HORIZON - slope * FOCAL / PANORAMA.y) * image.height as f32) as usize;
                let texel = image.texels[row * image.width + (u * image.width as f32) as usize % image.width];
                return dithered(tones.of(Vec3A::from_vec4(texel)), NEAREST);
            }
            // Clouds are two octaves of noise on a plane overhead, so they crowd together towards the
            // horizon. The noise is not the server's, and its scales were chosen by eye.
            let at = bearings[x] * (0.9 / (up + 0.16));
            let density = 0.68 * noise(at) + 0.32 * noise(at * 2.9);
            let cover =
                ease((density + map.sky.cover - CLOUD_THRESHOLD) * CLOUD_SHARPNESS + CLOUD_EDGE_OPACITY)
                    * (map.sky.cover * CLOUD_COVER_FADE).min(1.0);
            let light = ease(CLOUD_THIN_LIGHT - CLOUD_ABSORPTION * density);
            let cloud = (zenith * CLOUD_SHADE).lerp(cloud, CLOUD_MIN_LIGHT + CLOUD_LIGHT_RANGE * light);
            let sky = clear.lerp(cloud, cover * ease(up * CLOUD_HORIZON_FADE));
            dithered(tones.of(fog.lerp(sky, seen)), threshold(x, y))
        };
        // A row is half a turn, the same again, and then a screen's width more.
        colors.extend((0..CLOUDS).map(color));
        colors.extend_from_within(y * SKY_PITCH..);
        colors.extend_from_within(y * SKY_PITCH..y * SKY_PITCH + WIDTH);
    }
    colors.resize(SKY_ROWS * SKY_PITCH, dithered(tones.of(fog), NEAREST));
    colors
}
