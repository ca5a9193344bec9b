//! Who is a room's host, and what the host has decided.

use std::collections::BTreeSet;

use raincast_protocol::close;
use raincast_sim::PlayerId;
use raincast_util::lock;

use super::Room;
use crate::Visitor;
use crate::close::Close;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RoomSettings {
    /// A locked room admits no new player or spectator. Those who are in it can still resume.
    pub locked: bool,
    /// This matters only on a server that [restricts the weather](crate::Config::restrict_weather).
    pub guests_change_weather: bool,
}

#[derive(Default)]
pub(super) struct Hosting {
    /// The players who may be host. The one who came first is.
    pub candidates: BTreeSet<PlayerId>,
    pub settings: RoomSettings,
}

impl Room {
    /// The host is the player who has been in the room longest, leaving out those who came by an invite.
    pub fn host(&self) -> Option<PlayerId> {
        lock(&self.hosting).candidates.first().copied()
    }

    pub fn settings(&self) -> RoomSettings {
        lock(&self.hosting).settings
    }

    /// Everyone in the room is then sent its state again, which tells their pages to look.
    pub fn change_settings(&self, change: impl FnOnce(&mut RoomSettings)) {
        change(&mut lock(&self.hosting).settings);
        self.resend_state();
    }

    /// Whether a player who does not hold the token may change the weather, on a server that restricts that.
    pub fn lets_change_weather(&self, player: PlayerId) -> bool {
        self.settings().guests_change_weather || self.host() == Some(player)
    }

    /// Refuses a visitor whose invite is for another room.
    pub(crate) fn check_invite(&self, visitor: &Visitor) -> Result<(), Close> {
        match &visitor.invite {
            Some(invite) if invite.room != self.id || invite.map != self.map => Err(Close::wrong_invite()),
            _ => Ok(()),
        }
    }

    /// Refuses a newcomer who may not come in.
    pub(crate) fn check_entry(&self, visitor: &Visitor) -> Result<(), Close> {
        if self.private {
            return Err(Close::no_such_room());
        }
        self.check_invite(visitor)?;
        if self.settings().locked && !visitor.is_owner {
            return Err(Close::new(close::FORBIDDEN, "the host has locked this room"));
        }
        Ok(())
    }
}
