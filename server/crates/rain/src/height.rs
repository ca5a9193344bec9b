//! The height at which rain stops, seen from above.

use std::ops::Range;

use glam::{Vec2, Vec3, Vec3Swizzles};
use raincast_world::map::Shape;
use raincast_world::{Geometry, Raster, Region, Sectors, World};

/// The finest resolution, in texels per unit.
const MAX_PER_UNIT: f32 = 16.0;
/// The most texels in a height map. A large map's resolution is halved until it fits.
const MAX_TEXELS: f32 = 2048.0 * 2048.0;

/// Shapes shrink by this share of a texel, so that one that ends on a texel's edge stays out of the next.
const SLACK: f32 = 1.0 / 512.0;

/// A rectangle whose footprint is less than this share of its area counts as upright.
const UPRIGHT_COSINE: f32 = 1e-3;
/// Marks a texel outside every sector until the nearest wall's height is known.
const VOID: f32 = f32::NEG_INFINITY;

/// The height of the first thing that rain meets: ground, wall, roof, awning or sphere.
///
/// A texel holds the highest thing over any part of it, so one that touches cover is covered.
/// The raster is laid out like [`World::region_raster`], at a power of two of texels a unit.
pub fn height_map(world: &World) -> Raster<f32> {
    let extent = world.max - world.min;
    let mut per_unit = MAX_PER_UNIT;
    while (extent * per_unit).ceil().element_product() > MAX_TEXELS {
        per_unit /= 2.0;
    }
    let stopping_heights: Vec<f32> =
        world.regions.iter().map(|region| stopping_height(world, region)).collect();
    let mut heights =
        world.region_raster(per_unit).map(|id| stopping_heights.get(id as usize).copied().unwrap_or(VOID));
    if let Geometry::Sectors(sectors) = &world.geometry {
        raise_edges(&mut heights, world, sectors, &stopping_heights);
        fill_void(&mut heights);
    }
    for prop in &world.props {
        raise_prop(&mut heights, prop.shape);
    }
    heights
}

/// The height at which rain stops over a region. A ceiling that a door lifts counts at its highest.
fn stopping_height(world: &World, region: &Region) -> f32 {
    if region.sky {
        return region.floor;
    }
    let lift = region.door.map_or(0.0, |door| world.doors[door as usize].ceiling_travel.max(0.0));
    let ceiling = region.ceiling + lift;
    region.top.map_or(ceiling + Region::ROOF_THICKNESS, |top| top.max(ceiling))
}

/// Raises the texels that a sector or its walls only touch. The region raster misses those, because it
/// samples texel centres.
fn raise_edges(heights: &mut Raster<f32>, world: &World, sectors: &Sectors, stopping_heights: &[f32]) {
    for ((range, region), &stopping_height) in sectors.ranges.iter().zip(&world.regions).zip(stopping_heights)
    {
        for wall in &sectors.walls[range.start as usize..range.end as usize] {
            let [a, b] = [wall.a, wall.b].map(|p| (p - heights.origin) * heights.per_unit);
            let along = (b - a).normalize_or_zero() * SLACK;
            let a = a + 2.0 * along;
            let b = b - 2.0 * along;
            let inwards = along.perp();
            raise_line(heights, a + inwards, b + inwards, stopping_height);
            if wall.portal.is_none() {
                raise_line(heights, a - inwards, b - inwards, stopping_height.max(region.ceiling));
            }
        }
    }
}

/// Raises every texel that a segment, given in texels, passes through.
fn raise_line(heights: &mut Raster<f32>, a: Vec2, b: Vec2, z: f32) {
    let (a, b) = if a.y <= b.y { (a, b) } else { (b, a) };
    for row in span(a.y, b.y, heights.height) {
        let x_at = |y: f32| a.x + (b.x - a.x) * ((y - a.y) / (b.y - a.y)).clamp(0.0, 1.0);
        let (from, to) = if a.y == b.y { (a.x, b.x) } else { (x_at(row as f32), x_at(row as f32 + 1.0)) };
        for column in span(from.min(to), from.max(to), heights.width) {
            let texel = &mut heights.data[row * heights.width + column];
            *texel = texel.max(z);
        }
    }
}

