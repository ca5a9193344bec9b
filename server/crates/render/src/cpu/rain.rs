//! Pass 4: gathers the streaks in view, sorts them into strips, and adds them to the picture.

use std::ops::Range;

use super::Context;
use super::drops::{Queue, drops};
use super::occlusion::Occlusion;
use super::simd::*;
use super::streaks::{Lighting, Piece, Sink, Speck};
use super::strip::{STRIP, Strip};
use crate::layout::Batch;

/// The streaks of some batches.
#[derive(Default)]
pub struct Shower {
    /// For each strip, what reaches into it.
    pieces: Vec<Vec<Piece>>,
    specks: Vec<Vec<Speck>>,
    pub count: u32,
}

impl Sink for Shower {
    #[inline(always)]
    fn piece(&mut self, piece: Piece) {
        file(&mut self.pieces, piece, piece.x, piece.slant * piece.length, reach(piece.half_width));
    }

    #[inline(always)]
    fn speck(&mut self, speck: Speck) {
        file(
            &mut self.specks,
            speck,
            speck.x,
            speck.slant * speck.length,
            f32::from_bits(speck.halves[1] << 16),
        );
    }
}

/// Copies a streak into each strip that it crosses, so that drawing reads memory in order.
#[inline(always)]
fn file<T: Copy>(strips: &mut [Vec<T>], streak: T, x: f32, shift: f32, reach: f32) {
    let first = (x + shift.min(0.0) - reach) as i32 / STRIP as i32;
    let last = (x + shift.max(0.0) + reach) as i32 / STRIP as i32;
    for strip in first.max(0)..(last + 1).min(strips.len() as i32) {
        let strip = &mut strips[strip as usize];
        strip.push(streak);
        prefetch(strip.as_ptr().wrapping_add(strip.len() + 1));
    }
}

/// How far a piece can lie from its middle line, its highlight included.
#[inline(always)]
fn reach(half_width: f32) -> f32 {
    2.0 * half_width - 0.5
}

impl Shower {
    /// Replaces its streaks with those of `batches`.
    #[inline(never)]
    pub fn gather<S: Simd>(&mut self, s: S, cx: &Context, occlusion: &Occlusion, batches: &[Batch]) {
        let strips = (cx.view.width as usize).div_ceil(STRIP);
        self.pieces.resize_with(strips, Vec::new);
        self.pieces.iter_mut().for_each(Vec::clear);
        self.specks.resize_with(strips, Vec::new);
        self.specks.iter_mut().for_each(Vec::clear);
        self.count = 0;
        s.vectorize(
            #[inline(always)]
            || {
                let (queue, lighting) = (&mut Queue::default(), &mut Lighting::new(s));
                for batch in batches {
                    for first in (0..batch.count as u32 + 1).step_by(8) {
                        if let Some(drops) = drops(s, cx, occlusion, batch, first) {
                            queue.push(&drops);
                        }
                        if queue.is_full() {
                            self.drain(s, cx, queue, lighting);
                        }
                    }
                }
                self.drain(s, cx, queue, lighting);
            },
        );
    }

    #[inline(never)]
    fn drain<S: Simd>(&mut self, s: S, cx: &Context, queue: &mut Queue, lighting: &mut Lighting<S>) {
        s.vectorize(
            #[inline(always)]
            || {
                for first in (0..queue.len).step_by(8) {
                    let mut drops = queue.get(s, first);
                    drops.keep_unsheltered(s, cx);
                    self.count += drops.visible.to_bitmask().count_ones();
                    lighting.streaks(s, cx, &drops, self);
                }
                queue.len = 0;
            },
        );
    }

    /// Adds its streaks to the strip whose first column is `left`.
    #[inline(never)]
    pub fn draw<S: Simd>(&self, s: S, cx: &Context, strip: &mut Strip, left: usize) {
        s.vectorize(
            #[inline(always)]
            || {
                for speck in &self.specks[left / STRIP] {
                    draw_speck(s, speck, left as f32, strip);
                }
                for piece in &self.pieces[left / STRIP] {
                    draw(s, piece, left as f32, cx.view.height as f32, strip);
                }
            },
        );
    }
}

#[inline(always)]
fn draw<S: Simd>(s: S, piece: &Piece, left: f32, height: f32, strip: &mut Strip) {
    let (bottom, start, reach) = (piece.top + piece.length, piece.x - left, reach(piece.half_width));
    let (end, inverse) = (bottom.min(height), 1.0 / piece.length);
    let mut at = (piece.top as i32).max(0);
    while (at as f32) < end {
        let y = lanes(s) + at as f32;
        let covered = ((y + 1.0).min(bottom) - y.max(piece.top)).max(0.0);
        let down = (y + (0.5 - piece.top)).max(0.0).min(piece.length);
        let sample = (down * (8.0 * inverse)).min(7.0).int();
        let (first, second) = (permute(s, &piece.samples[0], sample), permute(s, &piece.samples[1], sample));
        let color = V3 { x: first.bitcast(), y: (first << 16).bitcast(), z: second.bitcast() } * covered;
        let line = down.mul_add(piece.slant, start);
        let x = line + (second << 16).bitcast::<F<S>>() - 0.5;
        let (a, b) = (line[0], line[7]);
        add(s, strip, at, (a.min(b) - reach)..(a.max(b) + reach), x, color, piece.half_width, piece.depth);
        at += 8;
    }
}

#[inline(always)]
fn draw_speck<S: Simd>(s: S, speck: &Speck, left: f32, strip: &mut Strip) {
    let (at, start, shift) = ((speck.top as i32).max(0), speck.x - left, speck.slant * speck.length);
    let y = lanes(s) + at as f32;
    let covered = ((y + 1.0).min(speck.top + speck.length) - y.max(speck.top)).max(0.0);
    let x = (y + (0.5 - speck.top)).max(0.0).min(speck.length).mul_add(speck.slant, start - 0.5);
    let [first, second] = speck.halves;
    let [r, g, b, half_width] = [first, first << 16, second, second << 16].map(f32::from_bits);
    let color = V3::splat(s, glam::Vec3::new(r, g, b)) * covered;
    add(
        s,
        strip,
        at,
        (start + shift.min(0.0) - half_width)..(start + shift.max(0.0) + half_width),
        x,
        color,
        half_width,
        speck.depth,
    );
}

/// Adds eight rows from `at` to the columns in a range. `x` is the column that each row centres on.
#[inline(always)]
#[expect(clippy::too_many_arguments, reason = "inlined, and a struct would only be taken apart again")]
fn add<S: Simd>(
    s: S,
    strip: &mut Strip,
    at: i32,
    columns: Range<f32>,
    x: F<S>,
    color: V3<S>,
    half_width: f32,
    depth: f32,
) {
    for column in (columns.start as i32).max(0)..((columns.end + 1.0) as i32).min(STRIP as i32) {
        let mut pixels = strip.column(column as usize);
        let in_front = load(s, pixels.depth, at as usize).simd_gt(depth);
        let share = ((half_width + 0.5) - (x - column as f32).abs()).saturate();
        pixels.set_color(
            at as usize,
            pixels.color(s, at as usize).plus(color, in_front.select(share, splat(s, 0.0))),
        );
    }
}
