//! Floors and the tops of walls: textured, with shadows and edges that make heights readable.

use glam::{Vec2, Vec3};
use raincast_world::{Geometry, RegionId, Texture, TextureId, World};
use rayon::prelude::*;

use super::Window;
use super::glow::{COARSE, Glow};
use super::regions::OUTSIDE;

/// The pages' own background, so that a plan has no frame.
const BACKGROUND: [u8; 3] = [0x0a, 0x0d, 0x13];
/// Units of height for each unit of a shadow's length, along each axis. The light is in the north-west.
const SHADOW_SLOPE: f32 = 4.0;
/// Taller things cast no longer shadow, or a tower would hide its street.
const TALLEST_SHADOW: f32 = 2.0;
const EDGE: [f32; 3] = [176.0, 190.0, 214.0];

/// A texture at the window's scale.
#[derive(Default)]
struct Swatch {
    width: usize,
    height: usize,
    size: Vec2,
    texels: Vec<[f32; 3]>,
}

/// How one region is drawn.
#[derive(Clone, Copy)]
struct Look {
    texture: TextureId,
    /// The texture is multiplied by `gain`, and `wash` is added.
    gain: [f32; 3],
    wash: [f32; 3],
    height: f32,
    /// A wall or a closed door.
    solid: bool,
    hatched: bool,
}

pub fn paint(world: &World, window: Window, regions: &[RegionId], glow: &Glow) -> Vec<u8> {
    let looks = looks(world);
    let swatches = swatches(world, window, regions, &looks);
    let shadows = shadows(window, regions, &looks);
    let xs: Vec<f32> = (0..window.width).map(|column| window.x(column)).collect();
    // At a few pixels a cell, edges would be all there is.
    let edge_strength = (window.scale.min_element() / 10.0).clamp(0.25, 0.8);
    let mut pixels = BACKGROUND.repeat(regions.len());
    pixels.par_chunks_mut(3 * window.width).enumerate().for_each(|(row, pixels)| {
        let line = |row: usize| &regions[row.min(window.height - 1) * window.width..][..window.width];
        let (above, here, below) = (line(row.saturating_sub(1)), line(row), line(row + 1));
        let (y, lamps, shadows) = (window.y(row), glow.row(row), &shadows[row * window.width..]);
        let mut column = 0;
        for run in here.chunk_by(|a, b| a == b) {
            let (id, end) = (run[0], column + run.len());
            let Some(look) = looks.get(id as usize) else {
                column = end;
                continue;
            };
            let swatch = &swatches[look.texture as usize];
            let v = (y / swatch.size.y).rem_euclid(1.0) * swatch.height as f32;
            let texels = &swatch.texels[(v as usize).min(swatch.height - 1) * swatch.width..][..swatch.width];
            let (west, per_unit) =
                ((xs[column] / swatch.size.x).floor() * swatch.size.x, swatch.width as f32 / swatch.size.x);
            let (first, last, xs, lamps) = (column, end - 1, &xs[..], &lamps[..]);
            while column < end {
                let texel = texels[((xs[column] - west) * per_unit) as usize % texels.len()];
                let (a, b) = (lamps[column / COARSE], lamps[column / COARSE + 1]);
                let share = (column % COARSE) as f32 / COARSE as f32;
                let mut shade = 1.0 - shadows[column] as f32 / 512.0;
                if look.hatched && (column + row) % 9 == 0 {
                    shade *= 0.72;
                }
                let mut edge = 0.0;
                if column == first || column == last || above[column] != id || below[column] != id {
                    let around = [
                        here[column.saturating_sub(1)],
                        here[(column + 1).min(xs.len() - 1)],
                        above[column],
                        below[column],
                    ];
                    edge = edge_strength
                        * around.into_iter().map(|other| rim(look, other, &looks)).fold(0.0, f32::max);
                }
                let mut c = 0;
                while c < 3 {
                    let lamp = if look.solid { 0.0 } else { a[c] + (b[c] - a[c]) * share };
                    let value = (texel[c] * look.gain[c] + look.wash[c]) * shade + (texel[c] + 40.0) * lamp;
                    pixels[3 * column + c] = (value + (EDGE[c] - value) * edge) as u8;
                    c += 1;
                }
                column += 1;
            }
        }
    });
    pixels
}

/// How bright the edge is on this side of a border: walls most, then steps and eaves.
fn rim(look: &Look, other: RegionId, looks: &[Look]) -> f32 {
    match looks.get(other as usize) {
        None if look.solid => 0.0,
        None => 1.0,
        Some(other) if look.solid && !other.solid => 1.0,
        Some(other) if look.height > other.height && look.solid == other.solid => {
            (0.25 + look.height - other.height).min(0.6)
        }
        Some(other) if look.hatched && !other.hatched && !other.solid => 0.3,
        Some(_) => 0.0,
    }
}