/// The indices of the texels that an interval touches, in a row or column of `len`.
fn span(from: f32, to: f32, len: usize) -> Range<usize> {
    (from.floor() as usize).min(len)..((to.floor() + 1.0) as usize).min(len)
}

/// Gives each void texel the height of the nearest wall, by a two-pass city-block distance transform.
fn fill_void(heights: &mut Raster<f32>) {
    let Raster { width, height, ref mut data, .. } = *heights;
    let mut distance: Vec<u32> = data.iter().map(|&z| if z == VOID { u32::MAX - 1 } else { 0 }).collect();
    let mut relax = |to: usize, from: usize| {
        if distance[from] + 1 < distance[to] {
            distance[to] = distance[from] + 1;
            data[to] = data[from];
        }
    };
    for row in 0..height {
        let start = row * width;
        if row > 0 {
            (start..start + width).for_each(|i| relax(i, i - width));
        }
        (start + 1..start + width).for_each(|i| relax(i, i - 1));
    }
    for row in (0..height).rev() {
        let start = row * width;
        if row + 1 < height {
            (start..start + width).for_each(|i| relax(i, i + width));
        }
        (start..start + width - 1).rev().for_each(|i| relax(i, i + 1));
    }
}

/// Raises the texels under a prop. A sprite shelters nothing.
fn raise_prop(heights: &mut Raster<f32>, shape: Shape) {
    let half = (0.5 - SLACK) / heights.per_unit;
    match shape {
        Shape::Sphere { center, radius } => {
            let center = Vec3::from(center);
            raise_area(heights, center.xy() - radius, center.xy() + radius, |at| {
                let nearest = ((at - center.xy()).abs() - half).max(Vec2::ZERO);
                let squared = radius * radius - nearest.length_squared();
                (squared > 0.0).then(|| center.z + squared.sqrt())
            });
        }
        // A post shelters nothing around it, so it takes only the texels that it fills.
        Shape::Post { base, radius, height } => {
            let base = Vec3::from(base);
            raise_area(heights, base.xy() - radius, base.xy() + radius, |at| {
                (((at - base.xy()).abs() + half).length() <= radius).then_some(base.z + height)
            });
        }
        Shape::Rectangle { corner, right, down } => {
            raise_rectangle(heights, corner.into(), right.into(), down.into(), half);
        }
        Shape::Sprite { .. } => {}
    }
}

/// Raises the texels under a rectangle. `half` is half a texel's width in units.
fn raise_rectangle(heights: &mut Raster<f32>, corner: Vec3, right: Vec3, down: Vec3, half: f32) {
    let area = right.xy().perp_dot(down.xy());
    // An upright rectangle has nothing below it.
    if area.abs() <= UPRIGHT_COSINE * right.length() * down.length() {
        return;
    }
    let edges = [(-down.xy().perp() / area, right.z), (right.xy().perp() / area, down.z)];
    let min = corner.xy() + right.xy().min(Vec2::ZERO) + down.xy().min(Vec2::ZERO);
    let max = corner.xy() + right.xy().max(Vec2::ZERO) + down.xy().max(Vec2::ZERO);
    raise_area(heights, min, max, |at| {
        // The texel projects to an interval along each of the rectangle's edges. The higher end of each
        // interval bounds the rectangle's height over the texel.
        edges.iter().try_fold(corner.z, |z, &(gradient, rise)| {
            let middle = gradient.dot(at - corner.xy());
            let reach = gradient.abs().element_sum() * half;
            let (from, to) = ((middle - reach).max(0.0), (middle + reach).min(1.0));
            (from <= to).then(|| z + (from * rise).max(to * rise))
        })
    });
}

/// Raises each texel that touches a box to what `top` gives for the texel's centre.
fn raise_area(heights: &mut Raster<f32>, min: Vec2, max: Vec2, top: impl Fn(Vec2) -> Option<f32>) {
    let min = (min - heights.origin) * heights.per_unit + SLACK;
    let max = (max - heights.origin) * heights.per_unit - SLACK;
    for row in span(min.y, max.y, heights.height) {
        for column in span(min.x, max.x, heights.width) {
            if let Some(z) = top(heights.center(column, row)) {
                let texel = &mut heights.data[row * heights.width + column];
                *texel = texel.max(z);
            }
        }
    }
}
