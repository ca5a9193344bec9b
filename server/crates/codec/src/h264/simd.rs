//! The SIMD operations that `fearless_simd` lacks. Each has an AVX2 form and a portable form with the same
//! result.
//!
//! A function that is generic over [`Simd`] is compiled with that instruction set only if it is inlined into
//! a `vectorize` call. That is why nearly everything in the encoder is `#[inline(always)]`.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

pub use fearless_simd::Bytes as _;
pub use fearless_simd::prelude::*;
use fearless_simd::{i8x32, i16x16, u8x16, u8x32, u16x16, u32x8, u64x4};

/// Sixteen signed 16-bit lanes. In this encoder a word is always 16 bits.
pub type Words<S> = i16x16<S>;

/// Thirty-two bytes. Many AVX2 instructions treat them as two separate halves of 16.
pub type Bytes<S> = u8x32<S>;

/// Evaluates `$work` with `$s` bound to a SIMD token. On x86-64 that is AVX2 if `$level` has it and otherwise
/// SSE2, so only two copies of the encoder are compiled.
macro_rules! dispatch {
    ($level:expr, $s:ident => $work:expr) => {{
        #[cfg(target_arch = "x86_64")]
        match ($level.as_avx2(), $level.as_sse2().expect("x86-64 has SSE2")) {
            (Some($s), _) => $work,
            (None, $s) => $work,
        }
        #[cfg(not(target_arch = "x86_64"))]
        fearless_simd::dispatch!($level, $s => $work)
    }};
}

/// Compiles `$body` as a function of its own, with the instruction set of the token `$s` enabled.
macro_rules! vectorized {
    ($s:expr, $body:expr) => {
        $s.vectorize(
            #[inline(always)]
            || $body,
        )
    };
}

pub(super) use {dispatch, vectorized};

/// If `$s` is the token for AVX2, returns the intrinsic's result from the enclosing function. The macro is
/// private to this file, and must be given only intrinsics that take no pointers.
macro_rules! with_avx2 {
    ($s:expr, $intrinsic:ident($($argument:expr),*)) => {
        #[cfg(target_arch = "x86_64")]
        if $s.level().as_avx2().is_some() {
            // SAFETY: the token exists only if the processor has AVX2, and the intrinsic touches no memory.
            return unsafe { $intrinsic($($argument.into()),*) }.simd_into($s);
        }
    };
}

#[inline(always)]
pub fn splat<S: Simd>(s: S, value: i16) -> Words<S> {
    Words::splat(s, value)
}

#[inline(always)]
pub fn unsigned<S: Simd>(words: Words<S>) -> u16x16<S> {
    words.bitcast()
}

/// The high 16 bits of each product, with the words taken as unsigned.
#[inline(always)]
pub fn mul_high<S: Simd>(a: Words<S>, b: Words<S>) -> Words<S> {
    with_avx2!(a.simd, _mm256_mulhi_epu16(a, b));
    let (low, high) = a.simd.widening_mul_u16x16(unsigned(a), unsigned(b));
    low.bitcast::<Words<S>>().unzip_high(high.bitcast::<Words<S>>())
}

/// Gives the magnitude `size` the sign of `signed`. Wherever `signed` is zero, `size` must be zero too.
#[inline(always)]
pub fn with_sign<S: Simd>(size: Words<S>, signed: Words<S>) -> Words<S> {
    with_avx2!(size.simd, _mm256_sign_epi16(size, signed));
    (size ^ (signed >> 15)) - (signed >> 15)
}

/// A mask that is -1 in the lanes where `a` is greater than `b`, and 0 in the others.
#[inline(always)]
pub fn greater<S: Simd>(a: Words<S>, b: Words<S>) -> Words<S> {
    with_avx2!(a.simd, _mm256_cmpgt_epi16(a, b));
    a.simd_gt(b).select(splat(a.simd, -1), splat(a.simd, 0))
}

/// The mean of each pair of bytes, rounded up.
#[inline(always)]
pub fn average<S: Simd>(a: Bytes<S>, b: Bytes<S>) -> Bytes<S> {
    with_avx2!(a.simd, _mm256_avg_epu8(a, b));
    (a | b) - ((a ^ b) >> 1)
}

/// Partial sums of the absolute differences between bytes. They can be added up, and [`sum_partial_sads`]
/// reduces them.
#[inline(always)]
pub fn partial_sads<S: Simd>(a: Bytes<S>, b: Bytes<S>) -> u16x16<S> {
    with_avx2!(a.simd, _mm256_sad_epu8(a, b));
    a.simd.pairwise_widening_add_u8x32(a.max(b) - a.min(b))
}

/// Reduces partial sums from [`partial_sads`] to one number.
#[inline(always)]
pub fn sum_partial_sads<S: Simd>(sums: u16x16<S>) -> u32 {
    #[cfg(target_arch = "x86_64")]
    if sums.simd.level().as_avx2().is_some() {
        return sums.bitcast::<u64x4<S>>().reduce_sum() as u32;
    }
    sums.reduce_sum().into()
}

