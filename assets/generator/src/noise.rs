//! Seeded random numbers and noise. They use no functions whose rounding varies, so every platform paints the
//! same pixels.

/// A number from 0 up to 1 that depends on the arguments alone.
pub fn hash(x: i32, y: i32, seed: u32) -> f32 {
    let mut h = (x as u32).wrapping_mul(0x9e37_79b1) ^ (y as u32).wrapping_mul(0x85eb_ca77);
    h = h.wrapping_add(seed.wrapping_mul(0xc2b2_ae3d)).wrapping_add(0x27d4_eb2f);
    h = (h ^ (h >> 16)).wrapping_mul(0x7feb_352d);
    h = (h ^ (h >> 15)).wrapping_mul(0x846c_a68b);
    ((h ^ (h >> 16)) >> 8) as f32 / (1 << 24) as f32
}

/// Rounds a value to the nearest multiple of `1 / steps`, which gives pixel art its flat bands of tone.
pub fn posterise(value: f32, steps: f32) -> f32 {
    (value * steps).round() / steps
}

/// [`posterise`], with a chequered seam between the bands.
pub fn dither(value: f32, steps: f32, x: i32, y: i32) -> f32 {
    posterise(value + if (x + y) & 1 == 0 { 0.12 } else { -0.12 } / steps, steps)
}

/// From 0 at `from` to 1 at `to`, and constant beyond.
pub fn ramp(value: f32, from: f32, to: f32) -> f32 {
    ((value - from) / (to - from)).clamp(0.0, 1.0)
}

/// A seeded sequence of random choices.
pub struct Rng {
    seed: u32,
    draws: i32,
}

impl Rng {
    pub fn new(seed: u32) -> Self {
        Self { seed, draws: 0 }
    }

    pub fn between(&mut self, from: f32, to: f32) -> f32 {
        self.draws += 1;
        from + (to - from) * hash(self.draws, 77, self.seed)
    }

    /// A whole number from `from` up to but not including `to`.
    pub fn int(&mut self, from: i32, to: i32) -> i32 {
        from + self.between(0.0, (to - from) as f32) as i32
    }

    pub fn chance(&mut self, odds: f32) -> bool {
        self.between(0.0, 1.0) < odds
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.int(0, choices.len() as i32) as usize]
    }
}

/// Value noise from 0 to 1, in three octaves, that tiles with its canvas.
#[derive(Clone, Copy)]
pub struct Noise {
    pub period: (i32, i32),
    /// How many of the largest blobs fit across and down one period.
    pub blobs: (i32, i32),
    pub seed: u32,
}

impl Noise {
    pub fn at(self, x: i32, y: i32) -> f32 {
        0.55 * self.octave(x, y, 1) + 0.28 * self.octave(x, y, 2) + 0.17 * self.octave(x, y, 5)
    }

    /// One layer of smooth noise, `scale` times finer than the blobs.
    pub fn octave(self, x: i32, y: i32, scale: i32) -> f32 {
        let axis = |at: i32, period: i32, cells: i32| {
            let scaled = at.rem_euclid(period) * cells;
            let t = (scaled % period) as f32 / period as f32;
            (scaled / period, (scaled / period + 1) % cells, t * t * (3.0 - 2.0 * t))
        };
        let (x0, x1, u) = axis(x, self.period.0, self.blobs.0 * scale);
        let (y0, y1, v) = axis(y, self.period.1, self.blobs.1 * scale);
        let seed = self.seed * 8 + scale as u32;
        let row = |y: i32| hash(x0, y, seed) * (1.0 - u) + hash(x1, y, seed) * u;
        row(y0) * (1.0 - v) + row(y1) * v
    }
}
