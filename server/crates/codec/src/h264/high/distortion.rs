//! Measures of how far a prediction is from the source.

use fearless_simd::{i32x8, u32x8};

use crate::h264::simd::*;
use crate::h264::tile::Tile;

/// Adds up each pair of lanes, which gives the totals of a tile's four quadrants.
#[inline(always)]
fn by_quadrant<S: Simd>(sums: i32x8<S>) -> [u32; 4] {
    let (upper, lower) = sums.bitcast::<u32x8<S>>().split();
    (upper.unzip_low(lower) + upper.unzip_high(lower)).into()
}

/// The sum of squared differences (SSD) in each quadrant.
#[inline(always)]
pub fn quadrant_ssds<S: Simd>(a: &Tile<S>, b: &Tile<S>) -> [u32; 4] {
    let s = a.0[0].simd;
    let mut sums = i32x8::splat(s, 0);
    for row in 0..8 {
        let [even, odd] = deinterleave(a.0[row].max(b.0[row]) - a.0[row].min(b.0[row]));
        sums += s.pairwise_dot_product_i16x16(even, even) + s.pairwise_dot_product_i16x16(odd, odd);
    }
    by_quadrant(sums)
}

/// The sum of squared differences between two tiles.
#[inline(always)]
pub fn ssd<S: Simd>(a: &Tile<S>, b: &Tile<S>) -> f32 {
    let [first, second, third, fourth] = quadrant_ssds(a, b);
    (first + second + third + fourth) as f32
}

/// The sum of absolute transformed differences (SATD) in each quadrant: half the sum of the magnitudes of the
/// residual's 4x4 Hadamard transforms. It follows the cost of coding a residual better than the plain sum does.
#[inline(always)]
pub fn quadrant_satds<S: Simd>(a: &Tile<S>, b: &Tile<S>) -> [u32; 4] {
    let s = a.0[0].simd;
    let mut sums = splat(s, 0);
    for first in [0, 4] {
        for weights in [[1, 1], [1, -1]] {
            let mut rows = [sums; 4];
            for row in 0..4 {
                rows[row] = multiply_add_pairs(a.0[first + row], weights)
                    - multiply_add_pairs(b.0[first + row], weights);
            }
            let [p, q, r, t] = [rows[0] + rows[1], rows[0] - rows[1], rows[2] + rows[3], rows[2] - rows[3]];
            for values in [p + r, p - r, q + t, q - t] {
                // The last stage is left out, because |x + y| + |x - y| is twice the larger of |x| and |y|.
                let magnitudes = values.abs();
                sums += magnitudes.max((magnitudes.bitcast::<u32x8<S>>() >> 16).bitcast::<Words<S>>());
            }
        }
    }
    by_quadrant(sums.bitcast::<i32x8<S>>() & 0xffff)
}

/// The SATD between two tiles.
#[inline(always)]
pub fn satd<S: Simd>(a: &Tile<S>, b: &Tile<S>) -> u32 {
    let [first, second, third, fourth] = quadrant_satds(a, b);
    first + second + third + fourth
}
