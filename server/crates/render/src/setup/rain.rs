//! Picks the cells of rain that are in view.
//!
//! Drops sit in cubic lattices that are fixed in the world, sink at terminal velocity and are sheared
//! by the wind. Each size of drop has a lattice for each ring of distance; a wider ring is sparser, so
//! the budget is spent near the viewer, and yet whoever stands near a drop sees that same drop.

use glam::{DVec3, Vec2, Vec3};
use raincast_rain::{physics, wind_at};

use super::frustum::in_view;
use crate::Shot;
use crate::hash::hash;
use crate::layout::{Batch, DROP_TABLE, View};
use crate::tuning::{EXPOSURE, SPLASH_LIFE, SPLASH_SPEED};

/// A range of drop diameters, all drawn at one size. Speed depends on size alone, so a change in the rain's
/// rate moves no drop.
struct SizeClass {
    /// The smallest diameter in the class, in mm.
    from: f32,
    /// The largest diameter in the class, in mm.
    to: f32,
    /// The diameter that is drawn, in mm.
    diameter: f32,
    /// The share of the class's drops that the first ring draws, chosen by eye.
    share: f32,
}

const SIZES: [SizeClass; 4] = [
    SizeClass { from: 0.5, to: 1.0, diameter: 0.8, share: 0.035 },
    SizeClass { from: 1.0, to: 1.6, diameter: 1.3, share: 0.22 },
    SizeClass { from: 1.6, to: 2.5, diameter: 2.0, share: 0.5 },
    SizeClass { from: 2.5, to: 6.0, diameter: 3.0, share: 0.7 },
];
/// A lattice with fewer drops than this in each cell is too faint to draw.
const MIN_CELL_DROPS: f32 = 1e-3;
/// The first ring's radius in metres; each next one is twice as wide.
const FIRST_REACH: f32 = 3.0;
/// The rings of distance, which together reach 96 m.
const RINGS: u32 = 6;
/// Each ring's density as a share of the previous ring's.
const THINNING: f32 = 0.19;
/// Cells across a ring's radius.
const CELLS: f32 = 3.0;
/// Only drops in this many of the nearest rings splash.
const SPLASH_RINGS: u32 = 3;
/// Only drops in this many of the largest size classes splash.
const SPLASH_SIZES: usize = 2;
/// The droplets in a splash.
const DROPLETS: u32 = 3;
/// No frame has more batches, however wide its view or strong its wind.
const MAX_BATCHES: usize = 32_768;

/// The drops of one size in one ring.
struct Lattice {
    /// What its batches have in common.
    batch: Batch,
    /// How far it has fallen since time 0, in cells.
    fallen: f64,
    seed: u32,
    splashes: bool,
}

/// Appends a batch for each cell of each lattice that may be in view.
pub fn pick_batches(view: &View, shot: &Shot, batches: &mut Vec<Batch>) {
    let weather = &shot.weather;
    let scale = view.metres_per_unit;
    let wind = wind_at(weather, shot.time);
    for (index, SizeClass { from, to, diameter, share }) in SIZES.into_iter().enumerate() {
        let speed = physics::terminal_velocity(diameter);
        let density = share * physics::drops_per_m3(weather.rate, from, to);
        for ring in 0..RINGS {
            let reach = FIRST_REACH * (1 << ring) as f32;
            let size = reach / CELLS;
            let batch = Batch {
                size: size / scale,
                count: (density * THINNING.powi(ring as i32) * size.powi(3)).min(DROP_TABLE as f32),
                drift: wind / speed,
                speed: speed / scale,
                diameter: diameter / 1000.0 / scale,
                reach: reach / scale,
                ..Batch::default()
            };
            let lattice = Lattice {
                batch,
                fallen: shot.time * f64::from(speed) / f64::from(size),
                seed: hash(hash(weather.seed) ^ (ring * 8 + index as u32)),
                splashes: ring < SPLASH_RINGS && index + SPLASH_SIZES >= SIZES.len(),
            };
            if batch.count > MIN_CELL_DROPS {
                let first = batches.len();
                pick_cells(view, &lattice, batches);
                // The CPU back end handles a run of batches together if they have the same droplet
                // number.
                if lattice.splashes {
                    batches[first..].sort_unstable_by_key(|batch| batch.droplet);
                }
            }
        }
    }
    batches.truncate(MAX_BATCHES);
}

