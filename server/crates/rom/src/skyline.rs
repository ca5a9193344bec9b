//! What stands over the rooftops: whether a rising ray has anything left to meet, and which of it is
//! far enough off to be a picture in the sky.

use glam::Vec2;
use raincast_world::World;

use crate::reach::{Level, Reach, Space};
use crate::things::extent_of;
use crate::tiles::{Bounds, Side, Tiles};

/// How many of the highest things are looked through to learn what may stand beyond an edge.
const HIGHEST: usize = 128;
/// Units from where a player can go to the nearest of what is distant.
const DISTANT: f32 = 2.5;
/// A map is busy if it has this many props and this many distant blocks to see. Its frames then have no
/// time for both, and the props matter more.
const BUSY: (usize, usize) = (40, 8);

pub struct Skyline {
    /// The highest tiles and props, highest first: of all, and of those that are not distant.
    all: Vec<(f32, Bounds)>,
    near: Vec<(f32, Bounds)>,
    /// For each tile; all false unless the map is busy.
    pub is_distant: Vec<bool>,
}

fn top_of(world: &World, tiles: &Tiles, tile: usize) -> f32 {
    let region = &world.regions[tiles.all[tile].region as usize];
    let top = Level::ceiling(world, region).highest().max(Level::floor(world, region).highest());
    region.top.map_or(top, |roof| roof.max(top))
}

impl Skyline {
    pub fn new(world: &World, tiles: &Tiles, reach: &Reach) -> Self {
        let bounds_of = |tile: usize| Bounds::of(tiles.all[tile].corners());
        // Only what no level or falling ray can meet may be distant.
        let is_low =
            |tile| Space::both(world, tiles, tile).any(|space| space.floor.lowest() < reach.highest_eye);
        let is_distant = |tile: usize| {
            let mut around = tiles.all[tile].sides.iter().filter_map(|side| side.beyond);
            reach.bounds.distance(bounds_of(tile)) >= DISTANT
                && !is_low(tile)
                && !around.any(|(next, _)| is_low(next))
        };
        let mut is_distant: Vec<_> =
            (0..tiles.all.len()).map(|tile| world.props.len() >= BUSY.0 && is_distant(tile)).collect();
        if !(BUSY.1..=HIGHEST).contains(&is_distant.iter().filter(|&&is| is).count()) {
            is_distant.fill(false);
        }

        let highest = |with_distant: bool| {
            let blocks = (0..tiles.all.len()).filter(|&tile| with_distant || !is_distant[tile]);
            let props =
                world.props.iter().map(|prop| extent_of(&prop.shape)).map(|(bounds, _, top)| (top, bounds));
            let mut all: Vec<_> =
                blocks.map(|tile| (top_of(world, tiles, tile), bounds_of(tile))).chain(props).collect();
            all.sort_by(|a, b| b.0.total_cmp(&a.0));
            all.truncate(HIGHEST);
            all
        };
        Self { all: highest(true), near: highest(false), is_distant }
    }

    pub fn has_backdrop(&self) -> bool {
        self.is_distant.contains(&true)
    }

    /// Whether rays that cross a side above `height` rise, and have nothing left to meet.
    pub fn is_clear(&self, reach: &Reach, side: &Side, height: f32, with_distant: bool) -> bool {
        let things = if with_distant { &self.all } else { &self.near };
        let higher = &things[..things.partition_point(|&(top, _)| top > height)];
        if height < reach.highest_eye || higher.len() == HIGHEST {
            return false;
        }
        // The least and greatest bearing, from straight out of the side, of the lines between it and a box.
        let outward: Vec2 = -side.direction().perp();
        let bearings = |bounds: Bounds, sign: f32| {
            let ways = bounds
                .corners()
                .into_iter()
                .flat_map(|corner| [side.a, side.b].map(|end| (corner - end) * sign));
            ways.fold((1f32, -1f32), |(least, most), way| match outward.dot(way) > 0.0 {
                true => (
                    least.min(outward.perp_dot(way.normalize())),
                    most.max(outward.perp_dot(way.normalize())),
                ),
                false => (-1.0, 1.0),
            })
        };
        let furthest =
            reach.bounds.corners().map(|corner| corner.distance(side.a).max(corner.distance(side.b)));
        let slope = (height - reach.highest_eye) / furthest.into_iter().fold(0.0, f32::max);
        higher.iter().all(|&(top, bounds)| {
            bounds.past(side.a, outward) <= 0.0
                || top <= height + slope * bounds.distance(Bounds::of([side.a, side.b]))
                || matches!((bearings(reach.bounds, -1.0), bearings(bounds, 1.0)), (rays, it) if rays.1 < it.0 || it.1 < rays.0)
        })
    }
}
