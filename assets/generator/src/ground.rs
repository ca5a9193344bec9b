//! Floors and streets. Their relief sags here and there, and that is where puddles lie.

use crate::canvas::{Canvas, UNIT, in_oval};
use crate::noise::{Dice, band, hash, ramp};
use crate::paint::{Paint, paint, rect};
use crate::walls::crack;

/// Lowers and lifts the ground in broad swells, and darkens the hollows where silt settles.
fn settle(c: &mut Canvas, depth: f32, seed: u32) {
    let swell = c.field(84, 64, seed);
    c.map_all(|x, y, texel| {
        let level = ramp(swell.at(x, y), 0.2, 0.8) - 0.5;
        texel.raise(depth * level).tone(1.0 + 0.12 * band(level, 3.0))
    });
}

fn tarmac(w: i32, h: i32) -> Canvas {
    let mut c = Canvas::tile(w, h, paint(0x686a72).gloss(0.3));
    c.map_all(|x, y, texel| match hash(x, y, 20) {
        grit if grit < 0.1 => texel.tone(0.84).raise(-0.04),
        grit if grit > 0.985 => texel.tone(1.35).raise(0.04),
        grit if grit > 0.88 => texel.tone(1.12).raise(0.04),
        _ => texel,
    });
    let mut dice = Dice::new(21);
    for _ in 0..w * h / 9000 {
        crack(&mut c, &mut dice, 0.62);
    }
    c
}

pub fn asphalt() -> Canvas {
    let mut c = tarmac(2 * UNIT, 2 * UNIT);
    settle(&mut c, 0.6, 22);
    c
}

/// Road paint, worn through in places.
fn marking(c: &mut Canvas, [x, y, w, h]: [i32; 4], rgb: u32) {
    let wear = c.field(14, 10, 23);
    c.map(rect(x, y, w, h), |x, y, texel| match wear.at(x, y) + 0.3 * hash(x, y, 24) {
        worn if worn > 0.88 => texel,
        worn => texel.mix(rgb, if worn > 0.74 { 0.55 } else { 0.9 }).raise(0.04),
    });
}

fn manhole(c: &mut Canvas, x: i32, y: i32) {
    let iron = paint(0x54504c).gloss(0.9).relief(0.66);
    c.disc((x, y), 21, paint(0x74726e).relief(0.62));
    c.disc((x, y), 18, iron.tone(0.4).relief(0.45));
    let lid = rect(x - 16, y - 16, 33, 33);
    c.map(lid, |px, py, old| match in_oval(lid, px, py).length() {
        r if r > 1.0 => old,
        r if !(0.2..=0.85).contains(&r) || (px % 4 < 2) == (py % 4 < 2) => iron.tone(1.25),
        _ => iron.tone(0.65).raise(-0.12),
    });
}

/// A carriageway 3 units wide that runs from west to east, with a camber and a gutter on each side.
fn carriageway(length: i32, mark: impl Fn(&mut Canvas)) -> Canvas {
    let mut c = tarmac(length, 3 * UNIT);
    let mut dice = Dice::new(25);
    for y in [0, 6, c.h - 12, c.h - 6] {
        c.fill(0, y, length, 6, paint(0x38383c).relief(0.42));
        for x in (0..length).step_by(8) {
            c.fill(x + y % 4 * 2, y, 7, 5, paint(0x74747a).tone(dice.pick(&[0.85, 1.0, 1.1])).gloss(0.6));
        }
    }
    mark(&mut c);
    settle(&mut c, 0.62, 26);
    let middle = c.h as f32 / 2.0;
    c.map_all(|_, y, texel| {
        let out = (y as f32 - middle).abs() / middle;
        let rut = ramp((out - 0.42).abs(), 0.2, 0.0);
        texel.raise(0.14 - 0.08 * rut - 0.26 * ramp(out, 0.75, 1.0)).tone(1.0 - 0.06 * band(rut, 2.0))
    });
    c
}

pub fn road() -> Canvas {
    let mut c = carriageway(5 * UNIT, |c| {
        for (x, y, w, h, tone) in
            [(60, 60, 120, 52, 0.86), (420, 226, 70, 120, 1.1), (250, 250, 60, 40, 0.88)]
        {
            c.shade(rect(x, y, w, h), tone);
            c.frame(rect(x, y, w, h), 1, paint(0x303034).gloss(0.9));
        }
        for x in (0..c.w).step_by(160) {
            marking(c, [x, 189, 84, 6], 0xe8e4d8);
        }
        for y in [20, 27, 354, 361] {
            marking(c, [0, y, c.w, 3], 0xe0b440);
        }
    });
    manhole(&mut c, 560, 270);
    for (x, y) in [(300, 1), (120, 367)] {
        c.block(rect(x, y, 28, 16), paint(0x54504c).gloss(0.9));
        (0..6).for_each(|slot| c.fill(x + 3 + 4 * slot, y + 2, 2, 12, paint(0x0c0c10).relief(0.0)));
    }
    c
}

/// One unit of [`road`] with a zebra crossing.
pub fn crossing() -> Canvas {
    carriageway(UNIT, |c| (0..8).for_each(|i| marking(c, [6, 26 + 44 * i, 116, 24], 0xe8e4d8)))
}

