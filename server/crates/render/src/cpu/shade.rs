//! Passes 2 and 3: spans to colour and depth, a block of rows at a time. Overlays are depth-tested.

use std::f32::consts::{PI, TAU};

use glam::Vec2;

use super::Context;
use super::light::channel::*;
use super::light::{Hit, Knots, hit, illuminate, slope};
use super::mirror::Mirror;
use super::ripples::{ripple_contrast, ripples};
use super::simd::*;
use super::strip::Pixels;
use super::texture::{Footprint, Sampler, Texel, repeats};
use super::traverse::Column;
use crate::layout::*;
use crate::tuning::*;

/// One block's light: a value for each row if `DENSE`, else a blend of two knots.
struct Lit<'a, S: Simd, const DENSE: bool> {
    knots: &'a Knots,
    index: usize,
    share: F<S>,
}

impl<S: Simd, const DENSE: bool> Lit<'_, S, DENSE> {
    #[inline(always)]
    fn get(&self, channel: usize) -> F<S> {
        let (s, values) = (self.share.simd, &self.knots[channel]);
        match DENSE {
            true => F::load_array_ref(s, values),
            false => splat(s, values[self.index & 7]).mix(values[(self.index + 1) & 7], self.share),
        }
    }

    #[inline(always)]
    fn color(&self, channel: usize) -> V3<S> {
        V3 { x: self.get(channel), y: self.get(channel + 1), z: self.get(channel + 2) }
    }
}

/// One span being shaded, and the knots last computed for it.
struct Run<'a> {
    cx: &'a Context<'a>,
    column: &'a Column,
    span: &'a Span,
    knots: &'a mut Knots,
    /// The block of the first knot.
    first_knot: i32,
}

impl<'a> Run<'a> {
    /// The rows of a block that the span covers, and each row kept within the span.
    #[inline(always)]
    fn rows<S: Simd>(&self, s: S, block: i32) -> (M<S>, F<S>) {
        let rows = lanes(s) + (block * BLOCK) as f32;
        let within = rows.max(self.span.top as f32).min((self.span.bottom - 1) as f32);
        (rows.simd_eq(within), within)
    }

    #[inline(always)]
    fn sparse<S: Simd>(&mut self, s: S, block: i32, rows: F<S>) -> Lit<'_, S, false> {
        let (first, last) = (self.span.top, self.span.bottom - 1);
        if block - self.first_knot >= 7 {
            let knots = ((lanes(s) + block as f32) * BLOCK as f32).max(first as f32).min(last as f32);
            illuminate(s, self.cx, self.column, self.span, knots.as_array(), self.knots);
            self.first_knot = block;
        }
        let (from, to) = ((block * BLOCK).max(first), ((block + 1) * BLOCK).min(last));
        let share = (rows - from as f32) * RECIPROCALS[(to - from) as usize];
        Lit { knots: self.knots, index: (block - self.first_knot) as usize, share }
    }

    #[inline(always)]
    fn dense<S: Simd>(&mut self, s: S, rows: F<S>) -> Lit<'_, S, true> {
        illuminate(s, self.cx, self.column, self.span, rows.as_array(), self.knots);
        self.first_knot = -8;
        Lit { knots: self.knots, index: 0, share: rows }
    }
}

const RECIPROCALS: [f32; 9] =
    [0.0, 1.0, 1.0 / 2.0, 1.0 / 3.0, 1.0 / 4.0, 1.0 / 5.0, 1.0 / 6.0, 1.0 / 7.0, 1.0 / 8.0];

#[inline(never)]
pub fn shade<S: Simd>(
    s: S,
    cx: &Context,
    column: &Column,
    spans: &[Span],
    pixels: &mut Pixels,
    mirror: &mut Mirror,
) {
    s.vectorize(
        #[inline(always)]
        || {
            let knots = &mut Knots::default();
            for span in spans {
                let run = Run { cx, column, span, knots, first_knot: -8 };
                if span.kind < WALL {
                    shade_backdrop(s, run, pixels)
                } else {
                    shade_surface(s, run, pixels, mirror)
                }
            }
        },
    );
}

