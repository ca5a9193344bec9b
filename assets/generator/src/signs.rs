//! Signs, posters and awnings, for rectangle props.

use crate::canvas::{Canvas, UNIT};
use crate::interiors::{person, room};
use crate::lettering::{column, figure, small, text};
use crate::paint::{CLEAR, Paint, paint, rect};
use crate::walls::IRON;

const BULB: Paint = paint(0xffdc98).glow(2.4);

/// One of four film posters, 36 by 48.
pub fn poster(design: usize) -> Canvas {
    let (sky, sun, title) = [
        (0x305888, 0xf0e8c0, "NOIR"),
        (0xd85830, 0xf8d060, "DUNES"),
        (0x683078, 0x50d8d0, "ORBIT"),
        (0x287060, 0xe8d8a0, "TIDE"),
    ][design];
    let mut canvas = room(36, 48, sky);
    canvas.disc((12 + 4 * design as i32, 14), 9, paint(sun));
    match design {
        0 => person(&mut canvas, 20, 14, 0x181c28, true),
        2 => canvas.line(&[(4, 22), (34, 8)], 2.0, paint(0xf8f0e0)),
        _ => canvas.polygon(
            &[(0, 30), (10, 21), (20, 28), (28, 22), (36, 27), (36, 48), (0, 48)],
            paint(sky).tone(0.45),
        ),
    }
    canvas.fill(0, 36, 36, 12, paint(0x201820));
    small(title, (18, 38)).paint(&mut canvas, 1.0, paint(sun));
    canvas.frame(canvas.all(), 1, paint(0xd8d0c0));
    canvas
}

/// A dark enamel box with clipped corners.
fn board(w: i32, h: i32, rgb: u32) -> Canvas {
    let mut canvas = Canvas::filled(w, h, paint(rgb).gloss(0.6));
    canvas.frame(canvas.all(), 2, IRON.tone(1.6));
    canvas.map_all(|x, y, texel| if x.min(w - 1 - x) + y.min(h - 1 - y) < 4 { CLEAR } else { texel });
    canvas
}

fn tube_border(canvas: &mut Canvas, rgb: u32) {
    let (r, b) = (canvas.w - 6, canvas.h - 6);
    figure(&[&[(9, 5), (r - 4, 5), (r, 9), (r, b - 4), (r - 4, b), (9, b), (5, b - 4), (5, 9), (9, 5)]])
        .neon(canvas, 1.8, rgb);
}

pub fn hotel() -> Canvas {
    let mut canvas = board(52, 200, 0x281420);
    tube_border(&mut canvas, 0xffa030);
    column("HOTEL", (26, 17), (20, 24), 35).neon(&mut canvas, 4.4, 0xff2848);
    canvas
}

pub fn cocktail() -> Canvas {
    let mut canvas = board(64, 104, 0x101830);
    tube_border(&mut canvas, 0x2878ff);
    figure(&[&[(14, 22), (50, 22), (32, 44), (14, 22)], &[(32, 44), (32, 61)], &[(22, 62), (42, 62)]]).neon(
        &mut canvas,
        3.0,
        0x30d8ff,
    );
    figure(&[&[(33, 31), (44, 12)]]).neon(&mut canvas, 2.0, 0xffe040);
    text("BAR", (32, 72), (10, 18), 16).neon(&mut canvas, 3.0, 0xff38a8);
    canvas
}

pub fn ramen() -> Canvas {
    let mut canvas = board(48, 168, 0x301410);
    tube_border(&mut canvas, 0xff3020);
    figure(&[&[(11, 30), (37, 30), (34, 38), (28, 43), (20, 43), (14, 38), (11, 30)]]).neon(
        &mut canvas,
        2.4,
        0xff5030,
    );
    for x in [17, 24, 31] {
        figure(&[&[(x, 25), (x - 2, 21), (x + 1, 17), (x - 1, 13)]]).neon(&mut canvas, 1.4, 0xfff0d0);
    }
    column("RAMEN", (24, 53), (16, 14), 22).neon(&mut canvas, 3.0, 0xffb020);
    canvas
}

pub fn cross() -> Canvas {
    let mut canvas = Canvas::new(56, 56);
    for (inset, with) in [
        (0, IRON),
        (2, paint(0x20f070).glow(2.0)),
        (5, paint(0x087038).glow(1.5)),
        (8, paint(0x90ffb8).glow(2.0)),
    ] {
        canvas.cover(rect(17, 0, 22, 56).inset(inset), with);
        canvas.cover(rect(0, 17, 56, 22).inset(inset), with);
    }
    canvas
}

