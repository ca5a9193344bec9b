//! Intra prediction in 4x4 and 8x8 blocks (8.3.1 and 8.3.2).
//!
//! Each block is predicted from the reconstruction of the ones before it, so choosing its mode, choosing its
//! levels and reconstructing it are one step here.

use super::block::{Category, Levels, set_bits};
use super::residual::Residual;
use super::syntax::{Around, BLOCK_ORDER, DC_MODE};
use super::transform;
use crate::h264::intra::Border;
use crate::h264::residual::{QuantiserStep, ZIGZAG};
use crate::h264::simd::*;
use crate::h264::tile::{Strides, Tile, lane};

/// The bits of a block's mode if it is the most probable one.
const PROBABLE_MODE_BITS: f32 = 0.7;
/// The bits of any other mode.
const OTHER_MODE_BITS: f32 = 4.0;
/// How much closer than the most probable mode another must be, in 16ths of a quantiser step.
const OTHER_MODE_PENALTY: u32 = 16;

/// The modes that need only the pixels above, those that need only the pixels to the left, and the rest, which
/// need both. Bit `n` stands for the mode that tables 8-2 and 8-3 number `n`.
const NEED_ABOVE: u16 = 1 << 0 | 1 << 3 | 1 << 7;
const NEED_LEFT: u16 = 1 << 1 | 1 << 8;
const NEED_BOTH: u16 = 1 << 4 | 1 << 5 | 1 << 6;

/// A bit for each 4x4 block below the first row, in raster order, whose upper right neighbour comes before it.
const HAS_ABOVE_RIGHT_4X4: u16 = 0b0101_0111_0101_0000;

/// The pixels around a block of side `n`, as one line: up the left column, through the corner at index `n`,
/// and along the `2 * n` pixels above. The last pixel repeats to the end.
type Line = [u8; 32];

/// For each mode and each pixel of a block of side `N`, the sample that predicts it. The index is into three
/// [`Line`]s: the pixels, the means of each with the next, and the pixels after [`smooth`].
const fn sample_indices<const N: usize>() -> [[[u8; N]; N]; 9] {
    const MEANS: isize = 32;
    const SMOOTH: isize = 64;
    let n = N as isize;
    let mut indices = [[[0; N]; N]; 9];
    let mut pixel = 0;
    while pixel < 9 * N * N {
        let (mode, x, y) = (pixel / (N * N), (pixel % N) as isize, (pixel / N % N) as isize);
        indices[mode][y as usize][x as usize] = match mode {
            0 => n + 1 + x,
            1 => n - 1 - y,
            2 => 0,
            3 => SMOOTH + n + 2 + x + y,
            4 => SMOOTH + n + x - y,
            5 if 2 * x < y => SMOOTH + n + 1 + 2 * x - y,
            5 => MEANS + y % 2 * (SMOOTH - MEANS) + n + x - y / 2,
            6 if 2 * y < x => SMOOTH + n - 1 + x - 2 * y,
            6 if x % 2 == 0 => MEANS + n - 1 - y + x / 2,
            6 => SMOOTH + n - y + x / 2,
            7 if y % 2 == 0 => MEANS + n + 1 + x + y / 2,
            7 => SMOOTH + n + 2 + x + y / 2,
            _ if x + 2 * y > 2 * n - 3 => 0,
            _ => MEANS + x % 2 * (SMOOTH - MEANS) + n - 2 - y - x / 2,
        } as u8;
        pixel += 1;
    }
    indices
}

/// Filters a line with the weights 1, 2, 1. Its ends count as repeated.
#[inline(always)]
fn smooth(line: &Line) -> Line {
    let mut out = [0; 32];
    for index in 0..32_usize {
        let sides = u16::from(line[index.saturating_sub(1)]) + u16::from(line[(index + 1).min(31)]);
        out[index] = ((sides + 2 * u16::from(line[index]) + 2) >> 2) as u8;
    }
    out
}

/// The luma of one macroblock while its blocks are coded.
pub struct BlockCoder<'a> {
    residual: &'a Residual,
    around: Around<'a>,
    penalty: u32,
    source: [u8; 256],
    /// The reconstruction, from row 1 and column 1, with the pixels above it and to its left.
    pixels: [[u8; 32]; 17],
    has_left: bool,
    has_above: bool,
    has_above_right: bool,
    /// The mode of each 4x4 block, in raster order.
    pub modes: [u8; 16],
}

