//! Lights with their shadows, which are cast once, with every door closed.

use glam::{Vec2, Vec3};
use raincast_world::map::{self, LightKind};
use raincast_world::{Raster, World};
use rayon::prelude::*;

use super::ground::Ground;
use crate::layout::*;
use crate::trace::{Column, GeometryTables, Projection, Tracer};
use crate::tuning::MIN_CONE_EDGE;

const ROWS: usize = SHADOW_ROWS as usize;
const MAP_SIZE: usize = SHADOW_BEARINGS as usize * ROWS;
/// How far beside a lamp, in units, the air is tested for shelter from the rain.
const GLOBE_CLEARANCE: f32 = 0.4;
/// At an elevation of 45 degrees the stored distance changes from horizontal to vertical. Rows within this
/// of there, where straight up is 1, are treated as lying on both sides.
const DIAGONAL_MARGIN: f32 = 0.03;
/// Added to every stored distance, in units, so that rounding does not put a surface in its own shadow.
const DISTANCE_BIAS: f32 = 0.01;
/// A sun whose direction has no horizontal component as large as this casts its shadows straight down.
const OVERHEAD: f32 = 1e-4;

/// A point or spot light in world coordinates.
pub struct Lamp {
    pub light: Light,
    /// The intensity of the rain that falls past it, from 0 to 1.
    pub rain: f32,
}

/// The world's point and spot lights. Appends a shadow map for each to `maps`.
///
/// A shadow map has a word for each bearing and, within that, each elevation. The low half is the distance to
/// the first solid surface, measured horizontally or vertically, whichever is greater. The high half is the
/// same for the next bearing, so that one read serves both sides of the filter.
pub fn lamps(
    world: &World,
    tables: &GeometryTables,
    ground: &Ground,
    heights: &Raster<f32>,
    maps: &mut Vec<u32>,
) -> Vec<Lamp> {
    let placed = world.map.lights.iter().filter(|l| l.kind != LightKind::Directional && l.intensity > 0.0);
    let start = maps.len();
    let lamps: Vec<_> = placed
        .enumerate()
        .map(|(i, source)| {
            let light = Light { shadow: (start + i * MAP_SIZE) as u32, ..light(source) };
            let at = light.position.truncate();
            // A lamp's own globe shelters it from the rain, so the air beside it is tested instead.
            let open =
                |side: Vec2| heights.get(at + GLOBE_CLEARANCE * side).is_none_or(|z| z < light.position.z);
            let outdoors = [Vec2::X, Vec2::Y, Vec2::NEG_X, Vec2::NEG_Y].into_iter().any(open);
            Lamp { light, rain: if outdoors { ground.rain_at(at) } else { 0.0 } }
        })
        .collect();
    maps.resize(start + lamps.len() * MAP_SIZE, 0);
    maps[start..]
        .par_chunks_mut(MAP_SIZE)
        .zip(&lamps)
        .for_each(|(map, lamp)| cast_shadow_map(world, tables, &lamp.light, map));
    lamps
}

fn light(source: &map::Light) -> Light {
    let (axis, cone_bias) = match source.kind {
        LightKind::Spot => {
            let [inner, outer] = source.cone().map(|full| (0.5 * full).to_radians().cos());
            let scale = 1.0 / (inner - outer).max(MIN_CONE_EDGE);
            (source.direction() * scale, -outer * scale)
        }
        _ => (Vec3::ZERO, 1.0),
    };
    let color = source.color.linear() * source.intensity;
    Light {
        position: source.position.unwrap_or_default().into(),
        range: source.range(),
        inverse_range: 1.0 / source.range(),
        color,
        brightness: color.element_sum(),
        halo: source.halo,
        axis,
        cone_bias,
        ..Light::default()
    }
}

/// The projection of a shadow map. Its rows go from straight up to straight down, evenly spaced in rise /
/// (|rise| + distance).
struct Elevations;

impl Projection for Elevations {
    fn rows(&self) -> i32 {
        ROWS as i32
    }

    fn row(&self, rise: f32, t: f32) -> i32 {
        ((1.0 - rise / (rise.abs() + t)) * 0.5 * ROWS as f32 + 0.4999) as i32
    }
}

