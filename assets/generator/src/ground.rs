//! Floors and streets. Their relief sags here and there, and that is where puddles lie.

use crate::canvas::{Canvas, UNIT, in_oval};
use crate::noise::{Rng, hash, posterise, ramp};
use crate::paint::{Paint, paint, rect};
use crate::walls::crack;

/// Makes the ground's relief rise and fall in broad swells, and darkens the hollows as silt would.
fn settle(canvas: &mut Canvas, depth: f32, seed: u32) {
    let swell = canvas.noise(84, 64, seed);
    canvas.map_all(|x, y, texel| {
        let level = ramp(swell.at(x, y), 0.2, 0.8) - 0.5;
        texel.raise(depth * level).tone(1.0 + 0.12 * posterise(level, 3.0))
    });
}

fn tarmac(w: i32, h: i32) -> Canvas {
    let mut canvas = Canvas::tile(w, h, paint(0x686a72).gloss(0.3));
    canvas.map_all(|x, y, texel| match hash(x, y, 20) {
        grit if grit < 0.1 => texel.tone(0.84).raise(-0.04),
        grit if grit > 0.985 => texel.tone(1.35).raise(0.04),
        grit if grit > 0.88 => texel.tone(1.12).raise(0.04),
        _ => texel,
    });
    let mut rng = Rng::new(21);
    for _ in 0..w * h / 9000 {
        crack(&mut canvas, &mut rng, 0.62);
    }
    canvas
}

pub fn asphalt() -> Canvas {
    let mut canvas = tarmac(2 * UNIT, 2 * UNIT);
    settle(&mut canvas, 0.6, 22);
    canvas
}

/// Road paint, worn through in places.
fn marking(canvas: &mut Canvas, [x, y, w, h]: [i32; 4], rgb: u32) {
    let wear = canvas.noise(14, 10, 23);
    canvas.map(rect(x, y, w, h), |x, y, texel| match wear.at(x, y) + 0.3 * hash(x, y, 24) {
        worn if worn > 0.88 => texel,
        worn => texel.mix(rgb, if worn > 0.74 { 0.55 } else { 0.9 }).raise(0.04),
    });
}

fn manhole(canvas: &mut Canvas, x: i32, y: i32) {
    let iron = paint(0x54504c).gloss(0.9).relief(0.66);
    canvas.disc((x, y), 21, paint(0x74726e).relief(0.62));
    canvas.disc((x, y), 18, iron.tone(0.4).relief(0.45));
    let lid = rect(x - 16, y - 16, 33, 33);
    canvas.map(lid, |px, py, old| match in_oval(lid, px, py).length() {
        r if r > 1.0 => old,
        r if !(0.2..=0.85).contains(&r) || (px % 4 < 2) == (py % 4 < 2) => iron.tone(1.25),
        _ => iron.tone(0.65).raise(-0.12),
    });
}

/// A carriageway 3 units wide that runs from west to east, with a camber and a gutter on each side.
fn carriageway(length: i32, mark: impl Fn(&mut Canvas)) -> Canvas {
    let mut canvas = tarmac(length, 3 * UNIT);
    let mut rng = Rng::new(25);
    for y in [0, 6, canvas.h - 12, canvas.h - 6] {
        canvas.fill(0, y, length, 6, paint(0x38383c).relief(0.42));
        for x in (0..length).step_by(8) {
            canvas.fill(x + y % 4 * 2, y, 7, 5, paint(0x74747a).tone(rng.pick(&[0.85, 1.0, 1.1])).gloss(0.6));
        }
    }
    mark(&mut canvas);
    settle(&mut canvas, 0.62, 26);
    let middle = canvas.h as f32 / 2.0;
    canvas.map_all(|_, y, texel| {
        let out = (y as f32 - middle).abs() / middle;
        let rut = ramp((out - 0.42).abs(), 0.2, 0.0);
        texel.raise(0.14 - 0.08 * rut - 0.26 * ramp(out, 0.75, 1.0)).tone(1.0 - 0.06 * posterise(rut, 2.0))
    });
    canvas
}

