//! Street and indoor furniture: sprites, railings, lamps and columns.

use crate::canvas::{Canvas, UNIT, in_arch, in_oval};
use crate::interiors::{glaze, person};
use crate::lettering::small;
use crate::noise::{Rng, posterise, ramp};
use crate::paint::{CLEAR, paint, rect};
use crate::signs::poster;
use crate::walls::{BRASS, IRON, ashlar, boards};

/// Spear-headed railings that tile sideways.
pub fn fence() -> Canvas {
    let mut canvas = Canvas::tile(UNIT, 80, CLEAR);
    let iron = IRON.tone(1.3);
    for x in (4..UNIT).step_by(8) {
        let top = if x % 16 == 4 { 0 } else { 8 };
        canvas.pipe(rect(x - 1, top + 4, 3, 76 - top), iron);
        canvas.polygon(&[(x, top), (x + 1, top), (x + 3, top + 7), (x - 2, top + 7)], BRASS.tone(0.7));
    }
    for y in [18, 28, 70] {
        canvas.block(rect(-1, y, UNIT + 2, 3), iron);
    }
    (8..UNIT).step_by(16).for_each(|x| canvas.disc((x, 24), 2, iron));
    canvas
}

pub fn barrel() -> Canvas {
    let mut canvas = Canvas::new(48, 64);
    let staves = boards(64, 64, 0x8c5c34, 8);
    canvas.map_all(|x, y, _| {
        let along = (y as f32 - 31.5) / 32.0;
        let across = (x as f32 - 23.5) / (24.0 - 5.0 * along * along);
        let stave = staves.get((32.0 + 22.0 * across + 9.0 * across * across * across) as i32, y);
        let skin = match y {
            3 | 16 | 44 | 57 => paint(0x9098a0).gloss(0.7),
            4..=6 | 17..=19 | 45..=47 | 58..=60 => paint(0x545860).gloss(0.7),
            _ => stave,
        };
        if across.abs() > 1.0 {
            CLEAR
        } else {
            skin.tone(posterise(1.15 - 0.55 * (across + 0.25).abs(), 10.0))
        }
    });
    canvas
}

pub fn hydrant() -> Canvas {
    let mut canvas = Canvas::new(22, 38);
    let red = paint(0xb83028).gloss(0.7);
    canvas.pipe(rect(0, 16, 22, 6), red.tone(0.8));
    canvas.arch(rect(5, 2, 12, 9), 6, red);
    for area in [rect(9, 0, 4, 3), rect(5, 10, 12, 26), rect(3, 9, 16, 3), rect(3, 34, 16, 4)] {
        canvas.pipe(area, red);
    }
    canvas.disc((11, 19), 3, red.tone(0.55));
    canvas.disc((11, 19), 1, BRASS);
    canvas
}

/// Someone waiting under an umbrella.
pub fn passer_by(coat: u32, umbrella: u32) -> Canvas {
    let mut canvas = Canvas::new(52, 96);
    let cloth = paint(coat).gloss(0.3);
    let dark = paint(0x20202a);
    for x in [20, 27] {
        canvas.pipe(rect(x, 70, 5, 24), dark.tone(1.4));
        canvas.fill(x - 1, 93, 7, 3, dark);
    }
    canvas.oval(rect(21, 20, 10, 12), paint(0x38241c));
    canvas.polygon(&[(22, 31), (30, 31), (36, 35), (34, 52), (37, 76), (15, 76), (18, 52), (16, 35)], cloth);
    canvas.line(&[(17, 37), (14, 50), (17, 57)], 4.5, cloth);
    canvas.line(&[(35, 37), (39, 48), (34, 44)], 4.5, cloth);
    canvas.modulate(|x, _| posterise(1.2 - 0.035 * (x - 21).abs() as f32, 6.0));
    canvas.fill(18, 52, 16, 2, cloth.tone(0.55));
    canvas.fill(22, 30, 9, 3, cloth.tone(1.25));
    [(26, 58), (21, 62), (31, 64)]
        .into_iter()
        .for_each(|(x, y)| canvas.fill(x, y, 1, 76 - y, cloth.tone(0.62)));
    canvas.line(&[(27, 0), (33, 42)], 1.2, dark);
    let dome = rect(1, 3, 50, 38);
    canvas.map(rect(1, 3, 50, 19), |x, y, old| {
        let p = in_oval(dome, x, y);
        let gore = 2.5 * (p.x / (1.0 - p.y * p.y).sqrt() + 1.0);
        let scallop = y > 19 && (gore.fract() - 0.5).abs() < 0.15 * (y - 18) as f32;
        let silk = paint(umbrella).gloss(0.8).tone(1.2 - 0.13 * gore.floor());
        if p.length() > 1.0 || scallop { old } else { silk }
    });
    canvas
}

