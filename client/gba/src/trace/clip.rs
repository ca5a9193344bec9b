//! Clip windows, which are the parts of the screen that rays can still see, and the clipper that cuts them.

use core::mem::offset_of;

use super::arena::Arena;
use crate::layout::{HEIGHT, WIDTH};
use crate::math::ONE;
use crate::view::{COLUMNS, Projection, ROWS};

core::arch::global_asm!(include_str!("clip.s"));

/// The clip line along the top of the screen.
#[unsafe(link_section = ".iwram.38.screen_top")]
pub static SCREEN_TOP: [u8; WIDTH] = [0; WIDTH];
/// The clip line along the bottom of the screen.
#[unsafe(link_section = ".iwram.39.screen_bottom")]
static SCREEN_BOTTOM: [u8; WIDTH] = [HEIGHT as u8; WIDTH];

/// The pixels of the columns `from..to` that lie between two clip lines.
///
/// A clip line holds, for each column, the first row below the line. Its pointer is that of column 0,
/// although only some columns may have been allocated.
///
/// An area is *valid* if it has at least one column, all on the screen; both lines are static or in this
/// frame's arena, and hold those columns; and in each of them `upper <= lower <= HEIGHT`. The one
/// exception is a quad, whose lines may cross by rounding. Trimming and the drawing of faces allow for that.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Area {
    pub from: i32,
    pub to: i32,
    pub upper: *const u8,
    pub lower: *const u8,
}

impl Area {
    /// A column's first row, and the row after its last.
    ///
    /// # Safety
    /// The area must be valid, and `column` must be in `from..to`.
    #[inline(always)]
    pub unsafe fn rows(&self, column: i32) -> (i32, i32) {
        // SAFETY: both lines hold that column.
        unsafe {
            let row = |line: *const u8| i32::from(*line.wrapping_offset(column as isize));
            (row(self.upper), row(self.lower))
        }
    }
}

/// An area with bounds on its lines, which let most cuts skip the work for each column.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Window {
    pub area: Area,
    /// The upper line stays between these two rows.
    pub upper: [i32; 2],
    /// The lower line stays between these two rows.
    pub lower: [i32; 2],
}

impl Window {
    #[inline(always)]
    pub fn screen() -> Self {
        let area = Area { from: 0, to: COLUMNS, upper: SCREEN_TOP.as_ptr(), lower: SCREEN_BOTTOM.as_ptr() };
        Self { area, upper: [0; 2], lower: [ROWS; 2] }
    }
}

/// Cuts slices off the top of a window, along the lines that heights on one face make on the screen.
#[repr(C)]
pub struct Clipper {
    /// What is left of the window.
    pub rest: Window,
    /// The last slice that was not empty, without the empty columns at its ends.
    pub slice: Window,
    /// The projection of the face.
    pub projection: Projection,
    /// It is here so that clip.s can allocate new lines.
    pub arena: Arena,
}

// clip.s uses these offsets.
const _: () = {
    assert!(offset_of!(Clipper, rest.area.upper) == 8 && offset_of!(Clipper, rest.upper) == 16);
    assert!(offset_of!(Clipper, slice) == 32);
    assert!(offset_of!(Clipper, projection.scale) == 64);
    assert!(offset_of!(Clipper, arena) == 88);
};

unsafe extern "C" {
    fn clipper_cut(clipper: &mut Clipper, rise: i32) -> bool;
    fn clipper_trim(clipper: &mut Clipper) -> bool;
}

impl Clipper {
    /// Cuts off what is above the line that the face makes at the height `rise` over the eye. If there
    /// was any, it becomes the slice, which is then valid, and the result is true. `rest` stays valid.
    ///
    /// # Safety
    /// The area of `rest` must be valid.
    #[inline(always)]
    pub unsafe fn cut(&mut self, rise: i32) -> bool {
        /// Rows are worked out in 20.12, which only a face within a unit of the eye could overflow. On
        /// such a face this rise is already far off the screen, so larger ones are clamped to it.
        const MAX_NEAR_RISE: i32 = 16 * ONE;
        let mut rise = rise;
        if (rise + MAX_NEAR_RISE) as u32 > 2 * MAX_NEAR_RISE as u32 && self.projection.inverse_distance > ONE
        {
            core::hint::cold_path();
            rise = MAX_NEAR_RISE * rise.signum();
        }
        // SAFETY: it reads only the columns of `rest`, and writes a line that it allocates itself.
        unsafe { clipper_cut(self, rise) }
    }

    /// Whether a cut has taken all of the window.
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.rest.area.upper == self.rest.area.lower
    }

    /// Makes all that is left the slice, and tells whether there was any, as [`Self::cut`] does.
    ///
    /// # Safety
    /// The area of `rest` must be valid.
    #[inline(always)]
    pub unsafe fn take_rest(&mut self) -> bool {
        // SAFETY: it reads only the columns of `rest`.
        unsafe { clipper_trim(self) }
    }
}
