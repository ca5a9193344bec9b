//! Turns a tile's residual into levels, and levels back into the pixels that a decoder makes of them (8.5).
//!
//! The two are separate steps, because only the best of a macroblock's candidates needs to be reconstructed.
//! Each function that chooses levels returns their gain, as `quantise` defines it.

use super::block::{Category, Levels, set_bits};
use super::cabac::Contexts;
use super::quantise::{Quantiser, ZIGZAG_8X8, chroma_weight};
use super::transform::{self as transform_8x8, BlockPair};
use crate::h264::macroblock::QUADRANT_LANES;
use crate::h264::residual::ZIGZAG;
use crate::h264::simd::*;
use crate::h264::tile::{Blocks, Tile, lane};
use crate::h264::transform::{add_dc, add_inverse, forward, hadamard, hadamard_quadrants};

/// The bits that a quadrant of 4x4 blocks is taken to add by having levels: its bit of the coded block
/// pattern, and the flags of its empty blocks.
const QUADRANT_4X4_BITS: f32 = 4.5;
/// The same for the AC levels of an Intra 16x16 macroblock, which bring sixteen flags.
const LUMA_AC_BITS: f32 = 12.0;
/// The same for chroma's AC levels, which bring eight.
const CHROMA_AC_BITS: f32 = 6.0;
/// The same for chroma having any levels.
const CHROMA_BITS: f32 = 2.0;

/// For each group of four coefficients of an 8x8 block and each mask of them, the mask of their scan
/// positions.
static SCAN_MASKS: [[u64; 16]; 16] = {
    let mut masks = [[0; 16]; 16];
    let mut index = 0;
    while index < 64 * 16 {
        let (position, subset) = (index / 16, index % 16);
        let coefficient = ZIGZAG_8X8[position] as usize;
        masks[coefficient / 4][subset] |= (subset as u64 >> (coefficient % 4) & 1) << position;
        index += 1;
    }
    masks
};

/// Codes residuals at one quantiser.
pub struct Residual {
    /// The cost of a bit.
    pub lambda: f32,
    /// How much an error in chroma counts against the same error in luma.
    pub chroma_weight: f32,
    quantisers: [Quantiser; 6],
}

impl Residual {
    pub fn new(quantiser: u8, lambda: f32) -> Self {
        Self {
            lambda,
            chroma_weight: chroma_weight(quantiser),
            quantisers: Category::ALL.map(|category| Quantiser::new(category, quantiser)),
        }
    }

    /// Takes the costs of the syntax from the contexts' current states.
    pub fn update_rates(&mut self, contexts: &Contexts) {
        self.quantisers.iter_mut().for_each(|quantiser| quantiser.update_rates(contexts, self.lambda));
    }

    #[inline(always)]
    pub fn quantiser(&self, category: Category) -> &Quantiser {
        &self.quantisers[category as usize]
    }

    /// Chooses levels for all the 4x4 blocks of a tile, and returns the gain of each quadrant.
    #[inline(always)]
    fn choose_blocks<S: Simd>(
        &self,
        category: Category,
        blocks: &Blocks<S>,
        levels: &mut Levels,
    ) -> [f32; 4] {
        let s = blocks[0].simd;
        let quantiser = self.quantiser(category);
        let mut candidates = splat(s, 0);
        for position in (0..16).rev() {
            let index = ZIGZAG[position];
            candidates =
                candidates + candidates - greater(blocks[index].abs(), splat(s, quantiser.dead_zones[index]));
        }
        levels.clear();
        let mut gains = [0.0; 4];
        for lane in set_bits(unsigned(candidates).simd_gt(0).to_bitmask()) {
            let lane = lane % 16;
            let (mask, gain) = quantiser.choose(
                (candidates[lane] as u16).into(),
                |position| blocks[ZIGZAG[position % 16] % 16][lane].into(),
                &mut levels.values[16 * lane..][..16],
            );
            levels.masks[lane] = mask;
            levels.coded |= u16::from(mask != 0) << lane;
            gains[lane / 4] += gain;
        }
        gains
    }

    /// Drops the blocks in the mask `lanes` unless their `gain` pays for `bits`. Returns what is left of it.
    #[inline(always)]
    fn keep_if_worth(&self, gain: f32, bits: f32, lanes: u16, levels: &mut Levels) -> f32 {
        let gain = gain - self.lambda * bits;
        levels.coded &= !(lanes * u16::from(gain <= 0.0));
        gain.max(0.0)
    }

