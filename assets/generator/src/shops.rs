//! Ground floors: shop fronts with lit interiors. Each is one storey tall.

use crate::canvas::{Canvas, UNIT};
use crate::facades::{PLAIN, Style, air_conditioner, drainpipe, window};
use crate::interiors::{back_bar, glaze, houseplant, pendant, person, room, shelves};
use crate::lettering::{figure, small, text};
use crate::noise::{Rng, posterise, ramp};
use crate::paint::{Paint, Rect, paint, rect};
use crate::signs::poster;
use crate::walls::{BRASS, BROWN_BRICKS, IRON, ashlar, boards, brickwork};

/// The row at which a shop window starts.
const GLASS_TOP: i32 = 34;
/// The height of a shop window in texels.
const GLASS_HEIGHT: i32 = 70;
/// The width of the pillar on each side of the window.
const PIER: i32 = 14;

/// An empty room as wide as the window of a shop `units` wide.
fn showroom(units: i32, rgb: u32) -> Canvas {
    room(units * UNIT - 2 * PIER, GLASS_HEIGHT, rgb)
}

/// Builds a shop front around a room: pillars, a blank signboard and glazing bars. `door` is the bay that
/// holds the door, if there is one.
fn front(inside: Canvas, rgb: u32, door: Option<i32>) -> Canvas {
    let wood = paint(rgb).gloss(0.5);
    let glass = rect(PIER, GLASS_TOP, inside.w, inside.h);
    let mut canvas = Canvas::filled(inside.w + 2 * PIER, UNIT, wood);
    canvas.stamp(glass.x, glass.y, &glaze(inside, 0.72));
    let bar = wood.tone(0.7).relief(0.45);
    canvas.frame(glass, 2, bar);
    canvas.fill(glass.x, glass.y + 11, glass.w, 2, bar);
    let bays = glass.w / 56;
    for (left, right) in (0..bays).map(|i| (glass.x + i * glass.w / bays, glass.x + (i + 1) * glass.w / bays))
    {
        canvas.fill(left - 1, glass.y, 3, glass.h, bar);
        (1..4).for_each(|i| canvas.fill(left + i * (right - left) / 4, glass.y, 1, 11, bar));
        canvas.panel(rect(left + 3, 109, right - left - 6, 13), wood);
    }
    canvas.block(rect(glass.x, glass.bottom(), glass.w, 3), wood.tone(1.2).relief(0.72));
    if let Some(bay) = door {
        let leaf = rect(glass.x + bay * glass.w / bays + 8, glass.y + 11, glass.w / bays - 15, 80);
        canvas.frame(rect(leaf.x - 8, leaf.y, leaf.w + 16, leaf.h + 8), 8, wood.tone(0.6).relief(0.55));
        canvas.frame(leaf, 4, wood.tone(1.15).relief(0.42));
        canvas.block(rect(leaf.x, 98, leaf.w, 30), wood.tone(1.15).relief(0.42));
        canvas.panel(rect(leaf.x + 5, 102, leaf.w - 10, 17), wood.tone(1.15).relief(0.42));
        canvas.block(rect(leaf.right() - 4, 78, 2, 14), BRASS);
        canvas.fill(leaf.middle() - 14, 58, 28, 11, paint(0x201820));
        small("OPEN", (leaf.middle(), 60)).paint(&mut canvas, 1.0, paint(0xff6050).glow(3.0));
    }
    canvas.panel(rect(PIER, 5, glass.w, 27), wood.tone(0.55).relief(0.62));
    for x in [0, canvas.w - PIER] {
        canvas.block(rect(x, 0, PIER, UNIT), wood.relief(0.7));
        canvas.panel(rect(x + 3, 38, PIER - 6, 64), wood.relief(0.7));
        canvas.block(rect(x, 5, PIER, 26), wood.tone(1.15).relief(0.85));
        canvas.block(rect(x, 108, PIER, 20), wood.tone(0.8).relief(0.78));
    }
    canvas.block(rect(0, 0, canvas.w, 5), wood.tone(1.25).relief(0.95));
    canvas
}

