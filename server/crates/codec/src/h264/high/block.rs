//! The levels of a block of coefficients, and their CABAC syntax (7.3.5.3.3 and 9.3.3.1.3).

use super::cabac::Cabac;
use super::tables::{LAST_8X8, SIGNIFICANT_8X8};

/// A level's magnitude is coded in unary up to this value, and the rest with an Exp-Golomb code.
pub const UNARY_LEVELS: u32 = 15;

/// The kinds of block, in the order of `ctxBlockCat`. Each has its own contexts.
#[derive(Clone, Copy, PartialEq)]
pub enum Category {
    LumaDc,
    LumaAc,
    Luma4x4,
    ChromaDc,
    ChromaAc,
    Luma8x8,
}

impl Category {
    pub const ALL: [Self; 6] =
        [Self::LumaDc, Self::LumaAc, Self::Luma4x4, Self::ChromaDc, Self::ChromaAc, Self::Luma8x8];

    /// The first and the last scan position that a block holds.
    #[inline(always)]
    pub fn positions(self) -> [usize; 2] {
        [[0, 15], [1, 15], [0, 15], [0, 3], [1, 15], [0, 63]][self as usize]
    }

    /// The context of `coded_block_flag`, given the flags of the blocks to the left and above. An 8x8 block
    /// has no such flag.
    #[inline(always)]
    pub fn coded_context(self, left: bool, above: bool) -> usize {
        85 + 4 * self as usize + usize::from(left) + 2 * usize::from(above)
    }

    /// The contexts of `significant_coeff_flag` and `last_significant_coeff_flag` at a scan position.
    #[inline(always)]
    pub fn map_contexts(self, position: usize) -> [usize; 2] {
        if self == Self::Luma8x8 {
            return [402 + usize::from(SIGNIFICANT_8X8[position]), 417 + usize::from(LAST_8X8[position])];
        }
        let increment = [0, 15, 29, 44, 47][self as usize] + position - self.positions()[0];
        [105 + increment, 166 + increment]
    }

    /// The first of the contexts of `coeff_abs_level_minus1`.
    #[inline(always)]
    pub fn level_context(self) -> usize {
        [227, 237, 247, 257, 266, 426][self as usize]
    }
}

/// A tile's quantised coefficients.
#[derive(Clone)]
pub struct Levels {
    /// The levels by scan position. A 4x4 block's start at 16 times its lane, and an 8x8 block's at 64 times
    /// its quadrant. Only those that the block's mask names are meaningful.
    pub values: [i16; 256],
    /// For each block in `coded`, a mask of the scan positions that have a level. An 8x8 block uses the first
    /// of its four lanes.
    pub masks: [u64; 16],
    /// A bit for each lane whose block has levels. An 8x8 block sets all four of its lanes.
    pub coded: u16,
    /// Whether the blocks are 8x8.
    pub is_8x8: bool,
    /// The DC levels that are sent separately. Luma has one block of them. Chroma has two, and V's starts at
    /// index 8.
    pub dc: [i16; 16],
    /// The masks of those blocks.
    pub dc_masks: [u64; 2],
}

impl Levels {
    pub const EMPTY: Self =
        Self { values: [0; 256], masks: [0; 16], coded: 0, is_8x8: false, dc: [0; 16], dc_masks: [0; 2] };

    #[inline(always)]
    pub fn clear(&mut self) {
        self.coded = 0;
        self.is_8x8 = false;
        self.dc_masks = [0; 2];
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.coded == 0 && self.dc_masks == [0; 2]
    }
}

/// The indices of the bits that are set in `mask`, from the lowest.
#[inline(always)]
pub fn set_bits(mask: impl Into<u64>) -> impl Iterator<Item = usize> {
    let mut mask = mask.into();
    std::iter::from_fn(move || {
        let index = (mask != 0).then_some(mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        index
    })
}

/// Writes the significance map and the levels of a block that has at least one.
#[inline(always)]
pub fn write(cabac: &mut Cabac, category: Category, mut mask: u64, values: &[i16]) {
    let [first, end] = category.positions();
    let last = mask.ilog2() as usize;
    for position in first..end.min(last + 1) {
        let [significant_context, last_context] = category.map_contexts(position);
        let is_significant = mask >> position & 1 != 0;
        cabac.put(significant_context, is_significant);
        if is_significant {
            cabac.put(last_context, position == last);
        }
    }
    let context = category.level_context();
    let mut ones = 0;
    let mut larger = 0;
    while mask != 0 {
        let position = mask.ilog2();
        mask ^= 1 << position;
        let level = values[position as usize];
        let magnitude = u32::from(level.unsigned_abs());
        cabac.put(context + if larger > 0 { 0 } else { (1 + ones).min(4) }, magnitude > 1);
        if magnitude > 1 {
            // Chroma DC has one context fewer, but its four levels cannot count up to the missing one.
            for step in 2..UNARY_LEVELS.min(magnitude + 1) {
                cabac.put(context + 5 + larger.min(4), step < magnitude);
            }
            if magnitude >= UNARY_LEVELS {
                cabac.exp_golomb(magnitude - UNARY_LEVELS, 0);
            }
            larger += 1;
        }
        ones += 1;
        cabac.bypass((level < 0).into(), 1);
    }
}