    /// Chooses the levels of an inter macroblock's luma with the 4x4 transform.
    #[inline(never)]
    pub fn luma_4x4<S: Simd>(&self, source: &Tile<S>, prediction: &Tile<S>, levels: &mut Levels) -> f32 {
        vectorized!(source.0[0].simd, {
            let gains = self.choose_blocks(Category::Luma4x4, &forward(source, prediction), levels);
            let mut total = 0.0;
            for quadrant in 0..4 {
                total += self.keep_if_worth(gains[quadrant], QUADRANT_4X4_BITS, 15 << (4 * quadrant), levels);
            }
            total
        })
    }

    /// Does the same with the 8x8 transform.
    #[inline(never)]
    pub fn luma_8x8<S: Simd>(&self, source: &Tile<S>, prediction: &Tile<S>, levels: &mut Levels) -> f32 {
        vectorized!(source.0[0].simd, {
            levels.clear();
            levels.is_8x8 = true;
            let mut total = 0.0;
            for side in 0..2 {
                let pair = transform_8x8::forward(
                    transform_8x8::pixels(source, side),
                    &transform_8x8::pixels(prediction, side),
                );
                let candidates = self.candidates_8x8(&pair);
                for half in 0..2 {
                    total += self.choose_8x8(&pair, half, candidates[half], 2 * half + side, levels);
                }
            }
            total
        })
    }

    /// For both blocks of a pair, a mask of the coefficients outside the dead zone, in the transform's order.
    #[inline(always)]
    pub fn candidates_8x8<S: Simd>(&self, pair: &BlockPair<S>) -> [u64; 2] {
        let s = pair[0].simd;
        let dead_zones = self.quantiser(Category::Luma8x8).dead_zones.as_chunks::<8>().0;
        let mut masks = [0; 2];
        for x in [0, 2, 4, 6] {
            let mut outside = [pair[0]; 2];
            for next in 0..2 {
                let half = fearless_simd::i16x8::load_array(s, dead_zones[x + next]);
                outside[next] = greater(pair[x + next].abs(), half.combine(half));
            }
            let bits = mask_bits(outside[0], outside[1]);
            masks[0] |= u64::from(bits & 0xffff) << (8 * x);
            masks[1] |= u64::from(bits >> 16) << (8 * x);
        }
        masks
    }

    /// Chooses the levels of the block in one half of a pair, and stores them as those of `quadrant`.
    #[inline(always)]
    pub fn choose_8x8<S: Simd>(
        &self,
        pair: &BlockPair<S>,
        half: usize,
        candidates: u64,
        quadrant: usize,
        levels: &mut Levels,
    ) -> f32 {
        if candidates == 0 {
            return 0.0;
        }
        let mut scanned = 0;
        for group in 0..16 {
            scanned |= SCAN_MASKS[group][(candidates >> (4 * group) & 15) as usize];
        }
        let coefficient = |position: usize| {
            let index = usize::from(ZIGZAG_8X8[position % 64]);
            pair[index / 8 % 8][8 * half + index % 8].into()
        };
        let values = &mut levels.values[64 * quadrant..][..64];
        let (mask, gain) = self.quantiser(Category::Luma8x8).choose(scanned, coefficient, values);
        levels.masks[4 * quadrant] = mask;
        levels.coded |= (15 * u16::from(mask != 0)) << (4 * quadrant);
        gain
    }

    /// Chooses the levels of an Intra 16x16 macroblock's luma.
    #[inline(never)]
    pub fn luma_16x16<S: Simd>(&self, source: &Tile<S>, prediction: &Tile<S>, levels: &mut Levels) -> f32 {
        vectorized!(source.0[0].simd, {
            let blocks = forward(source, prediction);
            let [a, b, c, d] = self.choose_blocks(Category::LumaAc, &blocks, levels);
            let dc = hadamard(<[i16; 16]>::from(blocks[0]).map(i32::from));
            let scanned = ZIGZAG.map(|index| dc[lane(index % 4, index / 4)]);
            let (mask, dc_gain) = self.quantiser(Category::LumaDc).choose_dc(scanned, &mut levels.dc);
            levels.dc_masks[0] = mask;
            dc_gain + self.keep_if_worth(a + b + c + d, LUMA_AC_BITS, u16::MAX, levels)
        })
    }

    /// Chooses the levels of both chroma planes.
    #[inline(never)]
    pub fn chroma<S: Simd>(&self, source: &Tile<S>, prediction: &Tile<S>, levels: &mut Levels) -> f32 {
        vectorized!(source.0[0].simd, {
            let blocks = forward(source, prediction);
            let [u, _, v, _] = self.choose_blocks(Category::ChromaAc, &blocks, levels);
            let mut total = self.keep_if_worth(u + v, CHROMA_AC_BITS, u16::MAX, levels);
            let dc: [i16; 16] = hadamard_quadrants(blocks[0]).into();
            for plane in 0..2 {
                let scanned = QUADRANT_LANES.map(|lane| dc[8 * plane + lane].into());
                let (mask, gain) =
                    self.quantiser(Category::ChromaDc).choose_dc(scanned, &mut levels.dc[8 * plane..]);
                levels.dc_masks[plane] = mask;
                total += gain;
            }
            total -= self.lambda * CHROMA_BITS;
            if total <= 0.0 {
                levels.clear();
            }
            total.max(0.0)
        })
    }

