//! A coarse lightmap of the pools of light under lamps. Walls block the light.

use glam::{Vec2, Vec3};
use raincast_world::map::{Light, LightKind};
use raincast_world::{RegionId, World};

use super::window::Window;

/// Pixels along a side of one sample.
pub const SAMPLE_PIXELS: usize = 4;
/// Once the lamps have lit this many samples between them, the rest are left out. That bounds the time that a
/// thousand wide lamps can take.
const BUDGET: usize = 4 << 20;
/// A sample that sees less of a lamp than this gets no light from it.
const MIN_VISIBILITY: f32 = 0.01;

pub struct Lightmap {
    width: usize,
    /// What lamps add to the ground's brightness, with a spare row and column to blend towards.
    light: Vec<Vec3>,
}

impl Lightmap {
    pub fn new(world: &World, window: Window, regions: &[RegionId]) -> Self {
        let (width, height) = (window.width / SAMPLE_PIXELS + 2, window.height / SAMPLE_PIXELS + 2);
        let floor = |index: usize| {
            let (x, y) = (index % width * SAMPLE_PIXELS, index / width * SAMPLE_PIXELS);
            let id = regions[y.min(window.height - 1) * window.width + x.min(window.width - 1)];
            world.regions.get(id as usize).map_or(f32::INFINITY, |region| region.floor)
        };
        let floors: Vec<f32> = (0..width * height).map(floor).collect();
        let mut lightmap = Self { width, light: vec![Vec3::ZERO; width * height] };
        let mut visibility = vec![0.0; width * height];
        let mut spent = 0;
        for light in &world.map.lights {
            if let Some(position) =
                light.position.filter(|_| light.kind != LightKind::Directional && spent < BUDGET)
            {
                spent += lightmap.add(light, position.into(), window, &floors, &mut visibility);
            }
        }
        // The light is compressed, so that a bright lamp tints its pool and never turns it white.
        lightmap.light.iter_mut().for_each(|light| *light *= 0.7 / (0.6 + light.max_element()));
        lightmap
    }

    /// Adds one lamp, and returns the number of samples in its range. `visibility` is working memory for how
    /// much of the lamp each sample sees.
    fn add(
        &mut self,
        light: &Light,
        position: Vec3,
        window: Window,
        floors: &[f32],
        visibility: &mut [f32],
    ) -> usize {
        let (width, height) = (self.width, floors.len() / self.width);
        let step = Vec2::splat(SAMPLE_PIXELS as f32) / window.scale;
        let center = window.to_pixels(position.truncate()) / SAMPLE_PIXELS as f32;
        let range = light.range();
        let color = light.color.linear().powf(0.6);
        let direction = light.direction();
        let [inner, outer] = light.cone().map(|angle| (angle / 2.0).to_radians().cos());
        // This lists the samples along one axis, nearest to the lamp first. Each comes with its offset from
        // the lamp, and with its neighbour on the lamp's side if it has one.
        let outwards = |center: f32, reach: f32, count: usize| {
            let (first, end) =
                ((center - reach).ceil() as usize, ((center + reach + 1.0) as usize).min(count));
            let mut order: Vec<usize> = (first..end).collect();
            // The sort measures from the window's edge, because the distances from a lamp far outside it
            // would all round to the same value.
            let near = center.clamp(-1.0, count as f32);
            order.sort_by(|&a, &b| (a as f32 - near).abs().total_cmp(&(b as f32 - near).abs()));
            let nearer = |i: usize| if i as f32 > center { i.wrapping_sub(1) } else { i + 1 };
            let place = |(rank, i): (usize, usize)| (i, i as f32 - center, (rank > 0).then(|| nearer(i)));
            order.into_iter().enumerate().map(place).collect::<Vec<_>>()
        };
        let (columns, rows) =
            (outwards(center.x, range / step.x, width), outwards(center.y, range / step.y, height));
        for &(y, dy, above) in &rows {
            for &(x, dx, beside) in &columns {
                // Light reaches a sample through the two that lie between it and the lamp.
                let (a, b) = (beside.map_or(0.0, |_| dx.abs()), above.map_or(0.0, |_| dy.abs()));
                let through = a * beside.map_or(0.0, |x| visibility[y * width + x])
                    + b * above.map_or(0.0, |y| visibility[y * width + x]);
                let index = y * width + x;
                visibility[index] = if floors[index] > position.z {
                    0.0
                } else if a + b > 0.0 {
                    through / (a + b)
                } else {
                    1.0
                };
                if visibility[index] < MIN_VISIBILITY {
                    continue;
                }
                let ray = Vec3::new(dx * step.x, dy * step.y, floors[index] - position.z);
                let distance = ray.length().max(0.01);
                let cone = match light.kind {
                    LightKind::Spot => {
                        ((ray.dot(direction) / distance - outer) / (inner - outer).max(0.01)).clamp(0.0, 1.0)
                    }
                    _ => 1.0,
                };
                let fade = (1.0 - distance / range).max(0.0);
                self.light[index] +=
                    color * (visibility[index] * cone * fade * light.intensity / (0.4 + distance * distance));
            }
        }
        columns.len() * rows.len()
    }

    /// The light along a row of pixels, one value for every `SAMPLE_PIXELS` columns.
    pub fn row(&self, row: usize) -> Vec<[f32; 3]> {
        let (upper, lower) = self.light[row / SAMPLE_PIXELS * self.width..].split_at(self.width);
        let share = (row % SAMPLE_PIXELS) as f32 / SAMPLE_PIXELS as f32;
        upper.iter().zip(lower).map(|(a, b)| a.lerp(*b, share).into()).collect()
    }
}
