//! Texture lookups: crisp texels with smooth edges when near, mipmaps when far.

use std::f32::consts::{PI, TAU};

use glam::{Vec2, Vec3};

use super::context::Context;
use super::filter::{ACROSS, DOWN, FULL, Taps, Texel};
use super::hit::Hit;
use super::simd::*;
use crate::layout::{BALL, COARSE_EPSILON, EPSILON, Material, MipLevel, PANEL, PROP, SKY, Span, View};
use crate::tuning::{ANISOTROPY_SHARE, BALL_TEXTURE_DENSITY, MIP_BIAS};

/// How many texels of the finest level a pixel covers. At depth t that is t (linear + t grazing), along u and
/// along v.
pub struct Footprint {
    linear: Vec2,
    grazing: Vec2,
}

/// The mipmap level that each of eight blocks reads, and how much the edges between its texels are sharpened.
pub struct Samplers {
    pub levels: [u32; 8],
    /// How fast the second texel's weight grows, across and down, for each texel moved.
    pub sharpness: [[f32; 8]; 2],
}

impl Samplers {
    /// The taps of block `index`, whose rows lie at `u` and `v` in a span of this `kind`.
    #[inline(always)]
    pub fn taps<S: Simd>(&self, levels: &[MipLevel], index: usize, kind: u32, u: F<S>, v: F<S>) -> Taps<S> {
        let source = LevelReader::new(u.simd, &levels[self.levels[index] as usize]);
        source.taps(
            source.across(self.sharpness[0][index], kind, u),
            source.down(self.sharpness[1][index], kind, v),
        )
    }
}

/// Copies of the texture for each unit of a span's coordinates.
#[inline(always)]
pub fn repeats(span: &Span, material: &Material) -> Vec2 {
    if span.kind >= PROP { Vec2::ONE } else { material.scale }
}

/// The longer of a vector's two extents across the screen: sideways or vertical.
#[inline(always)]
fn on_screen(view: &View, v: Vec3) -> f32 {
    Vec2::new(v.truncate().dot(view.right()), v.z).abs().max_element()
}

/// Where rays meet an overlay's texture, in copies of the texture. On a flat surface that is
/// `start + t (horizontal + slope vertical)`, for a ray's depth t and slope.
#[inline(always)]
pub fn texture_coordinates<S: Simd>(
    span: &Span,
    hit: &Hit<S>,
    start: Vec2,
    horizontal: Vec2,
    vertical: Vec2,
) -> (F<S>, F<S>) {
    if span.kind == BALL {
        let s = hit.t.simd;
        let outward = (hit.ray * hit.t - V3::splat(s, span.normal)) * splat(s, 1.0 / span.plane);
        return (bearing_of(outward.x, outward.y).mul_add(-1.0 / TAU, 0.5), outward.z.arccos() * (1.0 / PI));
    }
    (
        hit.ray.z.mul_add(vertical.x, horizontal.x).mul_add(hit.t, start.x),
        hit.ray.z.mul_add(vertical.y, horizontal.y).mul_add(hit.t, start.y),
    )
}

impl Footprint {
    #[inline(always)]
    pub fn new(view: &View, ray: Vec2, span: &Span, material: &Material) -> Self {
        let texels = repeats(span, material) * material.size * view.inverse_focal;
        if span.kind == BALL {
            return Self { linear: texels * BALL_TEXTURE_DENSITY / span.plane, grazing: Vec2::ZERO };
        }

        let along = Vec2::new(span.du.truncate().dot(ray), span.dv.truncate().dot(ray)).abs();
        Self {
            linear: texels * Vec2::new(on_screen(view, span.du), on_screen(view, span.dv)),
            grazing: texels * along * on_screen(view, span.normal) / (span.plane.abs() + EPSILON),
        }
    }

