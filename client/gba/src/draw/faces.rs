//! Walls and sprites. Video memory takes two pixels at a time, so columns are filled in pairs.
//!
//! Each column has its own top, bottom and texels; a pair shares the rate at which texels go by.

use core::mem::MaybeUninit;

use crate::display::Page;
use crate::layout::{OCTAVES, SQUEEZES, WIDTH};
use crate::math::{MANTISSA_BITS, MANTISSAS, ONE, RECIPROCALS, normalised, scale};
use crate::trace::scene::Face;
use crate::view::FOCAL_8;

core::arch::global_asm!(include_str!("faces.s"));

/// Where a pair of columns finds its texels.
#[derive(Clone, Copy)]
#[repr(C)]
struct Strip {
    /// The texel of the first row under the horizon, in halfwords from the start of the ROM, as 24.8.
    texel: u32,
    /// Texels a row in 0.32, with bit 0 set if both columns show the left one's texels.
    step: u32,
}

/// Pairs that use the same copy of a picture. faces.s knows these fields.
#[repr(C)]
struct Run {
    /// Texels from a pair's left column to its right, and the u of the foot, in 12.20.
    across: i32,
    foot: i32,
    /// Where the scale is in its half of an octave, from `i32::MIN` to `i32::MAX`.
    mantissa: i32,
    mantissa_step: i32,
    sweep: i32,
    sweep_step: i32,
    /// The entry for a mantissa of 0.
    reciprocals: *const u16,
    last_column: u32,
    /// In halfwords as 24.8.
    pitch: u32,
    origin: u32,
    /// One less than the most pairs to do, over a byte: the shift from a reciprocal to a step.
    count_and_shift: u32,
}

unsafe extern "C" {
    /// Sets strips until the mantissa overflows or the count is reached, and tells how many.
    fn aim_run(strips: *mut Strip, run: &Run, repeats: u32) -> usize;
    /// Fills `count` pairs, from the one whose top left pixel is `pixel`, between two lines.
    fn fill_pairs(strips: *const Strip, upper: *const u8, lower: *const u8, pixel: *mut u8, count: usize);
    /// The same, but leaves the pixels whose texels are 0.
    fn fill_pairs_with_holes(
        strips: *const Strip,
        upper: *const u8,
        lower: *const u8,
        pixel: *mut u8,
        count: usize,
    );
    /// Fills rows `top..bottom` of the column that starts at `pixel`, but for texels that are 0.
    fn fill_column(strip: *const Strip, top: i32, bottom: i32, pixel: *mut u8);
}

#[inline(never)]
#[unsafe(link_section = ".iwram.faces")]
pub fn draw(page: Page, face: &Face, has_holes: bool) {
    let (mut from, to) = (usize::from(face.area.from), usize::from(face.area.to));
    let mut strips = [const { MaybeUninit::<Strip>::uninit() }; WIDTH / 2];
    // SAFETY: the area is on the screen and not empty, and `aim` sets a strip for each pair that it touches.
    unsafe {
        aim(face, strips.get_unchecked_mut(..to.div_ceil(2) - from / 2));
        let mut strip = strips.as_ptr().cast::<Strip>();
        let column = |strip, column: usize| {
            let (top, bottom) = face.area.rows(column as i32);
            fill_column(strip, top, bottom, page.0.add(column));
        };
        if from % 2 == 1 {
            column(strip, from);
            (strip, from) = (strip.add(1), from + 1);
        }
        let count = (to - from) / 2;
        if count > 0 {
            let fill = if has_holes { fill_pairs_with_holes } else { fill_pairs };
            fill(
                strip,
                face.area.upper.wrapping_add(from),
                face.area.lower.wrapping_add(from),
                page.0.add(from),
                count,
            );
        }
        if to % 2 == 1 {
            column(strip.add(count), to - 1);
        }
    }
}

/// Finds each pair's texels, at the level where they are no smaller than a pixel either way.
#[inline(never)]
#[unsafe(link_section = ".iwram.aim")]
fn aim(face: &Face, mut strips: &mut [MaybeUninit<Strip>]) {
    let (mut hits, stretch) = (face.hits, face.surface.stretch);
    if stretch != 1 << 12 {
        [hits.sweep, hits.sweep_step, hits.foot, hits.nearness] =
            [hits.sweep, hits.sweep_step, hits.foot, hits.nearness].map(|value| scale(value, stretch, 12));
    }
    // Values are taken between the two columns of a pair.
    let column = i32::from(face.area.from & !1);
    let mut size = hits.scale_at(column) + (hits.scale_step >> 1);
    let mut sweep = hits.sweep + hits.sweep_step * column + (hits.sweep_step >> 1);

    // Each round takes the pairs that are in one half of an octave.
    loop {
        let (top, places) = normalised(size.max(ONE) as u32);
        let (octave, is_upper_half) = (15 - places, top >> 30 & 1);
        let level = &face.surface.levels[(octave as usize).min(OCTAVES - 1)];
        let density = u32::from(level.density);
        let magnify = octave - density;

        // Texels a column, as 12.20, are this over the square of the mantissa.
        let slant = (scale(hits.nearness, FOCAL_8, 12) >> (octave + magnify)).min(1 << 17) << 8;
        let middling = (slant - (slant >> 2)) >> is_upper_half;
        let squeeze = (0..SQUEEZES).filter(|n| middling > 9 << (17 + n)).count() as u32;
        let reciprocals = &RECIPROCALS[(is_upper_half as usize * 2 + 1) * MANTISSAS / 4];
        let first = i32::from(RECIPROCALS[(top << 1 >> (32 - MANTISSA_BITS)) as usize]);
        let width = u32::from(level.width) >> squeeze;

        let size_step = hits.scale_step << (places + 3);
        let stays = size >= ONE && size_step >> (places + 3) == hits.scale_step;
        let run = Run {
            across: (((first * first) >> 22) * (slant >> squeeze >> 8)).min(1 << 20),
            foot: hits.foot << (density + 4 - squeeze),
            mantissa: (top << 2 ^ 1 << 31) as i32,
            mantissa_step: size_step,
            sweep: sweep >> (magnify + squeeze),
            sweep_step: (2 * hits.sweep_step) >> (magnify + squeeze),
            reciprocals,
            last_column: width - 1,
            pitch: u32::from(level.pitch) << 8,
            origin: ((level.origin.wrapping_add(width * u32::from(level.pitch))) << 8)
                .wrapping_add(((face.rise << 1) >> (9 - density)) as u32),
            count_and_shift: (if stays { strips.len() as u32 - 1 } else { 0 }) << 8 | (17 - magnify),
        };
        // SAFETY: it writes at least one strip and no more than the run's count.
        unsafe {
            let done = aim_run(strips.as_mut_ptr().cast(), &run, level.repeats.into());
            strips = strips.get_unchecked_mut(done..);
            if strips.is_empty() {
                return;
            }
            size += 2 * hits.scale_step * done as i32;
            sweep += 2 * hits.sweep_step * done as i32;
        }
    }
}
