//! Textures as mipmapped materials in one pool of texels.

use std::sync::LazyLock;

use glam::{Vec2, Vec3, Vec4};
use raincast_world::Texture;
use raincast_world::map::Color;
use rayon::prelude::*;

use super::noise;
use crate::layout::{Level, MAX_LEVELS, Material, NONE};

/// The pool must fit one storage binding of 128 MiB beside the ground's 4 million texels.
const TEXEL_BUDGET: usize = 27 << 20;
/// The slope of a surface whose relief goes from black to white across two texels.
const RELIEF: f32 = 1.6;

/// sRGB bytes in linear light.
static LINEAR: LazyLock<[f32; 256]> =
    LazyLock::new(|| std::array::from_fn(|byte| Color([byte as u8; 3]).linear().x));

/// The built-in materials and then one for each texture, with the pool that they point into.
pub fn build(textures: &[Texture]) -> (Vec<Material>, Vec<u32>) {
    // Too much texture loses its finest levels rather than failing.
    let mut max_side = 4096;
    while max_side > 1 && textures.iter().map(|t| pool_size(t, max_side)).sum::<usize>() > TEXEL_BUDGET {
        max_side /= 2;
    }
    let mut parts = vec![NOISE.clone(), plain(0.0, 0.6), plain(3.0, 0.0)];
    parts.par_extend(textures.par_iter().map(|texture| mipmap(texture, max_side)));

    let mut pool = Vec::with_capacity(parts.iter().map(|(_, texels)| texels.len()).sum());
    let mut materials = Vec::with_capacity(parts.len());
    for (mut material, texels) in parts {
        for level in &mut material.levels {
            level.offset += pool.len() as u32;
            level.detail = level.detail.saturating_add(pool.len() as u32);
        }
        pool.extend(texels);
        materials.push(material);
    }
    (materials, pool)
}

/// Appends a level in the layout that [`Level`] describes, and returns where it starts.
pub fn push_level(pool: &mut Vec<u32>, width: usize, height: usize, texel: impl Fn(usize) -> u32) -> u32 {
    let start = pool.len();
    for x in 0..width {
        pool.extend((0..height).chain([0]).map(|y| texel(y * width + x)));
    }
    pool.extend_from_within(start..=start + height);
    start as u32
}

/// Four values from 0 to 1 as the bytes of a texel.
pub fn pack(value: Vec4) -> u32 {
    u32::from_le_bytes((value * 255.0 + 0.5).to_array().map(|v| v as u8))
}

fn pool_size(texture: &Texture, max_side: usize) -> usize {
    let (mut width, mut height) = (texture.image.width() as usize, texture.image.height() as usize);
    let mut total = 4;
    while width.max(height) > 1 {
        total += if width.max(height) <= max_side { (width + 1) * (height + 1) } else { 0 };
        (width, height) = (width.div_ceil(2), height.div_ceil(2));
    }
    total * (1 + usize::from(texture.detail.is_some()))
}

static NOISE: LazyLock<(Material, Vec<u32>)> = LazyLock::new(|| {
    let (mut pool, texels, side) = (Vec::new(), noise::texels(), noise::SIDE);
    let offset = push_level(&mut pool, side, side, |i| pack(texels[i]));
    let level = Level { offset, detail: NONE, width: side as u32, height: side as u32 };
    (Material { scale: Vec2::ONE, levels: [level; MAX_LEVELS as usize], ..Material::default() }, pool)
});

fn plain(glow: f32, gloss: f32) -> (Material, Vec<u32>) {
    let levels = [Level { offset: 0, detail: NONE, width: 1, height: 1 }; MAX_LEVELS as usize];
    (Material { scale: Vec2::ONE, glow, gloss, levels, ..Material::default() }, vec![u32::MAX; 4])
}

/// One level while it is being reduced.
struct Image {
    width: usize,
    height: usize,
    /// Linear colour, and coverage or the share of glow.
    color: Vec<Vec4>,
    /// Empty if the texture has no detail.
    detail: Vec<Vec4>,
}

fn mipmap(texture: &Texture, max_side: usize) -> (Material, Vec<u32>) {
    let cutout = texture.image.pixels().any(|p| p[3] < 128);
    let mut material = Material {
        scale: texture.size.recip(),
        glow: texture.glow,
        gloss: texture.gloss,
        cutout: cutout.into(),
        ..Material::default()
    };
    let (mut pool, mut count) = (Vec::new(), 0);
    let mut image = Image::new(texture, cutout);
    loop {
        let Image { width, height, color, detail } = &image;
        if *width.max(height) <= max_side {
            let encode = |c: Vec4| pack(Vec4::new(c.x.sqrt(), c.y.sqrt(), c.z.sqrt(), c.w));
            let offset = push_level(&mut pool, *width, *height, |i| encode(color[i]));
            let detail = if detail.is_empty() {
                NONE
            } else {
                push_level(&mut pool, *width, *height, |i| pack(detail[i]))
            };
            material.levels[count] = Level { offset, detail, width: *width as u32, height: *height as u32 };
            count += 1;
        }
        if *width.max(height) == 1 {
            material.last_level = count as u32 - 1;
            return (material, pool);
        }
        image = image.halve(cutout);
    }
}

