//! Bakes flats, the textures of floors and ceilings. A flat is either one uniformly lit image that repeats,
//! or a lightmapped megatexture of the whole map.

use glam::{Vec2, Vec3, Vec3A, Vec4};
use raincast_world::{Raster, RegionId, TextureId, World};
use rayon::prelude::*;

use super::color::{Color, Fog, NEAREST, ToneCurve, dithered, threshold};
use super::lightmap::Shade;
use super::mip_cache::{self, MipCache, MipKey, lit};
use crate::layout::OCTAVES;
use crate::light::{Facing, Lighting};
use crate::megatexture::Coverage;
use crate::polygons::Bounds;
use crate::reachable::{Elevation, Reachable};

/// The lightmap's samples a unit.
const SAMPLES_PER_UNIT: usize = 4;
/// The share of its brightness that wet ground keeps. The server darkens it more, but then adds reflections.
const WET_BRIGHTNESS: f32 = 0.8;
/// The most texels along a side of a repeating texture.
const MAX_REPEAT_TEXELS: f32 = 128.0;
/// How many samples deep a megatexture is dilated under walls. The coarsest texels are a unit wide, and can
/// show past a wall's foot.
const DILATION: u8 = SAMPLES_PER_UNIT as u8;

pub enum FlatRequest {
    Repeating { texture: TextureId, shade: Shade },
    Megatexture { coverage: Coverage, ceiling: bool },
}

pub struct Flat {
    /// Where a repeat starts, and the units that it covers.
    pub origin: Vec2,
    pub period: Vec2,
    /// From octave 0 up; the last also serves those after it.
    pub levels: Vec<FlatLevel>,
}

pub struct FlatLevel {
    /// The base-2 logarithm of its nominal texels a unit.
    pub density: u32,
    /// Its stored width and height in texels, which are powers of two.
    pub size: Vec2,
    /// The texels in each row of `colors`. The rest of `size` is padding that is never seen.
    pub width: usize,
    pub colors: Vec<Color>,
}

/// Flats are drawn in blocks of 2x2 pixels, so an octave needs half the texels a unit that a wall's does.
fn density_of(octave: u32) -> u32 {
    octave.saturating_sub(1)
}

/// The texture of a region's floor or ceiling and its height, if it can be seen.
fn plane(world: &World, reachable: &Reachable, region: RegionId, ceiling: bool) -> Option<(TextureId, f32)> {
    let region = world.regions.get(region as usize)?;
    let (low, high) = (Elevation::floor(world, region).lowest(), Elevation::ceiling(world, region).highest());
    match ceiling {
        true => (!region.sky && high > low).then_some((region.ceiling_texture, high)),
        false => {
            ((region.sky || high > low) && low < reachable.highest_eye).then_some((region.floor_texture, low))
        }
    }
}

fn mip_key(world: &World, texture: TextureId, density: u32) -> MipKey {
    mip_cache::key(world, texture, world.textures[texture as usize].size * (1 << density) as f32)
}

fn repeat_size(world: &World, texture: TextureId, octave: u32) -> Vec2 {
    let texture = &world.textures[texture as usize];
    let most = Vec2::new(texture.image.width() as f32, texture.image.height() as f32)
        .min(Vec2::splat(MAX_REPEAT_TEXELS));
    let wanted = (texture.size * (1 << density_of(octave)) as f32).min(most).max(Vec2::splat(2.0));
    wanted.map(|side| side.log2().round().exp2())
}

impl FlatRequest {
    pub fn mip_keys(&self, world: &World, reachable: &Reachable) -> Vec<MipKey> {
        match *self {
            Self::Repeating { texture, .. } => (0..OCTAVES as u32)
                .map(|octave| mip_cache::key(world, texture, repeat_size(world, texture, octave)))
                .collect(),
            Self::Megatexture { coverage, ceiling } => (0..world.regions.len() as RegionId)
                .filter_map(|region| plane(world, reachable, region, ceiling))
                .flat_map(|(texture, _)| {
                    (0..=coverage.density).map(move |density| mip_key(world, texture, density))
                })
                .collect(),
        }
    }

