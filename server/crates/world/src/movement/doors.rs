//! The state of a room's doors.

use std::collections::{BTreeMap, BTreeSet};

use glam::{Vec2, Vec3};
use serde::{Deserialize, Serialize};

use super::contact::Opening;
use super::places::Place;
use super::{Body, TICK, TICK_RATE};
use crate::{Region, World};

/// Seconds that a door takes to open or close.
const TRAVEL_TIME: f32 = 0.6;
/// How many ticks a door stays open after it is used.
const HOLD_TICKS: u32 = 6 * TICK_RATE;
/// How far beyond their own radius a player can reach.
const REACH: f32 = 1.0;

/// The most places that the ray of the Use key passes through. A ray that hits a corner exactly could
/// otherwise circle for ever among the places that meet there.
const MAX_PLACES_CROSSED: usize = 64;

/// How far that ray may miss the end of an edge, or turn back, through rounding.
const RAY_TOLERANCE: f32 = 1e-4;

/// How far each door is open, and for how much longer.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Doors {
    open: Vec<f32>,
    /// Each door that is open or moving, with the ticks left until it starts to close.
    active: BTreeMap<u32, u32>,
}

impl Doors {
    /// The state in which every door is closed.
    pub fn new(world: &World) -> Self {
        Self { open: vec![0.0; world.doors.len()], active: BTreeMap::new() }
    }

    /// How far each of the world's doors is open, from 0 (closed) to 1.
    pub fn open(&self) -> &[f32] {
        &self.open
    }

    /// Whether this state is possible in `world`. Check it after deserialising from an untrusted source.
    pub fn is_in(&self, world: &World) -> bool {
        self.open.len() == world.doors.len()
            && self.open.iter().all(|open| (0.0..=1.0).contains(open))
            && self.active.keys().all(|&door| (door as usize) < self.open.len())
    }

    /// Moves the doors by one tick. A door that is due to close with any of `bodies` in it stays open for
    /// another second.
    pub fn step<'a>(&mut self, world: &World, bodies: impl IntoIterator<Item = &'a Body>) {
        if self.active.values().any(|&hold| hold == 0) {
            for body in bodies {
                let places = body.probe(world, self).map(|probe| probe.collide(body.position).places);
                for place in places.into_iter().flatten() {
                    if world.region_of(place).door.is_some_and(|door| self.active.get(&door) == Some(&0)) {
                        self.hold(world, place, TICK_RATE);
                    }
                }
            }
        }
        self.active.retain(|&door, hold| {
            let Some(open) = self.open.get_mut(door as usize) else { return false };
            let is_opening = *hold > 0;
            *open = (*open + if is_opening { TICK } else { -TICK } / TRAVEL_TIME).clamp(0.0, 1.0);
            *hold = hold.saturating_sub(1);
            is_opening || *open > 0.0
        });
    }

    /// The opening under a region's slab, given how far its door is open.
    pub(super) fn opening(&self, world: &World, region: &Region) -> Opening {
        let mut opening =
            Opening { floor: region.floor, ceiling: if region.sky { f32::INFINITY } else { region.ceiling } };
        if let Some(index) = region.door {
            let door = &world.doors[index as usize];
            let open = self.open.get(index as usize).unwrap_or(&0.0);
            opening.floor += door.floor_travel * open;
            opening.ceiling += door.ceiling_travel * open;
        }
        opening
    }

    /// Opens or closes the first door within reach that the player faces.
    pub(super) fn operate(&mut self, world: &World, place: Place, eye: Vec3, facing: Vec2) {
        if let Some((door, is_opening)) = self.first_in_reach(world, place, eye, facing) {
            self.hold(world, door, if is_opening { 0 } else { HOLD_TICKS });
        }
    }

    /// Whether Use would open the door that a body faces, or close it. It is `None` if there is none in reach.
    pub fn would_open(&self, world: &World, body: &Body) -> Option<bool> {
        let place = body.probe(world, self)?.place;
        let facing = Vec2::from_angle(body.yaw.to_radians());
        self.first_in_reach(world, place, body.eye(world), facing).map(|(_, is_opening)| !is_opening)
    }

    /// The place of the first door within reach along `facing`, and whether that door is open or opening.
    fn first_in_reach(
        &self,
        world: &World,
        mut place: Place,
        eye: Vec3,
        facing: Vec2,
    ) -> Option<(Place, bool)> {
        let from = eye.truncate();
        let mut entered = 0.0;
        for _ in 0..MAX_PLACES_CROSSED {
            let exits = world.edges(place).filter_map(|edge| {
                let run = edge.b - edge.a;
                let to = edge.a - from;
                let across = facing.perp_dot(run);
                let distance = to.perp_dot(run) / across;
                let along = to.perp_dot(facing) / across;
                let crosses = across > 0.0
                    && distance >= entered - RAY_TOLERANCE
                    && (-RAY_TOLERANCE..=1.0 + RAY_TOLERANCE).contains(&along);
                crosses.then_some((distance, edge.beyond))
            });
            let Some((distance, Some(beyond))) = exits.min_by(|a, b| a.0.total_cmp(&b.0)) else {
                return None;
            };
            if distance > world.map.player.radius + REACH {
                return None;
            }
            let region = world.region_of(beyond);
            if let Some(door) = region.door {
                let is_opening = self.active.get(&door).is_some_and(|&hold| hold > 0);
                return Some((beyond, is_opening));
            }
            let opening = self.opening(world, region);
            if !(opening.floor..opening.ceiling).contains(&eye.z) {
                return None;
            }
            place = beyond;
            entered = distance;
        }
        None
    }

    /// Keeps a door open for `ticks`, along with all doors that adjoin it, so that a double door moves as
    /// one.
    fn hold(&mut self, world: &World, place: Place, ticks: u32) {
        let mut seen = BTreeSet::new();
        let mut stack = vec![place];
        while let Some(place) = stack.pop() {
            if let Some(door) = world.region_of(place).door.filter(|&door| seen.insert(door)) {
                self.active.insert(door, ticks);
                stack.extend(world.edges(place).filter_map(|edge| edge.beyond));
            }
        }
    }
}
