//! Pass 5: linear light to display bytes, turned from columns into rows.

use std::marker::PhantomData;

use super::simd::*;
use super::strip::{STRIP, Strip};
use crate::layout::FAR;
use crate::tuning::{LUMA, SHOULDER, SPILL, SRGB_FIT, SRGB_SHIFT};
use crate::{Format, Frame};

/// A frame that threads fill at once, each in its own columns.
pub struct Output<'a> {
    format: Format,
    width: usize,
    height: usize,
    pixels: Shared<'a, u8>,
    depth: Option<Shared<'a, f32>>,
}

/// Strips interleave in a row-major frame, so they cannot be handed out as slices.
struct Shared<'a, T> {
    start: *mut T,
    len: usize,
    owner: PhantomData<&'a mut [T]>,
}

// SAFETY: `write` is the only access, and its callers never overlap.
unsafe impl<T: Send> Sync for Shared<'_, T> {}

impl<'a, T: Copy> Shared<'a, T> {
    fn new(values: &'a mut [T]) -> Self {
        Self { start: values.as_mut_ptr(), len: values.len(), owner: PhantomData }
    }

    #[inline(always)]
    fn prefetch(&self, at: usize) {
        prefetch(self.start.wrapping_add(at));
    }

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
            pixels: Shared::new(&mut frame.pixels),
            depth: frame.depth.as_deref_mut().map(Shared::new),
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
                        strip
                            .column(x)
                            .color
                            .into_iter()
                            .for_each(|plane| plane[self.height] = plane[self.height - 1]);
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

    #[inline(always)]
    unsafe fn pack_yuv<S: Simd>(&self, s: S, strip: &mut Strip, left: usize, columns: usize, top: usize) {
        // A lane is a row, and each word holds four neighbouring bytes of it.
        let (mut luma, mut chroma) = ([I::splat(s, 0); STRIP / 4], [[I::splat(s, 0); STRIP / 8]; 2]);
        // The rows to be written lie far apart, and arrive while the colours are worked out.
        for row in top..top + 8 {
            self.pixels.prefetch(row * self.width + left);
        }
        for row in (top / 2..top / 2 + 4).flat_map(|row| [row, row + self.height.div_ceil(2)]) {
            self.pixels.prefetch(self.width * self.height + row * self.width.div_ceil(2) + left / 2);
        }
        let colors = display(s, strip, columns, top);
        for x in (0..STRIP).step_by(2) {
            let (a, b) = (colors[x], colors[x + 1]);
            let (luma_a, luma_b) = (a.dot(V3::splat(s, LUMA)), b.dot(V3::splat(s, LUMA)));
            let pair = luma_a.mul_add(219.0, 16.5).int() | (luma_b.mul_add(219.0, 16.5).int() << 8);
            luma[x / 4] |= pair << (x as u32 % 4 * 8);
            for (plane, sum, weight) in [(0, a.z + b.z, LUMA.z), (1, a.x + b.x, LUMA.x)] {
                let difference = sum - (luma_a + luma_b);
                let both_rows = difference + difference.slide_within_blocks::<1>(difference);
                let byte = both_rows.mul_add(28.0 / (1.0 - weight), 128.5).int() & 0xff;
                chroma[plane][x / 8] |= byte << (x as u32 / 2 % 4 * 8);
            }
        }
        let (half_width, half_height) = (self.width.div_ceil(2), self.height.div_ceil(2));
        let luma = [luma[0].to_array(), luma[1].to_array(), luma[2].to_array(), luma[3].to_array()];
        for row in 0..8.min(self.height - top) {
            let words = [luma[0][row], luma[1][row], luma[2][row], luma[3][row]];
            let at = (top + row) * self.width + left;
            // SAFETY: the caller's columns.
            unsafe { self.pixels.write::<STRIP>(at, bytemuck::cast_ref(&words), columns) };
            for (plane, words) in chroma.iter().enumerate().filter(|_| row % 2 == 0) {
                let at = self.width * self.height
                    + (plane * half_height + (top + row) / 2) * half_width
                    + left / 2;
                let words = [words[0][row], words[1][row]];
                // SAFETY: the caller's columns, of which the first is even.
                unsafe { self.pixels.write::<8>(at, bytemuck::cast_ref(&words), columns.div_ceil(2)) };
            }
        }
    }

    #[inline(always)]
    unsafe fn pack_rgb<S: Simd>(&self, s: S, strip: &mut Strip, left: usize, columns: usize, top: usize) {
        let mut words = [[0; 8]; STRIP];
        for (words, c) in words.iter_mut().zip(display(s, strip, columns, top)) {
            let [r, g, b] =
                [c.x.mul_add(255.0, 0.5).int(), c.y.mul_add(255.0, 0.5).int(), c.z.mul_add(255.0, 0.5).int()];
            *words = (r | (g << 8) | (b << 16)).to_array();
        }
        for row in 0..8.min(self.height - top) {
            let mut bytes = [0; 3 * STRIP];
            for (pixel, words) in bytes.chunks_exact_mut(3).zip(&words) {
                pixel.copy_from_slice(&words[row].to_le_bytes()[..3]);
            }
            // SAFETY: the caller's columns.
            unsafe { self.pixels.write(3 * ((top + row) * self.width + left), &bytes, 3 * columns) };
        }
    }

    #[inline(always)]
    unsafe fn pack_depth(&self, strip: &mut Strip, left: usize, columns: usize, top: usize) {
        let Some(depth) = &self.depth else { return };
        for y in top..self.height.min(top + 8) {
            let row: [f32; STRIP] = std::array::from_fn(|x| strip.column(x).depth[y]);
            let row = row.map(|t| if t >= FAR { f32::INFINITY } else { t });
            // SAFETY: the caller's columns.
            unsafe { depth.write(y * self.width + left, &row, columns) };
        }
    }
}

/// Eight rows of a strip in sRGB from 0 to 1, with highlights rolled off. The last column repeats.
#[inline(always)]
fn display<S: Simd>(s: S, strip: &mut Strip, columns: usize, top: usize) -> [V3<S>; STRIP] {
    let mut colors = [V3::splat(s, glam::Vec3::ZERO); STRIP];
    // Two short loops overlap the square roots' delay better than one long one.
    for (x, out) in colors.iter_mut().enumerate() {
        let color = strip.column(x.min(columns - 1)).color(s, top);
        let spill = color.x.max(color.y).max(color.z).max(1.0).mul_add(SPILL, SRGB_SHIFT - SPILL);
        *out = V3 { x: root(color.x + spill), y: root(color.y + spill), z: root(color.z + spill) };
    }
    for color in &mut colors {
        *color = V3 { x: tone(color.x), y: tone(color.y), z: tone(color.z) };
    }
    colors
}

#[inline(always)]
fn root<S: Simd>(shifted: F<S>) -> F<S> {
    let bounded = shifted.max(SRGB_SHIFT).min(2.0);
    bounded * bounded.inverse_sqrt()
}

#[inline(always)]
fn tone<S: Simd>(root: F<S>) -> F<S> {
    let [c0, c1, c2, c3, c4] = SRGB_FIT;
    let encoded = root.mul_add(c4, c3).mul_add(root, c2).mul_add(root, c1).mul_add(root, c0);
    let excess = encoded.max(SHOULDER) - SHOULDER;
    (excess * excess).mul_add(-0.25 / (1.0 - SHOULDER), encoded)
}
