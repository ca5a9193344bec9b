//! Finds the depth of each block of a span, and the texels that it shows.

use glam::Vec2;

use super::context::Context;
use super::filter::{ACROSS, Taps, Texel};
use super::hit::hit;
use super::simd::*;
use super::texture::{Footprint, LevelReader, repeats, texture_coordinates};
use crate::layout::{BALL, BLOCK, EPSILON, FLOOR, PANEL, Span};

/// A wall's texels are prefetched this many columns ahead.
const PREFETCH_COLUMNS: f32 = 2.0;
/// Only walls whose texels are narrower than this many columns are prefetched. Nearer ones reuse them.
const PREFETCH_MAGNIFICATION: f32 = 3.0;
/// A pool of no more texels than this stays in the cache without prefetching.
const CACHED_TEXELS: usize = 1 << 17;

/// One block of a surface, before it is lit.
#[derive(Clone, Copy, Default)]
pub struct Patch {
    pub t: Stored,
    /// Holds the bits of its [`Taps`] until [`Patch::fetch`], and those of its [`Texel`] afterwards.
    words: [Stored; 5],
    taps_stride: u32,
    /// The length of floor, in units, that one row covers.
    pub stride: f32,
}

impl Patch {
    #[inline(always)]
    fn set_taps<S: Simd>(&mut self, t: F<S>, stride: f32, taps: Taps<S>) {
        self.t = t.into();
        self.stride = stride;
        self.taps_stride = taps.stride;
        for (word, value) in self.words.iter_mut().zip([taps.first, taps.across, taps.down]) {
            *word = value.bitcast::<F<S>>().into();
        }
    }

    #[inline(always)]
    pub fn taps<S: Simd>(&self, s: S) -> Taps<S> {
        let [first, across, down, ..] = vectors(s, &self.words);
        Taps {
            first: first.bitcast(),
            stride: self.taps_stride,
            across: across.bitcast(),
            down: down.bitcast(),
        }
    }

    /// Replaces the taps with their texel.
    #[inline(always)]
    pub fn fetch<S: Simd>(&mut self, s: S, texels: &[[u32; 2]]) {
        let Texel { rgb, alpha, detail } = self.taps(s).filter_texels(texels);
        self.words =
            [rgb.x.into(), rgb.y.into(), rgb.z.into(), alpha.into(), detail.bitcast::<F<S>>().into()];
    }

    #[inline(always)]
    pub fn texel<S: Simd>(&self, s: S) -> Texel<S> {
        let [x, y, z, alpha, detail] = vectors(s, &self.words);
        Texel { rgb: V3 { x, y, z }, alpha, detail: detail.bitcast() }
    }
}

/// Fills a patch with the depth and the taps of each of a span's blocks.
#[inline(always)]
pub fn locate<S: Simd>(s: S, cx: &Context, ray: Vec2, span: &Span, patches: &mut [Patch]) {
    let view = cx.view;
    let material = &cx.scene.pool.materials[span.material as usize];
    let scale = repeats(span, material);
    let footprint = Footprint::new(view, ray, span, material);
    // For a ray's depth t and slope, (u, v) = start + t (horizontal + slope vertical).
    let start = Vec2::new(span.u0, span.v0) * scale;
    let horizontal = Vec2::new(span.du.truncate().dot(ray), span.dv.truncate().dot(ray)) * scale;
    let vertical = Vec2::new(span.du.z, span.dv.z) * scale;
    let mut rows = lanes(s) + (span.top / BLOCK * BLOCK) as f32;
    let levels = &cx.scene.pool.levels[..];

    // Down an upright span, only v changes.
    if span.near == span.far && span.du.z == 0.0 && span.kind != BALL {
        let t = splat(s, span.near);
        let ahead = start + horizontal * span.near;
        let samplers = footprint.pick_sampler(material, t);
        let source = LevelReader::new(s, &levels[samplers.levels[0] as usize]);
        let step = -vertical.y * span.near * view.inverse_focal;
        let across = source.across(samplers.sharpness[0][0], span.kind, splat(s, ahead.x));
        rows -= view.horizon - 0.5;
        for patch in patches.iter_mut() {
            let down = source.down(samplers.sharpness[1][0], span.kind, rows.mul_add(step, ahead.y));
            patch.set_taps(t, 0.0, source.taps(across, down));
            rows += BLOCK as f32;
        }
        // A far wall shows new texels in every column, and most of them are not in the cache.
        if samplers.sharpness[0][0] < PREFETCH_MAGNIFICATION * ACROSS
            && cx.scene.pool.texels.len() > CACHED_TEXELS
        {
            let later = ray + view.right() * (PREFETCH_COLUMNS * view.inverse_focal);
            let u = start.x
                + scale.x * span.du.truncate().dot(later) * span.plane / span.normal.truncate().dot(later);
            let columns = source.across(ACROSS, span.kind, splat(s, u)).texel - across.texel;
            let texels =
                cx.scene.pool.texels.as_ptr().wrapping_offset(columns[0] as isize * source.stride as isize);
            for lane in patches.iter().flat_map(|patch| [2, 6].map(|lane| patch.words[0].0[lane])) {
                prefetch(texels.wrapping_add(lane.to_bits() as usize));
                prefetch(texels.wrapping_add(lane.to_bits() as usize + source.stride as usize));
            }
        }
        return;
    }
    // This times t squared is the range of depth that one row covers.
    let recession = span.normal.z.abs() / ((span.plane.abs() + EPSILON) * view.focal);
    for (patches, row_depths) in
        patches.chunks_mut(8).zip(cx.row_depths[(span.top / BLOCK) as usize..].chunks(8))
    {
        let middles = lanes(s)
            .mul_add(BLOCK as f32 - 1.0, rows + 4.0)
            .max(span.top as f32)
            .min((span.bottom - 1) as f32);
        let middles = hit(s, view, ray, span, middles).t;
        let samplers = footprint.pick_sampler(material, middles);
        let strides = (middles * middles * recession).to_array();
        let blocks = (0..8).zip(patches);
        if span.kind < PANEL {
            for ((index, patch), row_depth) in blocks.zip(row_depths) {
                let t = (row_depth.get(s) * -span.plane).max(span.near).min(span.far);
                let (u, v) = (t.mul_add(horizontal.x, start.x), t.mul_add(horizontal.y, start.y));
                patch.set_taps(t, strides[index], samplers.taps(levels, index, FLOOR, u, v));
            }
        } else {
            for (index, patch) in blocks {
                let hit = hit(s, view, ray, span, rows + (index as i32 * BLOCK) as f32);
                let (u, v) = texture_coordinates(span, &hit, start, horizontal, vertical);
                patch.set_taps(hit.t, strides[index], samplers.taps(levels, index, span.kind, u, v));
            }
        }
        rows += 8.0 * BLOCK as f32;
    }
}
