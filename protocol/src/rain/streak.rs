//! A streak as it is sent, and its conversion from and to pixels and light.

/// The samples of a [`Line`]'s profile.
pub const SAMPLES: usize = 32;
/// The most samples that are sent.
pub const SHADES: usize = 16;
/// The numbers of samples that a streak can have, by their code.
pub const SHADE_COUNTS: [usize; 4] = [1, 4, 8, SHADES];
/// A streak takes the next of those numbers at each of these lengths, which keeps a sample to about six rows.
const SHADED_ROWS: [i32; 3] = [12, 27, 93];
/// The brightest of a sample's four values.
pub const FULL_SHADE: u8 = 3;

/// How far outside the picture a streak may start, in pixels.
pub const MARGIN: i32 = 512;
pub const MAX_ROWS: i32 = 4096;
/// Positions across the picture are in these parts of a pixel.
pub const SUBPIXELS: i32 = 4;
/// No position or shift is larger than this, in its own units.
const MAX_POSITION: i32 = 1 << 16;
const MAX_EXTRA_WIDTH: u32 = 255;

pub const MAX_LEVEL: i32 = 63;
/// A level is a quarter of a stop, and this one stands for a luminance of 1.
const UNIT_LEVEL: f32 = 48.0;
const LEVELS_PER_STOP: f32 = 4.0;
/// The shares of red, green and blue add up to this.
const HUE_TOTAL: f32 = 15.0;
/// The shares of red, green and blue in luminance (BT.709).
const LUMINANCE: [f32; 3] = [0.2126, 0.7152, 0.0722];

/// Light is rounded and compared as this power of itself. That is about how a little of it shows on a dark picture.
const POWER: f32 = 0.75;

/// A streak in pixels and in linear light.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Line {
    /// The x and y of the middle of its top edge.
    pub start: [f32; 2],
    /// The same for its bottom edge.
    pub end: [f32; 2],
    /// It is at least 1.
    pub width: f32,
    /// Its red, green and blue, at a luminance of 1.
    pub color: [f32; 3],
    /// The luminance that it adds to a pixel that it covers, from top to bottom.
    pub profile: [f32; SAMPLES],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Streak {
    pub place: Place,
    pub look: Look,
    /// The brightness of its full shade.
    pub level: i32,
    /// How far its `x` and its `top` moved from the layer before, unless it is new.
    pub step: Option<[i32; 2]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    /// The middle of its top edge, in quarter pixels from the picture's left edge.
    pub x: i32,
    pub top: i32,
    pub rows: i32,
    /// How far right of `x` its bottom edge lies, in quarter pixels.
    pub shift: i32,
}

/// What seldom changes as a drop falls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Look {
    /// Its width beyond one pixel, in half pixels.
    pub extra_width: u32,
    /// The shares of red and blue in the sum of its channels, in fifteenths.
    pub hue: [u32; 2],
    /// An index into [`SHADE_COUNTS`]. With fewer than [`SHADES`] samples, each fills a run of `shades`.
    pub detail: usize,
    pub shades: [u8; SHADES],
}

/// The light across each row of a streak, from top to bottom, raised to [`POWER`].
pub struct Brightness([f32; SHADES]);

impl Place {
    /// Returns `None` for a line that starts too far outside a picture of this width and height.
    pub fn of(line: &Line, [width, height]: [u16; 2]) -> Option<Self> {
        let slant = (line.end[0] - line.start[0]) / (line.end[1] - line.start[1]);
        let top = line.start[1].round();
        let rows = (line.end[1].round() - top).max(1.0);
        let x = line.start[0] + (top - line.start[1]) * slant;
        let margin = MARGIN as f32;
        let is_near =
            (-margin..f32::from(width) + margin).contains(&x) && (-margin..height.into()).contains(&top);
        let [x, shift] = [x, slant * rows].map(|pixels| (pixels * SUBPIXELS as f32).round() as i32);
        Some(Self { x, top: top as i32, rows: rows as i32, shift })
            .filter(|place| is_near && place.is_valid())
    }

    pub fn is_valid(&self) -> bool {
        let is_bounded = |value: i32| (-MAX_POSITION..=MAX_POSITION).contains(&value);
        [self.x, self.top, self.shift].into_iter().all(is_bounded) && (1..=MAX_ROWS).contains(&self.rows)
    }
}

