//! The integer transforms (8.5.10 to 8.5.12), on all of a tile's blocks at once.

use super::simd::*;
use super::tile::{Blocks, Tile, lane};

/// Decoders compute in 16 bits, and a stream must not overflow them. No intermediate value of the inverse
/// transform is over 1.2 times its largest result, so results below this magnitude are safe.
const MAX_SAFE_RESULT: i16 = 26_000;

/// Transforms the residual, `source - prediction`, into coefficients.
#[inline(always)]
pub fn forward<S: Simd>(source: &Tile<S>, prediction: &Tile<S>) -> Blocks<S> {
    let mut blocks = [splat(source.0[0].simd, 0); 16];
    for y in 0..4 {
        let (a, b) = (source.block_row(y), prediction.block_row(y));
        let row = forward_pass([a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3]]);
        blocks[4 * y..][..4].copy_from_slice(&row);
    }
    for x in 0..4 {
        [blocks[x], blocks[x + 4], blocks[x + 8], blocks[x + 12]] =
            forward_pass([blocks[x], blocks[x + 4], blocks[x + 8], blocks[x + 12]]);
    }
    blocks
}

#[inline(always)]
fn forward_pass<S: Simd>([a, b, c, d]: [Words<S>; 4]) -> [Words<S>; 4] {
    let outer = a + d;
    let inner = b + c;
    let wide = a - d;
    let narrow = b - c;
    [outer + inner, wide + wide + narrow, outer - inner, wide - narrow - narrow]
}

/// Transforms the coefficients back and adds the result to `tile`. Returns false if a decoder might overflow.
#[inline(always)]
pub fn add_inverse<S: Simd>(blocks: &mut Blocks<S>, tile: &mut Tile<S>) -> bool {
    // This rounds the final shift by 6. The DC coefficient carries it to every pixel.
    blocks[0] += 32;
    for row in blocks.as_chunks_mut().0 {
        *row = inverse_pass(*row);
    }
    for x in 0..4 {
        [blocks[x], blocks[x + 4], blocks[x + 8], blocks[x + 12]] =
            inverse_pass([blocks[x], blocks[x + 4], blocks[x + 8], blocks[x + 12]]);
    }
    let mut largest = unsigned(splat(blocks[0].simd, 0));
    for y in 0..4 {
        let mut pixels = tile.block_row(y);
        for x in 0..4 {
            largest = largest.max(unsigned(blocks[4 * y + x].abs()));
            pixels[x] += blocks[4 * y + x] >> 6;
        }
        tile.set_block_row(y, pixels);
    }
    largest.simd_lt(MAX_SAFE_RESULT as u16).all_true()
}

#[inline(always)]
fn inverse_pass<S: Simd>([a, b, c, d]: [Words<S>; 4]) -> [Words<S>; 4] {
    let (sum, difference) = (a.saturating_add(c), a.saturating_sub(c));
    let (narrow, wide) = ((b >> 1).saturating_sub(d), b.saturating_add(d >> 1));
    [
        sum.saturating_add(wide),
        difference.saturating_add(narrow),
        difference.saturating_sub(narrow),
        sum.saturating_sub(wide),
    ]
}

/// Does what [`add_inverse`] does, for blocks that have only a DC coefficient.
#[inline(always)]
pub fn add_dc<S: Simd>(dc: Words<S>, tile: &mut Tile<S>) {
    let offset = round(dc, 6);
    for y in 0..4 {
        let [a, b, c, d] = tile.block_row(y);
        tile.set_block_row(y, [a + offset, b + offset, c + offset, d + offset]);
    }
}

/// The 2x2 Hadamard transform of the four lanes of each quadrant.
#[inline(always)]
pub fn hadamard_quadrants<S: Simd>(lanes: Words<S>) -> Words<S> {
    const DOWN: [[i16; 2]; 8] = [[1, -1]; 8];
    const ACROSS: [[i16; 4]; 4] = [[1, 1, -1, -1]; 4];
    let lanes = swap_words(lanes) + lanes * Words::from_slice(lanes.simd, DOWN.as_flattened());
    swap_pairs(lanes) + lanes * Words::from_slice(lanes.simd, ACROSS.as_flattened())
}

/// The 4x4 Hadamard transform of one value for each block, by lane.
#[inline(always)]
pub fn hadamard(mut values: [i32; 16]) -> [i32; 16] {
    let mut pass = |lanes: [usize; 4]| {
        let [a, b, c, d] = lanes.map(|lane| values[lane]);
        for (lane, value) in
            lanes.into_iter().zip([a + b + c + d, a + b - c - d, a - b - c + d, a - b + c - d])
        {
            values[lane] = value;
        }
    };
    for row in 0..4 {
        pass([lane(0, row), lane(1, row), lane(2, row), lane(3, row)]);
    }
    for column in 0..4 {
        pass([lane(column, 0), lane(column, 1), lane(column, 2), lane(column, 3)]);
    }
    values
}
