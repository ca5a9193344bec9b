//! Things that stand about: sprites, railings, lamps and columns.

use crate::canvas::{Canvas, UNIT, in_arch, in_oval};
use crate::interiors::{glaze, person};
use crate::lettering::small;
use crate::noise::{Dice, band, ramp};
use crate::paint::{CLEAR, paint, rect};
use crate::signs::poster;
use crate::walls::{BRASS, IRON, ashlar, boards};

/// Spear-headed railings that tile sideways.
pub fn fence() -> Canvas {
    let mut c = Canvas::tile(UNIT, 80, CLEAR);
    let iron = IRON.tone(1.3);
    for x in (4..UNIT).step_by(8) {
        let top = if x % 16 == 4 { 0 } else { 8 };
        c.pipe(rect(x - 1, top + 4, 3, 76 - top), iron);
        c.polygon(&[(x, top), (x + 1, top), (x + 3, top + 7), (x - 2, top + 7)], BRASS.tone(0.7));
    }
    for y in [18, 28, 70] {
        c.block(rect(-1, y, UNIT + 2, 3), iron);
    }
    (8..UNIT).step_by(16).for_each(|x| c.disc((x, 24), 2, iron));
    c
}

pub fn barrel() -> Canvas {
    let (mut c, staves) = (Canvas::new(48, 64), boards(64, 64, 0x8c5c34, 8));
    c.map_all(|x, y, _| {
        let along = (y as f32 - 31.5) / 32.0;
        let across = (x as f32 - 23.5) / (24.0 - 5.0 * along * along);
        let stave = staves.get((32.0 + 22.0 * across + 9.0 * across * across * across) as i32, y);
        let skin = match y {
            3 | 16 | 44 | 57 => paint(0x9098a0).gloss(0.7),
            4..=6 | 17..=19 | 45..=47 | 58..=60 => paint(0x545860).gloss(0.7),
            _ => stave,
        };
        if across.abs() > 1.0 { CLEAR } else { skin.tone(band(1.15 - 0.55 * (across + 0.25).abs(), 10.0)) }
    });
    c
}

pub fn hydrant() -> Canvas {
    let (mut c, red) = (Canvas::new(22, 38), paint(0xb83028).gloss(0.7));
    c.pipe(rect(0, 16, 22, 6), red.tone(0.8));
    c.arch(rect(5, 2, 12, 9), 6, red);
    for area in [rect(9, 0, 4, 3), rect(5, 10, 12, 26), rect(3, 9, 16, 3), rect(3, 34, 16, 4)] {
        c.pipe(area, red);
    }
    c.disc((11, 19), 3, red.tone(0.55));
    c.disc((11, 19), 1, BRASS);
    c
}

/// Someone waiting under an umbrella.
pub fn passer_by(coat: u32, umbrella: u32) -> Canvas {
    let (mut c, cloth, dark) = (Canvas::new(52, 96), paint(coat).gloss(0.3), paint(0x20202a));
    for x in [20, 27] {
        c.pipe(rect(x, 70, 5, 24), dark.tone(1.4));
        c.fill(x - 1, 93, 7, 3, dark);
    }
    c.oval(rect(21, 20, 10, 12), paint(0x38241c));
    c.polygon(&[(22, 31), (30, 31), (36, 35), (34, 52), (37, 76), (15, 76), (18, 52), (16, 35)], cloth);
    c.line(&[(17, 37), (14, 50), (17, 57)], 4.5, cloth);
    c.line(&[(35, 37), (39, 48), (34, 44)], 4.5, cloth);
    c.weather(|x, _| band(1.2 - 0.035 * (x - 21).abs() as f32, 6.0));
    c.fill(18, 52, 16, 2, cloth.tone(0.55));
    c.fill(22, 30, 9, 3, cloth.tone(1.25));
    [(26, 58), (21, 62), (31, 64)].into_iter().for_each(|(x, y)| c.fill(x, y, 1, 76 - y, cloth.tone(0.62)));
    c.line(&[(27, 0), (33, 42)], 1.2, dark);
    let dome = rect(1, 3, 50, 38);
    c.map(rect(1, 3, 50, 19), |x, y, old| {
        let p = in_oval(dome, x, y);
        let gore = 2.5 * (p.x / (1.0 - p.y * p.y).sqrt() + 1.0);
        let scallop = y > 19 && (gore.fract() - 0.5).abs() < 0.15 * (y - 18) as f32;
        let silk = paint(umbrella).gloss(0.8).tone(1.2 - 0.13 * gore.floor());
        if p.length() > 1.0 || scallop { old } else { silk }
    });
    c
}

