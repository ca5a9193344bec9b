//! The region under each pixel of a window.

use raincast_world::{Geometry, Grid, RegionId, Sectors, World};

use super::window::Window;

/// Marks a pixel that lies in no region.
pub const OUTSIDE: RegionId = RegionId::MAX;

/// How many times over sectors may fill the window, which bounds the time that a pile of them can take.
const LAYERS: usize = 256;
/// The most crossings of walls with rows that are held at once. A sector with more is filled a band of rows
/// at a time.
const MAX_CROSSINGS: usize = 1 << 20;

/// The region under each pixel, row by row.
pub fn scan(world: &World, window: Window) -> Vec<RegionId> {
    let mut ids = vec![OUTSIDE; window.width * window.height];
    match &world.geometry {
        Geometry::Grid(grid) => scan_grid(grid, window, &mut ids),
        Geometry::Sectors(sectors) => scan_sectors(sectors, window, &mut ids),
    }
    ids
}

fn scan_grid(grid: &Grid, window: Window, ids: &mut [RegionId]) {
    let first_column = |x: usize| column_from(window, x as f32);
    let cells =
        window.x(0).max(0.0) as usize..(window.x(window.width) as usize).saturating_add(1).min(grid.width);
    let spans: Vec<_> = cells.map(|x| (x, first_column(x)..first_column(x + 1))).collect();
    for (row, ids) in ids.chunks_mut(window.width).enumerate() {
        let y = window.y(row);
        if y >= 0.0 && y < grid.height as f32 {
            for (x, span) in &spans {
                ids[span.clone()].fill(grid.cells[y as usize * grid.width + x]);
            }
        }
    }
}

/// Fills each sector by the even-odd rule. Larger ones go first, so that the smaller of two that overlap
/// shows.
fn scan_sectors(sectors: &Sectors, window: Window, ids: &mut [RegionId]) {
    let area = |id| {
        sectors.walls_of(id).iter().map(|wall| wall.a.as_dvec2().perp_dot(wall.b.as_dvec2())).sum::<f64>()
    };
    let mut order: Vec<(f64, RegionId)> =
        (0..sectors.ranges.len() as RegionId).map(|id| (area(id), id)).collect();
    order.sort_by(|a, b| b.0.total_cmp(&a.0));
    let row_from =
        |y: f32| (((y - window.origin.y) * window.scale.y - 0.5).ceil() as usize).min(window.height);
    let mut crossings = Vec::new();
    let mut budget = LAYERS * ids.len();
    // Smaller sectors are not reached if the budget runs out.
    for (_, id) in order {
        let walls = sectors.walls_of(id);
        let band = (MAX_CROSSINGS / walls.len()).max(1);
        for first in (0..window.height).step_by(band) {
            crossings.clear();
            for wall in walls {
                let (north, south) = if wall.a.y < wall.b.y { (wall.a, wall.b) } else { (wall.b, wall.a) };
                let slope = (south.x - north.x) / (south.y - north.y);
                let rows = row_from(north.y).max(first)..row_from(south.y).min(first + band);
                let x = |row| {
                    (north.x + (window.y(row) - north.y) * slope)
                        .clamp(north.x.min(south.x), north.x.max(south.x))
                };
                crossings.extend(rows.map(|row| row * (window.width + 1) + column_from(window, x(row))));
            }
            crossings.sort_unstable();
            // Each crossing is an index into rows that are one wider than the window, so subtracting the row
            // gives an index into `ids`.
            for &[start, end] in crossings.as_chunks().0 {
                let Some(left) = budget.checked_sub(end - start) else { return };
                let row = start / (window.width + 1);
                ids[start - row..end - row].fill(id);
                budget = left;
            }
        }
    }
}

/// The first column whose middle is at or east of `x`.
fn column_from(window: Window, x: f32) -> usize {
    (((x - window.origin.x) * window.scale.x - 0.5).ceil() as usize).min(window.width)
}
