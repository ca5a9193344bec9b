//! Depth by brute force in double precision, sharing nothing with the renderer.

use glam::{DVec2, DVec3};
use raincast_render::Shot;

use crate::support::Picture;

/// The depth of a ray that meets nothing.
pub const MISS: f64 = f64::INFINITY;

/// The ray through a point of the screen, of length 1 along the view axis.
pub fn ray(shot: &Shot, x: f64, y: f64) -> DVec3 {
    let (width, height) = (f64::from(shot.width), f64::from(shot.height));
    let focal = width / 2.0 / (f64::from(shot.camera.fov) / 2.0).to_radians().tan();
    let (sin, cos) = f64::from(shot.camera.yaw).to_radians().sin_cos();
    let aside = (x - width / 2.0) / focal;
    let rise = (height / 2.0 - y) / focal + f64::from(shot.camera.pitch).to_radians().tan();
    DVec3::new(cos - sin * aside, sin + cos * aside, rise)
}

/// Where a ray enters a box.
pub fn block(eye: DVec3, ray: DVec3, min: DVec3, max: DVec3) -> f64 {
    let (a, b) = ((min - eye) / ray, (max - eye) / ray);
    let (enter, leave) = (a.min(b).max_element(), a.max(b).min_element());
    if enter > 0.0 && enter <= leave { enter } else { MISS }
}

/// Where a ray meets the upright face over a segment, between two heights.
pub fn face(eye: DVec3, ray: DVec3, a: DVec2, b: DVec2, low: f64, high: f64) -> f64 {
    let to_a = a - eye.truncate();
    let edge = b - a;
    let flat = ray.truncate();
    let t = to_a.perp_dot(edge) / flat.perp_dot(edge);
    let along = to_a.perp_dot(flat) / flat.perp_dot(edge);
    let hit = t > 0.0 && (0.0..=1.0).contains(&along) && (low..=high).contains(&(eye.z + t * ray.z));
    if hit { t } else { MISS }
}

/// Where a ray meets a level polygon, by the even-odd rule.
pub fn level(eye: DVec3, ray: DVec3, z: f64, edges: &[(DVec2, DVec2)]) -> f64 {
    let t = (z - eye.z) / ray.z;
    let p = (eye + ray * t).truncate();
    let crossed = |(a, b): &&(DVec2, DVec2)| {
        (a.y > p.y) != (b.y > p.y) && p.x < a.x + (p.y - a.y) / (b.y - a.y) * (b.x - a.x)
    };
    if t > 0.0 && edges.iter().filter(crossed).count() % 2 == 1 { t } else { MISS }
}

/// Requires every pixel's depth to be within 0.02% of what `trace` gives. A pixel whose centre is on
/// an edge may match a ray a fiftieth of a pixel away instead.
pub fn assert_depth(picture: &Picture, shot: &Shot, trace: impl Fn(DVec3, DVec3) -> f64) {
    const NUDGES: [(f64, f64); 5] = [(0.0, 0.0), (0.02, 0.02), (-0.02, 0.02), (0.02, -0.02), (-0.02, -0.02)];
    let eye = shot.camera.eye.as_dvec3();
    for (x, y, _) in picture.image.enumerate_pixels() {
        let found = f64::from(picture.depth(x, y));
        let exact = |(dx, dy)| trace(eye, ray(shot, f64::from(x) + 0.5 + dx, f64::from(y) + 0.5 + dy));
        let center = exact(NUDGES[0]);
        if found == center || (found - center).abs() <= 2e-4 * found.min(center) + 2e-5 {
            continue;
        }
        let around = NUDGES.map(exact);
        let (least, most) = (around.into_iter().fold(MISS, f64::min), around.into_iter().fold(0.0, f64::max));
        assert!(
            found >= least * 0.9998 && found <= most * 1.0002,
            "pixel {x},{y} has depth {found}, not {center}, from {:?}",
            shot.camera
        );
    }
}
