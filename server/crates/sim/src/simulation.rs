//! A world with live players in it.

use std::collections::BTreeMap;
use std::sync::Arc;

use glam::Vec2;
use raincast_protocol::{Input, Place};
use raincast_world::map::{Color, Weather};
use raincast_world::movement::{Body, Command, Doors, TICK_RATE};
use raincast_world::{MapError, World};

use crate::state::State;
use crate::weather::WeatherTransition;
use crate::{Player, PlayerId, Viewpoint, Walk, WeatherChange};

/// Ten seconds without input is enough for every player and door to come to rest. A simulation that is
/// further behind than this runs only that many ticks and skips the others, which would change nothing.
const MAX_CATCH_UP_TICKS: u64 = 10 * TICK_RATE as u64;

/// A friend arrives as far from the host as the host walks in this many ticks, which keeps the host in view.
const ARRIVAL_TICKS: u32 = TICK_RATE * 3 / 4;
/// The ways that are tried from the host, as steps ahead and to the right. Those behind the host come first.
const ARRIVAL_WAYS: [(f32, f32); 6] =
    [(-1.0, 0.4), (-1.0, -0.4), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0), (1.0, 0.0)];

/// The colours of players' raincoats, chosen to be easy to tell apart at night.
const COAT_COLORS: [[u8; 3]; 8] = [
    [255, 196, 48],
    [240, 84, 72],
    [72, 168, 255],
    [88, 214, 141],
    [214, 120, 255],
    [255, 138, 56],
    [72, 224, 224],
    [236, 236, 240],
];

/// Methods that take a player's id do nothing, or return `None`, if there is no such player.
pub struct Simulation {
    world: Arc<World>,
    tick: u64,
    state: State,
    /// Has the same keys as `state.bodies`.
    players: BTreeMap<PlayerId, Player>,
    last_id: PlayerId,
    weather: WeatherTransition,
}

/// Makes a body that stands at `place` or near it, or at the spawn if there is no standing room nearby.
///
/// A place inside a wall can take a search of the whole map, so call this where blocking is allowed.
pub fn body_at(world: &World, Place { x, y, yaw }: Place) -> Body {
    let body = Body::at(world, Vec2::new(x, y).clamp(world.min, world.max), yaw);
    if body.region(world).is_some() { body } else { Body::spawn(world) }
}

impl Simulation {
    /// Starts at tick 0 with nobody there, every door closed and the map's weather.
    pub fn new(world: Arc<World>) -> Self {
        Self {
            tick: 0,
            state: State { bodies: BTreeMap::new(), doors: Doors::new(&world) },
            players: BTreeMap::new(),
            last_id: 0,
            weather: WeatherTransition::steady(world.map.weather),
            world,
        }
    }

    /// The seconds since tick 0.
    pub fn time(&self) -> f64 {
        self.tick as f64 / f64::from(TICK_RATE)
    }

    /// Runs the ticks up to `target`. A target in the past does nothing.
    pub fn advance_to(&mut self, target: u64) {
        for tick in self.tick..target.min(self.tick + MAX_CATCH_UP_TICKS) {
            self.state.step(&self.world, |id| {
                self.players.get_mut(&id).expect("every body has a player").take_command(tick)
            });
        }
        self.tick = self.tick.max(target);
    }

    /// Swaps in a new revision of the map. Players stay where they are if there is still room to stand.
    pub fn set_world(&mut self, world: Arc<World>) {
        if world.doors != self.world.doors {
            self.state.doors = Doors::new(&world);
        }
        // Weather that the players set is kept, unless the designer has changed the map's weather too.
        if world.map.weather != self.world.map.weather {
            self.weather = WeatherTransition::steady(world.map.weather);
        }
        for (id, old) in self.state.bodies.clone() {
            let mut body = body_at(&world, Place { x: old.position.x, y: old.position.y, yaw: old.yaw });
            body.pitch = old.pitch;
            if body.position == old.position {
                // Someone who was flying or falling keeps their height.
                body.z = body.z.max(old.z);
            }
            self.teleport(id, body);
        }
        self.world = world;
    }

    /// Adds a player at `place`, or else at the spawn, in the coat colour that the fewest others wear.
    pub fn add_player(&mut self, place: Option<Place>) -> PlayerId {
        let wearers =
            |coat: &&[u8; 3]| self.players.values().filter(|player| player.color.0 == **coat).count();
        let color = Color(*COAT_COLORS.iter().min_by_key(wearers).expect("there are coats"));
        let body = place.map_or_else(|| Body::spawn(&self.world), |place| body_at(&self.world, place));
        self.last_id += 1;
        self.players.insert(self.last_id, Player::new(color));
        self.state.bodies.insert(self.last_id, body);
        self.last_id
    }

