//! Chooses how to code a macroblock: skipped, with motion vectors, or by intra prediction.
//!
//! The candidates are compared by their cost as `quantise` defines it. Cheaper measures first decide which are
//! worth that work. The thresholds are empirical. They trade time against size, and cannot make the stream
//! invalid.

use super::block::Levels;
use super::distortion::{satd, ssd};
use super::intra::BlockCoder;
use super::partition::{Shape, VectorGrid, WHOLE, compensate};
use super::quantise::CHROMA_WEIGHT;
use super::search::Search;
use super::slice::SliceEncoder;
use super::syntax::{Around, Prediction};
use crate::h264::intra::{self, Border};
use crate::h264::motion::Vector;
use crate::h264::simd::*;
use crate::h264::tile::Tile;

/// A macroblock is skipped without a search if its error is then worth no more than this many bits.
const EARLY_SKIP_BITS: f32 = 20.0;
/// A luma residual whose error is worth no more than this many bits is not transformed.
const NEGLIGIBLE_LUMA_BITS: f32 = 30.0;
/// The same for chroma.
const NEGLIGIBLE_CHROMA_BITS: f32 = 15.0;
/// The 8x8 transform is tried only if the 4x4 transform gains at least this many bits' cost.
const TRY_8X8_BITS: f32 = -1.0;
/// The bits that an inter macroblock is taken to need, apart from its skip flag, vectors and levels.
const INTER_BITS: f32 = 2.0;
/// The same for an Intra 16x16 macroblock.
const INTRA_16X16_BITS: f32 = 10.0;
/// The same for a macroblock of intra blocks, apart from their modes.
const INTRA_BLOCKS_BITS: f32 = 10.0;
/// Intra prediction is tried if the best inter candidate costs more than this many bits.
const TRY_INTRA_BITS: f32 = 40.0;
/// It is then weighed if its SATD is under this percentage of the motion search's cost.
const WEIGH_INTRA_PERCENT: u32 = 130;
/// Intra blocks are tried if the luma of Intra 16x16 costs more than this many bits.
const TRY_BLOCKS_BITS: f32 = 50.0;
/// They also need Intra 16x16 to cost less than this many times what the best candidate does.
const TRY_BLOCKS_RATIO: f32 = 1.3;
/// Blocks of 4x4 are tried if the best luma still costs more than this many bits.
const TRY_4X4_BITS: f32 = 100.0;

/// One way to code a macroblock.
pub struct Candidate<S: Simd> {
    /// This is `None` for a skipped macroblock.
    pub prediction: Option<Prediction>,
    /// The predicted luma and chroma. The luma of intra blocks is already reconstructed.
    pub tiles: [Tile<S>; 2],
    pub levels: [Levels; 2],
    pub cost: f32,
}

impl<S: Simd> Candidate<S> {
    #[inline(always)]
    pub fn new(s: S) -> Self {
        Self { prediction: None, tiles: [Tile::flat(s, 0); 2], levels: [Levels::EMPTY; 2], cost: f32::MAX }
    }

    #[inline(always)]
    fn skip(&mut self, tiles: [Tile<S>; 2], cost: f32) {
        self.prediction = None;
        self.tiles = tiles;
        self.levels[0].clear();
        self.levels[1].clear();
        self.cost = cost;
    }
}

impl<S: Simd> SliceEncoder<'_, '_, S> {
    /// Makes `best` the better of skipping and the best motion found. Returns the vector of each quadrant, and
    /// the search's cost.
    #[inline(always)]
    pub fn choose_inter(
        &mut self,
        source: &[Tile<S>; 2],
        [column, row]: [usize; 2],
        best: &mut Candidate<S>,
        spare: &mut Levels,
    ) -> ([Vector; 4], u32) {
        let s = self.s;
        let lambda = self.residual.lambda;
        let columns = self.layout.columns;
        let place = [column, self.band.first_row + row];
        let at = self.layout.in_frame(place[0], place[1]);
        let grid = VectorGrid::new(self.band.infos, columns, column, row);
        let predicted = grid.predicted(WHOLE);
        let skipped = grid.skipped(predicted);
        self.predictor.prefetch(at, predicted, column);
        let context = Around::at(&self.summaries, column).skip_context();
        let [written_bits, skip_bits] = [false, true].map(|bin| self.cabac.contexts.bits(context, bin));
        let mut search =
            Search::new(&source[0], self.predictor, &mut self.workspace, place, predicted, self.step);

        let mut skip_tiles = *source;
        let mut skip_errors = [f32::INFINITY; 2];
        if search.allows(skipped) {
            compensate(s, self.predictor, at, Shape::Whole, [skipped; 4], &mut skip_tiles);
            skip_errors = errors(source, &skip_tiles);
        }
        let skip_cost = skip_errors[0] + skip_errors[1] + lambda * skip_bits;
        if skip_cost <= lambda * EARLY_SKIP_BITS {
            best.skip(skip_tiles, skip_cost);
            return ([skipped; 4], 0);
        }

        // The candidates are this picture's vectors to the left and above to the right, and either the true
        // motion or the previous picture's vectors here and below, and zero.
        let index = row * columns + column;
        let known = |index: usize, quadrant: usize| {
            self.band.infos.get(index).map_or(predicted, |info| info.vectors[quadrant])
        };
        let left = known(index.wrapping_sub(1), 1);
        let above_right = known((index + 1).wrapping_sub(columns), 2);
        let candidates: &[Vector] = match self.true_motion.get(place[1] * columns + column) {
            Some(&[x, y]) => &[Vector { x, y }, left, above_right, known(index, 3)],
            None => &[left, above_right, known(index, 3), known(index + columns, 0), Vector::ZERO],
        };
        let motion = search.run(candidates, &grid);

        let is_skip_vector = motion.vectors == [skipped; 4];
        let [luma_error, chroma_error] = if is_skip_vector {
            best.tiles = skip_tiles;
            skip_errors
        } else {
            compensate(s, self.predictor, at, motion.shape, motion.vectors, &mut best.tiles);
            errors(source, &best.tiles)
        };
        let [luma, chroma] = &mut best.levels;
        luma.clear();
        let mut gain = 0.0;
        if luma_error > lambda * NEGLIGIBLE_LUMA_BITS {
            gain = self.residual.luma_4x4(&source[0], &best.tiles[0], luma);
            if gain > lambda * TRY_8X8_BITS {
                let gain_8x8 = self.residual.luma_8x8(&source[0], &best.tiles[0], spare);
                if gain_8x8 > gain {
                    gain = gain_8x8;
                    luma.clone_from(spare);
                }
            }
        }
        gain += self.chroma_gain(&source[1], &best.tiles[1], chroma_error, chroma);
        best.prediction = Some(Prediction::Inter(motion.shape, motion.differences));
        best.cost =
            luma_error + chroma_error - gain + lambda * (written_bits + INTER_BITS + motion.bits as f32);
        if skip_cost <= best.cost || is_skip_vector && gain == 0.0 {
            best.skip(skip_tiles, skip_cost);
            return ([skipped; 4], motion.cost);
        }
        (motion.vectors, motion.cost)
    }

