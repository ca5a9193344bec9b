//! What is seen through glass: rooms, their furniture and the people in them.

use crate::canvas::Canvas;
use crate::noise::{Rng, dither, hash, posterise};
use crate::paint::{Paint, Rect, paint, rect};

/// A back wall that darkens towards the floor.
pub fn room(w: i32, h: i32, rgb: u32) -> Canvas {
    let mut canvas = Canvas::new(w, h);
    canvas.map_all(|x, y, _| paint(rgb).tone(dither(1.0 - 0.4 * y as f32 / h as f32, 12.0, x, y)));
    canvas
}

/// Puts a room behind glass, giving off `glow` times its colour.
pub fn glaze(mut room: Canvas, glow: f32) -> Canvas {
    room.map_all(|_, _, texel| texel.glow(glow * texel.glow.max(1.0)).gloss(0.9).relief(0.25));
    room
}

/// A lamp that hangs `drop` texels from the ceiling.
pub fn pendant(canvas: &mut Canvas, x: i32, drop: i32, shade: u32) {
    canvas.pool(rect(x - 30, drop - 18, 61, 62), 0xffd090, 0.6);
    canvas.fill(x, 0, 1, drop, paint(0x281c18));
    canvas.disc((x, drop + 5), 2, paint(0xfff4d8).glow(3.0));
    canvas.arch(rect(x - 6, drop, 13, 5), 5, paint(shade));
}

/// Shelves `pitch` texels apart, filled with books or boxes. `sizes` holds their smallest and largest width
/// and height.
pub fn shelves(
    canvas: &mut Canvas,
    area: Rect,
    pitch: i32,
    sizes: [(i32, i32); 2],
    colors: &[u32],
    rng: &mut Rng,
) {
    canvas.shade(area, 0.6);
    for y in (area.y + pitch..=area.bottom()).step_by(pitch as usize) {
        let mut x = area.x + 1;
        while x + sizes[1].0 < area.right() {
            let (w, h) = (rng.int(sizes[0].0, sizes[1].0 + 1), rng.int(sizes[0].1, sizes[1].1 + 1));
            let thing = paint(rng.pick(colors)).tone(rng.pick(&[0.8, 1.0, 1.1]));
            canvas.fill(x, y - 2 - h, w, h, thing);
            canvas.fill(x, y - h, w, 1, thing.mix(0xfff0d0, 0.5));
            x += w + rng.pick(&[0, 0, 0, 1, 1, 3]);
        }
        canvas.fill(area.x, y - 2, area.w, 2, paint(0x50301c));
    }
    canvas.frame(area.inset(-1), 1, paint(0x50301c));
}

/// A row of bottles standing on a lit shelf at `y`.
fn bottles(canvas: &mut Canvas, x: i32, y: i32, w: i32, rng: &mut Rng) {
    for left in (x + 1..x + w - 3).step_by(5) {
        let glass = paint(rng.pick(&[0x48a858, 0xe09830, 0xd8e0d0, 0xa83828, 0x4890c0, 0x70401c]));
        let h = rng.int(6, 10);
        canvas.fill(left, y - h, 3, h, glass);
        canvas.fill(left + 1, y - h - 3, 1, 3, glass);
        canvas.fill(left, y - 4, 3, 2, paint(0xf0e0c0));
    }
    canvas.fill(x, y, w, 1, paint(0xffe0a0).glow(1.6));
    canvas.fill(x, y + 1, w, 1, paint(0x382018));
}

/// Two lit shelves of bottles, right across a room.
pub fn back_bar(canvas: &mut Canvas, top: i32, rng: &mut Rng) {
    for x in (6..canvas.w - 40).step_by(62) {
        canvas.pool(rect(x - 14, top - 14, 80, 70), 0xffa050, 0.9);
        bottles(canvas, x, top + 14, 52, rng);
        bottles(canvas, x, top + 30, 52, rng);
    }
}

/// Someone seen from behind or against the light, with the top of their head at `y`.
pub fn person(canvas: &mut Canvas, x: i32, y: i32, coat: u32, hat: bool) {
    let cloth = paint(coat);
    let hair = paint(0x20161a);
    canvas.fill(x - 6, y + 36, 5, 36, hair);
    canvas.fill(x + 1, y + 36, 5, 36, hair);
    canvas.fill(x - 2, y + 8, 4, 4, paint(0x8c5840));
    canvas.arch(rect(x - 9, y + 11, 18, 19), 6, cloth.tone(1.5));
    canvas.arch(rect(x - 8, y + 12, 17, 19), 6, cloth);
    canvas.fill(x - 7, y + 28, 14, 12, cloth.tone(0.85));
    canvas.fill(x - 6, y + 19, 1, 12, cloth.tone(0.6));
    canvas.fill(x + 5, y + 19, 1, 12, cloth.tone(0.6));
    canvas.oval(rect(x - 4, y + 1, 9, 9), paint(0xb87c58));
    canvas.oval(rect(x - 4, y, 8, 9), hair);
    if hat {
        canvas.fill(x - 6, y + 3, 13, 1, cloth.tone(0.7));
        canvas.arch(rect(x - 4, y - 2, 9, 5), 2, cloth.tone(0.8));
    }
}

