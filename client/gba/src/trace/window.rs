//! The part of the screen that a bundle of rays can still see, and the lines that divide it.

use super::arena::Arena;
use crate::layout::{HEIGHT, WIDTH};
use crate::math::ONE;
use crate::view::{COLUMNS, Hits, ROWS};

core::arch::global_asm!(include_str!("window.s"));

#[unsafe(link_section = ".iwram.top")]
pub static TOP: [u8; WIDTH] = [0; WIDTH];
#[unsafe(link_section = ".iwram.bottom")]
static BOTTOM: [u8; WIDTH] = [HEIGHT as u8; WIDTH];

/// Columns `from..to` between two lines, of which the upper is never below the lower. A line has, for
/// each column, the first row below it; it is indexed by the screen's columns, though only some are there.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Area {
    pub from: i32,
    pub to: i32,
    pub upper: *const u8,
    pub lower: *const u8,
}

impl Area {
    /// The rows of one of the area's columns.
    #[inline(always)]
    pub fn rows(&self, column: i32) -> (i32, i32) {
        // SAFETY: both lines were made for columns that include the area's.
        unsafe {
            let row = |line: *const u8| i32::from(*line.wrapping_offset(column as isize));
            (row(self.upper), row(self.lower))
        }
    }
}

/// An area, and for each of its lines a least and a greatest row that it keeps between.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Window {
    pub area: Area,
    pub upper: [i32; 2],
    pub lower: [i32; 2],
}

impl Window {
    #[inline(always)]
    pub fn screen() -> Self {
        let area = Area { from: 0, to: COLUMNS, upper: TOP.as_ptr(), lower: BOTTOM.as_ptr() };
        Self { area, upper: [0; 2], lower: [ROWS; 2] }
    }
}

/// Cuts slices off the top of a window, along the heights of one face. window.s knows these fields.
#[repr(C)]
pub struct Knife {
    /// What is left.
    pub rest: Window,
    /// The last slice, without the empty columns at its ends.
    pub slice: Window,
    pub hits: Hits,
    pub arena: Arena,
}

unsafe extern "C" {
    fn knife_cut(knife: &mut Knife, rise: i32) -> bool;
    fn knife_trim(knife: &mut Knife) -> bool;
}

impl Knife {
    /// Cuts off what is above the line that the face makes at `rise` over the eye. Tells if there was any.
    #[inline(always)]
    pub fn cut(&mut self, rise: i32) -> bool {
        // Rows are worked out in 20.12. Only near faces could overflow that, and there this is far off screen.
        let mut rise = rise;
        if (rise + 16 * ONE) as u32 > 32 << 16 && self.hits.nearness > ONE {
            core::hint::cold_path();
            rise = 16 * ONE * rise.signum();
        }
        // SAFETY: the window's lines have its columns.
        unsafe { knife_cut(self, rise) }
    }

    #[inline(always)]
    pub fn is_through(&self) -> bool {
        self.rest.area.upper == self.rest.area.lower
    }

    /// Takes all that is left as the slice. Tells if there was any.
    #[inline(always)]
    pub fn finish(&mut self) -> bool {
        // SAFETY: as above.
        unsafe { knife_trim(self) }
    }
}