/// Cast iron for a lamp post, with collars.
pub fn lamp_post() -> Canvas {
    let mut c = Canvas::tile(16, UNIT, paint(0x38484c).gloss(0.8));
    c.weather(|x, _| if x % 2 == 0 { 0.8 } else { 1.1 });
    [2, 12, 70, 120].into_iter().for_each(|y| c.block(rect(-1, y, 18, 3), BRASS.tone(0.6)));
    c
}

/// Opal glass under an iron cap, for a sphere. A map tints it.
pub fn globe() -> Canvas {
    let mut c = Canvas::tile(32, 32, CLEAR);
    c.map_all(|_, y, _| {
        paint(0xffffff).glow(0.9 + 2.1 * band(ramp((2 * y - 31).abs() as f32, 24.0, 4.0), 5.0))
    });
    c.fill(0, 0, 32, 5, IRON);
    c.fill(0, 27, 32, 5, IRON);
    c
}

/// A ribbed paper lantern, for a sphere.
pub fn lantern() -> Canvas {
    let mut c = Canvas::tile(32, 32, CLEAR);
    c.map_all(|_, y, _| match (2 * y - 31).abs() {
        23.. => IRON,
        out => paint(0xff3018)
            .mix(0xff9040, ramp(out as f32, 14.0, 0.0))
            .tone(if y % 3 == 0 { 0.7 } else { 1.0 })
            .glow(1.4),
    });
    c
}

/// A fluted shaft with its base and capital, for a post.
pub fn column() -> Canvas {
    let stone = paint(0xb8ac94).gloss(0.3);
    let mut c = Canvas::tile(64, UNIT, stone);
    c.map_all(|x, _, _| {
        stone.tone([1.08, 0.92, 0.74, 0.92][x as usize % 4]).relief([0.6, 0.5, 0.42, 0.5][x as usize % 4])
    });
    for (y, h) in [(0, 6), (6, 3), (11, 2), (108, 3), (111, 5), (116, 12)] {
        c.block(rect(-1, y, 66, h), stone.relief(0.7));
    }
    c.mottle(16, 0.08, 113);
    c.grime(0.2, 114);
    c
}

/// The wall over one arch of an arcade.
pub fn spandrel() -> Canvas {
    let mut c = ashlar(UNIT, 48, 0xb0a48c, 12, 115);
    let (stone, opening) = (paint(0xc8bca4).relief(0.65), rect(6, 12, 116, 36));
    c.arch(rect(-1, 5, 130, 43), 43, stone.tone(0.6));
    c.arch(rect(0, 6, 128, 42), 42, stone);
    c.block(rect(59, 2, 10, 13), stone.tone(1.1).relief(0.8));
    c.map(opening, |x, y, texel| if in_arch(opening, 36, x, y) { CLEAR } else { texel });
    c.grime(0.2, 116);
    c
}

/// A drinks machine, lit from within.
pub fn vending() -> Canvas {
    let (mut c, mut dice) = (Canvas::new(44, 80), Dice::new(117));
    c.block(c.all(), paint(0x2058a8).gloss(0.7).glow(0.3));
    c.fill(3, 14, 38, 38, paint(0xc8ecff).glow(1.8));
    for (x, y) in (0..7).flat_map(|i| (0..3).map(move |j| (5 + 5 * i, 17 + 12 * j))) {
        c.fill(x, y, 4, 7, paint(dice.pick(&[0xe03830, 0xf0b030, 0x38a858, 0x3060d0, 0x583020])).glow(1.0));
        c.fill(x, y + 8, 4, 1, paint(0x304058));
    }
    small("COLD", (22, 4)).paint(&mut c, 1.0, paint(0xffffff).glow(2.5));
    c.fill(33, 56, 6, 3, paint(0xff5030).glow(3.0));
    c.panel(rect(6, 64, 26, 10), paint(0x182030));
    c
}

