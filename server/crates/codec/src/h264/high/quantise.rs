//! Rate-distortion optimised quantisation: keeps a level only if the error that it removes is worth its bits.
//!
//! A cost is a sum of squared pixel errors, plus lambda for each bit. A gain is a fall in cost. The bits come
//! from CABAC's current probabilities. At a stream's usual rates few coefficients are large enough to be
//! worth a level, so SIMD code finds those and the scalar code here weighs only them.
//!
//! The arithmetic uses only the basic floating-point operations, which round alike on every processor.

use std::hint::select_unpredictable;

use super::block::{Category, UNARY_LEVELS, set_bits};
use super::cabac::Contexts;
use crate::h264::residual::{QuantiserStep, SCALES, ZIGZAG, chroma_quantiser};

/// A coefficient smaller than this many steps never gets a level. One just over half a step would remove too
/// little error to pay for a bit.
const DEAD_ZONE: f32 = 0.65;

/// How much an error in chroma counts against the same error in luma, where their steps are equal. A sample
/// of chroma colours four pixels, but the eye notices its errors less.
const CHROMA_WEIGHT: f32 = 1.3;

/// The bits that a block's `coded_block_flag` is taken to add when it is set.
const CODED_FLAG_BITS: f32 = 1.0;

/// A decoder's multipliers in 8x8 blocks for quantisers 0 to 5, by the class of the coefficient (8.5.9).
const SCALES_8X8: [[i32; 6]; 6] = [
    [20, 18, 32, 19, 25, 24],
    [22, 19, 35, 21, 28, 26],
    [26, 23, 42, 24, 33, 31],
    [28, 25, 45, 26, 35, 33],
    [32, 28, 51, 30, 40, 38],
    [36, 32, 58, 34, 46, 43],
];

/// The class of a coefficient in an 8x8 block, by its two frequencies modulo 4.
const CLASSES_8X8: [[usize; 4]; 4] = [[0, 3, 4, 3], [3, 1, 5, 1], [4, 5, 2, 5], [3, 1, 5, 1]];

/// The squared length of the 8x8 transform's basis vectors, by frequency modulo 4.
const NORMS_8X8: [f32; 4] = [8.0, 9.03125, 5.0, 9.03125];

/// The scan order of an 8x8 block, each position as `8 * x + y`. It runs back and forth along the diagonals.
pub static ZIGZAG_8X8: [u8; 64] = {
    let mut scan = [0; 64];
    let mut position = 0;
    let mut index = 0;
    while index < 15 * 8 {
        let (diagonal, along) = (index / 8, index % 8);
        if along <= diagonal && diagonal - along < 8 {
            let x = if diagonal % 2 == 0 { along } else { diagonal - along };
            scan[position] = 8 * x + diagonal - x;
            position += 1;
        }
        index += 1;
    }
    scan
};

/// How much an error in chroma counts at this luma quantiser. It counts for more at coarse ones, where the
/// standard gives chroma a finer step than luma.
pub fn chroma_weight(quantiser: u8) -> f32 {
    let [luma, chroma] =
        [quantiser, chroma_quantiser(quantiser)].map(|value| QuantiserStep::new(value).squared());
    CHROMA_WEIGHT * (luma / chroma).sqrt()
}

/// What is known of one scan position in one category of block.
#[derive(Clone, Copy, Default)]
struct Position {
    /// Turns a coefficient into steps.
    factor: f32,
    /// The cost of an error of one step.
    weight: f32,
    /// What it costs to mark a level here in the significance map, if another follows.
    marking: f32,
    /// What it costs on top of that for the block to end here, counting a zero at every position so far.
    ending: f32,
}

/// Chooses the levels of one category of block.
pub struct Quantiser {
    category: Category,
    positions: [Position; 64],
    /// For each scan position, the multiplier that turns a level into the value that a decoder uses. In an
    /// 8x8 block it is four times too large.
    pub scales: [i32; 64],
    /// The largest magnitude within the dead zone, for each coefficient in the transform's own order.
    pub dead_zones: [i16; 64],
    /// The cost of each magnitude of level, with its sign.
    level_costs: [f32; UNARY_LEVELS as usize + 1],
    /// The cost of having any level.
    block_cost: f32,
}

