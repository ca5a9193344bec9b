//! Passes 2 and 3: spans to colour and depth, a block of rows at a time. Overlays are depth-tested.
//!
//! The seven blocks between eight knots go through each step together. Short loops of independent
//! work keep the processor busier than one long chain from ray to colour.

use std::f32::consts::{PI, TAU};

use glam::Vec2;

use super::Context;
use super::knots::KnotCache;
use super::light::channel::{CLEAR, VEIL};
use super::light::{Hit, hit, slope};
use super::mirror::Mirror;
use super::paint::{Lit, Patch, paint};
use super::simd::*;
use super::strip::Pixels;
use super::texture::{Axis, Footprint, Taps, Texel, repeats};
use super::traverse::Column;
use crate::layout::*;
use crate::tuning::KNOT_STRIDE;

const RUN: usize = 7;

/// Where one column's shading goes.
pub struct Target<'a> {
    pub pixels: Pixels<'a>,
    pub mirror: &'a mut Mirror,
    pub cache: &'a mut KnotCache,
}

#[inline(never)]
pub fn shade<S: Simd>(s: S, cx: &Context, column: &Column, spans: &[Span], target: &mut Target) {
    if spans.is_empty() {
        return;
    }
    s.vectorize(
        #[inline(always)]
        || {
            let (zero, visible) = (splat(s, 0.0), M::splat(s, false));
            let mut patches =
                [(Patch { block: 0, visible, t: zero, texel: Texel::black(s), stride: 0.0 }, Taps::none(s));
                    RUN];
            for span in spans {
                match span.kind {
                    SKY | FOG => shade_backdrop(s, cx, column, span, target),
                    _ => shade_surface(s, cx, column, span, &mut patches, target),
                }
            }
        },
    );
}

/// Rows kept within a span.
#[inline(always)]
fn within<S: Simd>(span: &Span, rows: F<S>) -> F<S> {
    rows.max(span.top as f32).min((span.bottom - 1) as f32)
}

/// The row at `offset` in each of eight blocks from `first`, kept within a span.
#[inline(always)]
fn block_rows<S: Simd>(s: S, span: &Span, first: i32, offset: f32) -> F<S> {
    within(span, (lanes(s) + first as f32).mul_add(BLOCK as f32, offset))
}

/// How far each row of a block lies from the knot before the block to the knot at its end.
#[inline(always)]
fn between_knots<S: Simd>(s: S, span: &Span, block: i32) -> F<S> {
    if span.top < block * BLOCK && block * BLOCK + BLOCK <= span.bottom {
        return (lanes(s) + 1.0) / BLOCK as f32;
    }

    const RECIPROCALS: [f32; 9] =
        [0.0, 1.0, 1.0 / 2.0, 1.0 / 3.0, 1.0 / 4.0, 1.0 / 5.0, 1.0 / 6.0, 1.0 / 7.0, 1.0 / 8.0];
    let (from, to) = ((block * BLOCK - 1).max(span.top), (block * BLOCK + BLOCK - 1).min(span.bottom - 1));
    (lanes(s) + (block * BLOCK - from) as f32) * RECIPROCALS[(to - from) as usize]
}

#[inline(always)]
fn shade_backdrop<S: Simd>(s: S, cx: &Context, column: &Column, span: &Span, target: &mut Target) {
    let (view, end) = (cx.view, (span.bottom - 1) / BLOCK + 1);
    let u =
        splat(s, if view.panorama.width > 0 { -column.ray.y.atan2(column.ray.x) * (4.0 / TAU) } else { 0.0 });
    for first in (span.top / BLOCK..end).step_by(RUN) {
        let found = target.cache.find(s, cx, column, span, block_rows(s, span, first, -1.0));
        for (index, block) in (first..end).take(RUN).enumerate() {
            let rows = lanes(s) + (block * BLOCK) as f32;
            let lit = Lit::<S, false> {
                knots: target.cache.knots(found),
                index,
                share: between_knots(s, span, block),
            };
            let mut color = lit.color(VEIL);
            if view.panorama.width > 0 {
                // The horizon lies near the picture's foot; above its top edge the sky is its mean colour.
                let v = slope(view, rows).mul_add(-1.25, 0.78);
                let picture = Taps::smooth(&view.panorama, PANEL, u, v).filter(&cx.scene.texels).rgb();
                let rgb = V3::splat(s, view.sky_mean * 255.0).mix(picture, v.mul_add(6.0, 0.5).saturate());
                color = color.plus(rgb * rgb, lit.get(CLEAR) * (1.0 / 65025.0));
            }
            target.pixels.write(block, rows.simd_eq(within(span, rows)), color, splat(s, FAR));
        }
    }
}

/// How a span's texture lies along one column: (u, v) = start + t (level + slope climb).
struct Mapping {
    start: Vec2,
    level: Vec2,
    climb: Vec2,
    footprint: Footprint,
    /// Times t squared, the depth that a row covers.
    recession: f32,
}

impl Mapping {
    #[inline(always)]
    fn new(view: &View, column: &Column, span: &Span, material: &Material) -> Self {
        let scale = repeats(span, material);
        Self {
            start: Vec2::new(span.u0, span.v0) * scale,
            level: Vec2::new(span.du.truncate().dot(column.ray), span.dv.truncate().dot(column.ray)) * scale,
            climb: Vec2::new(span.du.z, span.dv.z) * scale,
            footprint: Footprint::new(view, column.ray, span, material),
            recession: span.normal.z.abs() / (span.plane.abs().max(1e-9) * view.focal),
        }
    }

