//! A player's body: an upright cylinder that walks, slides, climbs, falls and flies.

use glam::{Vec2, Vec3};
use serde::{Deserialize, Serialize};

use super::contact::{HEIGHT_TOLERANCE, Opening, Probe};
use super::places::Place;
use super::{Command, Doors, MAX_PITCH, TICK};
use crate::locate::MAX_EYE_SHARE;
use crate::{RegionId, World, limits};

/// Degrees per second while [`Command::turn`] is 1.
const TURN_RATE: f32 = 150.0;
/// The running speed as a multiple of the walking speed.
const RUN_FACTOR: f32 = 1.9;
/// The share of the gap to the wanted velocity that is closed each tick. It gives a time constant of 50 ms.
const RESPONSE: f32 = 0.154;
/// The share of the eye's lag that is made up each tick. It gives a time constant of 80 ms.
const EYE_RESPONSE: f32 = 0.1;
/// The acceleration of a fall, in metres per second squared.
const GRAVITY: f32 = 9.81;
/// How many times a substep may push a body out of a barrier. A corner takes several pushes.
const MAX_PUSHES: usize = 6;
/// The most edge tests in one tick. A fast, thin body among very many walls slows down when it reaches this,
/// so that the simulation keeps up with real time.
const MAX_EDGE_TESTS: usize = 100_000;

/// The longest substep as a share of the body's radius. It is well under 1, so the centre cannot tunnel
/// through a barrier.
const SUBSTEP_RADII: f32 = 0.4;

/// The furthest that a substep may go once pushes are added to it, for the same reason.
const PUSHED_SUBSTEP_RADII: f32 = 0.5;

/// The lowest that the eye may lag on a stair, as a share of its usual height.
const MIN_EYE_SHARE: f32 = 0.2;

/// An eased value that is this close to its target jumps to it.
const SNAP_DISTANCE: f32 = 1e-3;

/// A player's position and motion. It is serialised whole in recorded walks, private fields included.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Body {
    #[serde(with = "Xy")]
    pub position: Vec2,
    /// The height of the feet.
    pub z: f32,
    /// Degrees from 0 to 360: 0 east, 90 south.
    pub yaw: f32,
    /// Degrees upwards.
    pub pitch: f32,
    /// The velocity in units per second that the player asks for. Collisions do not reduce its horizontal
    /// part.
    #[serde(with = "Xyz")]
    velocity: Vec3,
    /// How far the eye trails the feet after a step.
    eye_lag: f32,
    /// The cell or sector that holds the body's centre, or `None` while it is outside the world.
    place: Option<Place>,
    /// Whether the Use key was down on the previous tick.
    using: bool,
}

/// Serialises a vector with named fields.
#[derive(Serialize, Deserialize)]
#[serde(remote = "Vec2")]
struct Xy {
    x: f32,
    y: f32,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Vec3")]
struct Xyz {
    x: f32,
    y: f32,
    z: f32,
}

impl Body {
    /// A body at the map's spawn, or at the nearest standing room if that is in a wall.
    pub fn spawn(world: &World) -> Self {
        let spawn = world.map.spawn;
        Self::at(world, Vec2::new(spawn.x, spawn.y), spawn.yaw)
    }

    /// A body at rest on the floor at `position`, or at the nearest standing room if that is in a wall.
    pub fn at(world: &World, position: Vec2, yaw: f32) -> Self {
        let wanted = if position.is_finite() { position } else { world.min };
        let position = world.standing_room(wanted).unwrap_or(wanted);
        let place = world.place_at(position);
        let z = place.map_or(0.0, |place| {
            let region = world.region_of(place);
            if region.ceiling > region.floor { region.floor } else { region.top.unwrap_or(region.floor) }
        });
        let yaw = if yaw.is_finite() { wrap(yaw) } else { 0.0 };
        Self { position, z, yaw, pitch: 0.0, velocity: Vec3::ZERO, eye_lag: 0.0, place, using: false }
    }

    /// Whether this state is possible in `world`. Check it after deserialising a body from an untrusted
    /// source.
    pub fn is_in(&self, world: &World) -> bool {
        // These bounds are generous. They only keep out NaN, infinities and values that would make a tick
        // slow.
        let numbers = [self.z, self.yaw, self.eye_lag, self.velocity.length(), self.position.length()];
        numbers.iter().all(|number| number.abs() <= 4.0 * limits::COORDINATE)
            && self.pitch.abs() <= MAX_PITCH
            && self.velocity.truncate().length() <= 2.0 * RUN_FACTOR * world.map.player.speed
            && self.place.is_none_or(|place| world.place_contains(place, self.position))
    }

    /// The point on the body's axis at the height of its feet.
    pub fn feet(&self) -> Vec3 {
        self.position.extend(self.z)
    }

    /// Where the camera is. Its height follows steps smoothly.
    pub fn eye(&self, world: &World) -> Vec3 {
        let player = &world.map.player;
        let eye = (player.eye_height + self.eye_lag).max(MIN_EYE_SHARE * player.eye_height);
        self.position.extend(self.z + eye.min(MAX_EYE_SHARE * player.height.max(player.eye_height)))
    }

    /// The region that holds the body, or `None` if it is outside the world.
    pub fn region(&self, world: &World) -> Option<RegionId> {
        self.place
            .filter(|&place| world.place_contains(place, self.position))
            .map(|place| world.region_id(place))
    }

