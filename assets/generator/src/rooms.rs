//! The walls of rooms that can be walked into.

use crate::canvas::{Canvas, UNIT};
use crate::interiors::{back_bar, glaze, room, shelves};
use crate::lettering::text;
use crate::noise::Rng;
use crate::paint::{paint, rect};
use crate::walls::{BRASS, IRON, ashlar, boards};

/// The wall behind a bar, seen from inside.
pub fn bottle_wall() -> Canvas {
    let mut canvas = boards(2 * UNIT, UNIT, 0x58301c, 8);
    let mut niche = room(252, 54, 0x70402c);
    back_bar(&mut niche, 8, &mut Rng::new(74));
    canvas.stamp(2, 30, &glaze(niche, 0.8));
    canvas.frame(rect(0, 28, 256, 58), 2, BRASS);
    (0..8).for_each(|i| canvas.panel(rect(2 + 32 * i, 92, 28, 30), paint(0x58301c).gloss(0.5)));
    text("BLUE HOUR", (128, 8), (10, 13), 16).slanted(14).neon(&mut canvas, 2.2, 0x30a0ff);
    canvas.bake_shadows();
    canvas
}

/// A painting of hills, 52 by 34.
fn landscape(sky: u32, land: u32) -> Canvas {
    let mut canvas = room(52, 34, sky);
    canvas.disc((36, 10), 4, paint(0xf8e8c0));
    for (top, haze) in [(6.0, 0.55), (14.0, 0.25), (21.0, 0.0)] {
        let ridge = canvas.noise(24, 34, sky % 97 + top as u32);
        (0..52).for_each(|x| {
            canvas.fill(x, (top + 14.0 * ridge.at(x, 0)) as i32, 1, 34, paint(land).mix(sky, haze))
        });
    }
    canvas
}

/// Striped paper and framed pictures over a wainscot.
pub fn wallpaper() -> Canvas {
    let mut canvas = Canvas::tile(2 * UNIT, UNIT, paint(0x386058));
    canvas.modulate(|x, y| if x % 16 < 2 || (x % 16 - 9).abs() + (y % 16 - 8).abs() < 3 { 1.3 } else { 1.0 });
    let oak = paint(0x6c4028).gloss(0.5).relief(0.58);
    canvas.fill(0, 84, canvas.w, 44, oak);
    (0..8).for_each(|i| canvas.panel(rect(3 + 32 * i, 90, 26, 29), oak));
    for y in [0, 81, 123] {
        canvas.block(rect(-1, y, canvas.w + 2, 5), oak.tone(1.15).relief(0.75));
    }
    for (x, sky, land) in [(38, 0xe09858, 0x684058), (166, 0x88b0c8, 0x407048)] {
        canvas.block(rect(x - 3, 27, 58, 40), BRASS.tone(0.8));
        canvas.stamp(x, 30, &landscape(sky, land));
    }
    canvas.bake_shadows();
    canvas
}

/// A library's wall, 4.6 units wide: bookcases on each side of a fireplace.
pub fn hearth() -> Canvas {
    let mut canvas = boards(589, UNIT, 0x58301c, 8);
    let mut rng = Rng::new(93);
    let spines = [0xa04030, 0x386858, 0xc8a058, 0x385080, 0xc0b090, 0x804828];
    for x in (0..4).flat_map(|i| [8 + 56 * i, 531 - 56 * i]) {
        shelves(&mut canvas, rect(x, 10, 50, 84), 14, [(2, 7), (4, 11)], &spines, &mut rng);
        canvas.panel(rect(x, 99, 50, 23), paint(0x6c4028).gloss(0.5));
    }
    canvas.stamp(238, 0, &ashlar(112, UNIT, 0xb0a48c, 16, 94));
    canvas.block(rect(265, 11, 58, 40), BRASS.tone(0.8));
    canvas.stamp(268, 14, &landscape(0xe09858, 0x684058));
    canvas.block(rect(236, 60, 116, 6), paint(0x6c4028).relief(0.9));
    let mut grate = Canvas::new(64, 52);
    grate.arch(grate.all(), 14, paint(0x281410));
    grate.pool(rect(-10, 4, 84, 84), 0xff6020, 2.0);
    for (height, rgb) in [(30, 0xe84010), (21, 0xff9020), (12, 0xffe070)] {
        for x in (16..50).step_by(4) {
            let tip = (x + rng.int(-3, 4), 46 - rng.int(height / 2, height) + (x - 32).abs() / 3);
            grate.polygon(&[(x - 4, 46), tip, (x + 4, 46)], paint(rgb).glow(1.8));
        }
    }
    grate.line(&[(12, 48), (52, 46)], 4.0, IRON.tone(0.5));
    canvas.stamp(262, 76, &glaze(grate, 1.0));
    canvas.bake_shadows();
    canvas
}
