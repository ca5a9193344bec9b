//! One room: a simulation that is kept up with the clock, and the state that its viewers are told.
//!
//! No task drives a room. Whoever touches it first runs the ticks that are due, so a room that nobody is
//! watching costs nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use raincast_library::Library;
use raincast_protocol::{Input, Member, Place, RoomState};
use raincast_render::Scene;
use raincast_sim::{PlayerId, Simulation, Walk, WeatherChange, body_at, weather_to_wire};
use raincast_util::lock;
use raincast_world::MapError;
use raincast_world::map::Weather;
use raincast_world::movement::{Body, TICK_RATE};
use tokio::sync::watch;

use super::hosting::Hosting;
use super::profiles::Profile;
use super::{JoinRequest, Snapshot};

pub struct Room {
    pub id: String,
    /// The id of its map.
    pub map: String,
    /// A private room has one player, and is neither listed nor watched.
    pub private: bool,
    /// The moment of tick 0.
    opened: Instant,
    inner: Mutex<Inner>,
    state: watch::Sender<RoomState>,
    pub(super) hosting: Mutex<Hosting>,
    pub(super) profiles: Mutex<BTreeMap<PlayerId, Profile>>,
    next_frame_id: AtomicU32,
    /// Held while the map is reloaded. Otherwise an older revision that took longer to prepare could replace
    /// a newer one.
    reloading: tokio::sync::Mutex<()>,
}

struct Inner {
    simulation: Simulation,
    /// The scene of the simulation's world.
    scene: Arc<Scene>,
    /// How many times the scene has been replaced.
    revision: u32,
    /// The players whose slot is being held for them to reconnect.
    disconnected: BTreeSet<PlayerId>,
    #[cfg(test)]
    panics: bool,
}

impl Inner {
    fn advance_to(&mut self, tick: u64) {
        #[cfg(test)]
        assert!(!self.panics, "this room was broken on purpose");
        self.simulation.advance_to(tick);
    }
}

impl Room {
    pub(super) fn new(JoinRequest { room: id, private, map, scene }: JoinRequest) -> Self {
        let inner = Inner {
            simulation: Simulation::new(scene.world().clone()),
            scene,
            revision: 0,
            disconnected: BTreeSet::new(),
            #[cfg(test)]
            panics: false,
        };
        Self {
            id,
            map,
            private,
            opened: Instant::now(),
            inner: Mutex::new(inner),
            state: watch::Sender::default(),
            hosting: Mutex::default(),
            profiles: Mutex::default(),
            next_frame_id: AtomicU32::new(0),
            reloading: tokio::sync::Mutex::default(),
        }
    }

    /// Subscribes to the room's title, players and weather.
    pub fn state(&self) -> watch::Receiver<RoomState> {
        self.state.subscribe()
    }

    /// The weather at this moment, which may still be on its way to [`Room::target_weather`].
    pub fn weather(&self) -> Weather {
        self.caught_up().simulation.weather()
    }

    /// What the weather was last set to.
    pub fn target_weather(&self) -> Weather {
        lock(&self.inner).simulation.target_weather()
    }

    /// Starts easing to new weather and returns it, unless a value is out of range.
    pub fn change_weather(&self, change: WeatherChange) -> Result<Weather, MapError> {
        self.change(|inner| inner.simulation.change_weather(change))
    }

    /// A player's latest recording, finished or not.
    pub fn walk(&self, id: PlayerId) -> Option<Walk> {
        self.caught_up().simulation.walk(id).cloned()
    }

    /// The name to use in logs, which must not reveal a private room's id.
    pub(crate) fn log_name(&self) -> &str {
        if self.private { "private" } else { &self.id }
    }

    pub(crate) fn scene(&self) -> Arc<Scene> {
        lock(&self.inner).scene.clone()
    }

    /// Swaps in the map's newest revision while the players carry on. If the map has been deleted, the room
    /// keeps the revision that it has.
    ///
    /// This takes a task of its own, so that a slow map delays no other room and a panic affects only this one.
    pub(crate) fn reload_map(self: Arc<Self>, library: Arc<Library>) {
        tokio::spawn(async move {
            let _reloading = self.reloading.lock().await;
            match library.scene(&self.map).await {
                Ok(scene) if !Arc::ptr_eq(&scene, &self.scene()) => {
                    let room = self.clone();
                    _ = tokio::task::spawn_blocking(move || room.set_scene(scene)).await;
                }
                Err(error) if error.is_internal() => tracing::error!("cannot reload a room's map: {error}"),
                _ => {}
            }
        });
    }

    fn set_scene(&self, scene: Arc<Scene>) {
        self.change(|inner| {
            inner.simulation.set_world(scene.world().clone());
            inner.scene = scene;
            inner.revision += 1;
        });
    }

    /// A place near the host or, in a room of guests, near whoever came first.
    pub(super) fn place_near_host(&self) -> Option<Place> {
        let host = self.host();
        let simulation = &self.caught_up().simulation;
        simulation.place_near(host.or_else(|| simulation.players().next().map(|(id, ..)| id))?)
    }

