//! Lightmaps for upright faces: the light is sampled on a coarse grid, and interpolated between the samples.

use glam::{Vec2, Vec3, Vec3A};
use raincast_shading::{CONTACT_HEIGHT, CONTACT_SHADE, DIRECT_OCCLUSION};

use crate::light::{Facing, Lighting, ease};
use crate::polygons::Bounds;

/// Units between samples.
const SPACING: f32 = 0.25;
/// The most gaps between samples across a face and down it. A larger face spaces its samples further apart.
const MAX_GAPS: Vec2 = Vec2::new(256.0, 64.0);
/// How far inside a face's edges its samples stay, in units. On the very edge they would lie in the floor or
/// the next wall, and so in shadow.
const EDGE_MARGIN: f32 = 0.03;

/// A light rounded to a fifth of a stop in each channel, so that similar faces share a texture.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Shade([i8; 3]);

impl Shade {
    pub fn new(light: Vec3A) -> Self {
        Self(light.to_array().map(|channel| (channel.max(1.0 / 1024.0).log2() * 5.0).round() as i8))
    }

    pub fn light(self) -> Vec3A {
        Vec3A::from_array(self.0.map(|steps| (f32::from(steps) / 5.0).exp2()))
    }
}

/// How a surface is lit.
#[derive(Clone, Copy)]
pub enum Light {
    /// By one shade all over, so that faces can share it. `foot` is the floor's v, if the wall darkens there.
    Uniform { shade: Shade, foot: Option<f32> },
    /// By the light that falls where it stands. `corner` is the place of u = v = 0, `ambient` is its share of
    /// the ambient light, and `foot` is the floor's height, if the wall darkens there.
    Lightmapped { corner: Vec3, direction: Vec2, facing: Facing, ambient: f32, foot: Option<f32> },
}

/// Evenly spaced samples of the light on a surface, column by column. There are at least two each way.
pub struct Lightmap {
    first_v: f32,
    step: Vec2,
    rows: usize,
    lights: Vec<Vec3A>,
}

impl Lightmap {
    /// Samples a face of some `width` between two values of v.
    pub fn new(light: Light, width: f32, (first_v, last_v): (f32, f32), lighting: &Lighting) -> Self {
        let varies_across =
            matches!(light, Light::Lightmapped { facing: Facing::Solid(_) | Facing::Thin(_), .. });
        let width = if varies_across { width } else { 0.0 };
        let extent = Vec2::new(width, last_v - first_v).max(Vec2::splat(1e-3));
        let gaps = (extent / SPACING).ceil().min(MAX_GAPS);
        let step = extent / gaps;
        let rows = gaps.y as usize + 1;
        let places = (0..=gaps.x as usize)
            .flat_map(|column| (0..rows).map(move |row| Vec2::new(column as f32, row as f32)));
        let places = places.map(|place| place * step + Vec2::Y * first_v);
        let contact = |rise: Option<f32>| {
            rise.map_or(1.0, |rise| CONTACT_SHADE + (1.0 - CONTACT_SHADE) * ease(rise / CONTACT_HEIGHT))
        };

        let lights = match light {
            Light::Uniform { shade, foot } => {
                places.map(|at| shade.light() * contact(foot.map(|foot| foot - at.y))).collect()
            }
            Light::Lightmapped { corner, direction, facing, ambient, foot } => {
                let bounds = Bounds::of([0.0, width].map(|u| corner.truncate() + direction * u));
                let lamps: Vec<_> =
                    lighting.lamps_near(bounds, corner.z - last_v, corner.z - first_v).collect();
                let margin = (extent / 2.0).min(Vec2::splat(EDGE_MARGIN));
                let (min, max) = (Vec2::Y * first_v + margin, Vec2::Y * first_v + extent - margin);
                let light = |at: Vec2| {
                    let at = at.max(min).min(max);
                    let at = corner + (direction * at.x).extend(-at.y);
                    let open = contact(foot.map(|foot| at.z - foot));
                    lighting.ambient(facing) * (ambient * open)
                        + lighting.direct(lamps.iter().copied(), at, facing)
                            * (1.0 - DIRECT_OCCLUSION + DIRECT_OCCLUSION * open)
                };
                places.map(light).collect()
            }
        };
        Self { first_v, step, rows, lights }
    }

    /// Which of `count` samples comes before a place, and the share of the way from it to the next.
    fn between(place: f32, count: usize) -> (usize, f32) {
        let sample = (place as usize).min(count - 2);
        (sample, (place - sample as f32).clamp(0.0, 1.0))
    }

    /// The row of samples above `v`, and the share of the way from it to the next.
    pub fn row(&self, v: f32) -> (usize, f32) {
        Self::between((v - self.first_v) / self.step.y, self.rows)
    }

    /// Sets `lights` to the light at `u` in each row of samples.
    pub fn column(&self, u: f32, lights: &mut Vec<Vec3A>) {
        let (sample, share) = Self::between(u / self.step.x, self.lights.len() / self.rows);
        let (left, right) = self.lights[sample * self.rows..][..2 * self.rows].split_at(self.rows);
        lights.clear();
        lights.extend(left.iter().zip(right).map(|(left, &right)| left.lerp(right, share)));
    }
}
