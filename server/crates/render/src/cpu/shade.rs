//! The shade and props passes: turn spans into colour and depth, a block of rows at a time. Overlays are
//! tested against the depth of what is already there.
//!
//! All of a span's blocks go through each step together. Short loops of independent work keep the processor
//! busier than one long chain from ray to colour.

use std::f32::consts::TAU;
use std::ops::Range;

use super::band::{Band, ColumnRay};
use super::context::Context;
use super::filter::FULL;
use super::hit::slope;
use super::light::channel::{IN_SCATTER, TRANSMITTANCE};
use super::light_samples::{BlockLight, LightGrid, Ramp};
use super::material::{SpanMaterial, plain_color};
use super::patch::{Patch, locate};
use super::pixels::Pixels;
use super::reflections::Reflections;
use super::simd::*;
use super::texture::sample_texture;
use crate::layout::*;
use crate::tuning::*;

/// One thread's working memory for shading.
#[derive(Default)]
pub struct Shader {
    pub samples: LightGrid,
    pub reflections: Reflections,
    patches: Vec<Patch>,
    ramps: Vec<Ramp>,
}

impl Shader {
    /// Prepares to shade a band.
    pub fn start(&mut self, cx: &Context, band: &Band) {
        let blocks = cx.view.height.div_ceil(BLOCK as u32) as usize;
        self.samples.start(cx, band);
        self.reflections.resize(cx.view.height);
        self.patches.resize_with(blocks, Patch::default);
        self.ramps.resize_with(blocks, Ramp::default);
    }

    /// Shades some of the band's spans, which belong to `column_ray`.
    #[inline(never)]
    pub fn shade<S: Simd>(
        &mut self,
        s: S,
        cx: &Context,
        band: &Band,
        column_ray: &ColumnRay,
        spans: Range<usize>,
        mut pixels: Pixels,
    ) {
        if spans.is_empty() {
            return;
        }
        s.vectorize(
            #[inline(always)]
            move || {
                for id in spans {
                    self.shade_span(s, cx, band, column_ray, id, &mut pixels);
                }
            },
        );
    }

    /// Shades the span whose index in the band is `id`.
    #[inline(always)]
    fn shade_span<S: Simd>(
        &mut self,
        s: S,
        cx: &Context,
        band: &Band,
        column_ray: &ColumnRay,
        id: usize,
        pixels: &mut Pixels,
    ) {
        match band.spans[id].kind {
            SKY | FOG => self.shade_backdrop(s, cx, band, column_ray, id, pixels),
            _ => self.shade_surface(s, cx, band, column_ray, id, pixels),
        }
    }

    /// Shades sky or fog, which is in-scattered light and, if the map has one, the panorama.
    #[inline(always)]
    fn shade_backdrop<S: Simd>(
        &mut self,
        s: S,
        cx: &Context,
        band: &Band,
        column_ray: &ColumnRay,
        id: usize,
        pixels: &mut Pixels,
    ) {
        let view = cx.view;
        let span = band.spans[id];
        let ramps = &mut self.ramps[..span.blocks().len()];
        self.samples.ramps::<S, 1>(s, cx, band, id, ramps);
        let u = if view.panorama.stride > 0 {
            -column_ray.ray.y.atan2(column_ray.ray.x) * (PANORAMA_REPEATS / TAU)
        } else {
            0.0
        };
        for (ramp, block) in ramps.iter().zip(span.blocks()) {
            let mut color = ramp.color(s, IN_SCATTER);
            if view.panorama.stride > 0 {
                // The horizon lies near the panorama's bottom edge. Above its top edge, the sky is its mean
                // colour.
                let v = slope(view, lanes(s) + (block * BLOCK) as f32)
                    .mul_add(-PANORAMA_PER_SLOPE, PANORAMA_HORIZON);
                let picture =
                    sample_texture(&cx.scene.pool.texels, &view.panorama, PANEL, splat(s, u), v).rgb;
                let rgb =
                    V3::splat(s, view.sky_mean * FULL).mix(picture, v.mul_add(PANORAMA_FADE, 0.5).saturate());
                color =
                    color.add_scaled(rgb * rgb, ramp.interpolate(s, TRANSMITTANCE) * (1.0 / (FULL * FULL)));
            }
            pixels.write_pixel((block * BLOCK) as usize, rows_in_span(s, &span, block), color, splat(s, FAR));
        }
    }

