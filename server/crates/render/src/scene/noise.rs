//! The tiling noise that shapes clouds and puddles.

use glam::{Vec2, Vec4};

use crate::hash::hash;

/// The width and height of the noise texture.
pub const SIDE: usize = 256;

/// The texels row by row. Red shapes clouds, green their finer wisps, and blue the hollows in which puddles
/// form. The parameters were chosen by eye.
pub fn texels() -> Vec<Vec4> {
    let cloud = fractal(4, 5, 0.55, 1);
    let wisps = fractal(8, 4, 0.6, 2);
    let ground = fractal(8, 4, 0.45, 3);
    (0..SIDE * SIDE).map(|i| Vec4::new(cloud[i], wisps[i], ground[i], 0.0)).collect()
}

/// Sums octaves of gradient noise, of which the coarsest is `cells` cells across. The result has a mean of
/// about 0.5 and a standard deviation of 0.17, so nearly all of it lies from 0 to 1.
fn fractal(cells: usize, octaves: u32, falloff: f32, seed: u32) -> Vec<f32> {
    let mut sum = vec![0.0; SIDE * SIDE];
    for octave in 0..octaves {
        add_octave(&mut sum, cells << octave, falloff.powi(octave as i32), hash(seed * 16 + octave));
    }
    let deviation = (sum.iter().map(|v| v * v).sum::<f32>() / sum.len() as f32).sqrt();
    sum.iter().map(|v| 0.5 + 0.17 * v / deviation).collect()
}

fn add_octave(sum: &mut [f32], cells: usize, weight: f32, seed: u32) {
    let gradients: Vec<_> =
        (0..cells * cells).map(|i| Vec2::from_angle((hash(seed ^ i as u32) >> 12) as f32) * weight).collect();
    let size = SIDE / cells;
    for (cell_x, cell_y) in (0..cells).flat_map(|y| (0..cells).map(move |x| (x, y))) {
        let [a, b, c, d] = [(0, 0), (1, 0), (0, 1), (1, 1)]
            .map(|(dx, dy)| gradients[(cell_y + dy) % cells * cells + (cell_x + dx) % cells]);
        for y in 0..size {
            let row = &mut sum[(cell_y * size + y) * SIDE + cell_x * size..][..size];
            for (x, value) in row.iter_mut().enumerate() {
                let p = Vec2::new(x as f32, y as f32) / size as f32;
                let blend = p * p * (3.0 - 2.0 * p);
                let north = a.dot(p) * (1.0 - blend.x) + b.dot(p - Vec2::X) * blend.x;
                let south = c.dot(p - Vec2::Y) * (1.0 - blend.x) + d.dot(p - Vec2::ONE) * blend.x;
                *value += north + (south - north) * blend.y;
            }
        }
    }
}
