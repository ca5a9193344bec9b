//! A player's end of the stream, shared by their feed, their connection of the moment and spectators.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock};
use std::time::{Duration, Instant};

use bytes::Bytes;
use raincast_protocol::{Hello, View, close};
use tokio::sync::{Notify, broadcast, mpsc, watch};
use tokio_util::sync::CancellationToken;

use super::link::Link;
use super::spectator::Still;
use super::{Close, Options};
use crate::rooms::{Room, Ticket, random_id};
use crate::sync::lock;

/// The least time between keyframes that the player asks for, and that spectators ask for. Requests
/// in between are answered together.
const PLAYER_KEY_GAP: Duration = Duration::from_millis(250);
const SPECTATOR_KEY_GAP: Duration = Duration::from_secs(1);

/// A frame as a whole message.
#[derive(Clone)]
pub struct Packet {
    pub id: u32,
    pub key: bool,
    pub bytes: Bytes,
}

pub struct Seat {
    pub room: Arc<Room>,
    pub player: u32,
    pub secret: String,
    pub packets: broadcast::Sender<Packet>,
    pub stills: watch::Sender<Option<Arc<Still>>>,
    /// Tells the feed that something it may be waiting for has changed.
    pub wake: Notify,
    control: Mutex<Control>,
    ended: CancellationToken,
    why: OnceLock<Close>,
    max_bitrate: f32,
}

pub struct Control {
    pub view: View,
    pub h264: bool,
    pub link: Link,
    pub viewer: Option<Viewer>,
    /// Whether a frame is being encoded, and so will soon be in flight.
    pub encoding: bool,
    /// Counts connections, so that one that has been replaced can do nothing.
    connection: u64,
    emptied: Option<Instant>,
    last_key: Option<Instant>,
    /// The gap that applies to the keyframe that has been asked for.
    key_gap: Option<Duration>,
}

pub struct Viewer {
    frames: mpsc::Sender<Bytes>,
    pub visible: bool,
    /// Whether they have had every frame since a keyframe.
    in_step: bool,
}

/// A connection's hold on a seat. Dropping it leaves the seat empty, to be resumed.
pub struct Occupant {
    pub seat: Arc<Seat>,
    connection: u64,
}

pub(super) fn left() -> Close {
    Close::new(close::NORMAL, "the player has left")
}

impl Seat {
    pub(super) fn new(ticket: &Ticket, hello: &Hello, options: Options) -> Self {
        let max_bitrate = options.max_bitrate as f32 * 1e3;
        let (viewer, encoding, connection, emptied, last_key, key_gap) = Default::default();
        let (view, h264, link) = (hello.view, hello.h264, Link::new(max_bitrate, Instant::now()));
        Self {
            room: ticket.room.clone(),
            player: ticket.player,
            secret: random_id(26),
            packets: broadcast::Sender::new(32),
            stills: watch::Sender::new(None),
            wake: Notify::new(),
            control: Mutex::new(Control {
                view,
                h264,
                link,
                viewer,
                encoding,
                connection,
                emptied,
                last_key,
                key_gap,
            }),
            ended: CancellationToken::new(),
            why: OnceLock::new(),
            max_bitrate,
        }
    }

    pub fn control(&self) -> MutexGuard<'_, Control> {
        lock(&self.control)
    }

    /// Takes the seat from whoever has it; their channel closes.
    pub fn occupy(self: &Arc<Self>, hello: &Hello, frames: mpsc::Sender<Bytes>) -> Occupant {
        let mut control = self.control();
        (control.view, control.h264, control.emptied) = (hello.view, hello.h264, None);
        control.link = Link::new(self.max_bitrate, Instant::now());
        control.viewer = Some(Viewer { frames, visible: true, in_step: false });
        control.connection += 1;
        self.room.set_connected(self.player, true);
        self.wake.notify_one();
        Occupant { seat: self.clone(), connection: control.connection }
    }

    pub fn empty_since(&self) -> Option<Instant> {
        self.control().emptied
    }

    pub fn has_spectators(&self) -> bool {
        self.packets.receiver_count() + self.stills.receiver_count() > 0
    }

    pub fn request_key_for_spectator(&self) {
        self.control().request_key(SPECTATOR_KEY_GAP);
    }

    /// Hands a frame to the player, if it was made while they were ready for one, and to spectators.
    pub fn publish(&self, packet: Packet, for_player: bool) {
        let Control { viewer, link, encoding, .. } = &mut *self.control();
        *encoding = false;
        if let Some(viewer) = viewer {
            viewer.in_step = for_player
                && viewer.visible
                && (viewer.in_step || packet.key)
                && viewer.frames.try_send(packet.bytes.clone()).is_ok();
            if viewer.in_step {
                link.sent(packet.id, packet.bytes.len(), Instant::now());
            }
        }
        _ = self.packets.send(packet);
        self.wake.notify_one();
    }

    pub(super) fn end(&self, why: Close) {
        _ = self.why.set(why);
        self.ended.cancel();
    }

    pub fn has_ended(&self) -> bool {
        self.ended.is_cancelled()
    }

    pub(super) async fn ended(&self) -> Close {
        self.ended.cancelled().await;
        self.why.get_or_init(left).clone()
    }
}

impl Control {
    pub fn request_key_for_player(&mut self) {
        self.request_key(PLAYER_KEY_GAP);
    }

    fn request_key(&mut self, gap: Duration) {
        self.key_gap = Some(self.key_gap.map_or(gap, |other| other.min(gap)));
    }

    /// Whether the frame about to be encoded is to be a keyframe. `forced` says that it is anyway.
    pub fn take_key(&mut self, forced: bool, for_player: bool, now: Instant) -> bool {
        if for_player && self.viewer.as_ref().is_some_and(|viewer| !viewer.in_step) {
            self.request_key_for_player();
        }
        let key =
            forced || self.key_gap.is_some_and(|gap| self.last_key.is_none_or(|last| now >= last + gap));
        if key {
            (self.last_key, self.key_gap) = (Some(now), None);
        }
        key
    }
}

impl Occupant {
    /// `None` once another connection has the seat.
    pub fn control(&self) -> Option<MutexGuard<'_, Control>> {
        Some(self.seat.control()).filter(|control| control.connection == self.connection)
    }
}

impl Drop for Occupant {
    fn drop(&mut self) {
        if let Some(mut control) = self.control() {
            (control.viewer, control.emptied) = (None, Some(Instant::now()));
            self.seat.room.set_connected(self.seat.player, false);
            self.seat.wake.notify_one();
        }
    }
}
