//! Building materials. Each tiles at any whole number of units.

use crate::canvas::{Canvas, UNIT};
use crate::noise::{Dice, band, hash};
use crate::paint::{Paint, paint, rect};

pub const IRON: Paint = paint(0x30343c).gloss(0.6).relief(0.75);
pub const BRASS: Paint = paint(0xd0a048).gloss(0.9).relief(0.7);

pub const RED_BRICKS: [u32; 5] = [0xa2553e, 0x984c3a, 0xac6246, 0x8a463a, 0x9c5844];
pub const BROWN_BRICKS: [u32; 5] = [0x7c5a4a, 0x705044, 0x866450, 0x684a44, 0x785446];
pub const YELLOW_BRICKS: [u32; 5] = [0xb89c6c, 0xac9064, 0xc0a878, 0x9c8460, 0xb49470];

pub fn brickwork(w: i32, h: i32, clays: [u32; 5], seed: u32) -> Canvas {
    let mut c = Canvas::tile(w, h, paint(clays[0]).mix(0x686460, 0.75).tone(0.8).relief(0.42));
    let mut dice = Dice::new(seed);
    let (across, courses) = (w / 12, h / 5 / 2 * 2);
    for course in 0..courses {
        let (top, bottom) = (course * h / courses, (course + 1) * h / courses);
        for i in 0..across {
            let (left, right) = (i * w / across, (i + 1) * w / across);
            let burn = if dice.chance(0.06) { dice.pick(&[0.72, 1.18]) } else { 1.0 };
            let clay = paint(dice.pick(&clays)).tone(burn).gloss(0.2);
            let x = left + course % 2 * 6;
            c.fill(x, top, right - left - 1, bottom - top - 1, clay);
            c.fill(x, top, right - left - dice.pick(&[2, 2, 5]), 1, clay.tone(1.12));
        }
    }
    c
}

/// Dressed stone in courses `course` texels tall.
pub fn ashlar(w: i32, h: i32, rgb: u32, course: i32, seed: u32) -> Canvas {
    let mut c = Canvas::tile(w, h, paint(rgb).tone(0.62).relief(0.4));
    let mut dice = Dice::new(seed);
    for y in (0..h).step_by(course as usize) {
        let (start, mut x) = (dice.int(0, w), 0);
        while x < w {
            let length = if w - x < 3 * course + 4 { w - x } else { dice.int(course + 6, 2 * course + 6) };
            let stone = paint(rgb).tone(dice.pick(&[0.88, 0.94, 1.0, 1.0, 1.06])).gloss(0.15);
            let stone = stone.mix(dice.pick(&[0xa88c68, 0x7c8490]), 0.12);
            c.fill(start + x, y, length - 1, course - 1, stone);
            c.fill(start + x, y, length - 1, 1, stone.tone(1.12));
            c.fill(start + x, y + course - 2, length - 1, 1, stone.tone(0.88).raise(-0.04));
            for _ in 0..dice.int(0, 4) {
                let (px, py) = (dice.int(1, length - 4), dice.int(2, course - 2));
                c.fill(start + x + px, y + py, dice.int(1, 4), 1, stone.tone(0.82).raise(-0.04));
            }
            x += length;
        }
    }
    c.mottle(20, 0.08, seed);
    c
}

/// Render over brick, which shows in places as `decay` rises from 0.
pub fn stucco(w: i32, h: i32, rgb: u32, decay: f32, seed: u32) -> Canvas {
    let loss = 1.15 - decay;
    let mut c = brickwork(w, h, BROWN_BRICKS, seed);
    let (wear, ragged) = (c.field(96, 64, seed), c.field(6, 4, seed + 2));
    c.map_all(|x, y, brick| match wear.octave(x, y, 1) + 0.12 * ragged.at(x, y) {
        depth if depth > loss => brick.raise(-0.1),
        depth if depth > loss - 0.03 => paint(rgb).mix(0xb0a898, 0.6).tone(0.9).raise(-0.04),
        _ => paint(rgb).gloss(0.1),
    });
    c.mottle(30, 0.07, seed + 1);
    let mut dice = Dice::new(seed);
    for _ in 0..w * h / 9000 {
        crack(&mut c, &mut dice, 0.78);
    }
    c
}

