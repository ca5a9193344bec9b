//! Things that stand about: sprites, railings, lamps, columns and the panels of a car.

use crate::canvas::{Canvas, UNIT, in_arch, in_oval};
use crate::lettering::small;
use crate::noise::{Dice, band, ramp};
use crate::paint::{CLEAR, Paint, Rect, paint, rect};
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

/// A mass of leaves, lit from the upper left.
fn foliage(c: &mut Canvas, area: Rect, dice: &mut Dice) {
    for _ in 0..area.w * area.h / 4 {
        let (x, y) = (dice.int(area.x, area.right()), dice.int(area.y, area.bottom()));
        let p = in_oval(area, x, y);
        if p.length() < dice.between(0.75, 1.0) {
            let light = ramp(-0.4 * p.x - 0.8 * p.y + dice.between(-0.35, 0.35), -0.8, 0.9);
            let leaf =
                paint([0x1c3828, 0x284c2c, 0x3c6834, 0x588440, 0x7ca050][(light * 4.4) as usize]).gloss(0.4);
            c.fill(x - 1, y, 3, 2, leaf);
            c.fill(x + dice.int(-1, 2), y - 1, 1, 1, leaf);
        }
    }
}

pub fn plant() -> Canvas {
    let (mut c, mut dice) = (Canvas::new(56, 80), Dice::new(110));
    c.pipe(rect(26, 36, 4, 26), paint(0x584028));
    for area in [rect(2, 22, 30, 28), rect(24, 20, 30, 30), rect(10, 2, 36, 34), rect(14, 26, 28, 26)] {
        foliage(&mut c, area, &mut dice);
    }
    for _ in 0..16 {
        c.fill(dice.int(12, 44), dice.int(12, 44), 2, 2, paint(dice.pick(&[0xf0a0b8, 0xe06888])));
    }
    let clay = paint(0xa85c38).gloss(0.3);
    (0..18).for_each(|row| c.pipe(rect(16 + row / 5, 62 + row, 24 - row / 5 * 2, 1), clay.tone(0.85)));
    c.pipe(rect(14, 58, 28, 4), clay);
    c
}

