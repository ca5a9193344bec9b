//! Averages a supersampled frame down to its size.

use std::sync::LazyLock;

use raincast_render::{Format, Frame};
use raincast_world::map::Color;

/// Each sRGB value in linear light.
static LINEAR: LazyLock<[f32; 256]> =
    LazyLock::new(|| std::array::from_fn(|i| Color([i as u8; 3]).linear().x));

/// The pixels of `frame` at 1/`factor` of its width and height.
pub fn pixels(frame: &Frame, factor: usize) -> Vec<u8> {
    let width = frame.width as usize;
    let area = width * frame.height as usize;
    let to_srgb = |light: f32| {
        let above = LINEAR.partition_point(|&level| level < light).clamp(1, 255);
        (above - usize::from(light - LINEAR[above - 1] < LINEAR[above] - light)) as u8
    };
    let plane = |plane, width| average(plane, width, 1, factor, f32::from, |mean| mean.round() as u8);
    match frame.format {
        _ if factor == 1 => frame.pixels.clone(),
        // The mean is taken in linear light, so that a thin bright streak keeps its energy.
        Format::Rgb => average(&frame.pixels, width, 3, factor, |value| LINEAR[usize::from(value)], to_srgb),
        // The V plane follows the U plane and has the same width, so the two are averaged as one tall plane.
        Format::Yuv420 => {
            [plane(&frame.pixels[..area], width), plane(&frame.pixels[area..], width / 2)].concat()
        }
    }
}

/// The depth of `frame` at the same size. It takes the middle sample of each pixel, because the mean across
/// an edge would be a depth at which there is no surface.
pub fn depth(frame: &Frame, factor: usize) -> Vec<f32> {
    let rows = frame.depth.as_deref().unwrap_or_default().chunks(frame.width as usize);
    rows.skip(factor / 2)
        .step_by(factor)
        .flat_map(|row| row.iter().skip(factor / 2).step_by(factor))
        .copied()
        .collect()
}

/// Averages each square of `factor` by `factor` pixels, between `decode` and `encode`.
fn average(
    plane: &[u8],
    width: usize,
    channels: usize,
    factor: usize,
    decode: impl Fn(u8) -> f32,
    encode: impl Fn(f32) -> u8,
) -> Vec<u8> {
    let mut averaged = Vec::with_capacity(plane.len() / (factor * factor));
    let mut sums = vec![0.0; width / factor * channels];
    for band in plane.chunks_exact(width * channels * factor) {
        sums.fill(0.0);
        for row in band.chunks_exact(width * channels) {
            for (sums, samples) in sums.chunks_exact_mut(channels).zip(row.chunks_exact(channels * factor)) {
                samples
                    .iter()
                    .enumerate()
                    .for_each(|(index, &value)| sums[index % channels] += decode(value));
            }
        }
        averaged.extend(sums.iter().map(|sum| encode(sum / (factor * factor) as f32)));
    }
    averaged
}