    pub fn bake(&self, world: &World, lighting: &Lighting, reachable: &Reachable, mips: &MipCache) -> Flat {
        match *self {
            Self::Repeating { texture, shade } => repeating(world, mips, texture, shade),
            Self::Megatexture { coverage, ceiling } => {
                Megatexture::new(world, lighting, reachable, coverage, ceiling).bake(mips)
            }
        }
    }
}

fn repeating(world: &World, mips: &MipCache, texture: TextureId, shade: Shade) -> Flat {
    let level = |octave| {
        let size = repeat_size(world, texture, octave);
        let fog = Fog::new(world, octave);
        let tones = ToneCurve::new();
        let light = shade.light();
        let mip = mips.get(mip_cache::key(world, texture, size));
        let (width, height) = (size.x as usize, size.y as usize);
        let colors = (0..width * height).map(|i| {
            let index = i / width * mip.height / height * mip.width + i % width * mip.width / width;
            dithered(tones.of(fog.over(lit(mip.texels[index], light))), NEAREST)
        });
        FlatLevel { density: density_of(octave), size, width, colors: colors.collect() }
    };
    Flat {
        origin: Vec2::ZERO,
        period: world.textures[texture as usize].size,
        levels: (0..OCTAVES as u32).map(level).collect(),
    }
}

/// One sample of a megatexture's lightmap.
#[derive(Clone, Copy)]
struct LightSample {
    /// Its own region or, under a wall, the nearest region that can be seen.
    region: RegionId,
    /// How many samples away that region is, or `u8::MAX` if it is further than [`DILATION`].
    distance: u8,
    /// The light from lamps and suns.
    direct: Vec3A,
}

struct Megatexture<'a> {
    world: &'a World,
    coverage: Coverage,
    /// For each region that can be seen: its texture, its ambient light and what wetness leaves of it.
    planes: Vec<Option<(TextureId, Vec3A, f32)>>,
    regions: Raster<RegionId>,
    samples: Raster<LightSample>,
}

impl<'a> Megatexture<'a> {
    fn new(
        world: &'a World,
        lighting: &Lighting,
        reachable: &Reachable,
        coverage: Coverage,
        ceiling: bool,
    ) -> Self {
        let facing = Facing::Solid(if ceiling { Vec3::NEG_Z } else { Vec3::Z });
        let planes = (0..).zip(&world.regions).map(|(id, region)| {
            let wet = if region.sky && world.map.weather.rate > 0.0 { WET_BRIGHTNESS } else { 1.0 };
            plane(world, reachable, id, ceiling)
                .map(|(texture, _)| (texture, lighting.ambient(facing) * region.light, wet))
        });
        // A grid's regions change only on whole units; a sector's walls need finer steps.
        let regions = world.region_raster(if lighting.polygons.is_grid {
            1.0
        } else {
            (1 << coverage.density.min(4)) as f32
        });

        let size = (coverage.bounds.max - coverage.bounds.min) * SAMPLES_PER_UNIT as f32;
        let (width, height) = (size.x as usize, size.y as usize);
        let mut samples = Raster {
            origin: coverage.bounds.min,
            per_unit: SAMPLES_PER_UNIT as f32,
            width,
            height,
            data: Vec::new(),
        };
        let unseen = LightSample { region: RegionId::MAX, distance: u8::MAX, direct: Vec3A::ZERO };
        let rows = (0..height).into_par_iter().flat_map_iter(|row| {
            let ends = Bounds::of([samples.center(0, row), samples.center(width, row)]);
            let lamps: Vec<_> = lighting.lamps_near(ends, f32::NEG_INFINITY, f32::INFINITY).collect();
            let samples = &samples;
            let regions = &regions;
            (0..width).map(move |column| {
                let at = samples.center(column, row);
                let region = regions.get(at).unwrap_or(RegionId::MAX);
                plane(world, reachable, region, ceiling).map_or(unseen, |(_, z)| LightSample {
                    region,
                    distance: 0,
                    direct: lighting.direct(lamps.iter().copied(), at.extend(z), facing),
                })
            })
        });
        samples.data = rows.collect();
        // Dilates the samples that can be seen into those that cannot.
        for distance in 1..=DILATION {
            for index in 0..width * height {
                if samples.data[index].distance == u8::MAX {
                    let around = [index.wrapping_sub(1), index + 1, index.wrapping_sub(width), index + width];
                    let nearer = around
                        .into_iter()
                        .filter_map(|i| samples.data.get(i))
                        .find(|sample| sample.distance < distance);
                    samples.data[index] = nearer.map_or(unseen, |&sample| LightSample { distance, ..sample });
                }
            }
        }
        Self { world, coverage, planes: planes.collect(), regions, samples }
    }

