//! What all of a server's streams share, and who is admitted to them.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use raincast_library::{Library, is_draft};
use raincast_metrics::METRICS;
use raincast_pool::RenderPool;
use raincast_protocol::{Hello, Role, close};
use raincast_render::Scene;
use raincast_sim::PlayerId;
use raincast_util::{lock, random_id};
use tokio::sync::Semaphore;
use tracing::Instrument;

use crate::Visitor;
use crate::close::Close;
use crate::load::LoadControl;
use crate::pipeline;
use crate::rooms::{JoinRequest, Membership, Room, Rooms};
use crate::slot::PlayerSlot;

/// The default limit on players, for each core.
const PLAYERS_PER_CORE: usize = 8;

/// On a full server, a player who has been hidden or idle for this long gives way to a newcomer.
const IDLE_TIME: Duration = Duration::from_secs(20);

/// The characters in an id that must not be guessed. Each has five bits, which makes 130.
pub(crate) const SECRET_LENGTH: usize = 26;
/// The characters in the name of a listed room, which need only differ from the others.
const ROOM_NAME_LENGTH: usize = 8;

#[derive(Clone, Copy, Debug)]
pub struct Config {
    /// The most players at once. `None` allows eight for each core.
    pub max_players: Option<u16>,
    pub max_spectators: u16,
    /// The most that one stream may take, in kilobits a second.
    pub max_kbit_s: u32,
    /// How long a player's slot is held after their connection drops.
    pub resume_window: Duration,
    /// Whether only the owner and a room's host may change its weather, unless the host lets guests.
    pub restrict_weather: bool,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            max_players: None,
            max_spectators: 500,
            max_kbit_s: 40_000,
            resume_window: Duration::from_secs(30),
            restrict_weather: false,
        }
    }
}

pub struct Streams {
    pub(crate) config: Config,
    pub(crate) library: Arc<Library>,
    pub(crate) pool: Arc<RenderPool>,
    pub(crate) rooms: Arc<Rooms>,
    /// Holds a permit for each further spectator who may come.
    pub(crate) spectator_permits: Semaphore,
    pub(crate) load: Mutex<LoadControl>,
    /// The players' slots, by their resume tokens.
    slots: Mutex<HashMap<String, Arc<PlayerSlot>>>,
}

impl Streams {
    /// Must be called within a tokio runtime. It starts the task that brings saved maps to their rooms.
    pub fn start(config: Config, library: Arc<Library>, pool: Arc<RenderPool>) -> Arc<Self> {
        let rooms = Arc::new(Rooms::default());
        tokio::spawn(rooms.clone().follow_map_changes(library.clone()));
        Arc::new(Self {
            config,
            library,
            pool,
            rooms,
            spectator_permits: Semaphore::new(config.max_spectators.into()),
            load: Mutex::default(),
            slots: Mutex::default(),
        })
    }

    pub fn rooms(&self) -> &Rooms {
        &self.rooms
    }

    pub fn config(&self) -> Config {
        self.config
    }

    /// Finds the player whose resume token this is. Only their own client knows it, so it proves who is asking.
    pub fn player_with_token(&self, token: &str) -> Option<(Arc<Room>, PlayerId)> {
        self.slot_to_resume(token).map(|slot| (slot.room.clone(), slot.player))
    }

    /// Ends a player's stream and frees their slot. Returns whether they were in the room.
    pub fn remove_player(&self, room: &Arc<Room>, player: PlayerId) -> bool {
        let slot = self.slot_to_watch(room, player).filter(|slot| slot.player == player);
        slot.inspect(|slot| slot.end(Close::new(close::FORBIDDEN, "the host has removed you from the room")))
            .is_some()
    }

    /// Sets the gauges of rooms, players and load. Call it before each scrape.
    pub fn update_metrics(&self) {
        let rooms: Vec<_> = self.rooms.all().iter().map(|room| room.state().borrow().clone()).collect();
        let players = || rooms.iter().flat_map(|room| &room.players);
        METRICS.rooms.set(rooms.len() as i64);
        METRICS.players.set(players().filter(|player| player.connected).count() as i64);
        METRICS.players_away.set(players().filter(|player| !player.connected).count() as i64);
        METRICS.players_max.set(self.max_players() as i64);
        METRICS.spectators.set(rooms.iter().map(|room| i64::from(room.spectators)).sum());
        METRICS.pixel_allowance.set(lock(&self.load).allowance().into());
    }

    fn max_players(&self) -> usize {
        self.config.max_players.map_or_else(|| PLAYERS_PER_CORE * rayon::current_num_threads(), usize::from)
    }

    pub(crate) fn slot_to_resume(&self, token: &str) -> Option<Arc<PlayerSlot>> {
        lock(&self.slots).get(token).filter(|slot| !slot.has_ended()).cloned()
    }

    /// Finds that player's slot. If they have left, it picks the connected player who joined the room first.
    pub(crate) fn slot_to_watch(&self, room: &Arc<Room>, player: PlayerId) -> Option<Arc<PlayerSlot>> {
        let slots = lock(&self.slots);
        let in_room = slots.values().filter(|slot| Arc::ptr_eq(&slot.room, room) && !slot.has_ended());
        in_room
            .min_by_key(|slot| (slot.player != player, slot.vacant_since().is_some(), slot.player))
            .cloned()
    }

