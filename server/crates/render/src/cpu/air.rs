//! What lies between the eye and a surface: fog, the haze of rain, halos, and beyond them the sky.

use super::shadow::{cone, lamp_shadow};
use super::simd::*;
use super::texture::noise;
use super::traverse::Column;
use super::{Context, set_bits};
use crate::layout::{HAZE_EDGES, Span};
use crate::tuning::{HALO_CORE, HALO_REACH, HALO_SPILL};

/// The share of a surface's light that comes through `distance` of fog and rain.
#[inline(always)]
pub fn clearness<S: Simd>(column: &Column, fog_density: f32, distance: F<S>) -> F<S> {
    let mut depth = distance * fog_density;
    if column.haze == glam::Vec4::ZERO {
        return depth.decay();
    }
    for (stretch, extinction) in column.haze.to_array().into_iter().enumerate() {
        let within =
            (distance - HAZE_EDGES[stretch]).max(0.0).min(HAZE_EDGES[stretch + 1] - HAZE_EDGES[stretch]);
        depth = within.mul_add(extinction, depth);
    }
    depth.decay()
}

/// The light that the air scatters along the unit ray `look`, up to `distance`.
///
/// The inverse square is integrated in closed form; cone and shadow are taken where the ray passes
/// nearest to the lamp.
#[inline(always)]
pub fn halos<S: Simd>(
    s: S,
    cx: &Context,
    column: &Column,
    span: &Span,
    look: V3<S>,
    distance: F<S>,
) -> V3<S> {
    let mut sum = V3::splat(s, glam::Vec3::ZERO);
    for light in set_bits(span.halos).map(|bit| &column.lights[bit]) {
        let (position, range_squared) = (V3::splat(s, light.position), light.position.length_squared());
        let along = look.dot(position);
        let nearest = along.min(distance * 0.97).max(0.0);
        let offset = look * nearest - position;
        let (gap, reach) = (offset.dot(offset), HALO_REACH * light.range);
        let window = gap.mul_add(-1.0 / (reach * reach), 1.0).max(0.0);
        if !window.simd_gt(0.0).any_true() {
            continue;
        }
        // A far halo's middle is kept wider than the knots lie apart.
        let core = (HALO_CORE * HALO_CORE).max(range_squared * (6.0 / cx.view.focal).powi(2));
        let miss = along.mul_add(-along, range_squared).max(0.0) + core;
        let beyond = distance - along;
        let swept = beyond * beyond.mul_add(beyond, miss).inverse_sqrt()
            + along * along.mul_add(along, miss).inverse_sqrt();
        let mut amount = swept * miss.inverse_sqrt() * window * window * window * light.halo;
        if light.cone_bias != 1.0 {
            // Softer than on the ground, for the ray crosses the cone rather than ends in it.
            let inside = cone(s, light, offset * (gap + 1e-6).inverse_sqrt()).mul_add(0.4, 0.3).ease();
            amount *= inside.mul_add(1.0 - HALO_SPILL, HALO_SPILL);
        }
        sum = sum.plus(V3::splat(s, light.color), amount * lamp_shadow(s, &cx.scene.maps, light, offset));
    }
    sum
}

/// Clouds on a sheet overhead, in front of a gradient.
#[inline(always)]
pub fn clouds<S: Simd>(s: S, cx: &Context, look: V3<S>) -> V3<S> {
    let view = cx.view;
    let up = look.z.max(0.0);
    let spread = 0.16 / (up + 0.22);
    let (u, v, shift) = (look.x * spread, look.y * spread, view.cloud_shift);
    let bank = noise(s, cx, u + shift.x, v + shift.y).x;
    let wisp = noise(s, cx, u.mul_add(1.7, 2.0 * shift.x), v.mul_add(1.7, 3.0 * shift.y)).y;
    let density = bank.mul_add(0.72, wisp * 0.28);
    let cover = (density + (view.cover - 0.85)).mul_add(2.6, 0.3).ease() * (view.cover * 8.0).min(1.0);
    // Thick cloud is darker than its edges.
    let lit = density.mul_add(-3.0, 2.1).ease().mul_add(0.72, 0.28);
    let zenith = V3::splat(s, view.zenith);
    let clear = V3::splat(s, view.skyline).mix(zenith, (up * 1.9).ease());
    let cloud = (zenith * splat(s, 0.6)).mix(V3::splat(s, view.cloud), lit);
    clear.mix(cloud, cover * (up * 4.0).ease())
}