/// Adds the dirt of the street, which is worst near the ground.
fn worn(mut canvas: Canvas, seed: u32) -> Canvas {
    let splash = canvas.noise(10, 30, seed);
    canvas.modulate(|x, y| 1.0 - 0.3 * posterise(ramp(y as f32 + 24.0 * splash.at(x, y), 116.0, 140.0), 3.0));
    canvas.grime(0.16, seed);
    canvas.bake_shadows();
    canvas
}

fn counter(canvas: &mut Canvas, area: Rect, rgb: u32) {
    canvas.stamp(area.x, area.y, &boards(area.w, area.h, rgb, 6));
    canvas.block(rect(area.x - 1, area.y - 2, area.w + 2, 3), paint(rgb).tone(1.7));
}

pub fn noodles() -> Canvas {
    let mut inside = showroom(3, 0xd08038);
    let mut rng = Rng::new(70);
    inside.map(
        rect(0, 30, inside.w, 24),
        |x, y, t| if x % 6 == 0 || y % 6 == 0 { t.tone(0.85) } else { t.tone(1.1) },
    );
    for x in (8..inside.w).step_by(11).filter(|x| x % 120 < 76) {
        inside.block(rect(x, 15, 8, 15), paint(0xf8e8c0));
        (0..4).for_each(|i| {
            inside.fill(x + 2, 17 + 3 * i, rng.int(2, 5), 2, paint(rng.pick(&[0x402820, 0xb02820])))
        });
    }
    person(&mut inside, 150, 24, 0xe8e0d0, true);
    for x in [96, 112, 196, 260] {
        inside.pool(rect(x - 8, 18, 26, 40), 0xffffff, 0.5);
        inside.pipe(rect(x, 42, 12, 10), paint(0x989088));
    }
    counter(&mut inside, rect(0, 54, 356, 16), 0x70341c);
    for x in [30, 90, 208, 268, 326] {
        inside.pool(rect(x - 28, -4, 57, 54), 0xff7030, 0.25);
        inside.oval(rect(x - 6, 14, 13, 15), paint(0xe82818).glow(1.6));
        inside.oval(rect(x - 3, 17, 7, 9), paint(0xffa050).glow(2.0));
    }
    for (x, coat, hat) in [(44, 0x303c50, true), (76, 0x602830, false), (222, 0x384030, false)] {
        person(&mut inside, x, 34, coat, hat);
    }
    let mut canvas = front(inside, 0x8c2820, Some(5));
    text("NOODLES", (192, 10), (14, 16), 24).neon(&mut canvas, 3.0, 0xffb020);
    figure(&[&[(30, 15), (92, 15)], &[(46, 21), (92, 21)], &[(292, 15), (354, 15)], &[(292, 21), (338, 21)]])
        .neon(&mut canvas, 2.0, 0xff3020);
    worn(canvas, 71)
}

/// A bar whose middle unit is left for a real door.
pub fn bar() -> Canvas {
    let mut inside = showroom(3, 0x58305c);
    let mut rng = Rng::new(72);
    back_bar(&mut inside, 14, &mut rng);
    counter(&mut inside, rect(0, 56, 356, 14), 0x3c2020);
    for (x, hat) in [(24, true), (88, false), (270, false), (292, true)] {
        person(&mut inside, x, 30 + x % 5, 0x241c30, hat);
    }
    let mut canvas = front(inside, 0x243860, None);
    text("BLUE", (72, 10), (13, 16), 22).slanted(18).neon(&mut canvas, 3.0, 0x30a0ff);
    text("HOUR", (312, 10), (13, 16), 22).slanted(18).neon(&mut canvas, 3.0, 0x30a0ff);
    text("JAZZ", (342, 52), (7, 12), 11).neon(&mut canvas, 1.6, 0xff40a0);
    worn(canvas, 73)
}