    #[inline(always)]
    fn uv<S: Simd>(&self, hit: &Hit<S>) -> (F<S>, F<S>) {
        (
            hit.ray.z.mul_add(self.climb.x, self.level.x).mul_add(hit.t, self.start.x),
            hit.ray.z.mul_add(self.climb.y, self.level.y).mul_add(hit.t, self.start.y),
        )
    }
}

#[inline(always)]
fn shade_surface<S: Simd>(
    s: S,
    cx: &Context,
    column: &Column,
    span: &Span,
    patches: &mut [(Patch<S>, Taps<S>); RUN],
    target: &mut Target,
) {
    let (view, material) = (cx.view, &cx.scene.materials[span.material as usize]);
    let mapping = Mapping::new(view, column, span, material);
    let varies = span.lights != 0 || !cx.scene.suns.is_empty() || (span.kind == FLOOR && view.wetness > 0.0);
    let (overlay, end) = (span.kind >= PANEL, (span.bottom - 1) / BLOCK + 1);
    // Down an upright span, only v changes.
    let upright = span.near == span.far && span.du.z == 0.0 && span.kind != BALL;
    let samplers = mapping.footprint.samplers(material, splat(s, span.near));
    let level = &cx.scene.levels[samplers.levels[0] as usize];
    let across = Axis::across(
        level,
        samplers.sharpness[0][0],
        span.kind,
        splat(s, mapping.start.x + mapping.level.x * span.near),
    );

    for first in (span.top / BLOCK..end).step_by(RUN) {
        let patches = &mut patches[..RUN.min((end - first) as usize)];
        let (top, bottom) = (splat(s, span.top as f32), splat(s, span.bottom as f32));
        let mut rows = lanes(s) + (first * BLOCK) as f32;
        if upright {
            let (t, climb) = (splat(s, span.near), mapping.climb.y * span.near);
            let (start, step) = (mapping.start.y + mapping.level.y * span.near, -climb / view.focal);
            for (patch, taps) in patches.iter_mut() {
                let v = (rows - (view.horizon - 0.5)).mul_add(step, start);
                *taps = Taps::new(level, across, Axis::down(level, samplers.sharpness[1][0], span.kind, v));
                (patch.visible, patch.t, patch.stride) = (rows.simd_ge(top) & rows.simd_lt(bottom), t, 0.0);
                rows += BLOCK as f32;
            }
        } else {
            let middles = hit(s, view, column, span, block_rows(s, span, first, 4.0)).t;
            let (samplers, strides) = (
                mapping.footprint.samplers(material, middles),
                (middles * middles * mapping.recession).to_array(),
            );
            let mut places = [(rows, rows); RUN];
            for ((patch, _), place) in patches.iter_mut().zip(&mut places) {
                let hit = hit(s, view, column, span, rows);
                *place = if span.kind == BALL { ball_uv(span, &hit) } else { mapping.uv(&hit) };
                (patch.visible, patch.t) = (rows.simd_ge(top) & rows.simd_lt(bottom), hit.t);
                rows += BLOCK as f32;
            }
            for (index, ((patch, taps), (u, v))) in patches.iter_mut().zip(places).enumerate() {
                let level = &cx.scene.levels[samplers.levels[index] as usize];
                let across = Axis::across(level, samplers.sharpness[0][index], span.kind, u);
                *taps =
                    Taps::new(level, across, Axis::down(level, samplers.sharpness[1][index], span.kind, v));
                patch.stride = strides[index];
            }
        }
        for ((patch, taps), block) in patches.iter_mut().zip(first..) {
            (patch.block, patch.texel) = (block, taps.filter(&cx.scene.texels));
            if overlay {
                // The margin lets a sign that lies flush with a wall show.
                patch.visible &= (patch.t * 0.9998).simd_lt(target.pixels.depth(s, block));
            }
            if overlay && material.cutout != 0 {
                patch.visible &= patch.texel.alpha().simd_gt(127.0);
            }
        }
        let mut found = None;
        for (index, (patch, _)) in patches.iter().enumerate() {
            if overlay && !patch.visible.any_true() {
                continue;
            }
            let Target { pixels, mirror, cache } = target;
            if span.kind == BALL || (varies && patch.stride * BLOCK as f32 > KNOT_STRIDE) {
                let rows = within(span, lanes(s) + (patch.block * BLOCK) as f32);
                let dense = cache.find(s, cx, column, span, rows);
                let lit = Lit::<S, true> { knots: cache.knots(dense), index, share: rows };
                paint(cx, column, span, patch, lit, pixels, mirror);
                found = None;
            } else {
                let sparse = match found {
                    Some(sparse) => sparse,
                    None => *found.insert(cache.find(s, cx, column, span, block_rows(s, span, first, -1.0))),
                };
                let lit = Lit::<S, false> {
                    knots: cache.knots(sparse),
                    index,
                    share: between_knots(s, span, patch.block),
                };
                paint(cx, column, span, patch, lit, pixels, mirror);
            }
        }
    }
}

#[inline(always)]
fn ball_uv<S: Simd>(span: &Span, hit: &Hit<S>) -> (F<S>, F<S>) {
    let s = hit.t.simd;
    let outward = (hit.ray * hit.t - V3::splat(s, span.normal)) * splat(s, 1.0 / span.plane);
    let level = outward.x.mul_add(outward.x, outward.y.mul_add(outward.y, 1e-12)).sqrt();
    let bearing = (outward.x / level).acos().copysign(outward.y);
    (bearing.mul_add(-1.0 / TAU, 0.5), outward.z.acos() * (1.0 / PI))
}
