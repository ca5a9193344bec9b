//! From linear light to the console's 15-bit colours.

use std::sync::LazyLock;

use glam::Vec3A;
use raincast_world::World;

use crate::layout::FOCAL;

/// Red, green and blue in 5 bits each under a set top bit; 0 is a hole.
pub type Color = u16;

/// The server's tone curve: tones above this are compressed, and reach white at 2 - `SHOULDER`.
const SHOULDER: f32 = 0.66;
/// The share of a channel's excess over 1 that spills into the others, whitening lamps' cores.
const SPILL: f32 = 0.07;
/// The console's screen is dim and has few dark steps, so shadows are raised by this power.
const LIFT: f32 = 0.88;
/// Table entries for each unit of linear light.
const STEPS: f32 = 2048.0;

static TONES: LazyLock<[u8; 4096]> = LazyLock::new(|| {
    std::array::from_fn(|step| {
        let linear = (step as f32 + 0.25) / STEPS;
        let encoded =
            if linear <= 0.003_130_8 { 12.92 * linear } else { 1.055 * linear.powf(1.0 / 2.4) - 0.055 };
        let excess = (encoded - SHOULDER).max(0.0);
        ((encoded - excess * excess * 0.25 / (1.0 - SHOULDER)).min(1.0).powf(LIFT) * 248.0) as u8
    })
});

/// Bayer's 4x4 thresholds, in eighths of a 5-bit step.
const THRESHOLDS: [[u8; 4]; 4] = [[0, 4, 1, 5], [6, 2, 7, 3], [1, 5, 0, 4], [7, 3, 6, 2]];
/// The threshold that rounds to the nearest.
pub const NEAREST: u8 = 4;

pub fn threshold(x: usize, y: usize) -> u8 {
    THRESHOLDS[x % 4][y % 4]
}

/// Holds the table, which is slow to look up for each texel.
#[derive(Clone, Copy)]
pub struct Tones(&'static [u8; 4096]);

impl Tones {
    pub fn new() -> Self {
        Self(&TONES)
    }

    /// Screen values in eighths of a 5-bit step.
    #[inline]
    pub fn of(self, linear: Vec3A) -> [u8; 3] {
        let spill = (linear.max_element() - 1.0).max(0.0) * SPILL;
        let steps = ((linear + spill) * STEPS).min(Vec3A::splat(4095.0));
        // Adding 2^23 leaves the whole part in the low bits, far quicker than a saturating cast.
        let [r, g, b] = (steps + 8_388_608.0).to_array();
        let tone = |sum: f32| self.0[sum.to_bits() as usize % 4096];
        [tone(r), tone(g), tone(b)]
    }
}

pub fn display(linear: Vec3A) -> [u8; 3] {
    Tones::new().of(linear)
}

#[inline]
pub fn dithered([r, g, b]: [u8; 3], threshold: u8) -> Color {
    let bits = |channel: u8| u16::from(channel.wrapping_add(threshold) >> 3);
    1 << 15 | bits(r) | bits(g) << 5 | bits(b) << 10
}

pub fn rgb555(screen: [u8; 3]) -> Color {
    dithered(screen.map(|channel| channel.min(248)), NEAREST)
}

/// The fog between the eye and the middle of an octave of distance.
#[derive(Clone, Copy)]
pub struct Veil {
    clear: f32,
    color: Vec3A,
}

impl Veil {
    pub fn new(world: &World, octave: u32) -> Self {
        let (map, distance) = (&world.map, FOCAL / 1.5 / (1 << octave) as f32);
        let haze = raincast_rain::physics::extinction_per_km(map.weather.rate) / 1000.0 * map.metres_per_unit;
        let clear = (-(map.fog.density + haze) * distance).exp();
        Self { clear, color: Vec3A::from(map.fog.color.linear()) * (1.0 - clear) }
    }

    #[inline]
    pub fn over(self, color: Vec3A) -> Vec3A {
        color * self.clear + self.color
    }
}
