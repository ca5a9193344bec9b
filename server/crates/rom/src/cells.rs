//! The cells that rays can get to, and what each of their edges shows from top to bottom.

use raincast_world::{Face, World};

use crate::paint::{Orders, SheetId, SurfaceId, Upright};
use crate::reach::{Level, Reach, Space};
use crate::skyline::Skyline;
use crate::things::{Obstacle, Thing};
use crate::tiles::{Side, Tiles};

#[derive(Clone, Copy)]
pub enum Fill {
    /// Into a cell, by the number of its edge.
    Opening {
        cell: usize,
        edge: usize,
    },
    /// With u at the edge's right end.
    Wall {
        surface: SurfaceId,
        shift: f32,
        anchor: Level,
    },
    Plane {
        sheet: SheetId,
        level: Level,
    },
    Sky,
}

#[derive(Clone, Copy)]
pub struct Band {
    pub fill: Fill,
    /// Absent for an edge's last band.
    pub bottom: Option<Level>,
}

pub struct Cell {
    pub space: Space,
    /// The bands of each of the tile's sides in turn.
    pub bands: Vec<Band>,
    /// The sides that differ when what is distant is left to the sky.
    pub quick_bands: Vec<(usize, Vec<Band>)>,
    /// Those of the ceiling and the floor.
    pub sheets: [Option<SheetId>; 2],
    pub things: Vec<Thing>,
    pub obstacles: Vec<Obstacle>,
}

pub struct Cells {
    /// The spawn's is first.
    pub all: Vec<Cell>,
    by_space: Vec<Option<u32>>,
}

impl Cells {
    pub fn new(world: &World, tiles: &Tiles, reach: &Reach, skyline: &Skyline, orders: &mut Orders) -> Self {
        let cells = Self { all: Vec::new(), by_space: vec![None; 2 * tiles.all.len()] };
        let mut builder = Builder { world, tiles, reach, orders, skyline, cells };
        builder.cells.add(reach.start);
        let (mut next, has_backdrop) = (0, skyline.has_backdrop());
        while let Some(&Cell { space, .. }) = builder.cells.all.get(next) {
            let mut bands = Vec::new();
            for (number, side) in tiles.all[space.tile].sides.iter().enumerate() {
                let first = bands.len();
                builder.edge(space, side, &mut bands);
                if has_backdrop && let Some(quick) = builder.quicker(side, space, &bands[first..]) {
                    builder.cells.all[next].quick_bands.push((number, quick));
                }
            }
            builder.cells.all[next].bands = bands;
            builder.cells.all[next].sheets =
                [true, false].map(|ceiling| builder.plane(space, ceiling).map(|(sheet, _)| sheet));
            next += 1;
        }
        builder.cells
    }

    fn add(&mut self, space: Space) -> usize {
        *self.by_space[space.index()].get_or_insert_with(|| {
            self.all.push(Cell {
                space,
                bands: Vec::new(),
                quick_bands: Vec::new(),
                sheets: [None; 2],
                things: Vec::new(),
                obstacles: Vec::new(),
            });
            self.all.len() as u32 - 1
        }) as usize
    }

    /// The cells over a tile that have air between two heights.
    pub fn over(&self, tile: usize, bottom: f32, top: f32) -> impl Iterator<Item = usize> {
        let listed = self.by_space[2 * tile..][..2].iter().flatten().map(|&cell| cell as usize);
        listed.filter(move |&cell| {
            top >= self.all[cell].space.floor.lowest() && bottom <= self.all[cell].space.top()
        })
    }
}

/// A band before it is known whether it can ever be seen.
enum Layer {
    Air(Option<Space>),
    /// The face, and the level that it moves with.
    Solid(Option<Face>, Level),
    Sky,
}

struct Builder<'a, 'w> {
    world: &'a World,
    tiles: &'a Tiles,
    reach: &'a Reach,
    orders: &'a mut Orders<'w>,
    skyline: &'a Skyline,
    cells: Cells,
}