    fn bake(&self, mips: &MipCache) -> Flat {
        let levels =
            (0..=self.coverage.density + 1).into_par_iter().map(|octave| self.level(mips, octave)).collect();
        Flat { origin: self.coverage.bounds.min, period: self.coverage.period(), levels }
    }

    fn level(&self, mips: &MipCache, octave: u32) -> FlatLevel {
        let density = density_of(octave);
        let world = self.world;
        let samples = &self.samples;
        let fog = Fog::new(world, octave);
        let tones = ToneCurve::new();
        let (width, height) =
            ((samples.width << density) / SAMPLES_PER_UNIT, (samples.height << density) / SAMPLES_PER_UNIT);
        // For each texel along an axis: its place, its texel of the region raster, the sample before it, and
        // the share of the way to the next sample.
        let axis = |axis: usize, count: usize, points: usize| -> Vec<_> {
            let step = |texel: usize| {
                let offset = (texel as f32 + 0.5) / (1 << density) as f32;
                let place = samples.origin[axis] + offset;
                let point = (offset * SAMPLES_PER_UNIT as f32 - 0.5).max(0.0);
                let region =
                    ((place - self.regions.origin[axis]) * self.regions.per_unit).floor() as isize as usize;
                let before = (point as usize).min(points - 2);
                (place, region, before, (point - before as f32).min(1.0))
            };
            (0..count).map(step).collect()
        };
        let (columns, rows) = (axis(0, width, samples.width), axis(1, height, samples.height));

        let mut colors = vec![0; width * height];
        colors.par_chunks_mut(width).zip(&rows).enumerate().for_each(
            |(y, (colors, &(south, region_row, above, down)))| {
                let (upper, lower) =
                    samples.data[above * samples.width..][..2 * samples.width].split_at(samples.width);
                let lights: Vec<_> = upper
                    .iter()
                    .zip(lower)
                    .map(|(upper, lower)| upper.direct.lerp(lower.direct, down))
                    .collect();
                let nearest = if down < 0.5 { upper } else { lower };
                let regions =
                    self.regions.data.chunks(self.regions.width).nth(region_row).unwrap_or_default();
                // Neighbouring texels mostly share a texture, so the row of the last one is kept.
                let mut last: Option<(TextureId, &[Vec4], f32)> = None;
                for (x, (color, &(east, region_column, left, across))) in
                    colors.iter_mut().zip(&columns).enumerate()
                {
                    let sample = &nearest[left + usize::from(across >= 0.5)];
                    if sample.distance > (DILATION >> density).max(2) {
                        continue;
                    }
                    let own = regions
                        .get(region_column)
                        .and_then(|&region| self.planes.get(region as usize)?.as_ref());
                    let Some(&(texture, ambient, wet)) = own.or(self.planes[sample.region as usize].as_ref())
                    else {
                        continue;
                    };
                    let (_, texels, per_unit) = match last {
                        Some(known @ (known_texture, ..)) if known_texture == texture => known,
                        _ => {
                            let mip = mips.get(mip_key(world, texture, density));
                            let size = world.textures[texture as usize].size;
                            let row = (((south / size.y).rem_euclid(1.0) * mip.height as f32) as usize)
                                .min(mip.height - 1);
                            let texels = &mip.texels[row * mip.width..][..mip.width];
                            *last.insert((texture, texels, mip.width as f32 / size.x))
                        }
                    };
                    let place = east * per_unit;
                    let texel = texels
                        [(place as i32 - i32::from(place < 0.0)).rem_euclid(texels.len() as i32) as usize];
                    let light = (ambient + lights[left].lerp(lights[left + 1], across)) * wet;
                    *color = dithered(tones.of(fog.over(lit(texel, light))), threshold(x, y));
                }
            },
        );
        FlatLevel { density, size: self.coverage.period() * (1 << density) as f32, width, colors }
    }
}
