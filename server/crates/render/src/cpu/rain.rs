//! The last step of the rain pass: bins lit streaks by strip, and adds them to the picture.

use std::ops::Range;

use glam::{Vec2, Vec3};

use super::pixels::{STRIP, Strip};
use super::simd::*;
use crate::backdrop::Backdrop;
use crate::layout::View;
use crate::streak::{PIECE_SAMPLES, Placement, VisiblePiece};

/// A stretch of streak on the screen, with eight samples of its colour from top to bottom.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Piece {
    pub shape: Shape,
    /// Pairs from [`pack_halves`]: red with green, and blue with how far the highlight lies to the right.
    pub samples: [[u32; 8]; 2],
}

/// Where a piece lies on the screen.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Shape {
    /// The y of its top, measured from the top of its first row.
    top: f32,
    length: f32,
    /// Its x at the top.
    x: f32,
    /// The change in x for each row.
    slant: f32,
    half_width: f32,
    depth: f32,
    samples_a_row: f32,
    pad: f32,
    /// The range of rows that it touches. The bounds are stored as integers so that the drawing loops need
    /// not wait for a conversion. Ends are exclusive.
    rows: [i32; 2],
    columns: [i32; 2],
    /// The range of columns that its first eight rows touch, in 256ths of a column.
    first_columns: [i32; 2],
    /// How far that range moves for each eight rows, in 256ths of a column.
    step: i32,
    /// Its drop's random bits, times 8, plus its number: 0 for a whole streak, and 1 to 4 for a quarter.
    identity: u32,
}

impl Shape {
    /// Eight shapes, from their tops, lengths, xs and slants.
    #[inline(always)]
    pub fn from_lanes<S: Simd>(
        view: &View,
        [top, length, x, slant]: [F<S>; 4],
        depth: F<S>,
        half_width: F<S>,
        identity: I<S>,
    ) -> [Self; 8] {
        // `reach` is how far the piece can extend from its centre line, the shift of its highlight included.
        let reach = half_width.mul_add(2.0, -0.5);
        let row = top.max(0.0).floor();
        let [first, end] = touched_columns(x, slant * length, reach, view.width as usize);
        let middle = (row + 4.0 - top).mul_add(slant, x);
        let lean = slant.abs().mul_add(3.5, reach);
        let bottom = (top + length).min(view.height as f32).ceil().int();
        let step = (slant * 2048.0).int();
        let (from, to) = (((middle - lean) * 256.0).int(), ((middle + lean + 1.0) * 256.0).int());
        let whole = transpose8([
            row.int().bitcast(),
            bottom.bitcast(),
            first.bitcast(),
            end.bitcast(),
            from.bitcast(),
            to.bitcast(),
            step.bitcast(),
            identity.bitcast(),
        ]);
        let real = transpose8([top - row, length, x, slant, half_width, depth, 8.0 / length, top]);
        let mut shapes = [[[0.0; 8]; 2]; 8];
        for (lane, shape) in shapes.iter_mut().enumerate() {
            *shape = [real[lane].to_array(), whole[lane].to_array()];
        }
        bytemuck::cast(shapes)
    }
}

/// A streak that has one colour, and fits in one vector of eight rows.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(32))]
struct TinyStreak {
    /// The y of its top, measured from the top of its first row.
    top: f32,
    length: f32,
    x: f32,
    slant: f32,
    depth: f32,
    /// Pairs from [`pack_halves`]: red with green, and blue with the half width.
    halves: [u32; 2],
    /// From the low bits up: its first row in 12 bits, its first column in 12, and its count of columns in 8.
    place: u32,
}

/// The lit streaks of some batches, binned by the strips that they touch.
#[derive(Default)]
pub struct StreakBins {
    /// Each strip has its own copy of every piece that reaches into it, so that drawing reads memory in
    /// order.
    pieces: Vec<Vec<Piece>>,
    tiny_streaks: Vec<Vec<TinyStreak>>,
    pub count: u32,
}

/// Packs the top 16 bits of two floats into each word.
#[inline(always)]
pub fn pack_halves<S: Simd>(high: F<S>, low: F<S>) -> U<S> {
    (high.bitcast::<U<S>>() & 0xffff_0000) | (low.bitcast::<U<S>>() >> 16)
}

