//! A player's slot on the server. It outlives any one connection, so that a player whose connection drops can
//! resume. Their pipeline, their current connection and their spectators all meet here.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock};
use std::time::{Duration, Instant};

use bytes::Bytes;
use raincast_protocol::{Codec, Features, Hello, Hints, Priority, View};
use raincast_sim::PlayerId;
use raincast_util::{lock, random_id};
use tokio::sync::{Notify, broadcast, mpsc, watch};
use tokio_util::sync::CancellationToken;

use crate::activity::Activity;
use crate::close::Close;
use crate::congestion::CongestionControl;
use crate::rooms::{Membership, Room};
use crate::spectator::Still;
use crate::streams::SECRET_LENGTH;
use crate::{Config, FrameFormat};

/// The least time between keyframes that the player asks for. Requests in between are answered together.
const PLAYER_KEYFRAME_GAP: Duration = Duration::from_millis(250);
/// The same for spectators. It is longer because their keyframes use up the player's bitrate.
const SPECTATOR_KEYFRAME_GAP: Duration = Duration::from_secs(1);

/// How many frames a spectator's task may fall behind before it loses its place in the video.
const SPECTATOR_BACKLOG: usize = 32;

/// An encoded frame, as a complete message of the protocol.
#[derive(Clone)]
pub(crate) struct Packet {
    pub id: u32,
    pub key: bool,
    pub format: FrameFormat,
    pub bytes: Bytes,
}

pub(crate) struct PlayerSlot {
    pub room: Arc<Room>,
    pub player: PlayerId,
    /// The secret that a new connection presents to take this slot over.
    pub resume_token: String,
    /// Every encoded frame, for spectators who keep up with the video.
    pub packets: broadcast::Sender<Packet>,
    /// A recent frame before encoding, for spectators who do not.
    pub stills: watch::Sender<Option<Arc<Still>>>,
    /// What the player's page may want to tell them.
    pub hints: watch::Sender<Hints>,
    /// Tells the pipeline that something it may be waiting for has changed.
    pub wake: Notify,
    state: Mutex<SlotState>,
    ended: CancellationToken,
    end_reason: OnceLock<Close>,
    /// In bits a second.
    max_bitrate: f32,
}

pub(crate) struct SlotState {
    /// The size and frame rate that the client has asked for.
    pub view: View,
    pub priority: Priority,
    pub codec: Codec,
    /// The most that the player's client can take.
    pub offered: FrameFormat,
    /// False while the player's client cannot draw the rain layer fast enough.
    pub wants_layer: bool,
    /// The same as `offered`, for each spectator who is watching. They get the very frames that the player does.
    audience: Vec<FrameFormat>,
    pub congestion: CongestionControl,
    /// Absent while the player is disconnected.
    pub viewer: Option<Viewer>,
    pub activity: Activity,
    /// Whether a frame is being encoded, and so will soon be in flight.
    pub is_encoding: bool,
    /// Counts the H.264 keyframes, wrapping round, so that a new encoder can go on numbering them.
    pub keyframe_count: u8,
    /// The number of the current connection. One with an earlier number has been replaced and can do nothing.
    connection: u64,
    vacant_since: Option<Instant>,
    last_keyframe: Option<Instant>,
    /// Present while a keyframe is wanted. It is the time that must have passed since the last one.
    keyframe_wanted_after: Option<Duration>,
}

/// The connected player, as a receiver of frames.
pub(crate) struct Viewer {
    frames: mpsc::Sender<Bytes>,
    /// False while their tab is hidden.
    pub visible: bool,
    /// Whether they have had every frame since a keyframe, and so can decode the next one.
    in_sync: bool,
}

/// A connection's hold on a slot. Dropping it leaves the slot vacant, ready to be resumed.
pub(crate) struct Attachment {
    pub slot: Arc<PlayerSlot>,
    connection: u64,
}

fn codec_of(hello: &Hello) -> Codec {
    if hello.h264 { Codec::H264 } else { Codec::Jpeg }
}

impl PlayerSlot {
    pub fn new(membership: &Membership, hello: &Hello, config: Config) -> Self {
        let max_bitrate = config.max_kbit_s as f32 * 1e3;
        let state = SlotState {
            view: hello.view,
            priority: Priority::default(),
            codec: codec_of(hello),
            offered: FrameFormat::default(),
            wants_layer: true,
            audience: Vec::new(),
            congestion: CongestionControl::new(max_bitrate, Instant::now()),
            viewer: None,
            activity: Activity::new(Instant::now()),
            is_encoding: false,
            keyframe_count: 0,
            connection: 0,
            vacant_since: None,
            last_keyframe: None,
            keyframe_wanted_after: None,
        };
        Self {
            room: membership.room.clone(),
            player: membership.player,
            resume_token: random_id(SECRET_LENGTH),
            packets: broadcast::Sender::new(SPECTATOR_BACKLOG),
            stills: watch::Sender::new(None),
            hints: watch::Sender::default(),
            wake: Notify::new(),
            state: Mutex::new(state),
            ended: CancellationToken::new(),
            end_reason: OnceLock::new(),
            max_bitrate,
        }
    }