    /// A place near a player, which faces them. It is found by walking from where they stand, so no wall lies
    /// between the two.
    pub fn place_near(&self, id: PlayerId) -> Option<Place> {
        let host = *self.state.bodies.get(&id)?;
        let mut doors = self.state.doors.clone();
        let mut best = (0.0, host.position);
        for (forward, strafe) in ARRIVAL_WAYS {
            let mut body = host;
            for _ in 0..ARRIVAL_TICKS {
                body.step(&self.world, &mut doors, Command { forward, strafe, ..Command::default() });
            }
            // A way is the worse for dropping off a ledge, and for ending where someone else stands.
            let room = self.state.bodies.values().map(|other| other.position.distance(body.position));
            let merit = room.fold(f32::MAX, f32::min) - (body.z - host.z).abs();
            // A later way has to be clearly better.
            if merit > 1.2 * best.0 {
                best = (merit, body.position);
            }
        }
        let Vec2 { x, y } = best.1;
        let yaw = (host.position - best.1)
            .try_normalize()
            .map_or(host.yaw, |toward| toward.to_angle().to_degrees());
        Some(Place { x, y, yaw })
    }

    /// Whether Use would open the door that a player faces, or close it. It is `None` if there is none in reach.
    pub fn would_open_door(&self, id: PlayerId) -> Option<bool> {
        self.state.doors.would_open(&self.world, self.state.bodies.get(&id)?)
    }

    pub fn remove_player(&mut self, id: PlayerId) {
        self.players.remove(&id);
        self.state.bodies.remove(&id);
    }

    /// Every player with their body, in the order of their ids.
    pub fn players(&self) -> impl ExactSizeIterator<Item = (PlayerId, &Player, &Body)> {
        self.players.iter().zip(self.state.bodies.values()).map(|((&id, player), body)| (id, player, body))
    }

    pub fn player(&self, id: PlayerId) -> Option<&Player> {
        self.players.get(&id)
    }

    pub fn viewpoint(&self, id: PlayerId) -> Option<Viewpoint> {
        Some(Viewpoint::of(self.state.bodies.get(&id)?, &self.world))
    }

    /// Notes a message from a player's client, with the new state of their controls if it carried one. Keys
    /// stay down only while messages keep coming.
    pub fn receive(&mut self, id: PlayerId, input: Option<Input>) {
        if let Some(player) = self.players.get_mut(&id) {
            player.controls.receive(self.tick, input);
        }
    }

    pub fn release_keys(&mut self, id: PlayerId) {
        if let Some(player) = self.players.get_mut(&id) {
            player.controls.release_keys();
        }
    }

    /// Replaces a player's body. That ends their recording, since no command could reproduce it.
    pub fn teleport(&mut self, id: PlayerId, body: Body) {
        if let Some(player) = self.players.get_mut(&id) {
            player.is_recording = false;
            self.state.bodies.insert(id, body);
        }
    }

    /// Starts a new recording, which replaces the player's last one, or stops the current one.
    pub fn set_recording(&mut self, id: PlayerId, on: bool) {
        let time = self.time();
        let Some(player) = self.players.get_mut(&id) else { return };
        player.is_recording = on;
        if on {
            player.walk = Some(Walk {
                time,
                weather: self.weather.target,
                body: self.state.bodies[&id],
                doors: self.state.doors.clone(),
                commands: Vec::new(),
            });
        }
    }

    /// A player's latest recording, finished or not.
    pub fn walk(&self, id: PlayerId) -> Option<&Walk> {
        self.players.get(&id)?.walk.as_ref()
    }

    /// How far each of the world's doors is open, from 0 to 1.
    pub fn doors(&self) -> &[f32] {
        self.state.doors.open()
    }

    /// The weather at this tick, which may still be on its way to [`Simulation::target_weather`].
    pub fn weather(&self) -> Weather {
        self.weather.at(self.time())
    }

    /// What the weather was last set to.
    pub fn target_weather(&self) -> Weather {
        self.weather.target
    }

    /// Starts easing to new weather and returns it, unless a value is out of range.
    pub fn change_weather(&mut self, change: WeatherChange) -> Result<Weather, MapError> {
        let target = change.applied_to(self.weather.target);
        target.check()?;
        self.weather.ease_to(target, self.time());
        Ok(target)
    }
}