/// The columns that a line touches, from `x` to `x + shift` and `reach` to each side, within 0..`end`.
#[inline(always)]
fn touched_columns<S: Simd>(x: F<S>, shift: F<S>, reach: F<S>, end: usize) -> [I<S>; 2] {
    let (first, last) = (x + shift.min(0.0) - reach, x + shift.max(0.0) + reach);
    [first.max(0.0).int(), (last + 1.0).max(0.0).min(end as i32 as f32).int()]
}

/// Adds a streak to the bin of each strip that the columns from `first` to `end` touch.
#[inline(always)]
fn bin_streak<T: Copy>(strips: &mut [Vec<T>], streak: T, first: i32, end: i32) {
    for strip in strips.iter_mut().take((end as usize).div_ceil(STRIP)).skip(first as usize / STRIP) {
        strip.push(streak);
        prefetch(strip.as_ptr().wrapping_add(strip.len() + 1));
    }
}

impl StreakBins {
    pub fn clear(&mut self, view: &View) {
        let strips = (view.width as usize).div_ceil(STRIP);
        self.pieces.resize_with(strips, Vec::new);
        self.pieces.iter_mut().for_each(Vec::clear);
        self.tiny_streaks.resize_with(strips, Vec::new);
        self.tiny_streaks.iter_mut().for_each(Vec::clear);
        self.count = 0;
    }

    #[inline(always)]
    pub fn add_piece(&mut self, piece: Piece) {
        bin_streak(&mut self.pieces, piece, piece.shape.columns[0], piece.shape.columns[1]);
    }

    /// Adds the tiny streaks of the lanes whose bits are set in `active`.
    #[inline(always)]
    pub fn add_tiny_streaks<S: Simd>(
        &mut self,
        active: u32,
        [top, length, x, slant]: [F<S>; 4],
        depth: F<S>,
        half_width: F<S>,
        color: V3<S>,
    ) {
        let [first, end] = touched_columns(x, slant * length, half_width, STRIP * self.tiny_streaks.len());
        let row = top.max(0.0).floor();
        let place = row.int() | (first << 12) | ((end - first).max(0).min(255) << 24);
        let (red, blue) =
            (pack_halves(color.x, color.y).bitcast(), pack_halves(color.z, half_width).bitcast());
        let tiny_streaks = transpose8([top - row, length, x, slant, depth, red, blue, place.bitcast()]);
        let (first, end) = (first.to_array(), end.to_array());
        for lane in set_bits(active).map(|lane| lane & 7) {
            bin_streak(
                &mut self.tiny_streaks,
                bytemuck::cast(tiny_streaks[lane].to_array()),
                first[lane],
                end[lane],
            );
        }
    }

    /// Lists those of its pieces that show in front of a picture.
    pub fn list(&self, backdrop: &Backdrop, least_weight: f32) -> Vec<VisiblePiece> {
        let high = |word: u32| f32::from_bits(word & 0xffff_0000);
        let low = |word: u32| f32::from_bits(word << 16);
        let sample = |first, second| Vec3::new(high(first), low(first), high(second));
        let mut visible = Vec::new();
        // A streak is in the bin of every strip that it touches, and is taken from the first.
        for (strip, pieces) in self.pieces.iter().enumerate() {
            for Piece { shape, samples: [first, second] } in
                pieces.iter().filter(|piece| piece.shape.columns[0] as usize / STRIP == strip)
            {
                let placement = Placement {
                    id: shape.identity / 8,
                    quarter: shape.identity % 8,
                    depth: shape.depth,
                    start: Vec2::new(shape.x, shape.rows[0] as f32 + shape.top),
                    step: Vec2::new(shape.slant, 1.0) * shape.length,
                    width: 2.0 * shape.half_width,
                };
                let samples: [_; PIECE_SAMPLES] =
                    std::array::from_fn(|i| (sample(first[i], second[i]), low(second[i])));
                backdrop.weigh(placement, samples, least_weight, &mut visible);
            }
        }
        for (strip, streaks) in self.tiny_streaks.iter().enumerate() {
            for tiny in streaks.iter().filter(|tiny| (tiny.place >> 12 & 0xfff) as usize / STRIP == strip) {
                let [first, second] = tiny.halves;
                // A tiny streak has no room for its drop's bits, so only its place tells it from the others.
                let placement = Placement {
                    id: 0,
                    quarter: 0,
                    depth: tiny.depth,
                    start: Vec2::new(tiny.x, (tiny.place & 0xfff) as f32 + tiny.top),
                    step: Vec2::new(tiny.slant, 1.0) * tiny.length,
                    width: 2.0 * low(second),
                };
                backdrop.weigh(placement, [(sample(first, second), 0.0)], least_weight, &mut visible);
            }
        }
        visible
    }

