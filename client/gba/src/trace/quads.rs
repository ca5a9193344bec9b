//! Rectangles that lie or lean, such as awnings: outlined column by column and filled with one colour.

use super::Tracer;
use super::scene::strips_of;
use super::things::Candidate;
use super::window::{Area, Window};
use crate::layout::{QUAD_REACH, Quad};
use crate::map;
use crate::math::{MANTISSA_BITS, ONE, RECIPROCALS, normalised, product, reciprocal, scale, within};
use crate::view::{COLUMNS, FOCAL_8, HORIZON, Hits};

/// What is nearer than this, in 20.12, is cut off.
const NEAREST: i32 = 1 << 9;

/// numerator / denominator in 20.12, for a positive denominator.
#[inline(never)]
#[unsafe(link_section = ".iwram.ratio")]
fn ratio(numerator: i32, denominator: i32) -> i32 {
    let (top, places) = normalised(denominator as u32);
    scale(numerator, RECIPROCALS[(top << 1 >> (32 - MANTISSA_BITS)) as usize].into(), 34 - places)
}

impl Tracer {
    #[inline(never)]
    #[unsafe(link_section = ".iwram.quad")]
    pub(super) fn quad(&mut self, candidate: &Candidate) {
        let quad: &Quad = map::at(candidate.thing.surface);
        let seen = |corner: &[i32; 3]| {
            let point = self.view.see([corner[0], corner[1]]);
            [point.side >> 5, scale(corner[2] - self.view.eye[2], FOCAL_8, 16), point.depth]
        };

        // The outline on screen in 24.8. Cutting off a corner leaves five.
        let (mut outline, mut count) = ([[0; 2]; 5], 0);
        let (mut left, mut right) = (i32::MAX, i32::MIN);
        let (mut last, mut index) = (seen(&quad.corners[3]), 0);
        while let Some(corner) = quad.corners.get(index) {
            let next = seen(corner);
            let mut point = next;
            if (last[2] < NEAREST) != (next[2] < NEAREST) {
                let share = ratio((last[2] - NEAREST).abs(), (last[2] - next[2]).abs());
                point = [0, 1, 2]
                    .map(|i| if i == 2 { NEAREST } else { last[i] + scale(next[i] - last[i], share, 12) });
                last = next;
            } else {
                (last, index) = (next, index + 1);
            }
            if let Some(free) = outline.get_mut(count).filter(|_| point[2] >= NEAREST) {
                let nearness = reciprocal(point[2] << 4);
                *free = [
                    (COLUMNS << 7) + scale(point[0], nearness, 16),
                    (HORIZON << 8) - scale(point[1], nearness, 16),
                ];
                (left, right, count) = (left.min(free[0]), right.max(free[0]), count + 1);
            }
        }
        let outline = &outline[..count.min(5)];
        let Some(&last) = outline.last() else { return };
        let (mut before, mut turning, mut min, mut max) = (last, 0, i32::MAX, i32::MIN);
        for &next in outline {
            turning += product(next[0] - before[0], next[1] + before[1]);
            (before, min, max) = (next, min.min(next[1] >> 8), max.max((next[1] >> 8) + 1));
        }

        let scale = HORIZON / QUAD_REACH * ONE;
        self.knife.hits = Hits { scale, scale_step: 0, sweep: 0, sweep_step: 0, foot: ONE / 2, nearness: 0 };
        for window in candidate.windows() {
            let rows @ [top, bottom] = [min, max].map(|row| within(row, window.upper[0], window.lower[1]));
            let Some((from, to)) =
                self.undrawn(candidate, window, [left, right].map(column_of)).filter(|_| top < bottom)
            else {
                continue;
            };
            // Sides that run rightwards make one line, and those that run leftwards the other.
            let lines =
                [0, 1].map(|_| self.knife.arena.bytes((to - from) as usize).wrapping_sub(from as usize));
            for &next in outline {
                let (ends, line) =
                    if before[0] < next[0] { ([before, next], lines[0]) } else { ([next, before], lines[1]) };
                before = next;
                let (from, to) = (column_of(ends[0][0]).max(from), column_of(ends[1][0]).min(to));
                if from < to {
                    side(&window.area, line, ends, from, to);
                }
            }
            let (upper, lower) = if turning > 0 { (lines[1], lines[0]) } else { (lines[0], lines[1]) };
            self.knife.rest = Window { area: Area { from, to, upper, lower }, upper: rows, lower: rows };
            if self.knife.finish() {
                self.show(candidate, map::at(quad.surface), 0);
                if top == 0 {
                    self.shelter();
                }
            }
        }
    }

    /// Hides the rain behind the knife's slice where that comes down from overhead, as an awning does.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.shelter")]
    fn shelter(&mut self) {
        let area = self.knife.slice.area;
        for (strip, column) in strips_of(&mut self.scene.strips, area.from, area.to) {
            if let (0, bottom @ ..HORIZON) = area.rows(column) {
                strip.top = strip.top.max(bottom as u8);
            }
        }
    }
}

/// The first column whose middle is right of a place in 24.8.
#[inline(always)]
fn column_of(x: i32) -> i32 {
    ((x >> 1) + 64) >> 7
}

/// Sets the rows of the columns `from..to`, kept inside an area, for a side from left to right.
#[inline(never)]
#[unsafe(link_section = ".iwram.side")]
fn side(area: &Area, rows: *mut u8, [a, b]: [[i32; 2]; 2], from: i32, to: i32) {
    let step = ratio(b[1] - a[1], (b[0] - a[0]).max(256));
    // The slope is not exact, so it is applied from the end that is nearer.
    let known = if (from << 8) - a[0] < b[0] - (to << 8) { a } else { b };
    let mut y = (known[1] << 4) + (1 << 11) + scale(step, (from << 8) + 128 - known[0], 8);
    for column in from..to {
        let (top, bottom) = area.rows(column);
        // SAFETY: the column is one of the area's, for which the line has room.
        unsafe { *rows.wrapping_offset(column as isize) = within(y >> 12, top, bottom) as u8 };
        y += step;
    }
}
