//! The cells that rays can get to, and what each of their edges shows from top to bottom.

use raincast_world::{Face, World};

use crate::polygons::{Polygons, Side};
use crate::reachable::{Elevation, Reachable, Space};
use crate::skyline::Skyline;
use crate::textures::{BakeRequests, FlatId, SurfaceId, WallFace};
use crate::things::{Obstacle, Thing};

/// What a band shows.
#[derive(Clone, Copy)]
pub enum Fill {
    /// A portal into `cell`, which rays enter by that cell's edge number `edge`.
    Portal {
        cell: usize,
        edge: usize,
    },
    /// `shift` is the surface's u at the edge's right end, and `anchor` is the height of its v = 0.
    Wall {
        surface: SurfaceId,
        shift: f32,
        anchor: Elevation,
    },
    Plane {
        flat: FlatId,
        level: Elevation,
    },
    Sky,
}

#[derive(Clone, Copy)]
pub struct Band {
    pub fill: Fill,
    /// Absent for an edge's last band.
    pub bottom: Option<Elevation>,
}

pub struct Cell {
    pub space: Space,
    /// The bands of each of the polygon's sides in turn.
    pub bands: Vec<Band>,
    /// The number and the bands of each side that differs when the distant skyline is painted on the sky.
    pub quick_bands: Vec<(usize, Vec<Band>)>,
    /// The flats of the ceiling and the floor, if they can be seen.
    pub flats: [Option<FlatId>; 2],
    pub things: Vec<Thing>,
    pub obstacles: Vec<Obstacle>,
}

pub struct Cells {
    /// The cell that the player starts in is first.
    pub all: Vec<Cell>,
    /// The cell of each space that has one, by [`Space::index`].
    by_space: Vec<Option<u32>>,
}

impl Cells {
    /// Follows the portals outwards from the spawn, and requests the textures of what it finds.
    pub fn new(
        world: &World,
        polygons: &Polygons,
        reachable: &Reachable,
        skyline: &Skyline,
        requests: &mut BakeRequests,
    ) -> Self {
        let cells = Self { all: Vec::new(), by_space: vec![None; 2 * polygons.all.len()] };
        let mut builder = Builder { world, polygons, reachable, requests, skyline, cells };
        builder.cells.add(reachable.start);
        let mut next = 0;
        let has_backdrop = skyline.has_backdrop();
        while let Some(&Cell { space, .. }) = builder.cells.all.get(next) {
            let mut bands = Vec::new();
            for (number, side) in polygons.all[space.polygon].sides.iter().enumerate() {
                let first = bands.len();
                builder.edge(space, side, &mut bands);
                if has_backdrop
                    && let Some(quick) = builder.bands_without_skyline(side, space, &bands[first..])
                {
                    builder.cells.all[next].quick_bands.push((number, quick));
                }
            }
            builder.cells.all[next].bands = bands;
            builder.cells.all[next].flats =
                [true, false].map(|ceiling| builder.plane(space, ceiling).map(|(flat, _)| flat));
            next += 1;
        }
        builder.cells
    }

    /// The cell of a space, which is made if it does not exist yet.
    fn add(&mut self, space: Space) -> usize {
        *self.by_space[space.index()].get_or_insert_with(|| {
            self.all.push(Cell {
                space,
                bands: Vec::new(),
                quick_bands: Vec::new(),
                flats: [None; 2],
                things: Vec::new(),
                obstacles: Vec::new(),
            });
            self.all.len() as u32 - 1
        }) as usize
    }

    /// The cells over a polygon that have air between two heights.
    pub fn over(&self, polygon: usize, bottom: f32, top: f32) -> impl Iterator<Item = usize> {
        let listed = self.by_space[2 * polygon..][..2].iter().flatten().map(|&cell| cell as usize);
        listed.filter(move |&cell| {
            top >= self.all[cell].space.floor.lowest() && bottom <= self.all[cell].space.top()
        })
    }
}

/// A band before it is known whether it can ever be seen.
enum Layer {
    Air(Option<Space>),
    /// The face, and the height that its texture moves with.
    Solid(Option<Face>, Elevation),
    Sky,
}

struct Builder<'a, 'w> {
    world: &'a World,
    polygons: &'a Polygons,
    reachable: &'a Reachable,
    requests: &'a mut BakeRequests<'w>,
    skyline: &'a Skyline,
    cells: Cells,
}

