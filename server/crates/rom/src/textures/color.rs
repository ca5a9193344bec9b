//! Turns linear light into the console's 15-bit colours: fog, tone mapping and dithering.

use std::sync::LazyLock;

use glam::Vec3A;
use raincast_shading::SHOULDER;
use raincast_world::World;

use crate::layout::FOCAL;

/// Red, green and blue in 5 bits each, with the top bit set. The value 0 is a transparent texel.
pub type Color = u16;

/// The share of the brightest channel's excess over 1 that is added to all three, which whitens lamps' cores.
///
/// The renderer's `SPILL` had this value too when the baker was written. It was later lowered to 0.04 and
/// this copy was not, and no reason for that is recorded. The difference affects only colours with a channel
/// over 1, which come out paler here: a pure red of 2 gets 11 of the 31 steps of green and blue, where 0.04
/// would give it 8. Changing it would change the ROM of any map that is lit so brightly.
const CARTRIDGE_SPILL: f32 = 0.07;
/// The console's screen is dim and has few dark steps, so shadows are raised by this power.
const LIFT: f32 = 0.88;
/// Table entries for each unit of linear light.
const STEPS: f32 = 2048.0;

/// The screen value for each step of linear light from 0 to 2: sRGB's curve, then the shoulder, then the
/// lift.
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

/// The ordered-dither threshold for a texel.
pub fn threshold(x: usize, y: usize) -> u8 {
    THRESHOLDS[x % 4][y % 4]
}

/// The tone curve. It keeps a reference to the table, to save the `LazyLock`'s check for each texel.
#[derive(Clone, Copy)]
pub struct ToneCurve(&'static [u8; 4096]);

impl ToneCurve {
    pub fn new() -> Self {
        Self(&TONES)
    }

    /// The screen values of a colour, in eighths of a 5-bit step, so that 248 is white.
    #[inline]
    pub fn of(self, linear: Vec3A) -> [u8; 3] {
        let spill = (linear.max_element() - 1.0).max(0.0) * CARTRIDGE_SPILL;
        let steps = ((linear + spill) * STEPS).min(Vec3A::splat(4095.0));
        // Adding 2^23 leaves the whole part in the low bits, far quicker than a saturating cast.
        let [r, g, b] = (steps + 8_388_608.0).to_array();
        let tone = |sum: f32| self.0[sum.to_bits() as usize % 4096];
        [tone(r), tone(g), tone(b)]
    }
}

/// [`ToneCurve::of`] for a single colour.
pub fn display(linear: Vec3A) -> [u8; 3] {
    ToneCurve::new().of(linear)
}

/// Rounds screen values to a colour, after adding a dither threshold.
#[inline]
pub fn dithered([r, g, b]: [u8; 3], threshold: u8) -> Color {
    let bits = |channel: u8| u16::from(channel.wrapping_add(threshold) >> 3);
    1 << 15 | bits(r) | bits(g) << 5 | bits(b) << 10
}

/// Rounds screen values to the nearest colour.
pub fn rgb555(screen: [u8; 3]) -> Color {
    dithered(screen.map(|channel| channel.min(248)), NEAREST)
}

/// The fog between the eye and the middle of an octave of distance.
#[derive(Clone, Copy)]
pub struct Fog {
    /// The fog's colour, times the share of light that it replaces.
    inscatter: Vec3A,
    transmittance: f32,
}

impl Fog {
    pub fn new(world: &World, octave: u32) -> Self {
        let map = &world.map;
        let distance = FOCAL / 1.5 / (1 << octave) as f32;
        let haze = raincast_rain::physics::extinction_per_km(map.weather.rate) / 1000.0 * map.metres_per_unit;
        let transmittance = (-(map.fog.density + haze) * distance).exp();
        Self { transmittance, inscatter: Vec3A::from(map.fog.color.linear()) * (1.0 - transmittance) }
    }

    #[inline]
    pub fn over(self, color: Vec3A) -> Vec3A {
        color * self.transmittance + self.inscatter
    }
}
