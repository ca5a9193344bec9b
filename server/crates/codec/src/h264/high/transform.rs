//! The 8x8 integer transform on two blocks at once (8.5.13), and the 4x4 transform on a single block
//! (8.5.12).

use crate::h264::simd::*;
use crate::h264::tile::Tile;

/// Decoders compute in 16 bits, and a stream must not overflow them. No intermediate value of the inverse
/// transform is over 1.44 times its largest result, so results below this magnitude are safe.
const MAX_SAFE_RESULT: u16 = 22_000;

/// Two 8x8 blocks, one in each half of the vectors. Pixels have a vector for each row. Coefficients are
/// transposed, and have a vector for each horizontal frequency.
pub type BlockPair<S> = [Words<S>; 8];

/// The pixels of a tile's two left quadrants if `side` is 0, and of its two right ones if it is 1.
#[inline(always)]
pub fn pixels<S: Simd>(tile: &Tile<S>, side: usize) -> BlockPair<S> {
    let mut rows = [splat(tile.0[0].simd, 0); 8];
    for row in 0..8 {
        rows[row] = if side == 0 { widen_halves(tile.0[row]) } else { widen_high_halves(tile.0[row]) };
    }
    rows
}

/// Transforms the residual, `source - prediction`, into coefficients.
#[inline(always)]
pub fn forward<S: Simd>(mut source: BlockPair<S>, prediction: &BlockPair<S>) -> BlockPair<S> {
    for row in 0..8 {
        source[row] -= prediction[row];
    }
    forward_pass(transpose_words(forward_pass(source)))
}

#[inline(always)]
fn forward_pass<S: Simd>(x: BlockPair<S>) -> BlockPair<S> {
    let sums = [x[0] + x[7], x[1] + x[6], x[2] + x[5], x[3] + x[4]];
    let (outer, inner) = (sums[0] + sums[3], sums[1] + sums[2]);
    let (wide, narrow) = (sums[0] - sums[3], sums[1] - sums[2]);
    let [a, b, c, d] = [x[0] - x[7], x[1] - x[6], x[2] - x[5], x[3] - x[4]];
    let odd = [b + c + a + (a >> 1), a - d - c - (c >> 1), a + d - b - (b >> 1), b - c + d + (d >> 1)];
    [
        outer + inner,
        odd[0] + (odd[3] >> 2),
        wide + (narrow >> 1),
        odd[1] + (odd[2] >> 2),
        outer - inner,
        odd[2] - (odd[1] >> 2),
        (wide >> 1) - narrow,
        (odd[0] >> 2) - odd[3],
    ]
}

/// Transforms the coefficients back and adds the result to `pixels`, without clamping. Returns false if a
/// decoder might overflow.
#[inline(always)]
pub fn add_inverse<S: Simd>(coefficients: BlockPair<S>, pixels: &mut BlockPair<S>) -> bool {
    let residual = inverse_pass(transpose_words(inverse_pass(coefficients)));
    let mut largest = unsigned(splat(pixels[0].simd, 0));
    for row in 0..8 {
        largest = largest.max(unsigned(residual[row].abs()));
        pixels[row] += round(residual[row], 6);
    }
    largest.simd_lt(MAX_SAFE_RESULT).all_true()
}

/// The one-dimensional inverse. It saturates, so that an overflow shows as a large result.
#[inline(always)]
fn inverse_pass<S: Simd>(d: BlockPair<S>) -> BlockPair<S> {
    let [sum, difference] = butterfly(d[0], d[4]);
    let [first, fourth] = butterfly(sum, d[2].saturating_add(d[6] >> 1));
    let [second, third] = butterfly(difference, (d[2] >> 1).saturating_sub(d[6]));
    let [inner_sum, inner_difference] = butterfly(d[5], d[3]);
    let [outer_sum, outer_difference] = butterfly(d[7], d[1]);
    let odd = [
        inner_difference.saturating_sub(d[7].saturating_add(d[7] >> 1)),
        outer_sum.saturating_sub(d[3].saturating_add(d[3] >> 1)),
        outer_difference.saturating_add(d[5].saturating_add(d[5] >> 1)),
        inner_sum.saturating_add(d[1].saturating_add(d[1] >> 1)),
    ];
    let [x0, x7] = butterfly(first, odd[3].saturating_sub(odd[0] >> 2));
    let [x1, x6] = butterfly(second, (odd[1] >> 2).saturating_sub(odd[2]));
    let [x2, x5] = butterfly(third, odd[1].saturating_add(odd[2] >> 2));
    let [x3, x4] = butterfly(fourth, odd[0].saturating_add(odd[3] >> 2));
    [x0, x1, x2, x3, x4, x5, x6, x7]
}

#[inline(always)]
fn butterfly<S: Simd>(a: Words<S>, b: Words<S>) -> [Words<S>; 2] {
    [a.saturating_add(b), a.saturating_sub(b)]
}

/// Applies a one-dimensional transform to the rows of a 4x4 block, and then to its columns.
#[inline(always)]
fn rows_and_columns(mut block: [i32; 16], pass: impl Fn([i32; 4]) -> [i32; 4]) -> [i32; 16] {
    for row in block.as_chunks_mut().0 {
        *row = pass(*row);
    }
    for x in 0..4 {
        [block[x], block[x + 4], block[x + 8], block[x + 12]] =
            pass([block[x], block[x + 4], block[x + 8], block[x + 12]]);
    }
    block
}

/// Transforms the residual of a single 4x4 block. The coefficients are in raster order.
#[inline(always)]
pub fn forward_4x4(source: &[[u8; 4]; 4], prediction: &[[u8; 4]; 4]) -> [i32; 16] {
    let mut residual = [0; 16];
    for index in 0..16 {
        residual[index] =
            i32::from(source[index / 4][index % 4]) - i32::from(prediction[index / 4][index % 4]);
    }
    rows_and_columns(residual, |[a, b, c, d]| {
        [a + d + b + c, 2 * (a - d) + b - c, a + d - b - c, a - d - 2 * (b - c)]
    })
}

/// Transforms a single 4x4 block back and adds the result to `pixels`. Returns false if a decoder might
/// overflow.
#[inline(always)]
pub fn add_inverse_4x4(coefficients: [i32; 16], pixels: &mut [[u8; 4]; 4]) -> bool {
    let residual = rows_and_columns(coefficients, |[a, b, c, d]| {
        let (narrow, wide) = ((b >> 1) - d, b + (d >> 1));
        [a + c + wide, a - c + narrow, a - c - narrow, a + c - wide]
    });
    let mut largest = 0;
    for (pixel, value) in pixels.as_flattened_mut().iter_mut().zip(residual) {
        largest = largest.max(value.abs());
        *pixel = (i32::from(*pixel) + ((value + 32) >> 6)).clamp(0, 255) as u8;
    }
    largest < MAX_SAFE_RESULT.into()
}