pub fn tree() -> Canvas {
    let (mut c, mut dice) = (Canvas::new(176, 240), Dice::new(111));
    let bark = paint(0x54443c);
    c.pipe(rect(82, 130, 12, 110), bark);
    c.pipe(rect(80, 230, 16, 10), bark);
    for (x, y) in [(40, 100), (66, 60), (112, 56), (138, 104)] {
        c.line(&[(88, 160), ((88 + x) / 2, y + 30), (x, y)], 4.5, bark.tone(0.8));
    }
    c.mottle(6, 0.2, 112);
    let crown = rect(22, 20, 132, 124);
    for _ in 0..70 {
        let (x, y) = (dice.int(crown.x, crown.right()), dice.int(crown.y, crown.bottom()));
        if in_oval(crown, x, y).length() < 1.0 {
            foliage(&mut c, rect(x - 21, y - 16, 42, 32), &mut dice);
        }
    }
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
    let mut c = Canvas::tile(32, 32, paint(0xffffff).glow(3.5));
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
            .glow(2.2),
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

const CHROME: Paint = paint(0xb8c0c8).gloss(1.0);
const CAR_GLASS: Paint = paint(0x1c2430).gloss(1.0);
const RUBBER: Paint = paint(0x18181c);

/// A taxi's paint.
const CAB: Paint = paint(0xe0a828).gloss(0.9);

fn chequers(c: &mut Canvas, area: Rect) {
    c.map(area, |x, y, _| if (x / 2 + y / 2) % 2 == 0 { RUBBER } else { paint(0xe8e4d8) });
}

/// A taxi from the side, facing right, 176 by 60. The roof spans x 52 to 112 and the waist is at y 22.
pub fn taxi_side() -> Canvas {
    let mut c = Canvas::new(176, 60);
    c.polygon(&[(34, 22), (52, 0), (112, 0), (130, 22)], CAB);
    c.polygon(&[(42, 21), (56, 4), (109, 4), (123, 21)], CAR_GLASS);
    c.fill(81, 3, 4, 19, CAB);
    c.map(rect(0, 22, 176, 28), |_, y, _| CAB.tone(band(1.12 - 0.018 * (y - 22) as f32, 12.0)));
    chequers(&mut c, rect(4, 28, 168, 4));
    c.fill(34, 21, 96, 1, CHROME);
    for x in [48, 83, 122] {
        c.fill(x, 22, 1, 26, CAB.tone(0.45));
    }
    [52, 87].into_iter().for_each(|x| c.fill(x, 25, 6, 1, CHROME));
    for x in [36, 142] {
        c.arch(rect(x - 16, 33, 33, 17), 16, RUBBER.tone(0.5));
        for (radius, with) in [(12, RUBBER.tone(1.5)), (7, CHROME), (5, CHROME.tone(0.6)), (2, CHROME)] {
            c.disc((x, 47), radius, with);
        }
    }
    [0, 164].into_iter().for_each(|x| c.block(rect(x, 41, 12, 5), CHROME));
    c.fill(0, 33, 4, 4, paint(0xff2018).glow(3.0));
    c.fill(172, 33, 4, 4, paint(0xffa030).glow(3.0));
    c
}

/// A taxi's nose or tail below the waist, 72 by 38.
pub fn taxi_end(nose: bool) -> Canvas {
    let mut c = Canvas::new(72, 38);
    [1, 60].into_iter().for_each(|x| c.fill(x, 24, 11, 14, RUBBER));
    c.fill(4, 24, 64, 8, RUBBER.tone(0.5));
    c.map(rect(0, 0, 72, 26), |_, y, _| CAB.tone(band(1.1 - 0.02 * y as f32, 12.0)));
    if nose {
        c.map(rect(19, 6, 34, 11), |x, _, _| if x % 2 == 0 { RUBBER } else { CHROME });
        for x in [9, 62] {
            c.disc((x, 11), 5, CHROME);
            c.disc((x, 11), 4, paint(0xfff4d8).glow(4.0));
        }
    } else {
        c.frame(rect(17, -1, 38, 18), 1, CAB.tone(0.5));
        for x in [2, 56] {
            c.block(rect(x, 7, 14, 8), CHROME.tone(0.6));
            c.fill(x + 1, 8, 12, 6, paint(0xff1810).glow(4.0));
        }
        c.fill(25, 7, 22, 9, paint(0xe8e4d0).glow(0.5));
        small("247", (36, 8)).paint(&mut c, 1.0, RUBBER);
    }
    c.block(rect(0, 19, 72, 5), CHROME);
    c
}

/// A windscreen in its frame.
pub fn taxi_glass() -> Canvas {
    let mut c = Canvas::filled(72, 28, CAB);
    c.block(rect(4, 2, 64, 24), CHROME.tone(0.7));
    c.map(rect(5, 3, 62, 22), |x, y, _| {
        CAR_GLASS.tone(if (x + y) % 40 < 9 { 2.0 } else { 1.6 - 0.2 * (y / 6) as f32 })
    });
    for x in [20, 50] {
        c.arch(rect(x - 7, 16, 14, 9), 4, RUBBER);
    }
    c
}

pub fn taxi_sign() -> Canvas {
    let mut c = Canvas::filled(30, 11, paint(0xffe8a0).glow(2.2));
    small("TAXI", (15, 2)).paint(&mut c, 1.0, RUBBER);
    c
}

/// A window frame with leaded lights and no glass to hide what lies beyond.
pub fn casement() -> Canvas {
    let (mut c, oak) = (Canvas::new(96, 64), paint(0x503420).gloss(0.5));
    c.map_all(|x, y, hole| if x % 16 == 0 || y % 16 == 0 { IRON } else { hole });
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
