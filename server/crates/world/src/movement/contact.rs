//! Collision detection: the floor, ceiling and barriers that a round body touches at a position.

use glam::Vec2;

use super::places::{Edge, Place};
use super::{Doors, props};
use crate::bvh::Bounds;
use crate::map::Player;
use crate::{Region, World};

/// Heights this close count as equal, so that a step of exactly the player's limit can be climbed.
pub(super) const HEIGHT_TOLERANCE: f32 = 1e-3;

/// The most cells or sectors that a body may overlap at once. Any further ones act as walls. The widest body
/// covers 81 cells.
const MAX_PLACES: usize = 256;

/// Testing one prop counts as this many edge tests, since it takes about as long.
const EDGE_TESTS_PER_PROP: usize = 32;

/// The open space between two heights.
#[derive(Clone, Copy, Debug)]
pub(super) struct Opening {
    pub floor: f32,
    pub ceiling: f32,
}

impl Opening {
    /// Shrinks this to the part that it shares with `other`.
    pub fn narrow(&mut self, other: Self) {
        *self = Self { floor: self.floor.max(other.floor), ceiling: self.ceiling.min(other.ceiling) };
    }

    /// Whether the player has headroom here.
    pub fn fits(&self, player: &Player) -> bool {
        self.ceiling - self.floor >= player.height - HEIGHT_TOLERANCE
    }
}

/// A segment thickened by `radius`, which the body must stay clear of.
#[derive(Clone, Copy)]
pub(super) struct Barrier {
    pub a: Vec2,
    pub b: Vec2,
    pub radius: f32,
}

/// The vector to `at` from the nearest point of the segment from `a` to `b`.
fn offset(a: Vec2, b: Vec2, at: Vec2) -> Vec2 {
    let run = b - a;
    let to = at - a;
    to - run * (to.dot(run) / run.length_squared().max(1e-20)).clamp(0.0, 1.0)
}

/// A body at a fixed height, which can be tested for collisions at different positions.
#[derive(Clone, Copy)]
pub(super) struct Probe<'a> {
    pub world: &'a World,
    pub doors: &'a Doors,
    /// Where the search starts; the body must overlap it.
    pub place: Place,
    pub feet: f32,
    /// The lowest ceiling over the body. A step up must leave headroom under it.
    pub ceiling: f32,
}

/// What a body would touch at one position.
pub(super) struct Contact {
    /// The places that the body overlaps.
    pub places: Vec<Place>,
    /// The space from the highest floor under the body to the lowest ceiling over it.
    pub opening: Opening,
    /// The deepest penetration into any barrier.
    pub depth: f32,
    /// The unit vector that leads out of that barrier.
    pub outward: Vec2,
    /// The number of edge tests that were made.
    pub edge_tests: usize,
}

impl Contact {
    /// Tests a body of this radius against a barrier, and keeps the penetration if it is the deepest so far.
    pub fn add_barrier(&mut self, barrier: Barrier, at: Vec2, radius: f32) {
        let offset = offset(barrier.a, barrier.b, at);
        let depth = radius + barrier.radius - offset.length();
        if depth > self.depth {
            self.depth = depth;
            self.outward = offset.normalize_or((barrier.b - barrier.a).perp().normalize_or(Vec2::X));
        }
    }
}

impl Probe<'_> {
    /// The opening in a region that the body would be in, which is either under the region's slab or on top
    /// of it.
    pub fn opening(&self, region: &Region) -> Opening {
        let player = &self.world.map.player;
        let under = self.doors.opening(self.world, region);
        match region.top {
            Some(top)
                if self.feet + player.step + HEIGHT_TOLERANCE >= top
                    && self.feet + player.height > under.ceiling + HEIGHT_TOLERANCE =>
            {
                Opening { floor: top, ceiling: f32::INFINITY }
            }
            _ => under,
        }
    }

    /// The opening in a neighbouring place, if the body can step into it and has headroom there.
    fn try_enter(&self, place: Place) -> Option<Opening> {
        let player = &self.world.map.player;
        let opening = self.opening(self.world.region_of(place));
        let mut shared = Opening { floor: self.feet, ceiling: self.ceiling };
        shared.narrow(opening);
        (opening.floor <= self.feet + player.step + HEIGHT_TOLERANCE && shared.fits(player))
            .then_some(opening)
    }

    /// Finds what the body touches at `at`. It flood-fills across every edge that the body overlaps and can
    /// pass, and treats the other overlapped edges and solid props as barriers.
    pub fn collide(&self, at: Vec2) -> Contact {
        let world = self.world;
        let player = &self.world.map.player;
        let opening = self.opening(world.region_of(self.place));
        let mut contact =
            Contact { places: vec![self.place], opening, depth: 0.0, outward: Vec2::ZERO, edge_tests: 0 };
        let mut next = 0;
        while let Some(&place) = contact.places.get(next) {
            next += 1;
            for Edge { a, b, beyond, blocks } in world.edges(place) {
                contact.edge_tests += 1;
                if offset(a, b, at).length_squared() >= player.radius * player.radius {
                    continue;
                }
                let beyond = beyond.filter(|_| !blocks);
                if beyond.is_some_and(|beyond| contact.places.contains(&beyond)) {
                    continue;
                }
                let beyond = beyond.filter(|_| contact.places.len() < MAX_PLACES);
                match beyond.and_then(|beyond| Some((beyond, self.try_enter(beyond)?))) {
                    Some((beyond, opening)) => {
                        contact.places.push(beyond);
                        contact.opening.narrow(opening);
                    }
                    None => contact.add_barrier(Barrier { a, b, radius: 0.0 }, at, player.radius),
                }
            }
        }
        world.index.solid_props.search(Bounds::around(at, player.radius), &mut |id| {
            contact.edge_tests += EDGE_TESTS_PER_PROP;
            props::collide(&world.props[id as usize].shape, at.extend(self.feet), player, &mut contact);
        });
        contact
    }
}
