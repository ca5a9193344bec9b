//! Writes the syntax of one macroblock with CABAC (7.3.5, 9.3.2 and 9.3.3.1).
//!
//! The numbers given to the coder are the standard's context indices, from tables 9-34 and 9-39.

use super::block::{self, Category, Levels, set_bits};
use super::cabac::Cabac;
use super::partition::Shape;
use crate::h264::intra::Mode;
use crate::h264::macroblock::QUADRANT_LANES;
use crate::h264::motion::Vector;

/// A component of a vector's difference is coded in unary up to this value, and the rest with an Exp-Golomb
/// code.
const UNARY_DIFFERENCES: u32 = 9;

/// The number of the DC mode among those of 4x4 and 8x8 intra blocks.
pub const DC_MODE: u8 = 2;

/// How a macroblock is predicted.
#[derive(Clone, Copy)]
pub enum Prediction {
    /// From the previous picture. For each quadrant, this holds its partition's vector minus the predicted
    /// one.
    Inter(Shape, [Vector; 4]),
    /// From its neighbours as a whole, with one mode for luma and one for chroma.
    Intra16x16([Mode; 2]),
    /// From its neighbours block by block, with a mode for each 4x4 block in raster order, and one for
    /// chroma. The levels say whether the blocks are 4x4 or 8x8.
    IntraBlocks([u8; 16], Mode),
}

/// What the syntax of a macroblock's neighbours depends on.
#[derive(Clone, Copy)]
pub struct Summary {
    /// Whether it lies in the slice.
    exists: bool,
    /// Whether it exists and is not skipped.
    is_written: bool,
    /// Whether it exists and is not predicted in intra blocks.
    is_whole: bool,
    is_8x8: bool,
    /// Whether it is intra and its chroma mode is not DC.
    has_chroma_mode: bool,
    /// A bit for each luma quadrant that has levels.
    luma_pattern: u8,
    /// This is 2 if chroma has AC levels, 1 if it has only DC levels, and otherwise 0.
    chroma_pattern: u8,
    /// The `coded_block_flag` of each luma and each chroma block, by lane.
    coded: [u16; 2],
    /// The same for the DC blocks of Y, U and V.
    coded_dc: [bool; 3],
    /// The magnitudes of each quadrant's vector difference.
    differences: [[u8; 2]; 4],
    /// The intra mode that each 4x4 block counts as having, in raster order.
    modes: [u8; 16],
}

impl Summary {
    pub const SKIPPED: Self = Self {
        exists: true,
        is_written: false,
        is_whole: true,
        is_8x8: false,
        has_chroma_mode: false,
        luma_pattern: 0,
        chroma_pattern: 0,
        coded: [0; 2],
        coded_dc: [false; 3],
        differences: [[0; 2]; 4],
        modes: [DC_MODE; 16],
    };
    pub const OUTSIDE: Self = Self { exists: false, is_whole: false, luma_pattern: 15, ..Self::SKIPPED };
    pub const PCM: Self = Self {
        is_written: true,
        luma_pattern: 15,
        chroma_pattern: 2,
        coded: [u16::MAX; 2],
        coded_dc: [true; 3],
        ..Self::SKIPPED
    };

    #[inline(always)]
    fn mode(&self, index: usize) -> Option<u8> {
        self.exists.then_some(self.modes[index])
    }
}

/// The macroblocks to the left of and above the one being written.
#[derive(Clone, Copy)]
pub struct Around<'a> {
    pub left: &'a Summary,
    pub above: &'a Summary,
}

impl<'a> Around<'a> {
    /// `summaries` holds the latest macroblock in each column, after one for the column left of the picture.
    #[inline(always)]
    pub fn at(summaries: &'a [Summary], column: usize) -> Self {
        Self { left: &summaries[column], above: &summaries[column + 1] }
    }