/// Appends the batches of one lattice: a cell's falling drops, and each droplet of their splashes.
fn pick_cells(view: &View, lattice: &Lattice, batches: &mut Vec<Batch>) {
    let Batch { size, reach, drift, speed, .. } = lattice.batch;
    let cell = f64::from(size);
    let eye = view.eye.as_dvec3();
    let sunk = lattice.fallen.rem_euclid(1.0) * cell;
    // These are the slopes of the rays at the top and the bottom of the picture.
    let (up, down) = (view.horizon / view.focal, (view.horizon - view.height as f32) / view.focal);
    // A drop's splash lasts while the drop falls on below the ground, down to this depth.
    let buried = if lattice.splashes { speed * SPLASH_LIFE } else { 0.0 };
    let lowest = (down * reach).clamp(-reach, 0.0).max(view.lowest - view.eye.z) - buried;
    let highest = (up * reach).clamp(0.0, reach);
    let layer_of = |rise: f32| ((f64::from(rise) + eye.z + sunk) / cell).floor() as i64;
    let radius = size * (std::f32::consts::FRAC_1_SQRT_2 + 0.5 * drift.length());

    // Find the bounding box of the part of the ring that is in view.
    let spread = 0.5 * view.width as f32 / view.focal;
    let edges = [-spread, spread].map(|aside| (view.forward + view.right() * aside).normalize());
    let extent = |axis: Vec2| match axis.dot(view.forward) >= edges[0].dot(view.forward) {
        true => reach,
        false => reach * axis.dot(edges[0]).max(axis.dot(edges[1])).max(0.0),
    };
    let margin = 0.5 * buried * drift.length();
    let least = -Vec2::new(extent(Vec2::NEG_X), extent(Vec2::NEG_Y)) - 2.0 * margin;
    let most = Vec2::new(extent(Vec2::X), extent(Vec2::Y)) + 2.0 * margin;

    for layer in layer_of(lowest)..=layer_of(highest) {
        let bottom = (layer as f64 * cell - sunk - eye.z) as f32;
        // The wind shears the lattice about the spawn's floor.
        let shear = -drift * (bottom + 0.5 * size + view.eye.z - view.spawn_floor);
        let slack = 0.5 * size * drift.abs()
            + speed * EXPOSURE * drift.abs()
            + SPLASH_SPEED * SPLASH_LIFE / view.metres_per_unit;
        let [first, last] =
            [least - slack, most + slack].map(|end| ((view.eye.truncate() - shear + end) / size).floor());
        for (x, y) in (first.y as i64..=last.y as i64)
            .flat_map(|y| (first.x as i64..=last.x as i64).map(move |x| (x, y)))
        {
            let corner = (DVec3::new(x as f64, y as f64, 0.0) * cell - eye).as_vec3().with_z(bottom);
            let center = corner.truncate() + 0.5 * size + shear;
            let depth = center.dot(view.forward);
            let (near, far) = ((depth - radius).max(0.0), depth + radius);
            let seen = |from: f32, to: f32, center: Vec2, radius: f32| {
                from < (up * near).max(up * far)
                    && to > (down * near).min(down * far)
                    && center.length() < reach + radius
                    && in_view(view, center, radius)
            };
            let falls =
                bottom + size > view.lowest - view.eye.z && seen(bottom, bottom + size, center, radius);
            let splashes = lattice.splashes
                && bottom < 0.0
                && seen(bottom, bottom + size + buried, center - 0.5 * buried * drift, radius + margin);
            if falls || splashes {
                let layer = layer + lattice.fallen.floor() as i64;
                let random_bits = [x, y, layer].iter().fold(lattice.seed, |h, &v| hash(h ^ v as u32));
                let shift =
                    Vec3::from([0, 10, 20].map(|bit| (hash(random_bits) >> bit & 1023) as f32 / 1024.0));
                let batch = Batch { corner, shift, first_drop: random_bits % DROP_TABLE, ..lattice.batch };
                let droplets = u32::from(!falls)..1 + if splashes { DROPLETS } else { 0 };
                for droplet in droplets {
                    batches.push(Batch { droplet, ..batch });
                }
            }
        }
    }
}
