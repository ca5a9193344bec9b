//! A spectator, who watches a player's frames.
//!
//! A spectator who keeps up is sent the very bytes that the player is. One who falls behind, or cannot decode
//! H.264, is sent JPEG stills at their own pace. So the player's stream never waits for a spectator, and does
//! not spend keyframes on a slow one.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use bytes::Bytes;
use raincast_codec::{Jpeg, Picture, Quality};
use raincast_pool::Priority;
use raincast_protocol::{Codec, Frame, close};
use raincast_sim::PlayerId;
use raincast_util::lock;
use tokio::sync::{Notify, OnceCell, SemaphorePermit, mpsc, watch};

use crate::close::Close;
use crate::coder::begin_message;
use crate::congestion::{CongestionControl, MAX_IN_FLIGHT};
use crate::fairness::PRESUMED_SLOW_PIXELS;
use crate::slot::{Packet, PlayerSlot};
use crate::{FrameFormat, Room, Streams, Visitor};

/// How far a spectator may fall behind the video, beyond their network's own delay, before they get stills.
const MAX_LAG: Duration = Duration::from_millis(300);

/// The time on stills before video is tried again. It doubles with each failure, up to [`MAX_RETRY`].
const MIN_RETRY: Duration = Duration::from_secs(1);
/// Video that has lasted this long also resets the time to [`MIN_RETRY`].
const MAX_RETRY: Duration = Duration::from_secs(30);

const STILL_QUALITY: Quality = Quality::Quantiser(27);

/// A rendered frame. It is encoded as a JPEG when a spectator first wants it, and only once for all of them.
pub(crate) struct Still {
    header: Frame,
    pixels: Vec<u8>,
    /// The rain layer, if the pixels have no rain.
    rain: Option<Vec<u8>>,
    message: OnceCell<Bytes>,
}

impl Still {
    pub fn new(header: Frame, pixels: Vec<u8>, rain: Option<Vec<u8>>) -> Self {
        Self {
            header: Frame { codec: Codec::Jpeg, key: true, ..header },
            pixels,
            rain,
            message: OnceCell::new(),
        }
    }

    fn encode(&self) -> anyhow::Result<Bytes> {
        let picture = Picture {
            width: self.header.width.into(),
            height: self.header.height.into(),
            pixels: &self.pixels,
        };
        let mut message = begin_message(self.header, self.rain.as_deref());
        Jpeg::default().encode(picture, STILL_QUALITY, &mut message)?;
        Ok(message.into())
    }
}

pub(crate) struct Spectator<'a> {
    streams: &'a Streams,
    pub room: Arc<Room>,
    /// The player whom they asked to watch.
    player: PlayerId,
    /// Whether they can decode H.264.
    h264: bool,
    /// The most that they can take.
    offered: FrameFormat,
    frames: mpsc::Sender<Bytes>,
    /// Only its measurements are used, since the bitrate belongs to the player.
    congestion: Mutex<CongestionControl>,
    acked: Notify,
    keyframe_wanted: Notify,
    visible: watch::Sender<bool>,
    _permit: SemaphorePermit<'a>,
}

impl<'a> Spectator<'a> {
    pub fn admit(
        streams: &'a Streams,
        visitor: &Visitor,
        room: &str,
        player: PlayerId,
        h264: bool,
        frames: mpsc::Sender<Bytes>,
    ) -> Result<Self, Close> {
        let room = streams.rooms.get(room).ok_or_else(Close::no_such_room)?;
        room.check_entry(visitor)?;
        let _permit =
            streams.spectator_permits.try_acquire().map_err(|_| Close::server_full("spectators"))?;
        room.add_spectators(1);
        let mut offered = FrameFormat::offered_by(visitor.features);
        // The profile of the video is nothing to someone who gets only stills.
        offered.is_high_profile |= !h264;
        Ok(Self {
            streams,
            room,
            player,
            h264,
            offered,
            frames,
            congestion: Mutex::new(CongestionControl::new(f32::MAX, Instant::now())),
            acked: Notify::new(),
            keyframe_wanted: Notify::new(),
            visible: watch::Sender::new(true),
            _permit,
        })
    }

    pub fn on_ack(&self, frame: u32) {
        lock(&self.congestion).on_ack(frame, Instant::now());
        self.acked.notify_one();
    }

    pub fn request_keyframe(&self) {
        self.keyframe_wanted.notify_one();
    }

