//! The pack pass: tone-maps linear light, encodes it as bytes, and transposes it from columns into rows.

use std::marker::PhantomData;

use super::pixels::{Pixels, STRIP, Strip};
use super::simd::*;
use crate::backdrop::{CELL_ROWS, LUMINANCE_MASK, LUMINANCE_SHIFT};
use crate::layout::FAR;
use crate::tuning::*;
use crate::{Format, Frame};

/// A frame that threads fill at once, each in its own columns.
pub struct Output<'a> {
    format: Format,
    width: usize,
    height: usize,
    pixels: SharedSlice<'a, u8>,
    depth: Option<SharedSlice<'a, f32>>,
}

/// A slice that several threads write to. Strips interleave in a row-major frame, so they cannot be handed
/// out as separate slices.
struct SharedSlice<'a, T> {
    start: *mut T,
    len: usize,
    owner: PhantomData<&'a mut [T]>,
}

// SAFETY: `write` is the only access, and its callers never overlap.
unsafe impl<T: Send> Sync for SharedSlice<'_, T> {}

impl<'a, T: Copy> SharedSlice<'a, T> {
    fn new(values: &'a mut [T]) -> Self {
        Self { start: values.as_mut_ptr(), len: values.len(), owner: PhantomData }
    }

    #[inline(always)]
    fn prefetch(&self, at: usize) {
        prefetch(self.start.wrapping_add(at));
    }

    /// Writes the first `count` of `values` from index `at` on.
    ///
    /// # Safety
    /// No other thread may be writing the same places.
    #[inline(always)]
    unsafe fn write<const N: usize>(&self, at: usize, values: &[T; N], count: usize) {
        assert!(count <= N && at + count <= self.len);
        // SAFETY: the range was just checked, and the caller has it to itself.
        unsafe {
            match count == N {
                true => self.start.add(at).cast::<[T; N]>().write_unaligned(*values),
                false => self.start.add(at).copy_from_nonoverlapping(values.as_ptr(), count),
            }
        }
    }
}

impl<'a> Output<'a> {
    pub fn new(frame: &'a mut Frame) -> Self {
        Self {
            format: frame.format,
            width: frame.width as usize,
            height: frame.height as usize,
            pixels: SharedSlice::new(&mut frame.pixels),
            depth: frame.depth.as_deref_mut().map(SharedSlice::new),
        }
    }

    /// Writes the strip whose first column is `left`.
    ///
    /// # Safety
    /// `left` must be a multiple of [`STRIP`] that no other thread is packing.
    #[inline(never)]
    pub unsafe fn pack<S: Simd>(&self, s: S, strip: &mut Strip, left: usize) {
        s.vectorize(
            #[inline(always)]
            || {
                let columns = STRIP.min(self.width - left);
                if self.height % 2 == 1 {
                    // Chroma is the mean of a pair of rows; the last row stands in for its missing partner.
                    for x in 0..columns {
                        for plane in 0..3 {
                            strip
                                .column(x)
                                .plane(plane)
                                .copy_within(self.height - 1..self.height, self.height);
                        }
                    }
                }
                if columns % 2 == 1 {
                    // The last column stands in for its missing partner in the same way.
                    for (at, plane) in
                        (0..self.height).step_by(8).flat_map(|at| (0..3).map(move |plane| (at, plane)))
                    {
                        let last = strip.column(columns - 1).get(s, plane, at);
                        strip.column(columns).set(plane, at, last);
                    }
                }
                for top in (0..self.height).step_by(8) {
                    // SAFETY: each of these writes only this strip's columns.
                    unsafe {
                        match self.format {
                            Format::Yuv420 => self.pack_yuv(s, strip, left, columns, top),
                            Format::Rgb => self.pack_rgb(s, strip, left, columns, top),
                        }
                        self.pack_depth(strip, left, columns, top);
                    }
                }
            },
        );
    }