/// A balcony rail or the side of a fire escape.
pub fn railing() -> Canvas {
    let mut c = Canvas::new(UNIT, 36);
    (0..=21).for_each(|i| c.fill(6 * i, 0, 2, 36, IRON));
    [(0, 3), (8, 2), (31, 5)].into_iter().for_each(|(y, h)| c.block(rect(0, y, UNIT, h), IRON.tone(1.3)));
    c
}

/// A window frame with leaded lights and no glass to hide what lies beyond.
pub fn casement() -> Canvas {
    let (mut c, oak) = (Canvas::new(96, 64), paint(0x503420).gloss(0.5));
    c.map_all(|x, y, hole| if x % 16 == 0 || y % 16 == 0 { IRON.tone(0.8) } else { hole });
    for (x, rgb) in (1..96).step_by(16).zip([0xe0a030, 0x3880b0, 0xc04030].into_iter().cycle()) {
        c.fill(x, 1, 15, 15, paint(rgb).gloss(0.9).glow(0.8));
        c.disc((x + 7, 9), 3, paint(0xffe8b0).glow(1.0));
    }
    c.frame(c.all(), 3, oak);
    c.block(rect(46, 0, 4, 64), oak);
    c.block(rect(0, 16, 96, 2), oak);
    c
}

/// Ribbed copper gone green, for a dome.
pub fn verdigris() -> Canvas {
    let mut c = Canvas::tile(2 * UNIT, UNIT, paint(0x58a08c).gloss(0.7));
    c.weather(|_, y| if y % 10 == 0 { 0.8 } else { 1.0 });
    (0..c.w).step_by(16).for_each(|x| c.pipe(rect(x, 0, 3, UNIT), paint(0x70b4a0).gloss(0.7).relief(0.8)));
    c.grime(0.35, 118);
    c
}

/// Someone standing indoors.
pub fn patron(coat: u32, hat: bool) -> Canvas {
    let mut c = Canvas::new(20, 74);
    person(&mut c, 10, 2, coat, hat);
    c
}

pub fn jukebox() -> Canvas {
    let mut c = Canvas::new(40, 60);
    let bands =
        [(0, paint(0x603018)), (2, paint(0xff8820).glow(1.6)), (5, paint(0xff3060).glow(1.4)), (7, BRASS)];
    for (inset, with) in bands.into_iter().chain([(8, paint(0x281820))]) {
        c.arch(rect(inset, inset, 40 - 2 * inset, 60), 20 - inset, with);
    }
    c.arch(rect(10, 10, 20, 13), 10, paint(0xffe0a0).glow(1.0));
    c.oval(rect(13, 17, 14, 5), paint(0x181820));
    (0..5).for_each(|i| c.fill(11 + 4 * i, 26, 2, 3, paint(0x50d8ff).glow(1.6)));
    c.map(rect(10, 33, 20, 21), |x, y, old| if (x + y) % 4 == 0 || (x - y) % 4 == 0 { BRASS } else { old });
    c.block(rect(0, 55, 40, 5), paint(0x603018));
    c
}

/// A flight of iron stairs with its handrail, rising to the right.
pub fn iron_stairs() -> Canvas {
    let mut c = Canvas::new(96, 160);
    c.line(&[(0, 158), (95, 32)], 5.0, IRON);
    c.line(&[(0, 127), (95, 1)], 2.5, IRON.tone(1.3));
    for (x, y) in (0..12).map(|i| (4 + 8 * i, 153 - 32 * i / 3)) {
        c.fill(x, y - 31, 2, 31, IRON);
        c.fill(x - 4, y - 3, 11, 2, IRON.tone(1.3));
    }
    c
}

/// A round advertising column, for a post.
pub fn poster_column() -> Canvas {
    let green = paint(0x28503c).gloss(0.7);
    let mut c = Canvas::tile(114, 100, green);
    (0..3).for_each(|i| c.stamp(1 + 38 * i as i32, 22, &glaze(poster(i), 0.5)));
    small("TONIGHT", (28, 9)).paint(&mut c, 1.0, BRASS);
    small("TONIGHT", (85, 9)).paint(&mut c, 1.0, BRASS);
    [0, 18, 71, 95].into_iter().for_each(|y| c.block(rect(-1, y, 116, 4), green.tone(1.3).relief(0.8)));
    c
}
