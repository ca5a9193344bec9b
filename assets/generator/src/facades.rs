//! The upper storeys of buildings, each crowned by its cornice, and towers for the skyline.

use crate::canvas::{Canvas, UNIT, in_arch};
use crate::interiors::{home, office};
use crate::lettering::{figure, text};
use crate::noise::{Rng, hash, posterise};
use crate::paint::{CLEAR, Paint, Rect, paint, rect};
use crate::walls::{BROWN_BRICKS, IRON, RED_BRICKS, YELLOW_BRICKS, ashlar, brickwork, stucco};

/// The appearance of a building's windows.
#[derive(Clone, Copy)]
pub struct Style {
    /// The colour of the stone surrounds and cornice.
    pub trim: u32,
    /// The colour of the window frames.
    pub joinery: u32,
    pub arched: bool,
    pub shutters: Option<u32>,
    pub balconies: bool,
    /// Whether some windows have air conditioners.
    pub cooled: bool,
    /// The share of the windows that are lit.
    pub lit: f32,
}

pub const PLAIN: Style = Style {
    trim: 0xb8b0a0,
    joinery: 0xd8d4c8,
    arched: false,
    shutters: None,
    balconies: false,
    cooled: false,
    lit: 0.45,
};

/// A sash window with its surround and sill.
pub fn window(canvas: &mut Canvas, area: Rect, style: Style, rng: &mut Rng) {
    let trim = paint(style.trim).relief(0.64);
    let rise = if style.arched { area.w / 2 } else { 0 };
    if style.arched {
        canvas.arch(area.inset(-4), rise + 4, trim);
        canvas.block(rect(area.middle() - 3, area.y - 8, 6, 9), trim.tone(1.08).relief(0.74));
    } else {
        canvas.block(area.inset(-2), trim.tone(0.9).relief(0.56));
        canvas.block(rect(area.x - 4, area.y - 9, area.w + 8, 8), trim);
        canvas.block(rect(area.x - 6, area.y - 12, area.w + 12, 3), trim.tone(1.08).relief(0.82));
    }
    let mut view = home(area.w, area.h, style.lit, rng);
    let all = view.all();
    let lit = view.get(0, 0).glow > 0.0;
    let bar = paint(style.joinery).tone(if lit { 0.5 } else { 0.8 }).relief(0.36).gloss(0.4);
    view.fill(all.w / 2 - 1, 0, 2, all.h, bar);
    view.fill(0, if style.arched { rise } else { all.h * 2 / 5 }, all.w, 2, bar);
    view.fill(0, all.h * 7 / 10, all.w, 1, bar);
    view.map_all(|x, y, texel| {
        match (in_arch(all, rise, x, y), in_arch(all.inset(2), (rise - 2).max(0), x, y)) {
            (false, _) => CLEAR,
            (_, true) if x >= 2 && x < all.w - 2 && y >= 2 && y < all.h - 2 => texel,
            _ => bar,
        }
    });
    canvas.stamp(area.x, area.y, &view);
    canvas.drips(rect(area.x - 5, area.bottom() + 4, area.w + 10, 34), 0.26);
    canvas.block(rect(area.x - 5, area.bottom(), area.w + 10, 4), trim.tone(1.05).relief(0.84));
    if let Some(rgb) = style.shutters {
        for x in [area.x - 17, area.right() + 2] {
            let leaf = paint(rgb).gloss(0.4).relief(0.66);
            canvas.block(rect(x, area.y, 15, area.h), leaf);
            let slats =
                (area.y + 3..area.bottom() - 3).step_by(3).filter(|y| (y - area.y - area.h / 2).abs() > 2);
            slats.for_each(|y| canvas.fill(x + 2, y, 11, 1, leaf.tone(0.5).raise(-0.06)));
        }
    }
    if style.balconies {
        railing(canvas, rect(area.x - 7, area.bottom() - 22, area.w + 14, 23));
    } else if rng.chance(0.25) {
        flower_box(canvas, area, rng);
    } else if style.cooled && rng.chance(0.25) {
        air_conditioner(canvas, area.x + 4, area.bottom() + 6);
    }
}

