//! Picks the lights and the haze that apply to a part of the picture.

use glam::{Vec2, Vec4};

use super::simd::*;
use crate::layout::{HAZE_BEARINGS, Light};
use crate::setup::FrameSetup;

/// The lights whose range reaches in between a band's first and last rays, in their original order.
pub fn pick_lights(lights: &[Light], edge_rays: [Vec2; 2]) -> impl Iterator<Item = Light> {
    let [left, right] = edge_rays.map(Vec2::normalize);
    lights.iter().copied().filter(move |light| {
        let at = light.position.truncate();
        left.perp_dot(at).min(at.perp_dot(right)) > -light.range
    })
}

/// Writes the indices of the lights that pass the test `reaches` to `picked`, and returns their count.
///
/// Neither light `i` nor any after it shines nearer to the eye than `unlit_within[i]`, so the search ends
/// once all eight points, which lie at `distance` from the eye, are nearer than that.
#[inline(always)]
pub fn reaching_lights<S: Simd>(
    lights: &[Light],
    unlit_within: &[f32],
    distance: F<S>,
    picked: &mut [u16],
    reaches: impl Fn(&Light) -> bool,
) -> usize {
    let mut count = 0;
    for ((index, light), &unlit) in (0..).zip(lights).zip(unlit_within) {
        if !distance.simd_gt(unlit).any_true() {
            break;
        }
        // Always writing, and counting only if the test passes, avoids an unpredictable branch.
        picked[count] = index;
        count += usize::from(reaches(light));
    }
    count
}

/// The rain's extinction coefficients for column `x`, interpolated between the tabulated bearings.
pub fn pick_haze(setup: &FrameSetup, x: u32) -> Vec4 {
    let bearing = (x as f32 + 0.5) / setup.view.width as f32 * (HAZE_BEARINGS - 1) as f32;
    let index = bearing as usize;
    setup.haze[index].lerp(setup.haze[index + 1], bearing - index as f32)
}