impl<'a> BlockCoder<'a> {
    #[inline(always)]
    pub fn new<S: Simd>(
        residual: &'a Residual,
        around: Around<'a>,
        step: QuantiserStep,
        source: &Tile<S>,
        border: Border<S>,
        is_last_column: bool,
    ) -> Self {
        let mut this = Self {
            residual,
            around,
            penalty: step.times(OTHER_MODE_PENALTY) / 16,
            source: [0; 256],
            pixels: [[0; 32]; 17],
            has_left: border.left.is_some(),
            has_above: border.above.is_some(),
            has_above_right: border.above.is_some() && !is_last_column,
            modes: [DC_MODE; 16],
        };
        source.store(&mut this.source, 0, Strides::luma(16));
        if let Some(above) = border.above {
            this.pixels[0].copy_from_slice(&above[..32]);
        }
        if let Some(left) = border.left {
            for row in 0..16 {
                this.pixels[1 + row][0] = left.0[row % 8][row / 8 * 16 + 15];
            }
        }
        this
    }

    /// The reconstructed macroblock.
    #[inline(always)]
    pub fn tile<S: Simd>(&self, s: S) -> Tile<S> {
        Tile::load(s, self.pixels.as_flattened(), 33, Strides::luma(32))
    }

    /// Codes the macroblock in 8x8 blocks and returns its cost. It gives up if that passes `limit`, or if a
    /// decoder might overflow.
    #[inline(never)]
    pub fn code_8x8<S: Simd>(&mut self, s: S, limit: f32, levels: &mut Levels) -> Option<f32> {
        vectorized!(s, {
            levels.clear();
            levels.is_8x8 = true;
            let mut cost = 0.0;
            for quadrant in 0..4 {
                let (x, y) = (quadrant % 2 * 8, quadrant / 2 * 8);
                let has_above_right = [self.has_above, self.has_above_right, true, false][quadrant];
                let (source, mut block, block_cost) = self.predict::<8>(x, y, has_above_right);
                let mut rows = [[splat(s, 0); 8]; 2];
                for row in 0..8 {
                    rows[0][row] = widen(s, u128::from(u64::from_le_bytes(source[row])).to_le_bytes());
                    rows[1][row] = widen(s, u128::from(u64::from_le_bytes(block[row])).to_le_bytes());
                }
                let pair = transform::forward(rows[0], &rows[1]);
                let [candidates, _] = self.residual.candidates_8x8(&pair);
                cost += block_cost - self.residual.choose_8x8(&pair, 0, candidates, quadrant, levels);
                if cost > limit {
                    return None;
                }
                if levels.coded >> (4 * quadrant) & 1 != 0 {
                    let mut pair = [splat(s, 0); 8];
                    self.residual.dequantise_8x8(levels, quadrant, 0, &mut pair);
                    transform::add_inverse(pair, &mut rows[1]).then_some(())?;
                    for row in 0..8 {
                        block[row]
                            .copy_from_slice(&narrow_halves(rows[1][row], rows[1][row]).as_slice()[..8]);
                    }
                }
                self.store(x, y, &block);
            }
            Some(cost)
        })
    }

    /// Does the same in 4x4 blocks.
    #[inline(never)]
    pub fn code_4x4<S: Simd>(&mut self, s: S, limit: f32, levels: &mut Levels) -> Option<f32> {
        vectorized!(s, {
            levels.clear();
            let quantiser = self.residual.quantiser(Category::Luma4x4);
            let mut cost = 0.0;
            for index in BLOCK_ORDER {
                let (x, y) = (index % 4 * 4, index / 4 * 4);
                let has_above_right = match index {
                    0..3 => self.has_above,
                    3 => self.has_above_right,
                    _ => HAS_ABOVE_RIGHT_4X4 >> index & 1 != 0,
                };
                let (source, mut block, block_cost) = self.predict::<4>(x, y, has_above_right);
                let coefficients = transform::forward_4x4(&source, &block);
                let mut candidates = 0;
                for (position, index) in ZIGZAG.into_iter().enumerate() {
                    candidates |=
                        u64::from(coefficients[index].abs() > quantiser.dead_zones[index].into()) << position;
                }
                let lane = lane(x / 4, y / 4);
                let values = &mut levels.values[16 * lane..][..16];
                let (mask, gain) =
                    quantiser.choose(candidates, |position| coefficients[ZIGZAG[position]], values);
                cost += block_cost - gain;
                if cost > limit {
                    return None;
                }
                if mask != 0 {
                    let mut decoded = [0; 16];
                    for position in set_bits(mask) {
                        decoded[ZIGZAG[position]] = i32::from(values[position]) * quantiser.scales[position];
                    }
                    transform::add_inverse_4x4(decoded, &mut block).then_some(())?;
                    levels.masks[lane] = mask;
                    levels.coded |= 1 << lane;
                }
                self.store(x, y, &block);
            }
            Some(cost)
        })
    }