fn railing(canvas: &mut Canvas, area: Rect) {
    let iron = IRON.tone(0.7).relief(0.6);
    canvas.frame(area, 1, iron);
    canvas.fill(area.x, area.y - 1, area.w, 2, iron.tone(1.5));
    canvas.fill(area.x, area.y + 5, area.w, 1, iron);
    (area.x..area.right()).step_by(4).for_each(|x| canvas.fill(x, area.y, 1, area.h, iron));
}

fn flower_box(canvas: &mut Canvas, window: Rect, rng: &mut Rng) {
    canvas.block(rect(window.x, window.bottom() - 5, window.w, 6), paint(0x70402c).relief(0.8));
    for _ in 0..70 {
        let leaf = paint(rng.pick(&[0x305c30, 0x48783c, 0x284828, 0x3c6834, 0xd04858])).relief(0.8);
        canvas.fill(window.x + rng.int(-1, window.w), window.bottom() - rng.int(3, 12), 2, 2, leaf);
    }
}

pub fn air_conditioner(canvas: &mut Canvas, x: i32, y: i32) {
    let case = paint(0xb0b4b0).gloss(0.4).relief(0.9);
    canvas.drips(rect(x, y + 18, 28, 30), 0.35);
    canvas.block(rect(x, y, 28, 18), case);
    canvas.disc((x + 9, y + 8), 6, case.tone(0.35));
    canvas.disc((x + 9, y + 8), 1, case.tone(0.8));
    (0..6).for_each(|i| canvas.fill(x + 19, y + 3 + 2 * i, 6, 1, case.tone(0.5)));
}

pub fn drainpipe(canvas: &mut Canvas, x: i32) {
    canvas.shade(rect(x - 3, 0, 11, canvas.h), 0.84);
    canvas.pipe(rect(x, 0, 4, canvas.h), IRON.tone(1.5));
    (30..canvas.h).step_by(64).for_each(|y| canvas.block(rect(x - 1, y, 6, 3), IRON.tone(1.7)));
}

fn cornice(canvas: &mut Canvas, trim: Paint) {
    canvas.drips(rect(0, 20, canvas.w, 44), 0.3);
    canvas.block(rect(-1, 7, canvas.w + 2, 13), trim.tone(0.85).relief(0.6));
    (2..canvas.w).step_by(8).for_each(|x| canvas.block(rect(x, 8, 4, 6), trim.relief(0.78)));
    canvas.block(rect(-1, 4, canvas.w + 2, 4), trim.relief(0.88));
    canvas.block(rect(-1, 0, canvas.w + 2, 4), trim.tone(1.1).relief(1.0));
}

/// Turns a wall into a facade. It adds a window for each bay and storey, a ledge between storeys, corner
/// stones and a cornice.
fn building(mut canvas: Canvas, bays: i32, style: Style, seed: u32) -> Canvas {
    let mut rng = Rng::new(seed);
    let trim = paint(style.trim);
    for y in (0..canvas.h).step_by(12) {
        let long = if y % 24 == 0 { 14 } else { 9 };
        canvas.block(rect(0, y, long, 12), trim.tone(0.92).relief(0.58));
        canvas.block(rect(canvas.w - long, y, long, 12), trim.tone(0.92).relief(0.58));
    }
    for floor in (0..canvas.h / UNIT).map(|storey| (storey + 1) * UNIT) {
        canvas.drips(rect(0, floor, canvas.w, 16), 0.2);
        canvas.block(rect(-1, floor - 5, canvas.w + 2, 5), trim.relief(0.72));
        let height = if style.balconies { 74 } else { 60 };
        for bay in 0..bays {
            let middle = 12 + (canvas.w - 24) * (2 * bay + 1) / (2 * bays);
            window(&mut canvas, rect(middle - 18, floor - 88, 36, height), style, &mut rng);
        }
    }
    drainpipe(&mut canvas, 17);
    cornice(&mut canvas, trim);
    canvas.grime(0.2, seed);
    canvas.bake_shadows();
    canvas
}

