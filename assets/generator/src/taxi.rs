//! The panels of a taxi, which a map puts together from rectangles.

use crate::canvas::Canvas;
use crate::lettering::small;
use crate::noise::posterise;
use crate::paint::{Paint, Rect, paint, rect};

const CHROME: Paint = paint(0xb8c0c8).gloss(1.0);
const CAR_GLASS: Paint = paint(0x1c2430).gloss(1.0);
const RUBBER: Paint = paint(0x18181c);

/// A taxi's paint. Its slight glow stands in for the light that a wet street throws back.
const CAB: Paint = paint(0xe0a828).gloss(0.9).glow(0.14);

fn chequers(canvas: &mut Canvas, area: Rect) {
    canvas.map(area, |x, y, _| if (x / 2 + y / 2) % 2 == 0 { RUBBER } else { paint(0xe8e4d8) });
}

/// A taxi from the side, facing right, 176 by 60 texels. The roof spans x = 52 to 112, and the windows end at
/// y = 22.
pub fn side() -> Canvas {
    let mut canvas = Canvas::new(176, 60);
    canvas.polygon(&[(34, 22), (52, 0), (112, 0), (130, 22)], CAB);
    canvas.polygon(&[(42, 21), (56, 4), (109, 4), (123, 21)], CAR_GLASS);
    canvas.fill(81, 3, 4, 19, CAB);
    canvas.map(rect(0, 22, 176, 28), |_, y, _| CAB.tone(posterise(1.12 - 0.018 * (y - 22) as f32, 12.0)));
    chequers(&mut canvas, rect(4, 28, 168, 4));
    canvas.fill(34, 21, 96, 1, CHROME);
    for x in [48, 83, 122] {
        canvas.fill(x, 22, 1, 26, CAB.tone(0.45));
    }
    [52, 87].into_iter().for_each(|x| canvas.fill(x, 25, 6, 1, CHROME));
    for x in [36, 142] {
        canvas.arch(rect(x - 16, 33, 33, 17), 16, RUBBER.tone(0.5));
        for (radius, with) in [(12, RUBBER.tone(1.5)), (7, CHROME), (5, CHROME.tone(0.6)), (2, CHROME)] {
            canvas.disc((x, 47), radius, with);
        }
    }
    [0, 164].into_iter().for_each(|x| canvas.block(rect(x, 41, 12, 5), CHROME));
    canvas.fill(0, 33, 4, 4, paint(0xff2018).glow(3.0));
    canvas.fill(172, 33, 4, 4, paint(0xffa030).glow(3.0));
    canvas
}

/// A taxi's front or back below the windows, 72 by 38 texels.
pub fn end(nose: bool) -> Canvas {
    let mut canvas = Canvas::new(72, 38);
    [1, 60].into_iter().for_each(|x| canvas.fill(x, 24, 11, 14, RUBBER));
    canvas.fill(4, 24, 64, 8, RUBBER.tone(0.5));
    canvas.map(rect(0, 0, 72, 26), |_, y, _| CAB.tone(posterise(1.1 - 0.02 * y as f32, 12.0)));
    if nose {
        canvas.map(rect(19, 6, 34, 11), |x, _, _| if x % 2 == 0 { RUBBER } else { CHROME });
        for x in [9, 62] {
            canvas.disc((x, 11), 5, CHROME);
            canvas.disc((x, 11), 4, paint(0xfff4d8).glow(4.0));
        }
    } else {
        canvas.frame(rect(17, -1, 38, 18), 1, CAB.tone(0.5));
        for x in [2, 56] {
            canvas.block(rect(x, 7, 14, 8), CHROME.tone(0.6));
            canvas.fill(x + 1, 8, 12, 6, paint(0xff1008).glow(1.6));
        }
        canvas.fill(25, 7, 22, 9, paint(0xe8e4d0).glow(0.5));
        small("247", (36, 8)).paint(&mut canvas, 1.0, RUBBER);
    }
    canvas.block(rect(0, 19, 72, 5), CHROME);
    canvas
}

/// A windscreen in its frame.
pub fn glass() -> Canvas {
    let mut canvas = Canvas::filled(72, 28, CAB);
    canvas.block(rect(4, 2, 64, 24), CHROME.tone(0.7));
    canvas.map(rect(5, 3, 62, 22), |x, y, _| {
        CAR_GLASS.tone(if (x + y) % 40 < 9 { 2.0 } else { 1.6 - 0.2 * (y / 6) as f32 })
    });
    for x in [20, 50] {
        canvas.arch(rect(x - 7, 16, 14, 9), 4, RUBBER);
    }
    canvas
}

pub fn sign() -> Canvas {
    let mut canvas = Canvas::filled(30, 11, paint(0xffd870).glow(1.3));
    small("TAXI", (15, 2)).paint(&mut canvas, 1.0, RUBBER);
    canvas
}
