//! Presents both geometries as one graph, so that movement is written once. Its nodes are places, each a cell
//! or a sector, and they are joined by their edges.

use glam::Vec2;

use crate::{Geometry, Region, World};

/// The index of a grid's cell, or of a sector.
pub(super) type Place = usize;

/// An edge of a place. The place lies on the side where `(b - a).perp_dot(p - a)` is positive.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub a: Vec2,
    pub b: Vec2,
    pub beyond: Option<Place>,
    pub blocks: bool,
}

/// A region may be this much lower than the player and still count as standing room, which allows for
/// rounding.
const HEADROOM_TOLERANCE: f32 = 1e-4;
/// How many spots in sectors are tried when looking for standing room. Each try may test every wall, so
/// trying them all would take quadratic time.
const MAX_SPOTS_TRIED: usize = 256;

impl World {
    pub(super) fn place_at(&self, at: Vec2) -> Option<Place> {
        match &self.geometry {
            Geometry::Grid(grid) => grid.cell_at(at),
            Geometry::Sectors(_) => self.region_at(at).map(|id| id as Place),
        }
    }

    /// Whether a place contains a point. It is false if this world has no such place.
    pub(super) fn place_contains(&self, place: Place, at: Vec2) -> bool {
        match &self.geometry {
            Geometry::Grid(grid) => grid.cell_at(at) == Some(place),
            Geometry::Sectors(sectors) => place < sectors.ranges.len() && sectors.contains(place as u32, at),
        }
    }

    pub(super) fn region_id(&self, place: Place) -> u32 {
        match &self.geometry {
            Geometry::Grid(grid) => grid.cells[place],
            Geometry::Sectors(_) => place as u32,
        }
    }

    pub(super) fn region_of(&self, place: Place) -> &Region {
        &self.regions[self.region_id(place) as usize]
    }

    pub(super) fn edges(&self, place: Place) -> impl Iterator<Item = Edge> {
        let (sides, walls) = match &self.geometry {
            Geometry::Grid(grid) => (Some(grid.sides(place)), &[][..]),
            Geometry::Sectors(sectors) => (None, sectors.walls_of(place as u32)),
        };
        let sides = sides.into_iter().flatten().map(|(a, b, beyond)| Edge { a, b, beyond, blocks: false });
        sides.chain(walls.iter().map(|wall| Edge {
            a: wall.a,
            b: wall.b,
            beyond: wall.portal.map(|id| id as Place),
            blocks: wall.blocks,
        }))
    }

    /// Returns `near` if a player can stand there, or else the nearest spot where one can, if there is any.
    pub fn standing_room(&self, near: Vec2) -> Option<Vec2> {
        let player = &self.map.player;
        let tall = |region: &Region| {
            region.sky || region.ceiling - region.floor >= player.height - HEADROOM_TOLERANCE
        };
        let mut standable: Vec<bool> = self.regions.iter().map(|r| tall(r) && r.door.is_none()).collect();
        // A grid's wall is a high floor under the sky, so it has headroom, but it is no place to start.
        for (standable, cell) in
            standable.iter_mut().zip(self.map.grid.iter().flat_map(|grid| grid.legend.values()))
        {
            *standable &=
                cell.wall.as_ref().is_none_or(|wall| wall.height <= cell.floor_height + player.step);
        }
        let fits = |at: &Vec2| self.region_at(*at).is_some_and(|id| standable[id as usize]);
        if fits(&near) {
            return Some(near);
        }
        let nearer = |a: &Vec2, b: &Vec2| a.distance_squared(near).total_cmp(&b.distance_squared(near));
        match &self.geometry {
            Geometry::Grid(grid) => {
                let middle = |cell| Vec2::new((cell % grid.width) as f32, (cell / grid.width) as f32) + 0.5;
                (0..grid.cells.len())
                    .filter(|&cell| standable[grid.cells[cell] as usize])
                    .map(middle)
                    .min_by(nearer)
            }
            Geometry::Sectors(_) => {
                let edges = (0..standable.len())
                    .filter(|&place| standable[place])
                    .flat_map(|place| self.edges(place));
                let inward =
                    |Edge { a, b, .. }| a.midpoint(b) + (b - a).perp().normalize_or_zero() * player.radius;
                let mut spots: Vec<_> = edges.map(inward).collect();
                spots.sort_by(nearer);
                spots.into_iter().take(MAX_SPOTS_TRIED).find(fits)
            }
        }
    }
}
