//! Reflections in wet and polished floors.
//!
//! A horizontal mirror keeps a ray in its column, so a floor reflects the column's own pixels, flipped. This
//! is called the mirrored column. Its prefix sums give a vertical box blur of any length for the same cost,
//! which makes the long streak of a lamp on a wet road.

use fearless_simd::f32x4;

use super::pixels::{Columns, Pixels, Planes};
use super::simd::*;
use crate::layout::{BLOCK, FLOOR, MAX_REFLECTED, PANEL, Span, View, WALL};
use crate::tuning::*;

/// The plane that holds how strongly each row reflects.
const WEIGHT: usize = 0;
/// The plane that holds each row's tilt along the view axis.
const TILT: usize = 1;
/// The plane that holds each row's roughness, from 0 for water to 1.
const ROUGHNESS: usize = 2;
/// The plane that holds the row of the picture that each row of the mirrored column shows.
const SOURCE: usize = 3;

/// How each row of one column reflects.
#[derive(Default)]
pub struct Reflections {
    rows: Columns<4>,
    /// For each row, the sum of the mirrored column above it.
    sums: Vec<[f32; 4]>,
    /// Whether any weight is set.
    used: bool,
}

impl Reflections {
    pub fn resize(&mut self, height: u32) {
        self.rows.resize(1, height);
        self.rows.column(0).plane(WEIGHT).fill(0.0);
        self.sums.resize(height.next_multiple_of(8) as usize + 1, [0.0; 4]);
    }

    /// Records how the chosen rows of a block of floor reflect.
    #[inline(always)]
    pub fn set<S: Simd>(&mut self, at: usize, rows: Option<M<S>>, weight: F<S>, tilt: F<S>, roughness: F<S>) {
        self.rows.column(0).write(at, rows, [weight, tilt, roughness]);
        self.used |= weight.simd_gt(0.0).any_true();
    }

    /// Records that an overlay, which does not reflect, now hides these rows.
    #[inline(always)]
    pub fn cover<S: Simd>(&mut self, s: S, at: usize, rows: M<S>) {
        self.rows.column(0).write(at, Some(rows), [splat(s, 0.0)]);
    }

    /// Adds the reflections to a finished column, and is then ready for the next.
    #[inline(never)]
    pub fn reflect_floors<S: Simd>(
        &mut self,
        s: S,
        view: &View,
        opaque: &[Span],
        overlays: &[Span],
        mut pixels: Pixels,
    ) {
        if !std::mem::take(&mut self.used) {
            return;
        }
        s.vectorize(
            #[inline(always)]
            move || {
                let rows = &mut self.rows.column(0);
                let floors = opaque.iter().filter(|span| span.kind == FLOOR);
                let first = floors.clone().map(|span| span.top).min().unwrap_or(0) as usize;
                // Rows that are not floor keep their own colour.
                for at in (first / 8 * 8..view.height as usize).step_by(8) {
                    rows.set(SOURCE, at, lanes(s) + (at as i32 as f32 + 0.5));
                }
                for floor in floors {
                    mirror_axes(s, view, floor, overlays.iter().chain(opaque), rows);
                }
                accumulate(s, view, first, rows, &mut pixels, &mut self.sums);
                blur(s, view, first, rows, &self.sums, &mut pixels);
            },
        );
    }
}

/// Fills the `SOURCE` plane for one floor. Each row is flipped about the foot of the nearest upright span
/// whose mirror image covers it, or else about the horizon.
#[inline(always)]
fn mirror_axes<'a, S: Simd>(
    s: S,
    view: &View,
    floor: &Span,
    spans: impl Iterator<Item = &'a Span>,
    rows: &mut Planes<4>,
) {
    let floor_offset = -floor.plane * view.focal;
    let mut images = [[0.0; 3]; MAX_REFLECTED as usize];
    let mut count = 0;
    let uprights = spans.filter(|span| (span.kind == WALL || span.kind >= PANEL) && span.far > floor.near);
    for span in uprights.take(images.len()) {
        // Rows y and axis - y mirror each other. A span that the top of the picture cuts off is taken to go
        // on upwards.
        let axis = 2.0 * (view.horizon + floor_offset * 2.0 / (span.near + span.far));
        let from = axis - span.bottom as f32;
        let middle = 0.5 * axis;
        let from = if from > middle { from } else { middle } - 0.5;
        let to = if span.top == 0 { f32::MAX } else { axis - span.top as f32 };
        images[count] = [axis, from, to];
        count += usize::from((from < floor.bottom as f32) & (to > floor.top as f32));
    }
    for block in floor.blocks() {
        let at = (block * BLOCK) as usize;
        let y = lanes(s) + ((block * BLOCK) as f32 + 0.5);
        let mut axis = splat(s, 2.0 * view.horizon);
        for &[nearer, from, to] in &images[..count] {
            axis = (y.simd_ge(from) & y.simd_le(to)).select(axis.max(nearer), axis);
        }
        let inside = y.simd_gt(floor.top as f32) & y.simd_lt(floor.bottom as f32);
        let own = rows.get(s, SOURCE, at);
        rows.set(SOURCE, at, own.mix(axis - y, inside.select(splat(s, 1.0), splat(s, 0.0))));
    }
}

