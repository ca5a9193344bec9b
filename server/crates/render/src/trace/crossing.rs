//! Finds where a ray next leaves a region, by DDA in a grid or by a search of a sector's walls.

use glam::Vec2;

use super::geometry::GeometryTables;
use crate::layout::*;

/// A border between regions.
#[derive(Clone, Copy)]
pub struct Crossing {
    pub t: f32,
    /// The region beyond it, or NONE behind a solid wall.
    pub region: u32,
    /// The index of its wall, or NONE where the ray leaves the world.
    pub wall: u32,
    /// The unit vector along the wall, from left to right as the ray sees it.
    pub tangent: Vec2,
}

impl Crossing {
    fn out_of_world(t: f32) -> Self {
        Self { t, region: NONE, wall: NONE, tangent: Vec2::X }
    }
}

/// Steps `cell` along the ray, one border at a time so that no corner is cut, until the region changes.
#[inline(always)]
pub fn cross_grid(
    tables: &GeometryTables,
    eye: Vec2,
    ray: Vec2,
    reach: f32,
    region: u32,
    cell: &mut [i32; 2],
) -> Crossing {
    let size = tables.grid_size.map(|side| side as i32);
    let cells = tables.cells();
    let step = ray.to_array().map(|v| if v > 0.0 { 1 } else { -1 });
    let ahead = step.map(|s| s.max(0));
    let inverse = ray.recip();
    let border = |axis: usize, cell: [i32; 2]| match ray[axis].abs() > PARALLEL_EPSILON {
        true => ((cell[axis] + ahead[axis]) as f32 - eye[axis]) * inverse[axis],
        false => FAR,
    };
    let (mut tx, mut ty) = (border(0, *cell), border(1, *cell));
    loop {
        let (t, side, tangent);
        if tx < ty {
            cell[0] += step[0];
            t = tx;
            side = 2 + step[0];
            tangent = Vec2::new(0.0, step[0] as f32);
            tx = border(0, *cell);
        } else {
            cell[1] += step[1];
            t = ty;
            side = 1 - step[1];
            tangent = Vec2::new(-step[1] as f32, 0.0);
            ty = border(1, *cell);
        }
        if (cell[0] as u32) < size[0] as u32 && (cell[1] as u32) < size[1] as u32 && t < reach {
            let next = cells[(cell[1] * size[0] + cell[0]) as usize];
            if next != region {
                return Crossing { t: t.max(NEAR), region: next, wall: 4 * next + side as u32, tangent };
            }
            continue;
        }
        let leaving = |axis: usize| {
            (cell[axis] < 0 && ray[axis] <= 0.0) || (cell[axis] >= size[axis] && ray[axis] >= 0.0)
        };
        if region != NONE || t >= reach || leaving(0) || leaving(1) {
            return Crossing::out_of_world(t.max(NEAR));
        }
    }
}

/// The nearest wall through which the ray leaves a sector that it entered at `entered`.
///
/// Each corner is judged to lie left or right of the ray by one expression, so no ray slips between
/// two walls. If rounding has put the entry just outside the sector, the exit just behind it serves;
/// but never one of the `recent` walls, or a ray that clips a corner would go round it for ever.
pub fn cross_sector(
    tables: &GeometryTables,
    eye: Vec2,
    ray: Vec2,
    region: u32,
    entered: f32,
    recent: [u32; 4],
) -> Crossing {
    let Some(sector) = tables.regions.get(region as usize) else { return Crossing::out_of_world(NEAR) };
    let length_squared = ray.length_squared();
    let from = entered - EXIT_TOLERANCE - EXIT_TOLERANCE_PER_DEPTH * entered;
    let mut best = NONE;
    let mut best_t = entered;
    let mut best_rank = FAR;
    let mut rest = &tables.bvh[sector.first_node as usize..sector.end_node as usize];
    while let Some(node) = next_leaf(&mut rest, eye, ray) {
        for index in node.first_wall..node.end_wall {
            let wall = &tables.walls[index as usize];
            let (a, b) = (wall.a - eye, wall.b - eye);
            let (left, right) = (ray.perp_dot(a), ray.perp_dot(b));
            if (left <= 0.0) & (right >= 0.0) & (left < right) {
                let t = ray.dot(a + (b - a) * (left / (left - right))) / length_squared;
                let rank = if t >= from { t } else { BEHIND_RANK + (from - t) * BEHIND_RANK_SCALE };
                if rank < best_rank && !recent.contains(&index) {
                    best = index;
                    best_t = t;
                    best_rank = rank;
                }
            }
        }
    }
    let t = best_t.max(entered).max(NEAR);
    match tables.walls.get(best as usize) {
        Some(wall) => Crossing { t, region: wall.portal, wall: best, tangent: (wall.b - wall.a).normalize() },
        None => Crossing::out_of_world(t),
    }
}

/// Takes nodes off the front of `rest` up to the first leaf whose circle the ray's line passes through.
#[inline(always)]
fn next_leaf<'a>(rest: &mut &'a [BvhNode], eye: Vec2, ray: Vec2) -> Option<&'a BvhNode> {
    while let Some(node) = rest.split_off_first() {
        let aside = ray.perp_dot(node.center - eye);
        if aside * aside > node.radius * node.radius * ray.length_squared() {
            *rest = &rest[node.descendants as usize..];
        } else if node.descendants == 0 {
            return Some(node);
        }
    }
    None
}