fn looks(world: &World) -> Vec<Look> {
    let cells: Vec<_> = world.map.grid.iter().flat_map(|grid| grid.legend.values()).collect();
    let look = |(id, region): (usize, &raincast_world::Region)| {
        let is_wall = cells.get(id).is_some_and(|cell| cell.wall.is_some());
        let solid = is_wall || region.door.is_some() || (!region.sky && region.ceiling <= region.floor);
        let light = 0.55 + 0.45 * region.light.min(1.0);
        let (gain, wash) = match &world.geometry {
            _ if region.door.is_some() => (Vec3::splat(0.3), Vec3::new(170.0, 112.0, 44.0)),
            _ if cells.get(id).is_some_and(|cell| cell.void) => {
                (Vec3::ZERO, Vec3::from(BACKGROUND.map(f32::from)))
            }
            _ if solid => (Vec3::splat(0.33), Vec3::new(2.0, 5.0, 12.0)),
            Geometry::Grid(_) => (Vec3::new(0.58, 0.64, 0.74) * light, Vec3::new(22.0, 26.0, 34.0)),
            // Doom's floors are dark to begin with.
            Geometry::Sectors(_) => (Vec3::new(0.95, 0.98, 1.05) * light, Vec3::new(18.0, 21.0, 28.0)),
        };
        Look {
            texture: region.floor_texture,
            gain: gain.into(),
            wash: wash.into(),
            height: if solid {
                region.top.unwrap_or(region.floor).max(region.floor + 0.01)
            } else {
                region.floor
            },
            solid,
            hatched: !solid && !region.sky,
        }
    };
    world.regions.iter().enumerate().map(look).collect()
}

/// Only for the textures in view.
fn swatches(world: &World, window: Window, regions: &[RegionId], looks: &[Look]) -> Vec<Swatch> {
    let mut used = vec![false; world.textures.len()];
    for row in regions.chunk_by(|a, b| a == b).filter(|run| run[0] != OUTSIDE) {
        used[looks[row[0] as usize].texture as usize] = true;
    }
    let swatch = |(texture, used): (&Texture, bool)| {
        if !used {
            return Swatch::default();
        }
        let wanted = (texture.size * window.scale).round();
        let width = (wanted.x as usize).clamp(1, texture.image.width().min(512) as usize);
        let height = (wanted.y as usize).clamp(1, texture.image.height().min(512) as usize);
        let patch = Vec2::new(width as f32, height as f32).recip();
        let texel = |i: usize| {
            let corner = Vec2::new((i % width) as f32, (i / width) as f32) * patch;
            average(texture, corner, patch).map_or([0.0; 3], Vec3::into)
        };
        Swatch { width, height, size: texture.size, texels: (0..width * height).map(texel).collect() }
    };
    world.textures.par_iter().zip(used).map(swatch).collect()
}

/// The tinted colour of a patch of a texture, in texture coordinates; `None` if it is mostly holes.
pub fn average(texture: &Texture, corner: Vec2, patch: Vec2) -> Option<Vec3> {
    let (width, height) = (texture.image.width() as usize, texture.image.height() as usize);
    let (left, top) = (corner.x * width as f32, corner.y * height as f32);
    let (across, down) = (patch.x * width as f32, patch.y * height as f32);
    let side = if across > 16.0 {
        7
    } else if across > 4.0 {
        3
    } else if across > 1.5 {
        2
    } else {
        1
    };
    let (bytes, mut sum, mut count) = (texture.image.as_raw().as_slice(), [0u32; 3], 0);
    for sample in 0..side * side {
        let x = (left + across * ((sample % side) as f32 + 0.5) / side as f32) as usize % width;
        let y = (top + down * ((sample / side) as f32 + 0.5) / side as f32) as usize % height;
        let at = 4 * (y * width + x);
        if bytes[at + 3] >= 128 {
            sum = [sum[0] + bytes[at] as u32, sum[1] + bytes[at + 1] as u32, sum[2] + bytes[at + 2] as u32];
            count += 1;
        }
    }
    // The square root stands in for the sRGB curve.
    let channel = |c: usize, tint: f32| sum[c] as f32 / count as f32 * tint.sqrt();
    (3 * count >= side * side).then(|| {
        Vec3::new(channel(0, texture.tint.x), channel(1, texture.tint.y), channel(2, texture.tint.z))
    })
}

/// How deep in shadow each pixel lies. A shadow's ceiling sinks along each diagonal, so one sweep finds all.
fn shadows(window: Window, regions: &[RegionId], looks: &[Look]) -> Vec<u8> {
    let fall = SHADOW_SLOPE / window.scale.x;
    let mut shadows = vec![0; regions.len()];
    // One for each diagonal; infinite beyond the world, whose edge is a wall.
    let mut ceilings = vec![f32::NEG_INFINITY; window.width + window.height];
    for (row, (ids, shadows)) in
        regions.chunks(window.width).zip(shadows.chunks_mut(window.width)).enumerate()
    {
        let ceilings = &mut ceilings[window.height - row..];
        let mut column = 0;
        while column < ids.len() {
            let (id, mut ceiling) = (ids[column] as usize, f32::INFINITY);
            if id < looks.len() {
                let height = looks[id].height;
                let depth = ceilings[column] - fall - height;
                let depth = depth.clamp(0.0, TALLEST_SHADOW);
                shadows[column] = (depth * 420.0) as u8;
                ceiling = height + if ceilings[column] == f32::INFINITY { depth / 2.0 } else { depth };
            }
            ceilings[column] = ceiling;
            column += 1;
        }
    }
    shadows
}