/// A pot plant whose pot stands on `y`.
pub fn houseplant(canvas: &mut Canvas, x: i32, y: i32, height: i32, rng: &mut Rng) {
    for _ in 0..9 {
        let tip = (x + rng.int(-height / 2, height / 2 + 1), y - rng.int(height / 2, height + 1));
        let leaf = paint(rng.pick(&[0x203c20, 0x30542c]));
        canvas.line(&[(x, y - 4), ((x + tip.0) / 2, tip.1), (tip.0, tip.1 + 2)], 1.6, leaf);
    }
    canvas.polygon(&[(x - 3, y - 5), (x + 4, y - 5), (x + 3, y), (x - 2, y)], paint(0x6c3824));
}

/// The view into a home's window. `lit` is the probability that its light is on.
pub fn home(w: i32, h: i32, lit: f32, rng: &mut Rng) -> Canvas {
    let is_lit = rng.chance(lit);
    let light = rng.pick(&[0xffc070, 0xffb058, 0xffd898, 0xf8a050, 0xffc880, 0x88b8f0, 0xf08890, 0xb8e0c8]);
    let mut canvas = room(w, h, light);
    canvas.shade(canvas.all(), 0.82);
    canvas.fill(0, h / 5, w, 1, paint(light).tone(0.62));
    match rng.int(0, 5) {
        0 => pendant(&mut canvas, w / 2 + rng.int(-4, 5), 10, 0xa04828),
        1 => {
            canvas.pool(rect(-w / 2, 0, 2 * w, h), light, 0.4);
            person(&mut canvas, rng.int(10, w - 10), h - 34, 0x382830, false);
        }
        2 => {
            let x = rng.pick(&[w / 3, 2 * w / 3]);
            canvas.pool(rect(x - 26, h - 54, 52, 60), 0xffe0b0, 0.6);
            canvas.fill(x, h - 20, 1, 20, paint(0x40281c));
            canvas.polygon(
                &[(x - 3, h - 29), (x + 4, h - 29), (x + 7, h - 20), (x - 6, h - 20)],
                paint(0xfff0c8).glow(1.8),
            );
        }
        3 => {
            canvas.block(rect(w / 3, h / 3, 12, 14), paint(0x583828));
            canvas.fill(w / 3 + 2, h / 3 + 2, 8, 10, paint(light).mix(0x487080, 0.5));
            houseplant(&mut canvas, w / 2 + 4, h - 1, 18, rng);
        }
        _ => shelves(
            &mut canvas,
            rect(w / 2, h / 3, w, h),
            11,
            [(2, 5), (3, 8)],
            &[0xa05030, 0x706040, 0xc09050],
            rng,
        ),
    }
    let cloth = paint(light).mix(rng.pick(&[0xb03828, 0xe8d0a0, 0x487850, 0xc07830]), 0.55);
    match rng.int(0, 4) {
        0 => blind(&mut canvas, h * rng.int(3, 10) / 10, paint(light)),
        1 => curtains(&mut canvas, w / 2 - 1, cloth, false),
        _ => curtains(&mut canvas, w / 3, cloth, true),
    }
    if is_lit { glaze(canvas, rng.pick(&[0.55, 0.8, 1.1])) } else { unlit(canvas) }
}

fn blind(canvas: &mut Canvas, drop: i32, slat: Paint) {
    canvas.map(rect(0, 0, canvas.w, drop), |_, y, _| slat.tone(if y % 3 == 2 { 0.62 } else { 0.92 }));
    canvas.fill(0, drop, canvas.w, 1, slat.tone(0.4));
}

fn curtains(canvas: &mut Canvas, width: i32, cloth: Paint, tied: bool) {
    let (w, h) = (canvas.w, canvas.h as f32);
    canvas.map_all(|x, y, old| {
        let gathered = if tied { (y as f32 / h / 0.7).min(1.0) } else { 0.0 };
        let reach = width as f32 * (1.0 - 0.6 * gathered * gathered);
        let across = x.min(w - 1 - x) as f32 / reach;
        let fold = (across * width as f32) as i32 % 4;
        if across < 1.0 { cloth.tone([0.7, 0.86, 0.98, 0.86][fold as usize]) } else { old }
    });
}

/// A dark window: the room is barely seen behind the sky's reflection.
pub fn unlit(mut canvas: Canvas) -> Canvas {
    let h = canvas.h as f32;
    canvas.map_all(|x, y, texel| {
        let sky =
            0.55 + 0.6 * posterise(1.0 - y as f32 / h, 5.0) + if (x + y / 2) % 37 < 7 { 0.18 } else { 0.0 };
        let room = 0.75 + 0.5 * posterise(texel.color.y, 4.0);
        paint(0x2c384c).tone(sky * room).gloss(0.9).relief(0.25)
    });
    canvas
}

/// The view into an office, with strip lights if it is lit.
pub fn office(w: i32, h: i32, lit: bool, rng: &mut Rng) -> Canvas {
    let light = rng.pick(&[0xa8d8d0, 0xb8d8f0, 0xe0e0b8]);
    let mut canvas = room(w, h, light);
    canvas.shade(canvas.all(), 0.8);
    for (y, inset) in [(4, 5), (10, 9)] {
        canvas.fill(inset, y, w - 2 * inset, 2, paint(0xf0ffff).glow(1.8));
    }
    for x in (0..w).step_by(9) {
        let tall = 4 + (hash(x, rng.int(0, 99), 40) * 14.0) as i32;
        canvas.fill(x, h - tall, 8, tall, paint(0x405058));
    }
    if rng.chance(0.4) {
        blind(&mut canvas, h * rng.int(3, 8) / 10, paint(light));
    }
    if lit { glaze(canvas, 0.65) } else { unlit(canvas) }
}
