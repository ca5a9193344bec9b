//! Encodes one slice: has each macroblock's coding chosen, writes it, and stores its reconstruction.

use super::cabac::{Cabac, Contexts};
use super::decision::{Candidate, Candidates};
use super::partition::Shape;
use super::residual::Residual;
use super::search::Workspace;
use super::syntax::{self, Around, Prediction, Summary};
use crate::Picture;
use crate::h264::bits::{BitWriter, Position};
use crate::h264::frame::{self, Layout};
use crate::h264::headers::Header;
use crate::h264::macroblock::{MAX_BITS, pcm_samples};
use crate::h264::reference::Predictor;
use crate::h264::residual::QuantiserStep;
use crate::h264::simd::*;
use crate::h264::slice::{Band, MacroblockInfo};
use crate::h264::tile::{Tile, prefetch_ahead};

/// Lambda, the squared error that one bit is worth, as a multiple of the squared quantiser step.
const LAMBDA: f32 = 0.135;
/// The same in a keyframe. It is smaller because many later pictures inherit a keyframe's errors.
const KEY_LAMBDA: f32 = 0.04;

/// A picture may hold 32 bins for every 3 bytes, and this many more for each macroblock (7.4.2.10).
const FREE_BINS: usize = 96;

/// Encodes the band of `picture` as a NAL unit in `out`, before emulation prevention. `true_motion` is empty,
/// or has a vector for each macroblock of the picture.
pub fn encode<S: Simd>(
    s: S,
    header: Header,
    picture: Picture,
    predictor: &Predictor,
    true_motion: &[[i16; 2]],
    band: Band,
    out: &mut Vec<u8>,
) {
    let layout @ Layout { columns, .. } = predictor.layout;
    let macroblocks = band.infos.len();
    let mut bits = BitWriter { buffer: &mut [0; 32], position: Position::default() };
    header.write(&mut bits, band.first_row * columns);
    out.clear();
    out.extend(&bits.buffer[..bits.position.bytes]);
    let step = QuantiserStep::new(header.quantiser);
    let lambda = if header.key { KEY_LAMBDA } else { LAMBDA } * step.squared();
    let bins = vectorized!(s, {
        let mut encoder = SliceEncoder {
            s,
            header,
            picture,
            predictor,
            true_motion,
            layout,
            band,
            step,
            residual: Residual::new(header.quantiser, lambda),
            cabac: Cabac::new(Contexts::new(header.key, header.quantiser)),
            summaries: vec![Summary::OUTSIDE; columns + 1],
            left: [Tile::flat(s, 0); 2],
            workspace: Workspace::new(),
        };
        let mut candidates = Candidates::new(s);
        for row in 0..macroblocks / columns {
            encoder.residual.update_rates(&encoder.cabac.contexts);
            for column in 0..columns {
                if row + column > 0 {
                    encoder.cabac.carry_on(); // end_of_slice_flag
                }
                encoder.macroblock([column, row], &mut candidates, out);
            }
        }
        encoder.cabac.flush(out);
        encoder.cabac.bins()
    });
    // A slice with too many bins for its size is padded with `cabac_zero_word`s. Each takes three bytes once
    // it is escaped.
    let needed = (3 * bins.saturating_sub(FREE_BINS * macroblocks)).div_ceil(32);
    let words = needed.saturating_sub(out.len()).div_ceil(3);
    out.resize(out.len() + 2 * words, 0);
}

/// The state while one slice is being encoded. Its methods count rows from the top of the band.
pub(super) struct SliceEncoder<'a, 'b, S: Simd> {
    pub s: S,
    pub header: Header,
    picture: Picture<'a>,
    pub predictor: &'a Predictor<'a>,
    pub true_motion: &'a [[i16; 2]],
    pub layout: Layout,
    pub band: Band<'b>,
    pub step: QuantiserStep,
    pub residual: Residual,
    pub cabac: Cabac,
    /// The latest macroblock in each column, as [`Around::at`] reads them.
    pub summaries: Vec<Summary>,
    /// The reconstruction of the previous macroblock.
    pub left: [Tile<S>; 2],
    pub workspace: Workspace,
}

impl<S: Simd> SliceEncoder<'_, '_, S> {
    /// Chooses, writes and reconstructs one macroblock.
    #[inline(always)]
    fn macroblock(
        &mut self,
        place @ [column, row]: [usize; 2],
        candidates: &mut Candidates<S>,
        out: &mut Vec<u8>,
    ) {
        let index = row * self.layout.columns + column;
        let source = frame::source(self.s, self.picture, column, self.band.first_row + row);
        let mut info = self.band.infos[index];
        let best = self.choose(&source, place, &mut info, candidates);
        info = MacroblockInfo {
            coded: best.levels[0].coded,
            intra: !matches!(best.prediction, None | Some(Prediction::Inter(..))),
            quantiser: self.header.quantiser,
            is_partitioned: matches!(best.prediction, Some(Prediction::Inter(shape, _)) if shape != Shape::Whole),
            is_8x8: best.levels[0].is_8x8,
            ..info
        };
        if !self.header.key {
            self.cabac.put(Around::at(&self.summaries, column).skip_context(), best.prediction.is_none());
        }
        self.summaries[column + 1] = match best.prediction {
            None => Summary::SKIPPED,
            Some(prediction) => self.write(column, &prediction, best).unwrap_or_else(|| {
                best.tiles = source;
                info = MacroblockInfo { vectors: info.vectors, intra: true, ..MacroblockInfo::default() };
                self.write_pcm(column, &mut best.tiles, out)
            }),
        };
        self.band.infos[index] = info;
        let at = self.layout.in_band(column, row);
        let tile_strides = self.layout.tile_strides();
        for plane in 0..2 {
            best.tiles[plane].store(self.band.planes[plane], at[plane], tile_strides[plane]);
        }
        self.left = best.tiles;
        prefetch_ahead([self.band.planes[0], self.band.planes[1]], at, tile_strides, column);
    }

    /// Reconstructs and writes a macroblock. It writes nothing and returns `None` if a decoder might
    /// overflow, or if the macroblock takes more bits than the standard allows.
    #[inline(never)]
    fn write(&mut self, column: usize, prediction: &Prediction, best: &mut Candidate<S>) -> Option<Summary> {
        vectorized!(self.s, {
            let first_plane = usize::from(matches!(prediction, Prediction::IntraBlocks(..)));
            for plane in first_plane..2 {
                let levels = &best.levels[plane];
                if !levels.is_empty()
                    && !self.residual.reconstruct(levels, plane == 1, &mut best.tiles[plane])
                {
                    return None;
                }
            }
            let start = self.cabac.checkpoint();
            let around = Around::at(&self.summaries, column);
            let summary = syntax::write(&mut self.cabac, self.header.key, prediction, &best.levels, around);
            if self.cabac.bits_since(&start) > MAX_BITS {
                self.cabac.restore(&start);
                return None;
            }
            Some(summary)
        })
    }

    /// Writes an I_PCM macroblock, which holds the pixels uncompressed.
    #[cold]
    fn write_pcm(&mut self, column: usize, tiles: &mut [Tile<S>; 2], out: &mut Vec<u8>) -> Summary {
        syntax::write_intra_prefix(
            &mut self.cabac,
            self.header.key,
            true,
            Around::at(&self.summaries, column),
        );
        self.cabac.flush(out);
        pcm_samples(tiles, |sample| out.push(sample));
        Summary::PCM
    }
}