    /// Picks the levels of eight blocks, whose middles lie at depth `t`.
    #[inline(always)]
    pub fn pick_sampler<S: Simd>(&self, material: &Material, t: F<S>) -> Samplers {
        let (x, y) =
            (t.mul_add(self.grazing.x, self.linear.x) * t, t.mul_add(self.grazing.y, self.linear.y) * t);
        // A floor seen at a slant is blurred a little less than the pixel's long axis would require.
        let size = x.min(y).max(x.max(y) * ANISOTROPY_SHARE) * MIP_BIAS;
        // A float's exponent is its logarithm, which is the number of the level.
        let level = (size.bitcast::<U<S>>() >> 23).max(127) + material.first_level - 127;
        Samplers {
            levels: level.min(material.last_level).to_array(),
            sharpness: [
                (x.max(COARSE_EPSILON).min(1.0).recip_fast() * ACROSS).to_array(),
                (y.max(COARSE_EPSILON).min(1.0).recip_fast() * DOWN).to_array(),
            ],
        }
    }
}

/// Samples a texture with plain bilinear filtering. The span `kind` decides whether it repeats.
#[inline(always)]
pub fn sample_texture<S: Simd>(
    texels: &[[u32; 2]],
    level: &MipLevel,
    kind: u32,
    u: F<S>,
    v: F<S>,
) -> Texel<S> {
    let source = LevelReader::new(u.simd, level);
    source.taps(source.across(ACROSS, kind, u), source.down(DOWN, kind, v)).filter_texels(texels)
}

/// The taps round a point. Texels' centres are at whole numbers, and the border's is at 0.
#[inline(always)]
pub fn taps_around<S: Simd>(level: &MipLevel, x: F<S>, y: F<S>) -> Taps<S> {
    LevelReader::new(x.simd, level).taps(Axis::at(x, ACROSS, ACROSS), Axis::at(y, DOWN, DOWN))
}

/// Samples the noise texture. Its three channels run from 0 to 1.
#[inline(always)]
pub fn noise<S: Simd>(s: S, cx: &Context, u: F<S>, v: F<S>) -> V3<S> {
    sample_texture(&cx.scene.pool.texels, &cx.view.noise, SKY, u, v).rgb * splat(s, 1.0 / FULL)
}

/// Along one axis, the first of two neighbouring texels, counted from the border, and the weight of the
/// second.
#[derive(Clone, Copy)]
pub struct Axis<S: Simd> {
    pub texel: I<S>,
    share: I<S>,
}

impl<S: Simd> Axis<S> {
    #[inline(always)]
    fn at(place: F<S>, sharpness: f32, whole: f32) -> Self {
        let texel = place.floor();
        let share = (place - texel - 0.5).mul_add(sharpness, 0.5 * whole + 0.5);
        Self { texel: texel.int(), share: share.int().max(0).min(whole as i32) }
    }
}

/// A mipmap level's layout, loaded into vectors.
pub struct LevelReader<S: Simd> {
    size: [F<S>; 2],
    offset: I<S>,
    pub stride: u32,
}

impl<S: Simd> LevelReader<S> {
    #[inline(always)]
    pub fn new(s: S, level: &MipLevel) -> Self {
        Self {
            size: [splat(s, level.size.x), splat(s, level.size.y)],
            offset: I::splat(s, level.offset as i32),
            stride: level.stride,
        }
    }

    /// The texels at `u`. A prop's texture does not repeat sideways.
    #[inline(always)]
    pub fn across(&self, sharpness: f32, kind: u32, u: F<S>) -> Axis<S> {
        Axis::at(texel_position(u, self.size[0], kind == PROP), sharpness, ACROSS)
    }

    /// The texels at `v`. No overlay's texture repeats vertically.
    #[inline(always)]
    pub fn down(&self, sharpness: f32, kind: u32, v: F<S>) -> Axis<S> {
        Axis::at(texel_position(v, self.size[1], kind >= PANEL), sharpness, DOWN)
    }

    #[inline(always)]
    pub fn taps(&self, x: Axis<S>, y: Axis<S>) -> Taps<S> {
        Taps {
            first: x.texel * self.stride as i32 + self.offset + y.texel,
            stride: self.stride,
            across: x.share,
            down: y.share,
        }
    }
}

/// Converts a texture coordinate to texels. It is clamped if the texture shows only `once`, and otherwise
/// wraps.
#[inline(always)]
fn texel_position<S: Simd>(coordinate: F<S>, size: F<S>, once: bool) -> F<S> {
    match once {
        true => coordinate.mul_add(size, 0.5).max(1.0).min(size),
        false => coordinate.wrap().mul_add(size, 0.5),
    }
}
