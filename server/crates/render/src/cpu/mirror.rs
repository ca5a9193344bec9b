//! Reflections in wet and polished floors.
//!
//! A level mirror keeps a ray in its column, so the column's own pixels are turned over. A running
//! sum of them then gives a vertical smear of any length, the streak of a lamp on a wet road.

use glam::Vec4;

use super::simd::*;
use super::strip::Pixels;
use super::traverse::Column;
use crate::layout::{BLOCK, FLOOR, PANEL, Span, View, WALL};
use crate::tuning::{MIRROR_FADE, MIRROR_SMEAR, MIRROR_THROW};

/// How each row of one column reflects.
#[derive(Default)]
pub struct Mirror {
    weight: Vec<f32>,
    tilt: Vec<f32>,
    roughness: Vec<f32>,
    /// The turned-over column, a channel each, and its running sum, a row each.
    turned: [Vec<f32>; 3],
    sums: Vec<Vec4>,
    /// Whether any weight is set.
    used: bool,
}

impl Mirror {
    pub fn resize(&mut self, rows: usize) {
        for values in
            [&mut self.weight, &mut self.tilt, &mut self.roughness].into_iter().chain(&mut self.turned)
        {
            values.resize(rows, 0.0);
        }
        self.sums.resize(rows, Vec4::ZERO);
    }

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, block: i32, rows: M<S>, weight: F<S>, tilt: F<S>, roughness: F<S>) {
        if (rows & weight.simd_gt(0.0)).any_true() {
            let at = (block * BLOCK) as usize;
            for (values, new) in
                [(&mut self.weight, weight), (&mut self.tilt, tilt), (&mut self.roughness, roughness)]
            {
                store_where(rows, new, values, at);
            }
            self.used = true;
        }
    }

    /// Something that does not reflect now stands in front of these rows.
    #[inline(always)]
    pub fn cover<S: Simd>(&mut self, s: S, block: i32, rows: M<S>) {
        let at = (block * BLOCK) as usize;
        store_where(rows, splat(s, 0.0), &mut self.weight, at);
    }

    /// Adds the reflections to a finished column, and is then ready for the next.
    #[inline(never)]
    pub fn apply<S: Simd>(&mut self, s: S, view: &View, column: &Column, pixels: &mut Pixels) {
        if !std::mem::take(&mut self.used) {
            return;
        }
        s.vectorize(
            #[inline(always)]
            || {
                let floors = column.opaque.iter().filter(|span| span.kind == FLOOR);
                let first = floors.clone().map(|span| span.top).min().unwrap_or(0);
                let start = (first / BLOCK * BLOCK) as usize;
                for (turned, plane) in self.turned.iter_mut().zip(&pixels.color) {
                    turned[start..].copy_from_slice(&plane[start..]);
                }
                for floor in floors {
                    self.reflect(s, view, column, floor, pixels);
                }
                self.accumulate(first as usize, view.height as usize);
                self.smear(s, view, first, pixels);
            },
        );
    }

    /// Turns the column over in one floor. Each row shows the nearest upright thing whose mirror
    /// image covers it, or else what is infinitely far.
    #[inline(always)]
    fn reflect<S: Simd>(&mut self, s: S, view: &View, column: &Column, floor: &Span, pixels: &Pixels) {
        let drop = -floor.plane * view.focal;
        let mut things = [[0.0; 4]; MIRRORED];
        let uprights = column.overlays.iter().chain(&column.opaque);
        let uprights =
            uprights.filter(|span| (span.kind == WALL || span.kind >= PANEL) && span.far > floor.near);
        let mut count = 0;
        for (thing, span) in things.iter_mut().zip(uprights) {
            // Rows y and axis - y mirror each other; what the picture cuts off at the top is taken to go on.
            let axis = 2.0 * (view.horizon + drop * 2.0 / (span.near + span.far));
            let end = if span.top == 0 { f32::MAX } else { axis - span.top as f32 };
            (*thing, count) =
                ([axis, (axis - span.bottom as f32).max(0.5 * axis) - 0.5, end, 0.0], count + 1);
        }
        for block in floor.top / BLOCK..=(floor.bottom - 1) / BLOCK {
            let (at, y) = ((block * BLOCK) as usize, lanes(s) + ((block * BLOCK) as f32 + 0.5));
            let mut axis = splat(s, 2.0 * view.horizon);
            for &[nearer, from, to, _] in &things[..count] {
                axis = (y.simd_ge(from) & y.simd_le(to)).select(axis.max(nearer), axis);
            }
            let source = axis - y;
            let index = source.max(0.0).min(view.height as f32 - 1.0).int();
            let beyond = source.mul_add(-1.0 / (MIRROR_FADE * view.focal), 0.5).saturate();
            let rows = y.simd_gt(floor.top as f32) & y.simd_lt(floor.bottom as f32);
            // Most blocks mirror one thing, and so are eight neighbouring rows in reverse.
            let (reversed, last) =
                (index.simd_eq(lanes(s).int() * -1 + index[0]).all_true(), index[7] as usize);
            for (channel, (plane, turned)) in pixels.color.iter().zip(&mut self.turned).enumerate() {
                let color =
                    if reversed { load(s, plane, last).reverse() } else { gather_f32(s, plane, index) };
                store_where(rows, color.mix(view.fog[channel], beyond), turned, at);
            }
        }
    }

    /// Makes each row the sum of those above it, down to one past the last.
    #[inline(always)]
    fn accumulate(&mut self, first: usize, height: usize) {
        let [r, g, b] = self.turned.each_ref().map(|turned| &turned[first..height]);
        let mut sum = Vec4::ZERO;
        self.sums[first] = sum;
        for (((out, r), g), b) in self.sums[first + 1..].iter_mut().zip(r).zip(g).zip(b) {
            sum += Vec4::new(*r, *g, *b, 0.0);
            *out = sum;
        }
    }

    #[inline(always)]
    fn smear<S: Simd>(&mut self, s: S, view: &View, first: i32, pixels: &mut Pixels) {
        let (first, last) = (first as f32, view.height as f32 - 1.0);
        for at in (first as usize / 8 * 8..view.height as usize).step_by(8) {
            let weight = load(s, &self.weight, at);
            if !weight.simd_gt(0.0).any_true() {
                continue;
            }
            store(splat(s, 0.0), &mut self.weight, at);
            let y = lanes(s) + at as f32;
            // Both effects shrink towards the horizon, as the floor does.
            let scale = (y - view.horizon).mul_add(5.0, 0.1 * view.focal).min(view.focal);
            let middle = (load(s, &self.tilt, at) * scale).mul_add(MIRROR_THROW, y + 0.5);
            let half = (load(s, &self.roughness, at) * scale).mul_add(MIRROR_SMEAR, 0.001 * view.focal);
            let from = (middle - half).max(first).min(last).floor();
            let to = (middle + half).max(from).min(last).floor() + 1.0;
            let share = weight / (to - from);
            let sums = bytemuck::cast_slice(&self.sums);
            let ([start], [end]) =
                (gather_quads(sums, from.int() << 2, 0), gather_quads(sums, to.int() << 2, 0));
            for (channel, plane) in pixels.color.iter_mut().enumerate() {
                let sum = end[channel].bitcast::<F<S>>() - start[channel].bitcast::<F<S>>();
                store(sum.mul_add(share, load(s, plane, at)), plane, at);
            }
        }
    }
}

const MIRRORED: usize = crate::layout::MAX_MIRRORED as usize;
