//! The reference picture, and motion compensation from it at quarter-pixel precision (8.4.2.2).
//!
//! The half-pixel positions are filtered once for the whole picture. Any quarter-pixel position is then the
//! mean of two stored samples, so trying a vector costs only two loads and an average.

use std::ops::Range;

use super::frame::{Frame, Layout, PADDING, Plane};
use super::motion::Vector;
use super::simd::*;
use super::tile::Tile;

/// How many pixels past the picture's edge a predicted macroblock may reach.
pub const MAX_OVERHANG: usize = 16;

/// For each quarter-pixel phase, indexed by `4 * y + x`, the two samples whose mean it is. Each is an offset
/// `[x, y]` in half pixels (figure 8-4).
#[rustfmt::skip]
const SAMPLES: [[[u8; 2]; 2]; 16] = [
    [[0, 0], [0, 0]], [[0, 0], [1, 0]], [[1, 0], [1, 0]], [[1, 0], [2, 0]],
    [[0, 0], [0, 1]], [[1, 0], [0, 1]], [[1, 0], [1, 1]], [[1, 0], [2, 1]],
    [[0, 1], [0, 1]], [[0, 1], [1, 1]], [[1, 1], [1, 1]], [[1, 1], [2, 1]],
    [[0, 1], [0, 2]], [[0, 1], [1, 2]], [[1, 1], [1, 2]], [[2, 1], [1, 2]],
];

/// The previous picture with its half-pixel planes.
pub struct Reference {
    pub frame: Frame,
    /// The luma interpolated half a pixel to the right, half a pixel down, and both.
    half_pixel_planes: [Plane; 3],
    /// Scratch space for one row of the vertical filter before rounding, split into even and odd columns.
    sums: [Vec<i16>; 2],
}

impl Reference {
    pub fn new(layout: Layout) -> Self {
        Self {
            frame: Frame::new(layout),
            half_pixel_planes: [(); 3].map(|()| Plane::new(layout.luma_length())),
            sums: [(); 2].map(|()| vec![0; layout.stride / 2 + 3]),
        }
    }

    /// Fills these rows of the half-pixel planes. Rows count from the top of the padding, and each needs the
    /// two luma rows above it and the three below.
    pub fn interpolate<S: Simd>(&mut self, s: S, rows: Range<usize>) {
        let Layout { columns, stride, .. } = self.frame.layout;
        let width = (16 * columns + 2 * PADDING[0]).next_multiple_of(32);
        let luma = &*self.frame.luma;
        let [right, down, both] = self.half_pixel_planes.each_mut().map(|plane| &mut **plane);
        let [evens, odds] = self.sums.each_mut().map(Vec::as_mut_slice);
        vectorized!(s, {
            for start in rows.map(|row| row * stride) {
                let row = |tap: usize| luma[start + tap * stride - 2 * stride..][..width].as_chunks::<32>().0;
                let rows = [row(0), row(1), row(2), row(3), row(4), row(5)];
                let sums = [
                    evens[1..][..width / 2].as_chunks_mut::<16>().0,
                    odds[1..][..width / 2].as_chunks_mut().0,
                ];
                let out = down[start..][..width].as_chunks_mut::<32>().0;
                for index in 0..width / 32 {
                    let mut taps = [[splat(s, 0); 6]; 2];
                    for tap in 0..6 {
                        [taps[0][tap], taps[1][tap]] = deinterleave(Bytes::load_array(s, rows[tap][index]));
                    }
                    let (even, odd) = (six_taps(taps[0]), six_taps(taps[1]));
                    sums[0][index] = even.into();
                    sums[1][index] = odd.into();
                    out[index] = interleave(round(even, 5), round(odd, 5)).into();
                }
                let lines = luma[start - 2..].array_windows::<37>().step_by(32);
                for (out, line) in right[start..][..width].as_chunks_mut::<32>().0.iter_mut().zip(lines) {
                    *out = interleave(
                        round(six_taps_across(s, line), 5),
                        round(six_taps_across(s, &line[1..]), 5),
                    )
                    .into();
                }
                for (index, out) in both[start..][..width].as_chunks_mut::<32>().0.iter_mut().enumerate() {
                    let lines = [&evens[16 * index..16 * index + 19], &odds[16 * index..16 * index + 19]];
                    let mut taps = [splat(s, 0); 7];
                    for tap in 0..7 {
                        taps[tap] = Words::from_slice(s, &lines[tap % 2][tap / 2..][..16]);
                    }
                    let [a, b, c, d, e, f, g] = taps;
                    *out =
                        interleave(second_pass([a, b, c, d, e, f]), second_pass([b, c, d, e, f, g])).into();
                }
            }
        });
    }