/// Cast iron for a lamp post, with collars.
pub fn lamp_post() -> Canvas {
    let mut canvas = Canvas::tile(16, UNIT, paint(0x38484c).gloss(0.8));
    canvas.modulate(|x, _| if x % 2 == 0 { 0.8 } else { 1.1 });
    [2, 12, 70, 120].into_iter().for_each(|y| canvas.block(rect(-1, y, 18, 3), BRASS.tone(0.6)));
    canvas
}

/// Opal glass under an iron cap, for a sphere. A map tints it.
pub fn globe() -> Canvas {
    let mut canvas = Canvas::tile(32, 32, CLEAR);
    canvas.map_all(|_, y, _| {
        paint(0xffffff).glow(0.9 + 2.1 * posterise(ramp((2 * y - 31).abs() as f32, 24.0, 4.0), 5.0))
    });
    canvas.fill(0, 0, 32, 5, IRON);
    canvas.fill(0, 27, 32, 5, IRON);
    canvas
}

/// A ribbed paper lantern, for a sphere.
pub fn lantern() -> Canvas {
    let mut canvas = Canvas::tile(32, 32, CLEAR);
    canvas.map_all(|_, y, _| match (2 * y - 31).abs() {
        23.. => IRON,
        out => paint(0xff3018)
            .mix(0xff9040, ramp(out as f32, 14.0, 0.0))
            .tone(if y % 3 == 0 { 0.7 } else { 1.0 })
            .glow(1.4),
    });
    canvas
}

/// A fluted shaft with its base and capital, for a post.
pub fn column() -> Canvas {
    let stone = paint(0xb8ac94).gloss(0.3);
    let mut canvas = Canvas::tile(64, UNIT, stone);
    canvas.map_all(|x, _, _| {
        stone.tone([1.08, 0.92, 0.74, 0.92][x as usize % 4]).relief([0.6, 0.5, 0.42, 0.5][x as usize % 4])
    });
    for (y, h) in [(0, 6), (6, 3), (11, 2), (108, 3), (111, 5), (116, 12)] {
        canvas.block(rect(-1, y, 66, h), stone.relief(0.7));
    }
    canvas.mottle(16, 0.08, 113);
    canvas.grime(0.2, 114);
    canvas
}

/// The wall over one arch of an arcade.
pub fn spandrel() -> Canvas {
    let mut canvas = ashlar(UNIT, 48, 0xb0a48c, 12, 115);
    let stone = paint(0xc8bca4).relief(0.65);
    let opening = rect(6, 12, 116, 36);
    canvas.arch(rect(-1, 5, 130, 43), 43, stone.tone(0.6));
    canvas.arch(rect(0, 6, 128, 42), 42, stone);
    canvas.block(rect(59, 2, 10, 13), stone.tone(1.1).relief(0.8));
    canvas.map(opening, |x, y, texel| if in_arch(opening, 36, x, y) { CLEAR } else { texel });
    canvas.grime(0.2, 116);
    canvas
}

/// A drinks machine, lit from within.
pub fn vending() -> Canvas {
    let mut canvas = Canvas::new(44, 80);
    let mut rng = Rng::new(117);
    canvas.block(canvas.all(), paint(0x2058a8).gloss(0.7).glow(0.3));
    canvas.fill(3, 14, 38, 38, paint(0xc8ecff).glow(1.8));
    for (x, y) in (0..7).flat_map(|i| (0..3).map(move |j| (5 + 5 * i, 17 + 12 * j))) {
        canvas.fill(
            x,
            y,
            4,
            7,
            paint(rng.pick(&[0xe03830, 0xf0b030, 0x38a858, 0x3060d0, 0x583020])).glow(1.0),
        );
        canvas.fill(x, y + 8, 4, 1, paint(0x304058));
    }
    small("COLD", (22, 4)).paint(&mut canvas, 1.0, paint(0xffffff).glow(2.5));
    canvas.fill(33, 56, 6, 3, paint(0xff5030).glow(3.0));
    canvas.panel(rect(6, 64, 26, 10), paint(0x182030));
    canvas
}

