//! Textures as mipmapped materials in one pool of texels.

use std::sync::{Arc, LazyLock, Mutex, PoisonError, Weak};

use glam::{Vec2, Vec3, Vec4};
use raincast_world::Texture;
use raincast_world::map::Color;
use rayon::prelude::*;

use super::noise;
use crate::layout::{Material, MipLevel, TILT_RANGE, TILT_ZERO};

/// The most texels in a pool. With the ground's 4 million, they must fit one table on the GPU, which is 4096
/// by 8192.
const TEXEL_BUDGET: usize = 27 << 20;
/// The slope of a surface whose relief goes from black to white across two texels.
const RELIEF: f32 = 1.6;

/// The gloss of a figure's raincoat, chosen by eye.
const CLOTH_GLOSS: f32 = 0.6;
/// The glow of a figure's visor and belt, chosen by eye.
const LAMP_GLOW: f32 = 3.0;
/// Each mipmap level of a cutout has its coverage raised by this factor, so that a far fence does not vanish.
const COVERAGE_BOOST: f32 = 1.15;

/// sRGB bytes in linear light.
static LINEAR: LazyLock<[f32; 256]> =
    LazyLock::new(|| std::array::from_fn(|byte| Color([byte as u8; 3]).linear().x));

/// The detail word of a texel that has no tilt, full gloss and middling height.
const NO_DETAIL: u32 = 0x80ff_8080;

/// Materials with the levels and texels that they point into.
#[derive(Clone, Default)]
pub struct TexturePool {
    pub materials: Vec<Material>,
    pub levels: Vec<MipLevel>,
    pub texels: Vec<[u32; 2]>,
    /// The textures that it was made from, by which a later scene recognises it.
    textures: Vec<Texture>,
}

impl TexturePool {
    /// The pool of any living scene with the same textures, such as the revision before, or else a new one.
    pub fn shared(textures: &[Texture]) -> Arc<Self> {
        static LIVING: Mutex<Vec<Weak<TexturePool>>> = Mutex::new(Vec::new());
        let living = || LIVING.lock().unwrap_or_else(PoisonError::into_inner);
        let known: Vec<_> = living().iter().filter_map(Weak::upgrade).collect();
        known.into_iter().find(|pool| pool.textures == textures).unwrap_or_else(|| {
            let pool = Arc::new(Self::new(textures));
            let mut living = living();
            living.retain(|pool| pool.strong_count() > 0);
            living.push(Arc::downgrade(&pool));
            pool
        })
    }

    /// The built-in materials, and then one for each texture.
    fn new(textures: &[Texture]) -> Self {
        // Too much texture loses its finest levels rather than failing.
        let mut max_side = 4096;
        while max_side > 1 && textures.iter().map(|t| pool_size(t, max_side)).sum::<usize>() > TEXEL_BUDGET {
            max_side /= 2;
        }
        let mut parts = vec![NOISE.clone(), plain(0.0, CLOTH_GLOSS), plain(LAMP_GLOW, 0.0)];
        parts.par_extend(textures.par_iter().map(|texture| mipmap(texture, max_side)));
        let mut pool = Self { textures: textures.to_vec(), ..Self::default() };
        pool.texels.reserve(parts.iter().map(|part| part.texels.len()).sum());
        for part in parts {
            let first_level = pool.levels.len() as u32;
            let start = pool.texels.len() as u32;
            let finest = part.levels[0];
            let last_level = first_level + part.levels.len() as u32 - 1;
            pool.materials.push(Material { size: finest.size, first_level, last_level, ..part.materials[0] });
            pool.levels
                .extend(part.levels.iter().map(|level| MipLevel { offset: start + level.offset, ..*level }));
            pool.texels.extend(part.texels);
        }
        pool
    }

    /// A pool of one material, with one square level.
    fn single(material: Material, side: usize, texel: impl Fn(usize) -> u32) -> Self {
        let mut texels = Vec::new();
        let level = push_level(&mut texels, side, side, |i| [texel(i), NO_DETAIL]);
        Self { materials: vec![material], levels: vec![level], texels, textures: Vec::new() }
    }
}

/// Appends a level in the layout that [`MipLevel`] describes.
pub fn push_level(
    pool: &mut Vec<[u32; 2]>,
    width: usize,
    height: usize,
    texel: impl Fn(usize) -> [u32; 2],
) -> MipLevel {
    let start = pool.len();
    let stride = height + 2;
    pool.resize(start + (width + 1) * stride, [0; 2]);
    // A few columns at a time, so that the rows being read stay in cache.
    for (group, columns) in pool[start + stride..].chunks_mut(16 * stride).enumerate() {
        for y in 0..stride {
            let row = (y + height - 1) % height * width + 16 * group;
            for (x, column) in columns.chunks_exact_mut(stride).enumerate() {
                column[y] = texel(row + x);
            }
        }
    }
    pool.copy_within(start + width * stride.., start);
    pool.extend_from_within(start + stride..start + 2 * stride);
    MipLevel { size: Vec2::new(width as f32, height as f32), offset: start as u32, stride: stride as u32 }
}

/// Four values from 0 to 1 as the bytes of a texel.
pub fn pack(value: Vec4) -> u32 {
    // Adding 2^23 leaves the rounded value in the low bits.
    let [r, g, b, a] =
        (value.clamp(Vec4::ZERO, Vec4::ONE) * 255.0 + 8_388_608.0).to_array().map(|v| v.to_bits() & 0xff);
    r | g << 8 | b << 16 | a << 24
}

