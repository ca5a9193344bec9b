//! The end of pass 1: which lights and how much haze a column and each of its spans have.

use super::traverse::Column;
use crate::layout::{COLUMN_LIGHTS, HAZE_BEARINGS, Light, PANEL, SKY, WALL};
use crate::plan::Plan;
use crate::tuning::HALO_REACH;

pub fn pick_lights(lights: &[Light], column: &mut Column) {
    column.lights.clear();
    let (ray, length_squared) = (column.ray, column.ray.length_squared());
    let deepest = column.opaque.iter().filter(|s| s.kind >= WALL).fold(0.0, |far: f32, s| far.max(s.far));
    let open = column.opaque.iter().any(|s| s.kind == SKY);
    for light in lights {
        let (middle, aside) = (ray.dot(light.position.truncate()), ray.perp_dot(light.position.truncate()));
        let inside = light.range * light.range * length_squared - aside * aside;
        if inside <= 0.0 {
            continue;
        }
        let (from, to) =
            ((middle - inside.sqrt()) / length_squared, (middle + inside.sqrt()) / length_squared);
        if to < 0.0 || (from > deepest && !(open && light.position.z > 0.0)) {
            continue;
        }
        let bit = 1 << column.lights.len();
        let halo = light.halo > 0.0 && aside * aside < (HALO_REACH * light.range).powi(2) * length_squared;
        for span in column.opaque.iter_mut().chain(&mut column.overlays) {
            let facing = span.kind >= PANEL || span.normal.dot(light.position) > span.plane;
            span.lights |= if facing & (from < span.far) & (to > span.near) { bit } else { 0 };
            span.halos |= if halo & (from < span.far) { bit } else { 0 };
        }
        column.lights.push(*light);
        if column.lights.len() == COLUMN_LIGHTS as usize {
            return;
        }
    }
}

pub fn pick_haze(plan: &Plan, x: u32, column: &mut Column) {
    let bearing = (x as f32 + 0.5) / plan.view.width as f32 * (HAZE_BEARINGS - 1) as f32;
    let index = bearing as usize;
    column.haze = plan.haze[index].lerp(plan.haze[index + 1], bearing - index as f32);
}
