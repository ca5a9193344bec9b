//! The air over each tile, and how much of it a player can get to. What no eye can see is not baked.

use glam::Vec2;
use raincast_world::movement::Body;
use raincast_world::{Region, World};

use crate::RomError;
use crate::tiles::{Bounds, Tiles};

/// A height that a door may move.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Level {
    pub closed: f32,
    /// The world's number for the door, and its travel.
    pub door: Option<(u32, f32)>,
}

impl Level {
    pub const fn fixed(closed: f32) -> Self {
        Self { closed, door: None }
    }

    pub fn floor(world: &World, region: &Region) -> Self {
        let door = region.door.map(|door| (door, world.doors[door as usize].floor_travel));
        Self { closed: region.floor, door: door.filter(|&(_, travel)| travel != 0.0) }
    }

    pub fn ceiling(world: &World, region: &Region) -> Self {
        let door = region.door.map(|door| (door, world.doors[door as usize].ceiling_travel));
        Self { closed: region.ceiling, door: door.filter(|&(_, travel)| travel != 0.0) }
    }

    fn travel(self) -> f32 {
        self.door.map_or(0.0, |(_, travel)| travel)
    }

    pub fn lowest(self) -> f32 {
        self.closed + self.travel().min(0.0)
    }

    pub fn highest(self) -> f32 {
        self.closed + self.travel().max(0.0)
    }
}

/// The air over a tile, under its roof or on top of it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Space {
    pub tile: usize,
    pub on_roof: bool,
    pub floor: Level,
    /// Absent under the sky.
    pub ceiling: Option<Level>,
}

impl Space {
    /// The space, unless there is never any air in it.
    pub fn new(world: &World, tiles: &Tiles, tile: usize, on_roof: bool) -> Option<Self> {
        let region = &world.regions[tiles.all[tile].region as usize];
        let (floor, ceiling) = match on_roof {
            true => (Level::fixed(region.top.filter(|_| !region.sky)?), None),
            false => (Level::floor(world, region), (!region.sky).then(|| Level::ceiling(world, region))),
        };
        Some(Self { tile, on_roof, floor, ceiling }).filter(|space| space.top() > floor.lowest())
    }

    pub fn both(world: &World, tiles: &Tiles, tile: usize) -> impl Iterator<Item = Self> + use<> {
        [false, true].map(|on_roof| Self::new(world, tiles, tile, on_roof)).into_iter().flatten()
    }

    /// Under twice the number of tiles.
    pub fn index(&self) -> usize {
        2 * self.tile + usize::from(self.on_roof)
    }

    pub fn top(&self) -> f32 {
        self.ceiling.map_or(f32::INFINITY, Level::highest)
    }
}

/// Errs on the side of too much: it takes any floor within a step of the highest so far as climbable.
pub struct Reach {
    pub spawn: Vec2,
    pub yaw: f32,
    pub start: Space,
    pub bounds: Bounds,
    pub highest_floor: f32,
    pub lowest_eye: f32,
    pub highest_eye: f32,
}

impl Reach {
    pub fn new(world: &World, tiles: &Tiles) -> Result<Self, RomError> {
        let (player, body) = (&world.map.player, Body::spawn(world));
        let region = world.region_at(body.position);
        let spaces = tiles.holding(body.position).flat_map(|tile| Space::both(world, tiles, tile));
        let misfit = |space: &Space| {
            (
                ((space.floor.closed - body.z).abs() * 1024.0) as u32,
                Some(tiles.all[space.tile].region) != region,
            )
        };
        let start = spaces.min_by_key(misfit).ok_or(RomError::NoRoom)?;

        let mut met = vec![false; 2 * tiles.all.len()];
        met[start.index()] = true;
        let (mut open, mut too_high) = (vec![start], Vec::<Space>::new());
        let (mut bounds, mut lowest, mut highest) = (Bounds::EMPTY, f32::INFINITY, start.floor.closed);
        while !open.is_empty() {
            while let Some(space) = open.pop() {
                let tile = &tiles.all[space.tile];
                // A door that sinks never rises under a player, who can at most step onto it on its way down.
                let sinks = space.floor.lowest() < space.floor.closed;
                let standing = if sinks {
                    space.floor.closed.min(space.floor.lowest() + player.step)
                } else {
                    space.floor.highest()
                };
                bounds = Bounds::of(
                    tile.corners().chain([bounds.min, bounds.max].into_iter().filter(|at| at.is_finite())),
                );
                (lowest, highest) = (lowest.min(space.floor.lowest()), highest.max(standing));
                for (beyond, _) in
                    tile.sides.iter().filter(|side| !side.blocks).filter_map(|side| side.beyond)
                {
                    for next in Space::both(world, tiles, beyond) {
                        let headroom =
                            next.top().min(space.top()) - next.floor.lowest().max(space.floor.lowest());
                        if headroom >= player.height - 0.01
                            && !std::mem::replace(&mut met[next.index()], true)
                        {
                            let list = if next.floor.lowest() <= highest + player.step {
                                &mut open
                            } else {
                                &mut too_high
                            };
                            list.push(next);
                        }
                    }
                }
            }
            open.extend(
                too_high.extract_if(.., |space| space.floor.lowest() <= highest + player.step + 0.01),
            );
        }
        Ok(Self {
            spawn: body.position,
            yaw: body.yaw,
            start,
            bounds,
            highest_floor: highest,
            lowest_eye: lowest + player.eye_height.min(player.height) - 0.01,
            highest_eye: highest + player.eye_height + 0.01,
        })
    }

    /// Whether an eye can get in front of an upright face that runs from `a` on the left to `b`.
    pub fn faces(&self, a: Vec2, b: Vec2) -> bool {
        self.bounds.past(a, (b - a).perp()) > 0.0
    }
}