    /// Writes eight rows from `top` of a strip that is `columns` wide, as YUV 4:2:0.
    ///
    /// # Safety
    ///
    /// As for [`Self::pack`].
    #[inline(always)]
    unsafe fn pack_yuv<S: Simd>(&self, s: S, strip: &mut Strip, left: usize, columns: usize, top: usize) {
        let width = self.width;
        let half_width = self.width.div_ceil(2);
        let half_height = self.height.div_ceil(2);
        // These eight rows have four rows of U and four of V, which `chroma_at` numbers alternately. `planes`
        // holds the index of the first of each.
        let planes =
            [0, half_height].map(|above| width * self.height + (above + top / 2) * half_width + left / 2);
        let chroma_at = |row: usize| planes[row % 2] + row / 2 * half_width;
        // The rows to be written lie far apart in memory, so they are prefetched while the colours are worked
        // out.
        for row in 0..8 {
            self.pixels.prefetch((top + row) * width + left);
            self.pixels.prefetch(chroma_at(row));
        }
        // Each lane is a row, and each word holds four neighbouring bytes of it. In `chroma`, even lanes are
        // U and odd ones V.
        let mut luma = [splat(s, 0.0); STRIP / 4];
        let mut chroma = [I::splat(s, 0); STRIP / 8];
        let odd = (lanes(s).int() & 1).simd_eq(1);
        let gain = odd.select(
            splat(s, CHROMA_GAIN * UNIT / (1.0 - LUMA.x)),
            splat(s, CHROMA_GAIN * UNIT / (1.0 - LUMA.z)),
        );
        let weights = V3::splat(s, LUMA);
        for (group, luma) in luma.iter_mut().enumerate() {
            let mut four = I::splat(s, 0);
            let mut two = I::splat(s, 0);
            for pair in 0..2 {
                let x = 4 * group + 2 * pair as usize;
                strip.column(x + top / 8 % 2).prefetch(top + 32);
                let (a, b) = (
                    tone_map(strip.column(x).color_at(s, top), Curve::Fast),
                    tone_map(strip.column(x + 1).color_at(s, top), Curve::Fast),
                );
                let luma_a = a.dot(weights);
                let luma_b = b.dot(weights);
                let black = LUMA_RANGE * SHOULDER + (LUMA_BLACK + 0.5);
                four |= (luma_a.mul_add(LUMA_RANGE * UNIT, black).int()
                    | (luma_b.mul_add(LUMA_RANGE * UNIT, black).int() << 8))
                    << (16 * pair);
                let (blue, red) = (a.z + b.z - (luma_a + luma_b), a.x + b.x - (luma_a + luma_b));
                let both_rows = odd.select(red, blue) + swap_pairs(odd.select(blue, red));
                two |= both_rows.mul_add(gain, CHROMA_ZERO + 0.5).int() << (8 * pair);
            }
            *luma = four.bitcast();
            chroma[group / 2] = (chroma[group / 2].bitcast::<U<S>>() >> 16).bitcast::<I<S>>() | (two << 16);
        }
        let [a, b, c, d] = transpose(luma);
        let [e, f] = unpack::<S>(chroma[0].bitcast(), chroma[1].bitcast());
        let luma: [[[u8; STRIP]; 2]; 4] =
            bytemuck::cast([a.to_array(), b.to_array(), c.to_array(), d.to_array()]);
        let chroma: [[[[u8; STRIP / 2]; 2]; 2]; 2] = bytemuck::cast([e.to_array(), f.to_array()]);
        let rows = (self.height - top).min(8);
        // SAFETY: only the caller's columns are written. The first is even, so no other strip shares their
        // chroma.
        let write = |row: usize, rows: usize, columns: usize| unsafe {
            if row < rows {
                self.pixels.write((top + row) * width + left, &luma[row % 4][row / 4], columns);
            }
            self.pixels.write(chroma_at(row), &chroma[row / 2 % 2][row / 4][row % 2], columns.div_ceil(2));
        };
        // A full block has an arm of its own, whose constant bounds let the compiler unroll the loop.
        match (rows, columns) {
            (8, STRIP) => (0..8).for_each(|row| write(row, 8, STRIP)),
            _ => (0..rows.next_multiple_of(2)).for_each(|row| write(row, rows, columns)),
        }
    }

    /// Writes eight rows from `top` of a strip that is `columns` wide, as RGB.
    ///
    /// # Safety
    ///
    /// As for [`Self::pack`].
    #[inline(always)]
    unsafe fn pack_rgb<S: Simd>(&self, s: S, strip: &mut Strip, left: usize, columns: usize, top: usize) {
        let mut words = [[0; 8]; STRIP];
        for (x, words) in words.iter_mut().enumerate() {
            let c = tone_map(strip.column(x).color_at(s, top), Curve::Monotonic);
            let gain = 255.0 * UNIT;
            let black = 255.0 * SHOULDER + 0.5;
            let [r, g, b] = [
                c.x.mul_add(gain, black).int(),
                c.y.mul_add(gain, black).int(),
                c.z.mul_add(gain, black).int(),
            ];
            *words = (r | (g << 8) | (b << 16)).to_array();
        }
        for row in 0..8.min(self.height - top) {
            let mut bytes = [0; 3 * STRIP];
            for (pixel, words) in bytes.chunks_exact_mut(3).zip(&words) {
                pixel.copy_from_slice(&words[row].to_le_bytes()[..3]);
            }
            // SAFETY: only the caller's columns are written.
            unsafe { self.pixels.write(3 * ((top + row) * self.width + left), &bytes, 3 * columns) };
        }
    }