    /// Advances the body by one tick. Pressing Use may start one of the `doors` moving.
    pub fn step(&mut self, world: &World, doors: &mut Doors, command: Command) {
        let command = command.sanitised();
        self.steer(world, command);
        // The stored place may be stale, because callers can set the position or replace the world with a new
        // revision.
        if !self.place.is_some_and(|place| world.place_contains(place, self.position)) {
            self.place = world.place_at(self.position);
        }
        let Some(place) = self.place else {
            // Outside the world there is nothing to fall towards.
            self.velocity.z = 0.0;
            return;
        };
        if command.using && !self.using {
            doors.operate(world, place, self.eye(world), Vec2::from_angle(self.yaw.to_radians()));
        }
        self.using = command.using;

        let travel = self.velocity.truncate() * TICK;
        let substeps = (travel.length() / (SUBSTEP_RADII * world.map.player.radius)).ceil().max(1.0);
        let mut edge_tests = 0;
        for _ in 0..substeps as u32 {
            let opening = self.substep(world, doors, travel / substeps, &mut edge_tests);
            self.move_vertically(world, opening, command.fly, TICK / substeps);
            if edge_tests > MAX_EDGE_TESTS {
                break;
            }
        }
        self.eye_lag = ease(self.eye_lag, 0.0, EYE_RESPONSE);
    }

    /// A collision probe at the body's height, unless the body is outside the world.
    pub(super) fn probe<'a>(&self, world: &'a World, doors: &'a Doors) -> Option<Probe<'a>> {
        let place = self.place.filter(|&place| world.place_contains(place, self.position))?;
        Some(Probe { world, doors, place, feet: self.z, ceiling: f32::INFINITY })
    }

    /// Turns the body, and eases its velocity towards what the command asks for.
    fn steer(&mut self, world: &World, command: Command) {
        self.yaw = wrap(self.yaw + command.turn * TURN_RATE * TICK + command.look[0]);
        self.pitch = (self.pitch + command.look[1]).clamp(-MAX_PITCH, MAX_PITCH);
        let speed = world.map.player.speed * if command.run { RUN_FACTOR } else { 1.0 };
        let wish = Vec2::new(command.forward, command.strafe).clamp_length_max(1.0);
        let wanted = Vec2::from_angle(self.yaw.to_radians()).rotate(wish) * speed;
        self.velocity.x = ease(self.velocity.x, wanted.x, RESPONSE);
        self.velocity.y = ease(self.velocity.y, wanted.y, RESPONSE);
        self.velocity.z = if command.fly {
            let rise = (command.rise + wish.x * self.pitch.to_radians().tan()).clamp(-1.0, 1.0);
            ease(self.velocity.z, rise * speed, RESPONSE)
        } else {
            self.velocity.z.min(0.0) - GRAVITY / world.map.metres_per_unit * TICK
        };
    }

    /// Moves horizontally by `travel`, sliding along whatever is in the way. Returns the floor and ceiling
    /// where the body ends up.
    fn substep(&mut self, world: &World, doors: &Doors, travel: Vec2, edge_tests: &mut usize) -> Opening {
        let player = &world.map.player;
        let Some(probe) = self.probe(world, doors) else { return Opening { floor: self.z, ceiling: self.z } };
        let here = probe.collide(self.position);
        *edge_tests += here.edge_tests;
        // Far from the origin, f32 positions are too coarse to rest exactly against a wall.
        let slack = 1e-5 + 2.0 * f32::EPSILON * self.position.abs().max_element();
        if travel == Vec2::ZERO && here.depth <= slack {
            return here.opening;
        }
        let probe = Probe { ceiling: here.opening.ceiling, ..probe };
        let mut target = self.position + travel;
        let mut there = probe.collide(target);
        for _ in 0..MAX_PUSHES {
            if there.depth <= slack {
                break;
            }
            let shift = target + there.outward * there.depth - self.position;
            target = self.position + shift.clamp_length_max(PUSHED_SUBSTEP_RADII * player.radius);
            there = probe.collide(target);
        }
        *edge_tests += there.edge_tests;
        // A body that starts inside a barrier or under a low ceiling may move anywhere that is no worse.
        let clear = there.depth <= slack.max(here.depth)
            && (there.opening.fits(player) || !here.opening.fits(player));
        match there.places.iter().find(|&&place| clear && world.place_contains(place, target)) {
            Some(&place) => {
                self.position = target;
                self.place = Some(place);
                there.opening
            }
            None => here.opening,
        }
    }

    /// Moves vertically within `opening`, by falling, flying or following a step up or down.
    fn move_vertically(&mut self, world: &World, opening: Opening, flying: bool, seconds: f32) {
        let player = &world.map.player;
        // A body that has gained no more than one tick's speed from gravity was standing on the ground.
        let grounded = !flying && self.velocity.z >= -1.5 * GRAVITY / world.map.metres_per_unit * TICK;
        let drop = self.z - opening.floor;
        if drop < 0.0 || grounded && drop <= player.step + HEIGHT_TOLERANCE {
            self.eye_lag += drop;
            self.z = opening.floor;
        }
        let highest = (opening.ceiling - player.height).min(limits::COORDINATE);
        let free = self.z + self.velocity.z * seconds;
        self.z = free.min(highest).max(opening.floor);
        if self.z != free {
            self.velocity.z = 0.0;
        }
    }
}

/// Brings an angle into the range from 0 up to 360.
fn wrap(degrees: f32) -> f32 {
    // Rounding can make `rem_euclid` return 360 itself.
    degrees.rem_euclid(360.0) % 360.0
}

/// Moves `value` a share of the way to `target`. It snaps to the target once it is close, so that a body at
/// rest is exactly still.
fn ease(value: f32, target: f32, share: f32) -> f32 {
    if (target - value).abs() < SNAP_DISTANCE { target } else { value + (target - value) * share }
}
