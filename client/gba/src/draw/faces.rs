//! Walls and sprites. Video memory takes two pixels at a time, so columns are filled in pairs.
//!
//! Each column has its own top, bottom and texels; a pair shares the rate at which texels go by.

use crate::display::Page;
use crate::layout::{OCTAVES, SQUEEZES};
use crate::math::RECIPROCALS;
use crate::trace::scene::Face;

core::arch::global_asm!(
    include_str!("faces.s"),
    reciprocals = sym RECIPROCALS,
    last_octave = const OCTAVES - 1,
    squeezes = const SQUEEZES,
);

unsafe extern "C" {
    fn draw_face(face: &Face, page: *mut u8, has_holes: bool);
}

#[inline(always)]
pub fn draw(page: Page, face: &Face, has_holes: bool) {
    // SAFETY: the face's area is on the screen and not empty.
    unsafe { draw_face(face, page.0, has_holes) }
}
