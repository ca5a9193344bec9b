//! The map's textures in linear light, filtered down to each size that baking needs.

use std::collections::HashMap;
use std::sync::LazyLock;

use glam::{Vec2, Vec3A, Vec4, Vec4Swizzles};
use raincast_world::{Texture, TextureId, World, map};
use rayon::prelude::*;

/// A texel is solid if this share of it is. It is less than a half, so that a far fence does not vanish.
const SOLID: f32 = 0.4;
/// A mip with fewer texels than this is cheap to make, so it takes `FULL_SAMPLES`.
const SMALL_MIP: usize = 1024;
/// The most samples along each side of a texel's box.
const FULL_SAMPLES: usize = 16;
/// The samples on the diagonal of a texel's box, for a large mip made straight from its texture.
const SPARSE_SAMPLES: usize = 3;

static LINEAR: LazyLock<[f32; 256]> =
    LazyLock::new(|| std::array::from_fn(|byte| map::Color([byte as u8; 3]).linear().x));

/// A texture, a width and a height.
pub type MipKey = (TextureId, usize, usize);

/// The key of the mip that shows a texture at `texels` across and down. A texture is never enlarged.
pub fn key(world: &World, texture: TextureId, texels: Vec2) -> MipKey {
    let image = &world.textures[texture as usize].image;
    let side = |wanted: f32, most: u32| (wanted.abs().round() as usize).clamp(1, most as usize);
    (texture, side(texels.x, image.width()), side(texels.y, image.height()))
}

pub struct Mip {
    pub width: usize,
    pub height: usize,
    /// Each has its colour in x, y and z. The light that it gives off is w times that colour.
    pub texels: Vec<Vec4>,
    /// The share of each texel that is not a hole; empty if the texture has none.
    cover: Vec<f32>,
}

/// What a texel shows under some light.
#[inline]
pub fn lit(texel: Vec4, light: Vec3A) -> Vec3A {
    Vec3A::from_vec4(texel) * (light + texel.w)
}

impl Mip {
    #[inline]
    pub fn is_hole(&self, index: usize) -> bool {
        self.cover.get(index).is_some_and(|&cover| cover < SOLID)
    }

    /// Box-filters an image of the size `from` down to the size `to`, with at most `samples` across and down
    /// each box. If they are `sparse`, a square box takes only those on its diagonal.
    fn reduce(
        from: [usize; 2],
        to: [usize; 2],
        samples: usize,
        sparse: bool,
        texel: impl Fn(usize) -> (Vec4, f32),
    ) -> Self {
        let [(columns, across), (rows, down)] = [0, 1].map(|axis| {
            let count = from[axis].div_ceil(to[axis]).min(samples);
            let stride = [1, from[0]][axis];
            let place = |i: usize| (2 * i + 1) * from[axis] / (2 * to[axis] * count) * stride;
            ((0..to[axis] * count).map(place).collect::<Vec<_>>(), count)
        });
        let mut texels = Vec::with_capacity(to[0] * to[1]);
        let mut cover = Vec::with_capacity(to[0] * to[1]);
        let sparse = sparse && across == down;
        let count = (if sparse { across } else { across * down }) as f32;
        for rows in rows.chunks_exact(down) {
            for columns in columns.chunks_exact(across) {
                let mut sum = Vec4::ZERO;
                let mut glow = Vec4::ZERO;
                let mut solid = 0.0;
                let mut add = |(color, cover): (Vec4, f32)| {
                    let weighted = color * (cover + 1e-3);
                    sum += weighted;
                    glow += weighted * color.wwww();
                    solid += cover;
                };
                match sparse {
                    true => rows.iter().zip(columns).for_each(|(row, column)| add(texel(row + column))),
                    false => {
                        rows.iter().for_each(|row| columns.iter().for_each(|column| add(texel(row + column))))
                    }
                }
                // Glow is weighted by brightness, so that a lit window gives off as much from afar.
                let glow = (glow.x + glow.y + glow.z) / (sum.x + sum.y + sum.z + 1e-9);
                texels.push((sum / (solid + 1e-3 * count)).with_w(glow));
                cover.push(solid / count);
            }
        }
        if cover.iter().all(|&cover| cover > 0.999) {
            cover = Vec::new();
        }
        Self { width: to[0], height: to[1], texels, cover }
    }

    fn of(texture: &Texture, size: [usize; 2]) -> Self {
        let image = &texture.image;
        let linear = &*LINEAR;
        let tint = texture.tint.extend(texture.glow / 255.0);
        let pixels = image.as_raw().as_chunks::<4>().0;
        let detail = texture
            .detail
            .as_ref()
            .filter(|_| texture.glow > 0.0)
            .map(|image| image.as_raw().as_chunks::<4>().0);
        let sparse = size[0] * size[1] >= SMALL_MIP;
        let samples = if sparse { SPARSE_SAMPLES } else { FULL_SAMPLES };
        Self::reduce([image.width() as usize, image.height() as usize], size, samples, sparse, |index| {
            let [r, g, b, alpha] = pixels[index];
            let glow = detail.map_or(255, |detail| detail[index][2]);
            let channel = |byte: u8| linear[usize::from(byte)];
            (
                Vec4::new(channel(r), channel(g), channel(b), glow.into()) * tint,
                if alpha < 128 { 0.0 } else { 1.0 },
            )
        })
    }
}

pub struct MipCache(HashMap<MipKey, Mip>);

impl MipCache {
    pub fn new(world: &World, mut wanted: Vec<MipKey>) -> Self {
        wanted.sort_unstable_by(|a, b| b.cmp(a));
        wanted.dedup();
        let made = wanted.par_chunk_by(|a, b| a.0 == b.0).flat_map_iter(|keys| {
            let mut made = Vec::<(MipKey, Mip)>::new();
            for &key @ (texture, width, height) in keys {
                // A larger mip is quicker to read than the texture, if it divides evenly or is much larger.
                let serves = |from: usize, to: usize| from.is_multiple_of(to) || from >= 2 * to;
                let larger =
                    made.iter().rev().find(|(_, s)| serves(s.width, width) && serves(s.height, height));
                let mip = match larger {
                    Some((_, s)) => {
                        Mip::reduce([s.width, s.height], [width, height], FULL_SAMPLES, false, |index| {
                            (s.texels[index], s.cover.get(index).copied().unwrap_or(1.0))
                        })
                    }
                    None => Mip::of(&world.textures[texture as usize], [width, height]),
                };
                made.push((key, mip));
            }
            made
        });
        Self(made.collect())
    }

    pub fn get(&self, key: MipKey) -> &Mip {
        &self.0[&key]
    }
}
