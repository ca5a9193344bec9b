//! The canvas that textures are painted on, with its drawing operations.

use glam::Vec2;

use crate::noise::{Noise, dither, hash, posterise, ramp};
use crate::paint::{CLEAR, Paint, Rect, paint, rect};

/// Texels per world unit.
pub const UNIT: i32 = 128;

pub type Point = (i32, i32);

/// A picture of `w` by `h` texels, row by row from the top left.
#[derive(Clone)]
pub struct Canvas {
    pub w: i32,
    pub h: i32,
    pub texels: Vec<Paint>,
    /// Whether strokes that leave one side come back on the other, which makes the picture tile.
    wraps: bool,
}

impl Canvas {
    /// A transparent picture that clips what falls outside it.
    pub fn new(w: i32, h: i32) -> Self {
        Self::filled(w, h, CLEAR)
    }

    pub fn filled(w: i32, h: i32, ground: Paint) -> Self {
        Self { w, h, texels: vec![ground; (w * h) as usize], wraps: false }
    }

    /// A picture that tiles.
    pub fn tile(w: i32, h: i32, ground: Paint) -> Self {
        Self { wraps: true, ..Self::filled(w, h, ground) }
    }

    pub fn all(&self) -> Rect {
        rect(0, 0, self.w, self.h)
    }

    /// Noise that tiles with this canvas, and whose largest blobs measure about `across` by `down` texels.
    pub fn noise(&self, across: i32, down: i32, seed: u32) -> Noise {
        Noise { period: (self.w, self.h), blobs: ((self.w / across).max(1), (self.h / down).max(1)), seed }
    }

    fn index(&self, x: i32, y: i32) -> Option<usize> {
        let inside = (0..self.w).contains(&x) && (0..self.h).contains(&y);
        (inside || self.wraps).then(|| (y.rem_euclid(self.h) * self.w + x.rem_euclid(self.w)) as usize)
    }

    pub fn get(&self, x: i32, y: i32) -> Paint {
        self.index(x, y).map_or(CLEAR, |i| self.texels[i])
    }

    /// Replaces each texel of an area by a function of its position and itself.
    pub fn map(&mut self, area: Rect, mut f: impl FnMut(i32, i32, Paint) -> Paint) {
        for y in area.y..area.bottom() {
            for x in area.x..area.right() {
                if let Some(i) = self.index(x, y) {
                    self.texels[i] = f(x, y, self.texels[i]);
                }
            }
        }
    }

    pub fn map_all(&mut self, f: impl FnMut(i32, i32, Paint) -> Paint) {
        self.map(self.all(), f);
    }

    pub fn fill(&mut self, x: i32, y: i32, w: i32, h: i32, with: Paint) {
        self.cover(rect(x, y, w, h), with);
    }

    pub fn cover(&mut self, area: Rect, with: Paint) {
        self.map(area, |_, _, _| with);
    }

    /// Makes an area lighter or darker.
    pub fn shade(&mut self, area: Rect, factor: f32) {
        self.map(area, |_, _, texel| texel.tone(factor));
    }

    /// A border just inside an area.
    pub fn frame(&mut self, area: Rect, width: i32, with: Paint) {
        self.fill(area.x, area.y, area.w, width, with);
        self.fill(area.x, area.bottom() - width, area.w, width, with);
        self.fill(area.x, area.y, width, area.h, with);
        self.fill(area.right() - width, area.y, width, area.h, with);
    }

    /// A block with a lit top and left, and a shaded bottom and right.
    pub fn block(&mut self, area: Rect, with: Paint) {
        self.cover(area, with);
        self.fill(area.x, area.y, 1, area.h, with.tone(1.1));
        self.fill(area.right() - 1, area.y, 1, area.h, with.tone(0.78));
        self.fill(area.x, area.y, area.w, 1, with.tone(1.2));
        self.fill(area.x, area.bottom() - 1, area.w, 1, with.tone(0.68));
    }

    /// A joiner's raised panel within a groove.
    pub fn panel(&mut self, area: Rect, with: Paint) {
        self.cover(area, with.tone(0.62).raise(-0.1));
        self.block(area.inset(2), with);
    }

    /// An upright cylinder, shaded across its width.
    pub fn pipe(&mut self, area: Rect, with: Paint) {
        self.map(area, |x, _, _| {
            let across = ((x - area.x) as f32 + 0.5) / area.w as f32;
            with.tone(posterise(1.25 - 1.1 * (across - 0.35).abs(), 8.0)).raise(-0.2 * (across - 0.5).abs())
        });
    }

    pub fn oval(&mut self, area: Rect, with: Paint) {
        self.map(area, |x, y, old| if in_oval(area, x, y).length_squared() <= 1.0 { with } else { old });
    }

    pub fn disc(&mut self, (x, y): Point, radius: i32, with: Paint) {
        self.oval(rect(x - radius, y - radius, 2 * radius + 1, 2 * radius + 1), with);
    }

    /// An area whose top is half an ellipse, `rise` tall.
    pub fn arch(&mut self, area: Rect, rise: i32, with: Paint) {
        self.map(area, |x, y, old| if in_arch(area, rise, x, y) { with } else { old });
    }

    /// A line through points, with round ends.
    pub fn line(&mut self, points: &[Point], width: f32, with: Paint) {
        for pair in points.windows(2) {
            let (a, b) = (to_vec2(pair[0]), to_vec2(pair[1]));
            self.map(bounds([a, b]).inset(-(width as i32)), |x, y, old| {
                if distance(to_vec2((x, y)), a, b) <= width / 2.0 { with } else { old }
            });
        }
    }