pub fn road() -> Canvas {
    let mut canvas = carriageway(5 * UNIT, |canvas| {
        for (x, y, w, h, tone) in
            [(60, 60, 120, 52, 0.86), (420, 226, 70, 120, 1.1), (250, 250, 60, 40, 0.88)]
        {
            canvas.shade(rect(x, y, w, h), tone);
            canvas.frame(rect(x, y, w, h), 1, paint(0x303034).gloss(0.9));
        }
        for x in (0..canvas.w).step_by(160) {
            marking(canvas, [x, 189, 84, 6], 0xe8e4d8);
        }
        for y in [20, 27, 354, 361] {
            marking(canvas, [0, y, canvas.w, 3], 0xe0b440);
        }
    });
    manhole(&mut canvas, 560, 270);
    for (x, y) in [(300, 1), (120, 367)] {
        canvas.block(rect(x, y, 28, 16), paint(0x54504c).gloss(0.9));
        (0..6).for_each(|slot| canvas.fill(x + 3 + 4 * slot, y + 2, 2, 12, paint(0x0c0c10).relief(0.0)));
    }
    canvas
}

/// One unit of [`road`] with a zebra crossing.
pub fn crossing() -> Canvas {
    carriageway(UNIT, |canvas| (0..8).for_each(|i| marking(canvas, [6, 26 + 44 * i, 116, 24], 0xe8e4d8)))
}

fn flagstones(w: i32, h: i32) -> Canvas {
    let mut canvas = Canvas::tile(w, h, paint(0x44443f).relief(0.38));
    let mut rng = Rng::new(27);
    for (x, y) in (0..w / 32).flat_map(|i| (0..h / 16).map(move |j| (32 * i + j % 2 * 16, 16 * j))) {
        let slab = paint(rng.pick(&[0x8c8a86, 0x84848a, 0x949088, 0x7c7c7e, 0x8a847e])).gloss(0.4);
        let slab = slab.raise(rng.pick(&[0.0, 0.04, 0.08]));
        canvas.cover(rect(x, y, 31, 15), slab);
        canvas.frame(rect(x, y, 31, 15), 1, slab.tone(1.07).raise(-0.03));
        for _ in 0..5 {
            canvas.fill(x + rng.int(1, 29), y + rng.int(1, 14), rng.int(1, 3), 1, slab.tone(0.85));
        }
    }
    for _ in 0..w * h / 6000 {
        crack(&mut canvas, &mut rng, 0.65);
    }
    canvas.mottle(12, 0.07, 28);
    canvas
}

pub fn paving() -> Canvas {
    let mut canvas = flagstones(2 * UNIT, 2 * UNIT);
    settle(&mut canvas, 0.5, 29);
    canvas
}

/// A strip of pavement with kerbstones along its south edge, turned clockwise by quarters.
pub fn kerb(quarters: usize) -> Canvas {
    let mut canvas = flagstones(2 * UNIT, UNIT);
    settle(&mut canvas, 0.45, 30);
    canvas.fill(0, UNIT - 12, canvas.w, 12, paint(0x38383a).relief(0.45));
    for (i, tone) in (0..8).zip([1.0, 0.92, 1.05, 0.97].into_iter().cycle()) {
        let granite = paint(0xb0aeac).tone(tone).gloss(0.6).relief(0.78);
        canvas.map(rect(32 * i, UNIT - 11, 31, 11), |x, y, _| {
            granite.tone(0.92 + 0.16 * posterise(hash(x, y, 31), 2.0))
        });
    }
    (0..quarters).fold(canvas, |canvas, _| canvas.turned())
}