    /// Writes the depth of eight rows from `top`, if the frame asks for depth.
    ///
    /// # Safety
    ///
    /// As for [`Self::pack`].
    #[inline(always)]
    unsafe fn pack_depth(&self, strip: &mut Strip, left: usize, columns: usize, top: usize) {
        let Some(depth) = &self.depth else { return };
        for y in top..self.height.min(top + 8) {
            let row: [f32; STRIP] = std::array::from_fn(|x| strip.column(x).plane(3)[y]);
            let row = row.map(|t| if t >= FAR { f32::INFINITY } else { t });
            // SAFETY: only the caller's columns are written.
            unsafe { depth.write(y * self.width + left, &row, columns) };
        }
    }
}

/// Fills the cells of one column of a [backdrop](crate::backdrop).
#[inline(never)]
pub fn pack_backdrop<S: Simd>(s: S, mut column: Pixels, cells: &mut [u32]) {
    s.vectorize(
        #[inline(always)]
        || {
            for (cells, top) in cells.chunks_exact_mut(8 / CELL_ROWS).zip((0..).step_by(8)) {
                let luminance = column.color_at(s, top).dot(V3::splat(s, LUMA)).bitcast::<U<S>>();
                let depth = column.depth_at(s, top).bitcast::<U<S>>();
                let words = (depth & !LUMINANCE_MASK) | (luminance >> LUMINANCE_SHIFT & LUMINANCE_MASK);
                let words = words.to_array();
                cells.copy_from_slice(&[words[0], words[CELL_ROWS]]);
            }
        },
    );
}

/// [`tone_map`] measures its result from the shoulder in this unit, which reduces the roll-off to subtracting
/// a square.
const UNIT: f32 = 4.0 * (1.0 - SHOULDER);

/// The low bits of a float's mantissa, which [`Curve::Monotonic`] discards.
const STEP_BITS: i32 = (1 << 11) - 1;

/// How exactly the tone curve is evaluated.
#[derive(Clone, Copy)]
enum Curve {
    /// This uses the processor's estimate of a square root. That is a staircase, so the curve dips slightly at each
    /// step, which nobody can see in a video.
    Fast,
    /// More light never gives a lower code value. A data set depends on that, since its streak layer is a rainy
    /// frame minus a clean one.
    Monotonic,
}

/// Converts linear light to sRGB, with highlights rolled off. The sRGB value is `SHOULDER` plus `UNIT` times
/// the result.
#[inline(always)]
fn tone_map<S: Simd>(color: V3<S>, curve: Curve) -> V3<S> {
    let spill = color.x.max(color.y).max(color.z).max(1.0).mul_add(SPILL, SRGB_SHIFT - SPILL);
    V3 {
        x: tone_map_channel(color.x + spill, curve),
        y: tone_map_channel(color.y + spill, curve),
        z: tone_map_channel(color.z + spill, curve),
    }
}

/// The curve of [`tone_map`], for one channel to which `SRGB_SHIFT` has been added.
#[inline(always)]
fn tone_map_channel<S: Simd>(shifted: F<S>, curve: Curve) -> F<S> {
    let [a, b, c, d] = SRGB_FIT;
    let x = shifted.min(MAX_LINEAR);
    let (x, inverse_root) = match curve {
        Curve::Fast => (x, x.inverse_sqrt()),
        Curve::Monotonic => {
            // Inputs are snapped to steps that are far larger than the rounding errors of the arithmetic below, and
            // still only a thirtieth of a code value.
            let x: F<S> = ((x.bitcast::<I<S>>() | STEP_BITS) - STEP_BITS / 2).bitcast();
            (x, 1.0 / x.sqrt())
        }
    };
    let encoded =
        x.mul_add(d / UNIT, c / UNIT).mul_add(inverse_root, x.mul_add(b / UNIT, (a - SHOULDER) / UNIT));
    let excess = encoded.max(0.0);
    (-excess).mul_add(excess, encoded)
}

/// Exchanges each even lane with the odd one after it.
#[inline(always)]
fn swap_pairs<S: Simd>(value: F<S>) -> F<S> {
    let [a, b, c, d, e, f, g, h] = value.to_array();
    F::load_array(value.simd, [b, a, d, c, f, e, h, g])
}