    pub fn state(&self) -> MutexGuard<'_, SlotState> {
        lock(&self.state)
    }

    /// Sends the slot's frames to a new connection. Any earlier connection finds its channel closed.
    pub fn attach(
        self: &Arc<Self>,
        hello: &Hello,
        features: Features,
        frames: mpsc::Sender<Bytes>,
    ) -> Attachment {
        let mut state = self.state();
        state.view = hello.view;
        state.codec = codec_of(hello);
        state.offered = FrameFormat::offered_by(features);
        state.wants_layer = true;
        state.congestion = CongestionControl::new(self.max_bitrate, Instant::now());
        state.viewer = Some(Viewer { frames, visible: true, in_sync: false });
        state.vacant_since = None;
        state.connection += 1;
        self.room.set_connected(self.player, true);
        self.wake.notify_one();
        Attachment { slot: self.clone(), connection: state.connection }
    }

    /// When the player's connection dropped, if they have not come back.
    pub fn vacant_since(&self) -> Option<Instant> {
        self.state().vacant_since
    }

    pub fn has_spectators(&self) -> bool {
        self.packets.receiver_count() + self.stills.receiver_count() > 0
    }

    /// Keeps the slot's frames to what a spectator can take, until the result is dropped.
    pub fn add_to_audience(&self, offered: FrameFormat) -> impl Drop {
        struct InAudience<'a>(&'a PlayerSlot, FrameFormat);
        impl Drop for InAudience<'_> {
            fn drop(&mut self) {
                let audience = &mut self.0.state().audience;
                if let Some(index) = audience.iter().position(|other| *other == self.1) {
                    audience.swap_remove(index);
                }
            }
        }
        self.state().audience.push(offered);
        InAudience(self, offered)
    }

    pub fn request_keyframe_for_spectator(&self) {
        self.state().request_keyframe(SPECTATOR_KEYFRAME_GAP);
    }

    /// Hands a frame to the spectators, and to the player too if it was made while they had room for one.
    pub fn publish(&self, packet: Packet, for_player: bool) {
        let SlotState { viewer, congestion, is_encoding, offered, .. } = &mut *self.state();
        *is_encoding = false;
        if let Some(viewer) = viewer {
            // The frame may have been begun for an earlier connection, with other features.
            let can_decode = offered.allows(packet.format) && (viewer.in_sync || packet.key);
            let can_use_it = for_player && viewer.visible && can_decode;
            viewer.in_sync = can_use_it && viewer.frames.try_send(packet.bytes.clone()).is_ok();
            if viewer.in_sync {
                congestion.on_send(packet.id, packet.bytes.len(), Instant::now());
            }
        }
        _ = self.packets.send(packet);
        self.wake.notify_one();
    }

    /// Ends the slot for good. If it is ended twice, the first reason stands.
    pub fn end(&self, reason: Close) {
        _ = self.end_reason.set(reason);
        self.ended.cancel();
    }

    pub fn has_ended(&self) -> bool {
        self.ended.is_cancelled()
    }

    /// Waits for the slot to end, and returns the reason.
    pub async fn ended(&self) -> Close {
        self.ended.cancelled().await;
        self.end_reason.get_or_init(Close::player_left).clone()
    }
}

impl SlotState {
    /// The most that the player and all their spectators can take.
    pub fn common_format(&self) -> FrameFormat {
        let own = FrameFormat { is_layered: self.wants_layer, is_high_profile: self.codec == Codec::H264 };
        self.audience.iter().copied().fold(self.offered.and(own), FrameFormat::and)
    }

    pub fn request_keyframe_for_player(&mut self) {
        self.request_keyframe(PLAYER_KEYFRAME_GAP);
    }

    fn request_keyframe(&mut self, gap: Duration) {
        self.keyframe_wanted_after = Some(self.keyframe_wanted_after.map_or(gap, |other| other.min(gap)));
    }

    /// Decides whether the frame that is about to be encoded is a keyframe, which answers all requests so far.
    /// `forced` says that it must be one anyway, as the first frame of a new encoder is.
    pub fn take_keyframe(&mut self, forced: bool, for_player: bool, now: Instant) -> bool {
        if for_player && self.viewer.as_ref().is_some_and(|viewer| !viewer.in_sync) {
            self.request_keyframe_for_player();
        }
        let has_passed = |gap| self.last_keyframe.is_none_or(|last| now >= last + gap);
        let is_keyframe = forced || self.keyframe_wanted_after.is_some_and(has_passed);
        if is_keyframe {
            self.last_keyframe = Some(now);
            self.keyframe_count = self.keyframe_count.wrapping_add(1);
            self.keyframe_wanted_after = None;
        }
        is_keyframe
    }
}

impl Attachment {
    /// Returns `None` once another connection has taken the slot over.
    pub fn state(&self) -> Option<MutexGuard<'_, SlotState>> {
        Some(self.slot.state()).filter(|state| state.connection == self.connection)
    }
}

impl Drop for Attachment {
    fn drop(&mut self) {
        if let Some(mut state) = self.state() {
            state.viewer = None;
            state.vacant_since = Some(Instant::now());
            self.slot.room.set_connected(self.slot.player, false);
            self.slot.wake.notify_one();
        }
    }
}
