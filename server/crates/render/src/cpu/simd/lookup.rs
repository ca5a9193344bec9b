//! Moving values between lanes, and table lookups with an index in each lane. An index past a table's
//! end is clamped, as it is in a shader.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

use fearless_simd::f32x4;
use fearless_simd::prelude::*;

use super::vector::*;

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

/// Looks up four consecutive words for each lane, in `N` places that lie `step` elements apart. Lane i's
/// are the low half of vector i, or the high half of vector i - 4, ready for [`transpose`]. That
/// costs less than a single gather.
#[inline(always)]
pub fn gather_quads<S: Simd, T: bytemuck::Pod, const N: usize>(
    table: &[T],
    index: I<S>,
    step: usize,
) -> [[F<S>; 4]; N] {
    let s = index.simd;
    let index = clamped(index, table.len(), 16usize.div_ceil(size_of::<T>()) + (N - 1) * step).to_array();
    let mut quads = [[splat(s, 0.0); 4]; N];
    for lane in 0..4 {
        // SAFETY: both are in the array. Reading them from memory is quicker than extracting them.
        let (low, high) = unsafe {
            ((&raw const index[lane]).read_volatile(), (&raw const index[lane + 4]).read_volatile())
        };
        for (place, quad) in quads.iter_mut().enumerate() {
            // SAFETY: sixteen bytes from every clamped index lie within the table, and any bits are floats.
            let [low, high] = [low, high].map(|at| unsafe {
                table.as_ptr().add(place * step).add(at as usize).cast::<[f32; 4]>().read_unaligned()
            });
            quad[lane] = f32x4::load_array(s, low).combine(f32x4::load_array(s, high));
        }
    }
    quads
}

/// Interleaves the first two, and the last two, lanes of each half of two vectors.
#[inline(always)]
pub fn unpack<S: Simd>(a: F<S>, b: F<S>) -> [F<S>; 2] {
    #[cfg(target_arch = "x86_64")]
    if a.simd.level().as_avx2().is_some() {
        let s = a.simd;
        let a = a.into();
        let b = b.into();
        // SAFETY: the token proves AVX2.
        return unsafe { [_mm256_unpacklo_ps(a, b).simd_into(s), _mm256_unpackhi_ps(a, b).simd_into(s)] };
    }
    let (a0, a1) = a.split();
    let (b0, b1) = b.split();
    [a0.zip_low(b0).combine(a1.zip_low(b1)), a0.zip_high(b0).combine(a1.zip_high(b1))]
}

/// Transposes the 4x4 matrix in the low halves, and the one in the high halves.
#[inline(always)]
pub fn transpose<S: Simd>([a, b, c, d]: [F<S>; 4]) -> [F<S>; 4] {
    let [ac0, ac1] = unpack(a, c);
    let [bd0, bd1] = unpack(b, d);
    let [x, y] = unpack(ac0, bd0);
    let [z, w] = unpack(ac1, bd1);
    [x, y, z, w]
}

/// Turns eight quantities of eight lanes into the eight quantities of each lane.
#[inline(always)]
pub fn transpose8<S: Simd>([a, b, c, d, e, f, g, h]: [F<S>; 8]) -> [F<S>; 8] {
    let (first, second) = (transpose([a, b, c, d]), transpose([e, f, g, h]));
    let mut lanes = [a; 8];
    for lane in 0..4 {
        let (first, second) = (first[lane].split(), second[lane].split());
        lanes[lane] = first.0.combine(second.0);
        lanes[lane + 4] = first.1.combine(second.1);
    }
    lanes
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

/// Clamps indices so that `count` elements can be read from each in a table of `length`.
#[inline(always)]
fn clamped<S: Simd>(index: I<S>, length: usize, count: usize) -> U<S> {
    let last = length.checked_sub(count).expect("no table is that short");
    index.bitcast::<U<S>>().min(last as u32 & i32::MAX as u32)
}
