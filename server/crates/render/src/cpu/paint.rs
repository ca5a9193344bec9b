//! A pixel's colour from its texel and the light at the knots: relief, glow, wetness and puddles.

use glam::Vec3;

use super::Context;
use super::light::Knots;
use super::light::channel::*;
use super::mirror::Mirror;
use super::ripples::{ripple_contrast, ripples};
use super::simd::*;
use super::strip::Pixels;
use super::texture::Texel;
use super::traverse::Column;
use crate::layout::{FLOOR, PANEL, Span};
use crate::tuning::*;

/// One block of a surface, before it is lit.
#[derive(Clone, Copy)]
pub struct Patch<S: Simd> {
    pub block: i32,
    pub visible: M<S>,
    pub t: F<S>,
    pub texel: Texel<S>,
    /// The units of floor that a row covers.
    pub stride: f32,
}

/// One block's light: a knot for each row if `DENSE`, else a blend of knots `index` and the next.
pub struct Lit<'a, S: Simd, const DENSE: bool> {
    pub knots: &'a Knots,
    pub index: usize,
    pub share: F<S>,
}

impl<S: Simd, const DENSE: bool> Lit<'_, S, DENSE> {
    #[inline(always)]
    pub fn get(&self, channel: usize) -> F<S> {
        let (s, values, index) = (self.share.simd, &self.knots[channel], self.index.min(6));
        match DENSE {
            true => F::load_array_ref(s, values),
            false => splat(s, values[index]).mix(values[index + 1], self.share),
        }
    }

    #[inline(always)]
    pub fn color(&self, channel: usize) -> V3<S> {
        V3 { x: self.get(channel), y: self.get(channel + 1), z: self.get(channel + 2) }
    }
}

#[inline(always)]
pub fn paint<S: Simd, const DENSE: bool>(
    cx: &Context,
    column: &Column,
    span: &Span,
    patch: &Patch<S>,
    lit: Lit<S, DENSE>,
    pixels: &mut Pixels,
    mirror: &mut Mirror,
) {
    let (s, view, material) = (lit.share.simd, cx.view, &cx.scene.materials[span.material as usize]);
    let (rgb, detail) = (patch.texel.rgb(), patch.texel.detail);
    // Left 255 squared times too large; the factors that it meets make up for that.
    let mut albedo = rgb * rgb;
    if span.tint != u32::MAX {
        let [r, g, b, _] = span.tint.to_le_bytes();
        let tint = Vec3::new(r.into(), g.into(), b.into()) / 255.0;
        albedo = albedo * V3::splat(s, tint * tint);
    }
    let (mut tilt_u, mut tilt_v, mut bump) = (splat(s, 0.0), splat(s, 0.0), splat(s, 1.0));
    if material.relief != 0 {
        tilt_u = bits(detail, 0, 8).mul_add(1.0 / 127.0, -128.0 / 127.0);
        tilt_v = bits(detail, 8, 8).mul_add(1.0 / 127.0, -128.0 / 127.0);
        bump = tilt_u.mul_add(lit.get(BEND), tilt_v.mul_add(lit.get(BEND + 1), 1.0)).max(0.12);
    }
    let mut color = lit.color(VEIL);
    if material.glow > 0.0 {
        let glow = if material.cutout == 0 { patch.texel.alpha() } else { bits(detail, 24, 8) };
        color = color.plus(albedo, glow * lit.get(CLEAR) * (material.glow / (255.0 * 65025.0)));
    }
    let mut diffuse = bump;
    if view.wetness > 0.0 || material.gloss > 0.0 {
        let (wet, gloss) = (lit.get(WET), bits(detail, 16, 8) * (material.gloss / 255.0));
        let relief = if material.cutout == 0 { bits(detail, 24, 8) * (1.0 / 255.0) } else { splat(s, 0.5) };
        // Highlights catch the raised, lit side of the relief.
        let mut shine = gloss.max(wet * relief.mul_add(0.9, 0.2)) * (bump * bump).min(2.5);
        diffuse *= wet.mul_add(-SOAKED_DARKENING, 1.0);
        if span.kind == FLOOR {
            let water = lit.get(PUDDLE).mul_add(14.0, relief.mul_add(-1.6, 0.8)).saturate();
            let mut wave = splat(s, 0.0);
            if water.simd_gt(0.0).any_true() && ripple_contrast(view, patch.stride) > 0.0 {
                let slope = ripples(s, view, patch.t * column.ray.x, patch.t * column.ray.y);
                wave = slope * ripple_contrast(view, patch.stride) * water;
            }
            shine = shine.mix(wave.mul_add(1.2, 0.45).max(0.0), water);
            diffuse =
                diffuse.mix(wave.mul_add(0.45, 1.0) * (1.0 - SOAKED_DARKENING - PUDDLE_DARKENING), water);
            let film = gloss.max(wet * relief.mul_add(0.8, 0.6)) * FILM_MIRROR;
            let weight = lit.get(FRESNEL) * film.mix(wave.mul_add(0.5, 1.0), water);
            diffuse *= (1.0 - weight).max(0.0);
            let tilt = tilt_u.mul_add(view.forward.x, tilt_v * view.forward.y) * (1.0 - water);
            mirror.set(patch.block, patch.visible, weight, wave.mul_add(0.3, tilt), 1.0 - water);
        }
        color = color.plus(lit.color(SPECULAR), shine);
    }
    if span.kind >= PANEL {
        mirror.cover(s, patch.block, patch.visible);
    }
    let color = color.plus(albedo * lit.color(DIFFUSE), diffuse * (1.0 / 65025.0));
    pixels.write(patch.block, patch.visible, color, patch.t);
}
