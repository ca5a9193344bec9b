//! Traces the streak images of one oscillation set.
//!
//! Rays go from the viewer through the drop, and each part that leaves is credited to whichever
//! lamps lie that way. One pass over the exposure thus makes the images of all 90 lights.

use std::f32::consts::PI;

use glam::{DVec2, Vec2, Vec3};
use rayon::prelude::*;

use super::drop::Drop;
use super::{
    AZIMUTHS, ELEVATIONS, FULL_HEIGHTS, FULL_WIDTH, LIGHTS, Sheet, VIEWS, azimuth_degrees, elevation_degrees,
    view_degrees,
};

/// The exposure time in seconds.
const EXPOSURE: f32 = 1.0 / 60.0;

/// The rays traced at each instant. The exposure is sampled once for each row of pixels that the drop falls.
const RAYS: usize = 4096;

/// Pixels per resting radius. An image is 2.4 radii wide, which leaves the drop room to swell.
const SCALE: f32 = FULL_WIDTH as f32 / 2.4;

/// The angular radius of a lamp in degrees. No ray would ever hit a true point light.
const LAMP_RADIUS: f32 = 6.0;

/// The radiance of the ground under the overcast sky, whose zenith is 1.
const GROUND: f32 = 0.1;

/// The steps of the R2 low-discrepancy sequence: 1/p and 1/p^2 for the plastic number p.
const R2: DVec2 = DVec2::new(0.754_877_666_246_692_7, 0.569_840_290_998_053_2);

/// Traces one of the [`SETS`](super::SETS) sets, calling `view_done` as each view is finished.
///
/// A pixel is the radiance of the drop, integrated over the exposure and divided by the time that the
/// drop takes to fall its own width. A lamp gives an irradiance of 1, and the sky's zenith a radiance of 1.
pub fn trace_set(set: usize, view_done: impl Fn() + Sync) -> Sheet {
    let trace = |view| {
        let images = trace_view(set, view);
        view_done();
        images
    };
    let views: Vec<Vec<f32>> = (0..VIEWS).into_par_iter().map(trace).collect();
    let mut sheet = Sheet::black();
    for (view, images) in views.iter().enumerate() {
        for (column, image) in images.chunks_exact(FULL_WIDTH * FULL_HEIGHTS[view]).enumerate() {
            match column {
                LIGHTS => sheet.ambient.set_streak(view, 0, image),
                _ => sheet.point.set_streak(view, column, image),
            }
        }
    }
    sheet
}

/// The image for each light and then the ambient one, each row by row.
fn trace_view(set: usize, view: usize) -> Vec<f32> {
    let height = FULL_HEIGHTS[view];
    let pixels = FULL_WIDTH * height;
    let mut images = vec![0.0; (LIGHTS + 1) * pixels];
    let lamps = Lamps::new();
    let to_viewer = direction_at(view_degrees(view), 0);
    let (right, down) = (Vec3::Y, Vec3::Y.cross(to_viewer));

    let margin = FULL_WIDTH as f32 / 2.0;
    let travel = (height - FULL_WIDTH) as f32;
    let instants = height - FULL_WIDTH;
    // A streak seen end on is foreshortened, so the drop lingers over each of its pixels.
    let dwell = (FULL_HEIGHTS[0] - FULL_WIDTH) as f32 / FULL_WIDTH as f32 / instants as f32;
    for instant in 0..instants {
        let progress = (instant as f32 + 0.5) / instants as f32;
        let drop = Drop::new(set, progress * EXPOSURE);
        let center = Vec2::new(margin, margin + progress * travel);
        let weight = dwell * (2.0 * drop.bound * SCALE).powi(2) / RAYS as f32;
        for ray in instant * RAYS..(instant + 1) * RAYS {
            let offset = (2.0 * (R2 * ray as f64).fract_gl().as_vec2() - 1.0) * drop.bound;
            let at = center + offset * SCALE;
            let pixel = (at.y as usize).min(height - 1) * FULL_WIDTH + (at.x as usize).min(FULL_WIDTH - 1);
            drop.scatter(right * offset.x + down * offset.y, -to_viewer, |direction, share| {
                images[LIGHTS * pixels + pixel] += weight * share * overcast(direction);
                lamps.for_each_hit(direction, |column, radiance| {
                    images[column * pixels + pixel] += weight * share * radiance
                });
            });
        }
    }
    images
}

/// The direction at an elevation and an azimuth in degrees. Azimuth 0 is x, and 90 the viewer's right.
fn direction_at(elevation: i32, azimuth: i32) -> Vec3 {
    let (sin, cos) = (elevation as f32).to_radians().sin_cos();
    (Vec2::from_angle((azimuth as f32).to_radians()) * cos).extend(sin)
}

/// The CIE standard overcast sky, over dark ground.
fn overcast(direction: Vec3) -> f32 {
    if direction.z > 0.0 { (1.0 + 2.0 * direction.z) / 3.0 } else { GROUND }
}

/// A small round lamp, brightest in its middle, at each of the atlas's light directions.
struct Lamps {
    directions: [[Vec3; AZIMUTHS]; ELEVATIONS],
    /// The z of the directions halfway between neighbouring elevations.
    boundaries: [f32; ELEVATIONS - 1],
    /// The cosine of a lamp's angular radius.
    rim: f32,
}

impl Lamps {
    fn new() -> Self {
        use std::array::from_fn;
        Self {
            directions: from_fn(|e| from_fn(|a| direction_at(elevation_degrees(e), azimuth_degrees(a)))),
            boundaries: from_fn(|e| direction_at(elevation_degrees(e) + 10, 0).z),
            rim: LAMP_RADIUS.to_radians().cos(),
        }
    }

    /// Reports the column and the radiance of each lamp that is seen in a direction.
    fn for_each_hit(&self, direction: Vec3, mut seen: impl FnMut(usize, f32)) {
        let elevation = self.boundaries.iter().filter(|&&z| direction.z > z).count();
        for (azimuth, lamp) in self.directions[elevation].iter().enumerate() {
            let inside = lamp.dot(direction) - self.rim;
            if inside > 0.0 {
                // Over the lamp's solid angle, `inside` integrates to pi (1 - rim)^2.
                seen(Sheet::column(elevation, azimuth), inside / (PI * (1.0 - self.rim).powi(2)));
            }
        }
    }
}
