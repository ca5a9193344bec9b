//! The vector types, and the choice of instruction set.

use fearless_simd::prelude::*;
use fearless_simd::{Level, f32x8, i32x8, mask32x8, u32x8};

/// Eight floats.
pub type F<S> = f32x8<S>;
/// Eight signed integers.
pub type I<S> = i32x8<S>;
/// Eight unsigned integers.
pub type U<S> = u32x8<S>;
/// Eight booleans.
pub type M<S> = mask32x8<S>;

/// Work that can run with any instruction set.
pub trait Kernel {
    fn run<S: Simd>(self, s: S);
}

/// Runs with AVX2 where there is any, else with what every processor of this family has.
pub fn dispatch(level: Level, kernel: impl Kernel) {
    #[cfg(target_arch = "x86_64")]
    match level.as_avx2() {
        Some(avx2) => kernel.run(avx2),
        None => kernel.run(level.as_sse2().expect("x86-64 has SSE2")),
    }
    #[cfg(not(target_arch = "x86_64"))]
    fearless_simd::dispatch!(level, s => kernel.run(s));
}

/// The name of the instructions that [`dispatch`] uses.
pub fn instruction_set(level: Level) -> &'static str {
    #[cfg(target_arch = "x86_64")]
    return if level.as_avx2().is_some() { "AVX2" } else { "SSE2" };
    #[cfg(not(target_arch = "x86_64"))]
    return if level.is_fallback() { "scalar" } else { "NEON" };
}

#[inline(always)]
pub fn splat<S: Simd>(s: S, value: f32) -> F<S> {
    F::splat(s, value)
}

/// Each lane's own number, from 0 to 7.
#[inline(always)]
pub fn lanes<S: Simd>(s: S) -> F<S> {
    F::load_array(s, [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0])
}

#[inline(always)]
pub fn load<S: Simd>(s: S, values: &[f32], at: usize) -> F<S> {
    F::from_slice(s, &values[at..at + 8])
}

/// Eight floats in memory. Unlike [`F`] it is not tied to an instruction set, so structs can hold it without
/// being generic. The alignment keeps it within a cache line.
#[repr(C, align(32))]
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
pub struct Stored(pub [f32; 8]);

impl Stored {
    #[inline(always)]
    pub fn get<S: Simd>(&self, s: S) -> F<S> {
        F::load_array_ref(s, &self.0)
    }
}

impl<S: Simd> From<F<S>> for Stored {
    #[inline(always)]
    fn from(value: F<S>) -> Self {
        Self(value.to_array())
    }
}

/// Loads several stored vectors.
#[inline(always)]
pub fn vectors<S: Simd, const N: usize>(s: S, blocks: &[Stored; N]) -> [F<S>; N] {
    let mut vectors = [splat(s, 0.0); N];
    for (vector, block) in vectors.iter_mut().zip(blocks) {
        *vector = block.get(s);
    }
    vectors
}

/// Asks for the start of a value to be brought into the cache.
#[inline(always)]
pub fn prefetch<T>(value: *const T) {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: every x86-64 has the instruction, and it reads nothing.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(value.cast::<i8>()) };
    }
    let _ = value;
}

/// The positions of a word's set bits, from the lowest.
#[inline(always)]
pub fn set_bits(mut word: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        bit
    })
}
