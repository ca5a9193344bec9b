//! Rings spreading on puddles.

use super::simd::*;
use crate::layout::{HASH_MULTIPLIERS, View};
use crate::tuning::*;

/// Mixes the bits of a word, with two rounds of shifting and multiplying.
#[inline(always)]
fn hash<S: Simd>(x: U<S>) -> U<S> {
    let x = (x ^ (x >> 16)) * HASH_MULTIPLIERS[0];
    let x = (x ^ (x >> 15)) * HASH_MULTIPLIERS[1];
    x ^ (x >> 13)
}

/// The contrast of ripples, from 0 to 1, where a pixel covers `footprint` units. Rings that are too fine to
/// be made out would only flicker.
#[inline(always)]
pub fn ripple_contrast(view: &View, footprint: f32) -> f32 {
    (RIPPLE_CONTRAST
        - footprint * view.metres_per_unit / (RIPPLE_SPACING * RIPPLE_WIDTH * RIPPLE_FADE_WIDTHS))
        .clamp(0.0, 1.0)
}

/// The water's slope along the view axis, from about -1 to 1, at a point relative to the eye.
#[inline(always)]
pub fn ripples<S: Simd>(s: S, view: &View, x: F<S>, y: F<S>) -> F<S> {
    let first = ripple_layer(view, x, y, 0, 1.0, splat(s, 0.0));
    ripple_layer(view, x, y, 1, RIPPLE_SECOND_SCALE, first)
}

/// Adds the slope of one lattice of ripples to `slope`. Each cell has one ring at a time, whose place and
/// strength are drawn anew for each cycle.
#[inline(always)]
fn ripple_layer<S: Simd>(view: &View, x: F<S>, y: F<S>, layer: i32, stretch: f32, slope: F<S>) -> F<S> {
    let scale = view.metres_per_unit / RIPPLE_SPACING * stretch;
    let (x, y) = (x.mul_add(scale, view.eye.x * scale), y.mul_add(scale, view.eye.y * scale));
    let cell = (x.floor().int() + (y.floor().int() << 15) + (layer << 30)).bitcast::<U<S>>();
    let site = hash(cell);
    let phase = bits(site, 0, 8).mul_add(1.0 / 256.0, view.ripple_phase);
    let drop = hash(site + phase.int().bitcast::<U<S>>() + view.ripple_cycle);
    let age = phase.wrap();
    let dx = bits(drop, 0, 8).mul_add(-RIPPLE_JITTER / 256.0, x.wrap() - RIPPLE_MARGIN);
    let dy = bits(drop, 8, 8).mul_add(-RIPPLE_JITTER / 256.0, y.wrap() - RIPPLE_MARGIN);
    let squared = dx.mul_add(dx, dy.mul_add(dy, 1e-8));
    let inverse = squared.inverse_sqrt();
    let across = (age.mul_add(-RIPPLE_RADIUS, squared * inverse) * (1.0 / RIPPLE_WIDTH)).max(-1.0).min(1.0);
    let bell = across.mul_add(-across, 1.0);
    let strength = (bits(drop, 16, 8).mul_add(-RIPPLE_ONSET / 256.0, RIPPLE_ONSET * view.ripples)).saturate()
        * (1.0 - age);
    let outward = dx.mul_add(view.forward.x, dy * view.forward.y) * inverse;
    (across * bell * bell * strength).mul_add(outward.mul_add(RIPPLE_SLOPE, RIPPLE_SIDE_SLOPE), slope)
}
