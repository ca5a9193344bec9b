//! Maps over the ground plan: wetness, ambient occlusion, and the height at which rain stops.

use glam::{Vec2, Vec4};
use raincast_rain::Mask;
use raincast_world::{Raster, World};
use rayon::prelude::*;

use super::materials::{pack, push_level};
use crate::layout::MipLevel;

/// Floors are shaded by what stands within about this many units.
const OCCLUSION_RADIUS: f32 = 0.3;
/// The wet edge under a roof is about this wide.
const DRIP_RADIUS: f32 = 0.07;
/// A floor is open to the sky if rain stops within this many units above it.
const OPEN_TOLERANCE: f32 = 0.05;
/// The share of ambient light that a floor loses among very tall walls, chosen by eye.
const MAX_OCCLUSION: f32 = 0.7;
/// Half of that is lost where the ground around is higher by this many units on average.
const HALF_OCCLUSION_RISE: f32 = 0.3;

pub struct Ground {
    pub origin: Vec2,
    /// Texels in a unit.
    pub per_unit: f32,
    /// The layout of `texels`, whose channels `View::ground` describes.
    pub level: MipLevel,
    pub texels: Vec<[u32; 2]>,
    /// The index in the scene's `maps` at which the shelter map starts. Row by row, it holds the height at
    /// which rain stops, as a float whose low byte is replaced by the rain's intensity.
    pub shelter: u32,
    /// The rain's intensity, from 0 to 255.
    pub rain: Raster<u8>,
}

impl Ground {
    pub fn new(world: &World, heights: &Raster<f32>, maps: &mut Vec<u32>) -> Self {
        let Raster { origin, per_unit, width, height, .. } = *heights;
        let rain = Mask::new(world).weights;
        let mut intensity = vec![0; width * height];
        intensity.par_chunks_mut(width).enumerate().for_each(|(y, row)| {
            for (x, weight) in row.iter_mut().enumerate() {
                *weight = nearest(&rain, heights.center(x, y));
            }
        });
        let shelter = maps.len() as u32;
        maps.extend(heights.data.iter().zip(&intensity).map(|(&z, &weight)| round_up(z) | u32::from(weight)));

        let regions = world.region_raster(per_unit).data;
        let region = |i: usize| world.regions.get(regions[i] as usize);
        let floors: Vec<_> =
            (0..regions.len()).map(|i| region(i).map_or(heights.data[i], |r| r.floor)).collect();
        let (open, occlusion) = rayon::join(
            || {
                let open = |i| region(i).is_some_and(|r| r.sky && heights.data[i] < r.floor + OPEN_TOLERANCE);
                let open = (0..regions.len()).map(|i| f32::from(u8::from(open(i)))).collect();
                blur(open, width, DRIP_RADIUS * per_unit)
            },
            || occlusion(&floors, width, OCCLUSION_RADIUS * per_unit),
        );
        let texel = |i: usize| {
            let wet = open[i] * (f32::from(intensity[i]) / 255.0).sqrt();
            pack(Vec4::new(wet, occlusion[i], 0.0, open[i]))
        };
        let packed: Vec<_> = (0..regions.len()).into_par_iter().map(texel).collect();
        let mut texels = Vec::new();
        let level = push_level(&mut texels, width, height, |i| [packed[i], 0]);
        Self { origin, per_unit, level, texels, shelter, rain }
    }

    /// The rain's intensity from 0 to 1. Beyond the map it is as at the edge.
    pub fn rain_at(&self, at: Vec2) -> f32 {
        f32::from(nearest(&self.rain, at)) / 255.0
    }
}

fn nearest(raster: &Raster<u8>, at: Vec2) -> u8 {
    let p = (at - raster.origin) * raster.per_unit;
    raster.data[(p.y as usize).min(raster.height - 1) * raster.width + (p.x as usize).min(raster.width - 1)]
}

/// The bits of the least float not under `z` whose low byte is zero.
fn round_up(z: f32) -> u32 {
    (z.to_bits() + if z > 0.0 { 0xff } else { 0 }) & !0xff
}

/// The share of ambient light that reaches each floor texel. The higher the ground around it, the less.
fn occlusion(floors: &[f32], width: usize, radius: f32) -> Vec<f32> {
    if radius < 1.0 {
        return vec![1.0; floors.len()];
    }
    let around = blur(floors.to_vec(), width, radius);
    let shade = |i: usize| {
        // The lowest neighbour's height is used, so that a wall's edge texels are as dark as the floor beside
        // them. Otherwise filtering would lighten the foot of the wall.
        let x = i % width;
        let last = floors.len() - 1;
        let beside =
            [i - usize::from(x > 0), i + usize::from(x + 1 < width), i.saturating_sub(width), i + width];
        let floor = beside.iter().map(|&j| floors[j.min(last)]).fold(floors[i], f32::min);
        let rise = (around[i] - floor).max(0.0);
        1.0 - MAX_OCCLUSION * rise / (rise + HALF_OCCLUSION_RISE)
    };
    (0..floors.len()).map(shade).collect()
}

/// Approximates a Gaussian blur by applying a square box filter twice.
fn blur(mut data: Vec<f32>, width: usize, radius: f32) -> Vec<f32> {
    let radius = radius.round() as usize;
    if radius == 0 {
        return data;
    }
    let height = data.len() / width;
    let scale = 1.0 / (2 * radius + 1) as f32;
    let mut line = vec![0.0; width + 2 * radius];
    let mut other = vec![0.0; data.len()];
    for _ in 0..2 {
        for (y, row) in other.chunks_exact_mut(width).enumerate() {
            line.fill(0.0);
            for dy in 0..=2 * radius {
                let source = &data[(y + dy).saturating_sub(radius).min(height - 1) * width..][..width];
                line[radius..].iter_mut().zip(source).for_each(|(sum, v)| *sum += v * scale * scale);
            }
            let (first, last) = (line[radius], line[radius + width - 1]);
            line[..radius].fill(first);
            line[radius + width..].fill(last);
            row.fill(0.0);
            for dx in 0..=2 * radius {
                row.iter_mut().zip(&line[dx..]).for_each(|(sum, v)| *sum += v);
            }
        }
        std::mem::swap(&mut data, &mut other);
    }
    data
}