impl Image {
    fn new(texture: &Texture, cutout: bool) -> Self {
        let (width, height) = (texture.image.width() as usize, texture.image.height() as usize);
        let linear = &*LINEAR;
        let color = texture.image.pixels().map(|p| {
            let rgb = Vec3::new(linear[p[0] as usize], linear[p[1] as usize], linear[p[2] as usize]);
            (rgb * texture.tint).extend(if cutout && p[3] < 128 { 0.0 } else { 1.0 })
        });
        let mut image = Self { width, height, color: color.collect(), detail: Vec::new() };
        if let Some(detail) = &texture.detail {
            let at = |x: usize, y: usize, channel: usize| {
                f32::from(detail.as_raw()[4 * (y % height * width + x % width) + channel]) / 255.0
            };
            for (x, y) in (0..height).flat_map(|y| (0..width).map(move |x| (x, y))) {
                let fall = Vec2::new(
                    at(x + width - 1, y, 0) - at(x + 1, y, 0),
                    at(x, y + height - 1, 0) - at(x, y + 1, 0),
                );
                let slope = (fall * RELIEF).clamp_length_max(1.0) * 0.5 + 0.5;
                image.detail.push(Vec4::new(
                    slope.x,
                    slope.y,
                    at(x, y, 1),
                    at(x, y, if cutout { 2 } else { 0 }),
                ));
                if !cutout {
                    image.color[y * width + x].w = at(x, y, 2);
                }
            }
        }
        if cutout {
            image.bleed();
        }
        image
    }

    /// Gives holes a neighbour's colour, or filtering would draw a dark fringe round every edge.
    fn bleed(&mut self) {
        let (width, height) = (self.width, self.height);
        for (x, y) in (0..height).flat_map(|y| (0..width).map(move |x| (x, y))) {
            if self.color[y * width + x].w == 0.0 {
                let near =
                    |i: usize| (y + height + i / 3 - 1) % height * width + (x + width + i % 3 - 1) % width;
                if let Some(solid) = (0..9).map(|i| self.color[near(i)]).find(|c| c.w > 0.0) {
                    self.color[y * width + x] = solid.truncate().extend(0.0);
                }
            }
        }
    }

    fn halve(&self, cutout: bool) -> Self {
        let (width, height) = (self.width.div_ceil(2), self.height.div_ceil(2));
        let quads = |texels: &'_ [Vec4], mean: &dyn Fn([Vec4; 4]) -> Vec4| -> Vec<Vec4> {
            let places = (0..height).flat_map(|y| (0..width).map(move |x| (x, y)));
            let quad = |(x, y): (usize, usize)| {
                let (x0, y0) = (x * self.width / width, y * self.height / height);
                let (x1, y1) = ((x0 + 1).min(self.width - 1), (y0 + 1).min(self.height - 1));
                [(x0, y0), (x1, y0), (x0, y1), (x1, y1)].map(|(x, y)| texels[y * self.width + x])
            };
            if texels.is_empty() { Vec::new() } else { places.map(|place| mean(quad(place))).collect() }
        };
        let color = quads(&self.color, if cutout { &mean_of_cutout } else { &mean_of_opaque });
        Self { width, height, color, detail: quads(&self.detail, &mean) }
    }
}

fn mean(quad: [Vec4; 4]) -> Vec4 {
    (quad[0] + quad[1] + quad[2] + quad[3]) * 0.25
}

/// Holes add no colour, and coverage is raised a little so that a far fence does not vanish.
fn mean_of_cutout(quad: [Vec4; 4]) -> Vec4 {
    let weighted = mean(quad.map(|c| c.truncate().extend(1.0) * (c.w + 1e-3)));
    (weighted.truncate() / weighted.w).extend((weighted.w * 1.15).min(1.0))
}

/// Glow is weighted by brightness, so that a lit window gives off as much from afar.
fn mean_of_opaque(quad: [Vec4; 4]) -> Vec4 {
    let brightness = |c: Vec4| c.x + c.y + c.z + 1e-6;
    let sum = mean(quad.map(|c| c.truncate().extend(c.w * brightness(c))));
    sum.truncate().extend(sum.w / brightness(sum))
}