    /// Adds its streaks to the strip whose first column is `left`.
    #[inline(never)]
    pub fn draw_streaks<S: Simd>(&self, s: S, strip: &mut Strip, left: usize) {
        s.vectorize(
            #[inline(always)]
            || {
                for tiny in &self.tiny_streaks[left / STRIP] {
                    draw_tiny_streak(s, tiny, left as i32, strip);
                }
                for piece in &self.pieces[left / STRIP] {
                    draw_piece(s, piece, left as i32, strip);
                }
            },
        );
    }
}

#[inline(always)]
fn draw_piece<S: Simd>(s: S, piece: &Piece, left: i32, strip: &mut Strip) {
    let Shape { top, length, slant, half_width, depth, rows, columns, step, .. } = piece.shape;
    let [mut from, mut to] = piece.shape.first_columns;
    let start = splat(s, piece.shape.x - left as f32);
    let mut y = lanes(s) - top;
    let samples = piece.shape.samples_a_row;
    for at in (rows[0]..rows[1]).step_by(8) {
        let covered = ((y + 1.0).min(length) - y.max(0.0)).max(0.0);
        let down = (y + 0.5).max(0.0).min(length);
        let sample = (down * samples).min(7.0).int();
        let (first, second) = (permute(s, &piece.samples[0], sample), permute(s, &piece.samples[1], sample));
        let color = V3 { x: first.bitcast(), y: (first << 16).bitcast(), z: second.bitcast() } * covered;
        let x = down.mul_add(slant, start) + (second << 16).bitcast::<F<S>>();
        add_coverage(
            strip,
            at,
            (from >> 8).max(columns[0]) - left..(to >> 8).min(columns[1]) - left,
            x,
            color,
            splat(s, half_width),
            depth,
        );
        y += 8.0;
        from = from.wrapping_add(step);
        to = to.wrapping_add(step);
    }
}

#[inline(always)]
fn draw_tiny_streak<S: Simd>(s: S, tiny: &TinyStreak, left: i32, strip: &mut Strip) {
    let TinyStreak { top, length, x, slant, depth, halves, place } = *tiny;
    let y = lanes(s) - top;
    let red = U::splat(s, halves[0]);
    let blue = U::splat(s, halves[1]);
    let covered = ((y + 1.0).min(length) - y.max(0.0)).max(0.0);
    let x = (y + 0.5).max(0.0).min(length).mul_add(slant, x) - left as f32;
    let color = V3 { x: red.bitcast(), y: (red << 16).bitcast(), z: blue.bitcast() } * covered;
    let at = (place & 0xfff) as i32;
    let first = (place >> 12 & 0xfff) as i32 - left;
    add_coverage(strip, at, first..first + (place >> 24) as i32, x, color, (blue << 16).bitcast(), depth);
}

/// Adds a streak's colour to the eight rows from `at`, in those of `columns` that are in the strip. Each
/// pixel gets the share of it that the streak covers, unless something nearer hides it.
#[inline(always)]
fn add_coverage<S: Simd>(
    strip: &mut Strip,
    at: i32,
    columns: Range<i32>,
    x: F<S>,
    color: V3<S>,
    half_width: F<S>,
    depth: f32,
) {
    let s = x.simd;
    let at = at as usize;
    let first = columns.start.max(0);
    let mut offset = x - (first as f32 + 0.5);
    let edge = half_width + 0.5;
    for column in first..columns.end.min(STRIP as i32) {
        let mut pixels = strip.column(column as usize);
        let share =
            pixels.depth_at(s, at).simd_gt(depth).select((edge - offset.abs()).saturate(), splat(s, 0.0));
        let color = pixels.color_at(s, at).add_scaled(color, share);
        pixels.set_color(at, color);
        offset -= 1.0;
    }
}
