//! Building materials. Each tiles at any whole number of units.

use crate::canvas::{Canvas, UNIT};
use crate::noise::{Rng, hash, posterise};
use crate::paint::{Paint, paint, rect};

pub const IRON: Paint = paint(0x30343c).gloss(0.6).relief(0.75);
pub const BRASS: Paint = paint(0xd0a048).gloss(0.9).relief(0.7);

pub const RED_BRICKS: [u32; 5] = [0xa2553e, 0x984c3a, 0xac6246, 0x8a463a, 0x9c5844];
pub const BROWN_BRICKS: [u32; 5] = [0x7c5a4a, 0x705044, 0x866450, 0x684a44, 0x785446];
pub const YELLOW_BRICKS: [u32; 5] = [0xb89c6c, 0xac9064, 0xc0a878, 0x9c8460, 0xb49470];

pub fn brickwork(w: i32, h: i32, clays: [u32; 5], seed: u32) -> Canvas {
    let mut canvas = Canvas::tile(w, h, paint(clays[0]).mix(0x686460, 0.75).tone(0.8).relief(0.42));
    let mut rng = Rng::new(seed);
    let across = w / 12;
    let courses = h / 5 / 2 * 2;
    for course in 0..courses {
        let (top, bottom) = (course * h / courses, (course + 1) * h / courses);
        for i in 0..across {
            let (left, right) = (i * w / across, (i + 1) * w / across);
            let burn = if rng.chance(0.06) { rng.pick(&[0.72, 1.18]) } else { 1.0 };
            let clay = paint(rng.pick(&clays)).tone(burn).gloss(0.2);
            let x = left + course % 2 * 6;
            canvas.fill(x, top, right - left - 1, bottom - top - 1, clay);
            canvas.fill(x, top, right - left - rng.pick(&[2, 2, 5]), 1, clay.tone(1.12));
        }
    }
    canvas
}

/// Dressed stone in courses `course` texels tall.
pub fn ashlar(w: i32, h: i32, rgb: u32, course: i32, seed: u32) -> Canvas {
    let mut canvas = Canvas::tile(w, h, paint(rgb).tone(0.62).relief(0.4));
    let mut rng = Rng::new(seed);
    for y in (0..h).step_by(course as usize) {
        let start = rng.int(0, w);
        let mut x = 0;
        while x < w {
            let length = if w - x < 3 * course + 4 { w - x } else { rng.int(course + 6, 2 * course + 6) };
            let stone = paint(rgb).tone(rng.pick(&[0.88, 0.94, 1.0, 1.0, 1.06])).gloss(0.15);
            let stone = stone.mix(rng.pick(&[0xa88c68, 0x7c8490]), 0.12);
            canvas.fill(start + x, y, length - 1, course - 1, stone);
            canvas.fill(start + x, y, length - 1, 1, stone.tone(1.12));
            canvas.fill(start + x, y + course - 2, length - 1, 1, stone.tone(0.88).raise(-0.04));
            for _ in 0..rng.int(0, 4) {
                let (px, py) = (rng.int(1, length - 4), rng.int(2, course - 2));
                canvas.fill(start + x + px, y + py, rng.int(1, 4), 1, stone.tone(0.82).raise(-0.04));
            }
            x += length;
        }
    }
    canvas.mottle(20, 0.08, seed);
    canvas
}

/// Plaster over brick. The higher `decay` is above 0, the more brick shows through.
pub fn stucco(w: i32, h: i32, rgb: u32, decay: f32, seed: u32) -> Canvas {
    let loss = 1.15 - decay;
    let mut canvas = brickwork(w, h, BROWN_BRICKS, seed);
    let wear = canvas.noise(96, 64, seed);
    let ragged = canvas.noise(6, 4, seed + 2);
    canvas.map_all(|x, y, brick| match wear.octave(x, y, 1) + 0.12 * ragged.at(x, y) {
        depth if depth > loss => brick.raise(-0.1),
        depth if depth > loss - 0.03 => paint(rgb).mix(0xb0a898, 0.6).tone(0.9).raise(-0.04),
        _ => paint(rgb).gloss(0.1),
    });
    canvas.mottle(30, 0.07, seed + 1);
    let mut rng = Rng::new(seed);
    for _ in 0..w * h / 9000 {
        crack(&mut canvas, &mut rng, 0.78);
    }
    canvas
}

