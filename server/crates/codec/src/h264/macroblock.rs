//! Writes the syntax of one macroblock (7.3.5).

use super::bits::BitWriter;
use super::cavlc::{self, Masks};
use super::codes::{CHROMA_DC_TOKENS, CHROMA_DC_ZEROS, COEFF_TOKENS, CoeffTokens, TOTAL_ZEROS};
use super::intra::Mode;
use super::motion::Vector;
use super::residual::Levels;
use super::simd::*;
use super::tile::{Tile, lane};

/// The most bits that a macroblock may take (A.3.1). An I_PCM macroblock always fits.
pub const MAX_BITS: usize = 3200;

/// Table 9-4: each `coded_block_pattern` of an inter macroblock, in the order of their codes.
const CODED_BLOCK_PATTERNS: [u8; 48] = [
    0, 16, 1, 2, 4, 8, 32, 3, 5, 10, 12, 15, 47, 7, 11, 13, 14, 6, 9, 31, 35, 37, 42, 44, 33, 34, 36, 40, 39,
    43, 45, 46, 17, 18, 20, 24, 19, 21, 26, 28, 23, 27, 29, 30, 22, 25, 38, 41,
];

/// The inverse of [`CODED_BLOCK_PATTERNS`], which gives the code for a pattern.
static PATTERN_CODES: [u8; 48] = {
    let mut codes = [0; 48];
    let mut code = 0;
    while code < 48 {
        codes[CODED_BLOCK_PATTERNS[code] as usize] = code as u8;
        code += 1;
    }
    codes
};

/// The lanes of the four blocks of an 8x8 quadrant, in the order in which the blocks are sent.
pub const QUADRANT_LANES: [usize; 4] = [0, 2, 1, 3];

/// The coefficient count that marks a block outside the slice. It is larger than any sum of two real counts.
const ABSENT: u8 = 64;

/// Which `coeff_token` table to use for each sum of the counts of the blocks to the left and above (9.2.1).
static TOKEN_TABLE_INDEX: [u8; 256] = {
    let mut tables = [0; 256];
    let mut sum = 0;
    while sum < 256 {
        let expected = if sum < ABSENT as usize { sum.div_ceil(2) } else { sum % ABSENT as usize };
        tables[sum] = (expected >= 2) as u8 + (expected >= 4) as u8 + (expected >= 8) as u8;
        sum += 1;
    }
    tables
};

/// For each block of luma and of chroma, by lane, where to find the counts of the blocks to its left and
/// above it. The indices are into [`Context::counts`] when it is flattened.
static NEIGHBOURS: [[[u8; 2]; 16]; 2] = {
    let mut places = [[[0; 2]; 16]; 2];
    let mut index = 0;
    while index < 32 {
        let plane = index / 16;
        let column = index % 4;
        let row = index / 4 % 4;
        let last = if plane == 0 { 3 } else { 1 };
        let left = if column > 0 { lane(column - 1, row) } else { 16 + lane(last, row) };
        let above = if row & last > 0 { lane(column, row - 1) } else { 32 + lane(column, row + last) };
        places[plane][lane(column, row)] = [left as u8, above as u8];
        index += 1;
    }
    places
};

/// How many coefficients each block of luma and of chroma has, by lane.
#[derive(Clone, Copy)]
pub struct Counts([[u8; 16]; 2]);

impl Counts {
    /// The counts of a macroblock that is outside the slice.
    pub const OUTSIDE: Self = Self([[ABSENT; 16]; 2]);
    pub const SKIPPED: Self = Self([[0; 16]; 2]);
    /// The counts that the standard assigns to an I_PCM macroblock.
    pub const PCM: Self = Self([[16; 16]; 2]);

    #[inline(always)]
    pub fn of<S: Simd>(s: S, levels: &[Levels; 2]) -> Self {
        let mut counts = Self::SKIPPED;
        for (counts, levels) in counts.0.iter_mut().zip(levels) {
            let masks = fearless_simd::u16x16::load_array(s, levels.nonzero) * u16::from(levels.coded != 0);
            *counts = narrow(masks.count_ones().bitcast::<Words<S>>());
        }
        counts
    }
}

/// How a macroblock is predicted.
#[derive(Clone, Copy)]
pub enum Prediction {
    /// From the previous picture. This holds the motion vector minus the predicted vector.
    Inter(Vector),
    /// From its neighbours, with one mode for luma and one for chroma.
    Intra([Mode; 2]),
}

/// The `mb_type` of the first intra type. In a P slice, the five inter types come before it.
fn first_intra_type(key: bool) -> u32 {
    if key { 0 } else { 5 }
}

