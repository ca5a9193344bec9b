//! The camera, and how points and upright faces project through it.

use core::mem::offset_of;

use crate::layout::{self, FOCAL, HEIGHT, WIDTH};
use crate::map::{Edge, Offset};
use crate::math::{self, ONE, mul_shift, reciprocal, small_quotient};

pub const COLUMNS: i32 = WIDTH as i32;
pub const ROWS: i32 = HEIGHT as i32;
pub const HORIZON: i32 = ROWS / 2;
/// The focal length in 24.8.
pub const FOCAL_8: i32 = (FOCAL * 256.0) as i32;
/// Faces count as no nearer than this, which keeps their scale inside 16.16.
const MIN_DISTANCE: i32 = ONE / 128;

#[derive(Clone, Copy)]
pub struct View {
    pub eye: [i32; 3],
    pub yaw: u16,
    /// Unit vectors in 2.14.
    pub forward: [i32; 2],
    pub right: [i32; 2],
    /// One of [`layout::detail`].
    pub detail: usize,
    /// `right` times twice the focal length.
    spread: [i32; 2],
}

/// A point of the ground plan in camera space, in 20.12.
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

    /// The first column whose ray the point is not right of. The point must not be right of the last ray.
    #[inline(always)]
    pub fn column(self) -> i32 {
        let numerator = self.side + (COLUMNS + 1) * self.depth - 1;
        if numerator <= 0 || self.depth <= 0 {
            return 0;
        }
        small_quotient(numerator as u32, 2 * self.depth as u32) as i32
    }
}

/// How an upright face projects onto the screen. `scale` and `along` change linearly from column to
/// column, and their ratio gives a texture coordinate that is correct in perspective.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Projection {
    /// Pixels a unit at column 0: the focal length over the depth.
    pub scale: i32,
    pub scale_step: i32,
    /// The component of column 0's ray along the face, in pixels. Divided by `scale`, it is the distance
    /// from `foot` to where the ray meets the face.
    pub along: i32,
    pub along_step: i32,
    /// The foot of the perpendicular from the eye to the face's line, measured from the face's right end.
    pub foot: i32,
    /// 1 over the length of that perpendicular.
    pub inverse_distance: i32,
}

impl Projection {
    #[inline(always)]
    pub fn scale_at(&self, column: i32) -> i32 {
        self.scale.wrapping_add(self.scale_step.wrapping_mul(column))
    }
}

/// The line that a column's ray lies on, as a vector at right angles to it.
#[derive(Clone, Copy)]
pub struct Ray([i32; 2]);

impl Ray {
    /// How far right of the line a point is, in proportion. `to` leads from the eye to the point.
    ///
    /// Its sign decides which edge a ray leaves by. Nothing is rounded, so no ray slips between two edges.
    #[inline(always)]
    pub fn offset(self, to: [i32; 2]) -> i64 {
        math::dot_wide(self.0, to)
    }

    /// The high word of [`Self::offset`], which has the same sign. A unit counts for 26,624 at the middle
    /// of the screen, and for 30,743 at its sides.
    #[inline(always)]
    pub fn side_of(self, to: [i32; 2]) -> i32 {
        (self.offset(to) >> 32) as i32
    }

    /// Finds the edge that the ray leaves a cell by: the first, from `edge` on, whose right end is not left
    /// of the ray. It also returns the vector from the eye to that end. It fails, after 255 edges, only
    /// if rounding has left the eye outside its cell.
    #[inline(always)]
    pub fn exit(self, edge: &'static Edge, eye: [i32; 2]) -> Option<(&'static Edge, [i32; 2])> {
        const { assert!(offset_of!(layout::Edge, end) == 0 && offset_of!(layout::Edge, next) == 8) };
        let found: u32;
        let (x, y): (i32, i32);
        let tries: i32;
        // SAFETY: it reads only `end` and `next` of edges in the ROM, and `next` always leads to another.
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
        // SAFETY: `found` is `edge`, or the `next` of an edge in the ROM.
        (tries != 0).then(|| (unsafe { &*(found as *const Edge) }, [x, y]))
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

    /// The vector from the eye to a point of the ground plan.
    #[inline(always)]
    pub fn toward(&self, at: [i32; 2]) -> [i32; 2] {
        [at[0] - self.eye[0], at[1] - self.eye[1]]
    }

    #[inline(always)]
    pub fn camera_space(&self, at: [i32; 2]) -> Point {
        let along = |axis| (math::dot_wide(self.toward(at), axis) >> 18) as i32;
        Point { side: along(self.spread), depth: along(self.forward) }
    }

    #[inline(always)]
    pub fn ray(&self, column: i32) -> Ray {
        Ray([0, 1].map(|i| (self.spread[i] + self.forward[i] * (COLUMNS - 1 - 2 * column)) << 8))
    }

    /// Counts the columns, starting with that of `ray`, whose rays pass left of a point. `to` leads from the
    /// eye to the point, and the count must be under 256.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.18.columns_before")]
    pub fn columns_before(&self, ray: Ray, to: [i32; 2]) -> i32 {
        // The offset falls by the same amount from each column to the next, so this is a long division.
        let mut offset = ray.offset(to);
        let mut fall = math::dot_wide(self.forward, to) << 16;
        let mut columns = 0;
        for _ in 0..8 {
            columns *= 2;
            if offset >= fall {
                offset -= fall;
                columns += 1;
            }
            fall >>= 1;
        }
        columns + 1
    }

    /// Works out the projection of the face that runs in `direction` to `end`.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.19.project_face")]
    pub fn project_face(&self, end: &[i32; 2], direction: &[i16; 2], projection: &mut Projection) {
        let offset = Offset::new(*end, *direction, self.position());
        projection.foot = offset.along;
        let [x, y] = direction.map(i32::from);
        let away = (x * self.forward[0] + y * self.forward[1]) >> 14;
        let across = (y * self.forward[0] - x * self.forward[1]) >> 14;
        projection.along = ((away * FOCAL_8) >> 6) - 2 * across * (COLUMNS - 1);
        projection.along_step = 4 * across;
        let inverse_distance = reciprocal(offset.inside.max(MIN_DISTANCE));
        projection.scale =
            mul_shift(((across * FOCAL_8) >> 6) + 2 * away * (COLUMNS - 1), inverse_distance, 16);
        projection.scale_step = mul_shift(inverse_distance, -away, 14);
        projection.inverse_distance = inverse_distance;
    }
}
