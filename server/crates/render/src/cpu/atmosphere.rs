//! The atmosphere between the eye and a surface: fog, the haze of rain and the halos of lamps. The sky behind
//! it is here too.

use glam::Vec4;

use super::context::Context;
use super::shadow::cone;
use super::simd::*;
use super::texture::noise;
use crate::layout::{COARSE_EPSILON, HAZE_EDGES, Light};
use crate::tuning::*;

/// The share of a surface's light that comes through `distance` of fog and rain.
#[inline(always)]
pub fn air_transmittance<S: Simd>(haze: Vec4, fog_density: f32, distance: F<S>) -> F<S> {
    let mut optical_depth = distance * fog_density;
    if haze == Vec4::ZERO {
        return optical_depth.exp_neg();
    }
    for (stretch, extinction) in haze.to_array().into_iter().enumerate() {
        let within =
            (distance - HAZE_EDGES[stretch]).max(0.0).min(HAZE_EDGES[stretch + 1] - HAZE_EDGES[stretch]);
        optical_depth = within.mul_add(extinction, optical_depth);
    }
    optical_depth.exp_neg()
}

/// Finds where the unit ray `look` comes nearest to a lamp within `distance`. Returns how deep in the halo
/// that point is, from 0 at its edge to 1 at the lamp, and its offset from the lamp.
#[inline(always)]
pub fn halo_window<S: Simd>(light: &Light, look: V3<S>, distance: F<S>) -> (F<S>, V3<S>) {
    let position = V3::splat(distance.simd, light.position);
    let offset = look * look.dot(position).min(distance * HALO_STOP).max(0.0) - position;
    let scale = light.inverse_range.powi(2) * (-1.0 / (HALO_REACH * HALO_REACH));
    (offset.dot(offset).mul_add(scale, 1.0), offset)
}

/// The light that the air scatters along the unit ray `look`, up to `distance`, and the offset from the
/// lamp at which its shadow is to be taken.
///
/// The inverse square is integrated in closed form; cone and shadow are taken where the ray passes
/// nearest to the lamp.
#[inline(always)]
pub fn halo<S: Simd>(light: &Light, look: V3<S>, distance: F<S>) -> (F<S>, V3<S>) {
    let s = distance.simd;
    let range_squared = light.position.length_squared();
    let (window, offset) = halo_window(light, look, distance);
    let window = window.max(0.0);
    let along = look.dot(V3::splat(s, light.position));
    let miss = along.mul_add(-along, range_squared).max(0.0) + light.core;
    let beyond = distance - along;
    let swept = beyond * beyond.mul_add(beyond, miss).inverse_sqrt()
        + along * along.mul_add(along, miss).inverse_sqrt();
    let mut amount = swept * miss.inverse_sqrt() * ((window * window) * (window * light.halo));
    if light.cone_bias != 1.0 {
        // The cone's edge is softer than on the ground, because the ray crosses the cone rather than ends in
        // it.
        let inside = cone(s, light, offset * (offset.dot(offset) + COARSE_EPSILON).inverse_sqrt())
            .mul_add(HALO_CONE_SLOPE, HALO_CONE_BIAS)
            .smoothstep01();
        amount *= inside.mul_add(1.0 - HALO_SPILL, HALO_SPILL);
    }
    (amount, offset)
}

/// The colour of the sky along the unit ray `look`: a sheet of cloud overhead, in front of a gradient.
#[inline(always)]
pub fn clouds<S: Simd>(s: S, cx: &Context, look: V3<S>) -> V3<S> {
    let view = cx.view;
    let up = look.z.max(0.0);
    let spread = CLOUD_HEIGHT / (up + CLOUD_CURVATURE);
    let u = look.x * spread;
    let v = look.y * spread;
    let shift = view.cloud_shift;
    let bank = noise(s, cx, u + shift.x, v + shift.y).x;
    let wisp = noise(
        s,
        cx,
        u.mul_add(WISP_SCALE, WISP_DRIFT.x * shift.x),
        v.mul_add(WISP_SCALE, WISP_DRIFT.y * shift.y),
    )
    .y;
    let density = bank.mul_add(CLOUD_BANK_SHARE, wisp * CLOUD_WISP_SHARE);
    let cover = (density + (view.cloud_cover - CLOUD_THRESHOLD))
        .mul_add(CLOUD_SHARPNESS, CLOUD_EDGE_OPACITY)
        .smoothstep01()
        * (view.cloud_cover * CLOUD_COVER_FADE).min(1.0);
    // Thick cloud is darker than its edges.
    let lit = density
        .mul_add(-CLOUD_ABSORPTION, CLOUD_THIN_LIGHT)
        .smoothstep01()
        .mul_add(CLOUD_LIGHT_RANGE, CLOUD_MIN_LIGHT);
    let zenith = V3::splat(s, view.zenith);
    let clear_sky = V3::splat(s, view.horizon_color).mix(zenith, (up * SKY_GRADIENT).smoothstep01());
    let cloud = (zenith * splat(s, CLOUD_SHADE)).mix(V3::splat(s, view.cloud), lit);
    clear_sky.mix(cloud, cover * (up * CLOUD_HORIZON_FADE).smoothstep01())
}