    /// How many of the two pass a test.
    #[inline(always)]
    fn count(self, test: impl Fn(&Summary) -> bool) -> usize {
        usize::from(test(self.left)) + usize::from(test(self.above))
    }

    /// One if the left one passes a test, plus two if the upper one does.
    #[inline(always)]
    fn weigh(self, test: impl Fn(&Summary) -> bool) -> usize {
        usize::from(test(self.left)) + 2 * usize::from(test(self.above))
    }

    /// The context of `mb_skip_flag`.
    #[inline(always)]
    pub fn skip_context(self) -> usize {
        11 + self.count(|other| other.is_written)
    }

    /// The most probable intra mode of the block whose first 4x4 block has this raster index, given the modes
    /// of the earlier blocks (8.3.1.1 and 8.3.2.1).
    #[inline(always)]
    pub fn predicted_mode(self, modes: &[u8; 16], index: usize) -> u8 {
        let left = if index.is_multiple_of(4) { self.left.mode(index + 3) } else { Some(modes[index - 1]) };
        let above = if index >= 4 { Some(modes[index - 4]) } else { self.above.mode(index + 12) };
        left.min(above).unwrap_or(DC_MODE)
    }
}

/// The raster indices of a macroblock's 4x4 blocks, in the order in which they are sent.
pub const BLOCK_ORDER: [usize; 16] = [0, 1, 4, 5, 2, 3, 6, 7, 8, 9, 12, 13, 10, 11, 14, 15];

/// Writes a macroblock that is neither skipped nor I_PCM, from its `mb_type` on.
#[inline(always)]
pub fn write(
    cabac: &mut Cabac,
    key: bool,
    prediction: &Prediction,
    levels: &[Levels; 2],
    around: Around,
) -> Summary {
    let [luma, chroma] = levels;
    let mut here = Summary {
        is_written: true,
        is_8x8: luma.is_8x8,
        luma_pattern: (0..4)
            .map(|quadrant| u8::from(luma.coded >> (4 * quadrant) & 15 != 0) << quadrant)
            .sum(),
        chroma_pattern: if chroma.coded != 0 { 2 } else { u8::from(!chroma.is_empty()) },
        coded: [luma.coded, chroma.coded],
        coded_dc: [luma.dc_masks[0], chroma.dc_masks[0], chroma.dc_masks[1]].map(|mask| mask != 0),
        ..Summary::SKIPPED
    };
    let transform_context = 399 + around.count(|other| other.is_8x8);
    match *prediction {
        Prediction::Inter(shape, differences) => {
            write_motion(cabac, shape, differences, &mut here, around);
            write_pattern(cabac, &here, around);
            here.is_8x8 &= here.luma_pattern != 0;
            if here.luma_pattern != 0 {
                cabac.put(transform_context, here.is_8x8);
            }
        }
        Prediction::Intra16x16([luma_mode, chroma_mode]) => {
            here.luma_pattern = if luma.coded != 0 { 15 } else { 0 };
            write_intra_prefix(cabac, key, true, around);
            cabac.carry_on();
            let contexts = if key { [6, 7, 8, 9, 10] } else { [18, 19, 19, 20, 20] };
            cabac.put(contexts[0], here.luma_pattern != 0);
            cabac.put(contexts[1], here.chroma_pattern > 0);
            if here.chroma_pattern > 0 {
                cabac.put(contexts[2], here.chroma_pattern > 1);
            }
            cabac.put(contexts[3], luma_mode.luma_code() & 2 != 0);
            cabac.put(contexts[4], luma_mode.luma_code() & 1 != 0);
            write_chroma_mode(cabac, chroma_mode, &mut here, around);
        }
        Prediction::IntraBlocks(modes, chroma_mode) => {
            here.is_whole = false;
            here.modes = modes;
            write_intra_prefix(cabac, key, false, around);
            cabac.put(transform_context, here.is_8x8);
            for index in BLOCK_ORDER.into_iter().step_by(if here.is_8x8 { 4 } else { 1 }) {
                write_block_mode(cabac, modes[index], around.predicted_mode(&modes, index));
            }
            write_chroma_mode(cabac, chroma_mode, &mut here, around);
            write_pattern(cabac, &here, around);
        }
    }
    if matches!(prediction, Prediction::Intra16x16(_)) || here.luma_pattern | here.chroma_pattern != 0 {
        cabac.put(60, false); // mb_qp_delta: 0
        write_residual(cabac, prediction, levels, &here, around);
    }
    here
}

