//! Draws walls and sprites. Video memory takes two pixels at a time, so columns are filled in pairs.
//!
//! Each column has its own top, bottom and texels, but a pair shares its vertical texture step.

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

/// # Safety
/// The face must be one that this frame's trace made.
#[inline(always)]
pub unsafe fn draw(page: Page, face: &Face, has_holes: bool) {
    // SAFETY: the face's area is valid, so it writes only to the page.
    unsafe { draw_face(face, page.as_ptr(), has_holes) }
}
