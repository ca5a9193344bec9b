//! Texture lookups: crisp texels with smooth edges when near, mipmaps when far.

use fearless_simd::u16x16;
use glam::Vec2;

use super::Context;
use super::simd::*;
use crate::layout::{BALL, Level, Material, PANEL, PROP, SKY, Span, View};

/// How many texels of the finest level a pixel covers at depth t: t (linear + t grazing), each way.
pub struct Footprint {
    linear: Vec2,
    grazing: Vec2,
}

/// How one block reads its texture.
#[derive(Clone, Copy)]
pub struct Sampler {
    pub level: Level,
    sharpness: Vec2,
}

/// Copies of the texture for each unit of a span's coordinates.
#[inline(always)]
pub fn repeats(span: &Span, material: &Material) -> Vec2 {
    if span.kind >= PROP { Vec2::ONE } else { material.scale }
}

impl Footprint {
    #[inline(always)]
    pub fn new(view: &View, ray: Vec2, span: &Span, material: &Material) -> Self {
        let finest = material.levels[0];
        let texels =
            repeats(span, material) * Vec2::new(finest.width as f32, finest.height as f32) / view.focal;
        if span.kind == BALL {
            return Self { linear: texels * Vec2::new(0.25, 0.5) / span.plane, grazing: Vec2::ZERO };
        }
        let on_screen = |v: glam::Vec3| v.truncate().dot(view.right()).abs().max(v.z.abs());
        let along = Vec2::new(span.du.truncate().dot(ray), span.dv.truncate().dot(ray)).abs();
        Self {
            linear: texels * Vec2::new(on_screen(span.du), on_screen(span.dv)),
            grazing: texels * along * on_screen(span.normal) / span.plane.abs().max(1e-9),
        }
    }

    #[inline(always)]
    pub fn sampler(&self, material: &Material, t: f32) -> Sampler {
        let covered = (self.linear + self.grazing * t) * t;
        // A floor seen at a slant is blurred a little less than its long axis asks for.
        let size = 1.5 * covered.min_element().max(0.62 * covered.max_element());
        let level = (size.to_bits() >> 23).saturating_sub(127).min(material.last_level);
        let sharpness = covered.max(Vec2::splat(1e-3)).min(Vec2::ONE).recip();
        Sampler { level: material.levels[level as usize], sharpness }
    }
}

/// The four bytes of a filtered texel, from 0 to 255.
pub struct Texel<S: Simd> {
    pub rgb: V3<S>,
    pub alpha: F<S>,
    /// The nearest texel's place in the level.
    pub nearest: I<S>,
}

impl Sampler {
    pub fn smooth(level: Level) -> Self {
        Self { level, sharpness: Vec2::ONE }
    }

    /// Props show one copy of their texture, and panels one copy from top to bottom.
    #[inline(always)]
    pub fn sample<S: Simd>(&self, s: S, texels: &[u32], kind: u32, u: F<S>, v: F<S>) -> Texel<S> {
        let (x, y) = (place(u, self.level.width, kind == PROP), place(v, self.level.height, kind >= PANEL));
        self.filter(s, texels, x, y)
    }

    /// Blends the four texels round (x, y), where a texel's centre is a whole number.
    #[inline(always)]
    pub fn filter<S: Simd>(&self, s: S, texels: &[u32], x: F<S>, y: F<S>) -> Texel<S> {
        let (column, row, stride) = (x.floor(), y.floor(), self.level.height as i32 + 1);
        let across = (x - column - 0.5).mul_add(self.sharpness.x * 256.0, 128.0).max(0.0).min(256.0).int();
        let down = (y - row - 0.5).mul_add(self.sharpness.y * 256.0, 128.0).max(0.0).min(256.0).int();
        let index = column.int() * stride + row.int();
        let at = index + self.level.offset as i32;
        let (across_pair, down_pair) = (Weights::new(across), Weights::new(down));
        let left = down_pair.blend(split(gather(s, texels, at)), split(gather(s, texels, at + 1)));
        let at = at + stride;
        let right = down_pair.blend(split(gather(s, texels, at)), split(gather(s, texels, at + 1)));
        let [rb, ga] = across_pair.blend(left, right);
        let (rb, ga) = (rb.bitcast::<U<S>>(), ga.bitcast::<U<S>>());
        let nearest = index + (across.simd_gt(128).to_vector() & stride) - down.simd_gt(128).to_vector();
        Texel {
            rgb: V3 { x: bits(rb, 0, 16), y: bits(ga, 0, 16), z: bits(rb, 16, 16) },
            alpha: bits(ga, 16, 16),
            nearest,
        }
    }
}

/// The noise at a place, with its three channels from 0 to 1.
#[inline(always)]
pub fn noise<S: Simd>(s: S, cx: &Context, u: F<S>, v: F<S>) -> V3<S> {
    Sampler::smooth(cx.view.noise).sample(s, &cx.scene.texels, SKY, u, v).rgb * splat(s, 1.0 / 255.0)
}

#[inline(always)]
fn place<S: Simd>(coordinate: F<S>, size: u32, once: bool) -> F<S> {
    let size = size as f32;
    match once {
        true => coordinate.mul_add(size, -0.5).max(0.0).min(size - 1.0),
        false => ((coordinate - 0.5 / size).wrap() * size).min(size - 1e-3),
    }
}

/// Red and blue, and green and alpha, each byte in 16 bits.
#[inline(always)]
fn split<S: Simd>(texel: U<S>) -> [u16x16<S>; 2] {
    let halves = texel.bitcast::<u16x16<S>>();
    [halves & 0xff, halves >> 8]
}

/// A share in 256ths and its complement, in both halves of each word.
struct Weights<S: Simd>(u16x16<S>, u16x16<S>);

impl<S: Simd> Weights<S> {
    #[inline(always)]
    fn new(share: I<S>) -> Self {
        let both = (share | (share << 16)).bitcast::<u16x16<S>>();
        Self(256 - both, both)
    }

    #[inline(always)]
    fn blend(&self, a: [u16x16<S>; 2], b: [u16x16<S>; 2]) -> [u16x16<S>; 2] {
        [(a[0] * self.0 + b[0] * self.1) >> 8, (a[1] * self.0 + b[1] * self.1) >> 8]
    }
}