pub fn cobbles() -> Canvas {
    let mut canvas = Canvas::tile(2 * UNIT, 2 * UNIT, paint(0x34342e).relief(0.34));
    let mut rng = Rng::new(32);
    let moss = canvas.noise(50, 50, 33);
    canvas.map_all(|x, y, joint| if moss.at(x, y) > 0.58 { joint.mix(0x405828, 0.7) } else { joint });
    for y in (0..canvas.h).step_by(8) {
        let start = rng.int(0, 12);
        let mut x = 0;
        while x < canvas.w {
            let length = if canvas.w - x < 18 { canvas.w - x } else { rng.int(9, 14) };
            let sett =
                paint(rng.pick(&[0x84807c, 0x767880, 0x908478, 0x6c6c70, 0x98948c, 0x80746c])).gloss(0.6);
            let area = rect(start + x, y, length - 1, 7);
            canvas.map(area, |px, py, joint| {
                let p = in_oval(area, px, py);
                match (p * p).length_squared() {
                    edge if edge > 1.0 => joint,
                    edge if edge > 0.4 => sett.tone(0.86).relief(0.48),
                    _ => sett.tone(if p.x + p.y < -0.3 { 1.1 } else { 1.0 }).relief(0.58),
                }
            });
            x += length;
        }
    }
    settle(&mut canvas, 0.5, 34);
    canvas
}

/// Glazed squares with small dark diamonds at their corners.
pub fn tiles() -> Canvas {
    let mut canvas = Canvas::tile(UNIT, UNIT, paint(0x686058).relief(0.44));
    let mut rng = Rng::new(35);
    let corners = || (0..8).flat_map(|i| (0..8).map(move |j| (16 * i, 16 * j)));
    for (x, y) in corners() {
        let glaze = paint(if (x + y) % 32 == 0 { 0xd4c8b0 } else { 0x487470 }).gloss(0.85).relief(0.56);
        canvas.fill(x + 1, y + 1, 15, 15, glaze.tone(rng.pick(&[0.92, 1.0, 1.0, 1.05])));
    }
    for (x, y) in corners() {
        let diamond = |px: i32, py: i32, old: Paint| {
            if (px - x).abs() + (py - y).abs() <= 3 { paint(0x6c3430).gloss(0.85).relief(0.56) } else { old }
        };
        canvas.map(rect(x - 3, y - 3, 7, 7), diamond);
    }
    canvas.mottle(20, 0.05, 36);
    canvas
}

pub fn grass() -> Canvas {
    let mut canvas = Canvas::tile(UNIT, UNIT, paint(0x34502c).relief(0.62));
    let mut rng = Rng::new(37);
    let lush = canvas.noise(40, 40, 38);
    for _ in 0..3000 {
        let (x, y) = (rng.int(0, UNIT), rng.int(0, UNIT));
        let blade = paint(rng.pick(&[0x487038, 0x3c6434, 0x588040, 0x68884c])).gloss(0.2).relief(0.7);
        let blade = blade.tone(0.75 + 0.5 * posterise(lush.at(x, y), 4.0));
        canvas.line(&[(x, y), (x + rng.int(-1, 2), y - rng.int(1, 4))], 1.0, blade);
    }
    for _ in 0..14 {
        canvas.fill(
            rng.int(0, UNIT),
            rng.int(0, UNIT),
            2,
            1,
            paint(rng.pick(&[0xe0dcc0, 0xd8c050])).relief(0.7),
        );
    }
    canvas
}

/// A pool over mosaic. Its relief is 0 throughout, so the renderer treats all of it as a puddle.
pub fn water() -> Canvas {
    let mut canvas = Canvas::tile(UNIT, UNIT, paint(0x286870).gloss(1.0).relief(0.0));
    let caustics = canvas.noise(22, 22, 39);
    canvas.map_all(|x, y, deep| {
        let tessera = 0.9 + 0.2 * posterise(hash(x / 4, y / 4, 40), 2.0);
        deep.tone(if (caustics.at(x, y) - 0.5).abs() < 0.025 { 1.35 } else { tessera }).glow(0.25)
    });
    canvas
}
