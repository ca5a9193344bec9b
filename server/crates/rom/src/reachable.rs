//! The air over each polygon, and how much of it a player can get to. What no eye can see is not baked.

use glam::Vec2;
use raincast_world::movement::Body;
use raincast_world::{Region, World};

use crate::RomError;
use crate::polygons::{Bounds, Polygons};

/// The slack, in units, that keeps rounding from deciding whether a player fits or an eye can see.
pub const HEIGHT_TOLERANCE: f32 = 0.01;

/// A height that a door may move.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Elevation {
    pub closed: f32,
    /// The world's number for the door, and its travel.
    pub door: Option<(u32, f32)>,
}

impl Elevation {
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

/// The air over a polygon, under its roof or on top of it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Space {
    pub polygon: usize,
    pub on_roof: bool,
    pub floor: Elevation,
    /// Absent under the sky.
    pub ceiling: Option<Elevation>,
}

impl Space {
    /// The space, unless there is never any air in it.
    pub fn new(world: &World, polygons: &Polygons, polygon: usize, on_roof: bool) -> Option<Self> {
        let region = &world.regions[polygons.all[polygon].region as usize];
        let (floor, ceiling) = match on_roof {
            true => (Elevation::fixed(region.top.filter(|_| !region.sky)?), None),
            false => {
                (Elevation::floor(world, region), (!region.sky).then(|| Elevation::ceiling(world, region)))
            }
        };
        Some(Self { polygon, on_roof, floor, ceiling }).filter(|space| space.top() > floor.lowest())
    }

    /// The spaces under and on a polygon's roof, as far as they exist.
    pub fn both(world: &World, polygons: &Polygons, polygon: usize) -> impl Iterator<Item = Self> + use<> {
        [false, true].map(|on_roof| Self::new(world, polygons, polygon, on_roof)).into_iter().flatten()
    }

    /// A number of its own, which is less than twice the number of polygons.
    pub fn index(&self) -> usize {
        2 * self.polygon + usize::from(self.on_roof)
    }

    pub fn top(&self) -> f32 {
        self.ceiling.map_or(f32::INFINITY, Elevation::highest)
    }
}

/// Where a player can get to, found by a flood fill from the spawn. It errs on the side of too much, since
/// it counts any floor within a step of the highest so far as climbable.
pub struct Reachable {
    pub spawn: Vec2,
    pub yaw: f32,
    pub start: Space,
    pub bounds: Bounds,
    pub highest_floor: f32,
    pub lowest_eye: f32,
    pub highest_eye: f32,
}

impl Reachable {
    pub fn new(world: &World, polygons: &Polygons) -> Result<Self, RomError> {
        let player = &world.map.player;
        let body = Body::spawn(world);
        let region = world.region_at(body.position);
        let spaces =
            polygons.holding(body.position).flat_map(|polygon| Space::both(world, polygons, polygon));
        // The player starts in the space whose floor is nearest their feet, and then in their own region.
        let misfit = |space: &Space| {
            (
                ((space.floor.closed - body.z).abs() * 1024.0) as u32,
                Some(polygons.all[space.polygon].region) != region,
            )
        };
        let start = spaces.min_by_key(misfit).ok_or(RomError::NoRoom)?;

        let mut met = vec![false; 2 * polygons.all.len()];
        met[start.index()] = true;
        let mut open = vec![start];
        let mut too_high = Vec::<Space>::new();
        let mut bounds = Bounds::EMPTY;
        let mut lowest = f32::INFINITY;
        let mut highest = start.floor.closed;
        while !open.is_empty() {
            while let Some(space) = open.pop() {
                let polygon = &polygons.all[space.polygon];
                // A door whose floor sinks is no lift: it stays open while the player is on it.
                let sinks = space.floor.lowest() < space.floor.closed;
                let standing = if sinks {
                    space.floor.closed.min(space.floor.lowest() + player.step)
                } else {
                    space.floor.highest()
                };
                bounds = Bounds::of(
                    polygon.corners().chain([bounds.min, bounds.max].into_iter().filter(|at| at.is_finite())),
                );
                lowest = lowest.min(space.floor.lowest());
                highest = highest.max(standing);
                for (beyond, _) in
                    polygon.sides.iter().filter(|side| !side.blocks).filter_map(|side| side.beyond)
                {
                    for next in Space::both(world, polygons, beyond) {
                        let headroom =
                            next.top().min(space.top()) - next.floor.lowest().max(space.floor.lowest());
                        if headroom >= player.height - HEIGHT_TOLERANCE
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
                too_high
                    .extract_if(.., |space| space.floor.lowest() <= highest + player.step + HEIGHT_TOLERANCE),
            );
        }
        Ok(Self {
            spawn: body.position,
            yaw: body.yaw,
            start,
            bounds,
            highest_floor: highest,
            lowest_eye: lowest + player.eye_height.min(player.height) - HEIGHT_TOLERANCE,
            highest_eye: highest + player.eye_height + HEIGHT_TOLERANCE,
        })
    }

    /// Whether an eye can get in front of an upright face that runs from `a` on the left to `b`.
    pub fn faces(&self, a: Vec2, b: Vec2) -> bool {
        self.bounds.past(a, (b - a).perp()) > 0.0
    }
}