fn flagstones(w: i32, h: i32) -> Canvas {
    let mut c = Canvas::tile(w, h, paint(0x44443f).relief(0.38));
    let mut dice = Dice::new(27);
    for (x, y) in (0..w / 32).flat_map(|i| (0..h / 16).map(move |j| (32 * i + j % 2 * 16, 16 * j))) {
        let slab = paint(dice.pick(&[0x8c8a86, 0x84848a, 0x949088, 0x7c7c7e, 0x8a847e])).gloss(0.4);
        let slab = slab.raise(dice.pick(&[0.0, 0.04, 0.08]));
        c.cover(rect(x, y, 31, 15), slab);
        c.frame(rect(x, y, 31, 15), 1, slab.tone(1.07).raise(-0.03));
        for _ in 0..5 {
            c.fill(x + dice.int(1, 29), y + dice.int(1, 14), dice.int(1, 3), 1, slab.tone(0.85));
        }
    }
    for _ in 0..w * h / 6000 {
        crack(&mut c, &mut dice, 0.65);
    }
    c.mottle(12, 0.07, 28);
    c
}

pub fn paving() -> Canvas {
    let mut c = flagstones(2 * UNIT, 2 * UNIT);
    settle(&mut c, 0.5, 29);
    c
}

/// A strip of pavement with kerbstones along its south edge, turned clockwise by quarters.
pub fn kerb(quarters: usize) -> Canvas {
    let mut c = flagstones(2 * UNIT, UNIT);
    settle(&mut c, 0.45, 30);
    c.fill(0, UNIT - 12, c.w, 12, paint(0x38383a).relief(0.45));
    for (i, tone) in (0..8).zip([1.0, 0.92, 1.05, 0.97].into_iter().cycle()) {
        let granite = paint(0xb0aeac).tone(tone).gloss(0.6).relief(0.78);
        c.map(rect(32 * i, UNIT - 11, 31, 11), |x, y, _| {
            granite.tone(0.92 + 0.16 * band(hash(x, y, 31), 2.0))
        });
    }
    (0..quarters).fold(c, |c, _| c.turned())
}

pub fn cobbles() -> Canvas {
    let mut c = Canvas::tile(2 * UNIT, 2 * UNIT, paint(0x34342e).relief(0.34));
    let (mut dice, moss) = (Dice::new(32), c.field(50, 50, 33));
    c.map_all(|x, y, joint| if moss.at(x, y) > 0.58 { joint.mix(0x405828, 0.7) } else { joint });
    for y in (0..c.h).step_by(8) {
        let (start, mut x) = (dice.int(0, 12), 0);
        while x < c.w {
            let length = if c.w - x < 18 { c.w - x } else { dice.int(9, 14) };
            let sett =
                paint(dice.pick(&[0x84807c, 0x767880, 0x908478, 0x6c6c70, 0x98948c, 0x80746c])).gloss(0.6);
            let area = rect(start + x, y, length - 1, 7);
            c.map(area, |px, py, joint| {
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
    settle(&mut c, 0.5, 34);
    c
}

/// Glazed squares with small dark diamonds at their corners.
pub fn tiles() -> Canvas {
    let mut c = Canvas::tile(UNIT, UNIT, paint(0x686058).relief(0.44));
    let mut dice = Dice::new(35);
    let corners = || (0..8).flat_map(|i| (0..8).map(move |j| (16 * i, 16 * j)));
    for (x, y) in corners() {
        let glaze = paint(if (x + y) % 32 == 0 { 0xd4c8b0 } else { 0x487470 }).gloss(0.85).relief(0.56);
        c.fill(x + 1, y + 1, 15, 15, glaze.tone(dice.pick(&[0.92, 1.0, 1.0, 1.05])));
    }
    for (x, y) in corners() {
        let diamond = |px: i32, py: i32, old: Paint| {
            if (px - x).abs() + (py - y).abs() <= 3 { paint(0x6c3430).gloss(0.85).relief(0.56) } else { old }
        };
        c.map(rect(x - 3, y - 3, 7, 7), diamond);
    }
    c.mottle(20, 0.05, 36);
    c
}

pub fn grass() -> Canvas {
    let mut c = Canvas::tile(UNIT, UNIT, paint(0x34502c).relief(0.62));
    let (mut dice, lush) = (Dice::new(37), c.field(40, 40, 38));
    for _ in 0..3000 {
        let (x, y) = (dice.int(0, UNIT), dice.int(0, UNIT));
        let blade = paint(dice.pick(&[0x487038, 0x3c6434, 0x588040, 0x68884c])).gloss(0.2).relief(0.7);
        let blade = blade.tone(0.75 + 0.5 * band(lush.at(x, y), 4.0));
        c.line(&[(x, y), (x + dice.int(-1, 2), y - dice.int(1, 4))], 1.0, blade);
    }
    for _ in 0..14 {
        c.fill(
            dice.int(0, UNIT),
            dice.int(0, UNIT),
            2,
            1,
            paint(dice.pick(&[0xe0dcc0, 0xd8c050])).relief(0.7),
        );
    }
    c
}

/// A pool over mosaic. It lies wholly low, so that all of it is puddle.
pub fn water() -> Canvas {
    let mut c = Canvas::tile(UNIT, UNIT, paint(0x286870).gloss(1.0).relief(0.0));
    let caustics = c.field(22, 22, 39);
    c.map_all(|x, y, deep| {
        let tessera = 0.9 + 0.2 * band(hash(x / 4, y / 4, 40), 2.0);
        deep.tone(if (caustics.at(x, y) - 0.5).abs() < 0.025 { 1.35 } else { tessera }).glow(0.25)
    });
    c
}