/// A hairline that wanders down from a random place.
pub fn crack(c: &mut Canvas, dice: &mut Dice, tone: f32) {
    let (mut x, y, lean) = (dice.int(0, c.w), dice.int(0, c.h), dice.pick(&[-1, 1]));
    for step in 0..dice.int(12, 40) {
        x += dice.pick(&[0, 0, lean, lean, -lean]);
        c.map(rect(x, y + step, 1, 1), |_, _, texel| texel.tone(tone).raise(-0.06));
    }
}

/// Upright boards.
pub fn boards(w: i32, h: i32, rgb: u32, board: i32) -> Canvas {
    let mut c = Canvas::tile(w, h, paint(rgb));
    let grain = c.field(3, 48, 31);
    c.map_all(|x, y, wood| {
        let plank = x / board;
        let figure = band(grain.at(x, y + plank * 37) - 0.5, 5.0);
        let wood = wood.tone(0.88 + 0.24 * band(hash(plank, 0, 3), 4.0) + 0.4 * figure).gloss(0.35);
        match x % board {
            0 => wood.tone(0.45).relief(0.38),
            1 => wood.tone(1.14),
            _ => wood,
        }
    });
    c
}

pub fn brick() -> Canvas {
    let mut c = brickwork(UNIT, UNIT, RED_BRICKS, 1);
    c.mottle(14, 0.1, 2);
    c.grime(0.16, 3);
    c
}

pub fn stone() -> Canvas {
    let mut c = ashlar(2 * UNIT, UNIT, 0xa09a8c, 16, 4);
    c.grime(0.18, 5);
    c
}

/// Stone that ivy has climbed.
pub fn ivy() -> Canvas {
    let mut c = stone();
    let (growth, mut dice) = (c.field(64, 110, 12), Dice::new(6));
    c.weather(|x, y| if growth.at(x, y - 3) > 0.6 { 0.55 } else { 1.0 });
    for _ in 0..5200 {
        let (x, y) = (dice.int(0, c.w), dice.int(0, c.h));
        if growth.at(x, y) > dice.between(0.52, 0.7) {
            let leaf =
                paint(dice.pick(&[0x2c5430, 0x3c6c38, 0x50843c, 0x24442c, 0x689444])).gloss(0.5).relief(0.62);
            c.fill(x, y + 1, 4, 2, leaf.tone(0.75));
            c.fill(x + 1, y + 3, 2, 1, leaf.tone(0.55));
            c.fill(x, y, 3, 2, leaf);
        }
    }
    c
}

pub fn plaster() -> Canvas {
    let mut c = stucco(2 * UNIT, UNIT, 0xcfc0a4, 0.0, 7);
    c.grime(0.14, 8);
    c
}

pub fn concrete() -> Canvas {
    let mut c = Canvas::tile(UNIT, UNIT, paint(0x8e9092).gloss(0.15));
    for y in [0, 64] {
        c.shade(rect(0, y, UNIT, 64), if y == 0 { 1.03 } else { 0.97 });
        c.fill(0, y, UNIT, 1, paint(0x585a60).relief(0.38));
        c.shade(rect(0, y + 1, UNIT, 1), 1.12);
        c.drips(rect(0, y + 2, UNIT, 22), 0.14);
        for (x, dy) in [20, 64, 108].into_iter().flat_map(|x| [(x, 16), (x, 48)]) {
            c.disc((x, y + dy), 1, paint(0x4c4e54).relief(0.3));
            c.drips(rect(x - 1, y + dy + 2, 3, 16), 0.2);
        }
    }
    c.fill(0, 0, 1, UNIT, paint(0x585a60).relief(0.38));
    c.mottle(18, 0.08, 9);
    c.weather(|x, y| if hash(x, y, 10) < 0.02 { 0.82 } else { 1.0 });
    c
}

pub fn wood() -> Canvas {
    let mut c = boards(UNIT, UNIT, 0x8a5c38, 8);
    for plank in 0..UNIT / 8 {
        let (x, y) = (plank * 8, (hash(plank, 1, 11) * UNIT as f32) as i32);
        c.map(rect(x, y, 8, 1), |_, _, texel| texel.tone(0.5).relief(0.38));
        for (dx, dy) in [(2, -3), (6, -3), (2, 3), (6, 3)] {
            c.fill(x + dx, y + dy, 1, 1, paint(0x3a3028));
        }
    }
    c
}

