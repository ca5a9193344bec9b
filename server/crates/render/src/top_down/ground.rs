//! Floors and the tops of walls: textured, with shadows and edges that make heights readable.

use glam::{Vec2, Vec3};
use raincast_world::{Geometry, RegionId, Texture, TextureId, World};
use rayon::prelude::*;

use super::lightmap::{Lightmap, SAMPLE_PIXELS};
use super::regions::OUTSIDE;
use super::window::Window;

/// The background colour of the web pages, so that the picture blends into them.
const BACKGROUND: [u8; 3] = [0x0a, 0x0d, 0x13];
/// Units of height for each unit of a shadow's length, along each axis. The light is in the north-west.
const SHADOW_SLOPE: f32 = 4.0;
/// Anything taller than this many units casts no longer a shadow, or a tower's would hide its street.
const TALLEST_SHADOW: f32 = 2.0;
/// The colour of the lines along edges.
const EDGE: [f32; 3] = [176.0, 190.0, 214.0];
/// The distance in pixels between the diagonal lines that mark ground under a roof.
const HATCH_SPACING: usize = 9;

/// A texture at the window's scale.
#[derive(Default)]
struct ScaledTexture {
    width: usize,
    height: usize,
    size: Vec2,
    texels: Vec<[f32; 3]>,
}

/// How one region is drawn.
#[derive(Clone, Copy)]
struct RegionStyle {
    texture: TextureId,
    /// The texture is multiplied by `gain`, and `offset` is added.
    gain: [f32; 3],
    offset: [f32; 3],
    height: f32,
    /// Whether it is a wall or a closed door.
    solid: bool,
    /// Whether it is walkable ground under a roof.
    hatched: bool,
}

/// Draws every region, and returns the picture.
pub fn paint(world: &World, window: Window, regions: &[RegionId], lightmap: &Lightmap) -> Vec<u8> {
    let styles = styles(world);
    let scaled_textures = scaled_textures(world, window, regions, &styles);
    let shadows = shadows(window, regions, &styles);
    let xs: Vec<f32> = (0..window.width).map(|column| window.x(column)).collect();
    // Edges are fainter at small scales, where they would otherwise cover everything.
    let edge_strength = (window.scale.min_element() / 10.0).clamp(0.25, 0.8);
    let mut pixels = BACKGROUND.repeat(regions.len());
    pixels.par_chunks_mut(3 * window.width).enumerate().for_each(|(row, pixels)| {
        let line = |row: usize| &regions[row.min(window.height - 1) * window.width..][..window.width];
        let above = line(row.saturating_sub(1));
        let here = line(row);
        let below = line(row + 1);
        let y = window.y(row);
        let lamps = lightmap.row(row);
        let shadows = &shadows[row * window.width..];
        let mut column = 0;
        for run in here.chunk_by(|a, b| a == b) {
            let id = run[0];
            let end = column + run.len();
            let Some(style) = styles.get(id as usize) else {
                column = end;
                continue;
            };
            let scaled = &scaled_textures[style.texture as usize];
            let v = (y / scaled.size.y).rem_euclid(1.0) * scaled.height as f32;
            let texels = &scaled.texels[(v as usize).min(scaled.height - 1) * scaled.width..][..scaled.width];
            let west = (xs[column] / scaled.size.x).floor() * scaled.size.x;
            let per_unit = scaled.width as f32 / scaled.size.x;
            let first = column;
            let last = end - 1;
            let xs = &xs[..];
            let lamps = &lamps[..];
            while column < end {
                let texel = texels[((xs[column] - west) * per_unit) as usize % texels.len()];
                let (a, b) = (lamps[column / SAMPLE_PIXELS], lamps[column / SAMPLE_PIXELS + 1]);
                let share = (column % SAMPLE_PIXELS) as f32 / SAMPLE_PIXELS as f32;
                let mut shade = 1.0 - shadows[column] as f32 / 512.0;
                if style.hatched && (column + row) % HATCH_SPACING == 0 {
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
                        * around
                            .into_iter()
                            .map(|other| edge_brightness(style, other, &styles))
                            .fold(0.0, f32::max);
                }
                let mut c = 0;
                while c < 3 {
                    let lamp = if style.solid { 0.0 } else { a[c] + (b[c] - a[c]) * share };
                    let value =
                        (texel[c] * style.gain[c] + style.offset[c]) * shade + (texel[c] + 40.0) * lamp;
                    pixels[3 * column + c] = (value + (EDGE[c] - value) * edge) as u8;
                    c += 1;
                }
                column += 1;
            }
        }
    });
    pixels
}

/// How bright the edge of a region with this style is, beside the region `other`. Walls have the brightest,
/// and steps and eaves fainter ones.
fn edge_brightness(style: &RegionStyle, other: RegionId, styles: &[RegionStyle]) -> f32 {
    match styles.get(other as usize) {
        None if style.solid => 0.0,
        None => 1.0,
        Some(other) if style.solid && !other.solid => 1.0,
        Some(other) if style.height > other.height && style.solid == other.solid => {
            (0.25 + style.height - other.height).min(0.6)
        }
        Some(other) if style.hatched && !other.hatched && !other.solid => 0.3,
        Some(_) => 0.0,
    }
}

