//! Intra prediction in 4x4 and 8x8 blocks (8.3.1 and 8.3.2).
//!
//! Each block is predicted from the reconstruction of the ones before it, so choosing its mode, choosing its
//! levels and reconstructing it are one step here. Only the vertical, horizontal and DC modes are tried,
//! because the six diagonal ones gain almost nothing on rendered pictures.

use super::block::{Category, Levels, set_bits};
use super::distortion::block_ssd;
use super::residual::Residual;
use super::syntax::{Around, BLOCK_ORDER, DC_MODE};
use super::transform;
use crate::h264::intra::{Border, mean};
use crate::h264::residual::ZIGZAG;
use crate::h264::simd::*;
use crate::h264::tile::{Strides, Tile, lane};

/// The bits of a block's mode if it is the most probable one.
const PROBABLE_MODE_BITS: f32 = 0.7;
/// The bits of any other mode.
const OTHER_MODE_BITS: f32 = 4.0;
/// Another mode must beat the most probable one by this many bits' cost. That is more than it takes, because
/// levels will remove part of the error that the modes are compared by.
const OTHER_MODE_PENALTY_BITS: f32 = 5.0;

/// The number of the horizontal mode, which comes between the vertical one and DC (tables 8-2 and 8-3).
const HORIZONTAL_MODE: usize = 1;

/// The pixels around a block of side `N`, each side starting from the corner. A side outside the slice is
/// `None`.
struct Sides<const N: usize> {
    left: Option<[u8; N]>,
    above: Option<[u8; N]>,
}

/// Filters a side with the weights 1, 2, 1. `before` and `after` are the pixels beyond its ends.
#[inline(always)]
fn smooth<S: Simd>(s: S, before: u8, side: [u8; 8], after: u8) -> [u8; 8] {
    let pixels = u64::from_le_bytes(side);
    let earlier = widen_8(s, (pixels << 8 | u64::from(before)).to_le_bytes());
    let later = widen_8(s, (pixels >> 8 | u64::from(after) << 56).to_le_bytes());
    narrow_8(round(earlier + (widen_8(s, side) << 1) + later, 2))
}

/// Zero-extends eight pixels into the first half of a vector.
#[inline(always)]
fn widen_8<S: Simd>(s: S, pixels: [u8; 8]) -> Words<S> {
    widen(s, u128::from(u64::from_le_bytes(pixels)).to_le_bytes())
}

/// Undoes [`widen_8`], clamping each word to a byte.
#[inline(always)]
fn narrow_8<S: Simd>(words: Words<S>) -> [u8; 8] {
    *narrow_halves(words, words).as_slice().first_chunk().expect("8 bytes")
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
        source: &Tile<S>,
        border: Border<S>,
        is_last_column: bool,
    ) -> Self {
        let mut this = Self {
            residual,
            around,
            penalty: (residual.lambda * OTHER_MODE_PENALTY_BITS) as u32,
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
                let source = self.source(x, y);
                let (mut block, block_cost) = self.predict(s, y + x / 4, &source, self.smooth_sides(s, x, y));
                let mut rows = [[splat(s, 0); 8]; 2];
                for row in 0..8 {
                    rows[0][row] = widen_8(s, source[row]);
                    rows[1][row] = widen_8(s, block[row]);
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
                        block[row] = narrow_8(rows[1][row]);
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
                let source = self.source(x, y);
                let (mut block, block_cost) = self.predict(s, index, &source, self.sides(x, y));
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

    /// The unfiltered pixels around the block at `x` and `y`.
    #[inline(always)]
    fn sides<const N: usize>(&self, x: usize, y: usize) -> Sides<N> {
        let mut left = [0; N];
        for row in 0..N {
            left[row] = self.pixels[1 + y + row][x];
        }
        let above = *self.pixels[y][1 + x..].first_chunk().expect("a side");
        Sides {
            left: (x > 0 || self.has_left).then_some(left),
            above: (y > 0 || self.has_above).then_some(above),
        }
    }

    /// The filtered pixels that an 8x8 block is predicted from (8.3.2.2.1). Where there is no pixel beyond
    /// the end of a side, the last one repeats.
    #[inline(always)]
    fn smooth_sides<S: Simd>(&self, s: S, x: usize, y: usize) -> Sides<8> {
        let mut sides = self.sides::<8>(x, y);
        let corner = (sides.left.is_some() && sides.above.is_some()).then_some(self.pixels[y][x]);
        if let Some(left) = &mut sides.left {
            *left = smooth(s, corner.unwrap_or(left[0]), *left, left[7]);
        }
        if let Some(above) = &mut sides.above {
            let has_above_right = x == 0 || y == 0 && self.has_above_right;
            let after = self.pixels[y][x + 8 + usize::from(has_above_right)];
            *above = smooth(s, corner.unwrap_or(above[0]), *above, after);
        }
        sides
    }

    #[inline(always)]
    fn source<const N: usize>(&self, x: usize, y: usize) -> [[u8; N]; N] {
        let mut source = [[0; N]; N];
        for row in 0..N {
            source[row].copy_from_slice(&self.source[16 * (y + row) + x..][..N]);
        }
        source
    }

    /// Chooses the mode of the block whose first 4x4 block has this raster index. Returns its prediction, and
    /// the cost of having no levels.
    #[inline(always)]
    fn predict<S: Simd, const N: usize>(
        &mut self,
        s: S,
        index: usize,
        source: &[[u8; N]; N],
        Sides { left, above }: Sides<N>,
    ) -> ([[u8; N]; N], f32) {
        let probable = self.around.predicted_mode(&self.modes, index);
        let mut blocks = [[above.unwrap_or([0; N]); N]; 3];
        for row in 0..N {
            blocks[HORIZONTAL_MODE][row] = [left.unwrap_or([0; N])[row]; N];
        }
        blocks[usize::from(DC_MODE)] = [[mean(left, above); N]; N];
        let mut errors = [0; 3];
        let mut best = u32::MAX;
        for (mode, is_allowed) in [above.is_some(), left.is_some(), true].into_iter().enumerate() {
            errors[mode] = block_ssd(s, source.as_flattened(), blocks[mode].as_flattened());
            let cost = errors[mode] + self.penalty * u32::from(mode != usize::from(probable));
            // The mode rides in the low bits, so that finding the least takes no branch.
            best = best.min(if is_allowed { 4 * cost + mode as u32 } else { u32::MAX });
        }
        let mode = best as usize % 4;
        for row in 0..N / 4 {
            self.modes[index + 4 * row..][..N / 4].fill(mode as u8);
        }
        let bits = if mode == usize::from(probable) { PROBABLE_MODE_BITS } else { OTHER_MODE_BITS };
        (blocks[mode], errors[mode] as f32 + self.residual.lambda * bits)
    }
}
