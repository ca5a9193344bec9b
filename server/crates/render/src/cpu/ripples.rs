//! Rings spreading on puddles.

use super::simd::*;
use crate::layout::View;
use crate::tuning::{RIPPLE_SPACING, RIPPLE_WIDTH};

#[inline(always)]
fn hash<S: Simd>(x: U<S>) -> U<S> {
    let x = (x ^ (x >> 16)) * 0x9e37_79b1;
    let x = (x ^ (x >> 15)) * 0x85eb_ca77;
    x ^ (x >> 13)
}

/// Whether rings can be made out where a pixel covers `footprint` units; from 0 to 1.
#[inline(always)]
pub fn ripple_contrast(view: &View, footprint: f32) -> f32 {
    (1.4 - footprint * view.metres_per_unit / (RIPPLE_SPACING * RIPPLE_WIDTH * 2.5)).clamp(0.0, 1.0)
}

/// The water's slope along the view axis, from -1 to 1, at a place relative to the eye.
#[inline(always)]
pub fn ripples<S: Simd>(s: S, view: &View, x: F<S>, y: F<S>) -> F<S> {
    let mut slope = splat(s, 0.0);
    // Each lattice has one site a cell; two of them, out of step, let rings cross.
    for (layer, stretch) in [(0, 1.0), (1, 0.77)] {
        let scale = view.metres_per_unit / RIPPLE_SPACING * stretch;
        let (x, y) = (x.mul_add(scale, view.eye.x * scale), y.mul_add(scale, view.eye.y * scale));
        let cell = (x.floor().int() + (y.floor().int() << 15) + (layer << 30)).bitcast::<U<S>>();
        let site = hash(cell);
        let phase = bits(site, 0, 8).mul_add(1.0 / 256.0, view.ripple_phase);
        let drop = hash(site + phase.int().bitcast::<U<S>>() + view.ripple_cycle);
        let age = phase.wrap();
        let dx = bits(drop, 0, 8).mul_add(-0.26 / 256.0, x.wrap() - 0.37);
        let dy = bits(drop, 8, 8).mul_add(-0.26 / 256.0, y.wrap() - 0.37);
        let squared = dx.mul_add(dx, dy.mul_add(dy, 1e-8));
        let inverse = squared.inverse_sqrt();
        let across = (age.mul_add(-0.3, squared * inverse) * (1.0 / RIPPLE_WIDTH)).max(-1.0).min(1.0);
        let bell = across.mul_add(-across, 1.0);
        let strength = (bits(drop, 16, 8).mul_add(-8.0 / 256.0, 8.0 * view.ripples)).saturate() * (1.0 - age);
        let outward = dx.mul_add(view.forward.x, dy * view.forward.y) * inverse;
        slope = (across * bell * bell * strength).mul_add(outward.mul_add(2.6, 0.9), slope);
    }
    slope
}