/// The texels, borders included, in those of a texture's levels that are no larger than `max_side`.
fn pool_size(texture: &Texture, max_side: usize) -> usize {
    let (mut width, mut height) = (texture.image.width() as usize, texture.image.height() as usize);
    let mut total = 9;
    while width.max(height) > 1 {
        total += if width.max(height) <= max_side { (width + 2) * (height + 2) } else { 0 };
        (width, height) = (width.div_ceil(2), height.div_ceil(2));
    }
    total
}

static NOISE: LazyLock<TexturePool> = LazyLock::new(|| {
    let texels = noise::texels();
    TexturePool::single(Material::default(), noise::SIDE, |i| pack(texels[i]))
});

/// A pool of one white material.
fn plain(glow: f32, gloss: f32) -> TexturePool {
    TexturePool::single(Material { scale: Vec2::ONE, glow, gloss, ..Material::default() }, 1, |_| u32::MAX)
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

/// A pool of one texture's material, without the levels that are larger than `max_side`.
fn mipmap(texture: &Texture, max_side: usize) -> TexturePool {
    let cutout = texture.image.pixels().any(|p| p[3] < 128);
    let material = Material {
        scale: texture.size.recip(),
        glow: texture.glow,
        gloss: texture.gloss,
        cutout: cutout.into(),
        relief: texture.detail.is_some().into(),
        ..Material::default()
    };
    let mut pool = TexturePool { materials: vec![material], ..TexturePool::default() };
    let no_detail = if cutout { NO_DETAIL | 0xff00_0000 } else { NO_DETAIL };
    let mut image = Image::new(texture, cutout);
    loop {
        let Image { width, height, color, detail } = &image;
        if *width.max(height) <= max_side {
            let encode = |c: Vec4| pack(Vec4::new(c.x.sqrt(), c.y.sqrt(), c.z.sqrt(), c.w));
            let texel = |i: usize| [encode(color[i]), detail.get(i).map_or(no_detail, |d| pack(*d))];
            pool.levels.push(push_level(&mut pool.texels, *width, *height, texel));
        }
        if *width.max(height) == 1 {
            return pool;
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
            let bytes = detail.as_raw().as_chunks::<4>().0;
            let share = |byte: u8| f32::from(byte) / 255.0;
            let around =
                |i: usize, n: usize| (if i == 0 { n - 1 } else { i - 1 }, if i + 1 == n { 0 } else { i + 1 });
            let at = |x: usize, y: usize, channel: usize| share(bytes[y * width + x][channel]);
            image.detail.reserve(width * height);
            for (x, y) in (0..height).flat_map(|y| (0..width).map(move |x| (x, y))) {
                let (west, east) = around(x, width);
                let (north, south) = around(y, height);
                let fall = Vec2::new(at(west, y, 0) - at(east, y, 0), at(x, north, 0) - at(x, south, 0));
                let slope = (fall * RELIEF).clamp_length_max(1.0) * (TILT_RANGE / 255.0) + TILT_ZERO / 255.0;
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
        let color = if cutout {
            self.reduce(&self.color, mean_of_cutout)
        } else {
            self.reduce(&self.color, mean_of_opaque)
        };
        let (width, height) = (self.width.div_ceil(2), self.height.div_ceil(2));
        Self { width, height, color, detail: self.reduce(&self.detail, mean) }
    }

    /// Halves a plane of texels each way, combining each square of four with `mean`.
    fn reduce(&self, texels: &[Vec4], mean: impl Fn([Vec4; 4]) -> Vec4) -> Vec<Vec4> {
        let pairs = |size: usize| -> Vec<_> {
            (0..size.div_ceil(2))
                .map(|i| i * size / size.div_ceil(2))
                .map(|i| (i, (i + 1).min(size - 1)))
                .collect()
        };
        let columns = pairs(self.width);
        let mut reduced = Vec::with_capacity(texels.len() / 3);
        for (y0, y1) in pairs(self.height).into_iter().filter(|_| !texels.is_empty()) {
            let (upper, lower) = (&texels[y0 * self.width..], &texels[y1 * self.width..]);
            reduced
                .extend(columns.iter().map(|&(x0, x1)| mean([upper[x0], upper[x1], lower[x0], lower[x1]])));
        }
        reduced
    }
}

fn mean(quad: [Vec4; 4]) -> Vec4 {
    (quad[0] + quad[1] + quad[2] + quad[3]) * 0.25
}

/// Colour is weighted by coverage, so that holes add none.
fn mean_of_cutout(quad: [Vec4; 4]) -> Vec4 {
    let weighted = mean(quad.map(|c| c.truncate().extend(1.0) * (c.w + 1e-3)));
    (weighted.truncate() / weighted.w).extend((weighted.w * COVERAGE_BOOST).min(1.0))
}

/// Glow is weighted by brightness, so that a lit window gives off as much light from afar as from nearby.
fn mean_of_opaque(quad: [Vec4; 4]) -> Vec4 {
    let brightness = |c: Vec4| c.x + c.y + c.z + 1e-6;
    let sum = mean(quad.map(|c| c.truncate().extend(c.w * brightness(c))));
    sum.truncate().extend(sum.w / brightness(sum))
}