pub fn books() -> Canvas {
    let mut inside = showroom(2, 0xd8a860);
    let mut rng = Rng::new(75);
    let spines = [0xb04030, 0x386858, 0xd8b060, 0x385080, 0xe0d0b0, 0x804828];
    for x in [4, 62, 120] {
        shelves(&mut inside, rect(x, 10, 50, 60), 12, [(2, 6), (3, 9)], &spines, &mut rng);
    }
    [58, 116, 198].into_iter().for_each(|x| pendant(&mut inside, x, 14, 0x286040));
    person(&mut inside, 92, 28, 0x504030, false);
    let mut canvas = front(inside, 0x24543c, Some(3));
    text("OLD BOOKS", (128, 11), (11, 14), 19).paint(
        &mut canvas,
        2.4,
        paint(0xf0c868).glow(0.9).relief(0.66),
    );
    worn(canvas, 76)
}

pub fn laundry() -> Canvas {
    let mut inside = showroom(3, 0x88c8c8);
    let mut rng = Rng::new(77);
    inside.modulate(|x, y| if x % 8 == 0 || y % 8 == 0 { 0.9 } else { 1.0 });
    for x in (64..350).step_by(29) {
        inside.block(rect(x, 38, 27, 32), paint(0xd8e8e8));
        inside.fill(x + 2, 41, 23, 3, paint(0x587880));
        inside.fill(x + 20, 42, 2, 1, paint(0xff5030).glow(2.0));
        inside.disc((x + 13, 56), 9, paint(0x809098));
        inside.disc((x + 13, 56), 7, paint(0x203848));
        inside.oval(rect(x + 8, 56, 11, 7), paint(rng.pick(&[0xc05060, 0x5080c0, 0xe0c060, 0x203848])));
    }
    for x in (20..340).step_by(60) {
        inside.pool(rect(x - 16, 0, 72, 40), 0xe0ffff, 0.4);
        inside.fill(x, 16, 40, 2, paint(0xf0ffff).glow(2.5));
    }
    person(&mut inside, 228, 26, 0x885028, false);
    let mut canvas = front(inside, 0x587c90, Some(0));
    canvas.block(rect(20, 8, 344, 21), paint(0xb0e8f0).glow(0.9).relief(0.66));
    text("LAUNDRY", (150, 11), (15, 14), 25).paint(&mut canvas, 3.2, paint(0x1858b0).glow(0.8).relief(0.66));
    text("24H", (304, 11), (12, 14), 19).paint(&mut canvas, 3.2, paint(0xe03838).glow(1.2).relief(0.66));
    worn(canvas, 78)
}

pub fn cafe() -> Canvas {
    let mut inside = showroom(3, 0xd8a870);
    let mut rng = Rng::new(79);
    inside.stamp(0, 46, &boards(356, 24, 0x805030, 6));
    for x in [70, 250] {
        inside.block(rect(x, 17, 34, 24), paint(0x283430));
        (0..5).for_each(|i| inside.fill(x + 4, 20 + 4 * i, rng.int(12, 27), 1, paint(0xd0d8c8)));
    }
    for x in [34, 92, 206, 264, 324] {
        pendant(&mut inside, x, 15, 0xb07028);
        if rng.chance(0.7) {
            person(
                &mut inside,
                x + rng.pick(&[-16, 16]),
                36,
                rng.pick(&[0x503038, 0x304050, 0x585030]),
                false,
            );
        }
        inside.fill(x - 11, 57, 23, 6, paint(0xf0e0c8));
        inside.fill(x - 1, 63, 3, 7, paint(0x302018));
        inside.fill(x - 4, 54, 3, 3, paint(0xffffff));
    }
    houseplant(&mut inside, 232, 70, 30, &mut rng);
    let mut canvas = front(inside, 0x543424, Some(2));
    text("CAFE MISTRAL", (192, 11), (12, 14), 21).slanted(18).neon(&mut canvas, 2.4, 0xffd890);
    worn(canvas, 80)
}

