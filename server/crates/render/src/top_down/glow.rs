//! The pools of light under lamps, on a coarse grid, stopped by walls.

use glam::{Vec2, Vec3};
use raincast_world::map::{Light, LightKind};
use raincast_world::{RegionId, World};

use super::Window;

/// Pixels along a side of one sample.
pub const COARSE: usize = 4;
/// Samples lit by all lamps together, which bounds the time that a thousand wide ones can take.
const BUDGET: usize = 4 << 20;

pub struct Glow {
    width: usize,
    /// What lamps add to the ground's brightness, with a spare row and column to blend towards.
    light: Vec<Vec3>,
}

impl Glow {
    pub fn new(world: &World, window: Window, regions: &[RegionId]) -> Self {
        let (width, height) = (window.width / COARSE + 2, window.height / COARSE + 2);
        let floor = |index: usize| {
            let (x, y) = (index % width * COARSE, index / width * COARSE);
            let id = regions[y.min(window.height - 1) * window.width + x.min(window.width - 1)];
            world.regions.get(id as usize).map_or(f32::INFINITY, |region| region.floor)
        };
        let floors: Vec<f32> = (0..width * height).map(floor).collect();
        let mut glow = Self { width, light: vec![Vec3::ZERO; width * height] };
        let (mut seen, mut spent) = (vec![0.0; width * height], 0);
        for light in &world.map.lights {
            if let Some(position) =
                light.position.filter(|_| light.kind != LightKind::Directional && spent < BUDGET)
            {
                spent += glow.add(light, position.into(), window, &floors, &mut seen);
            }
        }
        // Compressed, so that a bright lamp tints its pool and never burns it out.
        glow.light.iter_mut().for_each(|light| *light *= 0.7 / (0.6 + light.max_element()));
        glow
    }

    /// Returns the number of samples in its reach.
    fn add(
        &mut self,
        light: &Light,
        position: Vec3,
        window: Window,
        floors: &[f32],
        seen: &mut [f32],
    ) -> usize {
        let (width, height) = (self.width, floors.len() / self.width);
        let step = Vec2::splat(COARSE as f32) / window.scale;
        let center = window.to_pixels(position.truncate()) / COARSE as f32;
        let (range, color, direction) = (light.range(), light.color.linear().powf(0.6), light.direction());
        let [inner, outer] = light.cone().map(|angle| (angle / 2.0).to_radians().cos());
        // Each axis in order of distance from the lamp, with the neighbour that is one step nearer.
        let outwards = |center: f32, reach: f32, count: usize| {
            let (first, end) =
                ((center - reach).ceil() as usize, ((center + reach + 1.0) as usize).min(count));
            let mut order: Vec<usize> = (first..end).collect();
            // From a lamp far outside the window, distances would round to the same.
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
                let through = a * beside.map_or(0.0, |x| seen[y * width + x])
                    + b * above.map_or(0.0, |y| seen[y * width + x]);
                let index = y * width + x;
                seen[index] = if floors[index] > position.z {
                    0.0
                } else if a + b > 0.0 {
                    through / (a + b)
                } else {
                    1.0
                };
                if seen[index] < 0.01 {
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
                    color * (seen[index] * cone * fade * light.intensity / (0.4 + distance * distance));
            }
        }
        columns.len() * rows.len()
    }

    /// The light along a row of pixels, one value for every `COARSE` columns.
    pub fn row(&self, row: usize) -> Vec<[f32; 3]> {
        let (upper, lower) = self.light[row / COARSE * self.width..].split_at(self.width);
        let share = (row % COARSE) as f32 / COARSE as f32;
        upper.iter().zip(lower).map(|(a, b)| a.lerp(*b, share).into()).collect()
    }
}
