//! The state of a room's doors.

use std::collections::{BTreeMap, BTreeSet};

use glam::{Vec2, Vec3};
use serde::{Deserialize, Serialize};

use super::contact::Gap;
use super::places::Place;
use super::{Body, TICK, TICK_RATE};
use crate::{Region, World};

/// Seconds that a door takes to open or close.
const TRAVEL_TIME: f32 = 0.6;
/// Ticks from being used, or last stood in, until a door closes.
const HOLD: u32 = 6 * TICK_RATE;
/// How far beyond their own radius a player can reach.
const REACH: f32 = 1.0;

/// How far each door is open, and for how much longer.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Doors {
    open: Vec<f32>,
    /// Each door that is not shut and still, with the ticks until it starts to close.
    active: BTreeMap<u32, u32>,
}

impl Doors {
    /// Every door closed.
    pub fn new(world: &World) -> Self {
        Self { open: vec![0.0; world.doors.len()], active: BTreeMap::new() }
    }

    /// For each of the world's doors, from 0, closed, to 1.
    pub fn open(&self) -> &[f32] {
        &self.open
    }

    /// Whether a state that was read from outside could be this world's.
    pub fn is_in(&self, world: &World) -> bool {
        self.open.len() == world.doors.len()
            && self.open.iter().all(|open| (0.0..=1.0).contains(open))
            && self.active.keys().all(|&door| (door as usize) < self.open.len())
    }

    /// Moves the doors by one tick. One with any of `bodies` in it opens again instead of closing.
    pub fn step<'a>(&mut self, world: &World, bodies: impl IntoIterator<Item = &'a Body>) {
        if self.active.values().any(|&hold| hold == 0) {
            for body in bodies {
                let places = body.probe(world, self).map(|probe| probe.touch(body.position).places);
                for place in places.into_iter().flatten() {
                    if world.region_of(place).door.is_some_and(|door| self.active.get(&door) == Some(&0)) {
                        self.hold(world, place, TICK_RATE);
                    }
                }
            }
        }
        self.active.retain(|&door, hold| {
            let Some(open) = self.open.get_mut(door as usize) else { return false };
            let opening = *hold > 0;
            *open = (*open + if opening { TICK } else { -TICK } / TRAVEL_TIME).clamp(0.0, 1.0);
            *hold = hold.saturating_sub(1);
            opening || *open > 0.0
        });
    }

    /// The space under a region's slab, as its door now stands.
    pub(super) fn gap(&self, world: &World, region: &Region) -> Gap {
        let mut gap =
            Gap { floor: region.floor, ceiling: if region.sky { f32::INFINITY } else { region.ceiling } };
        if let Some(index) = region.door {
            let (door, open) = (&world.doors[index as usize], self.open.get(index as usize).unwrap_or(&0.0));
            gap.floor += door.floor_travel * open;
            gap.ceiling += door.ceiling_travel * open;
        }
        gap
    }

    /// Opens or closes the first door within reach that the player faces.
    pub(super) fn operate(&mut self, world: &World, mut place: Place, eye: Vec3, facing: Vec2) {
        let (from, mut entered) = (eye.truncate(), 0.0);
        // Bounded, since a ray through a corner can be handed round the places that meet there.
        for _ in 0..64 {
            let exits = world.edges(place).filter_map(|edge| {
                let (run, to) = (edge.b - edge.a, edge.a - from);
                let across = facing.perp_dot(run);
                let (distance, along) = (to.perp_dot(run) / across, to.perp_dot(facing) / across);
                let crosses = across > 0.0 && distance >= entered - 1e-4 && (-1e-4..=1.0001).contains(&along);
                crosses.then_some((distance, edge.beyond))
            });
            let Some((distance, Some(beyond))) = exits.min_by(|a, b| a.0.total_cmp(&b.0)) else { return };
            if distance > world.map.player.radius + REACH {
                return;
            }
            let region = world.region_of(beyond);
            if let Some(door) = region.door {
                let opening = self.active.get(&door).is_some_and(|&hold| hold > 0);
                return self.hold(world, beyond, if opening { 0 } else { HOLD });
            }
            let gap = self.gap(world, region);
            if !(gap.floor..gap.ceiling).contains(&eye.z) {
                return;
            }
            (place, entered) = (beyond, distance);
        }
    }

    /// Keeps a door open for `ticks`, along with those that adjoin it, as the leaves of one.
    fn hold(&mut self, world: &World, place: Place, ticks: u32) {
        let (mut seen, mut stack) = (BTreeSet::new(), vec![place]);
        while let Some(place) = stack.pop() {
            if let Some(door) = world.region_of(place).door.filter(|&door| seen.insert(door)) {
                self.active.insert(door, ticks);
                stack.extend(world.edges(place).filter_map(|edge| edge.beyond));
            }
        }
    }
}
