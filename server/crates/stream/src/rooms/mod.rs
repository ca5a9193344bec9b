//! Rooms: players who share a world and its weather. A room exists for as long as it has a member.

mod hosting;
mod profiles;
mod room;
mod snapshot;

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use raincast_library::{Change, Library};
use raincast_protocol::Place;
use raincast_render::Scene;
use raincast_sim::PlayerId;
use raincast_util::lock;

pub use self::hosting::RoomSettings;
pub use self::room::Room;
pub use self::snapshot::Snapshot;
use crate::Visitor;
use crate::close::Close;

/// The open rooms of one server.
#[derive(Default)]
pub struct Rooms {
    by_id: Mutex<BTreeMap<String, Arc<Room>>>,
}

/// Says which room to join, and what to open it with if it does not exist.
pub(crate) struct JoinRequest {
    pub room: String,
    pub private: bool,
    pub map: String,
    pub scene: Arc<Scene>,
}

/// Keeps a player in a room. Dropping it takes them out, and closes the room if they were the last.
pub(crate) struct Membership {
    rooms: Arc<Rooms>,
    pub room: Arc<Room>,
    pub player: PlayerId,
}

impl Rooms {
    pub fn get(&self, id: &str) -> Option<Arc<Room>> {
        lock(&self.by_id).get(id).cloned()
    }

    /// Lists every room, including the private ones.
    pub fn all(&self) -> Vec<Arc<Room>> {
        lock(&self.by_id).values().cloned().collect()
    }

    pub(crate) fn join(
        self: &Arc<Self>,
        request: JoinRequest,
        place: Option<Place>,
        visitor: &Visitor,
    ) -> Result<Membership, Close> {
        let mut rooms = lock(&self.by_id);
        let room = match rooms.get(&request.room) {
            Some(_) if request.private => return Err(Close::no_such_room()),
            Some(room) => room.check_entry(visitor).map(|()| room.clone())?,
            None => Arc::new(Room::new(request)),
        };
        let place = place.or_else(|| room.place_near_host().filter(|_| visitor.features.extras));
        let player = room.add_player(place, visitor.invite.is_none());
        rooms.insert(room.id.clone(), room.clone());
        Ok(Membership { rooms: self.clone(), room, player })
    }

    /// Brings each new revision of a map to the rooms that are playing it.
    pub(crate) async fn follow_map_changes(self: Arc<Self>, library: Arc<Library>) {
        let mut changes = library.subscribe();
        while let Some(change) = changes.next().await {
            for room in self.all() {
                if !matches!(&change, Change::Map(map) if *map != room.map) {
                    room.reload_map(library.clone());
                }
            }
        }
    }
}

impl Drop for Membership {
    fn drop(&mut self) {
        let mut rooms = lock(&self.rooms.by_id);
        if self.room.remove_player(self.player) == 0 {
            rooms.remove(&self.room.id);
        }
    }
}
