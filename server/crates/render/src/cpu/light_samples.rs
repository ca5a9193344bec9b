//! Light samples. Light is computed every few rows and columns of a surface, and interpolated in between.
//!
//! Only anchor spans (see `span_runs`) are lit, and each is lit when it is first needed. A sparse anchor has
//! one sample for each block of rows. A dense block has one for each row.

use super::band::Band;
use super::context::Context;
use super::cull::pick_lights;
use super::hit::points;
use super::lamps::Lamps;
use super::light::{LightSamples, illuminate};
use super::simd::*;
use super::span_runs::{RunLink, link_runs};
use crate::layout::{BLOCK, NONE};

/// 1 / n for each count of rows between two samples. Where there are none, the light does not change.
const RECIPROCALS: [f32; 9] = [0.0, 1.0, 0.5, 1.0 / 3.0, 0.25, 0.2, 1.0 / 6.0, 1.0 / 7.0, 0.125];

/// All sixteen channels of the light at one point, as two vectors.
pub type LightSample = [Stored; 2];

/// The light at a block's first row, and its change for each row.
#[derive(Clone, Copy, Default)]
pub struct Ramp {
    pub start: LightSample,
    pub step: LightSample,
}

/// The indices of an anchor's first entries in `sparse` and in `slots`, or NONE while it has none.
#[derive(Clone, Copy)]
struct Entries {
    sparse: u32,
    slots: u32,
}

/// The light samples of one band.
#[derive(Default)]
pub struct LightGrid {
    pub lamps: Lamps,
    /// This and `entries` have an element for each of the band's spans.
    links: Vec<RunLink>,
    entries: Vec<Entries>,
    /// For each anchor, a sample at the row before each of its blocks, and one at its last row.
    sparse: Vec<LightSample>,
    /// The blocks that are lit at every row. Element 0 is scratch space for a block that is needed only once.
    dense: Vec<LightSamples>,
    /// For each block of an anchor, its index in `dense`, or NONE while it is unlit.
    slots: Vec<u32>,
    pending: Pending,
}

/// The samples that are about to be lit.
#[derive(Default)]
struct Pending {
    /// Their x, y and z.
    points: [Vec<f32>; 3],
    /// Each one's index in `sparse`, and its column in the band.
    targets: Vec<(u32, u32)>,
}

impl LightGrid {
    /// Forgets the last band's samples, and prepares for this one's.
    pub fn start(&mut self, cx: &Context, band: &Band) {
        let edge_rays = [0, band.column_rays.len() - 1].map(|x| band.column_rays[x].ray);
        self.lamps.replace(pick_lights(&cx.setup.lights, edge_rays));
        link_runs(cx.view, band, &mut self.links);
        self.entries.clear();
        self.entries.resize(self.links.len(), Entries { sparse: NONE, slots: NONE });
        self.sparse.clear();
        self.dense.resize(1, LightSamples::default());
        self.slots.clear();
    }

    /// Fills a ramp for each block of span `id`. With `HALVES` = 1, only the first eight channels are filled.
    #[inline(always)]
    pub fn ramps<S: Simd, const HALVES: usize>(
        &mut self,
        s: S,
        cx: &Context,
        band: &Band,
        id: usize,
        ramps: &mut [Ramp],
    ) {
        let RunLink { anchors, share, .. } = self.links[id];
        let span = &band.spans[id];
        let mut firsts = [0; 2];
        for (first, anchor) in firsts.iter_mut().zip(anchors.map(|anchor| anchor as usize)) {
            if self.entries[anchor].sparse == NONE {
                self.light_sparsely(s, cx, band, anchor);
            }
            *first = (self.entries[anchor].sparse as i32 + span.top / BLOCK - band.spans[anchor].top / BLOCK)
                as usize;
        }
        let (left, right) =
            (&self.sparse[firsts[0]..][..=ramps.len()], &self.sparse[firsts[1]..][..=ramps.len()]);
        let share = splat(s, share);
        let mut before = [share; HALVES];
        for (half, before) in before.iter_mut().enumerate() {
            *before = left[0][half].get(s).mix(right[0][half].get(s), share);
        }
        // The first and the last sample lie at the span's own ends, and not at the edges of blocks.
        let mut from = (span.top / BLOCK * BLOCK - 1).max(span.top);
        let mut first_row = span.top / BLOCK * BLOCK;
        for ((ramp, left), right) in ramps.iter_mut().zip(&left[1..]).zip(&right[1..]) {
            let to = (first_row + BLOCK).min(span.bottom) - 1;
            for (half, before) in before.iter_mut().enumerate() {
                let sample = left[half].get(s).mix(right[half].get(s), share);
                let step = (sample - *before) * RECIPROCALS[(to - from) as usize];
                ramp.start[half] = step.mul_add((first_row - from) as f32, *before).into();
                ramp.step[half] = step.into();
                *before = sample;
            }
            from = to;
            first_row += BLOCK;
        }
    }