/// Writes the first bins of an intra `mb_type`. `is_whole` is set for Intra 16x16 and for I_PCM, between
/// which a terminating bin then decides.
#[inline(always)]
pub fn write_intra_prefix(cabac: &mut Cabac, key: bool, is_whole: bool, around: Around) {
    if !key {
        cabac.put(14, true);
    }
    cabac.put(if key { 3 + around.count(|other| other.is_whole) } else { 17 }, is_whole);
}

#[inline(always)]
fn write_block_mode(cabac: &mut Cabac, mode: u8, predicted: u8) {
    cabac.put(68, mode == predicted);
    if mode != predicted {
        let remaining = mode - u8::from(mode > predicted);
        for bit in 0..3 {
            cabac.put(69, remaining >> bit & 1 != 0);
        }
    }
}

#[inline(always)]
fn write_chroma_mode(cabac: &mut Cabac, mode: Mode, here: &mut Summary, around: Around) {
    let code = mode.chroma_code();
    here.has_chroma_mode = code > 0;
    cabac.put(64 + around.count(|other| other.has_chroma_mode), code > 0);
    for step in 1..3.min(code + 1) {
        cabac.put(67, step < code);
    }
}

/// Writes an inter `mb_type` and the differences of its vectors.
#[inline(always)]
fn write_motion(
    cabac: &mut Cabac,
    shape: Shape,
    differences: [Vector; 4],
    here: &mut Summary,
    around: Around,
) {
    let is_halved = matches!(shape, Shape::Rows | Shape::Columns);
    cabac.put(14, false);
    cabac.put(15, is_halved);
    cabac.put(16 + usize::from(is_halved), matches!(shape, Shape::Rows | Shape::Quadrants));
    if shape == Shape::Quadrants {
        for _ in 0..4 {
            cabac.put(21, true); // sub_mb_type: P_L0_8x8
        }
    }
    here.differences =
        differences.map(|Vector { x, y }| [x, y].map(|value| value.unsigned_abs().min(255) as u8));
    for &part in shape.parts() {
        let quadrant = part.trailing_zeros() as usize % 4;
        let left = if quadrant & 1 != 0 { &*here } else { around.left }.differences[quadrant ^ 1];
        let above = if quadrant & 2 != 0 { &*here } else { around.above }.differences[quadrant ^ 2];
        for (axis, value) in [differences[quadrant].x, differences[quadrant].y].into_iter().enumerate() {
            let context = 40 + 7 * axis;
            let nearby = u32::from(left[axis]) + u32::from(above[axis]);
            let magnitude = u32::from(value.unsigned_abs());
            cabac.put(context + usize::from(nearby > 2) + usize::from(nearby > 32), magnitude > 0);
            if magnitude > 0 {
                for step in 1..UNARY_DIFFERENCES.min(magnitude + 1) {
                    cabac.put(context + 2 + step.min(4) as usize, step < magnitude);
                }
                if magnitude >= UNARY_DIFFERENCES {
                    cabac.exp_golomb(magnitude - UNARY_DIFFERENCES, 3);
                }
                cabac.bypass((value < 0).into(), 1);
            }
        }
    }
}