    pub fn polygon(&mut self, points: &[Point], with: Paint) {
        let corners = || points.iter().map(|&p| to_vec2(p));
        self.map(bounds(corners()), |x, y, old| {
            let p = to_vec2((x, y)) + 0.5;
            let edges = corners().zip(corners().cycle().skip(1));
            let left = edges.filter(|(a, b)| {
                (a.y < p.y) != (b.y < p.y) && a.x + (p.y - a.y) / (b.y - a.y) * (b.x - a.x) < p.x
            });
            if left.count() % 2 == 1 { with } else { old }
        });
    }

    /// Copies the opaque texels of another picture.
    pub fn stamp(&mut self, x: i32, y: i32, picture: &Canvas) {
        self.map(rect(x, y, picture.w, picture.h), |px, py, old| {
            Some(picture.get(px - x, py - y)).filter(|texel| texel.opaque).unwrap_or(old)
        });
    }

    /// A pool of coloured light, in dithered bands that fade to the edge of an oval.
    pub fn pool(&mut self, area: Rect, rgb: u32, strength: f32) {
        self.map(area, |x, y, mut texel| {
            let near = (1.0 - in_oval(area, x, y).length()).max(0.0);
            texel.color +=
                (texel.color + 0.25) * paint(rgb).color * strength * dither(near * near, 8.0, x, y);
            texel
        });
    }

    /// Patches of lighter and darker tone about `size` texels wide.
    pub fn mottle(&mut self, size: i32, depth: f32, seed: u32) {
        let patches = self.noise(size, size, seed);
        self.modulate(|x, y| {
            1.0 + depth * posterise(2.0 * patches.at(x, y) - 1.0 + 0.25 * (hash(x, y, seed) - 0.5), 3.0)
        });
    }

    /// Dirt that rain has washed down the picture.
    pub fn grime(&mut self, depth: f32, seed: u32) {
        let runs = self.noise(7, 90, seed);
        let patches = self.noise(70, 70, seed + 1);
        self.modulate(|x, y| 1.0 - depth * posterise(ramp(runs.at(x, y) * patches.at(x, y), 0.22, 0.5), 3.0));
    }

    /// A stain that hangs from the top of an area in uneven drips.
    pub fn drips(&mut self, area: Rect, depth: f32) {
        self.map(area, |x, y, texel| {
            let length = area.h as f32 * (0.15 + 0.85 * hash(x / 2, area.y, 5) * hash(x / 5, area.y, 6));
            texel.tone(1.0 - depth * posterise(ramp((y - area.y) as f32, length, 0.0), 2.0))
        });
    }

    /// Lightens or darkens each texel that does not glow, by the factor for its position.
    pub fn modulate(&mut self, factor: impl Fn(i32, i32) -> f32) {
        self.map_all(|x, y, texel| if texel.glow > 0.0 { texel } else { texel.tone(factor(x, y)) });
    }

    /// Paints in the shadows that the relief would cast under the sky. The renderer's flat ambient light does
    /// not cast them.
    pub fn bake_shadows(&mut self) {
        let source = self.clone();
        self.modulate(|x, y| {
            let here = source.get(x, y).relief;
            let above = |dx: i32, dy: i32| {
                Some(source.get(x + dx, y + dy)).filter(|t| t.opaque).map_or(0.0, |t| t.relief - here)
            };
            let overhang = (1..6).map(|d| above(0, -d) - 0.06 * d as f32).fold(0.0, f32::max);
            let beside = (1..3).map(|d| above(-d, 0).max(above(d, 0)) - 0.1 * d as f32).fold(0.0, f32::max);
            1.0 - posterise((2.2 * overhang + beside).min(0.45), 8.0)
        });
    }

    /// The picture turned a quarter clockwise.
    pub fn turned(&self) -> Self {
        let mut turned = Self { w: self.h, h: self.w, ..self.clone() };
        turned.map_all(|x, y, _| self.get(y, self.h - 1 - x));
        turned
    }
}

/// A texel's coordinates as a vector.
pub fn to_vec2((x, y): Point) -> Vec2 {
    Vec2::new(x as f32, y as f32)
}

/// The smallest rectangle of texels that holds all the points.
pub fn bounds(points: impl IntoIterator<Item = Vec2>) -> Rect {
    let (min, max) =
        points.into_iter().fold((Vec2::MAX, Vec2::MIN), |(min, max), p| (min.min(p), max.max(p)));
    let min = min.floor();
    let size = max.ceil() - min + 1.0;
    rect(min.x as i32, min.y as i32, size.x as i32, size.y as i32)
}

/// A texel's position within the oval that fills an area, from -1 to 1 along each axis.
pub fn in_oval(area: Rect, x: i32, y: i32) -> Vec2 {
    (to_vec2((x - area.x, y - area.y)) + 0.5) / to_vec2((area.w, area.h)) * 2.0 - 1.0
}

/// Whether a texel is under the curve of an arch that fills an area.
pub fn in_arch(area: Rect, rise: i32, x: i32, y: i32) -> bool {
    y >= area.y + rise || in_oval(rect(area.x, area.y, area.w, 2 * rise), x, y).length_squared() <= 1.0
}

/// The distance from `p` to the segment from `a` to `b`.
pub fn distance(p: Vec2, a: Vec2, b: Vec2) -> f32 {
    let along = ((p - a).dot(b - a) / (b - a).length_squared().max(1e-6)).clamp(0.0, 1.0);
    p.distance(a + (b - a) * along)
}
