//! The cells that rays can get to, and what each of their edges shows from top to bottom.

use glam::Vec2;
use raincast_world::{Face, World};

use crate::paint::{Orders, SheetId, SurfaceId, Upright};
use crate::reach::{Level, Reach, Space};
use crate::things::{Obstacle, Thing, extent_of};
use crate::tiles::{Bounds, Side, Tiles};

/// How many of the highest things are looked through to learn what may stand beyond an edge.
const SKYLINE: usize = 64;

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

pub struct Band {
    pub fill: Fill,
    /// Absent for an edge's last band.
    pub bottom: Option<Level>,
}

pub struct Cell {
    pub space: Space,
    /// The bands of each of the tile's sides in turn.
    pub bands: Vec<Band>,
    pub things: Vec<Thing>,
    pub obstacles: Vec<Obstacle>,
}

pub struct Cells {
    /// The spawn's is first.
    pub all: Vec<Cell>,
    /// The height of the highest thing in the map.
    pub peak: f32,
    by_space: Vec<Option<u32>>,
}

impl Cells {
    pub fn new(world: &World, tiles: &Tiles, reach: &Reach, orders: &mut Orders) -> Self {
        let skyline = skyline(world, tiles);
        let peak = skyline.first().map_or(0.0, |&(height, _)| height);
        let cells = Self { all: Vec::new(), peak, by_space: vec![None; 2 * tiles.all.len()] };
        let mut builder = Builder { world, tiles, reach, orders, skyline, cells };
        builder.cells.add(reach.start);
        let mut next = 0;
        while let Some(&Cell { space, .. }) = builder.cells.all.get(next) {
            let mut bands = Vec::new();
            for side in &tiles.all[space.tile].sides {
                builder.edge(space, side, &mut bands);
            }
            builder.cells.all[next].bands = bands;
            next += 1;
        }
        builder.cells
    }

    fn add(&mut self, space: Space) -> usize {
        *self.by_space[space.index()].get_or_insert_with(|| {
            self.all.push(Cell { space, bands: Vec::new(), things: Vec::new(), obstacles: Vec::new() });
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

/// The highest tiles and props, highest first.
fn skyline(world: &World, tiles: &Tiles) -> Vec<(f32, Bounds)> {
    let blocks = tiles.all.iter().map(|tile| {
        let region = &world.regions[tile.region as usize];
        let top = Level::ceiling(world, region).highest().max(Level::floor(world, region).highest());
        (region.top.map_or(top, |roof| roof.max(top)), Bounds::of(tile.corners()))
    });
    let props = world.props.iter().map(|prop| extent_of(&prop.shape)).map(|(bounds, _, top)| (top, bounds));
    let mut all: Vec<_> = blocks.chain(props).collect();
    all.sort_by(|a, b| b.0.total_cmp(&a.0));
    all.truncate(SKYLINE);
    all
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
    skyline: Vec<(f32, Bounds)>,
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

        let (mut above, mut last_air) = (space.top(), None);
        for (layer, bottom) in self.layers(space, side) {
            let bottom = if bottom.highest() <= space.floor.lowest() { space.floor } else { bottom };
            let lowest = bottom.lowest().max(space.floor.lowest());
            if lowest >= above || bands[first..].last().is_some_and(|band| band.bottom == Some(bottom)) {
                continue;
            }
            let fill = match layer {
                Layer::Air(Some(next)) if !self.is_all_sky(next, side, lowest) => Fill::Opening {
                    cell: self.cells.add(next),
                    edge: side.beyond.map_or(0, |(_, edge)| edge),
                },
                Layer::Solid(Some(face), moves) => {
                    let anchor = Level { closed: face.top, ..moves };
                    let upright = Upright { a: side.a, b: side.b, face, anchor, bottom: lowest, top: above };
                    let placed = self.orders.wall(space, &upright, false);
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

    /// Whether rays that cross a side above `height` rise, and have nothing left to meet.
    fn is_all_sky(&self, next: Space, side: &Side, height: f32) -> bool {
        let outward: Vec2 = -side.direction().perp();
        let higher = self.skyline.iter().take_while(|&&(top, _)| top > height);
        next.ceiling.is_none()
            && height >= self.reach.highest_eye
            && higher.clone().count() < SKYLINE
            && higher.clone().all(|(_, bounds)| bounds.past(side.a, outward) <= 0.0)
    }
}