    /// Gives a new player a slot in a room, and starts making their frames.
    pub(crate) fn admit(
        self: &Arc<Self>,
        hello: &Hello,
        visitor: &Visitor,
        scene: Arc<Scene>,
    ) -> Result<Arc<PlayerSlot>, Close> {
        let mut slots = lock(&self.slots);
        slots.retain(|_, slot| !slot.has_ended());
        let giving_way = (slots.len() >= self.max_players()).then(|| slot_to_give_up(&slots)).transpose()?;
        // A draft's id is its editor's secret, and a listed room would reveal it.
        let private = hello.role == Role::Private || is_draft(&hello.map);
        // Knowing a private room's name is enough to change it, so the client never chooses that name.
        let room = match &hello.room {
            _ if private => random_id(SECRET_LENGTH),
            room if room.is_empty() => random_id(ROOM_NAME_LENGTH),
            room => room.clone(),
        };
        let request = JoinRequest { room, private, map: hello.map.clone(), scene };
        let membership = self.rooms.join(request, hello.place, visitor)?;
        // Nobody is turned out for a newcomer who is then refused.
        if let Some((slot, reason)) = giving_way {
            METRICS.idle_evictions.inc_by((reason.code == close::IDLE).into());
            slot.end(reason);
        }
        let slot = Arc::new(PlayerSlot::new(&membership, hello, self.config));
        slots.insert(slot.resume_token.clone(), slot.clone());
        tokio::spawn(self.clone().supervise(slot.clone(), membership));
        Ok(slot)
    }

    /// Runs a slot's pipeline until the slot ends, and then takes the player out of their room. The pipeline is
    /// a task of its own, so that this still happens if it panics.
    async fn supervise(self: Arc<Self>, slot: Arc<PlayerSlot>, membership: Membership) {
        let span =
            tracing::info_span!(parent: None, "pipeline", room = slot.room.log_name(), player = slot.player);
        let pipeline = tokio::spawn(pipeline::run(self.clone(), slot.clone()).instrument(span.clone()));
        if let Err(error) = pipeline.await.unwrap_or_else(|panic| Err(panic.into())) {
            tracing::error!(parent: &span, "the stream failed: {error:#}");
            slot.end(Close::stream_failed());
        }
        lock(&self.slots).remove(&slot.resume_token);
        drop(membership);
    }
}

/// Chooses who gives way to a newcomer on a full server, and what they are told. It is whoever has been
/// disconnected longest, or else whoever has been idle longest.
fn slot_to_give_up(slots: &HashMap<String, Arc<PlayerSlot>>) -> Result<(Arc<PlayerSlot>, Close), Close> {
    let vacant = slots.values().filter_map(|slot| Some((slot.vacant_since()?, slot)));
    if let Some((_, slot)) = vacant.min_by_key(|(since, _)| *since) {
        return Ok((slot.clone(), Close::player_left()));
    }
    let idle = slots.values().map(|slot| (slot.state().activity.idle_since(), slot));
    match idle.min_by_key(|(since, _)| *since) {
        Some((since, slot)) if since.elapsed() >= IDLE_TIME => Ok((
            slot.clone(),
            Close::new(close::IDLE, "you were away, so your place on this full server went to a newcomer"),
        )),
        _ => Err(Close::server_full("players")),
    }
}

#[cfg(test)]
mod tests {
    use std::time::Instant;

    use raincast_pool::ImportPool;
    use raincast_protocol::ServerMessage;
    use raincast_render::Backend;
    use raincast_store::Store;

    use super::*;

    #[tokio::test]
    async fn a_panic_ends_its_own_room_and_no_other() {
        let folder = tempfile::tempdir().unwrap();
        let maps = Store::open(folder.path()).unwrap().maps;
        let library = Arc::new(Library::new(maps, Arc::new(ImportPool::new().unwrap()), Default::default()));
        let scene = library.scene("street").await.unwrap();
        let config = Config { max_spectators: 0, max_kbit_s: 1000, ..Config::default() };
        let streams = Streams::start(config, library, Arc::new(RenderPool::new(Backend::Cpu).unwrap()));
        let hello = Hello::new("street", 64, 36);
        let [(doomed, _unread), (sound, mut frames)] = [(); 2].map(|()| {
            let (sender, frames) = tokio::sync::mpsc::channel(32);
            (
                streams.admit(&hello, &Visitor::default(), scene.clone()).unwrap().attach(
                    &hello,
                    Default::default(),
                    sender,
                ),
                frames,
            )
        });

        doomed.slot.room.panic_on_next_tick();
        assert_eq!(doomed.slot.ended().await.code, close::FAILED);
        for _ in 0..10 {
            let message = frames.recv().await.unwrap();
            let Ok((ServerMessage::Frame(frame), _)) = ServerMessage::decode(&message) else { panic!() };
            sound.slot.state().congestion.on_ack(frame.id, Instant::now());
            sound.slot.wake.notify_one();
        }
        assert_eq!(
            streams.rooms.all().iter().map(|room| &room.id).collect::<Vec<_>>(),
            [&sound.slot.room.id]
        );
    }
}