/// A hairline that wanders down from a random place.
pub fn crack(canvas: &mut Canvas, rng: &mut Rng, tone: f32) {
    let mut x = rng.int(0, canvas.w);
    let y = rng.int(0, canvas.h);
    let lean = rng.pick(&[-1, 1]);
    for step in 0..rng.int(12, 40) {
        x += rng.pick(&[0, 0, lean, lean, -lean]);
        canvas.map(rect(x, y + step, 1, 1), |_, _, texel| texel.tone(tone).raise(-0.06));
    }
}

/// Upright boards.
pub fn boards(w: i32, h: i32, rgb: u32, board: i32) -> Canvas {
    let mut canvas = Canvas::tile(w, h, paint(rgb));
    let grain = canvas.noise(3, 48, 31);
    canvas.map_all(|x, y, wood| {
        let plank = x / board;
        let figure = posterise(grain.at(x, y + plank * 37) - 0.5, 5.0);
        let wood = wood.tone(0.88 + 0.24 * posterise(hash(plank, 0, 3), 4.0) + 0.4 * figure).gloss(0.35);
        match x % board {
            0 => wood.tone(0.45).relief(0.38),
            1 => wood.tone(1.14),
            _ => wood,
        }
    });
    canvas
}

pub fn brick() -> Canvas {
    let mut canvas = brickwork(UNIT, UNIT, RED_BRICKS, 1);
    canvas.mottle(14, 0.1, 2);
    canvas.grime(0.16, 3);
    canvas
}

pub fn stone() -> Canvas {
    let mut canvas = ashlar(2 * UNIT, UNIT, 0xa09a8c, 16, 4);
    canvas.grime(0.18, 5);
    canvas
}

/// Stone that ivy has climbed.
pub fn ivy() -> Canvas {
    let mut canvas = stone();
    let growth = canvas.noise(64, 110, 12);
    let mut rng = Rng::new(6);
    canvas.modulate(|x, y| if growth.at(x, y - 3) > 0.6 { 0.55 } else { 1.0 });
    for _ in 0..5200 {
        let (x, y) = (rng.int(0, canvas.w), rng.int(0, canvas.h));
        if growth.at(x, y) > rng.between(0.52, 0.7) {
            let leaf =
                paint(rng.pick(&[0x2c5430, 0x3c6c38, 0x50843c, 0x24442c, 0x689444])).gloss(0.5).relief(0.62);
            canvas.fill(x, y + 1, 4, 2, leaf.tone(0.75));
            canvas.fill(x + 1, y + 3, 2, 1, leaf.tone(0.55));
            canvas.fill(x, y, 3, 2, leaf);
        }
    }
    canvas
}

pub fn plaster() -> Canvas {
    let mut canvas = stucco(2 * UNIT, UNIT, 0xcfc0a4, 0.0, 7);
    canvas.grime(0.14, 8);
    canvas
}

pub fn concrete() -> Canvas {
    let mut canvas = Canvas::tile(UNIT, UNIT, paint(0x8e9092).gloss(0.15));
    for y in [0, 64] {
        canvas.shade(rect(0, y, UNIT, 64), if y == 0 { 1.03 } else { 0.97 });
        canvas.fill(0, y, UNIT, 1, paint(0x585a60).relief(0.38));
        canvas.shade(rect(0, y + 1, UNIT, 1), 1.12);
        canvas.drips(rect(0, y + 2, UNIT, 22), 0.14);
        for (x, dy) in [20, 64, 108].into_iter().flat_map(|x| [(x, 16), (x, 48)]) {
            canvas.disc((x, y + dy), 1, paint(0x4c4e54).relief(0.3));
            canvas.drips(rect(x - 1, y + dy + 2, 3, 16), 0.2);
        }
    }
    canvas.fill(0, 0, 1, UNIT, paint(0x585a60).relief(0.38));
    canvas.mottle(18, 0.08, 9);
    canvas.modulate(|x, y| if hash(x, y, 10) < 0.02 { 0.82 } else { 1.0 });
    canvas
}

pub fn wood() -> Canvas {
    let mut canvas = boards(UNIT, UNIT, 0x8a5c38, 8);
    for plank in 0..UNIT / 8 {
        let (x, y) = (plank * 8, (hash(plank, 1, 11) * UNIT as f32) as i32);
        canvas.map(rect(x, y, 8, 1), |_, _, texel| texel.tone(0.5).relief(0.38));
        for (dx, dy) in [(2, -3), (6, -3), (2, 3), (6, 3)] {
            canvas.fill(x + dx, y + dy, 1, 1, paint(0x3a3028));
        }
    }
    canvas
}