pub fn chemist() -> Canvas {
    let mut inside = showroom(3, 0xb0e0c0);
    let mut rng = Rng::new(81);
    let boxes = [0xf0f8f0, 0x50b880, 0xf0f8f0, 0x60a0d8, 0xe8a060];
    for x in [4, 64, 124, 242, 300] {
        shelves(&mut inside, rect(x, 16, 52, 52), 13, [(3, 5), (6, 9)], &boxes, &mut rng);
        inside.pool(rect(x - 10, -10, 72, 70), 0xe0ffe8, 0.6);
    }
    let mut canvas = front(inside, 0x98a49c, Some(3));
    canvas.cover(rect(18, 8, 348, 21), paint(0x10281c).gloss(0.8).relief(0.62));
    text("CHEMIST", (192, 11), (15, 14), 27).neon(&mut canvas, 3.0, 0x30f080);
    worn(canvas, 82)
}

pub fn records() -> Canvas {
    let mut inside = showroom(3, 0x9048a0);
    let mut rng = Rng::new(83);
    for (x, y) in (0..19).flat_map(|i| [(62 + 15 * i, 16), (62 + 15 * i, 32)]) {
        let inks = [0xf0c040, 0xe04860, 0x40b8c8, 0x282030, 0xf0e8d8, 0xf07830];
        inside.fill(x, y, 12, 12, paint(rng.pick(&inks)));
        inside.disc((x + rng.int(4, 8), y + rng.int(4, 8)), rng.int(1, 4), paint(rng.pick(&inks)));
    }
    counter(&mut inside, rect(60, 56, 296, 14), 0x402848);
    [(110, 0xff60c0), (280, 0x40c0ff)]
        .into_iter()
        .for_each(|(x, rgb)| inside.pool(rect(x - 70, -30, 140, 110), rgb, 0.6));
    person(&mut inside, 200, 28, 0x202030, true);
    let mut canvas = front(inside, 0x342c44, Some(0));
    text("RECORDS", (192, 10), (15, 16), 26).slanted(18).neon(&mut canvas, 3.0, 0xff40c0);
    worn(canvas, 84)
}

/// A shop that has closed for good, behind a sprayed roller shutter.
pub fn shuttered() -> Canvas {
    let mut canvas = front(showroom(3, 0), 0x5c5448, None);
    let steel = paint(0x808890).gloss(0.6);
    canvas.map(rect(PIER, GLASS_TOP, 356, 94), |_, y, _| {
        steel.tone([1.15, 1.0, 0.9, 0.55][y as usize % 4]).relief([0.46, 0.48, 0.44, 0.38][y as usize % 4])
    });
    canvas.block(rect(188, GLASS_TOP, 8, 94), IRON.tone(1.6));
    let mut spray = Canvas::new(canvas.w, canvas.h);
    for (word, x, rgb) in [("DRIP", 100, 0xe868a0), ("WET", 270, 0x58c8c0)] {
        let tag = text(word, (x, 68), (18, 30), 28).slanted(84);
        tag.paint(&mut spray, 13.0, paint(0x201c30));
        tag.paint(&mut spray, 7.0, paint(rgb));
    }
    canvas.map_all(|x, y, old| match spray.get(x, y) {
        ink if ink.opaque => Paint { color: ink.color * (0.45 + old.color.y), ..old },
        _ => old,
    });
    canvas.stamp(328, 46, &poster(1));
    text("IRONMONGER", (192, 12), (12, 12), 22).paint(&mut canvas, 2.2, paint(0xa89c80).relief(0.62));
    worn(canvas, 85)
}

