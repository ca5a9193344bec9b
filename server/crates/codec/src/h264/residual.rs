//! Quantises the residual, which is what a prediction missed, and reconstructs the pixels as a decoder will
//! (8.5).
//!
//! A level is a quantised coefficient. The thresholds for dropping levels are empirical. They trade size
//! against quality, and cannot make the stream invalid.

use super::cavlc::MAX_LEVEL;
use super::simd::*;
use super::tile::{Blocks, Tile, lane};
use super::transform::{add_dc, add_inverse, forward, hadamard, hadamard_quadrants};

/// The scan order in which coefficients are sent, each as `4 * y + x`.
pub const ZIGZAG: [usize; 16] = [0, 1, 4, 8, 5, 2, 3, 6, 9, 12, 13, 10, 7, 11, 14, 15];

/// A decoder's multipliers for quantisers 0 to 5. The columns are for coefficients where neither, one and
/// both of x and y are odd (equation 8-315).
pub const SCALES: [[i16; 3]; 6] =
    [[10, 13, 16], [11, 14, 18], [13, 16, 20], [14, 18, 23], [16, 20, 25], [18, 23, 29]];

/// For the same three kinds of coefficient, the gain of the forward and inverse transforms together.
/// Quantisation makes up the difference from the 64 that a decoder divides by.
const GAINS: [f32; 3] = [16.0, 20.0, 25.0];

/// Coefficients are multiplied by this before they are divided by the step, to keep precision. The largest
/// coefficient, 9180, then still fits in 16 bits.
const BOOST: i16 = 7;

/// The fractional bits of a coefficient's magnitude, which is thus measured in sixteenths of a step.
const FRACTION_BITS: u32 = 4;

/// For luma and for chroma, the sum of absolute differences, in quantiser steps, up to which a residual is
/// not even transformed. One so small seldom gives a level.
const NEGLIGIBLE: [u32; 2] = [28, 6];

/// The size of a quantiser's step. Thresholds on sums of absolute differences are multiples of it.
#[derive(Clone, Copy)]
pub struct QuantiserStep {
    sixteenths: u32,
}

impl QuantiserStep {
    pub fn new(quantiser: u8) -> Self {
        Self { sixteenths: (SCALES[usize::from(quantiser % 6)][0] as u32) << (quantiser / 6) }
    }

    /// The square of the step, in pixel values.
    pub fn squared(self) -> f32 {
        self.sixteenths.pow(2) as f32 / 256.0
    }

    /// `count` steps, in pixel values.
    #[inline(always)]
    pub fn times(self, count: u32) -> u32 {
        self.sixteenths * count / 16
    }
}

/// The chroma quantiser that goes with a luma quantiser (table 8-15).
pub fn chroma_quantiser(luma: u8) -> u8 {
    const FROM_30: [u8; 22] =
        [29, 30, 31, 32, 32, 33, 34, 34, 35, 35, 36, 36, 37, 37, 37, 38, 38, 38, 39, 39, 39, 39];
    luma.checked_sub(30).map_or(luma, |index| FROM_30[usize::from(index)])
}

/// The sixteenths of a step that are added to each coefficient's magnitude before it is rounded down. Using
/// less than a half gives a dead zone, which saves the bits of marginal levels. It is widest for fine detail.
const ROUNDING: [i16; 16] = [5, 5, 4, 4, 5, 4, 4, 3, 4, 4, 3, 3, 4, 3, 3, 2];

/// A 4x4 block's levels are dropped unless its excess is above this. The excess is the sum of the amounts by
/// which magnitudes pass the dead zone, in sixteenths of a step. Levels that barely leave zero are not worth
/// the bits that signal their block.
const BLOCK_EXCESS: i16 = 2;
/// An 8x8 quadrant's levels are dropped unless its excess is above this.
const QUADRANT_EXCESS: i16 = 5;
/// All the luma levels of an inter macroblock are dropped unless their excess is above this.
const INTER_EXCESS: i16 = 0;
/// The luma AC levels of an intra macroblock are dropped unless their excess is above this. Its syntax sends
/// either all sixteen blocks or none.
const INTRA_EXCESS: i16 = 24;
/// The chroma AC levels are dropped unless their excess is above this. They too are sent for all blocks or
/// none.
const CHROMA_EXCESS: i16 = 8;

