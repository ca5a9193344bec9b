//! The camera, and how points and upright faces project through it.

use crate::layout::{Edge, FOCAL, HEIGHT, WIDTH};
use crate::map::{self, Offset};
use crate::math::{self, ONE, reciprocal, scale, small_quotient};

pub const COLUMNS: i32 = WIDTH as i32;
pub const ROWS: i32 = HEIGHT as i32;
pub const HORIZON: i32 = ROWS / 2;
/// The focal length in 24.8.
pub const FOCAL_8: i32 = (FOCAL * 256.0) as i32;
/// Faces count as no nearer than this, which keeps their scale inside 16.16.
const NEAREST: i32 = ONE / 128;

#[derive(Clone, Copy)]
pub struct View {
    pub eye: [i32; 3],
    pub yaw: u16,
    /// Unit vectors in 2.14.
    pub forward: [i32; 2],
    pub right: [i32; 2],
    /// One of [`layout::detail`](crate::layout::detail).
    pub detail: usize,
    /// `right` times twice the focal length.
    spread: [i32; 2],
}

/// A place on the ground plan as the camera sees it, in 20.12.
#[derive(Clone, Copy)]
pub struct Point {
    /// The distance to the right of the view's axis, times twice the focal length.
    pub side: i32,
    pub depth: i32,
}

impl Point {
    /// Whether the point is right of the line that a column's ray lies on.
    #[inline(always)]
    pub fn is_right_of(self, column: i32) -> bool {
        self.side > self.depth * (2 * column + 1 - COLUMNS)
    }

    /// The first column that the point is not right of. It must not be right of the last.
    #[inline(always)]
    pub fn column(self) -> i32 {
        let numerator = self.side + (COLUMNS + 1) * self.depth - 1;
        if numerator <= 0 || self.depth <= 0 {
            return 0;
        }
        small_quotient(numerator as u32, 2 * self.depth as u32) as i32
    }
}

/// Where the rays of successive columns meet an upright face. Both values are linear on screen.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Hits {
    /// Pixels a unit at column 0: the focal length over the depth.
    pub scale: i32,
    pub scale_step: i32,
    /// The ray's part along the face, in pixels. Over `scale`, it is the distance from `foot`.
    pub sweep: i32,
    pub sweep_step: i32,
    /// The place on the face's line that is nearest the eye, measured from its right end.
    pub foot: i32,
    /// 1 over the distance to that place.
    pub nearness: i32,
}

impl Hits {
    #[inline(always)]
    pub fn scale_at(&self, column: i32) -> i32 {
        self.scale.wrapping_add(self.scale_step.wrapping_mul(column))
    }
}

/// The line that a column's ray lies on, as a vector at right angles to it.
#[derive(Clone, Copy)]
pub struct Ray([i32; 2]);

impl Ray {
    /// How far right of the line a point is, given from the eye: at least 416 for each 2^-38 units.
    ///
    /// Its sign decides every ray's way, and it is exact, so no ray slips between two edges.
    #[inline(always)]
    pub fn offset(self, to: [i32; 2]) -> i64 {
        math::products(self.0, to)
    }

    /// The same, at least 26,624 for each unit.
    #[inline(always)]
    pub fn clearance(self, to: [i32; 2]) -> i32 {
        (self.offset(to) >> 32) as i32
    }

    /// The first edge of a ring, from `edge` on, whose right end is not left of the ray, and that end from
    /// the eye. There is none only if rounding has left the eye outside its cell.
    #[inline(always)]
    pub fn exit(self, edge: &'static Edge, eye: [i32; 2]) -> Option<(&'static Edge, [i32; 2])> {
        let (found, x, y, tries): (u32, i32, i32, i32);
        // SAFETY: it reads `end` and `next` of edges, which lead only to edges.
        unsafe {
            core::arch::asm!(
                "2: mov {found}, r2",
                "ldmia r2, {{r0-r2}}",
                "sub r0, r0, {eye_x}",
                "sub r1, r1, {eye_y}",
                "smull {low}, {high}, {ray_x}, r0",
                "smlal {low}, {high}, {ray_y}, r1",
                "subs {tries}, {tries}, #1",
                "teqne {high}, #0",
                "bmi 2b",
                out("r0") x,
                out("r1") y,
                inout("r2") edge => _,
                found = out(reg) found,
                tries = inout(reg) 255 => tries,
                eye_x = in(reg) eye[0],
                eye_y = in(reg) eye[1],
                ray_x = in(reg) self.0[0],
                ray_y = in(reg) self.0[1],
                low = out(reg) _,
                high = out(reg) _,
                options(pure, readonly, nostack),
            );
        }
        (tries != 0).then(|| (map::at(found), [x, y]))
    }
}

impl View {
    pub fn new(eye: [i32; 3], yaw: u16, detail: usize) -> Self {
        let forward = math::direction(yaw);
        let right = [-forward[1], forward[0]];
        Self { eye, yaw, forward, right, detail, spread: right.map(|part| (part * FOCAL_8) >> 7) }
    }

    #[inline(always)]
    pub fn position(&self) -> [i32; 2] {
        [self.eye[0], self.eye[1]]
    }

    #[inline(always)]
    pub fn toward(&self, at: [i32; 2]) -> [i32; 2] {
        [at[0] - self.eye[0], at[1] - self.eye[1]]
    }

    #[inline(always)]
    pub fn see(&self, at: [i32; 2]) -> Point {
        let along = |axis| (math::products(self.toward(at), axis) >> 18) as i32;
        Point { side: along(self.spread), depth: along(self.forward) }
    }

    #[inline(always)]
    pub fn ray(&self, column: i32) -> Ray {
        Ray([0, 1].map(|i| (self.spread[i] + self.forward[i] * (COLUMNS - 1 - 2 * column)) << 8))
    }

    /// How many columns, from a ray's own, have a point on their right. Fewer than 256 must.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.columns")]
    pub fn columns_before(&self, ray: Ray, to: [i32; 2]) -> i32 {
        // The offset falls by the same amount from each column to the next.
        let (mut offset, mut fall) = (ray.offset(to), math::products(self.forward, to) << 16);
        let mut columns = 0;
        for _ in 0..8 {
            columns *= 2;
            if offset >= fall {
                (offset, columns) = (offset - fall, columns + 1);
            }
            fall >>= 1;
        }
        columns + 1
    }

    /// Sets the hits for a face that runs in `direction` to `end`.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.hits")]
    pub fn aim_at(&self, end: &[i32; 2], direction: &[i16; 2], hits: &mut Hits) {
        let offset = Offset::new(*end, *direction, self.position());
        hits.foot = offset.along;
        let [x, y] = direction.map(i32::from);
        let away = (x * self.forward[0] + y * self.forward[1]) >> 14;
        let across = (y * self.forward[0] - x * self.forward[1]) >> 14;
        (hits.sweep, hits.sweep_step) = (((away * FOCAL_8) >> 6) - 2 * across * (COLUMNS - 1), 4 * across);
        let nearness = reciprocal(offset.inside.max(NEAREST));
        hits.scale = scale(((across * FOCAL_8) >> 6) + 2 * away * (COLUMNS - 1), nearness, 16);
        (hits.scale_step, hits.nearness) = (scale(nearness, -away, 14), nearness);
    }
}
