//! Table lookups with an index in each lane. An index past the end is clamped, as it is in a shader.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

use super::simd::*;

/// Looks up eight words.
#[inline(always)]
pub fn gather<S: Simd>(s: S, table: &[u32], index: I<S>) -> U<S> {
    let index = clamped(index, table.len(), 1);
    #[cfg(target_arch = "x86_64")]
    if s.level().as_avx2().is_some() {
        // SAFETY: the token proves AVX2, and every index was clamped into the table.
        return unsafe { _mm256_i32gather_epi32::<4>(table.as_ptr().cast(), index.into()) }.simd_into(s);
    }
    U::load_array(s, index.to_array().map(|i| table[i as usize]))
}

#[inline(always)]
pub fn gather_f32<S: Simd>(s: S, table: &[f32], index: I<S>) -> F<S> {
    gather(s, bytemuck::cast_slice(table), index).bitcast()
}

/// Looks up four consecutive words for each lane, in `N` places that lie `step` apart. One wide load
/// a lane and a transposition cost about as much as a single gather.
#[inline(always)]
pub fn gather_quads<S: Simd, const N: usize>(table: &[u32], index: I<S>, step: usize) -> [[U<S>; 4]; N] {
    let s = index.simd;
    let index = clamped(index, table.len(), 4 + (N - 1) * step).to_array();
    let mut quads = [[U::splat(s, 0); 4]; N];
    for (place, quad) in quads.iter_mut().enumerate() {
        let table = &table[place * step..];
        #[cfg(target_arch = "x86_64")]
        if s.level().as_avx2().is_some() {
            // SAFETY: the token proves AVX2, and four words from every index lie within the table.
            unsafe {
                let mut rows = [_mm256_setzero_si256(); 4];
                for (lane, row) in rows.iter_mut().enumerate() {
                    let (low, high) = (index[lane] as usize, index[lane + 4] as usize);
                    *row =
                        _mm256_loadu2_m128i(table.as_ptr().add(high).cast(), table.as_ptr().add(low).cast());
                }
                let (a, b) =
                    (_mm256_unpacklo_epi32(rows[0], rows[1]), _mm256_unpackhi_epi32(rows[0], rows[1]));
                let (c, d) =
                    (_mm256_unpacklo_epi32(rows[2], rows[3]), _mm256_unpackhi_epi32(rows[2], rows[3]));
                quad[0] = _mm256_unpacklo_epi64(a, c).simd_into(s);
                quad[1] = _mm256_unpackhi_epi64(a, c).simd_into(s);
                quad[2] = _mm256_unpacklo_epi64(b, d).simd_into(s);
                quad[3] = _mm256_unpackhi_epi64(b, d).simd_into(s);
            }
            continue;
        }
        *quad = gather_quad_by_lane(table, &index).map(|words| U::load_array(s, words));
    }
    quads
}

/// Out of line, to keep the code for older processors small.
#[inline(never)]
fn gather_quad_by_lane(table: &[u32], index: &[u32; 8]) -> [[u32; 8]; 4] {
    let mut words = [[0; 8]; 4];
    for (lane, &at) in index.iter().enumerate() {
        for (word, value) in words.iter_mut().zip(&table[at as usize..][..4]) {
            word[lane] = *value;
        }
    }
    words
}

/// Picks among eight words by the low three bits of each index.
#[inline(always)]
pub fn permute<S: Simd>(s: S, words: &[u32; 8], index: I<S>) -> U<S> {
    #[cfg(target_arch = "x86_64")]
    if s.level().as_avx2().is_some() {
        // SAFETY: the token proves AVX2.
        return unsafe { _mm256_permutevar8x32_epi32(U::load_array_ref(s, words).into(), index.into()) }
            .simd_into(s);
    }
    U::load_array(s, index.to_array().map(|i| words[i as usize & 7]))
}

/// Indices from which `words` words can be read in a table of `length`.
#[inline(always)]
fn clamped<S: Simd>(index: I<S>, length: usize, words: usize) -> U<S> {
    let last = length.checked_sub(words).expect("no table is that short");
    index.bitcast::<U<S>>().min(last.min(i32::MAX as usize) as u32)
}