pub fn vinyl() -> Canvas {
    let mut canvas = Canvas::new(64, 64);
    let groove = paint(0x401848).glow(1.0);
    let rings = [
        (31, IRON),
        (29, paint(0xff40c0).glow(2.4)),
        (26, groove),
        (20, paint(0x9050ff).glow(2.4)),
        (18, groove),
    ];
    for (radius, with) in rings.into_iter().chain([(9, paint(0x40e0ff).glow(2.0)), (2, IRON)]) {
        canvas.disc((32, 32), radius, with);
    }
    canvas
}

/// The lit canopy of the cinema.
pub fn marquee() -> Canvas {
    let mut canvas = Canvas::filled(3 * UNIT, 48, paint(0x801c28).glow(0.6));
    canvas.block(rect(6, 10, 372, 28), paint(0xffe8c0).glow(1.0));
    text("THE LONG RAIN", (192, 15), (16, 17), 27).paint(&mut canvas, 4.0, paint(0x201018));
    for x in (4..canvas.w).step_by(8) {
        canvas.disc((x, 4), 2, BULB);
        canvas.disc((x, 43), 2, BULB);
    }
    canvas
}

/// The underside of the marquee.
pub fn bulbs() -> Canvas {
    let mut canvas = Canvas::tile(192, 48, paint(0xa06030).glow(0.6));
    (0..24).flat_map(|i| (0..6).map(move |j| (4 + 8 * i, 4 + 8 * j))).for_each(|at| canvas.disc(at, 1, BULB));
    canvas
}

/// Neon letters on a rooftop frame.
pub fn rooftop() -> Canvas {
    let mut canvas = Canvas::new(256, 72);
    for x in (2..256).step_by(36) {
        canvas.fill(x - 1, 8, 2, 64, IRON);
        canvas.line(&[(x, 71), (x + 18, 50), (x + 36, 71)], 1.6, IRON);
    }
    [10, 48].into_iter().for_each(|y| canvas.fill(0, y, 256, 2, IRON));
    let name = text("RAINCAST", (128, 8), (19, 32), 31);
    name.paint(&mut canvas, 9.0, paint(0x102838));
    name.neon(&mut canvas, 4.4, 0x28d8ff);
    canvas
}

/// Striped canvas. The stripes run down the slope.
pub fn awning(rgb: u32) -> Canvas {
    let mut canvas = Canvas::new(240, 48);
    canvas.map_all(|x, y, _| {
        let cloth = paint(if x / 8 % 2 == 0 { rgb } else { 0xe0d4b8 }).gloss(0.4);
        // A little of the shop's light comes through the cloth.
        cloth.tone(if x % 48 == 0 { 0.7 } else { 0.8 + 0.05 * (y / 12) as f32 })
    });
    canvas.grime(0.2, 100);
    canvas.map_all(|_, _, texel| texel.glow(0.12));
    canvas
}

/// The scalloped hem of an awning.
pub fn valance(rgb: u32) -> Canvas {
    let mut canvas = Canvas::new(240, 10);
    for i in 0..30 {
        let cloth = paint(if i % 2 == 0 { rgb } else { 0xe0d4b8 }).glow(0.2);
        canvas.oval(rect(8 * i, 2, 8, 8), cloth);
        canvas.fill(8 * i, 0, 8, 6, cloth);
    }
    canvas.shade(rect(0, 0, 240, 1), 0.6);
    canvas
}

/// A string of coloured bulbs that sags across a street.
pub fn festoon() -> Canvas {
    let mut canvas = Canvas::new(5 * UNIT, 56);
    let sag = |x: i32| 44 - (x - 320) * (x - 320) * 43 / (320 * 320);
    (0..canvas.w).for_each(|x| canvas.fill(x, sag(x), 1, 2, IRON.tone(0.6)));
    let colors = [0xffb850, 0xff4030, 0xffb850, 0x30a8ff, 0xffb850, 0x40e060];
    for (x, rgb) in (16..canvas.w).step_by(29).zip(colors.into_iter().cycle()) {
        canvas.fill(x - 1, sag(x), 3, 4, IRON.tone(0.6));
        canvas.disc((x, sag(x) + 6), 3, paint(rgb).glow(2.4));
    }
    canvas
}
