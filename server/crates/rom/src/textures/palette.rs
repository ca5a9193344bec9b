//! Fits one palette to all the textures. They are already lit and fogged, so it holds each one's ramp of
//! shades.

use glam::{Vec3, Vec3A};
use rayon::prelude::*;

use super::color::Color;
use crate::automap;

const COLORS: usize = 1 << 15;
/// The weight of each channel in a distance. The eye tells greens apart best, and blues worst.
const EMPHASIS: Vec3A = Vec3A::new(1.0, 1.3, 0.8);
/// Rounds of Lloyd's algorithm after the first split.
const ROUNDS: usize = 2;

pub struct Palette {
    /// Entry 0 is transparent. The automap's colours follow, and then the fitted ones.
    pub colors: [Color; 256],
    /// The entry for each [`Color`] that the textures use.
    nearest: Box<[u8; 2 * COLORS]>,
}

#[derive(Clone, Copy)]
struct Sample {
    color: Color,
    place: Vec3A,
    weight: f32,
}

fn place_of(color: Color) -> Vec3A {
    Vec3A::from_array([0, 5, 10].map(|shift| f32::from(color >> shift & 31))) * EMPHASIS
}

fn color_at(place: Vec3A) -> Color {
    let [r, g, b] = (place / EMPHASIS).round().to_array().map(|channel| channel as u16);
    r | g << 5 | b << 10
}

/// The mean of some samples, and the sum of their squared distances from it along each axis.
fn spread(samples: &[Sample]) -> (Vec3A, Vec3A) {
    let weight: f32 = samples.iter().map(|sample| sample.weight).sum();
    let mean = samples.iter().map(|sample| sample.place * sample.weight).sum::<Vec3A>() / weight;
    let squares = samples.iter().map(|sample| (sample.place - mean) * (sample.place - mean) * sample.weight);
    (mean, if samples.len() > 1 { squares.sum() } else { Vec3A::ZERO })
}

impl Palette {
    const FIRST: usize = 1 + automap::COLORS.len();
    pub const FITTED: usize = 256 - Self::FIRST;

    /// Takes each texture with its density, the base-2 logarithm of its texels a unit. A coarse texel covers
    /// more of the world, so it counts for more.
    pub fn new(textures: Vec<(&[Color], u32)>) -> Self {
        let empty = || vec![0u64; COLORS];
        let count = |mut counts: Vec<u64>, &(colors, density): &(&[Color], u32)| {
            let weight = 64 >> density.clamp(2, 6);
            for &color in colors.iter().filter(|&&color| color != 0) {
                counts[usize::from(color) % COLORS] += weight;
            }
            counts
        };
        let add = |a: Vec<u64>, b: Vec<u64>| a.iter().zip(b).map(|(a, b)| a + b).collect();
        let counts =
            textures.par_iter().with_min_len(textures.len() / 8).fold(empty, count).reduce(empty, add);
        // The square root keeps a small neon sign's colours from being swamped by acres of dark wall.
        let used = (0..).zip(counts).filter(|&(_, count)| count > 0);
        let mut samples: Vec<_> = used
            .map(|(color, count)| Sample { color, place: place_of(color), weight: (count as f32).sqrt() })
            .collect();

        let mut centers = split(&mut samples);
        let mut owners = assign(&samples, &centers);
        for _ in 0..ROUNDS {
            let mut sums = vec![(Vec3A::ZERO, 0.0); centers.len()];
            for (sample, &owner) in samples.iter().zip(&owners) {
                sums[owner] = (sums[owner].0 + sample.place * sample.weight, sums[owner].1 + sample.weight);
            }
            for (center, (sum, weight)) in
                centers.iter_mut().zip(sums).filter(|(_, (_, weight))| *weight > 0.0)
            {
                *center = color_at(sum / weight);
            }
            owners = assign(&samples, &centers);
        }

        let mut palette = Self { colors: [0; 256], nearest: Box::new([0; 2 * COLORS]) };
        palette.colors[1..Self::FIRST].copy_from_slice(&automap::COLORS.map(super::rgb555));
        palette.colors[Self::FIRST..][..centers.len()].copy_from_slice(&centers);
        for (sample, owner) in samples.iter().zip(owners) {
            palette.nearest[COLORS + usize::from(sample.color)] = (Self::FIRST + owner) as u8;
        }
        palette
    }

    /// The entry for a colour of one of the textures.
    #[inline]
    pub fn index(&self, color: Color) -> u8 {
        self.nearest[usize::from(color)]
    }
}

/// Halves the most spread group at its mean, along its widest axis, until there are enough.
fn split(samples: &mut [Sample]) -> Vec<Color> {
    let mut groups = vec![(spread(samples), samples)];
    while groups.len() < Palette::FITTED {
        let error = |index: &usize| groups[*index].0.1.element_sum();
        let Some(widest) =
            (0..groups.len()).max_by(|a, b| error(a).total_cmp(&error(b))).filter(|i| error(i) > 0.0)
        else {
            break;
        };
        let ((mean, squares), group) = groups.swap_remove(widest);
        let axis = Vec3::from(squares).max_position();
        group.sort_by_key(|sample| sample.place[axis] > mean[axis]);
        let middle =
            group.partition_point(|sample| sample.place[axis] <= mean[axis]).clamp(1, group.len() - 1);
        let (low, high) = group.split_at_mut(middle);
        groups.extend([(spread(low), low), (spread(high), high)]);
    }
    groups.into_iter().map(|((mean, _), _)| color_at(mean)).collect()
}

/// The nearest centre to each sample.
fn assign(samples: &[Sample], centers: &[Color]) -> Vec<usize> {
    // In order of green, so that a search can stop once that alone is further off than its best.
    let mut sorted: Vec<_> = centers.iter().map(|&center| place_of(center)).zip(0..).collect();
    sorted.sort_by(|a, b| a.0.y.total_cmp(&b.0.y));
    let nearest = |sample: &Sample| {
        let (below, above) = sorted.split_at(sorted.partition_point(|(place, _)| place.y < sample.place.y));
        let mut best = (f32::INFINITY, 0);
        let mut consider = |&(place, index): &(Vec3A, usize)| {
            let distance = place.distance_squared(sample.place);
            best = if distance < best.0 { (distance, index) } else { best };
            (place.y - sample.place.y).powi(2) < best.0
        };
        above.iter().all(&mut consider);
        below.iter().rev().all(&mut consider);
        best.1
    };
    samples.par_iter().map(nearest).collect()
}
