//! Adds quads, which are rectangles that lie or lean, such as awnings. A quad's outline is scan-converted
//! into two clip lines, and the area between them is drawn as a sprite of one colour.

use super::Tracer;
use super::clip::{Area, Window};
use super::scene::rain_clips_in;
use super::things::{Candidate, NEAR_PLANE};
use crate::layout::QUAD_REACH;
use crate::math::{MANTISSA_BITS, ONE, RECIPROCALS, clamp, mul_shift, mul_wide, normalised, reciprocal};
use crate::view::{COLUMNS, FOCAL_8, HORIZON, Projection};

/// Clipping one corner off a rectangle leaves five.
const MAX_CORNERS: usize = 5;

/// numerator / denominator in 20.12, for a positive denominator.
#[inline(never)]
#[unsafe(link_section = ".iwram.36.ratio")]
fn ratio(numerator: i32, denominator: i32) -> i32 {
    let (top, places) = normalised(denominator as u32);
    mul_shift(numerator, RECIPROCALS[(top << 1 >> (32 - MANTISSA_BITS)) as usize].into(), 34 - places)
}

impl Tracer<'_> {
    /// # Safety
    /// The candidate must be a `QUAD`.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.13.add_quad")]
    pub(super) unsafe fn add_quad(&mut self, candidate: &Candidate) {
        // SAFETY: the thing is a quad.
        let quad = unsafe { candidate.thing.quad() };
        let camera_space = |corner: &[i32; 3]| {
            let point = self.view.camera_space([corner[0], corner[1]]);
            [point.side >> 5, mul_shift(corner[2] - self.view.eye[2], FOCAL_8, 16), point.depth]
        };

        // Clips the quad against the near plane, and projects its outline onto the screen in 24.8.
        let mut outline = [[0; 2]; MAX_CORNERS];
        let mut count = 0;
        let (mut left, mut right) = (i32::MAX, i32::MIN);
        let mut last = camera_space(&quad.corners[3]);
        let mut index = 0;
        while let Some(corner) = quad.corners.get(index) {
            let next = camera_space(corner);
            let mut point = next;
            if (last[2] < NEAR_PLANE) != (next[2] < NEAR_PLANE) {
                let share = ratio((last[2] - NEAR_PLANE).abs(), (last[2] - next[2]).abs());
                point = [0, 1, 2].map(|i| {
                    if i == 2 { NEAR_PLANE } else { last[i] + mul_shift(next[i] - last[i], share, 12) }
                });
                last = next;
            } else {
                index += 1;
                last = next;
            }
            if let Some(free) = outline.get_mut(count).filter(|_| point[2] >= NEAR_PLANE) {
                let inverse_distance = reciprocal(point[2] << 4);
                *free = [
                    (COLUMNS << 7) + mul_shift(point[0], inverse_distance, 16),
                    (HORIZON << 8) - mul_shift(point[1], inverse_distance, 16),
                ];
                (left, right) = (left.min(free[0]), right.max(free[0]));
                count += 1;
            }
        }
        let outline = &outline[..count.min(MAX_CORNERS)];
        let Some(&last) = outline.last() else { return };
        let mut before = last;
        // The sign of the outline's area tells which way round it runs.
        let mut signed_area = 0;
        let (mut min, mut max) = (i32::MAX, i32::MIN);
        for &next in outline {
            signed_area += mul_wide(next[0] - before[0], next[1] + before[1]);
            before = next;
            (min, max) = (min.min(next[1] >> 8), max.max((next[1] >> 8) + 1));
        }

        // Every texel is alike, so any projection will do that keeps the screen's rows inside the surface.
        let scale = HORIZON / QUAD_REACH * ONE;
        self.clipper.projection =
            Projection { scale, scale_step: 0, along: 0, along_step: 0, foot: ONE / 2, inverse_distance: 0 };
        for window in candidate.windows() {
            let rows @ [top, bottom] = [min, max].map(|row| clamp(row, window.upper[0], window.lower[1]));
            let Some((from, to)) = self
                .undrawn_columns(candidate, window, [left, right].map(column_of))
                .filter(|_| top < bottom)
            else {
                continue;
            };
            // Sides that run rightwards make one line, and those that run leftwards the other.
            let lines = [0, 1]
                .map(|_| self.clipper.arena.alloc_bytes((to - from) as usize).wrapping_sub(from as usize));
            for &next in outline {
                let (ends, line) =
                    if before[0] < next[0] { ([before, next], lines[0]) } else { ([next, before], lines[1]) };
                before = next;
                let (from, to) = (column_of(ends[0][0]).max(from), column_of(ends[1][0]).min(to));
                if from < to {
                    // SAFETY: the window is valid, and these are among the columns that the line was
                    // allocated for.
                    unsafe { scan_side(&window.area, line, ends, from, to) };
                }
            }
            let (upper, lower) = if signed_area > 0 { (lines[1], lines[0]) } else { (lines[0], lines[1]) };
            self.clipper.rest = Window { area: Area { from, to, upper, lower }, upper: rows, lower: rows };
            // SAFETY: the outline is closed, so its sides have set both lines in every column, to rows of
            // the window. `take_rest` returns true only if it has made a slice.
            unsafe {
                if self.clipper.take_rest() {
                    self.add_sprite(candidate, quad.surface(), 0);
                    if top == 0 {
                        self.hide_rain_behind_awning();
                    }
                }
            }
        }
    }

    /// Hides the rain behind the clipper's slice, in the columns where that hangs from the top of the screen.
    ///
    /// # Safety
    /// The slice must be valid.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.14.hide_rain_behind_awning")]
    unsafe fn hide_rain_behind_awning(&mut self) {
        let area = self.clipper.slice.area;
        for (clip, column) in rain_clips_in(&mut self.scene.rain_clips, area.from, area.to) {
            // SAFETY: the column is one of the slice's.
            if let (0, bottom @ ..HORIZON) = unsafe { area.rows(column) } {
                clip.top = clip.top.max(bottom as u8);
            }
        }
    }
}

/// The first column whose middle is right of a place in 24.8.
#[inline(always)]
fn column_of(x: i32) -> i32 {
    ((x >> 1) + 64) >> 7
}

/// Sets the columns `from..to` of the clip line `rows` to the side from `a` on the left to `b`, clamped
/// to `area`.
///
/// # Safety
/// `area` must be valid and have those columns, and `rows` must have been allocated for them.
#[inline(never)]
#[unsafe(link_section = ".iwram.35.scan_side")]
unsafe fn scan_side(area: &Area, rows: *mut u8, [a, b]: [[i32; 2]; 2], from: i32, to: i32) {
    let step = ratio(b[1] - a[1], (b[0] - a[0]).max(256));
    // The slope is not exact, so it is applied from the end that is nearer.
    let known = if (from << 8) - a[0] < b[0] - (to << 8) { a } else { b };
    let mut y = (known[1] << 4) + (1 << 11) + mul_shift(step, (from << 8) + 128 - known[0], 8);
    for column in from..to {
        // SAFETY: the column is one of the area's.
        let (top, bottom) = unsafe { area.rows(column) };
        // SAFETY: the line has that column.
        unsafe { *rows.wrapping_offset(column as isize) = clamp(y >> 12, top, bottom) as u8 };
        y += step;
    }
}