    #[inline(always)]
    fn store<const N: usize>(&mut self, x: usize, y: usize, block: &[[u8; N]; N]) {
        for row in 0..N {
            self.pixels[1 + y + row][1 + x..][..N].copy_from_slice(&block[row]);
        }
    }

    /// The line of pixels that the block at `x` and `y` is predicted from.
    #[inline(always)]
    fn line<const N: usize>(&self, x: usize, y: usize, has_above_right: bool) -> Line {
        let above = &self.pixels[y][x..];
        let mut line = [above[if has_above_right { 2 * N } else { N }]; 32];
        for row in 0..N {
            line[N - 1 - row] = self.pixels[1 + y + row][x];
        }
        line[N..=2 * N].copy_from_slice(&above[..=N]);
        if has_above_right {
            line[2 * N + 1..=3 * N].copy_from_slice(&above[N + 1..=2 * N]);
        }
        if N == 4 {
            return line;
        }
        // An 8x8 block smooths its line first. Where there is no corner, the side that exists repeats its end.
        if x == 0 && !self.has_left {
            line[N] = line[N + 1];
        } else if y == 0 && !self.has_above {
            line[N] = line[N - 1];
        }
        line = smooth(&line);
        line[3 * N + 1] = line[3 * N];
        line
    }

    /// Chooses a block's mode. Returns its source, its prediction, and the cost of having no levels.
    #[inline(always)]
    fn predict<const N: usize>(
        &mut self,
        x: usize,
        y: usize,
        has_above_right: bool,
    ) -> ([[u8; N]; N], [[u8; N]; N], f32) {
        let mut source = [[0; N]; N];
        for row in 0..N {
            source[row].copy_from_slice(&self.source[16 * (y + row) + x..][..N]);
        }
        let line = self.line::<N>(x, y, has_above_right);
        let mut samples = [0; 128];
        samples[..32].copy_from_slice(&line);
        for index in 0..31 {
            samples[32 + index] = (u16::from(line[index]) + u16::from(line[index + 1])).div_ceil(2) as u8;
        }
        samples[64..96].copy_from_slice(&smooth(&line));

        let (has_left, has_above) = (x > 0 || self.has_left, y > 0 || self.has_above);
        let side = |first: usize| line[first..][..N].try_into().expect("a side");
        let mean = crate::h264::intra::mean::<N>(has_left.then(|| side(0)), has_above.then(|| side(N + 1)));
        let modes = NEED_LEFT * u16::from(has_left)
            + NEED_ABOVE * u16::from(has_above)
            + NEED_BOTH * u16::from(has_left && has_above);
        let index = y + x / 4;
        let probable = self.around.predicted_mode(&self.modes, index);
        let distance = |mode: u8, block: &[[u8; N]; N]| {
            let pairs = source.as_flattened().iter().zip(block.as_flattened());
            pairs.map(|(a, b)| u32::from(a.abs_diff(*b))).sum::<u32>()
                + self.penalty * u32::from(mode != probable)
        };
        let mut best = [[mean; N]; N];
        let (mut best_mode, mut least) = (DC_MODE, distance(DC_MODE, &best));
        for mode in set_bits(modes) {
            let indices = &const { sample_indices::<N>() }[mode];
            let mut block = [[0; N]; N];
            for (pixel, &index) in block.as_flattened_mut().iter_mut().zip(indices.as_flattened()) {
                *pixel = samples[usize::from(index % 128)];
            }
            let distance = distance(mode as u8, &block);
            if distance < least {
                (best, best_mode, least) = (block, mode as u8, distance);
            }
        }
        for row in 0..N / 4 {
            self.modes[index + 4 * row..][..N / 4].fill(best_mode);
        }
        let pairs = source.as_flattened().iter().zip(best.as_flattened());
        let error: i32 = pairs.map(|(&a, &b)| (i32::from(a) - i32::from(b)).pow(2)).sum();
        let bits = if best_mode == probable { PROBABLE_MODE_BITS } else { OTHER_MODE_BITS };
        (source, best, error as f32 + self.residual.lambda * bits)
    }
}
