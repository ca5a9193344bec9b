//! Texture lookups: crisp texels with smooth edges when near, mipmaps when far.

use fearless_simd::u16x16;
use glam::{Vec2, Vec3};

use super::Context;
use super::simd::*;
use crate::layout::{BALL, Level, Material, PANEL, PROP, SKY, Span, View};

/// How many texels of the finest level a pixel covers at depth t: t (linear + t grazing), each way.
pub struct Footprint {
    linear: Vec2,
    grazing: Vec2,
}

/// How eight blocks read their texture.
pub struct Samplers {
    pub levels: [u32; 8],
    pub sharpness: [[f32; 8]; 2],
}

/// Copies of the texture for each unit of a span's coordinates.
#[inline(always)]
pub fn repeats(span: &Span, material: &Material) -> Vec2 {
    if span.kind >= PROP { Vec2::ONE } else { material.scale }
}

impl Footprint {
    #[inline(always)]
    pub fn new(view: &View, ray: Vec2, span: &Span, material: &Material) -> Self {
        let texels = repeats(span, material) * material.size / view.focal;
        if span.kind == BALL {
            return Self { linear: texels * Vec2::new(0.25, 0.5) / span.plane, grazing: Vec2::ZERO };
        }
        let on_screen = |v: Vec3| v.truncate().dot(view.right()).abs().max(v.z.abs());
        let along = Vec2::new(span.du.truncate().dot(ray), span.dv.truncate().dot(ray)).abs();
        Self {
            linear: texels * Vec2::new(on_screen(span.du), on_screen(span.dv)),
            grazing: texels * along * on_screen(span.normal) / span.plane.abs().max(1e-9),
        }
    }

    #[inline(always)]
    pub fn samplers<S: Simd>(&self, material: &Material, t: F<S>) -> Samplers {
        let (x, y) =
            (t.mul_add(self.grazing.x, self.linear.x) * t, t.mul_add(self.grazing.y, self.linear.y) * t);
        // A floor seen at a slant is blurred a little less than its long axis asks for.
        let size = x.min(y).max(x.max(y) * 0.62) * 1.5;
        let level = (size.bitcast::<U<S>>() >> 23).max(127) + material.first_level - 127;
        Samplers {
            levels: level.min(material.last_level).to_array(),
            sharpness: [(1.0 / x.max(1e-6).min(1.0)).to_array(), (1.0 / y.max(1e-6).min(1.0)).to_array()],
        }
    }
}

/// Four texels to be blended: the first one's place in the pool, and the others' shares in 256ths.
#[derive(Clone, Copy)]
pub struct Taps<S: Simd> {
    first: I<S>,
    stride: u32,
    across: I<S>,
    down: I<S>,
}

/// A filtered texel.
#[derive(Clone, Copy)]
pub struct Texel<S: Simd> {
    /// Red and blue, and green and alpha, each byte in 16 bits.
    halves: [U<S>; 2],
    /// The nearest texel's second word.
    pub detail: U<S>,
}

impl<S: Simd> Texel<S> {
    /// From 0 to 255.
    #[inline(always)]
    pub fn rgb(&self) -> V3<S> {
        V3 { x: bits(self.halves[0], 0, 16), y: bits(self.halves[1], 0, 16), z: bits(self.halves[0], 16, 16) }
    }

    #[inline(always)]
    pub fn alpha(&self) -> F<S> {
        bits(self.halves[1], 16, 16)
    }

    #[inline(always)]
    pub fn black(s: S) -> Self {
        Self { halves: [U::splat(s, 0); 2], detail: U::splat(s, 0) }
    }
}

impl<S: Simd> Taps<S> {
    #[inline(always)]
    pub fn none(s: S) -> Self {
        Self { first: I::splat(s, 0), stride: 0, across: I::splat(s, 0), down: I::splat(s, 0) }
    }

    #[inline(always)]
    pub fn new(level: &Level, x: Axis<S>, y: Axis<S>) -> Self {
        let stride = level.height + 2;
        Self {
            first: x.texel * stride as i32 + (y.texel + level.offset as i32),
            stride,
            across: x.share,
            down: y.share,
        }
    }

    /// For a texture that is never sharpened. `kind` says how it repeats.
    #[inline(always)]
    pub fn smooth(level: &Level, kind: u32, u: F<S>, v: F<S>) -> Self {
        Self::new(level, Axis::across(level, 1.0, kind, u), Axis::down(level, 1.0, kind, v))
    }

    #[inline(always)]
    pub fn filter(&self, texels: &[[u32; 2]]) -> Texel<S> {
        let [left, right] =
            gather_quads::<S, 2>(texels.as_flattened(), self.first << 1, 2 * self.stride as usize);
        let (across, down) = (Weights::new(self.across), Weights::new(self.down));
        let halves = across
            .blend(down.blend(split(left[0]), split(left[2])), down.blend(split(right[0]), split(right[2])));
        let lower = self.down.simd_gt(128);
        let detail =
            self.across.simd_gt(128).select(lower.select(right[3], right[1]), lower.select(left[3], left[1]));
        Texel { halves: [halves[0].bitcast(), halves[1].bitcast()], detail }
    }
}

/// The noise at a place, with its three channels from 0 to 1.
#[inline(always)]
pub fn noise<S: Simd>(s: S, cx: &Context, u: F<S>, v: F<S>) -> V3<S> {
    Taps::smooth(&cx.view.noise, SKY, u, v).filter(&cx.scene.texels).rgb() * splat(s, 1.0 / 255.0)
}

/// The first of two neighbouring texels, counted from the border, and the second's share in 256ths.
#[derive(Clone, Copy)]
pub struct Axis<S: Simd> {
    texel: I<S>,
    share: I<S>,
}

impl<S: Simd> Axis<S> {
    /// A prop shows one copy of its texture.
    #[inline(always)]
    pub fn across(level: &Level, sharpness: f32, kind: u32, u: F<S>) -> Self {
        Self::at(place(u, level.width, kind == PROP), sharpness)
    }

    /// Every overlay shows one copy from top to bottom.
    #[inline(always)]
    pub fn down(level: &Level, sharpness: f32, kind: u32, v: F<S>) -> Self {
        Self::at(place(v, level.height, kind >= PANEL), sharpness)
    }

    /// Texels' centres are whole numbers, and the border's is 0.
    #[inline(always)]
    pub fn at(place: F<S>, sharpness: f32) -> Self {
        let (whole, steepness) = (place.floor(), 256.0 * sharpness);
        Self {
            texel: whole.int(),
            share: (place - whole - 0.5).mul_add(steepness, 128.0).int().max(0).min(256),
        }
    }
}

#[inline(always)]
fn place<S: Simd>(coordinate: F<S>, size: u32, once: bool) -> F<S> {
    let size = size as i32 as f32;
    match once {
        true => coordinate.mul_add(size, 0.5).max(1.0).min(size),
        false => coordinate.wrap().mul_add(size, 0.5),
    }
}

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