    /// Borrows the planes in the form that motion compensation reads.
    pub fn predictor(&self) -> Predictor<'_> {
        let layout = self.frame.layout;
        let [right, down, both] = &self.half_pixel_planes;
        let planes = [&self.frame.luma, right, down, both].map(|plane| &**plane);
        let sample = |[x, y]: [u8; 2]| {
            &planes[usize::from(y % 2 * 2 + x % 2)][usize::from(y / 2) * layout.stride + usize::from(x / 2)..]
        };
        Predictor { layout, phases: SAMPLES.map(|both| both.map(sample)), chroma: &self.frame.chroma }
    }
}

/// The half-pixel filter (1, -5, 20, 20, -5, 1), before rounding.
#[inline(always)]
fn six_taps<S: Simd>([a, b, c, d, e, f]: [Words<S>; 6]) -> Words<S> {
    a + f + (((c + d) << 2) - (b + e)) * 5
}

/// Applies [`six_taps`] horizontally, starting at every other byte of `line`.
#[inline(always)]
fn six_taps_across<S: Simd>(s: S, line: &[u8]) -> Words<S> {
    multiply_add_pairs(Bytes::from_slice(s, &line[..32]), [1, -5])
        + multiply_add_pairs(Bytes::from_slice(s, &line[2..34]), [20, 20])
        + multiply_add_pairs(Bytes::from_slice(s, &line[4..36]), [-5, 1])
}

/// Filters the first pass's sums again for the centre position. It computes `(six_taps + 512) >> 10` without
/// leaving 16 bits. Wherever the sum saturates, the result would be clipped anyway.
#[inline(always)]
fn second_pass<S: Simd>([a, b, c, d, e, f]: [Words<S>; 6]) -> Words<S> {
    let (outer, middle, inner) = (a + f, b + e, c + d);
    round(((((outer - middle) >> 2) - middle).saturating_add(inner) >> 2) + inner, 6)
}

/// Makes inter predictions. Its methods take a macroblock's offset in the plane, and a vector that stays
/// within [`MAX_OVERHANG`].
pub struct Predictor<'a> {
    pub layout: Layout,
    /// For each phase, the planes that hold its two [`SAMPLES`], already offset.
    phases: [[&'a [u8]; 2]; 16],
    chroma: &'a [u8],
}

impl Predictor<'_> {
    /// Moves an offset by the whole pixels of a vector that has `shift` fractional bits.
    #[inline(always)]
    fn moved(&self, at: usize, vector: Vector, shift: u32) -> usize {
        at.wrapping_add_signed(
            isize::from(vector.y >> shift) * self.layout.stride as isize + isize::from(vector.x >> shift),
        )
    }

    #[inline(always)]
    pub fn luma<S: Simd>(&self, s: S, at: usize, vector: Vector) -> Tile<S> {
        let [first, second] = self.phases[(4 * (vector.y & 3) + (vector.x & 3)) as usize];
        let at = self.moved(at, vector, 2);
        let strides = self.layout.tile_strides()[0];
        Tile::load(s, first, at, strides).average(&Tile::load(s, second, at, strides))
    }

    /// Predicts both chroma planes by bilinear interpolation at eighths of a pixel.
    #[inline(always)]
    pub fn chroma<S: Simd>(&self, s: S, at: usize, vector: Vector) -> Tile<S> {
        let at = self.moved(at, vector, 3);
        let strides = self.layout.tile_strides()[1];
        let (x, y) = (vector.x & 7, vector.y & 7);
        let mut tile = Tile::load(s, self.chroma, at, strides);
        let last = &self.chroma[at + strides.row(8)..];
        let last = from_halves(s, first_16(last), first_16(&last[strides.gap as usize..]));
        let upper_weights = [(8 - x) * (8 - y), x * (8 - y)].map(|weight| weight as i8);
        let lower_weights = [(8 - x) * y, x * y].map(|weight| weight as i8);
        let mut upper = overlapping_pairs(tile.0[0]);
        for row in 0..8 {
            let lower = overlapping_pairs(if row < 7 { tile.0[row + 1] } else { last });
            let sums = multiply_add_pairs(upper, upper_weights) + multiply_add_pairs(lower, lower_weights);
            tile.0[row] = narrow_halves(round(sums, 6), splat(s, 0));
            upper = lower;
        }
        tile
    }

    /// Prefetches what the macroblocks further along the row are likely to read, if they move by `vector`
    /// too. Each call asks for a share of the rows, chosen by `column`, so that successive calls cover them
    /// all.
    #[inline(always)]
    pub fn prefetch(&self, [luma, chroma]: [usize; 2], vector: Vector, column: usize) {
        let stride = self.layout.stride;
        let at = self.moved(luma, vector, 2).wrapping_add(column % 4 * 4 * stride + 96);
        for phase in [0, 2, 8, 10] {
            for row in 0..4 {
                prefetch(self.phases[phase][0], at.wrapping_add(row * stride));
            }
        }
        let at = self.moved(chroma, vector, 3).wrapping_add(column % 8 * stride + 80);
        prefetch(self.chroma, at);
        prefetch(self.chroma, at.wrapping_add(stride / 2));
    }
}