/// A tile's quantised coefficients. Unless a field says otherwise, an array of sixteen is indexed by the
/// block's [`lane`].
#[derive(Default)]
#[repr(align(32))]
pub struct Levels {
    /// The levels, indexed by scan position and then by lane.
    pub values: [[i16; 16]; 16],
    /// For each block, a mask of the levels that are not zero.
    pub nonzero: [u16; 16],
    /// For each block, a mask of the levels whose magnitude is over 1.
    pub large: [u16; 16],
    /// The DC levels, where those go through a Hadamard transform and are sent separately. Luma's are in scan
    /// order and chroma's are by lane.
    pub dc: [i16; 16],
    pub has_dc: bool,
    /// A bit for each block that has a level in `values`. If this is zero, `values` and the masks are stale.
    pub coded: u16,
}

/// Quantises one macroblock after another at a fixed quantiser, and holds the latest one's levels.
pub struct Residual<S: Simd> {
    pub step: QuantiserStep,
    /// The quantisers of luma and of chroma.
    quantisers: [Quantiser<S>; 2],
    pub levels: [Levels; 2],
}

impl<S: Simd> Residual<S> {
    #[inline(always)]
    pub fn new(s: S, quantiser: u8) -> Self {
        let quantisers = [Quantiser::new(s, quantiser), Quantiser::new(s, chroma_quantiser(quantiser))];
        Self { step: QuantiserStep::new(quantiser), quantisers, levels: Default::default() }
    }

    /// Fills in the levels, and turns the predicted `tiles` into the reconstructed ones. Returns false if a
    /// level is too large to write or a decoder might overflow, in which case the macroblock must be sent as
    /// I_PCM.
    #[inline(always)]
    pub fn code(&mut self, source: &[Tile<S>; 2], tiles: &mut [Tile<S>; 2], intra: bool) -> bool {
        let mut negligible = [false; 2];
        for plane in 0..2 {
            negligible[plane] = source[plane].sad(&tiles[plane]) <= self.step.times(NEGLIGIBLE[plane]);
            self.levels[plane].coded = 0;
            self.levels[plane].has_dc = false;
        }
        let [luma, chroma] = &mut self.levels;
        let luma_fits = match intra {
            true => self.quantisers[0].intra_luma(&source[0], &mut tiles[0], luma),
            false => negligible[0] || self.quantisers[0].inter_luma(&source[0], &mut tiles[0], luma),
        };
        luma_fits && (negligible[1] || self.quantisers[1].chroma(&source[1], &mut tiles[1], chroma))
    }

    /// Whether the latest macroblock has no levels at all.
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        let [luma, chroma] = &self.levels;
        luma.coded | chroma.coded == 0 && !luma.has_dc && !chroma.has_dc
    }
}

/// Does [`Residual::code`] for one tile.
struct Quantiser<S: Simd> {
    /// For each coefficient, the 16-bit fraction that turns its boosted value into sixteenths of a step.
    factors: Blocks<S>,
    /// For each coefficient, the multiplier that turns a level into the value that a decoder uses.
    scales: Blocks<S>,
    /// The factor for DC coefficients that are sent separately.
    dc_factor: u16,
    /// The scale for those coefficients.
    dc_scale: i16,
}

impl<S: Simd> Quantiser<S> {
    #[inline(always)]
    fn new(s: S, quantiser: u8) -> Self {
        let scale = |kind: usize| SCALES[usize::from(quantiser % 6)][kind] << (quantiser / 6);
        let factor = |kind: usize, boost: i16| {
            ((64 << (16 + FRACTION_BITS)) as f32 / (GAINS[kind] * f32::from(scale(kind)) * f32::from(boost)))
                .round() as u16
        };
        let mut factors = [splat(s, 0); 16];
        let mut scales = [splat(s, 0); 16];
        for index in 0..16 {
            let kind = index % 2 + index / 4 % 2;
            factors[index] = splat(s, factor(kind, BOOST) as i16);
            scales[index] = splat(s, scale(kind));
        }
        Self { factors, scales, dc_factor: factor(0, 8), dc_scale: scale(0) }
    }

