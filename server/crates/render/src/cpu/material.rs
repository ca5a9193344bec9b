//! Applies a material: computes a pixel's colour from its texel and the interpolated light, with relief,
//! glow, wetness and puddles.

use glam::{Vec2, Vec3};

use super::filter::FULL;
use super::light::channel::*;
use super::light_samples::{BlockLight, Ramp};
use super::patch::Patch;
use super::reflections::Reflections;
use super::ripples::{ripple_contrast, ripples};
use super::simd::*;
use crate::layout::*;
use crate::tuning::*;

/// A material as it applies to one span.
pub struct SpanMaterial<'a> {
    view: &'a View,
    ray: Vec2,
    kind: u32,
    tint: Option<Vec3>,
    material: Material,
    shines: bool,
}

/// The fast path of [`SpanMaterial::surface_color`], for a material that [`SpanMaterial::is_plain`].
#[inline(always)]
pub fn plain_color<S: Simd>(rgb: V3<S>, lit: &Ramp) -> V3<S> {
    let s = rgb.x.simd;
    (rgb * rgb).mul_add(lit.color(s, DIFFUSE), lit.color(s, IN_SCATTER))
}

impl<'a> SpanMaterial<'a> {
    #[inline(always)]
    pub fn new(view: &'a View, ray: Vec2, span: &Span, material: &Material) -> Self {
        let tint = (span.tint != u32::MAX).then(|| {
            let [r, g, b, _] = span.tint.to_le_bytes();
            let root = Vec3::new(r.into(), g.into(), b.into()) / 255.0;
            root * root
        });
        Self {
            view,
            ray,
            kind: span.kind,
            tint,
            material: *material,
            shines: view.wetness > 0.0 || material.gloss > 0.0,
        }
    }

    /// Whether it is opaque, matt, dry and smooth, and gives no light.
    #[inline(always)]
    pub fn is_plain(&self) -> bool {
        self.kind < PANEL && !self.shines && self.material.relief == 0 && self.material.glow == 0.0
    }

    /// The colour of the block whose first row is `at`. A floor also records in `reflections` how those of
    /// its rows that are in the mask `rows` reflect.
    #[inline(always)]
    pub fn surface_color<S: Simd>(
        &self,
        s: S,
        patch: &Patch,
        lit: &impl BlockLight,
        reflections: &mut Reflections,
        at: usize,
        rows: Option<M<S>>,
    ) -> V3<S> {
        let view = self.view;
        let material = &self.material;
        let texel = patch.texel(s);
        let mut albedo = texel.rgb * texel.rgb;
        let detail = texel.detail;
        if let Some(tint) = self.tint {
            albedo = albedo * V3::splat(s, tint);
        }
        let mut tilt_u = splat(s, 0.0);
        let mut tilt_v = splat(s, 0.0);
        let mut bump = splat(s, 1.0);
        if material.relief != 0 {
            tilt_u = bits(detail, TILT_U_BIT, 8).mul_add(1.0 / TILT_RANGE, -TILT_ZERO / TILT_RANGE);
            tilt_v = bits(detail, TILT_V_BIT, 8).mul_add(1.0 / TILT_RANGE, -TILT_ZERO / TILT_RANGE);
            bump = tilt_u
                .mul_add(lit.interpolate(s, GRADIENT), tilt_v.mul_add(lit.interpolate(s, GRADIENT + 1), 1.0))
                .max(MIN_BUMP);
        }
        let mut color = lit.color(s, IN_SCATTER);
        if material.glow > 0.0 {
            let glow =
                if material.cutout == 0 { texel.alpha } else { bits(detail, RELIEF_BIT, 8) * (FULL / 255.0) };
            color = color.add_scaled(
                albedo,
                glow * (material.glow / (FULL * FULL * FULL)) * lit.interpolate(s, TRANSMITTANCE),
            );
        }
        let mut diffuse = bump;
        if self.shines {
            let wet = lit.interpolate(s, WET);
            let gloss = bits(detail, GLOSS_BIT, 8) * (material.gloss / 255.0);
            let relief = if material.cutout == 0 {
                bits(detail, RELIEF_BIT, 8) * (1.0 / 255.0)
            } else {
                splat(s, CUTOUT_RELIEF)
            };
            // Highlights catch the raised, lit side of the relief.
            let mut shine = gloss.max(wet * relief.mul_add(WET_SHINE_RELIEF, WET_SHINE))
                * (bump * bump).min(MAX_BUMP_SHINE);
            diffuse *= wet.mul_add(-SOAKED_DARKENING, 1.0);
            if self.kind == FLOOR {
                let water = lit
                    .interpolate(s, PUDDLE)
                    .mul_add(PUDDLE_EDGE_SHARPNESS, relief.mul_add(-PUDDLE_RELIEF, PUDDLE_EDGE_BIAS))
                    .saturate();
                let mut wave = splat(s, 0.0);
                let contrast = ripple_contrast(view, patch.stride);
                if contrast > 0.0 && water.simd_gt(0.0).any_true() {
                    wave = ripples(s, view, patch.t.get(s) * self.ray.x, patch.t.get(s) * self.ray.y)
                        * contrast
                        * water;
                }
                shine = shine.mix(wave.mul_add(RIPPLE_SHINE, WATER_SHINE).max(0.0), water);
                diffuse = diffuse.mix(
                    wave.mul_add(RIPPLE_DIFFUSE, 1.0) * (1.0 - SOAKED_DARKENING - PUDDLE_DARKENING),
                    water,
                );
                let film = gloss.max(wet * relief.mul_add(FILM_RELIEF, FILM_BASE)) * FILM_REFLECTION;
                let weight =
                    lit.interpolate(s, FRESNEL) * film.mix(wave.mul_add(RIPPLE_REFLECTION, 1.0), water);
                diffuse *= (1.0 - weight).max(0.0);
                let tilt = tilt_u.mul_add(view.forward.x, tilt_v * view.forward.y) * (1.0 - water);
                reflections.set(at, rows, weight, wave.mul_add(RIPPLE_TILT, tilt), 1.0 - water);
            }
            color = color.add_scaled(lit.color(s, SPECULAR), shine);
        }
        color.add_scaled(albedo * lit.color(s, DIFFUSE), diffuse)
    }
}