    /// Adds what the levels stand for to a predicted tile of luma or of chroma. Returns false if a decoder
    /// might overflow, in which case the macroblock must be sent as I_PCM.
    #[inline(never)]
    pub fn reconstruct<S: Simd>(&self, levels: &Levels, is_chroma: bool, tile: &mut Tile<S>) -> bool {
        let s = tile.0[0].simd;
        vectorized!(s, {
            if levels.is_8x8 {
                return self.reconstruct_8x8(levels, tile);
            }
            let dc = if is_chroma { self.chroma_dc(s, levels) } else { self.luma_dc(s, levels) };
            if levels.coded == 0 {
                add_dc(dc, tile);
                return true;
            }
            let scales =
                &self.quantiser(if is_chroma { Category::ChromaAc } else { Category::Luma4x4 }).scales;
            let mut blocks = [splat(s, 0); 16];
            blocks[0] = dc;
            for lane in set_bits(levels.coded) {
                for position in set_bits(levels.masks[lane] as u16) {
                    let value = i32::from(levels.values[16 * lane + position]) * scales[position];
                    blocks[ZIGZAG[position]][lane] = value as i16;
                }
            }
            add_inverse(&mut blocks, tile)
        })
    }

    #[inline(always)]
    fn reconstruct_8x8<S: Simd>(&self, levels: &Levels, tile: &mut Tile<S>) -> bool {
        let mut sides = [transform_8x8::pixels(tile, 0), transform_8x8::pixels(tile, 1)];
        let mut fits = true;
        for side in 0..2 {
            if levels.coded >> (4 * side) & 0x0f0f != 0 {
                let mut pair = [splat(tile.0[0].simd, 0); 8];
                for half in 0..2 {
                    self.dequantise_8x8(levels, 2 * half + side, half, &mut pair);
                }
                fits &= transform_8x8::add_inverse(pair, &mut sides[side]);
            }
        }
        for row in 0..8 {
            tile.0[row] = narrow_halves(sides[0][row], sides[1][row]);
        }
        fits
    }

    /// Puts the values that a decoder makes of a quadrant's levels into one half of a pair of zeroed blocks.
    #[inline(always)]
    pub fn dequantise_8x8<S: Simd>(
        &self,
        levels: &Levels,
        quadrant: usize,
        half: usize,
        pair: &mut BlockPair<S>,
    ) {
        let scales = &self.quantiser(Category::Luma8x8).scales;
        for position in set_bits(levels.masks[4 * quadrant] * u64::from(levels.coded >> (4 * quadrant) & 1)) {
            let index = usize::from(ZIGZAG_8X8[position]);
            let value = (i32::from(levels.values[64 * quadrant + position]) * scales[position] + 2) >> 2;
            pair[index / 8 % 8][8 * half + index % 8] = value as i16;
        }
    }

    /// The DC value of each luma block, by lane, from the levels that are sent separately.
    #[inline(always)]
    fn luma_dc<S: Simd>(&self, s: S, levels: &Levels) -> Words<S> {
        if levels.dc_masks[0] == 0 {
            return splat(s, 0);
        }
        let mut dc = [0; 16];
        for position in set_bits(levels.dc_masks[0]) {
            dc[lane(ZIGZAG[position] % 4, ZIGZAG[position] / 4)] = levels.dc[position].into();
        }
        let scale = self.quantiser(Category::LumaDc).scales[0];
        Words::load_array(s, hadamard(dc).map(|value| ((value * scale + 2) >> 2) as i16))
    }

    /// The same for chroma.
    #[inline(always)]
    fn chroma_dc<S: Simd>(&self, s: S, levels: &Levels) -> Words<S> {
        let mut dc = [0; 16];
        for plane in 0..2 {
            for position in 0..4 {
                let is_kept = (levels.dc_masks[plane] >> position & 1) as i16;
                dc[8 * plane + QUADRANT_LANES[position]] = levels.dc[8 * plane + position] * is_kept;
            }
        }
        // A decoder halves the product of the sum and the scale. The product may not fit in 16 bits, so it is
        // halved in two parts.
        let scale = self.quantiser(Category::ChromaDc).scales[0] as i16;
        let sums = hadamard_quadrants(Words::load_array(s, dc));
        sums * (scale >> 1) + ((sums * (scale & 1)) >> 1)
    }
}
