//! Chooses how to code a macroblock: skipped, with motion vectors, or by intra prediction.
//!
//! The candidates are compared by their cost as `quantise` defines it. Cheaper measures first decide which
//! are worth that work. The thresholds are empirical. They trade time against size, and cannot make the
//! stream invalid.

use super::block::Levels;
use super::distortion::{quadrant_ssds, ssd};
use super::intra::BlockCoder;
use super::partition::{VectorGrid, WHOLE, compensate};
use super::search::Search;
use super::slice::SliceEncoder;
use super::syntax::{Around, Prediction};
use crate::h264::intra::{self, Border};
use crate::h264::motion::Vector;
use crate::h264::simd::*;
use crate::h264::slice::MacroblockInfo;
use crate::h264::tile::Tile;

/// A macroblock is skipped without a search if that costs no more than this many bits.
const EARLY_SKIP_BITS: f32 = 36.0;
/// It is also skipped if that costs no more than this many times what the last search in its place ended
/// with. Most of that error is in the reference picture itself, where no vector can avoid it.
const HISTORY_RATIO: f32 = 0.9;
/// That holds only for skip vectors up to this many quarter pixels. Faster motion brings other content to the
/// place.
const HISTORY_REACH: u16 = 24;
/// Each such skip takes one part in this many off the remembered cost, so that no error stays unexamined for
/// long.
const HISTORY_FADE: u8 = 8;
/// A luma residual whose error is worth no more than this many bits is not transformed.
const NEGLIGIBLE_LUMA_BITS: f32 = 45.0;
/// The same for chroma.
const NEGLIGIBLE_CHROMA_BITS: f32 = 20.0;
/// The 4x4 transform is tried if the 8x8 transform gains more than this many bits' cost.
const TRY_4X4_GAIN_BITS: f32 = 15.0;
/// It is also tried if the error is worth more than this many.
const TRY_4X4_ERROR_BITS: f32 = 300.0;
/// The bits that an inter macroblock is taken to need, apart from its skip flag, vectors and levels.
const INTER_BITS: f32 = 0.5;
/// The same for an intra macroblock, apart from the modes of its blocks.
const INTRA_BITS: f32 = 11.0;
/// Intra prediction is tried if the luma of the best inter candidate costs more than this many bits.
const TRY_INTRA_BITS: f32 = 45.0;
/// It is given up if the error of Intra 16x16 is over this many times that of the inter prediction.
const INTRA_ERROR_RATIO: f32 = 1.8;
/// Intra blocks are tried if the luma of Intra 16x16 costs more than this many bits.
const TRY_BLOCKS_BITS: f32 = 50.0;
/// They also need it to cost less than this many times what the inter candidate's does.
const TRY_BLOCKS_RATIO: f32 = 1.15;
/// Intra blocks of 4x4 are tried if intra prediction is winning, but its luma still costs more than this many
/// bits.
const TRY_SMALL_BLOCKS_BITS: f32 = 100.0;

/// One way to code a macroblock.
pub struct Candidate<S: Simd> {
    /// This is `None` for a skipped macroblock.
    pub prediction: Option<Prediction>,
    /// The predicted luma and chroma. The luma of intra blocks is already reconstructed.
    pub tiles: [Tile<S>; 2],
    pub levels: [Levels; 2],
    /// The squared error of the luma prediction.
    luma_error: f32,
    /// The cost of chroma's error and levels.
    chroma_cost: f32,
    /// The cost of everything else.
    luma_cost: f32,
}

impl<S: Simd> Candidate<S> {
    /// A candidate that any other beats.
    #[inline(always)]
    fn new(s: S) -> Self {
        Self {
            prediction: None,
            tiles: [Tile::flat(s, 0); 2],
            levels: [Levels::EMPTY; 2],
            luma_error: f32::INFINITY,
            chroma_cost: 0.0,
            luma_cost: f32::INFINITY,
        }
    }

    #[inline(always)]
    fn cost(&self) -> f32 {
        self.luma_cost + self.chroma_cost
    }
}

/// The room that the decisions work in.
pub struct Candidates<S: Simd> {
    skip: Candidate<S>,
    inter: Candidate<S>,
    intra: Candidate<S>,
    /// Luma levels that may replace those of a candidate.
    spare: Levels,
}

impl<S: Simd> Candidates<S> {
    #[inline(always)]
    pub fn new(s: S) -> Self {
        Self {
            skip: Candidate::new(s),
            inter: Candidate::new(s),
            intra: Candidate::new(s),
            spare: Levels::EMPTY,
        }
    }
}