/// Zero-extends sixteen bytes to words.
#[inline(always)]
pub fn widen<S: Simd>(s: S, bytes: [u8; 16]) -> Words<S> {
    let bytes = u8x16::load_array(s, bytes);
    with_avx2!(s, _mm256_cvtepu8_epi16(bytes));
    let (low, high) = s.widen_u8x16(bytes);
    low.combine(high).bitcast()
}

/// Zero-extends the first eight bytes of each half to words.
#[inline(always)]
pub fn widen_halves<S: Simd>(bytes: Bytes<S>) -> Words<S> {
    let s = bytes.simd;
    let (low, high) = bytes.split();
    with_avx2!(s, _mm256_unpacklo_epi8(bytes, splat(s, 0)));
    s.widen_u8x16(low).0.combine(s.widen_u8x16(high).0).bitcast()
}

/// Zero-extends the last eight bytes of each half to words.
#[inline(always)]
pub fn widen_high_halves<S: Simd>(bytes: Bytes<S>) -> Words<S> {
    let s = bytes.simd;
    let (low, high) = bytes.split();
    with_avx2!(s, _mm256_unpackhi_epi8(bytes, splat(s, 0)));
    s.widen_u8x16(low).1.combine(s.widen_u8x16(high).1).bitcast()
}

/// A bit for each lane of two masks from [`greater`]. From the lowest, the bytes stand for the first half of
/// `a`, the first half of `b`, and then their second halves.
#[inline(always)]
pub fn mask_bits<S: Simd>(a: Words<S>, b: Words<S>) -> u32 {
    let bytes: i8x32<S> = narrow_halves(a & 0xff, b & 0xff).bitcast();
    bytes.simd_lt(0).to_bitmask() as u32
}

/// Clamps words to bytes. Each half of the result holds eight from `a` and then eight from `b`.
#[inline(always)]
pub fn narrow_halves<S: Simd>(a: Words<S>, b: Words<S>) -> Bytes<S> {
    let s = a.simd;
    with_avx2!(s, _mm256_packus_epi16(a, b));
    let (a, b) = (unsigned(clip(a)).split(), unsigned(clip(b)).split());
    s.narrow_u16x8(a.0, b.0).combine(s.narrow_u16x8(a.1, b.1))
}

/// Clamps sixteen words to bytes, in order.
#[inline(always)]
pub fn narrow<S: Simd>(words: Words<S>) -> [u8; 16] {
    let (low, high) = narrow_halves(words, words).bitcast::<u64x4<S>>().split();
    low.zip_low(high).bitcast::<u8x16<S>>().into()
}

/// Clamps words to the range of a byte.
#[inline(always)]
pub fn clip<S: Simd>(words: Words<S>) -> Words<S> {
    words.max(0).min(255)
}

/// Splits bytes into those at even positions and those at odd positions, widened to words.
#[inline(always)]
pub fn deinterleave<S: Simd>(bytes: Bytes<S>) -> [Words<S>; 2] {
    let words: Words<S> = bytes.bitcast();
    [words & 0xff, (unsigned(words) >> 8).bitcast()]
}

/// Undoes [`deinterleave`], clamping each word to a byte.
#[inline(always)]
pub fn interleave<S: Simd>(even: Words<S>, odd: Words<S>) -> Bytes<S> {
    #[cfg(target_arch = "x86_64")]
    let order = [0, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14, 7, 15];
    with_avx2!(
        even.simd,
        _mm256_shuffle_epi8(narrow_halves(even, odd), from_halves(even.simd, order, order))
    );
    (clip(even) | clip(odd) << 8).bitcast()
}

/// Multiplies each pair of neighbouring bytes by two weights and adds the products. The sums must fit in a
/// word.
#[inline(always)]
pub fn multiply_add_pairs<S: Simd>(bytes: Bytes<S>, weights: [i8; 2]) -> Words<S> {
    with_avx2!(
        bytes.simd,
        _mm256_maddubs_epi16(bytes, splat(bytes.simd, i16::from_le_bytes(weights.map(i8::cast_unsigned))))
    );
    let [even, odd] = deinterleave(bytes);
    even * i16::from(weights[0]) + odd * i16::from(weights[1])
}

/// Pairs each of the first eight bytes of each half with the byte after it.
#[inline(always)]
pub fn overlapping_pairs<S: Simd>(bytes: Bytes<S>) -> Bytes<S> {
    #[cfg(target_arch = "x86_64")]
    let order = [0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7, 7, 8];
    with_avx2!(bytes.simd, _mm256_shuffle_epi8(bytes, from_halves(bytes.simd, order, order)));
    (widen_halves(bytes) | widen_halves(bytes.slide_within_blocks::<1>(bytes)) << 8).bitcast()
}

/// Divides by `1 << shift`, rounding to the nearest.
#[inline(always)]
pub fn round<S: Simd>(words: Words<S>, shift: u32) -> Words<S> {
    with_avx2!(words.simd, _mm256_mulhrs_epi16(words, splat(words.simd, 1 << (15 - shift))));
    (words + (1 << (shift - 1))) >> shift
}