#[inline(always)]
fn shade_backdrop<S: Simd>(s: S, mut run: Run, pixels: &mut Pixels) {
    let Run { cx, column, span, .. } = run;
    let panorama = cx.scene.materials.get(cx.view.sky_material as usize);
    let u = splat(s, if panorama.is_some() { -column.ray.y.atan2(column.ray.x) * (4.0 / TAU) } else { 0.0 });
    for block in span.top / BLOCK..=(span.bottom - 1) / BLOCK {
        let (visible, rows) = run.rows(s, block);
        let lit = run.sparse(s, block, rows);
        let mut color = lit.color(VEIL);
        if let Some(material) = panorama {
            // The horizon lies near the picture's foot; above its top edge the sky is its mean colour.
            let v = slope(cx.view, rows).mul_add(-1.25, 0.78);
            let picture = Sampler::smooth(material.levels[0]).sample(s, &cx.scene.texels, PANEL, u, v).rgb;
            let rgb = V3::splat(s, cx.view.sky_mean * 255.0).mix(picture, v.mul_add(6.0, 0.5).saturate());
            color = color.plus(rgb * rgb, lit.get(CLEAR) * (1.0 / 65025.0));
        }
        pixels.write(s, block, visible, color, splat(s, FAR));
    }
}

/// One block of a surface, before it is lit.
struct Patch<S: Simd> {
    block: i32,
    visible: M<S>,
    hit: Hit<S>,
    texel: Texel<S>,
    level: Level,
    /// The units of floor that a row covers.
    stride: f32,
}

#[inline(always)]
fn shade_surface<S: Simd>(s: S, mut run: Run, pixels: &mut Pixels, mirror: &mut Mirror) {
    let Run { cx, column, span, .. } = run;
    let (view, material) = (cx.view, &cx.scene.materials[span.material as usize]);
    let footprint = Footprint::new(view, column.ray, span, material);
    let mut sampler = footprint.sampler(material, span.near);
    let scale = repeats(span, material);
    let start = Vec2::new(span.u0, span.v0) * scale;
    let level = Vec2::new(span.du.truncate().dot(column.ray), span.dv.truncate().dot(column.ray)) * scale;
    let climb = Vec2::new(span.du.z, span.dv.z) * scale;
    let recession =
        if span.kind == BALL { 0.0 } else { span.normal.z.abs() / (span.plane.abs().max(1e-9) * view.focal) };
    let varies = span.lights != 0 || view.sun_count > 0 || (span.kind == FLOOR && view.wetness > 0.0);

    for block in span.top / BLOCK..=(span.bottom - 1) / BLOCK {
        let (mut visible, rows) = run.rows(s, block);
        let hit = hit(s, view, column, span, rows);
        if span.kind >= PANEL {
            // The margin lets a sign that lies flush with a wall show.
            visible &= (hit.t * 0.9998).simd_lt(pixels.depth(s, block));
            if !visible.any_true() {
                continue;
            }
        }
        let middle = hit.t[4];
        if span.near != span.far {
            sampler = footprint.sampler(material, middle);
        }
        let (u, v) = match span.kind {
            BALL => ball_uv(span, &hit),
            _ => (
                hit.ray.z.mul_add(climb.x, level.x).mul_add(hit.t, start.x),
                hit.ray.z.mul_add(climb.y, level.y).mul_add(hit.t, start.y),
            ),
        };
        let texel = sampler.sample(s, &cx.scene.texels, span.kind, u, v);
        if span.kind >= PANEL && material.cutout != 0 {
            visible &= texel.alpha.simd_gt(127.0);
            if !visible.any_true() {
                continue;
            }
        }
        let patch =
            Patch { block, visible, hit, texel, level: sampler.level, stride: middle * middle * recession };
        if span.kind == BALL || (varies && patch.stride * BLOCK as f32 > KNOT_STRIDE) {
            paint(cx, span, material, &patch, run.dense(s, rows), pixels, mirror);
        } else {
            paint(cx, span, material, &patch, run.sparse(s, block, rows), pixels, mirror);
        }
    }
}

#[inline(always)]
fn ball_uv<S: Simd>(span: &Span, hit: &Hit<S>) -> (F<S>, F<S>) {
    let s = hit.t.simd;
    let outward = (hit.ray * hit.t - V3::splat(s, span.normal)) * splat(s, 1.0 / span.plane);
    let level = outward.x.mul_add(outward.x, outward.y.mul_add(outward.y, 1e-12)).inverse_sqrt();
    let bearing = (outward.x * level).acos().copysign(outward.y);
    (bearing.mul_add(-1.0 / TAU, 0.5), outward.z.acos() * (1.0 / PI))
}