    /// Lights the samples of an anchor, and of the later anchors in its run so that the vectors' lanes are
    /// full.
    #[inline(never)]
    fn light_sparsely<S: Simd>(&mut self, s: S, cx: &Context, band: &Band, anchor: usize) {
        s.vectorize(
            #[inline(always)]
            || {
                self.list_samples(s, cx, band, anchor);
                let Self { lamps, sparse, pending: Pending { points: planes, targets }, .. } = self;
                // The last vector's spare lanes repeat its last sample.
                for plane in planes.iter_mut() {
                    splat(s, plane[targets.len() - 1]).store_slice(&mut plane[targets.len()..][..8]);
                }
                let mut samples = LightSamples::default();
                let count = targets.len();
                targets.resize(count + 7, targets[count - 1]);
                for (targets, first) in targets.as_chunks::<8>().0.iter().zip((0..).step_by(8)) {
                    let at = V3 {
                        x: load(s, &planes[0], first),
                        y: load(s, &planes[1], first),
                        z: load(s, &planes[2], first),
                    };
                    let haze = band.column_rays[targets[4].1 as usize].haze;
                    illuminate(s, cx, lamps, haze, &band.spans[anchor], &at.into(), &mut samples);
                    for (half, channels) in samples.as_chunks::<8>().0.iter().enumerate() {
                        let lanes = transpose8(vectors(s, channels));
                        for lane in 0..8 {
                            sparse[targets[lane].0 as usize][half] = lanes[lane].into();
                        }
                    }
                }
                // Each anchor's end samples are repeated, for neighbouring spans that reach a block further.
                for run in targets[..count].chunk_by(|a, b| a.1 == b.1) {
                    let (first, last) = (run[0].0 as usize, run[run.len() - 1].0 as usize);
                    sparse[first - 1] = sparse[first];
                    sparse[last + 1] = sparse[last];
                }
            },
        );
    }

    /// Lists the samples of an anchor and of the later ones in its run, up to the first that is already lit.
    #[inline(always)]
    fn list_samples<S: Simd>(&mut self, s: S, cx: &Context, band: &Band, anchor: usize) {
        let Self { links, entries, sparse, pending: Pending { points: planes, targets }, .. } = self;
        targets.clear();
        let run = std::iter::successors(Some(anchor), |&id| {
            (links[id].next != NONE).then(|| links[id].next as usize)
        });
        for id in run.filter(|&id| links[id].anchors[0] as usize == id) {
            if entries[id].sparse != NONE {
                return;
            }
            let span = &band.spans[id];
            let column = links[id].column;
            let ray = band.column_rays[column as usize].ray;
            let count = span.blocks().len() + 1;
            let start = targets.len();
            planes.iter_mut().for_each(|plane| plane.resize(plane.len().max(start + count + 16), 0.0));
            for sample in (0..count).step_by(8) {
                let at = points(s, cx.view, ray, span, (span.top / BLOCK + sample as i32) * BLOCK - 1, BLOCK);
                for (plane, values) in planes.iter_mut().zip([at.x, at.y, at.z]) {
                    values.store_slice(&mut plane[start + sample..][..8]);
                }
            }
            let first = sparse.len() as u32 + 1;
            entries[id].sparse = first;
            targets.extend((first..first + count as u32).map(|target| (target, column)));
            sparse.resize(sparse.len() + count + 2, LightSample::default());
        }
    }

    /// The light at every row of a block in each of a span's two anchors, and the weight of the second
    /// anchor.
    #[inline(always)]
    pub fn rows<S: Simd>(
        &mut self,
        s: S,
        cx: &Context,
        band: &Band,
        id: usize,
        block: i32,
    ) -> ([&LightSamples; 2], f32) {
        let RunLink { anchors: [left, right], share, next, .. } = self.links[id];
        let first = self.slot(s, cx, band, left as usize, block, left != right || next != NONE);
        let second = if left == right { first } else { self.slot(s, cx, band, right as usize, block, true) };
        ([&self.dense[first], &self.dense[second]], share)
    }

    /// The index in `dense` of an anchor's block, which is lit if need be. Unless `kept` is set, the index is
    /// valid only until the next call.
    #[inline(always)]
    fn slot<S: Simd>(
        &mut self,
        s: S,
        cx: &Context,
        band: &Band,
        anchor: usize,
        block: i32,
        kept: bool,
    ) -> usize {
        let first = &mut self.entries[anchor].slots;
        let span = &band.spans[anchor];
        if *first == NONE {
            *first = self.slots.len() as u32 + 1;
            self.slots.resize(self.slots.len() + span.blocks().len() + 2, NONE);
        }
        let slot = &mut self.slots[(*first as i32 + block - span.top / BLOCK) as usize];
        if *slot == NONE {
            *slot = if kept { self.dense.len() as u32 } else { 0 };
            self.dense.extend(kept.then(LightSamples::default));
            let column_ray = &band.column_rays[self.links[anchor].column as usize];
            let at = points(s, cx.view, column_ray.ray, span, block * BLOCK, 1).into();
            illuminate(s, cx, &mut self.lamps, column_ray.haze, span, &at, &mut self.dense[*slot as usize]);
        }
        *slot as usize
    }
}

/// The light on one block of rows, in a form that can be interpolated to each row.
pub trait BlockLight {
    fn interpolate<S: Simd>(&self, s: S, channel: usize) -> F<S>;

    #[inline(always)]
    fn color<S: Simd>(&self, s: S, channel: usize) -> V3<S> {
        V3 {
            x: self.interpolate(s, channel),
            y: self.interpolate(s, channel + 1),
            z: self.interpolate(s, channel + 2),
        }
    }
}

impl BlockLight for Ramp {
    #[inline(always)]
    fn interpolate<S: Simd>(&self, s: S, channel: usize) -> F<S> {
        lanes(s).mul_add(self.step[channel / 8].0[channel % 8], self.start[channel / 8].0[channel % 8])
    }
}

/// Dense samples from two anchors, and the weight of the second.
impl BlockLight for ([&LightSamples; 2], f32) {
    #[inline(always)]
    fn interpolate<S: Simd>(&self, s: S, channel: usize) -> F<S> {
        self.0[0][channel].get(s).mix(self.0[1][channel].get(s), splat(s, self.1))
    }
}
