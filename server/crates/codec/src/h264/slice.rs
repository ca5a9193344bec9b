//! Encodes one slice of Constrained Baseline: chooses each macroblock's prediction, writes it, and stores its
//! reconstruction.

use super::bits::{BitWriter, Position};
use super::frame::{self, Layout};
use super::headers::Header;
use super::intra::{self, Border};
use super::macroblock::{self, Counts, MAX_BITS, Prediction};
use super::motion::{CrossSearchSchedule, Neighbours, Search, Vector};
use super::reference::Predictor;
use super::residual::Residual;
use super::simd::*;
use super::tile::{Tile, prefetch_ahead};
use crate::Picture;

/// Room for a macroblock that is written in full before it turns out to be too long. That is up to 28 bits
/// for each of 384 coefficients, and the other syntax.
const SPARE_BYTES: usize = 2048;

/// Intra prediction is tried where the best motion vector costs more than this many quantiser steps. In rain
/// it often wins, because it does not carry over the previous picture's streaks. The value is empirical.
const TRY_INTRA_STEPS: u32 = 20;
/// Intra prediction must beat the motion vector by this many quantiser steps to be chosen. The value is
/// empirical.
const INTRA_PENALTY_STEPS: u32 = 2;

/// What its neighbours, the deblocking filter and the next picture's motion search need to know of a
/// macroblock.
#[derive(Clone, Copy, Default)]
pub struct MacroblockInfo {
    /// The motion vector of each quadrant. An intra macroblock keeps the best ones found, as candidates for
    /// later searches.
    pub vectors: [Vector; 4],
    /// A bit for each luma block that has coefficients, by lane.
    pub coded: u16,
    pub intra: bool,
    /// Its quantiser, which counts as 0 for I_PCM.
    pub quantiser: u8,
    /// Whether its quadrants' vectors may differ.
    pub is_partitioned: bool,
    /// Whether its luma uses the 8x8 transform.
    pub is_8x8: bool,
    /// In the High profile, the cost in bits that the latest motion search in this place ended with.
    pub searched_bits: u8,
}

/// A slice's buffers, kept from picture to picture.
#[derive(Default)]
pub struct Slice {
    /// The latest NAL unit, before emulation prevention.
    pub unit: Vec<u8>,
    /// The coefficient counts of the latest macroblock in each column. Entry 0 stands for the column to the
    /// left of the picture.
    counts: Vec<Counts>,
}

/// The rows of macroblocks that a slice covers.
pub struct Band<'a> {
    pub first_row: usize,
    /// The luma and chroma that the slice reconstructs.
    pub planes: [&'a mut [u8]; 2],
    /// One entry for each macroblock. Each describes the previous picture until it is overwritten.
    pub infos: &'a mut [MacroblockInfo],
}

impl Slice {
    /// Encodes the band of `picture`. Afterwards [`Slice::unit`] holds the bytes.
    pub fn encode<S: Simd>(
        &mut self,
        s: S,
        header: Header,
        picture: Picture,
        predictor: &Predictor,
        band: Band,
    ) {
        let layout @ Layout { columns, .. } = predictor.layout;
        self.counts.clear();
        self.counts.resize(columns + 1, Counts::OUTSIDE);
        let first = band.first_row * columns;
        let rows = band.infos.len() / columns;
        vectorized!(s, {
            let mut encoder = SliceEncoder {
                s,
                header,
                picture,
                predictor,
                layout,
                band,
                counts: &mut self.counts,
                residual: Residual::new(s, header.quantiser),
                skipped: 0,
                left: [Tile::flat(s, 0); 2],
                cross_searches: CrossSearchSchedule::default(),
            };
            let mut position = Position::default();
            for row in 0..rows {
                let needed = position.bytes + columns * MAX_BITS.div_ceil(8) + SPARE_BYTES;
                self.unit.resize(needed.max(self.unit.len()), 0);
                let mut bits = BitWriter { buffer: &mut self.unit, position };
                if row == 0 {
                    header.write(&mut bits, first);
                }
                for column in 0..columns {
                    encoder.macroblock(&mut bits, column, row);
                }
                position = bits.position;
            }
            let mut bits = BitWriter { buffer: &mut self.unit, position };
            if encoder.skipped > 0 {
                bits.unsigned(encoder.skipped);
            }
            let length = bits.finish();
            self.unit.truncate(length);
        });
    }
}

/// The state while one slice is being encoded. Its methods count rows from the top of the band.
struct SliceEncoder<'a, 'b, S: Simd> {
    s: S,
    header: Header,
    picture: Picture<'a>,
    predictor: &'a Predictor<'a>,
    layout: Layout,
    band: Band<'b>,
    counts: &'a mut [Counts],
    residual: Residual<S>,
    /// Macroblocks skipped since the last one written.
    skipped: u32,
    /// The reconstruction of the previous macroblock.
    left: [Tile<S>; 2],
    cross_searches: CrossSearchSchedule,
}

/// The result of a macroblock's motion search.
struct Motion {
    vector: Vector,
    cost: u32,
    predicted: Vector,
    /// Whether the vector is the one that a skipped macroblock would get.
    skippable: bool,
}

