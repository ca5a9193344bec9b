//! The part of the screen that a bundle of rays can still see, and the lines that divide it.

use super::arena::Arena;
use crate::layout::{HEIGHT, WIDTH};
use crate::math::{ONE, within};
use crate::view::{COLUMNS, Hits, ROWS};

core::arch::global_asm!(include_str!("window.s"));

#[unsafe(link_section = ".iwram.top")]
pub static TOP: [u8; WIDTH] = [0; WIDTH];
#[unsafe(link_section = ".iwram.bottom")]
static BOTTOM: [u8; WIDTH] = [HEIGHT as u8; WIDTH];

/// A boundary across the screen: for each column, the first row below it.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Line {
    /// Indexed by the screen's columns, though only a window's own are there.
    pub rows: *const u8,
    /// No row is outside these.
    pub min: i32,
    pub max: i32,
}

/// Columns `from..to` between two lines, of which the upper is never below the lower.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Window {
    pub from: i32,
    pub to: i32,
    pub upper: Line,
    pub lower: Line,
}

impl Window {
    #[inline(always)]
    pub fn screen() -> Self {
        let upper = Line { rows: TOP.as_ptr(), min: 0, max: 0 };
        Self { from: 0, to: COLUMNS, upper, lower: Line { rows: BOTTOM.as_ptr(), min: ROWS, max: ROWS } }
    }
}

/// What drawing needs of a window.
#[derive(Clone, Copy)]
pub struct Area {
    pub upper: *const u8,
    pub lower: *const u8,
    pub from: u8,
    pub to: u8,
}

impl Area {
    #[inline(always)]
    pub fn new(upper: Line, lower: Line, from: i32, to: i32) -> Self {
        Self { upper: upper.rows, lower: lower.rows, from: from as u8, to: to as u8 }
    }

    #[inline(always)]
    pub fn of(window: &Window) -> Self {
        Self::new(window.upper, window.lower, window.from, window.to)
    }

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
        let rise = if self.hits.nearness > ONE { within(rise, -16 * ONE, 16 * ONE) } else { rise };
        // SAFETY: the window's lines have its columns.
        unsafe { knife_cut(self, rise) }
    }

    /// Takes all that is left as the slice. Tells if there was any.
    #[inline(always)]
    pub fn finish(&mut self) -> bool {
        // SAFETY: as above.
        unsafe { knife_trim(self) }
    }
}
