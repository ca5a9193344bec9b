//! The second stage of a slot's pipeline, which encodes a rendered frame and publishes it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use raincast_metrics::METRICS;
use raincast_pool::Worker;
use raincast_protocol::{self as wire, Timing};

use crate::rooms::Snapshot;
use crate::slot::{Packet, PlayerSlot};
use crate::spectator::Still;
use crate::{FrameCoder, FrameFormat, Rendered};

/// The least time between stills for spectators, since each costs a copy of the frame.
const STILL_GAP: Duration = Duration::from_millis(60);

/// The memory of one frame. A pipeline has two of these, one for each stage, and reuses them.
pub(crate) struct Buffers {
    pub snapshot: Snapshot,
    pub rendered: Rendered,
}

/// A frame on its way through the two stages.
pub(crate) struct FrameJob {
    pub buffers: Buffers,
    /// Each stage fills in the fields that it knows.
    pub header: wire::Frame,
    pub format: FrameFormat,
    /// What its message should take.
    pub bytes: usize,
    /// False if the frame is only for spectators.
    pub for_player: bool,
    /// Whether it runs in the [heavy lane](crate::fairness).
    pub is_heavy: bool,
}

/// What the stage keeps from one frame to the next.
#[derive(Default)]
pub(crate) struct EncodeStage {
    coder: Option<FrameCoder>,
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
        let FrameJob { buffers, mut header, format, bytes, for_player, .. } = job;
        let started = Instant::now();

        self.coder.take_if(|coder| !coder.accepts(header, format));
        let is_new = self.coder.is_none();
        let coder = match &mut self.coder {
            Some(current) => current,
            none => {
                let first_key_id = slot.state().keyframe_count;
                none.insert(FrameCoder::new(header, format, first_key_id)?)
            }
        };
        let has_keyframes = !coder.encoder().is_intra_only();
        let force_key = has_keyframes && slot.state().take_keyframe(is_new, for_player, started);

        let is_parallel = coder.encoder().is_parallel();
        let mut encode = || coder.encode(&buffers.rendered, header, format, bytes, force_key);
        let mut coded = if is_parallel { worker.in_parallel(encode) } else { encode() }?;
        header.key = coded.is_key;
        header.id = slot.room.next_frame_id();
        header.timing.queue = header.timing.queue.saturating_add(micros(started - queued));
        header.timing.encode = micros(started.elapsed());
        coded.set_header(header);
        METRICS.keyframes.inc_by((has_keyframes && header.key).into());
        METRICS.layered_frames.inc_by(format.is_layered.into());
        slot.publish(
            Packet { id: header.id, key: header.key, format, bytes: coded.message.into() },
            for_player,
        );

        // The rest is done after publishing, so that it does not add to the frame's delay.
        if slot.stills.receiver_count() > 0 && self.last_still.is_none_or(|last| started >= last + STILL_GAP)
        {
            self.last_still = Some(started);
            slot.stills.send_replace(Some(Arc::new(Still::new(
                header,
                buffers.rendered.frame.pixels.clone(),
                format.is_layered.then(|| coder.rain_for_still(header.height)),
            ))));
        }
        coder.encoder().prepare();
        record_metrics(header.timing);
        self.free_buffers = Some(buffers);
        self.last_duration = queued.elapsed();
        self.last_cost = (
            f32::from(header.width) * f32::from(header.height),
            Duration::from_micros(header.timing.render.into()) + started.elapsed(),
        );
        Ok(())
    }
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