    pub fn set_visible(&self, visible: bool) {
        self.visible.send_if_modified(|current| std::mem::replace(current, visible) != visible);
    }

    /// Follows one player after another until the room is empty.
    pub async fn run(&self) -> Close {
        let mut visible = self.visible.subscribe();
        while let Some(slot) = self.streams.slot_to_watch(&self.room, self.player) {
            let is_looking = *visible.borrow_and_update();
            tokio::select! {
                Err(error) = self.watch(&slot), if is_looking => {
                    tracing::error!("a still failed: {error:#}");
                    return Close::stream_failed();
                }
                _ = visible.changed() => {}
                _ = slot.ended() => {}
            }
        }
        Close::new(close::NORMAL, "everyone has left this room")
    }

    /// Alternates between video and stills, and returns only on an error.
    async fn watch(&self, slot: &PlayerSlot) -> anyhow::Result<()> {
        let _in_audience = slot.add_to_audience(self.offered);
        let mut retry = MIN_RETRY;
        loop {
            let started = Instant::now();
            if self.h264 {
                self.relay_video(slot).await;
            }
            retry = if started.elapsed() > MAX_RETRY { MIN_RETRY } else { retry };
            let until = Instant::now() + retry;
            retry = (2 * retry).min(MAX_RETRY);
            loop {
                let video_bitrate = self.relay_still(slot).await?;
                if self.h264 && Instant::now() > until && lock(&self.congestion).capacity() > video_bitrate {
                    break;
                }
            }
        }
    }

    /// Relays the video from its next keyframe on, and returns when the spectator falls behind.
    async fn relay_video(&self, slot: &PlayerSlot) {
        let mut packets = slot.packets.subscribe();
        slot.request_keyframe_for_spectator();
        slot.wake.notify_one();
        let mut in_sync = false;
        loop {
            tokio::select! {
                () = self.keyframe_wanted.notified() => slot.request_keyframe_for_spectator(),
                packet = packets.recv() => {
                    let Ok(Packet { id, key, format, bytes }) = packet else { return };
                    // Frames that were begun before this spectator came may be more than they can take.
                    let can_take = self.offered.allows(format);
                    if key && !can_take {
                        slot.request_keyframe_for_spectator();
                    }
                    in_sync |= key && can_take;
                    if in_sync && (self.is_behind() || !self.send(id, bytes)) {
                        return;
                    }
                }
            }
        }
    }

    fn is_behind(&self) -> bool {
        let congestion = lock(&self.congestion);
        congestion.in_flight() >= MAX_IN_FLIGHT
            || congestion
                .oldest_in_flight()
                .is_some_and(|sent| sent.elapsed() > congestion.base_rtt() + MAX_LAG)
    }

    /// Sends one still once all before it has arrived, and returns the video's bitrate.
    async fn relay_still(&self, slot: &PlayerSlot) -> anyhow::Result<f32> {
        while lock(&self.congestion).in_flight() > 0 {
            self.acked.notified().await;
        }
        let mut stills = slot.stills.subscribe();
        slot.wake.notify_one();
        let still = loop {
            stills.changed().await?;
            let can_take = |still: &Arc<Still>| still.rain.is_none() || self.offered.is_layered;
            if let Some(still) = stills.borrow_and_update().clone().filter(can_take) {
                break still;
            }
        };
        drop(stills);
        // Stills are a stopgap for someone who can decode video, but the only picture for someone who cannot.
        let priority = if self.h264 {
            Priority::Background
        } else if f32::from(still.header.width) * f32::from(still.header.height) > PRESUMED_SLOW_PIXELS {
            Priority::Heavy
        } else {
            Priority::Live
        };
        let source = still.clone();
        let encode = || async { self.streams.pool.run(priority, move |_| source.encode()).await? };
        self.send(still.header.id, still.message.get_or_try_init(encode).await?.clone());
        Ok(still.header.target_kbit_s as f32 * 1e3)
    }

    /// Queues a frame for the socket, and returns whether there was room.
    fn send(&self, id: u32, bytes: Bytes) -> bool {
        let length = bytes.len();
        let queued = self.frames.try_send(bytes).is_ok();
        if queued {
            lock(&self.congestion).on_send(id, length, Instant::now());
        }
        queued
    }
}

impl Drop for Spectator<'_> {
    fn drop(&mut self) {
        self.room.add_spectators(-1);
    }
}
