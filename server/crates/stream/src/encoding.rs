//! The second stage of a slot's pipeline, which encodes a rendered frame and publishes it.

use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use anyhow::Result;
use raincast_codec::{H264, Jpeg, Picture, Quality, Settings, VideoEncoder};
use raincast_metrics::METRICS;
use raincast_pool::Worker;
use raincast_protocol::{self as wire, Codec, ServerMessage, Timing};
use raincast_render::Frame;

use crate::ladder::MAX_FPS;
use crate::rooms::Snapshot;
use crate::slot::{Packet, PlayerSlot};
use crate::spectator::Still;

/// The least time between stills for spectators, since each costs a copy of the frame.
const STILL_GAP: Duration = Duration::from_millis(60);

/// H.264's slices are encoded in parallel but each costs some bits, so a picture gets one for every so many
/// pixels, up to the number of cores.
const PIXELS_PER_SLICE: u32 = 200_000;
const MAX_SLICES: u32 = 8;

/// The memory of one frame. A pipeline has two of these, one for each stage, and reuses them.
pub(crate) struct Buffers {
    pub snapshot: Snapshot,
    pub frame: Frame,
}

/// A frame on its way through the two stages.
pub(crate) struct FrameJob {
    pub buffers: Buffers,
    /// Each stage fills in the fields that it knows.
    pub header: wire::Frame,
    pub quality: Quality,
    /// False if the frame is only for spectators.
    pub for_player: bool,
    /// Whether it runs in the [heavy lane](crate::fairness).
    pub is_heavy: bool,
}

/// What the stage keeps from one frame to the next.
#[derive(Default)]
pub(crate) struct EncodeStage {
    encoder: Option<(Codec, Box<dyn VideoEncoder>)>,
    last_still: Option<Instant>,
    /// The buffers of the frame that was encoded last.
    pub free_buffers: Option<Buffers>,
    /// How long that frame spent in this stage, including its wait for a thread.
    pub last_duration: Duration,
    /// Its pixels, and the time that both stages spent working on it.
    pub last_cost: (f32, Duration),
}

impl EncodeStage {
    pub fn encode(
        &mut self,
        worker: &Worker,
        slot: &PlayerSlot,
        job: FrameJob,
        queued: Instant,
    ) -> Result<()> {
        let FrameJob { buffers, mut header, quality, for_player, .. } = job;
        let Frame { width, height, ref pixels, .. } = buffers.frame;
        let started = Instant::now();

        self.encoder.take_if(|(codec, encoder)| *codec != header.codec || !encoder.accepts(width, height));
        let is_new = self.encoder.is_none();
        let (_, encoder) = match &mut self.encoder {
            Some(current) => current,
            none => {
                let first_key_id = slot.state().keyframe_count;
                none.insert((header.codec, new_encoder(header.codec, width, height, first_key_id)?))
            }
        };
        let has_keyframes = !encoder.is_intra_only();
        let force_key = has_keyframes && slot.state().take_keyframe(is_new, for_player, started);

        // A header's length is fixed, so the picture is encoded straight after a placeholder for it.
        let mut message = ServerMessage::Frame(header).encode();
        let is_parallel = encoder.is_parallel();
        let mut encode =
            || encoder.encode(Picture { width, height, pixels }, quality, force_key, &mut message);
        header.key = if is_parallel { worker.in_parallel(encode) } else { encode() }?;
        header.id = slot.room.next_frame_id();
        header.timing.queue = header.timing.queue.saturating_add(micros(started - queued));
        header.timing.encode = micros(started.elapsed());
        let final_header = ServerMessage::Frame(header).encode();
        message[..final_header.len()].copy_from_slice(&final_header);
        METRICS.keyframes.inc_by((has_keyframes && header.key).into());
        slot.publish(Packet { id: header.id, key: header.key, bytes: message.into() }, for_player);

        // The rest is done after publishing, so that it does not add to the frame's delay.
        if slot.stills.receiver_count() > 0 && self.last_still.is_none_or(|last| started >= last + STILL_GAP)
        {
            self.last_still = Some(started);
            slot.stills.send_replace(Some(Arc::new(Still::new(header, pixels.clone()))));
        }
        encoder.prepare();
        record_metrics(header.timing);
        self.free_buffers = Some(buffers);
        self.last_duration = queued.elapsed();
        self.last_cost =
            ((width * height) as f32, Duration::from_micros(header.timing.render.into()) + started.elapsed());
        Ok(())
    }
}

/// This is the one place that knows which encoder serves which of the protocol's codecs.
fn new_encoder(codec: Codec, width: u32, height: u32, first_key_id: u8) -> Result<Box<dyn VideoEncoder>> {
    static CORES: LazyLock<usize> =
        LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
    Ok(match codec {
        Codec::H264 => {
            let slices = (width * height / PIXELS_PER_SLICE).min(*CORES as u32).clamp(1, MAX_SLICES);
            let settings = Settings { width, height, fps: MAX_FPS.into(), threads: slices as u16 };
            Box::new(H264::new(settings)?.with_first_key_id(first_key_id))
        }
        Codec::Jpeg => Box::new(Jpeg::default()),
    })
}

fn record_metrics(Timing { queue, render, encode, .. }: Timing) {
    let seconds = |micros: u32| f64::from(micros) / 1e6;
    METRICS.frames.inc();
    METRICS.queue_seconds.observe(seconds(queue));
    METRICS.render_seconds.observe(seconds(render));
    METRICS.encode_seconds.observe(seconds(encode));
}

/// A duration as the protocol carries it, in microseconds.
pub(crate) fn micros(time: Duration) -> u32 {
    time.as_micros().try_into().unwrap_or(u32::MAX)
}