pub fn red_brick() -> Canvas {
    building(brickwork(3 * UNIT, 3 * UNIT, RED_BRICKS, 50), 4, Style { cooled: true, ..PLAIN }, 51)
}

pub fn brown_brick() -> Canvas {
    let style = Style { trim: 0x9c8c7c, joinery: 0x486858, arched: true, lit: 0.55, ..PLAIN };
    building(brickwork(3 * UNIT, 2 * UNIT, BROWN_BRICKS, 52), 4, style, 53)
}

pub fn yellow_brick() -> Canvas {
    let style = Style { trim: 0x985840, lit: 0.6, ..PLAIN };
    building(brickwork(2 * UNIT, UNIT, YELLOW_BRICKS, 54), 3, style, 55)
}

pub fn teal() -> Canvas {
    let style = Style { trim: 0xc8c4b4, shutters: Some(0x305058), lit: 0.55, ..PLAIN };
    building(stucco(3 * UNIT, 2 * UNIT, 0x709c98, 0.22, 56), 4, style, 57)
}

pub fn ochre() -> Canvas {
    let style = Style { trim: 0xd0c0a0, shutters: Some(0x486040), lit: 0.55, ..PLAIN };
    building(stucco(3 * UNIT, UNIT, 0xc8945c, 0.2, 58), 4, style, 59)
}

pub fn limestone() -> Canvas {
    let style = Style { trim: 0xc8bca4, balconies: true, lit: 0.5, ..PLAIN };
    building(ashlar(3 * UNIT, 3 * UNIT, 0xb0a48c, 16, 60), 4, style, 61)
}

pub fn offices() -> Canvas {
    let concrete = paint(0x8c9098).gloss(0.2);
    let mut canvas = Canvas::tile(3 * UNIT, 4 * UNIT, concrete);
    let mut rng = Rng::new(62);
    let mut lit = false;
    canvas.mottle(40, 0.07, 63);
    for y in (0..4).map(|storey| storey * UNIT + 34) {
        for x in (0..8).map(|bay| 48 * bay + 4) {
            lit = if rng.chance(0.4) { rng.chance(0.45) } else { lit };
            canvas.stamp(x, y, &office(40, 56, lit, &mut rng));
            canvas.frame(rect(x, y, 40, 56), 1, IRON.relief(0.35));
            canvas.panel(rect(x, y + 58, 40, 26), paint(0x386070).gloss(0.7).relief(0.48));
            canvas.drips(rect(x, y + 84, 40, 36), 0.22);
        }
    }
    (0..8).for_each(|bay| canvas.block(rect(48 * bay - 3, 0, 6, canvas.h), concrete.tone(1.12).relief(0.72)));
    canvas.block(rect(-1, 0, canvas.w + 2, 10), concrete.tone(1.1).relief(0.9));
    canvas.grime(0.2, 64);
    canvas.bake_shadows();
    canvas
}