impl<S: Simd> SliceEncoder<'_, '_, S> {
    /// Predicts, quantises, writes and reconstructs one macroblock.
    #[inline(always)]
    fn macroblock(&mut self, bits: &mut BitWriter, column: usize, row: usize) {
        let s = self.s;
        let key = self.header.key;
        let index = row * self.layout.columns + column;
        let source = frame::source(s, self.picture, column, self.band.first_row + row);
        let motion = if key {
            Motion { vector: Vector::ZERO, cost: u32::MAX, predicted: Vector::ZERO, skippable: false }
        } else {
            self.search(&source[0], column, row)
        };
        let mut tiles = source;
        let modes = if motion.cost > self.residual.step.times(TRY_INTRA_STEPS) {
            self.predict_intra(&source, &mut tiles, column, row, motion.cost)
        } else {
            None
        };
        let prediction = match modes {
            Some(modes) => Prediction::Intra(modes),
            None => {
                let Motion { vector, predicted, .. } = motion;
                let at = self.layout.in_frame(column, self.band.first_row + row);
                tiles = [self.predictor.luma(s, at[0], vector), self.predictor.chroma(s, at[1], vector)];
                Prediction::Inter(Vector { x: vector.x - predicted.x, y: vector.y - predicted.y })
            }
        };
        let fits = self.residual.code(&source, &mut tiles, modes.is_some());

        let mut info = MacroblockInfo {
            vectors: [motion.vector; 4],
            coded: self.residual.levels[0].coded,
            intra: modes.is_some(),
            quantiser: self.header.quantiser,
            ..MacroblockInfo::default()
        };
        let mut counts = Counts::SKIPPED;
        if fits && motion.skippable && modes.is_none() && self.residual.is_empty() {
            self.skipped += 1;
        } else {
            if !key {
                bits.unsigned(std::mem::take(&mut self.skipped));
            }
            let start = bits.position;
            if fits {
                counts = Counts::of(s, &self.residual.levels);
                let around = [&counts, &self.counts[column], &self.counts[column + 1]];
                // The compiler can keep a local copy of the writer in registers.
                let mut local = BitWriter { buffer: bits.buffer, position: start };
                macroblock::write(&mut local, key, prediction, &self.residual.levels, around);
                bits.position = local.position;
            }
            // Fall back on I_PCM if the levels cannot be coded, or take more bits than the standard allows.
            if !fits || bits.position.bits() - start.bits() > MAX_BITS {
                bits.position = start;
                tiles = source;
                counts = Counts::PCM;
                macroblock::write_pcm(bits, key, &mut tiles);
                info.intra = true;
                info.quantiser = 0;
            }
        }
        self.band.infos[index] = info;
        self.counts[column + 1] = counts;
        let at = self.layout.in_band(column, row);
        let tile_strides = self.layout.tile_strides();
        for plane in 0..2 {
            tiles[plane].store(self.band.planes[plane], at[plane], tile_strides[plane]);
        }
        self.left = tiles;
        prefetch_ahead([self.band.planes[0], self.band.planes[1]], at, tile_strides, column);
    }

    #[inline(always)]
    fn search(&mut self, source: &Tile<S>, column: usize, row: usize) -> Motion {
        let columns = self.layout.columns;
        let infos = &*self.band.infos;
        let index = row * columns + column;
        let place = [column, self.band.first_row + row];
        let neighbour = |exists: bool, by: usize| {
            let info = exists.then(|| infos[index - by])?;
            (!info.intra).then_some(info.vectors[0])
        };
        let corner = if column + 1 < columns {
            neighbour(row > 0, columns - 1)
        } else {
            neighbour(row > 0 && column > 0, columns + 1)
        };
        let neighbours = Neighbours([neighbour(column > 0, 1), neighbour(row > 0, columns), corner]);
        let predicted = neighbours.predicted();
        let skipped = neighbours.skipped(row > 0 && column > 0, predicted);
        self.predictor.prefetch(self.layout.in_frame(place[0], place[1]), predicted, column);

        // The candidates are this picture's vectors to the left and above to the right, the previous
        // picture's here and below, and zero.
        let candidate = |index: usize| infos.get(index).map_or(Vector::ZERO, |info| info.vectors[0]);
        let left = index.wrapping_sub(1);
        let above_right = (index + 1).wrapping_sub(columns);
        let candidates = [
            candidate(left),
            candidate(above_right),
            candidate(index),
            candidate(index + columns),
            Vector::ZERO,
        ];
        let mut search = Search::new(source, self.predictor, place, predicted, self.residual.step);
        search.run(skipped, candidates, &mut self.cross_searches);
        Motion { vector: search.vector, cost: search.cost, predicted, skippable: search.vector == skipped }
    }

    /// If intra prediction beats `inter_cost`, puts the prediction in `tiles` and returns its luma and chroma
    /// modes.
    #[inline(always)]
    fn predict_intra(
        &self,
        source: &[Tile<S>; 2],
        tiles: &mut [Tile<S>; 2],
        column: usize,
        row: usize,
        inter_cost: u32,
    ) -> Option<[intra::Mode; 2]> {
        let at = self.layout.in_band(column, row);
        let tile_strides = self.layout.tile_strides();
        let border = |plane: usize| Border {
            left: (column > 0).then_some(&self.left[plane]),
            above: (row > 0).then(|| &self.band.planes[plane][at[plane] - tile_strides[plane].row(1) - 1..]),
        };
        let luma = intra::luma(self.s, border(0), &source[0]);
        if luma.sad + self.residual.step.times(INTRA_PENALTY_STEPS) >= inter_cost {
            return None;
        }
        let chroma = intra::chroma(self.s, border(1), tile_strides[1], &source[1]);
        *tiles = [luma.tile, chroma.tile];
        Some([luma.mode, chroma.mode])
    }
}
