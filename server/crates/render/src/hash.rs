//! A hash of one word, from which noise and the lattices of rain draw their random numbers.

use crate::layout::HASH_MULTIPLIERS;

/// Mixes the bits of a word: two rounds of multiply and shift with odd constants.
pub fn hash(mut x: u32) -> u32 {
    x = (x ^ x >> 16).wrapping_mul(HASH_MULTIPLIERS[0]);
    x = (x ^ x >> 15).wrapping_mul(HASH_MULTIPLIERS[1]);
    x ^ x >> 13
}