/// Fills one lamp's shadow map by tracing a column from the lamp for each bearing.
fn cast_shadow_map(world: &World, tables: &GeometryTables, light: &Light, map: &mut [u32]) {
    let region = world.region_at(light.position.truncate()).unwrap_or(NONE);
    let tracer = Tracer { tables, doors: &[], eye: light.position, region, reach: light.range };
    let mut column = Column::default();
    for (bearing, words) in map.chunks_exact_mut(ROWS).enumerate() {
        // This inverts the diamond angle of `lamp_shadow`, which runs from -1 to 3 round the square |x| + |y|
        // = 1 and needs no trigonometry.
        let angle = (bearing as f32 + 0.5) * 4.0 / SHADOW_BEARINGS as f32 - 1.0;
        let y = if angle < 1.0 { angle } else { 2.0 - angle };
        let ray = Vec2::new((1.0 - y.abs()).copysign(1.0 - angle), y).normalize();
        tracer.traverse(&Elevations, ray, &mut column);

        // For each row, find its distance and the neighbouring row that sees the same surface farther off.
        let mut rows: [_; ROWS] = std::array::from_fn(|row| (light.range, row));
        for span in column.opaque.iter().filter(|s| matches!(s.kind, WALL | FLOOR | CEILING)) {
            for (row, entry) in rows.iter_mut().enumerate().take(span.bottom as usize).skip(span.top as usize)
            {
                let elevation = (1.0 - (row as f32 + 0.5) * 2.0 / ROWS as f32).abs();
                let steepness = elevation / (1.0 - elevation);
                let upper = row < ROWS / 2;
                let (flatter, steeper) =
                    if upper { (row + 1, row.max(1) - 1) } else { (row - 1, (row + 1).min(ROWS - 1)) };
                *entry = match span.kind {
                    WALL => (
                        span.far * steepness.max(1.0),
                        if elevation > 0.5 - DIAGONAL_MARGIN { steeper } else { row },
                    ),
                    _ => (
                        span.plane.abs() / steepness.min(1.0),
                        if elevation < 0.5 + DIAGONAL_MARGIN { flatter } else { row },
                    ),
                };
            }
        }
        // Storing that neighbour's distance keeps a surface from shadowing itself when the map is filtered.
        let at = |row: usize| {
            let distance = rows[row].0.max(rows[rows[row].1].0);
            (((distance + DISTANCE_BIAS) / light.range).min(1.0) * SHADOW_DISTANCE_STEPS) as u32
        };
        for (row, word) in words.iter_mut().enumerate() {
            *word = at(row);
        }
    }
    for index in 0..MAP_SIZE {
        map[index] |= map[(index + ROWS) % MAP_SIZE] << 16;
    }
}

/// Appends, for each directional light, the height below which each texel of the ground is in shadow.
pub fn suns(world: &World, heights: &Raster<f32>, maps: &mut Vec<u32>) -> Vec<Sun> {
    let sources = world.map.lights.iter().filter(|l| l.kind == LightKind::Directional);
    let sun = |source: &map::Light| {
        let toward = -source.direction();
        let shadow = maps.len() as u32;
        maps.extend(sweep(heights, toward).into_iter().map(f32::to_bits));
        Sun { toward, shadow, color: source.color.linear() * source.intensity, pad: 0 }
    };
    sources.take(MAX_SUNS as usize).map(sun).collect()
}

/// The heights of a sun's shadows. Each height is carried away from the sun a line of texels at a time, and
/// sinks with the slope of the light.
fn sweep(heights: &Raster<f32>, toward: Vec3) -> Vec<f32> {
    let mut shadow = heights.data.clone();
    let along_x = toward.x.abs() > toward.y.abs();
    let (major, minor) = if along_x { (toward.x, toward.y) } else { (toward.y, toward.x) };
    if major.abs() < OVERHEAD {
        return shadow;
    }
    let (lines, length) =
        if along_x { (heights.width, heights.height) } else { (heights.height, heights.width) };
    let index = |step: usize, i: usize| {
        let line = if major < 0.0 { step } else { lines - 1 - step };
        if along_x { i * heights.width + line } else { line * heights.width + i }
    };
    let sideways = minor / major.abs();
    let sink = toward.z / major.abs() / heights.per_unit;
    for step in 1..lines {
        // The shift is a whole number of texels, as on a Bresenham line, because blending neighbours would
        // erode the shadows.
        let shift = ((step as f32 * sideways).round() - ((step - 1) as f32 * sideways).round()) as isize;
        for i in 0..length {
            if let Some(source) = i.checked_add_signed(shift).filter(|&j| j < length) {
                shadow[index(step, i)] = shadow[index(step, i)].max(shadow[index(step - 1, source)] - sink);
            }
        }
    }
    shadow
}