    pub(super) fn add_player(&self, place: Option<Place>, may_host: bool) -> PlayerId {
        self.change(|inner| {
            let id = inner.simulation.add_player(place);
            lock(&self.hosting).candidates.extend(may_host.then_some(id));
            lock(&self.profiles).insert(id, Profile::default());
            id
        })
    }

    /// Returns how many players are left. It runs no ticks, because it may be clearing up after one that
    /// panicked.
    pub(super) fn remove_player(&self, id: PlayerId) -> usize {
        let mut inner = lock(&self.inner);
        inner.simulation.remove_player(id);
        lock(&self.hosting).candidates.remove(&id);
        lock(&self.profiles).remove(&id);
        inner.disconnected.remove(&id);
        self.announce(&inner);
        inner.simulation.players().len()
    }

    /// Notes that a player's connection has come or gone. In both cases their keys are released.
    pub(crate) fn set_connected(&self, id: PlayerId, connected: bool) {
        let mut inner = lock(&self.inner);
        if connected {
            inner.disconnected.remove(&id);
        } else if inner.simulation.player(id).is_some() {
            inner.disconnected.insert(id);
        }
        inner.simulation.release_keys(id);
        self.announce(&inner);
    }

    /// Sends everyone the state again, though it has not changed.
    pub(crate) fn resend_state(&self) {
        self.state.send_modify(|_| ());
    }

    pub(crate) fn add_spectators(&self, change: i32) {
        self.state.send_modify(|state| state.spectators = state.spectators.saturating_add_signed(change));
    }

    /// Notes that a player is still there, with the new state of their controls if that has changed.
    pub(crate) fn receive(&self, id: PlayerId, input: Option<Input>) {
        self.caught_up().simulation.receive(id, input);
    }

    /// Moves a player to a place, or else to the spawn. A place inside a wall can take a search of the whole map,
    /// so call this where blocking is allowed.
    pub(crate) fn teleport(&self, id: PlayerId, place: Option<Place>) {
        let scene = self.scene();
        let body = place.map_or_else(|| Body::spawn(scene.world()), |place| body_at(scene.world(), place));
        self.caught_up().simulation.teleport(id, body);
    }

    pub(crate) fn set_recording(&self, id: PlayerId, on: bool) {
        self.caught_up().simulation.set_recording(id, on);
    }

    /// What a player sees now, unless they have left.
    pub fn view(&self, id: PlayerId) -> Option<Snapshot> {
        let mut snapshot = Snapshot::empty(self.scene());
        self.snapshot(id, &mut snapshot).map(|()| snapshot)
    }

    /// Fills in what a player sees now. Returns `None` if they have left.
    pub(crate) fn snapshot(&self, id: PlayerId, snapshot: &mut Snapshot) -> Option<()> {
        let mut inner = lock(&self.inner);
        // The tick that is under way is run early, so that the frame shows input that has only just arrived.
        inner.advance_to(self.tick_at(Instant::now()) + 1);
        snapshot.fill(&inner.scene, &inner.simulation, id, lock(&self.profiles).get(&id)?.fov)
    }

    /// Frame ids are unique within a room, so a spectator's acknowledgements stay unambiguous when it moves
    /// from one player to another.
    pub(crate) fn next_frame_id(&self) -> u32 {
        self.next_frame_id.fetch_add(1, Relaxed)
    }

    /// The middle of the tick that `instant` falls in. Frames that are timed from there stay a whole number of
    /// ticks apart in spite of jitter, which keeps motion even.
    pub(crate) fn mid_tick(&self, instant: Instant) -> Instant {
        self.opened + Duration::from_secs_f64((self.tick_at(instant) as f64 + 0.5) / f64::from(TICK_RATE))
    }

    /// Stands in for a bug in the simulation.
    #[cfg(test)]
    pub(crate) fn panic_on_next_tick(&self) {
        lock(&self.inner).panics = true;
    }

    fn tick_at(&self, instant: Instant) -> u64 {
        ((instant - self.opened).as_secs_f64() * f64::from(TICK_RATE)) as u64
    }

    /// Locks the room and runs the ticks that are due.
    fn caught_up(&self) -> MutexGuard<'_, Inner> {
        let mut inner = lock(&self.inner);
        inner.advance_to(self.tick_at(Instant::now()));
        inner
    }

    /// Makes a change that viewers must be told of.
    fn change<T>(&self, change: impl FnOnce(&mut Inner) -> T) -> T {
        let mut inner = self.caught_up();
        let result = change(&mut inner);
        self.announce(&inner);
        result
    }

    fn announce(&self, inner: &Inner) {
        let members = inner.simulation.players().map(|(id, player, _)| Member {
            id,
            color: player.color.0,
            connected: !inner.disconnected.contains(&id),
        });
        self.state.send_modify(|state| {
            state.title.clone_from(&inner.scene.world().map.name);
            state.revision = inner.revision;
            state.weather = weather_to_wire(inner.simulation.target_weather());
            state.players = members.collect();
        });
    }
}
