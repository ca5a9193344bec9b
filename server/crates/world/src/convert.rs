//! Converts a grid to sectors of the same shape.

use crate::map::{Cell, Sector, SectorDoor, Surface, Wall};
use crate::resolve::grid::CellTextures;
use crate::{Geometry, Grid, Map, MapError, World, limits};

/// The width of a thin sector that is put around a grid whose rooms are open at its edge. Without it, those
/// rooms would get solid outer walls that the grid does not have.
const RIM: f32 = 1.0 / 1024.0;

impl Map {
    /// The same world as sectors, with one sector for each connected area of cells of the same kind.
    pub fn to_sectors(&self) -> Result<Self, MapError> {
        let world = World::new(self.clone())?;
        let (Geometry::Grid(grid), Some(source)) = (&world.geometry, &self.grid) else {
            return Ok(world.map);
        };
        let symbols: Vec<char> = source.rows.iter().flat_map(|row| row.chars()).collect();
        let (components, first_cells) = components(grid);
        limits::check_count("sector walls or more", 4 * first_cells.len(), limits::SECTOR_WALLS)?;
        let cells: Vec<&Cell> = first_cells.iter().map(|&first| &source.legend[&symbols[first]]).collect();
        let mut sectors: Vec<_> = first_cells
            .iter()
            .zip(&cells)
            .map(|(&first, cell)| sector(&world, grid.cells[first], cell))
            .collect();

        let borders = borders(grid, &components);
        // A sector's outer wall would close a roofed cell that the grid leaves open.
        let open = |sector: &Sector| sector.ceiling > sector.floor || sector.door.is_some();
        let needs_rim = borders.iter().any(|b| b.beyond.is_none() && open(&sectors[b.inside as usize]));
        let mut rim = needs_rim.then(|| rim(&world));
        let rim_id = needs_rim.then_some(sectors.len() as u32);
        for Border { from, to, inside, beyond, face } in borders {
            let mut wall = Wall { from, to, portal: beyond.or(rim_id), ..Wall::default() };
            if let Some(beyond) = beyond {
                let textures = CellTextures::of(cells[beyond as usize]);
                // The shift keeps textures aligned as [`crate::CellFaces`] describes. Adding 0 turns -0 into
                // 0.
                let shift = [-from[0], -from[1], from[0], from[1]][face] + 0.0;
                let surface =
                    |name: &str, top| Surface::Placed { texture: name.into(), shift, top: Some(top) };
                let faces = &grid.faces[grid.cells[first_cells[beyond as usize]] as usize];
                wall.lower = Some(surface(textures.lower[face].0, faces.lower[face].top));
                wall.upper = Some(surface(textures.upper.0, faces.upper.top));
            } else if let Some(rim) = &mut rim {
                rim.walls.push(Wall { portal: Some(inside), blocks: true, ..wall.clone() });
            }
            sectors[inside as usize].walls.push(wall);
        }
        sectors.extend(rim);
        limits::check_count(
            "sector walls",
            sectors.iter().map(|s| s.walls.len()).sum(),
            limits::SECTOR_WALLS,
        )?;
        Ok(Self { grid: None, sectors, ..world.map })
    }
}

/// The sector for a kind of cell, without its walls.
fn sector(world: &World, region: u32, cell: &Cell) -> Sector {
    let region = &world.regions[region as usize];
    let textures = CellTextures::of(cell);
    Sector {
        floor: region.floor,
        ceiling: region.ceiling,
        sky: region.sky,
        top: region.top,
        floor_texture: Some(textures.floor.0.to_owned()),
        ceiling_texture: (!region.sky).then(|| textures.ceiling.0.to_owned()),
        wall_texture: Some(textures.floor.0.to_owned()),
        light: region.light,
        door: region.door.map(|_| SectorDoor::Floor(cell.floor_height)),
        walls: Vec::new(),
    }
}

/// The sector around the grid: open sky with outer walls of no height. The caller adds its inner edge.
fn rim(world: &World) -> Sector {
    let lowest = world.map.grid.iter().flat_map(|grid| grid.legend.values()).map(|cell| cell.floor_height);
    let floor = lowest.chain(world.regions.iter().map(|region| region.floor)).fold(0.0, f32::min);
    let (min, max) = (world.min - RIM, world.max + RIM);
    let corners = [[min.x, min.y], [max.x, min.y], [max.x, max.y], [min.x, max.y]];
    Sector {
        floor,
        ceiling: floor,
        sky: true,
        top: None,
        floor_texture: None,
        ceiling_texture: None,
        wall_texture: None,
        light: 1.0,
        door: None,
        walls: (0..4)
            .map(|i| Wall { from: corners[i], to: corners[(i + 1) % 4], ..Wall::default() })
            .collect(),
    }
}

/// Labels the connected components of cells that share a region. Returns each cell's component, and each
/// component's first cell.
fn components(grid: &Grid) -> (Vec<u32>, Vec<usize>) {
    let mut components = vec![u32::MAX; grid.cells.len()];
    let mut first_cells = Vec::new();
    let mut stack = Vec::new();
    for first in 0..grid.cells.len() {
        if components[first] != u32::MAX {
            continue;
        }
        stack.push(first);
        while let Some(cell) = stack.pop() {
            if components[cell] == u32::MAX && grid.cells[cell] == grid.cells[first] {
                components[cell] = first_cells.len() as u32;
                stack.extend(grid.sides(cell).into_iter().filter_map(|(_, _, beyond)| beyond));
            }
        }
        first_cells.push(first);
    }
    (components, first_cells)
}

/// A straight run of cell sides between the same two components, from left to right as seen from `inside`.
struct Border {
    from: [f32; 2],
    to: [f32; 2],
    inside: u32,
    beyond: Option<u32>,
    /// Which face of the cells beyond is seen, from 0 to 3 for north, east, south and west.
    face: usize,
}

/// Every border of every component. Each is followed from its leftmost cell.
fn borders(grid: &Grid, components: &[u32]) -> Vec<Border> {
    let pair = |cell: usize, side: usize| {
        (components[cell], grid.sides(cell)[side].2.map(|beyond| components[beyond]))
    };
    let mut borders = Vec::new();
    for (cell, side) in (0..components.len()).flat_map(|cell| (0..4).map(move |side| (cell, side))) {
        let (inside, beyond) = pair(cell, side);
        let along = |cell, turn: usize| {
            grid.sides(cell)[(side + turn) % 4].2.filter(|&next| pair(next, side) == (inside, beyond))
        };
        if beyond == Some(inside) || along(cell, 3).is_some() {
            continue;
        }
        let last = std::iter::successors(Some(cell), |&cell| along(cell, 1)).last().unwrap_or(cell);
        let (from, to) = (grid.sides(cell)[side].0.into(), grid.sides(last)[side].1.into());
        borders.push(Border { from, to, inside, beyond, face: (side + 2) % 4 });
    }
    borders
}