fn street_door(canvas: &mut Canvas, x: i32, rgb: u32) {
    let leaf = paint(rgb).gloss(0.7).relief(0.36);
    canvas.arch(rect(x - 6, 14, 56, 114), 28, paint(0xc0b8a4).relief(0.68));
    canvas.arch(rect(x, 20, 44, 22), 22, paint(0xffc878).glow(1.1).relief(0.3));
    for end in [(x + 7, 27), (x + 22, 20), (x + 37, 27)] {
        canvas.line(&[(x + 22, 41), end], 1.2, leaf);
    }
    canvas.block(rect(x, 42, 44, 86), leaf);
    for (dx, y, h) in [(4, 47, 34), (24, 47, 34), (4, 91, 26), (24, 91, 26)] {
        canvas.panel(rect(x + dx, y, 16, h), leaf);
    }
    canvas.block(rect(x + 16, 84, 12, 4), BRASS.relief(0.45));
}

/// The ground floor of a town house.
pub fn house() -> Canvas {
    let mut canvas = ashlar(3 * UNIT, UNIT, 0x98907c, 16, 86);
    let mut rng = Rng::new(87);
    street_door(&mut canvas, 170, 0x782828);
    for x in [30, 100, 248, 318] {
        window(&mut canvas, rect(x, 34, 36, 58), Style { lit: 0.5, ..PLAIN }, &mut rng);
    }
    worn(canvas, 88)
}

/// The back of a building: a steel door, pipes and old posters.
pub fn alley() -> Canvas {
    let mut canvas = brickwork(3 * UNIT, UNIT, BROWN_BRICKS, 89);
    canvas.block(rect(44, 32, 50, 96), IRON.relief(0.6));
    canvas.panel(rect(47, 35, 44, 93), paint(0x486058).gloss(0.6).relief(0.42));
    canvas.block(rect(82, 80, 5, 3), paint(0xb0b0b0).relief(0.6));
    canvas.block(rect(54, 18, 31, 11), paint(0x104028).glow(1.0).relief(0.7));
    small("EXIT", (69, 20)).paint(&mut canvas, 1.0, paint(0x60ffa0).glow(3.0).relief(0.7));
    for (x, y, design) in [(140, 46, 0), (178, 50, 3), (212, 44, 1)] {
        canvas.stamp(x, y, &poster(design));
    }
    air_conditioner(&mut canvas, 300, 24);
    canvas.panel(rect(330, 66, 22, 28), paint(0x788078).gloss(0.5).relief(0.8));
    canvas.pipe(rect(340, 94, 3, 34), IRON.tone(1.6));
    drainpipe(&mut canvas, 274);
    worn(canvas, 90)
}

/// The entrance of the cinema, 6 units wide.
pub fn foyer() -> Canvas {
    let mut canvas = ashlar(6 * UNIT, UNIT, 0x583438, 32, 91);
    let mut inside = room(360, 92, 0xf0a858);
    inside.fill(0, 72, 360, 20, paint(0xa02828));
    (30..360).step_by(60).for_each(|x| pendant(&mut inside, x, 12, 0xffe0a0));
    person(&mut inside, 100, 24, 0x302030, true);
    person(&mut inside, 262, 26, 0x682030, false);
    canvas.stamp(204, 32, &glaze(inside, 1.0));
    for x in (204..564).step_by(40) {
        canvas.frame(rect(x, 32, 40, 96), 3, paint(0x482018).gloss(0.7));
        canvas.block(rect(x + 3, 80, 34, 2), BRASS);
    }
    for (x, design) in [(28, 0), (84, 1), (140, 2), (592, 3), (648, 0), (704, 2)] {
        canvas.block(rect(x - 4, 42, 44, 56), BRASS);
        canvas.stamp(x, 46, &glaze(poster(design), 1.3));
    }
    figure(&[&[(8, 20), (190, 20)], &[(578, 20), (760, 20)]]).neon(&mut canvas, 3.0, 0xff2858);
    worn(canvas, 92)
}
