//! How much of a light reaches a point.

use super::simd::*;
use crate::layout::*;
use crate::tuning::{LIGHT_CORE, SUN_SHADOW_BIAS, SUN_SHADOW_SHARPNESS};

/// The inverse square, brought smoothly to nothing at the light's range.
#[inline(always)]
pub fn falloff<S: Simd>(light: &Light, distance_squared: F<S>) -> F<S> {
    let share = distance_squared * (light.inverse_range * light.inverse_range);
    let window = share.mul_add(-share, 1.0).max(0.0);
    window * window * (distance_squared + LIGHT_CORE).recip_fast()
}

/// Where a unit direction from the light lies between its outer cone, at 0, and its inner cone, at 1.
#[inline(always)]
pub fn cone<S: Simd>(s: S, light: &Light, outward: V3<S>) -> F<S> {
    outward.dot(V3::splat(s, light.axis)) + light.cone_bias
}

/// Where to look in a lamp's shadow map for eight points, and how far they are from the lamp.
#[derive(Clone, Copy, Default)]
pub struct ShadowLookup {
    word: Stored,
    across: Stored,
    down: Stored,
    distance: Stored,
}

impl ShadowLookup {
    /// Prepares the lookup for points at `offset` from the light.
    #[inline(always)]
    pub fn new<S: Simd>(light: &Light, offset: V3<S>) -> Self {
        let squared = offset.x.mul_add(offset.x, offset.y.mul_add(offset.y, SQUARED_EPSILON));
        let horizontal = squared * squared.inverse_sqrt();
        // The diamond angle stands in for the bearing. It runs from -1 to 3 round the square |x| + |y| = 1,
        // and needs no trigonometry.
        let diamond = offset.y * (offset.x.abs() + offset.y.abs() + EPSILON).recip_fast();
        let angle = offset.x.simd_lt(0.0).select(2.0 - diamond, diamond);
        let bearing = angle.mul_add(SHADOW_BEARINGS as f32 / 4.0, SHADOW_BEARINGS as f32 * 1.25 - 0.5);
        let half = SHADOW_ROWS as f32 / 2.0;
        let row = (offset.z * (offset.z.abs() + horizontal).recip_fast())
            .mul_add(-half, half - 0.5)
            .max(0.0)
            .min(2.0 * half - SHADOW_ROW_MARGIN);
        let column = bearing.int() & (SHADOW_BEARINGS as i32 - 1);
        Self {
            word: ((column << SHADOW_ROWS.ilog2()) + light.shadow as i32 + row.int())
                .bitcast::<F<S>>()
                .into(),
            across: bearing.wrap().into(),
            down: row.wrap().into(),
            distance: (horizontal.max(offset.z.abs()) * (SHADOW_DISTANCE_STEPS * light.inverse_range)).into(),
        }
    }

    /// The share of the lamp's light that reaches each point, filtered over four texels of its shadow map.
    #[inline(always)]
    pub fn lamp_shadow<S: Simd>(&self, s: S, maps: &[u32]) -> F<S> {
        let [quads] = gather_quads(maps, self.word.get(s).bitcast(), 0);
        let [upper, lower, ..] = transpose(quads);
        let across = self.across.get(s);
        let distance = self.distance.get(s);
        let mut rows = [upper, lower];
        for row in &mut rows {
            let pair = row.bitcast();
            let dark = splat(s, 0.0);
            *row = bits(pair, 0, 16).simd_ge(distance).select(1.0 - across, dark)
                + bits(pair, 16, 16).simd_ge(distance).select(across, dark);
        }
        rows[0].mix(rows[1], self.down.get(s))
    }
}

/// The texel coordinates of the ground maps under a point, clamped to the map. `center` is 0.5 for a filtered
/// lookup, and 0 for the texel that holds the point.
#[inline(always)]
pub fn ground_texel<S: Simd>(view: &View, x: F<S>, y: F<S>, center: f32) -> (F<S>, F<S>) {
    let start = (view.eye.truncate() - view.ground_origin) * view.ground_scale - center;
    (
        x.mul_add(view.ground_scale, start.x).max(0.0).min(view.ground.size.x - 1.0),
        y.mul_add(view.ground_scale, start.y).max(0.0).min(view.ground.size.y - 1.0),
    )
}

/// The index, within a ground map, of the texel at these coordinates.
#[inline(always)]
pub fn ground_index<S: Simd>(view: &View, x: F<S>, y: F<S>) -> I<S> {
    y.int() * view.ground_width as i32 + x.int()
}

/// The share of a sun's light that reaches a point, filtered over four texels of its map of shadow heights.
#[inline(always)]
pub fn sun_shadow<S: Simd>(maps: &[u32], view: &View, sun: &Sun, at: V3<S>) -> F<S> {
    let (x, y) = ground_texel(view, at.x, at.y, 0.5);

    let first = ground_index(view, x, y) + sun.shadow as i32;
    let mut rows = [x; 2];
    for (row, quads) in rows.iter_mut().zip(gather_quads::<S, _, 2>(maps, first, view.ground_width as usize))
    {
        let [left, right, ..] = transpose(quads);
        let z = at.z + view.eye.z;
        *row = (z - left)
            .mul_add(SUN_SHADOW_SHARPNESS, SUN_SHADOW_BIAS)
            .saturate()
            .mix((z - right).mul_add(SUN_SHADOW_SHARPNESS, SUN_SHADOW_BIAS).saturate(), x.wrap());
    }
    rows[0].mix(rows[1], y.wrap())
}