impl Builder<'_, '_> {
    /// Appends the bands of one side of a space: its ceiling, the layers beyond the side, and its floor.
    /// A ceiling or floor that carries on unchanged into the next cell is left for that cell to show.
    fn edge(&mut self, space: Space, side: &Side, bands: &mut Vec<Band>) {
        if !self.reachable.faces(side.a, side.b) {
            return bands.push(Band { fill: Fill::Sky, bottom: None });
        }
        let first = bands.len();
        let within =
            side.beyond.and_then(|(polygon, _)| Space::new(self.world, self.polygons, polygon, false));
        let ceiling = self.plane(space, true);
        if let Some((flat, level)) =
            ceiling.filter(|_| within.is_none_or(|next| self.plane(next, true) != ceiling))
        {
            bands.push(Band { fill: Fill::Plane { flat, level }, bottom: Some(level) });
        }

        let mut above = space.top();
        let mut last_air = None;
        let mut last_wall = None;
        for (layer, bottom) in self.layers(space, side) {
            let bottom = if bottom.highest() <= space.floor.lowest() { space.floor } else { bottom };
            let lowest = bottom.lowest().max(space.floor.lowest());
            if lowest >= above || bands[first..].last().is_some_and(|band| band.bottom == Some(bottom)) {
                continue;
            }
            let wall_above = last_wall.take();
            let fill = match layer {
                // Open air with nothing left to meet in it is sky, and needs no cell.
                Layer::Air(Some(next))
                    if next.ceiling.is_some()
                        || !self.skyline.is_clear(self.reachable, side, lowest, true) =>
                {
                    Fill::Portal { cell: self.cells.add(next), edge: side.beyond.map_or(0, |(_, edge)| edge) }
                }
                Layer::Solid(Some(face), moves) => {
                    let anchor = Elevation { closed: face.top, ..moves };
                    let upright = WallFace { a: side.a, b: side.b, face, anchor, bottom: lowest, top: above };
                    // Two fixed walls, one over the other, are cheaper to draw as one.
                    if moves.door.is_none()
                        && wall_above.is_some_and(|placed| self.requests.extend(&placed, &upright))
                    {
                        bands.last_mut().expect("the wall above").bottom = Some(bottom);
                        above = above.min(bottom.highest());
                        continue;
                    }
                    let placed = self.requests.wall(space, &upright, false);
                    last_wall = Some(placed).filter(|_| moves.door.is_none());
                    let anchor = Elevation { closed: placed.anchor, ..anchor };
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
            (Some((flat, level)), _) => bands.push(Band { fill: Fill::Plane { flat, level }, bottom: None }),
            (None, Some(last)) => last.bottom = None,
            (None, None) => bands.push(Band { fill: Fill::Sky, bottom: None }),
        }
    }

    /// What stands beyond a side, from the top down, each with its lower end.
    fn layers(&self, space: Space, side: &Side) -> Vec<(Layer, Elevation)> {
        let region_of = |polygon: usize| &self.world.regions[self.polygons.all[polygon].region as usize];
        let (lower, upper) = (side.faces.map(|faces| faces.lower), side.faces.map(|faces| faces.upper));
        // Under the sky, walls with no top of their own rise to this.
        let eaves = space.ceiling.is_none().then_some(region_of(space.polygon).ceiling);
        let Some((polygon, _)) = side.beyond else {
            let sky = eaves.filter(|_| lower.is_some()).map(|eaves| (Layer::Sky, Elevation::fixed(eaves)));
            return sky
                .into_iter()
                .chain([(Layer::Solid(lower, Elevation::fixed(0.0)), space.floor)])
                .collect();
        };
        let next = region_of(polygon);
        let air = |on_roof| Layer::Air(Space::new(self.world, self.polygons, polygon, on_roof));
        let (floor, ceiling) = (Elevation::floor(self.world, next), Elevation::ceiling(self.world, next));
        let mut layers = Vec::with_capacity(4);
        if !next.sky {
            layers.extend(match next.top {
                Some(top) => Some((air(true), Elevation::fixed(top))),
                None => eaves.map(|eaves| (Layer::Sky, Elevation::fixed(eaves.max(ceiling.highest())))),
            });
            layers.push((Layer::Solid(upper, ceiling), ceiling));
        }
        layers.extend([(air(false), floor), (Layer::Solid(lower, floor), space.floor)]);
        layers
    }

    /// A space's floor or ceiling, unless no eye can get above that floor or below that ceiling.
    fn plane(&mut self, space: Space, ceiling: bool) -> Option<(FlatId, Elevation)> {
        let level = match ceiling {
            true => space.ceiling.filter(|level| level.highest() > self.reachable.lowest_eye)?,
            false => Some(space.floor).filter(|level| level.lowest() < self.reachable.highest_eye)?,
        };
        Some((self.requests.flat(space, ceiling), level))
    }

    /// An edge's bands for when the distant skyline is painted on the sky, if they differ from `bands`.
    fn bands_without_skyline(&self, side: &Side, space: Space, bands: &[Band]) -> Option<Vec<Band>> {
        if side.beyond.is_some_and(|(polygon, _)| self.skyline.is_distant[polygon]) {
            return Some(vec![Band { fill: Fill::Sky, bottom: None }]);
        }
        let Band { fill: Fill::Portal { .. }, bottom } = bands[0] else { return None };
        let is_clear = space.ceiling.is_none()
            && self.skyline.is_clear(self.reachable, side, bottom.unwrap_or(space.floor).lowest(), false);
        is_clear.then(|| [&[Band { fill: Fill::Sky, bottom }], &bands[1..]].concat())
    }
}