/// A balcony rail or the side of a fire escape.
pub fn railing() -> Canvas {
    let mut canvas = Canvas::new(UNIT, 36);
    (0..=21).for_each(|i| canvas.fill(6 * i, 0, 2, 36, IRON));
    [(0, 3), (8, 2), (31, 5)]
        .into_iter()
        .for_each(|(y, h)| canvas.block(rect(0, y, UNIT, h), IRON.tone(1.3)));
    canvas
}

/// A window frame with leaded lights and no glass to hide what lies beyond.
pub fn casement() -> Canvas {
    let mut canvas = Canvas::new(96, 64);
    let oak = paint(0x503420).gloss(0.5);
    canvas.map_all(|x, y, hole| if x % 16 == 0 || y % 16 == 0 { IRON.tone(0.8) } else { hole });
    for (x, rgb) in (1..96).step_by(16).zip([0xe0a030, 0x3880b0, 0xc04030].into_iter().cycle()) {
        canvas.fill(x, 1, 15, 15, paint(rgb).gloss(0.9).glow(0.8));
        canvas.disc((x + 7, 9), 3, paint(0xffe8b0).glow(1.0));
    }
    canvas.frame(canvas.all(), 3, oak);
    canvas.block(rect(46, 0, 4, 64), oak);
    canvas.block(rect(0, 16, 96, 2), oak);
    canvas
}

/// Ribbed copper gone green, for a dome.
pub fn verdigris() -> Canvas {
    let mut canvas = Canvas::tile(2 * UNIT, UNIT, paint(0x58a08c).gloss(0.7));
    canvas.modulate(|_, y| if y % 10 == 0 { 0.8 } else { 1.0 });
    (0..canvas.w)
        .step_by(16)
        .for_each(|x| canvas.pipe(rect(x, 0, 3, UNIT), paint(0x70b4a0).gloss(0.7).relief(0.8)));
    canvas.grime(0.35, 118);
    canvas
}

/// Someone standing indoors.
pub fn patron(coat: u32, hat: bool) -> Canvas {
    let mut canvas = Canvas::new(20, 74);
    person(&mut canvas, 10, 2, coat, hat);
    canvas
}

pub fn jukebox() -> Canvas {
    let mut canvas = Canvas::new(40, 60);
    let bands =
        [(0, paint(0x603018)), (2, paint(0xff8820).glow(1.6)), (5, paint(0xff3060).glow(1.4)), (7, BRASS)];
    for (inset, with) in bands.into_iter().chain([(8, paint(0x281820))]) {
        canvas.arch(rect(inset, inset, 40 - 2 * inset, 60), 20 - inset, with);
    }
    canvas.arch(rect(10, 10, 20, 13), 10, paint(0xffe0a0).glow(1.0));
    canvas.oval(rect(13, 17, 14, 5), paint(0x181820));
    (0..5).for_each(|i| canvas.fill(11 + 4 * i, 26, 2, 3, paint(0x50d8ff).glow(1.6)));
    canvas.map(
        rect(10, 33, 20, 21),
        |x, y, old| if (x + y) % 4 == 0 || (x - y) % 4 == 0 { BRASS } else { old },
    );
    canvas.block(rect(0, 55, 40, 5), paint(0x603018));
    canvas
}

/// A flight of iron stairs with its handrail, rising to the right.
pub fn iron_stairs() -> Canvas {
    let mut canvas = Canvas::new(96, 160);
    canvas.line(&[(0, 158), (95, 32)], 5.0, IRON);
    canvas.line(&[(0, 127), (95, 1)], 2.5, IRON.tone(1.3));
    for (x, y) in (0..12).map(|i| (4 + 8 * i, 153 - 32 * i / 3)) {
        canvas.fill(x, y - 31, 2, 31, IRON);
        canvas.fill(x - 4, y - 3, 11, 2, IRON.tone(1.3));
    }
    canvas
}

/// A round advertising column, for a post.
pub fn poster_column() -> Canvas {
    let green = paint(0x28503c).gloss(0.7);
    let mut canvas = Canvas::tile(114, 100, green);
    (0..3).for_each(|i| canvas.stamp(1 + 38 * i as i32, 22, &glaze(poster(i), 0.5)));
    small("TONIGHT", (28, 9)).paint(&mut canvas, 1.0, BRASS);
    small("TONIGHT", (85, 9)).paint(&mut canvas, 1.0, BRASS);
    [0, 18, 71, 95].into_iter().for_each(|y| canvas.block(rect(-1, y, 116, 4), green.tone(1.3).relief(0.8)));
    canvas
}