pub fn metal() -> Canvas {
    let steel = paint(0x687684).gloss(0.7);
    let mut canvas = Canvas::tile(UNIT, UNIT, steel.tone(0.4).relief(0.35));
    for (x, y, tone) in [(0, 0, 1.0), (64, 0, 0.92), (32, 64, 0.96), (96, 64, 1.05)] {
        canvas.block(rect(x, y, 63, 63), steel.tone(tone));
        for (along, edge) in (4..63).step_by(9).flat_map(|along| [(along, 3), (along, 57)]) {
            canvas.drips(rect(x + along, y + edge + 2, 2, 14), 0.2);
            canvas.block(rect(x + along - 1, y + edge, 3, 3), steel.tone(1.15).relief(0.65));
        }
    }
    let rust = canvas.noise(20, 40, 13);
    canvas.map_all(|x, y, texel| match rust.at(x, y) + 0.08 * hash(x, y, 14) {
        depth if depth > 0.78 => texel.mix(0x80482c, 0.65).gloss(0.1),
        depth if depth > 0.7 => texel.mix(0x80583c, 0.25).gloss(0.4),
        _ => texel,
    });
    canvas.mottle(24, 0.06, 15);
    canvas
}

/// A ceiling of sunken squares.
pub fn coffers() -> Canvas {
    let lime = paint(0xc4b8a0);
    let mut canvas = Canvas::tile(UNIT, UNIT, lime.relief(0.7));
    for (x, y) in [(0, 0), (64, 0), (0, 64), (64, 64)] {
        for (inset, tone) in [(6, 0.62), (8, 0.9), (12, 0.55), (14, 0.78)] {
            canvas.cover(rect(x, y, 64, 64).inset(inset), lime.tone(tone).relief(0.7 - 0.025 * inset as f32));
        }
        canvas.disc((x + 32, y + 32), 6, lime.tone(0.6));
        canvas.disc((x + 32, y + 32), 4, BRASS);
    }
    canvas.mottle(24, 0.07, 16);
    canvas
}

/// Rounded clay roof tiles.
pub fn pantiles() -> Canvas {
    let mut canvas = Canvas::tile(UNIT, UNIT, paint(0x402824));
    let mut rng = Rng::new(17);
    for (x, y) in (0..16).flat_map(|i| (0..8).map(move |j| (8 * i, 16 * j))) {
        canvas.pipe(rect(x, y, 8, 15), paint(rng.pick(&RED_BRICKS)).gloss(0.5).relief(0.65));
        canvas.shade(rect(x, y, 8, 3), 0.7);
    }
    canvas.mottle(24, 0.1, 18);
    canvas
}

/// A pair of panelled doors that fills a cell.
pub fn door() -> Canvas {
    let oak = paint(0x7c4c2c).gloss(0.5);
    let mut canvas = boards(UNIT, UNIT, 0x5c3824, 16);
    canvas.frame(rect(0, 0, UNIT, UNIT + 8), 8, oak.tone(0.8).relief(0.72));
    canvas.block(rect(8, 26, 112, 5), oak.relief(0.68));
    for i in 0..6 {
        let pane = rect(11 + 18 * i, 11, 16, 13);
        canvas.cover(pane, paint(0xf0b860).tone(0.85 + 0.05 * (i % 3) as f32).glow(0.7).relief(0.35));
        canvas.shade(rect(pane.x, pane.y, pane.w, 3), 0.8);
    }
    for x in [9, 65] {
        canvas.block(rect(x, 32, 54, 96), oak);
        for (dx, y, h) in [(5, 37, 42), (28, 37, 42), (5, 87, 25), (28, 87, 25)] {
            canvas.panel(rect(x + dx, y, 21, h), oak.tone(1.08));
        }
        canvas.block(rect(x + 2, 116, 50, 9), BRASS.tone(0.75).relief(0.52));
    }
    canvas.block(rect(58, 72, 3, 18), BRASS);
    canvas.block(rect(67, 72, 3, 18), BRASS);
    let grain = canvas.noise(3, 40, 19);
    canvas.modulate(|x, y| 1.0 + 0.3 * posterise(grain.at(x, y) - 0.5, 5.0));
    canvas.bake_shadows();
    canvas
}

/// The upright faces of six stone steps, each under a worn edge.
pub fn risers() -> Canvas {
    let mut canvas = ashlar(UNIT, 60, 0xb0a898, 10, 41);
    canvas.modulate(|_, y| [1.25, 1.1, 0.55, 0.7, 0.82, 0.88, 0.88, 0.85, 0.8, 0.9][y as usize % 10]);
    canvas.grime(0.2, 42);
    canvas
}
