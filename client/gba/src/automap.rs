//! The automap: a baked image of the map from above, scrolled to the player, who is shown as an arrow.

use crate::display::Page;
use crate::layout::{HEIGHT, WIDTH, object};
use crate::math::{clamp, mul_shift};
use crate::oam::OamWriter;
use crate::view::{COLUMNS, ROWS, View};
use crate::{hardware, map};

/// The image's pixel at the screen's top left, and the player's place on the screen.
fn scroll(view: &View) -> [[i32; 2]; 2] {
    let image = &map::header().plan;
    let [x, y] = [0, 1].map(|i| image.origin[i] + mul_shift(view.eye[i], image.scale, 32));
    let left = clamp(x - COLUMNS / 2, 0, image.width - COLUMNS) & !1;
    let top = clamp(y - ROWS / 2, 0, image.height - ROWS);
    [[left, top], [x - left, y - top]]
}

pub fn draw(page: Page, view: &View) {
    let image = &map::header().plan;
    let [[left, top], _] = scroll(view);
    for row in 0..HEIGHT {
        let from = image.pixels as usize + ((top + row as i32) * image.width + left) as usize;
        // SAFETY: the image is at least as large as the screen, `scroll` stays inside it, and its width
        // and `left` are even.
        unsafe { hardware::copy::<3>(from, page.as_ptr() as usize + row * WIDTH, WIDTH / 2) };
    }
}

pub fn draw_arrow(oam: &mut OamWriter, view: &View) {
    let matrix =
        [view.right[0], view.right[1], -view.forward[0], -view.forward[1]].map(|part| (part >> 6) as i16);
    oam.add_affine(scroll(view)[1], object::ARROW, object::ARROW_PALETTE, &matrix);
}