    /// Chooses the levels of chroma whose prediction has this weighted error, and returns their gain.
    #[inline(always)]
    fn chroma_gain(&self, source: &Tile<S>, prediction: &Tile<S>, error: f32, levels: &mut Levels) -> f32 {
        levels.clear();
        if error <= self.residual.lambda * NEGLIGIBLE_CHROMA_BITS {
            return 0.0;
        }
        self.residual.chroma(source, prediction, levels)
    }

    /// Returns whether intra prediction costs less than `inter_cost`. If so, `best` holds the best kind.
    #[inline(always)]
    pub fn choose_intra(
        &self,
        source: &[Tile<S>; 2],
        [column, row]: [usize; 2],
        inter_cost: f32,
        search_cost: u32,
        best: &mut Candidate<S>,
        spare: &mut Levels,
    ) -> bool {
        let s = self.s;
        let lambda = self.residual.lambda;
        if inter_cost <= lambda * TRY_INTRA_BITS {
            return false;
        }
        let at = self.layout.in_band(column, row);
        let tile_strides = self.layout.tile_strides();
        let border = |plane: usize| Border {
            left: (column > 0).then_some(&self.left[plane]),
            above: (row > 0).then(|| &self.band.planes[plane][at[plane] - tile_strides[plane].row(1) - 1..]),
        };
        let luma = intra::luma(s, border(0), &source[0]);
        if satd(&source[0], &luma.tile) * 100 >= search_cost.saturating_mul(WEIGH_INTRA_PERCENT) {
            return false;
        }
        let chroma = intra::chroma(s, border(1), tile_strides[1], &source[1]);
        best.prediction = Some(Prediction::Intra16x16([luma.mode, chroma.mode]));
        best.tiles = [luma.tile, chroma.tile];
        let [luma_error, chroma_error] = errors(source, &best.tiles);
        let chroma_cost =
            chroma_error - self.chroma_gain(&source[1], &chroma.tile, chroma_error, &mut best.levels[1]);
        let mut luma_cost = luma_error
            - self.residual.luma_16x16(&source[0], &luma.tile, &mut best.levels[0])
            + lambda * INTRA_16X16_BITS;

        if luma_cost > lambda * TRY_BLOCKS_BITS && luma_cost + chroma_cost < TRY_BLOCKS_RATIO * inter_cost {
            let around = Around::at(&self.summaries, column);
            let is_last_column = column + 1 == self.layout.columns;
            let mut coder =
                BlockCoder::new(&self.residual, around, self.step, &source[0], border(0), is_last_column);
            for is_8x8 in [true, false] {
                let limit = luma_cost.min(inter_cost - chroma_cost) - lambda * INTRA_BLOCKS_BITS;
                let cost = match is_8x8 {
                    true => coder.code_8x8(s, limit, spare),
                    false if limit > lambda * TRY_4X4_BITS => coder.code_4x4(s, limit, spare),
                    false => None,
                };
                if let Some(cost) = cost {
                    luma_cost = cost + lambda * INTRA_BLOCKS_BITS;
                    best.prediction = Some(Prediction::IntraBlocks(coder.modes, chroma.mode));
                    best.tiles[0] = coder.tile(s);
                    best.levels[0].clone_from(spare);
                }
            }
        }
        best.cost = luma_cost + chroma_cost;
        best.cost < inter_cost
    }
}

/// The squared error of luma, and the weighted one of chroma.
#[inline(always)]
fn errors<S: Simd>(source: &[Tile<S>; 2], tiles: &[Tile<S>; 2]) -> [f32; 2] {
    [ssd(&source[0], &tiles[0]), CHROMA_WEIGHT * ssd(&source[1], &tiles[1])]
}