    /// Quantises all but the first `FROM` coefficients of each block, and replaces them in `blocks` with
    /// their dequantised values. If every level is dropped, it returns false and leaves `blocks` alone.
    #[inline(always)]
    fn quantise<const FROM: usize>(
        &self,
        blocks: &mut Blocks<S>,
        tile_excess: i16,
        levels: &mut Levels,
    ) -> bool {
        let s = blocks[0].simd;
        let zero = splat(s, 0);
        let mut magnitudes = [zero; 16];
        let mut excess = zero;
        for index in FROM..16 {
            magnitudes[index] = mul_high(blocks[index].abs() * BOOST, self.factors[index]);
            let dead_zone = unsigned(splat(s, (1 << FRACTION_BITS) - 1 - ROUNDING[index]));
            excess = excess
                .saturating_add(unsigned(magnitudes[index]).saturating_sub(dead_zone).bitcast::<Words<S>>());
        }
        let excess = excess & greater(excess, splat(s, BLOCK_EXCESS));
        let pairs = excess.saturating_add(swap_words(excess));
        let kept = excess & greater(pairs.saturating_add(swap_pairs(pairs)), splat(s, QUADRANT_EXCESS));
        if kept.min(255).reduce_sum() <= tile_excess {
            return false;
        }
        levels.coded = kept.simd_gt(0).to_bitmask() as u16;
        let kept = greater(kept, zero);
        let mut nonzero = zero;
        let mut large = zero;
        for position in (FROM..16).rev() {
            let index = ZIGZAG[position];
            let magnitude = ((magnitudes[index] + ROUNDING[index]) >> FRACTION_BITS) & kept;
            nonzero = nonzero + nonzero - greater(magnitude, zero);
            large = large + large - greater(magnitude, splat(s, 1));
            let level = with_sign(magnitude, blocks[index]);
            levels.values[position] = level.into();
            blocks[index] = level * self.scales[index];
        }
        levels.nonzero = unsigned(nonzero).into();
        levels.large = unsigned(large).into();
        true
    }

    #[inline(always)]
    fn inter_luma(&self, source: &Tile<S>, tile: &mut Tile<S>, levels: &mut Levels) -> bool {
        let mut blocks = forward(source, tile);
        !self.quantise::<0>(&mut blocks, INTER_EXCESS, levels) || add_inverse(&mut blocks, tile)
    }

    #[inline(always)]
    fn intra_luma(&self, source: &Tile<S>, tile: &mut Tile<S>, levels: &mut Levels) -> bool {
        let mut blocks = forward(source, tile);
        let dc = hadamard(<[i16; 16]>::from(blocks[0]).map(i32::from)).map(|value| {
            let magnitude = (value.unsigned_abs() * u32::from(self.dc_factor)) >> 15;
            value.signum() * ((magnitude as i32 + i32::from(ROUNDING[0])) >> FRACTION_BITS)
        });
        levels.dc = ZIGZAG.map(|index| dc[lane(index % 4, index / 4)] as i16);
        let decoded_dc = hadamard(dc).map(|value| ((value * i32::from(self.dc_scale) + 2) >> 2) as i16);
        self.code_ac(&mut blocks, Words::load_array(source.0[0].simd, decoded_dc), tile, INTRA_EXCESS, levels)
    }

    #[inline(always)]
    fn chroma(&self, source: &Tile<S>, tile: &mut Tile<S>, levels: &mut Levels) -> bool {
        let mut blocks = forward(source, tile);
        let dc = hadamard_quadrants(blocks[0]);
        let magnitude = unsigned(mul_high(dc.abs() << 2, splat(dc.simd, self.dc_factor as i16)));
        let dc = with_sign(((magnitude + ROUNDING[0] as u16) >> FRACTION_BITS).bitcast(), dc);
        levels.dc = dc.into();
        // A decoder halves the product of the sum and the scale. The product may not fit in 16 bits, so it is
        // halved in two parts.
        let sums = hadamard_quadrants(dc);
        let decoded_dc = sums * (self.dc_scale >> 1) + ((sums * (self.dc_scale & 1)) >> 1);
        self.code_ac(&mut blocks, decoded_dc, tile, CHROMA_EXCESS, levels)
    }

    /// Quantises the AC coefficients of a tile whose DC coefficients are sent separately, and reconstructs
    /// the tile. `decoded_dc` holds the dequantised DC values.
    #[inline(always)]
    fn code_ac(
        &self,
        blocks: &mut Blocks<S>,
        decoded_dc: Words<S>,
        tile: &mut Tile<S>,
        tile_excess: i16,
        levels: &mut Levels,
    ) -> bool {
        let magnitudes = Words::load_array(decoded_dc.simd, levels.dc).abs();
        levels.has_dc = magnitudes.simd_gt(0).any_true();
        if magnitudes.simd_gt(MAX_LEVEL).any_true() {
            return false;
        }
        if self.quantise::<1>(blocks, tile_excess, levels) {
            blocks[0] = decoded_dc;
            return add_inverse(blocks, tile);
        }
        if levels.has_dc {
            add_dc(decoded_dc, tile);
        }
        true
    }
}
