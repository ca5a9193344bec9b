//! Bilinear filtering: blends the four texels round each of eight points.

use fearless_simd::u16x16;

use super::simd::*;

/// The value of a filtered channel at full brightness. Results are not divided by it, since callers can fold
/// that into factors that they need anyway.
pub const FULL: f32 = 255.0 * ACROSS * DOWN;
/// The full weight of the right-hand texels.
pub const ACROSS: f32 = 256.0;
/// The full weight of the lower texels.
pub const DOWN: f32 = 128.0;

/// The four texels to be blended at each of eight points.
#[derive(Clone, Copy)]
pub struct Taps<S: Simd> {
    /// The index of the upper left texel.
    pub first: I<S>,
    /// The difference in index from a texel to the one on its right.
    pub stride: u32,
    /// The weight of the right-hand texels, up to [`ACROSS`].
    pub across: I<S>,
    /// The weight of the lower texels, up to [`DOWN`].
    pub down: I<S>,
}

/// A filtered texel.
#[derive(Clone, Copy)]
pub struct Texel<S: Simd> {
    pub rgb: V3<S>,
    pub alpha: F<S>,
    /// The detail word of the nearest texel, which is not filtered.
    pub detail: U<S>,
}

impl<S: Simd> Taps<S> {
    #[inline(always)]
    pub fn filter_texels(&self, texels: &[[u32; 2]]) -> Texel<S> {
        let [left, right] = gather_quads(texels, self.first, self.stride as usize);
        let mut colors = left;
        let mut details = right;
        for lane in 0..4 {
            [colors[lane], details[lane]] = sort_words(left[lane], right[lane]);
        }
        let [r, g, b, alpha] = self.blend(colors);
        let [upper_left, lower_left, upper_right, lower_right] = transpose(details);
        let lower = self.down.simd_gt(DOWN as i32 / 2);
        let detail = (self.across.simd_gt(ACROSS as i32 / 2))
            .select(lower.select(lower_right, upper_right), lower.select(lower_left, upper_left));
        Texel { rgb: V3 { x: r, y: g, z: b }, alpha, detail: detail.bitcast() }
    }

    /// Returns red, green, blue and alpha. Each half of a vector in `quads` holds one lane's four colour
    /// words: upper left, lower left, upper right, lower right.
    #[inline(always)]
    fn blend(&self, quads: [F<S>; 4]) -> [F<S>; 4] {
        #[cfg(target_arch = "x86_64")]
        if self.first.simd.level().as_avx2().is_some() {
            // SAFETY: the token proves AVX2.
            return unsafe { self.blend_avx2(quads) };
        }
        let [a, b, c, d] = transpose(quads);
        let (across, down) = (Weights::new(self.across, ACROSS), Weights::new(self.down, DOWN));
        let mut channels = quads;
        // Blend red with blue, and then green with alpha, with each byte widened to 16 bits.
        for (first, shift) in [(0, 0), (1, 8)] {
            let left = (down.blend(split_channels(a, shift), split_channels(b, shift)) + 64) >> 7;
            let right = (down.blend(split_channels(c, shift), split_channels(d, shift)) + 64) >> 7;
            let both = across.blend(left, right).bitcast::<U<S>>();
            channels[first] = bits(both, 0, 16) * DOWN;
            channels[first + 2] = bits(both, 16, 16) * DOWN;
        }
        channels
    }

    /// [`Self::blend`] for AVX2. Once each channel's four bytes are in one word, two multiply-adds blend
    /// them. Both sets of weights are negated, because a signed byte reaches -128 but not 128.
    ///
    /// # Safety
    ///
    /// The processor must have AVX2.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    unsafe fn blend_avx2(&self, mut quads: [F<S>; 4]) -> [F<S>; 4] {
        use std::arch::x86_64::*;
        let s = self.first.simd;
        // SAFETY: the caller has AVX2.
        unsafe {
            let order = _mm256_setr_epi32(
                0,
                0x0404_0404,
                0x0808_0808,
                0x0c0c_0c0c,
                0,
                0x0404_0404,
                0x0808_0808,
                0x0c0c_0c0c,
            );
            let down = _mm256_shuffle_epi8(self.down.into(), order);
            let down =
                _mm256_xor_si256(_mm256_sign_epi8(down, _mm256_set1_epi16(-255)), _mm256_set1_epi16(128));
            let across =
                _mm256_shuffle_epi8(self.across.into(), _mm256_add_epi8(order, _mm256_set1_epi16(256)));
            let across = _mm256_sub_epi16(
                _mm256_sign_epi16(across, _mm256_set1_epi32(-0xffff)),
                _mm256_set1_epi32(256),
            );
            let by_channel = _mm256_broadcastsi128_si256(_mm_setr_epi8(
                0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15,
            ));
            for quad in &mut quads {
                *quad =
                    _mm256_castsi256_ps(_mm256_shuffle_epi8(_mm256_castps_si256((*quad).into()), by_channel))
                        .simd_into(s);
            }
            let mut channels = transpose(quads);
            for channel in &mut channels {
                let columns = _mm256_maddubs_epi16(_mm256_castps_si256((*channel).into()), down);
                *channel = _mm256_cvtepi32_ps(_mm256_madd_epi16(columns, across)).simd_into(s);
            }
            channels
        }
    }
}

/// The even words of each half of two vectors, and the odd ones.
#[inline(always)]
fn sort_words<S: Simd>(a: F<S>, b: F<S>) -> [F<S>; 2] {
    #[cfg(target_arch = "x86_64")]
    if a.simd.level().as_avx2().is_some() {
        use std::arch::x86_64::_mm256_shuffle_ps;
        let s = a.simd;
        let a = a.into();
        let b = b.into();
        // SAFETY: the token proves AVX2.
        return unsafe {
            [_mm256_shuffle_ps::<0x88>(a, b).simd_into(s), _mm256_shuffle_ps::<0xdd>(a, b).simd_into(s)]
        };
    }
    let [upper, lower] = unpack(a, b);
    unpack(upper, lower)
}

/// Widens two of each word's bytes to 16 bits: red and blue for a `shift` of 0, or green and alpha for 8.
#[inline(always)]
fn split_channels<S: Simd>(words: F<S>, shift: u32) -> u16x16<S> {
    (words.bitcast::<u16x16<S>>() >> shift) & 0xff
}

/// The weights of the first and the second of two texels, each repeated in both halves of a word.
struct Weights<S: Simd>(u16x16<S>, u16x16<S>);

impl<S: Simd> Weights<S> {
    #[inline(always)]
    fn new(share: I<S>, whole: f32) -> Self {
        let both = (share | (share << 16)).bitcast::<u16x16<S>>();
        Self(whole as u16 - both, both)
    }

    #[inline(always)]
    fn blend(&self, a: u16x16<S>, b: u16x16<S>) -> u16x16<S> {
        a * self.0 + b * self.1
    }
}