pub fn metal() -> Canvas {
    let steel = paint(0x687684).gloss(0.7);
    let mut c = Canvas::tile(UNIT, UNIT, steel.tone(0.4).relief(0.35));
    for (x, y, tone) in [(0, 0, 1.0), (64, 0, 0.92), (32, 64, 0.96), (96, 64, 1.05)] {
        c.block(rect(x, y, 63, 63), steel.tone(tone));
        for (along, edge) in (4..63).step_by(9).flat_map(|along| [(along, 3), (along, 57)]) {
            c.drips(rect(x + along, y + edge + 2, 2, 14), 0.2);
            c.block(rect(x + along - 1, y + edge, 3, 3), steel.tone(1.15).relief(0.65));
        }
    }
    let rust = c.field(20, 40, 13);
    c.map_all(|x, y, texel| match rust.at(x, y) + 0.08 * hash(x, y, 14) {
        depth if depth > 0.78 => texel.mix(0x80482c, 0.65).gloss(0.1),
        depth if depth > 0.7 => texel.mix(0x80583c, 0.25).gloss(0.4),
        _ => texel,
    });
    c.mottle(24, 0.06, 15);
    c
}

/// A ceiling of sunken squares.
pub fn coffers() -> Canvas {
    let lime = paint(0xc4b8a0);
    let mut c = Canvas::tile(UNIT, UNIT, lime.relief(0.7));
    for (x, y) in [(0, 0), (64, 0), (0, 64), (64, 64)] {
        for (inset, tone) in [(6, 0.62), (8, 0.9), (12, 0.55), (14, 0.78)] {
            c.cover(rect(x, y, 64, 64).inset(inset), lime.tone(tone).relief(0.7 - 0.025 * inset as f32));
        }
        c.disc((x + 32, y + 32), 6, lime.tone(0.6));
        c.disc((x + 32, y + 32), 4, BRASS);
    }
    c.mottle(24, 0.07, 16);
    c
}

/// Rounded clay roof tiles.
pub fn pantiles() -> Canvas {
    let mut c = Canvas::tile(UNIT, UNIT, paint(0x402824));
    let mut dice = Dice::new(17);
    for (x, y) in (0..16).flat_map(|i| (0..8).map(move |j| (8 * i, 16 * j))) {
        c.pipe(rect(x, y, 8, 15), paint(dice.pick(&RED_BRICKS)).gloss(0.5).relief(0.65));
        c.shade(rect(x, y, 8, 3), 0.7);
    }
    c.mottle(24, 0.1, 18);
    c
}

/// A pair of panelled doors that fills a cell.
pub fn door() -> Canvas {
    let oak = paint(0x7c4c2c).gloss(0.5);
    let mut c = boards(UNIT, UNIT, 0x5c3824, 16);
    c.frame(rect(0, 0, UNIT, UNIT + 8), 8, oak.tone(0.8).relief(0.72));
    c.block(rect(8, 26, 112, 5), oak.relief(0.68));
    for i in 0..6 {
        let pane = rect(11 + 18 * i, 11, 16, 13);
        c.cover(pane, paint(0xf0b860).tone(0.85 + 0.05 * (i % 3) as f32).glow(0.7).relief(0.35));
        c.shade(rect(pane.x, pane.y, pane.w, 3), 0.8);
    }
    for x in [9, 65] {
        c.block(rect(x, 32, 54, 96), oak);
        for (dx, y, h) in [(5, 37, 42), (28, 37, 42), (5, 87, 25), (28, 87, 25)] {
            c.panel(rect(x + dx, y, 21, h), oak.tone(1.08));
        }
        c.block(rect(x + 2, 116, 50, 9), BRASS.tone(0.75).relief(0.52));
    }
    c.block(rect(58, 72, 3, 18), BRASS);
    c.block(rect(67, 72, 3, 18), BRASS);
    let grain = c.field(3, 40, 19);
    c.weather(|x, y| 1.0 + 0.3 * band(grain.at(x, y) - 0.5, 5.0));
    c.bake_shadows();
    c
}

/// Six risers of pale stone, each under a worn nosing.
pub fn risers() -> Canvas {
    let mut c = ashlar(UNIT, 60, 0xb0a898, 10, 41);
    c.weather(|_, y| [1.25, 1.1, 0.55, 0.7, 0.82, 0.88, 0.88, 0.85, 0.8, 0.9][y as usize % 10]);
    c.grime(0.2, 42);
    c
}
