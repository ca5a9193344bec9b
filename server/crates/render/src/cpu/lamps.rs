//! Finds the lamps that light eight points, or whose halos lie in front of them.
//!
//! Each step goes through all the lamps before the next begins. Working out every address in the shadow maps
//! before reading any lets the cache misses overlap.

use glam::Vec3;

use super::atmosphere::{halo, halo_window};
use super::cull::reaching_lights;
use super::shadow::{ShadowLookup, cone, falloff};
use super::simd::*;
use crate::layout::{COLUMN_LIGHTS, EPSILON, Light, PANEL, Span};
use crate::tuning::{SHADOW_BIAS, SHADOW_SLOPE_BIAS};

const MAX_LAMPS: usize = COLUMN_LIGHTS as usize;

/// How much of a lamp's light arrives at eight points, and where to look up its shadow.
#[derive(Clone, Copy, Default)]
struct LampLight {
    amount: Stored,
    shadow_lookup: ShadowLookup,
}

#[derive(Default)]
pub struct Lamps {
    /// The lamps that reach into the band, nearest first.
    lights: Vec<Light>,
    /// For each lamp, a distance from the eye within which neither it nor any later one shines.
    unlit_within: Vec<f32>,
    /// The indices of the lamps that matter to the present eight points.
    picked: Vec<u16>,
    lamp_lights: [LampLight; MAX_LAMPS],
}

impl Lamps {
    pub fn replace(&mut self, lights: impl Iterator<Item = Light>) {
        self.lights.clear();
        self.lights.extend(lights);
        self.picked.resize(self.lights.len(), 0);
        self.unlit_within.resize(self.lights.len(), 0.0);
        let mut least = f32::MAX;
        for (unlit, light) in self.unlit_within.iter_mut().zip(&self.lights).rev() {
            least = least.min(light.position.length() - light.range);
            *unlit = least;
        }
    }

    pub fn is_empty(&self) -> bool {
        self.lights.is_empty()
    }

    /// The light that the air scatters along the unit rays `look`, up to `distance`.
    #[inline(always)]
    pub fn halos<S: Simd>(&mut self, maps: &[u32], look: V3<S>, distance: F<S>) -> V3<S> {
        let Self { lights, unlit_within, picked, lamp_lights } = self;
        let s = distance.simd;

        let count = reaching_lights(
            lights,
            unlit_within,
            distance,
            picked,
            #[inline(always)]
            |light| halo_window(light, look, distance).0.simd_gt(0.0).any_true() & (light.halo > 0.0),
        );
        for (&index, lamp) in picked[..count].iter().zip(&mut *lamp_lights) {
            let light = &lights[usize::from(index)];
            let (amount, offset) = halo(light, look, distance);
            *lamp = LampLight { amount: amount.into(), shadow_lookup: ShadowLookup::new(light, offset) };
        }
        let mut sum = V3::splat(s, Vec3::ZERO);
        for (&index, lamp) in picked[..count].iter().zip(&*lamp_lights) {
            let color = V3::splat(s, lights[usize::from(index)].color);
            sum = sum.add_scaled(color, lamp.amount.get(s) * lamp.shadow_lookup.lamp_shadow(s, maps));
        }
        sum
    }

    /// The lamps whose light arrives at points of a span, and how much does.
    #[inline(always)]
    pub fn arriving<S: Simd>(
        &mut self,
        maps: &[u32],
        span: &Span,
        at: V3<S>,
        distance: F<S>,
        normal: V3<S>,
    ) -> impl Iterator<Item = (&Light, &Stored)> {
        let Self { lights, unlit_within, picked, lamp_lights } = self;
        let s = at.x.simd;

        let count = reaching_lights(
            lights,
            unlit_within,
            distance,
            picked,
            #[inline(always)]
            |light| {
                let offset = at - V3::splat(s, light.position);
                let faces = (span.kind >= PANEL) | (span.normal.dot(light.position) > span.plane);
                faces & offset.dot(offset).simd_lt(light.range * light.range).any_true()
            },
        );
        for (&index, lamp) in picked[..count].iter().zip(&mut *lamp_lights) {
            let light = &lights[usize::from(index)];
            let offset = at - V3::splat(s, light.position);
            let distance_squared = offset.dot(offset) + EPSILON;
            let inverse = distance_squared.inverse_sqrt();
            let mut amount = falloff(light, distance_squared);
            if light.cone_bias != 1.0 {
                amount *= cone(s, light, offset * inverse).smoothstep01();
            }
            // Moving the point off its surface keeps the surface from shadowing itself.
            let raised = offset
                .add_scaled(normal, (distance_squared * inverse).mul_add(SHADOW_SLOPE_BIAS, SHADOW_BIAS));
            *lamp = LampLight { amount: amount.into(), shadow_lookup: ShadowLookup::new(light, raised) };
        }
        // Drop the lamps that are in shadow at all eight points.
        let mut kept = 0;
        for index in 0..count.min(MAX_LAMPS) {
            let lit =
                lamp_lights[index].amount.get(s) * lamp_lights[index].shadow_lookup.lamp_shadow(s, maps);
            lamp_lights[kept].amount = lit.into();
            picked[kept] = picked[index];
            kept += usize::from(lit.simd_gt(0.0).any_true());
        }
        picked[..kept]
            .iter()
            .zip(&*lamp_lights)
            .map(|(&index, lamp)| (&lights[usize::from(index)], &lamp.amount))
    }
}