#[inline(always)]
fn paint<S: Simd, const DENSE: bool>(
    cx: &Context,
    span: &Span,
    material: &Material,
    patch: &Patch<S>,
    lit: Lit<S, DENSE>,
    pixels: &mut Pixels,
    mirror: &mut Mirror,
) {
    let (s, view, texel) = (lit.share.simd, cx.view, &patch.texel);
    let mut albedo = texel.rgb * texel.rgb * splat(s, 1.0 / 65025.0);
    if span.tint != u32::MAX {
        let [r, g, b, _] = span.tint.to_le_bytes().map(|byte| (f32::from(byte) / 255.0).powi(2));
        albedo = albedo * V3::splat(s, glam::Vec3::new(r, g, b));
    }
    let (mut tilt_u, mut tilt_v, mut bump) = (splat(s, 0.0), splat(s, 0.0), splat(s, 1.0));
    let (mut gloss, mut relief) = (splat(s, material.gloss), splat(s, 0.5));
    let mut glow = if material.cutout == 0 { texel.alpha } else { splat(s, 255.0) };
    if patch.level.detail != NONE {
        let detail = gather(s, &cx.scene.texels, texel.nearest + patch.level.detail as i32);
        (tilt_u, tilt_v) =
            (bits(detail, 0, 8).mul_add(2.0 / 255.0, -1.0), bits(detail, 8, 8).mul_add(2.0 / 255.0, -1.0));
        bump = tilt_u.mul_add(lit.get(BEND), tilt_v.mul_add(lit.get(BEND + 1), 1.0)).max(0.12);
        gloss = bits(detail, 16, 8) * (material.gloss / 255.0);
        match material.cutout {
            0 => relief = bits(detail, 24, 8) * (1.0 / 255.0),
            _ => glow = bits(detail, 24, 8),
        }
    }
    let mut color = lit.color(VEIL);
    if material.glow > 0.0 {
        color = color.plus(albedo, glow * lit.get(CLEAR) * (material.glow / 255.0));
    }
    let mut diffuse = bump;
    if view.wetness > 0.0 || material.gloss > 0.0 {
        let wet = lit.get(WET);
        // Highlights catch the raised, lit side of the relief.
        let mut shine = gloss.max(wet * relief.mul_add(0.9, 0.2)) * (bump * bump).min(2.5);
        diffuse *= wet.mul_add(-SOAKED_DARKENING, 1.0);
        if span.kind == FLOOR {
            let water = lit.get(PUDDLE).mul_add(14.0, relief.mul_add(-1.6, 0.8)).saturate();
            let contrast = ripple_contrast(view, patch.stride);
            let mut wave = splat(s, 0.0);
            if contrast > 0.0 && water.simd_gt(0.0).any_true() {
                let at = patch.hit.ray * patch.hit.t;
                wave = ripples(s, view, at.x, at.y) * contrast * water;
            }
            shine = shine.mix(wave.mul_add(1.2, 0.45).max(0.0), water);
            diffuse =
                diffuse.mix(wave.mul_add(0.45, 1.0) * (1.0 - SOAKED_DARKENING - PUDDLE_DARKENING), water);
            let film = gloss.max(wet * relief.mul_add(0.8, 0.6)) * FILM_MIRROR;
            let weight = lit.get(FRESNEL) * film.mix(wave.mul_add(0.5, 1.0), water);
            diffuse *= (1.0 - weight).max(0.0);
            let tilt = tilt_u.mul_add(view.forward.x, tilt_v * view.forward.y) * (1.0 - water);
            mirror.set(s, patch.block, patch.visible, weight, wave.mul_add(0.3, tilt), 1.0 - water);
        }
        color = color.plus(lit.color(SPECULAR), shine);
    }
    if span.kind >= PANEL {
        mirror.cover(s, patch.block, patch.visible);
    }
    pixels.write(
        s,
        patch.block,
        patch.visible,
        color.plus(albedo * lit.color(DIFFUSE), diffuse),
        patch.hit.t,
    );
}