/// The style of each region.
fn styles(world: &World) -> Vec<RegionStyle> {
    let cells: Vec<_> = world.map.grid.iter().flat_map(|grid| grid.legend.values()).collect();
    let style = |(id, region): (usize, &raincast_world::Region)| {
        let is_wall = cells.get(id).is_some_and(|cell| cell.wall.is_some());
        let solid = is_wall || region.door.is_some() || (!region.sky && region.ceiling <= region.floor);
        let light = 0.55 + 0.45 * region.light.min(1.0);
        let (gain, offset) = match &world.geometry {
            _ if region.door.is_some() => (Vec3::splat(0.3), Vec3::new(170.0, 112.0, 44.0)),
            _ if cells.get(id).is_some_and(|cell| cell.void) => {
                (Vec3::ZERO, Vec3::from(BACKGROUND.map(f32::from)))
            }
            _ if solid => (Vec3::splat(0.33), Vec3::new(2.0, 5.0, 12.0)),
            Geometry::Grid(_) => (Vec3::new(0.58, 0.64, 0.74) * light, Vec3::new(22.0, 26.0, 34.0)),
            // Doom's floors are dark to begin with.
            Geometry::Sectors(_) => (Vec3::new(0.95, 0.98, 1.05) * light, Vec3::new(18.0, 21.0, 28.0)),
        };
        RegionStyle {
            texture: region.floor_texture,
            gain: gain.into(),
            offset: offset.into(),
            height: if solid {
                region.top.unwrap_or(region.floor).max(region.floor + 0.01)
            } else {
                region.floor
            },
            solid,
            hatched: !solid && !region.sky,
        }
    };
    world.regions.iter().enumerate().map(style).collect()
}

/// Scales each texture that is in view to the window. The others are left empty.
fn scaled_textures(
    world: &World,
    window: Window,
    regions: &[RegionId],
    styles: &[RegionStyle],
) -> Vec<ScaledTexture> {
    let mut used = vec![false; world.textures.len()];
    for row in regions.chunk_by(|a, b| a == b).filter(|run| run[0] != OUTSIDE) {
        used[styles[row[0] as usize].texture as usize] = true;
    }
    let scaled = |(texture, used): (&Texture, bool)| {
        if !used {
            return ScaledTexture::default();
        }
        let wanted = (texture.size * window.scale).round();
        let width = (wanted.x as usize).clamp(1, texture.image.width().min(512) as usize);
        let height = (wanted.y as usize).clamp(1, texture.image.height().min(512) as usize);
        let patch = Vec2::new(width as f32, height as f32).recip();
        let texel = |i: usize| {
            let corner = Vec2::new((i % width) as f32, (i / width) as f32) * patch;
            average(texture, corner, patch).map_or([0.0; 3], Vec3::into)
        };
        ScaledTexture { width, height, size: texture.size, texels: (0..width * height).map(texel).collect() }
    };
    world.textures.par_iter().zip(used).map(scaled).collect()
}

/// The mean tinted colour of a rectangle of a texture, given in texture coordinates, or `None` if it is
/// mostly holes.
pub fn average(texture: &Texture, corner: Vec2, patch: Vec2) -> Option<Vec3> {
    let (width, height) = (texture.image.width() as usize, texture.image.height() as usize);
    let (left, top) = (corner.x * width as f32, corner.y * height as f32);
    let (across, down) = (patch.x * width as f32, patch.y * height as f32);
    // A larger rectangle is sampled on a finer grid, of `side` by `side` points.
    let side = if across > 16.0 {
        7
    } else if across > 4.0 {
        3
    } else if across > 1.5 {
        2
    } else {
        1
    };
    let bytes = texture.image.as_raw().as_slice();
    let mut sum = [0u32; 3];
    let mut count = 0;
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

/// How dark each pixel's shadow is, in 512ths of its brightness. The top of a shadow sinks along each
/// diagonal, so one sweep finds them all.
fn shadows(window: Window, regions: &[RegionId], styles: &[RegionStyle]) -> Vec<u8> {
    let fall = SHADOW_SLOPE / window.scale.x;
    let mut shadows = vec![0; regions.len()];
    // This holds the top of the shadow on each diagonal. It is infinite outside the world, whose edge counts
    // as a wall.
    let mut ceilings = vec![f32::NEG_INFINITY; window.width + window.height];
    for (row, (ids, shadows)) in
        regions.chunks(window.width).zip(shadows.chunks_mut(window.width)).enumerate()
    {
        let ceilings = &mut ceilings[window.height - row..];
        let mut column = 0;
        while column < ids.len() {
            let id = ids[column] as usize;
            let mut ceiling = f32::INFINITY;
            if id < styles.len() {
                let height = styles[id].height;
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