impl<S: Simd> SliceEncoder<'_, '_, S> {
    /// Returns the best candidate for the macroblock at `place`. It puts the vectors that were found, and the
    /// cost of the search's result, in `info`, which describes the previous picture until then.
    #[inline(always)]
    pub fn choose<'c>(
        &mut self,
        source: &[Tile<S>; 2],
        place: [usize; 2],
        info: &mut MacroblockInfo,
        candidates: &'c mut Candidates<S>,
    ) -> &'c mut Candidate<S> {
        let is_searched = !self.header.key && self.choose_inter(source, place, info, candidates);
        let Candidates { skip, inter, intra, spare } = candidates;
        if self.header.key {
            *info = MacroblockInfo::default();
        } else if !is_searched {
            info.searched_bits -= info.searched_bits / HISTORY_FADE;
            return skip;
        }
        let rival = if skip.cost() <= inter.cost() { skip } else { inter };
        let best = if self.choose_intra(source, place, rival, intra, spare) { intra } else { rival };
        if is_searched {
            info.searched_bits = (best.cost() / self.residual.lambda) as u8;
        }
        best
    }

    /// Fills in the skip candidate. Unless that is good enough, it also searches, fills in the inter
    /// candidate and returns true.
    #[inline(always)]
    fn choose_inter(
        &mut self,
        source: &[Tile<S>; 2],
        [column, row]: [usize; 2],
        info: &mut MacroblockInfo,
        Candidates { skip, inter, spare, .. }: &mut Candidates<S>,
    ) -> bool {
        let s = self.s;
        let lambda = self.residual.lambda;
        let columns = self.layout.columns;
        let place = [column, self.band.first_row + row];
        let at = self.layout.in_frame(place[0], place[1]);
        let grid = VectorGrid::new(self.band.infos, columns, column, row);
        let predicted = grid.predicted(WHOLE);
        let skipped = grid.skipped(predicted);
        self.predictor.prefetch(at, predicted, column);
        let skip_context = Around::at(&self.summaries, column).skip_context();
        let mut search =
            Search::new(&source[0], self.predictor, &mut self.workspace, place, predicted, self.step);
        let previous = std::mem::replace(&mut info.vectors, [skipped; 4]);

        let can_skip = search.allows(skipped);
        skip.luma_cost = f32::INFINITY;
        if can_skip {
            skip.tiles = [self.predictor.luma(s, at[0], skipped), self.predictor.chroma(s, at[1], skipped)];
            let errors = quadrant_ssds(&source[0], &skip.tiles[0]);
            skip.luma_error = errors.reduce_sum() as f32;
            skip.luma_cost = skip.luma_error + lambda * self.cabac.contexts.bits(skip_context, true);
            skip.chroma_cost = self.residual.chroma_weight * ssd(&source[1], &skip.tiles[1]);
            let is_slow = skipped.x.unsigned_abs().max(skipped.y.unsigned_abs()) <= HISTORY_REACH;
            let history = if is_slow { HISTORY_RATIO * f32::from(info.searched_bits) } else { 0.0 };
            if skip.cost() <= lambda * EARLY_SKIP_BITS.max(history) {
                return false;
            }
            search.record(skipped, errors);
        }

        // The nearby vectors are the previous picture's here, this picture's to the left and above to the
        // right, and the previous picture's below.
        let index = row * columns + column;
        let known = |index: usize, quadrant: usize| {
            self.band.infos.get(index).map_or(predicted, |info| info.vectors[quadrant])
        };
        let nearby = [
            previous[3],
            known(index.wrapping_sub(1), 1),
            known((index + 1).wrapping_sub(columns), 2),
            known(index + columns, 0),
        ];
        let true_motion = self.true_motion.get(place[1] * columns + column).map(|&[x, y]| Vector { x, y });
        let motion = search.run(true_motion, nearby, &grid);

        let is_skip_vector = can_skip && motion.vectors == [skipped; 4];
        let chroma_error = if is_skip_vector {
            inter.tiles = skip.tiles;
            inter.luma_error = skip.luma_error;
            skip.chroma_cost
        } else {
            compensate(s, self.predictor, at, motion.shape, motion.vectors, &mut inter.tiles);
            inter.luma_error = ssd(&source[0], &inter.tiles[0]);
            self.residual.chroma_weight * ssd(&source[1], &inter.tiles[1])
        };
        let bits = self.cabac.contexts.bits(skip_context, false) + INTER_BITS + motion.bits as f32;
        inter.prediction = Some(Prediction::Inter(motion.shape, motion.differences));
        inter.luma_cost = inter.luma_error - self.choose_transform(&source[0], inter, spare) + lambda * bits;
        self.choose_chroma(&source[1], chroma_error, inter);
        if inter.cost() < skip.cost() {
            info.vectors = motion.vectors;
        }
        true
    }

    /// Chooses the transform and the levels of an inter candidate's luma, and returns their gain.
    #[inline(always)]
    fn choose_transform(&self, source: &Tile<S>, inter: &mut Candidate<S>, spare: &mut Levels) -> f32 {
        let lambda = self.residual.lambda;
        if inter.luma_error <= lambda * NEGLIGIBLE_LUMA_BITS {
            inter.levels[0].clear();
            return 0.0;
        }
        let gain = self.residual.luma_8x8(source, &inter.tiles[0], &mut inter.levels[0]);
        if gain > lambda * TRY_4X4_GAIN_BITS || inter.luma_error > lambda * TRY_4X4_ERROR_BITS {
            let gain_4x4 = self.residual.luma_4x4(source, &inter.tiles[0], spare);
            if gain_4x4 > gain {
                inter.levels[0].clone_from(spare);
                return gain_4x4;
            }
        }
        gain
    }

    /// Chooses the levels of a candidate's chroma, whose prediction has this weighted error.
    #[inline(always)]
    fn choose_chroma(&self, source: &Tile<S>, error: f32, candidate: &mut Candidate<S>) {
        candidate.levels[1].clear();
        candidate.chroma_cost = error;
        if error > self.residual.lambda * NEGLIGIBLE_CHROMA_BITS {
            candidate.chroma_cost -=
                self.residual.chroma(source, &candidate.tiles[1], &mut candidate.levels[1]);
        }
    }

    /// Returns whether intra prediction costs less than `rival`. If so, `intra` holds the best kind.
    #[inline(always)]
    fn choose_intra(
        &self,
        source: &[Tile<S>; 2],
        [column, row]: [usize; 2],
        rival: &Candidate<S>,
        intra: &mut Candidate<S>,
        spare: &mut Levels,
    ) -> bool {
        let s = self.s;
        let lambda = self.residual.lambda;
        if rival.luma_cost <= lambda * TRY_INTRA_BITS {
            return false;
        }
        let at = self.layout.in_band(column, row);
        let tile_strides = self.layout.tile_strides();
        let border = |plane: usize| Border {
            left: (column > 0).then_some(&self.left[plane]),
            above: (row > 0).then(|| &self.band.planes[plane][at[plane] - tile_strides[plane].row(1) - 1..]),
        };
        let luma = intra::luma(s, border(0), &source[0]);
        let error = ssd(&source[0], &luma.tile);
        if error > INTRA_ERROR_RATIO * rival.luma_error {
            return false;
        }
        intra.tiles[0] = luma.tile;
        let header_cost = lambda * INTRA_BITS;
        intra.luma_cost =
            error - self.residual.luma_16x16(&source[0], &luma.tile, &mut intra.levels[0]) + header_cost;

        let mut block_modes = None;
        if intra.luma_cost > lambda * TRY_BLOCKS_BITS && intra.luma_cost < TRY_BLOCKS_RATIO * rival.luma_cost
        {
            let around = Around::at(&self.summaries, column);
            let is_last_column = column + 1 == self.layout.columns;
            let mut coder = BlockCoder::new(&self.residual, around, &source[0], border(0), is_last_column);
            for is_8x8 in [true, false] {
                let limit = intra.luma_cost.min(rival.luma_cost) - header_cost;
                let cost = match is_8x8 {
                    true => coder.code_8x8(s, limit, spare),
                    false if limit > lambda * TRY_SMALL_BLOCKS_BITS && intra.luma_cost < rival.luma_cost => {
                        coder.code_4x4(s, limit, spare)
                    }
                    false => None,
                };
                if let Some(cost) = cost {
                    block_modes = Some(coder.modes);
                    intra.luma_cost = cost + header_cost;
                    intra.tiles[0] = coder.tile(s);
                    intra.levels[0].clone_from(spare);
                }
            }
        }
        if intra.luma_cost >= rival.luma_cost {
            return false;
        }
        let chroma = intra::chroma(s, border(1), tile_strides[1], &source[1]);
        intra.tiles[1] = chroma.tile;
        self.choose_chroma(&source[1], self.residual.chroma_weight * ssd(&source[1], &chroma.tile), intra);
        intra.prediction = Some(match block_modes {
            Some(modes) => Prediction::IntraBlocks(modes, chroma.mode),
            None => Prediction::Intra16x16([luma.mode, chroma.mode]),
        });
        intra.cost() < rival.cost()
    }
}
