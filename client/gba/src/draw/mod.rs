//! Draws a traced scene.

mod faces;
mod visplanes;

use crate::display::BackBuffer;
use crate::layout::object;
use crate::math::{ONE, reciprocal};
use crate::oam::OamWriter;
use crate::trace::scene::Scene;
use crate::view::{HORIZON, View};

/// A reflection that is fewer rows than this below the horizon gets no glint. It was chosen by eye.
const MIN_GLINT_ROWS: i32 = 4;
/// The greatest half height of a glint in pixels. The hardware can at most double its 32x32 image.
const MAX_GLINT_RADIUS: i32 = 32;

/// Draws every pixel of the hidden page, and empties the scene's lists.
///
/// # Safety
/// The lists must be as this frame's trace left them.
#[inline(never)]
#[unsafe(link_section = ".iwram.28.frame")]
pub unsafe fn frame(back_buffer: &mut BackBuffer, view: &View, scene: &mut Scene) {
    // Visplanes are drawn in blocks of 2x2 that spill over their edges, so they go under the exact faces.
    // SAFETY: the trace made the visplanes.
    unsafe { visplanes::draw(back_buffer, view, &mut scene.visplanes) };
    let page = back_buffer.page();
    while let Some(wall) = scene.walls.take() {
        // SAFETY: the trace made the face.
        unsafe { faces::draw(page, &wall.face, false) };
        scene.walls = wall.next.take();
    }
    for bucket in scene.sprites.iter_mut().rev() {
        while let Some(sprite) = bucket {
            // SAFETY: the trace made the face.
            unsafe { faces::draw(page, &sprite.face, sprite.thing.style != 0) };
            *bucket = sprite.next.take();
        }
    }
}

/// Adds each lamp's halo, and its glint, which is its long reflection in wet ground.
#[inline(never)]
#[unsafe(link_section = ".iwram.29.halos")]
pub fn halos(oam: &mut OamWriter, scene: &Scene) {
    for halo in scene.halos.iter().take(scene.halo_count) {
        let column = halo.column.into();
        let palette = object::HALO_PALETTES + u16::from(halo.hue);
        // The matrices hold texels a pixel in 8.8, and both images have a radius of 16 texels.
        let across = (reciprocal(i32::from(halo.radius) * ONE) >> 4) as i16;
        oam.add_affine([column, halo.row.into()], object::HALO, palette, &[across, 0, 0, across]);
        let below = i32::from(halo.glint_row) - HORIZON;
        if below >= MIN_GLINT_ROWS {
            // Rough wet ground draws a reflection out towards the horizon. The shares were chosen by eye.
            let radius = (below * 5 / 8).min(MAX_GLINT_RADIUS);
            let down = (reciprocal(radius * ONE) >> 4) as i16;
            let row = HORIZON + below * 3 / 4;
            oam.add_affine([column, row], object::GLINT, palette, &[across, 0, 0, down]);
        }
    }
}