/// Writes a macroblock that is neither skipped nor I_PCM. `counts` are those of this macroblock, the one to
/// its left and the one above it.
#[inline(always)]
pub fn write(
    bits: &mut BitWriter,
    key: bool,
    prediction: Prediction,
    [luma, chroma]: &[Levels; 2],
    counts: [&Counts; 3],
) {
    let chroma_pattern = if chroma.coded != 0 { 2 } else { u32::from(chroma.has_dc) };
    let luma_context = Context::new(counts, 0);
    let (mut quadrants, first) = match prediction {
        Prediction::Inter(difference) => {
            let quadrants =
                (0..4).map(|quadrant| u32::from(luma.coded >> (4 * quadrant) & 15 != 0) << quadrant).sum();
            let pattern: u32 = quadrants | chroma_pattern << 4;
            bits.unsigned(0); // mb_type: P_L0_16x16
            bits.signed(difference.x.into());
            bits.signed(difference.y.into());
            bits.unsigned(PATTERN_CODES[pattern as usize].into());
            // `mb_qp_delta` is sent only if there are coefficients. It is always 0, whose code is a single 1
            // bit.
            bits.put((pattern != 0).into(), (pattern != 0).into());
            (quadrants, 0)
        }
        Prediction::Intra([luma_mode, chroma_mode]) => {
            let coded = u32::from(luma.coded != 0);
            bits.unsigned(
                first_intra_type(key) + 1 + luma_mode.luma_code() + 4 * chroma_pattern + 12 * coded,
            );
            bits.unsigned(chroma_mode.chroma_code());
            bits.signed(0); // mb_qp_delta
            cavlc::write(bits, (luma_context.tokens(0), &TOTAL_ZEROS), 16, Masks::of(&luma.dc), |place| {
                luma.dc[place % 16]
            });
            (15 * coded, 1)
        }
    };
    while quadrants != 0 {
        write_quadrant(bits, luma, &luma_context, quadrants.trailing_zeros() as usize, first);
        quadrants &= quadrants - 1;
    }
    if chroma_pattern > 0 {
        for quadrant in [0, 2] {
            let dc = QUADRANT_LANES.map(|lane| chroma.dc[4 * quadrant + lane]);
            cavlc::write(bits, (&CHROMA_DC_TOKENS, &CHROMA_DC_ZEROS), 4, Masks::of(&dc), |place| {
                dc[place % 4]
            });
        }
    }
    if chroma_pattern > 1 {
        let context = Context::new(counts, 1);
        for quadrant in [0, 2] {
            write_quadrant(bits, chroma, &context, quadrant, 1);
        }
    }
}

/// Writes the four blocks of a quadrant. `first` is 1 if their DC coefficients are sent separately, and else
/// 0.
#[inline(always)]
fn write_quadrant(bits: &mut BitWriter, levels: &Levels, context: &Context, quadrant: usize, first: usize) {
    for lane in QUADRANT_LANES.map(|lane| (4 * quadrant + lane) % 16) {
        let masks = Masks { nonzero: levels.nonzero[lane].into(), large: levels.large[lane].into() };
        let level = |place: usize| levels.values[(first + place) % 16][lane];
        cavlc::write(bits, (context.tokens(lane), &TOTAL_ZEROS), 16 - first as u32, masks, level);
    }
}

/// Picks each block's `coeff_token` table from the coefficient counts of its neighbours.
struct Context {
    /// The counts of this macroblock, the one to its left and the one above it. A fourth, unused row lets an
    /// index modulo 64 go without a bounds check.
    counts: [[u8; 16]; 4],
    neighbours: &'static [[u8; 2]; 16],
}

impl Context {
    #[inline(always)]
    fn new([here, left, above]: [&Counts; 3], plane: usize) -> Self {
        Self {
            counts: [here.0[plane], left.0[plane], above.0[plane], [0; 16]],
            neighbours: &NEIGHBOURS[plane],
        }
    }

    #[inline(always)]
    fn tokens(&self, lane: usize) -> &'static CoeffTokens {
        let [left, above] =
            self.neighbours[lane].map(|place| self.counts.as_flattened()[usize::from(place % 64)]);
        &COEFF_TOKENS[usize::from(TOKEN_TABLE_INDEX[usize::from(left + above)] % 4)]
    }
}

/// Writes an I_PCM macroblock, which holds the pixels uncompressed.
#[cold]
pub fn write_pcm<S: Simd>(bits: &mut BitWriter, key: bool, tiles: &mut [Tile<S>; 2]) {
    bits.unsigned(first_intra_type(key) + 25);
    bits.align();
    pcm_samples(tiles, |sample| bits.put(sample.into(), 8));
}

/// Passes an I_PCM macroblock's samples to `write` in order. Early editions of the standard forbid a sample
/// of 0, so each 0 becomes 1, in `tiles` as well.
pub fn pcm_samples<S: Simd>(tiles: &mut [Tile<S>; 2], mut write: impl FnMut(u8)) {
    for (tile, width) in tiles.iter_mut().zip([16, 8]) {
        for row in 0..16 {
            for pixel in &mut tile.0[row % 8].as_mut_slice()[row / 8 * 16..][..width] {
                *pixel = (*pixel).max(1);
                write(*pixel);
            }
        }
    }
}
