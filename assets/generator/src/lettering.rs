//! A stroke alphabet, painted as signwriting or bent as neon tube.

use glam::Vec2;

use crate::canvas::{Canvas, Point, bounds, distance, to_vec2};
use crate::noise::posterise;
use crate::paint::{Paint, paint};

/// The glow of a neon tube. Any brighter and it loses its colour.
const NEON: f32 = 2.6;

/// A letter's strokes on a grid 4 wide and 6 tall. Each pair of digits is a point's x and y, and a space
/// lifts the pen.
fn glyph(letter: char) -> &'static str {
    match letter {
        'A' => "060110304146 0444",
        'B' => "06003041423303 3344453606",
        'C' => "4130100105163645",
        'D' => "00304145360600",
        'E' => "40000646 0333",
        'F' => "400006 0333",
        'G' => "41301001051636454323",
        'H' => "0006 4046 0343",
        'I' => "1030 2026 1636",
        'J' => "204045361605",
        'K' => "0006 401346 0313",
        'L' => "000646",
        'M' => "0600234046",
        'N' => "06004640",
        'O' | '0' => "103041453616050110",
        'P' => "06003041423303",
        'R' => "06003041423303 2346",
        'S' => "413010010213334445361605",
        'T' => "0040 2026",
        'U' => "000516364540",
        'V' => "0003264340",
        'W' => "0006234640",
        'X' => "0046 4006",
        'Y' => "0001234140 2326",
        'Z' => "00400646",
        '1' => "112026 1636",
        '2' => "0110304142050646",
        '4' => "36300444",
        '7' => "004016",
        '9' => "43130201103041453616",
        '-' => "1333",
        '.' => "2626",
        ' ' => "",
        _ => panic!("the alphabet has no {letter:?}"),
    }
}

/// Lines in texels, ready to paint.
pub struct Strokes(Vec<(Vec2, Vec2)>);

/// A line of text, centred on `x` with its top at `y`, whose letters measure `w` by `h` and lie `pitch`
/// apart.
pub fn text(words: &str, (x, y): Point, (w, h): Point, pitch: i32) -> Strokes {
    let left = x - ((words.len() as i32 - 1) * pitch + w) / 2;
    let mut segments = Vec::new();
    for (letter, i) in words.chars().zip(0..) {
        let point = |digits: &[u8]| {
            let (across, down) = (i32::from(digits[0] - b'0'), i32::from(digits[1] - b'0'));
            to_vec2((left + i * pitch + (across * w + 2) / 4, y + (down * h + 3) / 6))
        };
        for stroke in glyph(letter).split_whitespace() {
            let points: Vec<Vec2> = stroke.as_bytes().chunks(2).map(point).collect();
            segments.extend(points.windows(2).map(|pair| (pair[0], pair[1])));
        }
    }
    Strokes(segments)
}

/// The smallest legible text, 5 by 7 texels a letter.
pub fn small(words: &str, at: Point) -> Strokes {
    text(words, at, (4, 6), 6)
}

/// Letters one below another.
pub fn column(words: &str, (x, y): Point, size: Point, pitch: i32) -> Strokes {
    Strokes(
        (0..words.len()).flat_map(|i| text(&words[i..=i], (x, y + i as i32 * pitch), size, 0).0).collect(),
    )
}

/// A drawing made of open lines.
pub fn figure(lines: &[&[Point]]) -> Strokes {
    Strokes(
        lines
            .iter()
            .flat_map(|line| line.windows(2).map(|pair| (to_vec2(pair[0]), to_vec2(pair[1]))))
            .collect(),
    )
}

impl Strokes {
    /// Sheared into italics about the row `y`.
    pub fn slanted(self, y: i32) -> Self {
        let lean = |p: Vec2| Vec2::new(p.x + 0.25 * (y as f32 - p.y), p.y);
        Self(self.0.into_iter().map(|(a, b)| (lean(a), lean(b))).collect())
    }

    /// Repaints the texels within `reach` of the lines, given their distance.
    fn near(&self, canvas: &mut Canvas, reach: f32, f: impl Fn(f32, Paint) -> Paint) {
        let ends = self.0.iter().flat_map(|&(a, b)| [a, b]);
        canvas.map(bounds(ends).inset(-(reach.ceil() as i32)), |x, y, old| {
            let p = to_vec2((x, y));
            let nearest = self.0.iter().map(|&(a, b)| distance(p, a, b)).fold(f32::MAX, f32::min);
            if nearest <= reach { f(nearest, old) } else { old }
        });
    }

    pub fn paint(&self, canvas: &mut Canvas, width: f32, with: Paint) {
        self.near(canvas, width / 2.0, |_, _| with);
    }

    /// A glowing tube with a pale core, and the light that it spills on its backing.
    pub fn neon(&self, canvas: &mut Canvas, width: f32, rgb: u32) {
        let radius = width / 2.0;
        let spill = 4.0 + width;
        self.near(canvas, radius + spill, |d, old| {
            if d <= radius {
                let core = if d <= (radius - 0.9).max(0.3) { 0.22 } else { 0.0 };
                return paint(rgb).mix(0xffffff, core).glow(NEON).relief(old.relief);
            }
            let near = 1.0 - (d - radius) / spill;
            let share = posterise(near * near, 6.0);
            if share == 0.0 || old.glow >= NEON {
                old
            } else {
                old.mix(rgb, 0.45 * share).glow(old.glow.max(1.0))
            }
        });
    }
}