/// The upper front of the cinema, 6 units by 2.
pub fn cinema() -> Canvas {
    let cream = paint(0xc8b498).gloss(0.3);
    let mut canvas = ashlar(6 * UNIT, 2 * UNIT, 0xb4a088, 32, 65);
    let mut rng = Rng::new(66);
    cornice(&mut canvas, cream);
    for x in [44, 124, 608, 688] {
        window(
            &mut canvas,
            rect(x, 70, 36, 120),
            Style { arched: true, lit: 1.0, balconies: true, ..PLAIN },
            &mut rng,
        );
    }
    for x in [2, 186, 562, 746] {
        canvas.block(rect(x, 0, 20, canvas.h), cream.relief(0.75));
        figure(&[&[(x + 10, 30), (x + 10, 230)]]).neon(&mut canvas, 4.0, 0x30c8ff);
    }
    let panel = rect(214, 26, 340, 230);
    canvas.arch(panel.inset(-5), 70, cream.relief(0.75));
    canvas.arch(panel, 66, paint(0x301830).gloss(0.6).relief(0.45));
    for ray in -5..=5 {
        let end = (384 + 30 * ray, 40 + 3 * ray * ray / 2);
        figure(&[&[(384 + 18 * ray, 94 + ray * ray / 5), end]]).neon(&mut canvas, 2.4, 0xffa030);
    }
    text("RIALTO", (384, 116), (34, 62), 50).neon(&mut canvas, 7.0, 0xff2858);
    figure(&[&[(232, 196), (536, 196)], &[(256, 208), (512, 208)]]).neon(&mut canvas, 3.0, 0x30c8ff);
    canvas.grime(0.18, 67);
    canvas.bake_shadows();
    canvas
}

/// Storeys of a far tower, at an eighth of the usual scale. It tiles.
pub fn tower(lights: [u32; 3], pane: (i32, i32), seed: u32) -> Canvas {
    let mut canvas = Canvas::tile(96, 192, paint(0x3c4254));
    let busy = canvas.noise(40, 10, seed);
    for (x, y) in (0..96 / (pane.0 + 2)).flat_map(|i| (0..24).map(move |j| (i * (pane.0 + 2), 8 * j))) {
        let lit = busy.at(x, y) + 0.5 * hash(x, y, seed) > 0.86;
        let light = paint(lights[(hash(x / 24, y, seed + 1) * 3.0) as usize]);
        let glass =
            if lit { light.glow(0.5 + posterise(hash(x, y, seed + 2), 3.0)) } else { paint(0x242a3c) };
        canvas.fill(x + 1, y + 2, pane.0, pane.1, glass);
    }
    (0..4).for_each(|bay| canvas.fill(24 * bay, 0, 1, 192, paint(0x545c70)));
    canvas
}

/// Two sides of a bell tower, each 1 unit by 3: one with a lit clock and one with louvres.
pub fn belfry() -> Canvas {
    let trim = paint(0xc8bca4);
    let mut canvas = ashlar(2 * UNIT, 3 * UNIT, 0xb49c7c, 16, 68);
    let mut rng = Rng::new(69);
    for (x, y, lit) in [(46, 160, 0.0), (174, 284, 0.0), (174, 160, 1.0), (46, 284, 1.0)] {
        window(&mut canvas, rect(x, y, 36, 66), Style { arched: true, lit, ..PLAIN }, &mut rng);
    }
    [124, 252, 379].into_iter().for_each(|y| canvas.block(rect(-1, y, canvas.w + 2, 5), trim.relief(0.75)));
    [-9, UNIT - 9].into_iter().for_each(|x| canvas.block(rect(x, 0, 18, canvas.h), trim.relief(0.65)));
    canvas.arch(rect(164, 34, 56, 86), 28, trim.relief(0.7));
    canvas.arch(rect(169, 39, 46, 78), 23, paint(0x181820).relief(0.2));
    (62..116).step_by(7).for_each(|y| canvas.block(rect(169, y, 46, 4), paint(0x605040).relief(0.4)));
    cornice(&mut canvas, trim);
    for (radius, with) in [(40, trim.relief(0.7)), (35, IRON), (33, paint(0xffd088).glow(1.0))] {
        canvas.disc((64, 72), radius, with);
    }
    for (dx, dy) in
        [(0, 28), (14, 24), (24, 14)].into_iter().flat_map(|(a, b)| [(a, b), (b, -a), (-a, -b), (-b, a)])
    {
        canvas.line(&[(64 + dx, 72 + dy), (64 + dx * 5 / 6, 72 + dy * 5 / 6)], 2.2, IRON);
    }
    canvas.line(&[(48, 79), (64, 72), (84, 58)], 3.0, IRON);
    canvas.grime(0.2, 70);
    canvas.bake_shadows();
    canvas
}