impl Brightness {
    /// A line's brightness when it is drawn over `rows`. Rounding its length must not change how much light it adds.
    pub fn of(line: &Line, rows: i32) -> Self {
        const { assert!(POWER == 0.75 && SAMPLES == 2 * SHADES) };
        let gain = 0.5 * line.width * (line.end[1] - line.start[1]) / rows as f32;
        Self(std::array::from_fn(|shade| {
            let root = ((line.profile[2 * shade] + line.profile[2 * shade + 1]) * gain).max(0.0).sqrt();
            root * root.sqrt()
        }))
    }

    /// The level at which a look is most like this, and the share of the squared brightness that it then misses.
    pub fn fit(&self, look: &Look) -> (i32, f32) {
        let shades = look.shades.map(|shade| f32::from(shade) / f32::from(FULL_SHADE));
        let dot = |a: &[f32; SHADES], b: &[f32; SHADES]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
        let [own, shared, other] = [dot(&self.0, &self.0), dot(&self.0, &shades), dot(&shades, &shades)];
        let across = look.width().log2();
        let level = ((shared / other).log2() / POWER - across) * LEVELS_PER_STOP + UNIT_LEVEL;
        let level = (level.round() as i32).clamp(0, MAX_LEVEL);
        let scale = (((level as f32 - UNIT_LEVEL) / LEVELS_PER_STOP + across) * POWER).exp2();
        (level, ((own - 2.0 * scale * shared + scale * scale * other) / own).max(0.0))
    }
}

impl Look {
    /// Returns `None` for a line that is black.
    pub fn of(line: &Line, rows: i32, Brightness(brightness): &Brightness) -> Option<Self> {
        let detail = SHADED_ROWS.iter().filter(|&&least| rows >= least).count();
        let run = SHADES / SHADE_COUNTS[detail];
        let mut sums = [0.0; SHADES];
        for (sums, values) in sums.chunks_mut(run).zip(brightness.chunks(run)) {
            sums.fill(values.iter().sum());
        }
        let peak = sums.into_iter().fold(0.0, f32::max);
        let total: f32 = line.color.iter().sum();
        let red = (line.color[0] / total * HUE_TOTAL).round().clamp(0.0, HUE_TOTAL);
        let blue = (line.color[2] / total * HUE_TOTAL).round().min(HUE_TOTAL - red);
        (peak.is_normal() && total > 0.0).then(|| Self {
            extra_width: ((2.0 * (line.width - 1.0)).round() as u32).min(MAX_EXTRA_WIDTH),
            hue: [red as u32, blue as u32],
            detail,
            shades: sums.map(|sum| (sum / peak * f32::from(FULL_SHADE) + 0.5) as u8),
        })
    }

    /// Whether its colour and width are so near another's that the eye would not tell them apart in a falling drop.
    pub fn resembles(&self, other: &Self) -> bool {
        self.extra_width.abs_diff(other.extra_width) <= 1
            && (0..2).all(|i| self.hue[i].abs_diff(other.hue[i]) <= 2)
    }

    pub fn is_valid(&self) -> bool {
        self.extra_width <= MAX_EXTRA_WIDTH
    }

    fn width(&self) -> f32 {
        1.0 + 0.5 * self.extra_width as f32
    }
}

impl Streak {
    /// What a client draws for it.
    pub fn line(&self) -> Line {
        let Place { x, top, rows, shift } = self.place;
        let [red, blue] = self.look.hue.map(|share| share as f32);
        let hue = [red, (HUE_TOTAL - red - blue).max(0.0), blue];
        let luminance: f32 = hue.iter().zip(LUMINANCE).map(|(share, weight)| share * weight).sum();
        let peak = ((self.level as f32 - UNIT_LEVEL) / LEVELS_PER_STOP).exp2();
        let shade =
            |sample: usize| f32::from(self.look.shades[sample * SHADES / SAMPLES]) / f32::from(FULL_SHADE);
        Line {
            start: [x as f32 / SUBPIXELS as f32, top as f32],
            end: [(x + shift) as f32 / SUBPIXELS as f32, (top + rows) as f32],
            width: self.look.width(),
            color: hue.map(|share| share / luminance),
            profile: std::array::from_fn(|sample| peak * shade(sample).powf(1.0 / POWER)),
        }
    }
}
