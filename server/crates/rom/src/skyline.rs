//! What stands over the rooftops. This decides whether a rising ray has anything left to meet, and which
//! blocks are far enough off to be painted on the sky.

use glam::Vec2;
use raincast_world::World;

use crate::polygons::{Bounds, Polygons, Side};
use crate::reachable::{Elevation, Reachable, Space};
use crate::things::extent_of;

/// How many of the highest blocks and props are tested against an edge, which bounds the time of a bake.
/// An edge with this many above it never counts as clear.
const MAX_OCCLUDERS: usize = 128;
/// The least distance, in units, from where a player can go to a block that is painted on the sky.
const MIN_DISTANCE: f32 = 2.5;
/// The fewest props that make a map busy. At a steady frame rate a busy map has no time for both its props
/// and its skyline, and the props matter more.
const BUSY_PROPS: usize = 40;
/// The fewest distant blocks that are worth painting on the sky.
const MIN_DISTANT_BLOCKS: usize = 8;

pub struct Skyline {
    /// The tops and the bounds of the highest blocks and props, highest first.
    all: Vec<(f32, Bounds)>,
    /// The same, without the distant blocks.
    near: Vec<(f32, Bounds)>,
    /// Whether each polygon is painted on the sky. None is unless the map is busy.
    pub is_distant: Vec<bool>,
}

fn top_of(world: &World, polygons: &Polygons, polygon: usize) -> f32 {
    let region = &world.regions[polygons.all[polygon].region as usize];
    let top = Elevation::ceiling(world, region).highest().max(Elevation::floor(world, region).highest());
    region.top.map_or(top, |roof| roof.max(top))
}

impl Skyline {
    pub fn new(world: &World, polygons: &Polygons, reachable: &Reachable) -> Self {
        let bounds_of = |polygon: usize| Bounds::of(polygons.all[polygon].corners());
        // Only what no level or falling ray can meet may be distant.
        let is_low = |polygon| {
            Space::both(world, polygons, polygon).any(|space| space.floor.lowest() < reachable.highest_eye)
        };
        let is_distant = |polygon: usize| {
            let mut around = polygons.all[polygon].sides.iter().filter_map(|side| side.beyond);
            reachable.bounds.distance(bounds_of(polygon)) >= MIN_DISTANCE
                && !is_low(polygon)
                && !around.any(|(next, _)| is_low(next))
        };
        let mut is_distant: Vec<_> = (0..polygons.all.len())
            .map(|polygon| world.props.len() >= BUSY_PROPS && is_distant(polygon))
            .collect();
        if !(MIN_DISTANT_BLOCKS..=MAX_OCCLUDERS).contains(&is_distant.iter().filter(|&&is| is).count()) {
            is_distant.fill(false);
        }

        let highest = |with_distant: bool| {
            let blocks = (0..polygons.all.len()).filter(|&polygon| with_distant || !is_distant[polygon]);
            let props =
                world.props.iter().map(|prop| extent_of(&prop.shape)).map(|(bounds, _, top)| (top, bounds));
            let mut all: Vec<_> = blocks
                .map(|polygon| (top_of(world, polygons, polygon), bounds_of(polygon)))
                .chain(props)
                .collect();
            all.sort_by(|a, b| b.0.total_cmp(&a.0));
            all.truncate(MAX_OCCLUDERS);
            all
        };
        Self { all: highest(true), near: highest(false), is_distant }
    }

    pub fn has_backdrop(&self) -> bool {
        self.is_distant.contains(&true)
    }

    /// Whether rays that cross a side above `height` rise, and have nothing left to meet.
    pub fn is_clear(&self, reachable: &Reachable, side: &Side, height: f32, with_distant: bool) -> bool {
        let things = if with_distant { &self.all } else { &self.near };
        let higher = &things[..things.partition_point(|&(top, _)| top > height)];
        if height < reachable.highest_eye || higher.len() == MAX_OCCLUDERS {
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
            reachable.bounds.corners().map(|corner| corner.distance(side.a).max(corner.distance(side.b)));
        let slope = (height - reachable.highest_eye) / furthest.into_iter().fold(0.0, f32::max);
        // Each must be behind the side, or lower than the flattest ray, or outside the rays' bearings.
        higher.iter().all(|&(top, bounds)| {
            bounds.past(side.a, outward) <= 0.0
                || top <= height + slope * bounds.distance(Bounds::of([side.a, side.b]))
                || matches!((bearings(reachable.bounds, -1.0), bearings(bounds, 1.0)), (rays, it) if rays.1 < it.0 || it.1 < rays.0)
        })
    }
}