    /// Shades a textured surface.
    #[inline(always)]
    fn shade_surface<S: Simd>(
        &mut self,
        s: S,
        cx: &Context,
        band: &Band,
        column_ray: &ColumnRay,
        id: usize,
        pixels: &mut Pixels,
    ) {
        let Self { samples, reflections, patches, ramps } = self;
        let view = cx.view;
        let span = band.spans[id];
        let texels = &cx.scene.pool.texels[..];
        let material = &cx.scene.pool.materials[span.material as usize];
        let count = span.blocks().len();
        let patches = &mut patches[..count];
        let ramps = &mut ramps[..count];
        locate(s, cx, column_ray.ray, &span, patches);

        // A block that covers much floor is dense: it is lit at every row, because interpolation would show.
        // A sphere's blocks always are.
        let lit = !samples.lamps.is_empty() || !cx.scene.suns.is_empty();
        let max_stride = match span.kind {
            BALL => -1.0,
            _ if lit || (span.kind == FLOOR && view.wetness > 0.0) => MAX_SAMPLE_SPACING / BLOCK as f32,
            _ => f32::MAX,
        };
        let [first_is_dense, last_is_dense] = [0, count - 1].map(|index| patches[index].stride > max_stride);
        let surface = SpanMaterial::new(view, column_ray.ray, &span, material);
        if surface.is_plain() && !first_is_dense && !last_is_dense {
            samples.ramps::<S, 1>(s, cx, band, id, ramps);
            for ((patch, ramp), block) in patches.iter().zip(&*ramps).zip(span.blocks()) {
                let color = plain_color(patch.taps(s).filter_texels(texels).rgb, ramp);
                pixels.write_pixel(
                    (block * BLOCK) as usize,
                    rows_in_span(s, &span, block),
                    color,
                    patch.t.get(s),
                );
            }
            return;
        }

        for patch in patches.iter_mut() {
            patch.fetch(s, texels);
        }
        if !(first_is_dense && last_is_dense) {
            samples.ramps::<S, 2>(s, cx, band, id, ramps);
        }
        for ((patch, ramp), block) in patches.iter().zip(&*ramps).zip(span.blocks()) {
            let at = (block * BLOCK) as usize;
            let mut rows = rows_in_span(s, &span, block);
            if span.kind >= PANEL {
                let mut shown = (patch.t.get(s) * OVERLAY_DEPTH_BIAS).simd_lt(pixels.depth_at(s, at))
                    & rows.unwrap_or(M::splat(s, true));
                if material.cutout != 0 {
                    shown &= patch.texel(s).alpha.simd_gt(ALPHA_CUTOFF * FULL);
                }
                if !shown.any_true() {
                    continue;
                }
                reflections.cover(s, at, shown);
                rows = Some(shown);
            }
            let color = match patch.stride > max_stride || (first_is_dense && last_is_dense) {
                true => surface.surface_color(
                    s,
                    patch,
                    &samples.rows(s, cx, band, id, block),
                    reflections,
                    at,
                    rows,
                ),
                false => surface.surface_color(s, patch, ramp, reflections, at, rows),
            };
            pixels.write_pixel(at, rows, color, patch.t.get(s));
        }
    }
}

/// The mask of a block's rows that lie in a span, or `None` if all of them do.
#[inline(always)]
fn rows_in_span<S: Simd>(s: S, span: &Span, block: i32) -> Option<M<S>> {
    if span.top <= block * BLOCK && block * BLOCK + BLOCK <= span.bottom {
        return None;
    }
    let rows = I::load_array(s, [0, 1, 2, 3, 4, 5, 6, 7]) + block * BLOCK;
    Some(rows.simd_ge(span.top) & rows.simd_lt(span.bottom))
}