/// Fills each half with its own byte at `index`.
#[inline(always)]
pub fn broadcast_byte<S: Simd>(bytes: Bytes<S>, index: usize) -> Bytes<S> {
    with_avx2!(bytes.simd, _mm256_shuffle_epi8(bytes, Bytes::splat(bytes.simd, index as u8)));
    from_halves(bytes.simd, [bytes[index]; 16], [bytes[16 + index]; 16])
}

/// Joins two halves into one vector. In a tile they are an upper and a lower row.
#[inline(always)]
pub fn from_halves<S: Simd>(s: S, upper: [u8; 16], lower: [u8; 16]) -> Bytes<S> {
    u8x16::load_array(s, upper).combine(u8x16::load_array(s, lower))
}

/// Swaps the odd words of `a` with the even words of `b`.
#[inline(always)]
pub fn exchange_words<S: Simd>(a: Bytes<S>, b: Bytes<S>) -> [Bytes<S>; 2] {
    let (a, b): (u32x8<S>, u32x8<S>) = (a.bitcast(), b.bitcast());
    [(a & 0xffff | b << 16).bitcast(), (a >> 16 | b & 0xffff_0000).bitcast()]
}

/// Swaps each word with its neighbour.
#[inline(always)]
pub fn swap_words<S: Simd>(words: Words<S>) -> Words<S> {
    let pairs: u32x8<S> = words.bitcast();
    (pairs << 16 | pairs >> 16).bitcast()
}

/// Swaps each pair of words with its neighbour.
#[inline(always)]
pub fn swap_pairs<S: Simd>(words: Words<S>) -> Words<S> {
    let fours: u64x4<S> = words.bitcast();
    (fours << 32 | fours >> 32).bitcast()
}

/// Transposes each half as a 4x4 matrix of four-byte groups.
#[inline(always)]
pub fn transpose<S: Simd>([a, b, c, d]: [Bytes<S>; 4]) -> [Bytes<S>; 4] {
    let (low, high) = ([zip_low(a, c), zip_low(b, d)], [zip_high(a, c), zip_high(b, d)]);
    [zip_low(low[0], low[1]), zip_high(low[0], low[1]), zip_low(high[0], high[1]), zip_high(high[0], high[1])]
}

#[inline(always)]
fn zip_low<S: Simd>(a: Bytes<S>, b: Bytes<S>) -> Bytes<S> {
    with_avx2!(a.simd, _mm256_unpacklo_epi32(a, b));
    let (a, b) = (a.bitcast::<u32x8<S>>().split(), b.bitcast::<u32x8<S>>().split());
    a.0.zip_low(b.0).combine(a.1.zip_low(b.1)).bitcast()
}

#[inline(always)]
fn zip_high<S: Simd>(a: Bytes<S>, b: Bytes<S>) -> Bytes<S> {
    with_avx2!(a.simd, _mm256_unpackhi_epi32(a, b));
    let (a, b) = (a.bitcast::<u32x8<S>>().split(), b.bitcast::<u32x8<S>>().split());
    a.0.zip_high(b.0).combine(a.1.zip_high(b.1)).bitcast()
}

/// Transposes each half as an 8x8 matrix of words.
#[inline(always)]
pub fn transpose_words<S: Simd>(mut rows: [Words<S>; 8]) -> [Words<S>; 8] {
    // Interleaving the first four rows with the last four rotates the six bits of a word's place by one.
    for _ in 0..3 {
        let old = rows;
        for row in 0..4 {
            rows[2 * row] = zip_low_words(old[row], old[row + 4]);
            rows[2 * row + 1] = zip_high_words(old[row], old[row + 4]);
        }
    }
    rows
}

#[inline(always)]
fn zip_low_words<S: Simd>(a: Words<S>, b: Words<S>) -> Words<S> {
    with_avx2!(a.simd, _mm256_unpacklo_epi16(a, b));
    let (a, b) = (a.split(), b.split());
    a.0.zip_low(b.0).combine(a.1.zip_low(b.1))
}

#[inline(always)]
fn zip_high_words<S: Simd>(a: Words<S>, b: Words<S>) -> Words<S> {
    with_avx2!(a.simd, _mm256_unpackhi_epi16(a, b));
    let (a, b) = (a.split(), b.split());
    a.0.zip_high(b.0).combine(a.1.zip_high(b.1))
}

/// Hints that the byte at `at` will be read soon. The index may be out of bounds.
#[inline(always)]
pub fn prefetch(bytes: &[u8], at: usize) {
    let _address = bytes.as_ptr().wrapping_add(at);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has the instruction, and it cannot fault on any address.
    unsafe {
        _mm_prefetch::<_MM_HINT_T0>(_address.cast())
    };
}

/// The first sixteen bytes of a slice, which must have that many.
#[inline(always)]
pub fn first_16(bytes: &[u8]) -> [u8; 16] {
    *bytes.first_chunk().expect("16 bytes")
}