impl Quantiser {
    /// `quantiser` is that of luma. The rates are zero until [`Quantiser::update_rates`] is called.
    pub fn new(category: Category, quantiser: u8) -> Self {
        let is_chroma = matches!(category, Category::ChromaDc | Category::ChromaAc);
        let importance = if is_chroma { chroma_weight(quantiser) } else { 1.0 };
        let quantiser = usize::from(if is_chroma { chroma_quantiser(quantiser) } else { quantiser });
        let mut this = Self {
            category,
            positions: [Position::default(); 64],
            scales: [0; 64],
            dead_zones: [i16::MAX; 64],
            level_costs: [0.0; _],
            block_cost: 0.0,
        };
        let [first, last] = category.positions();
        for position in first..=last {
            // `gain` is what the forward transform makes of a unit of the decoder's value, and `energy` is
            // the squared length of that unit in pixels.
            let (index, scale, gain, energy) = match category {
                Category::Luma8x8 => {
                    let index = usize::from(ZIGZAG_8X8[position]);
                    let (x, y) = (index / 8 % 4, index % 4);
                    let norm = NORMS_8X8[x] * NORMS_8X8[y];
                    (index, SCALES_8X8[quantiser % 6][CLASSES_8X8[x][y]], norm / 256.0, norm / 65536.0)
                }
                Category::LumaDc => (position, SCALES[quantiser % 6][0].into(), 1.0, 1.0 / 256.0),
                Category::ChromaDc => (position, SCALES[quantiser % 6][0].into(), 0.5, 1.0 / 256.0),
                _ => {
                    let index = ZIGZAG[position];
                    let kind = index % 2 + index / 4 % 2;
                    let scale = SCALES[quantiser % 6][kind].into();
                    (index, scale, [16.0, 20.0, 25.0][kind] / 64.0, [16.0, 10.0, 6.25][kind] / 4096.0)
                }
            };
            let scale = scale << (quantiser / 6);
            let step = scale as f32 * gain;
            this.scales[position] = scale;
            this.dead_zones[index] = (DEAD_ZONE * step) as i16;
            this.positions[position].factor = 1.0 / step;
            this.positions[position].weight = (scale * scale) as f32 * energy * importance;
        }
        this
    }

    /// Takes the costs of the syntax from the contexts' current states.
    pub fn update_rates(&mut self, contexts: &Contexts, lambda: f32) {
        let cost = |context: usize, bin: bool| lambda * contexts.bits(context, bin);
        let [first, last] = self.category.positions();
        let mut zeros = 0.0;
        for position in first..last {
            let [significant, is_last] = self.category.map_contexts(position);
            zeros += cost(significant, false);
            let entry = &mut self.positions[position];
            entry.marking = cost(significant, true) - cost(significant, false) + cost(is_last, false);
            entry.ending = zeros + cost(is_last, true) - cost(is_last, false);
        }
        self.positions[last].ending = zeros;
        // A level's contexts depend on the levels after it, which are not known yet. This takes the mean of
        // those for a block's last level and for one that comes before a larger level.
        let context = self.category.level_context();
        let first_bin = |bin: bool| 0.5 * (cost(context + 1, bin) + cost(context, bin));
        self.level_costs[1] = lambda + first_bin(false);
        let mut unary = lambda + first_bin(true);
        for level_cost in &mut self.level_costs[2..] {
            *level_cost = unary + cost(context + 5, false);
            unary += cost(context + 5, true);
        }
        self.block_cost = if self.category == Category::Luma8x8 { 0.0 } else { lambda * CODED_FLAG_BITS };
    }

    /// Chooses a block's levels among the scan positions in `candidates`, and puts them in `values`. Returns
    /// the mask of those that are kept, and their gain over an empty block.
    #[inline(always)]
    pub fn choose(
        &self,
        candidates: u64,
        coefficient: impl Fn(usize) -> i32,
        values: &mut [i16],
    ) -> (u64, f32) {
        // `kept` and `gain` describe the levels that are worth having if a later one follows them.
        let mut kept = 0;
        let mut gain = -self.block_cost;
        let mut best_mask = 0;
        let mut best_gain = 0.0;
        for position in set_bits(candidates) {
            let Position { factor, weight, marking, ending } = self.positions[position % 64];
            let coefficient = coefficient(position);
            let steps = coefficient.abs() as f32 * factor;
            let gain_of = |level: i32| {
                let cost = self.level_costs[(level as usize).min(UNARY_LEVELS as usize)];
                weight * level as f32 * (2.0 * steps - level as f32) - cost
            };
            let lower = (steps as i32).max(1);
            let (lower_gain, upper_gain) = (gain_of(lower), gain_of(lower + 1));
            let rounds_up = upper_gain > lower_gain;
            values[position] = ((lower + i32::from(rounds_up)) * coefficient.signum()) as i16;
            let with_level = gain + larger(upper_gain, lower_gain) - marking;
            let mask = kept | 1 << position;
            best_mask = select_unpredictable(with_level - ending > best_gain, mask, best_mask);
            best_gain = larger(with_level - ending, best_gain);
            kept = select_unpredictable(with_level > gain, mask, kept);
            gain = larger(with_level, gain);
        }
        (best_mask, best_gain)
    }

    /// Does the same for a block of DC coefficients, given in scan order.
    #[inline(always)]
    pub fn choose_dc<const N: usize>(&self, coefficients: [i32; N], values: &mut [i16]) -> (u64, f32) {
        let mut candidates = 0;
        for position in 0..N {
            candidates |= u64::from(coefficients[position].abs() > self.dead_zones[0].into()) << position;
        }
        self.choose(candidates, |position| coefficients[position % N], values)
    }
}

/// The larger of two numbers. Unlike [`f32::max`] it takes one instruction, because it ignores NaN.
#[inline(always)]
fn larger(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}
