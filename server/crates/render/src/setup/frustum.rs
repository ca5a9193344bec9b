//! Tests circles on the ground against the camera's field of view.

use glam::Vec2;

use crate::layout::View;

/// A circle that reaches behind the eye is cut off at this depth, so that it can be projected.
const MIN_DEPTH: f32 = 1e-4;

/// Whether a circle on the ground reaches into the wedge that the view covers.
pub fn in_view(view: &View, center: Vec2, radius: f32) -> bool {
    let (ahead, aside) = (center.dot(view.forward), center.dot(view.right()).abs());
    let spread = 0.5 * view.width as f32 / view.focal;
    ahead > -radius && aside - spread * ahead < radius * (1.0 + spread * spread).sqrt()
}

/// The screen columns that hold a circle on the ground.
pub fn columns(view: &View, center: Vec2, radius: f32) -> (u32, u32) {
    let (ahead, aside) = (center.dot(view.forward), center.dot(view.right()));
    let (near, far) = ((ahead - radius).max(MIN_DEPTH), (ahead + radius).max(MIN_DEPTH));
    let column = |aside: f32, depth: f32| 0.5 * view.width as f32 + view.focal * aside / depth;
    let first = column(aside - radius, near).min(column(aside - radius, far));
    let last = column(aside + radius, near).max(column(aside + radius, far));
    (first as u32, ((last + 1.0) as u32).min(view.width))
}