impl Builder<'_, '_> {
    fn edge(&mut self, space: Space, side: &Side, bands: &mut Vec<Band>) {
        if !self.reach.faces(side.a, side.b) {
            return bands.push(Band { fill: Fill::Sky, bottom: None });
        }
        let first = bands.len();
        let within = side.beyond.and_then(|(tile, _)| Space::new(self.world, self.tiles, tile, false));
        let ceiling = self.plane(space, true);
        if let Some((sheet, level)) =
            ceiling.filter(|_| within.is_none_or(|next| self.plane(next, true) != ceiling))
        {
            bands.push(Band { fill: Fill::Plane { sheet, level }, bottom: Some(level) });
        }

        let (mut above, mut last_air, mut last_wall) = (space.top(), None, None);
        for (layer, bottom) in self.layers(space, side) {
            let bottom = if bottom.highest() <= space.floor.lowest() { space.floor } else { bottom };
            let lowest = bottom.lowest().max(space.floor.lowest());
            if lowest >= above || bands[first..].last().is_some_and(|band| band.bottom == Some(bottom)) {
                continue;
            }
            let wall_above = last_wall.take();
            let fill = match layer {
                Layer::Air(Some(next))
                    if next.ceiling.is_some() || !self.skyline.is_clear(self.reach, side, lowest, true) =>
                {
                    Fill::Opening {
                        cell: self.cells.add(next),
                        edge: side.beyond.map_or(0, |(_, edge)| edge),
                    }
                }
                Layer::Solid(Some(face), moves) => {
                    let anchor = Level { closed: face.top, ..moves };
                    let upright = Upright { a: side.a, b: side.b, face, anchor, bottom: lowest, top: above };
                    if moves.door.is_none()
                        && wall_above.is_some_and(|placed| self.orders.extend(&placed, &upright))
                    {
                        bands.last_mut().expect("the wall above").bottom = Some(bottom);
                        above = above.min(bottom.highest());
                        continue;
                    }
                    let placed = self.orders.wall(space, &upright, false);
                    last_wall = Some(placed).filter(|_| moves.door.is_none());
                    let anchor = Level { closed: placed.anchor, ..anchor };
                    Fill::Wall { surface: placed.surface, shift: placed.shift, anchor }
                }
                _ => Fill::Sky,
            };
            last_air = if let Layer::Air(next) = layer { next } else { None };
            bands.push(Band { fill, bottom: Some(bottom) });
            above = above.min(bottom.highest());
        }

        let floor = self.plane(space, false);
        let goes_on = last_air.is_some_and(|next| self.plane(next, false) == floor);
        match (floor.filter(|_| !goes_on), bands[first..].last_mut()) {
            (Some((sheet, level)), _) => {
                bands.push(Band { fill: Fill::Plane { sheet, level }, bottom: None })
            }
            (None, Some(last)) => last.bottom = None,
            (None, None) => bands.push(Band { fill: Fill::Sky, bottom: None }),
        }
    }

    /// What stands beyond a side, from the top down, each with its lower end.
    fn layers(&self, space: Space, side: &Side) -> Vec<(Layer, Level)> {
        let region_of = |tile: usize| &self.world.regions[self.tiles.all[tile].region as usize];
        let (lower, upper) = (side.faces.map(|faces| faces.lower), side.faces.map(|faces| faces.upper));
        // Under the sky, walls with no top of their own rise to this.
        let eaves = space.ceiling.is_none().then_some(region_of(space.tile).ceiling);
        let Some((tile, _)) = side.beyond else {
            let sky = eaves.filter(|_| lower.is_some()).map(|eaves| (Layer::Sky, Level::fixed(eaves)));
            return sky.into_iter().chain([(Layer::Solid(lower, Level::fixed(0.0)), space.floor)]).collect();
        };
        let (next, air) =
            (region_of(tile), |on_roof| Layer::Air(Space::new(self.world, self.tiles, tile, on_roof)));
        let (floor, ceiling) = (Level::floor(self.world, next), Level::ceiling(self.world, next));
        let mut layers = Vec::with_capacity(4);
        if !next.sky {
            layers.extend(match next.top {
                Some(top) => Some((air(true), Level::fixed(top))),
                None => eaves.map(|eaves| (Layer::Sky, Level::fixed(eaves.max(ceiling.highest())))),
            });
            layers.push((Layer::Solid(upper, ceiling), ceiling));
        }
        layers.extend([(air(false), floor), (Layer::Solid(lower, floor), space.floor)]);
        layers
    }

    /// A space's floor or ceiling, unless no eye gets to its open side.
    fn plane(&mut self, space: Space, ceiling: bool) -> Option<(SheetId, Level)> {
        let level = match ceiling {
            true => space.ceiling.filter(|level| level.highest() > self.reach.lowest_eye)?,
            false => Some(space.floor).filter(|level| level.lowest() < self.reach.highest_eye)?,
        };
        Some((self.orders.sheet(space, ceiling), level))
    }

    /// An edge's bands without what is distant, if that is any different.
    fn quicker(&self, side: &Side, space: Space, bands: &[Band]) -> Option<Vec<Band>> {
        if side.beyond.is_some_and(|(tile, _)| self.skyline.is_distant[tile]) {
            return Some(vec![Band { fill: Fill::Sky, bottom: None }]);
        }
        let Band { fill: Fill::Opening { .. }, bottom } = bands[0] else { return None };
        let is_clear = space.ceiling.is_none()
            && self.skyline.is_clear(self.reach, side, bottom.unwrap_or(space.floor).lowest(), false);
        is_clear.then(|| [&[Band { fill: Fill::Sky, bottom }], &bands[1..]].concat())
    }
}
