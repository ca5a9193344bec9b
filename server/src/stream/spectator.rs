//! A viewer of someone else's frames.
//!
//! One who keeps up gets the player's own bytes. One who falls behind, or cannot decode H.264, gets
//! JPEG stills at their own pace, so that the player's stream neither waits nor spends keyframes on them.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use bytes::Bytes;
use raincast_codec::{Jpeg, Picture, Quality};
use raincast_protocol::{Codec, Frame, ServerMessage, close};
use tokio::sync::{Notify, OnceCell, SemaphorePermit, mpsc, watch};

use super::link::{Link, MAX_FRAMES};
use super::seat::{Packet, Seat};
use super::{Close, Streams};
use crate::pool::Priority;
use crate::rooms::Room;
use crate::sync::lock;

/// How far behind the video a spectator may fall.
const MAX_LAG: Duration = Duration::from_millis(300);

/// The time on stills before video is tried again. It doubles with each early failure.
const MIN_RETRY: Duration = Duration::from_secs(1);
const MAX_RETRY: Duration = Duration::from_secs(30);

const STILL_QUALITY: Quality = Quality::Quantiser(27);

/// A rendered frame, encoded once for all who turn out to want it.
pub struct Still {
    header: Frame,
    pixels: Vec<u8>,
    message: OnceCell<Bytes>,
}

impl Still {
    pub fn new(header: Frame, pixels: Vec<u8>) -> Self {
        Self { header: Frame { codec: Codec::Jpeg, key: true, ..header }, pixels, message: OnceCell::new() }
    }

    fn encode(&self) -> anyhow::Result<Bytes> {
        let picture = Picture {
            width: self.header.width.into(),
            height: self.header.height.into(),
            pixels: &self.pixels,
        };
        let mut message = ServerMessage::Frame(self.header).encode();
        Jpeg::default().encode(picture, STILL_QUALITY, &mut message)?;
        Ok(message.into())
    }
}

pub struct Spectator<'a> {
    streams: &'a Streams,
    pub room: Arc<Room>,
    player: u32,
    h264: bool,
    frames: mpsc::Sender<Bytes>,
    link: Mutex<Link>,
    acked: Notify,
    key_wanted: Notify,
    visible: watch::Sender<bool>,
    _place: SemaphorePermit<'a>,
}

impl<'a> Spectator<'a> {
    pub(super) fn admit(
        streams: &'a Streams,
        room: &str,
        player: u32,
        h264: bool,
        frames: mpsc::Sender<Bytes>,
    ) -> Result<Self, Close> {
        let room = streams.rooms.get(room).filter(|room| !room.private).ok_or_else(Close::no_room)?;
        let _place = streams.spectators.try_acquire().map_err(|_| Close::full("spectators"))?;
        room.count_spectator(1);
        let (link, visible) = (Mutex::new(Link::new(f32::MAX, Instant::now())), watch::Sender::new(true));
        let (acked, key_wanted) = Default::default();
        Ok(Self { streams, room, player, h264, frames, link, acked, key_wanted, visible, _place })
    }

    pub fn ack(&self, frame: u32) {
        lock(&self.link).acked(frame, Instant::now());
        self.acked.notify_one();
    }

    pub fn request_key(&self) {
        self.key_wanted.notify_one();
    }

    pub fn set_visible(&self, visible: bool) {
        self.visible.send_if_modified(|current| std::mem::replace(current, visible) != visible);
    }

    /// Follows one player after another until the room is empty.
    pub(super) async fn run(&self) -> Close {
        let mut visible = self.visible.subscribe();
        while let Some(seat) = self.streams.seat_to_watch(&self.room, self.player) {
            let looking = *visible.borrow_and_update();
            tokio::select! {
                Err(error) = self.watch(&seat), if looking => {
                    tracing::error!("a still failed: {error:#}");
                    return Close::failed();
                }
                _ = visible.changed() => {}
                _ = seat.ended() => {}
            }
        }
        Close::new(close::NORMAL, "everyone has left this room")
    }

    async fn watch(&self, seat: &Seat) -> anyhow::Result<()> {
        let mut retry = MIN_RETRY;
        loop {
            let started = Instant::now();
            if self.h264 {
                self.relay_video(seat).await;
            }
            retry = if started.elapsed() > MAX_RETRY { MIN_RETRY } else { retry };
            let until = Instant::now() + retry;
            retry = (2 * retry).min(MAX_RETRY);
            loop {
                let video_bitrate = self.relay_still(seat).await?;
                if self.h264 && Instant::now() > until && lock(&self.link).capacity() > video_bitrate {
                    break;
                }
            }
        }
    }

    /// Returns on falling behind.
    async fn relay_video(&self, seat: &Seat) {
        let mut packets = seat.packets.subscribe();
        seat.request_key_for_spectator();
        seat.wake.notify_one();
        let mut in_step = false;
        loop {
            tokio::select! {
                () = self.key_wanted.notified() => seat.request_key_for_spectator(),
                packet = packets.recv() => {
                    let Ok(Packet { id, key, bytes }) = packet else { return };
                    in_step |= key;
                    if in_step && (self.is_behind() || !self.send(id, bytes)) {
                        return;
                    }
                }
            }
        }
    }

    fn is_behind(&self) -> bool {
        let link = lock(&self.link);
        link.in_flight() >= MAX_FRAMES
            || link.oldest().is_some_and(|sent| sent.elapsed() > link.base() + MAX_LAG)
    }

    /// Sends one still once all before it has arrived, and returns the video's bitrate.
    async fn relay_still(&self, seat: &Seat) -> anyhow::Result<f32> {
        while lock(&self.link).in_flight() > 0 {
            self.acked.notified().await;
        }
        let mut stills = seat.stills.subscribe();
        seat.wake.notify_one();
        let still = loop {
            stills.changed().await?;
            if let Some(still) = stills.borrow_and_update().clone() {
                break still;
            }
        };
        drop(stills);
        let priority = if self.h264 { Priority::Background } else { Priority::Live };
        let source = still.clone();
        let encode = || async { self.streams.pool.run(priority, move |_| source.encode()).await? };
        self.send(still.header.id, still.message.get_or_try_init(encode).await?.clone());
        Ok(still.header.target_kbit_s as f32 * 1e3)
    }

    fn send(&self, id: u32, bytes: Bytes) -> bool {
        let length = bytes.len();
        let queued = self.frames.try_send(bytes).is_ok();
        if queued {
            lock(&self.link).sent(id, length, Instant::now());
        }
        queued
    }
}

impl Drop for Spectator<'_> {
    fn drop(&mut self) {
        self.room.count_spectator(-1);
    }
}
