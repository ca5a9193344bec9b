//! Plants, a fountain's jets, and the distant view over a wall.

use crate::canvas::{Canvas, in_oval};
use crate::noise::{Rng, ramp};
use crate::paint::{Paint, Rect, paint, rect};

/// A mass of leaves, lit from the upper left.
fn foliage(canvas: &mut Canvas, area: Rect, rng: &mut Rng) {
    for _ in 0..area.w * area.h / 4 {
        let (x, y) = (rng.int(area.x, area.right()), rng.int(area.y, area.bottom()));
        let p = in_oval(area, x, y);
        if p.length() < rng.between(0.75, 1.0) {
            let light = ramp(-0.4 * p.x - 0.8 * p.y + rng.between(-0.35, 0.35), -0.8, 0.9);
            let leaf =
                paint([0x1c3828, 0x284c2c, 0x3c6834, 0x588440, 0x7ca050][(light * 4.4) as usize]).gloss(0.4);
            canvas.fill(x - 1, y, 3, 2, leaf);
            canvas.fill(x + rng.int(-1, 2), y - 1, 1, 1, leaf);
        }
    }
}

pub fn plant() -> Canvas {
    let mut canvas = Canvas::new(56, 80);
    let mut rng = Rng::new(110);
    canvas.pipe(rect(26, 36, 4, 26), paint(0x584028));
    for area in [rect(2, 22, 30, 28), rect(24, 20, 30, 30), rect(10, 2, 36, 34), rect(14, 26, 28, 26)] {
        foliage(&mut canvas, area, &mut rng);
    }
    for _ in 0..16 {
        canvas.fill(rng.int(12, 44), rng.int(12, 44), 2, 2, paint(rng.pick(&[0xf0a0b8, 0xe06888])));
    }
    let clay = paint(0xa85c38).gloss(0.3);
    (0..18).for_each(|row| canvas.pipe(rect(16 + row / 5, 62 + row, 24 - row / 5 * 2, 1), clay.tone(0.85)));
    canvas.pipe(rect(14, 58, 28, 4), clay);
    canvas
}

pub fn tree() -> Canvas {
    let mut canvas = Canvas::new(176, 240);
    let mut rng = Rng::new(111);
    let bark = paint(0x54443c);
    canvas.pipe(rect(82, 130, 12, 110), bark);
    canvas.pipe(rect(80, 230, 16, 10), bark);
    for (x, y) in [(40, 100), (66, 60), (112, 56), (138, 104)] {
        canvas.line(&[(88, 160), ((88 + x) / 2, y + 30), (x, y)], 4.5, bark.tone(0.8));
    }
    canvas.mottle(6, 0.2, 112);
    let crown = rect(22, 20, 132, 124);
    for _ in 0..70 {
        let (x, y) = (rng.int(crown.x, crown.right()), rng.int(crown.y, crown.bottom()));
        if in_oval(crown, x, y).length() < 1.0 {
            foliage(&mut canvas, rect(x - 21, y - 16, 42, 32), &mut rng);
        }
    }
    canvas
}

pub fn cypress() -> Canvas {
    let mut canvas = Canvas::new(64, 256);
    let mut rng = Rng::new(120);
    canvas.pipe(rect(29, 230, 7, 26), paint(0x54443c));
    for y in (2..208).step_by(3) {
        let girth = (24.0 * ramp(y as f32, -4.0, 150.0).sqrt() * ramp(y as f32, 290.0, 180.0)) as i32;
        for side in [-1, 1] {
            let x = 32 + side * rng.int(0, girth - 3);
            foliage(&mut canvas, rect(x - 7, y, 14, 34), &mut rng);
        }
    }
    canvas.shade(canvas.all(), 0.75);
    canvas
}

/// Water that leaps from a spout at the middle, in streams smooth enough to seem to flow.
pub fn jets() -> Canvas {
    let mut canvas = Canvas::new(128, 96);
    let mut rng = Rng::new(121);
    for reach in [-58.0, -38.0, 38.0, 58.0] {
        for t in (0..300).map(|step| step as f32 / 300.0) {
            let x = 63.5 + t * reach;
            let y = 24.0 - 104.0 * t + 174.0 * t * t;
            canvas.fill(x as i32, y as i32, 1, 2, paint(rng.pick(&[0x80a8c0, 0xb0d0e0, 0x6890a8])).glow(0.3));
        }
    }
    canvas
}

/// A distant town against hills, to stand behind a wall. Its colours are dark but glow, so that it looks the
/// same under any light, as haze does.
pub fn rooftops() -> Canvas {
    let mut canvas = Canvas::new(768, 112);
    let mut rng = Rng::new(122);
    let haze = |rgb: u32| Paint { color: paint(rgb).color * 0.5, ..paint(rgb) }.glow(3.6);
    for (top, rgb, seed) in [(0.0, 0x906480, 1), (22.0, 0x705478, 2)] {
        let ridge = canvas.noise(190, 112, seed);
        (0..canvas.w).for_each(|x| canvas.fill(x, (top + 60.0 * ridge.at(x, 0)) as i32, 1, 112, haze(rgb)));
    }
    for (eaves, rgb) in [(66, 0x504064), (80, 0x38304c)] {
        let mut x = 0;
        while x < canvas.w {
            let spire = rng.chance(0.07);
            let (w, rise) = if spire { (9, 20) } else { (rng.int(12, 26), rng.int(3, 8)) };
            let y = eaves + rng.int(-6, 7) - if spire { 22 } else { 0 };
            canvas.polygon(&[(x - 1, y), (x + w / 2, y - rise), (x + w + 1, y)], haze(rgb));
            canvas.fill(x + 2, y - 6, 2, 6, haze(rgb));
            canvas.fill(x, y, w, 112, haze(rgb));
            for (dx, dy) in (3..w - 2).step_by(5).flat_map(|dx| [(dx, 3), (dx, 10), (dx, 17)]) {
                if rng.chance(0.22) {
                    canvas.fill(x + dx, y + dy, 2, 3, paint(0xffb860).glow(1.2));
                }
            }
            x += w;
        }
    }
    canvas
}
