//! How much of a light reaches a point.

use super::simd::*;
use crate::layout::{Light, SHADOW_BEARINGS, SHADOW_ROWS, Sun, View};
use crate::tuning::LIGHT_CORE;

/// The inverse square, brought smoothly to nothing at the light's range.
#[inline(always)]
pub fn falloff<S: Simd>(light: &Light, distance_squared: F<S>) -> F<S> {
    let share = distance_squared * (1.0 / (light.range * light.range));
    let window = share.mul_add(-share, 1.0).max(0.0);
    window * window * (distance_squared + LIGHT_CORE).recip_fast()
}

/// How far a unit direction from the light lies from its outer cone, 0, to its inner, 1.
#[inline(always)]
pub fn cone<S: Simd>(s: S, light: &Light, outward: V3<S>) -> F<S> {
    outward.dot(V3::splat(s, light.axis)) + light.cone_bias
}

/// From 0 in shadow to 1, for a point at `offset` from the light.
#[inline(always)]
pub fn lamp_shadow<S: Simd>(s: S, maps: &[u32], light: &Light, offset: V3<S>) -> F<S> {
    let squared = offset.x.mul_add(offset.x, offset.y.mul_add(offset.y, 1e-12));
    let level = squared * squared.inverse_sqrt();
    let diamond = offset.y * (offset.x.abs() + offset.y.abs() + 1e-9).recip_fast();
    let angle = offset.x.simd_lt(0.0).select(2.0 - diamond, diamond);
    let bearing = angle.mul_add(SHADOW_BEARINGS as f32 / 4.0, SHADOW_BEARINGS as f32 * 1.25 - 0.5);
    let half = SHADOW_ROWS as f32 / 2.0;
    let row = (offset.z * (offset.z.abs() + level).recip_fast()).mul_add(-half, half - 0.5).max(0.0);
    let distance = level.max(offset.z.abs()) * (65535.0 / light.range);
    let (first, down, across) = (row.int() + light.shadow as i32, row.wrap(), bearing.wrap());
    let mut lit = [splat(s, 0.0); 2];
    for (side, lit) in lit.iter_mut().enumerate() {
        let column = (bearing.int() + side as i32) & (SHADOW_BEARINGS as i32 - 1);
        let pair = gather(s, maps, first + (column << SHADOW_ROWS.ilog2()));
        *lit = bits(pair, 0, 16).simd_ge(distance).select(1.0 - down, *lit)
            + bits(pair, 16, 16).simd_ge(distance).select(down, *lit);
    }
    lit[0].mix(lit[1], across)
}

/// The ground maps' texel coordinates under a point, kept on the map.
#[inline(always)]
pub fn on_ground<S: Simd>(view: &View, x: F<S>, y: F<S>, center: f32) -> (F<S>, F<S>) {
    let start = (view.eye.truncate() - view.ground_origin) * view.ground_scale - center;
    (
        x.mul_add(view.ground_scale, start.x).max(0.0).min(view.ground.width as f32 - 1.0),
        y.mul_add(view.ground_scale, start.y).max(0.0).min(view.ground.height as f32 - 1.0),
    )
}

#[inline(always)]
pub fn sun_shadow<S: Simd>(s: S, maps: &[u32], view: &View, sun: &Sun, at: V3<S>) -> F<S> {
    let (x, y) = on_ground(view, at.x, at.y, 0.5);
    let width = view.ground.width as i32;
    let first = y.int() * width + x.int() + sun.shadow as i32;
    let mut lit = [splat(s, 0.0); 4];
    for (lit, step) in lit.iter_mut().zip([0, 1, width, width + 1]) {
        let height = gather(s, maps, first + step).bitcast::<F<S>>();
        *lit = (at.z + view.eye.z - height).mul_add(8.0, 1.4).saturate();
    }
    lit[0].mix(lit[1], x.wrap()).mix(lit[2].mix(lit[3], x.wrap()), y.wrap())
}
