//! Joins a grid's cells into rectangles, so that rays cross few edges.

use glam::Vec2;
use raincast_world::{Grid, Region, World};

use super::{Faces, Merge, Polygon, Side};

/// The most grid cells along a rectangle's side. Larger ones cost more in corners and props than they save in
/// edges.
const MAX_SIDE: usize = 32;

/// The way each side runs, from the north side clockwise. The outside is on the left.
const DIRECTIONS: [Vec2; 4] = [Vec2::X, Vec2::Y, Vec2::NEG_X, Vec2::NEG_Y];

pub fn polygons(world: &World, grid: &Grid, merge: Merge) -> Vec<Polygon> {
    let size = Vec2::new(grid.width as f32, grid.height as f32);
    let index =
        |at: Vec2| (at.cmpge(Vec2::ZERO) & at.cmplt(size)).all().then_some((at.y * size.x + at.x) as usize);
    let kinds: Vec<_> = world.regions.iter().map(|&region| kind(region, merge)).collect();
    let kind_of = |cell: usize| &kinds[grid.cells[cell] as usize];

    // Greedy meshing: each cell that is not yet taken starts a rectangle.
    let mut owners = vec![usize::MAX; grid.cells.len()];
    let mut rectangles = Vec::new();
    for cell in 0..grid.cells.len() {
        if owners[cell] != usize::MAX {
            continue;
        }
        let min = Vec2::new((cell % grid.width) as f32, (cell / grid.width) as f32);
        let joins = |x: usize, y: usize| {
            index(min + Vec2::new(x as f32, y as f32))
                .is_some_and(|i| owners[i] == usize::MAX && kind_of(i) == kind_of(cell))
        };
        // The largest rectangle that has this cell as its corner.
        let mut best = Vec2::ONE;
        let mut width = MAX_SIDE;
        for y in 0..MAX_SIDE {
            width = (0..width).take_while(|&x| joins(x, y)).count();
            if (width * (y + 1)) as f32 > best.element_product() {
                best = Vec2::new(width as f32, (y + 1) as f32);
            }
        }
        for y in 0..best.y as usize {
            owners[cell + y * grid.width..][..best.x as usize].fill(rectangles.len());
        }
        rectangles.push((min, best, grid.cells[cell]));
    }

    // The faces of the cell `to` that can be seen from the cell `from`, which it adjoins on the side `side`.
    let faces = |from: usize, to: usize, side: usize| {
        let here = kind_of(from);
        let there = kind_of(to);
        let all = grid.faces[grid.cells[to] as usize];
        let shows = there.floor > here.floor || here.door.is_some() || there.door.is_some();
        let shows =
            shows || !there.sky && (here.sky || (there.ceiling, there.top) != (here.ceiling, here.top));
        shows.then(|| Faces { lower: all.lower[(side + 2) % 4], upper: all.upper, panel: None })
    };
    // A rectangle's side is split wherever its neighbour changes. Each piece is filed under its first corner
    // and its direction, so that its twin, which runs the other way, can find it.
    let corner_index = |at: Vec2, side: usize| (at.y * (size.x + 1.0) + at.x) as usize * 4 + side;
    let mut starting = vec![None; (size + 1.0).element_product() as usize * 4];
    let mut polygons = Vec::with_capacity(rectangles.len());
    let mut twins = Vec::new();
    for (polygon, &(min, extent, region)) in rectangles.iter().enumerate() {
        let mut sides = Vec::<Side>::with_capacity(4);
        let mut at = min;
        for (side, direction) in DIRECTIONS.into_iter().enumerate() {
            let mut last = None;
            for _ in 0..extent.dot(direction.abs()) as usize {
                let own = at + direction.min(Vec2::ZERO) + direction.perp().min(Vec2::ZERO);
                // Both polygons must break their sides at the same corners, so both sets of faces count.
                let across = index(own).zip(index(own - direction.perp())).map(|(own, other)| {
                    (owners[other], faces(own, other, side), faces(other, own, (side + 2) % 4))
                });
                if last.replace(across) != Some(across) {
                    starting[corner_index(at, side)] = Some((polygon as u32, sides.len() as u8));
                    let faces = across.and_then(|(_, faces, _)| faces).map(|f| f.shifted(at.dot(direction)));
                    sides.push(Side { a: at, b: Vec2::ZERO, beyond: None, faces, blocks: false });
                    twins.push(0);
                }
                at += direction;
                if let (Some(latest), Some(twin)) = (sides.last_mut(), twins.last_mut()) {
                    latest.b = at;
                    *twin = corner_index(at, (side + 2) % 4);
                }
            }
        }
        polygons.push(Polygon { region, sides });
    }
    for (side, twin) in polygons.iter_mut().flat_map(|polygon| &mut polygon.sides).zip(twins) {
        side.beyond = starting[twin].map(|(polygon, side)| (polygon as usize, side.into()));
    }
    polygons
}

/// A region with the fields cleared that `merge` ignores. Cells of equal kinds may share a rectangle.
fn kind(region: Region, merge: Merge) -> Region {
    match merge {
        Merge::HeightsAndTextures => region,
        Merge::Heights => Region { floor_texture: 0, ceiling_texture: 0, ..region },
    }
}
