//! Measures how far a prediction is from the source, as a sum of squared differences (SSD).

use fearless_simd::{i32x8, u32x4, u32x8};

use crate::h264::simd::*;
use crate::h264::tile::Tile;

/// The SSD in each quadrant of two tiles.
#[inline(always)]
pub fn quadrant_ssds<S: Simd>(a: &Tile<S>, b: &Tile<S>) -> u32x4<S> {
    let s = a.0[0].simd;
    let mut sums = i32x8::splat(s, 0);
    for row in 0..8 {
        let [even, odd] = deinterleave(a.0[row].max(b.0[row]) - a.0[row].min(b.0[row]));
        sums += s.pairwise_dot_product_i16x16(even, even) + s.pairwise_dot_product_i16x16(odd, odd);
    }
    let (upper, lower) = sums.bitcast::<u32x8<S>>().split();
    upper.unzip_low(lower) + upper.unzip_high(lower)
}

/// The SSD between two tiles.
#[inline(always)]
pub fn ssd<S: Simd>(a: &Tile<S>, b: &Tile<S>) -> f32 {
    quadrant_ssds(a, b).reduce_sum() as f32
}

/// The SSD between two blocks, whose length is a multiple of 16.
#[inline(always)]
pub fn block_ssd<S: Simd>(s: S, a: &[u8], b: &[u8]) -> u32 {
    let mut sums = i32x8::splat(s, 0);
    for (a, b) in a.as_chunks().0.iter().zip(b.as_chunks().0) {
        let differences = widen(s, *a) - widen(s, *b);
        sums += s.pairwise_dot_product_i16x16(differences, differences);
    }
    sums.reduce_sum() as u32
}