/// Builds the mirrored column from the block that holds row `first` downwards, and stores its prefix sums.
#[inline(always)]
fn accumulate<S: Simd>(
    s: S,
    view: &View,
    first: usize,
    rows: &mut Planes<4>,
    pixels: &mut Pixels,
    sums: &mut [[f32; 4]],
) {
    let start = first / 8 * 8;
    let fog = V3::splat(s, view.fog);
    let mut carry = f32x4::splat(s, 0.0);
    let last = view.height as f32 - 1.0;
    let fade = -1.0 / (REFLECTION_FADE * view.focal);
    sums[start] = [0.0; 4];
    for (sums, at) in sums[start + 1..].as_chunks_mut::<8>().0.iter_mut().zip((start..).step_by(8)) {
        let source = rows.get(s, SOURCE, at);
        let index = source.max(0.0).min(last).int();
        // Most blocks reflect a single span, and so are eight neighbouring rows in reverse order.
        let color = if index.simd_eq(index[0] - lanes(s).int()).all_true() {
            let color = pixels.color_at(s, index[7] as usize);
            V3 { x: color.x.reverse(), y: color.y.reverse(), z: color.z.reverse() }
        } else {
            let (x, y) = (gather_f32(s, pixels.plane(0), index), gather_f32(s, pixels.plane(1), index));
            V3 { x, y, z: gather_f32(s, pixels.plane(2), index) }
        };
        let color = color.mix(fog, source.mul_add(fade, 0.5).saturate());
        let [a, b, c, d] = transpose([color.x, color.y, color.z, splat(s, 0.0)]);
        let running = [a, a + b, a + b + c, (a + b) + (c + d)];
        let (upper, lower) = running[3].split();
        let before = carry.combine(carry + upper);
        carry += upper + lower;
        for (row, running) in running.into_iter().enumerate() {
            let (upper, lower) = (running + before).split();
            sums[row] = upper.to_array();
            sums[row + 4] = lower.to_array();
        }
    }
}

/// The range of rows of the mirrored column that rows `y` reflect. The end is exclusive.
#[inline(always)]
fn blur_rows<S: Simd>(view: &View, floor_top: usize, y: F<S>, tilt: F<S>, roughness: F<S>) -> (F<S>, F<S>) {
    let View { horizon, focal, .. } = *view;
    let top = floor_top as i32 as f32;
    let last = view.height as f32 - 1.0;
    // Both effects shrink towards the horizon, as the floor does.
    let scale = (y - horizon).mul_add(REFLECTION_GROWTH, REFLECTION_AT_HORIZON * focal).min(focal);
    let middle = (tilt * scale).mul_add(REFLECTION_SHIFT, y + 0.5);
    let half = (roughness * scale).mul_add(REFLECTION_BLUR, MIN_REFLECTION_BLUR * focal);
    let from = (middle - half).max(top).min(last).floor();
    (from, (middle + half).max(from).min(last).floor() + 1.0)
}

/// Adds to each reflecting row the mean of the rows that it reflects, and resets its weight.
#[inline(always)]
fn blur<S: Simd>(
    s: S,
    view: &View,
    first: usize,
    rows: &mut Planes<4>,
    sums: &[[f32; 4]],
    pixels: &mut Pixels,
) {
    for at in (first / 8 * 8..view.height as usize).step_by(8) {
        let weight = rows.get(s, WEIGHT, at);
        if !weight.simd_gt(0.0).any_true() {
            continue;
        }
        rows.set(WEIGHT, at, splat(s, 0.0));
        let y = lanes(s) + at as i32 as f32;
        let (from, to) = blur_rows(view, first, y, rows.get(s, TILT, at), rows.get(s, ROUGHNESS, at));
        let [start] = gather_quads(sums, from.int(), 0);
        let [end] = gather_quads(sums, to.int(), 0);
        let [r, g, b, _] =
            transpose([end[0] - start[0], end[1] - start[1], end[2] - start[2], end[3] - start[3]]);
        // Under something very bright, rounding can leave a difference below zero.
        let color = pixels
            .color_at(s, at)
            .add_scaled(V3 { x: r.max(0.0), y: g.max(0.0), z: b.max(0.0) }, weight / (to - from));
        pixels.set_color(at, color);
    }
}