/// Writes `coded_block_pattern`.
#[inline(always)]
fn write_pattern(cabac: &mut Cabac, here: &Summary, around: Around) {
    let pattern = here.luma_pattern;
    let empty_left = !(pattern << 1 & 0b1010 | around.left.luma_pattern >> 1 & 0b0101);
    let empty_above = !(pattern << 2 | around.above.luma_pattern >> 2);
    for quadrant in 0..4 {
        let increment = (empty_left >> quadrant & 1) + 2 * (empty_above >> quadrant & 1);
        cabac.put(73 + usize::from(increment), pattern >> quadrant & 1 != 0);
    }
    cabac.put(77 + around.weigh(|other| other.chroma_pattern > 0), here.chroma_pattern > 0);
    if here.chroma_pattern > 0 {
        cabac.put(81 + around.weigh(|other| other.chroma_pattern > 1), here.chroma_pattern > 1);
    }
}

#[inline(always)]
fn write_residual(
    cabac: &mut Cabac,
    prediction: &Prediction,
    [luma, chroma]: &[Levels; 2],
    here: &Summary,
    around: Around,
) {
    // To an intra macroblock, the blocks outside the slice count as having levels.
    let is_intra = !matches!(prediction, Prediction::Inter(..));
    let [left, above] = [around.left, around.above]
        .map(|other| if is_intra && !other.exists { &Summary::PCM } else { other });
    let dc_context = |category: Category, plane: usize| {
        category.coded_context(left.coded_dc[plane], above.coded_dc[plane])
    };
    let mut category = Category::Luma4x4;
    if let Prediction::Intra16x16(_) = prediction {
        category = Category::LumaAc;
        write_block(cabac, Category::LumaDc, dc_context(Category::LumaDc, 0), luma.dc_masks[0], &luma.dc);
    }
    // These masks move each block's flag to the lane of the block to its right, and of the block below it.
    let beside = [
        luma.coded << 2 & 0xfcfc | left.coded[0] >> 6 & 0x0303,
        luma.coded << 1 & 0xaaaa | luma.coded << 7 & 0x5500 | above.coded[0] >> 9 & 0x0055,
    ];
    for quadrant in set_bits(here.luma_pattern) {
        if luma.is_8x8 {
            block::write(cabac, Category::Luma8x8, luma.masks[4 * quadrant], &luma.values[64 * quadrant..]);
        } else {
            write_quadrant(cabac, category, luma, quadrant, beside);
        }
    }
    if here.chroma_pattern > 0 {
        for plane in 0..2 {
            let context = dc_context(Category::ChromaDc, 1 + plane);
            write_block(cabac, Category::ChromaDc, context, chroma.dc_masks[plane], &chroma.dc[8 * plane..]);
        }
    }
    if here.chroma_pattern > 1 {
        let beside = [
            chroma.coded << 2 & 0x0c0c | left.coded[1] >> 2 & 0x0303,
            chroma.coded << 1 & 0x0a0a | above.coded[1] >> 1 & 0x0505,
        ];
        for quadrant in [0, 2] {
            write_quadrant(cabac, Category::ChromaAc, chroma, quadrant, beside);
        }
    }
}

/// Writes the four 4x4 blocks of a quadrant. `beside` holds, by lane, the flags of the blocks to the left and
/// above.
#[inline(always)]
fn write_quadrant(cabac: &mut Cabac, category: Category, levels: &Levels, quadrant: usize, beside: [u16; 2]) {
    for lane in QUADRANT_LANES.map(|lane| (4 * quadrant + lane) % 16) {
        let context = category.coded_context(beside[0] >> lane & 1 != 0, beside[1] >> lane & 1 != 0);
        let mask = levels.masks[lane] * u64::from(levels.coded >> lane & 1);
        write_block(cabac, category, context, mask, &levels.values[16 * lane..]);
    }
}

/// Writes `coded_block_flag` in the given context, and then any levels.
#[inline(always)]
fn write_block(cabac: &mut Cabac, category: Category, context: usize, mask: u64, values: &[i16]) {
    cabac.put(context, mask != 0);
    if mask != 0 {
        block::write(cabac, category, mask, values);
    }
}
