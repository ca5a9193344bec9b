//! The frame pipeline of one slot. It decides when to make a frame and at what size, and then runs two stages
//! on the pool: rendering, and [encoding](crate::encoding).
//!
//! One frame may render while the one before it encodes. It is started just late enough that it will not have
//! to wait for the encoder, so the overlap adds throughput without adding delay.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use raincast_pool::{FrameWorker, Priority, Worker};
use raincast_protocol::{self as wire, Hints, Pose, Timing};
use raincast_render::{Apart, Camera};
use raincast_util::lock;
use tokio::task::JoinHandle;
use tokio::time::{sleep_until, timeout_at};

use crate::close::Close;
use crate::encoding::{Buffers, EncodeStage, FrameJob, micros};
use crate::fairness::FrameCost;
use crate::format::LayerSwitch;
use crate::ladder::{Ladder, Rung, Wish};
use crate::rooms::Snapshot;
use crate::slot::PlayerSlot;
use crate::{Rendered, Streams, streak_budget};

/// When nobody has wanted a frame for this long, the buffers and the encoder are freed.
const IDLE_TIMEOUT: Duration = Duration::from_secs(2);

/// When the player's acknowledgement is this late, frames are made for the spectators without them.
const PLAYER_STALL: Duration = Duration::from_millis(500);

/// Makes the slot's frames until it ends.
pub(crate) async fn run(streams: Arc<Streams>, slot: Arc<PlayerSlot>) -> Result<()> {
    let mut pipeline = Pipeline {
        streams,
        slot: slot.clone(),
        ladder: Ladder::default(),
        layer: LayerSwitch::default(),
        cost: FrameCost::default(),
    };
    let frames = async {
        loop {
            pipeline.wait_for_demand(None).await;
            pipeline.run_until_idle().await?;
            slot.stills.send_replace(None);
        }
    };
    tokio::select! {
        result = frames => result,
        _ = slot.ended() => Ok(()),
    }
}

/// Who can take a frame now.
#[derive(Clone, Copy, PartialEq)]
enum Demand {
    /// The player can, and any spectators get it too.
    Player,
    SpectatorsOnly,
}

struct Pipeline {
    streams: Arc<Streams>,
    slot: Arc<PlayerSlot>,
    ladder: Ladder,
    layer: LayerSwitch,
    cost: FrameCost,
}

impl Pipeline {
    /// Waits until someone can take a frame, or returns `None` at `deadline`. Meanwhile it ends the slot if
    /// the player has been away for too long.
    async fn wait_for_demand(&self, deadline: Option<Instant>) -> Option<Demand> {
        loop {
            let now = Instant::now();
            let expiry = self.slot.vacant_since().map(|since| since + self.streams.config.resume_window);
            if expiry.is_some_and(|expiry| now >= expiry) {
                self.slot.end(Close::player_left());
                return std::future::pending().await;
            }
            // A frame that skipped the player would cost them a keyframe, so spectators wait until this time.
            let wait_for_player_until = {
                let state = self.slot.state();
                let is_looking = state.viewer.as_ref().is_some_and(|viewer| viewer.visible);
                if is_looking && state.congestion.has_room(state.is_encoding.into(), now) {
                    return Some(Demand::Player);
                }
                let oldest = state.congestion.oldest_in_flight().filter(|_| is_looking);
                oldest
                    .map(|sent| sent + state.congestion.base_rtt() + PLAYER_STALL)
                    .filter(|&until| until > now)
            };
            if wait_for_player_until.is_none() && self.slot.has_spectators() {
                return Some(Demand::SpectatorsOnly);
            }
            if deadline.is_some_and(|deadline| now >= deadline) {
                return None;
            }
            match [expiry, wait_for_player_until, deadline].into_iter().flatten().min() {
                Some(next) => _ = timeout_at(next.into(), self.slot.wake.notified()).await,
                None => self.slot.wake.notified().await,
            }
        }
    }

    /// Makes frames until nobody has wanted one for [`IDLE_TIMEOUT`].
    async fn run_until_idle(&mut self) -> Result<()> {
        // The stage is handed to each encoding task and comes back when that is done.
        let mut encoding: JoinHandle<Result<EncodeStage>> =
            tokio::spawn(async { Ok(EncodeStage::default()) });
        let mut free_buffers = None;
        let mut next_due = Instant::now();
        let mut encoder_free_at = next_due;
        let mut render_estimate = Duration::ZERO;
        let mut encode_estimate = Duration::ZERO;
        loop {
            let start_at = next_due.max(encoder_free_at.checked_sub(render_estimate).unwrap_or(next_due));
            // Even a timer that is already due would wait for the next millisecond, so it is skipped.
            if start_at > Instant::now() {
                sleep_until(start_at.into()).await;
            }
            let demand = self.wait_for_demand(Some(Instant::now() + IDLE_TIMEOUT)).await;
            let Some(demand) = demand else { return encoding.await?.map(drop) };

            let started = Instant::now();
            let (rung, mut job) = self.plan_frame(free_buffers.take(), demand, started);
            let period = Duration::from_secs(1) / u32::from(rung.fps);
            // After a frame that is a whole period late, the schedule starts afresh and does not catch up.
            let is_on_schedule = started < next_due + period;
            next_due =
                if is_on_schedule { next_due + period } else { self.slot.room.mid_tick(started + period) };

            let slot = self.slot.clone();
            let priority = if job.is_heavy { Priority::Heavy } else { Priority::Live };
            let render = move |worker: &FrameWorker| render(worker, &slot, &mut job, started).map(|()| job);
            let job = self.streams.pool.render(priority, render).await??;
            let render_time = started.elapsed();

            let mut stage = encoding.await??;
            free_buffers = stage.free_buffers.take();
            // The first frame pays for uploads and allocations, and says nothing about the steady cost.
            if free_buffers.is_some() {
                render_estimate = smooth(render_estimate, render_time);
                // Overestimating this would delay frames, so it follows a fall at once.
                encode_estimate = smooth(encode_estimate, stage.last_duration).min(stage.last_duration);
                let (pixels, time) = stage.last_cost;
                self.cost.record(pixels, time);
                // A heavy frame is late by design, which must not lower the allowance of the other streams.
                if !job.is_heavy {
                    let load = render_time.max(stage.last_duration).div_duration_f32(period);
                    lock(&self.streams.load).report(rung.pixel_rate(), load, Instant::now());
                }
            }

            let queued = Instant::now();
            encoder_free_at = queued + encode_estimate;
            encoding = self.start_encoding(stage, job, queued);
        }
    }

    /// Chooses the next frame's size and bitrate, within what the network and the server allow.
    fn plan_frame(&mut self, buffers: Option<Buffers>, demand: Demand, now: Instant) -> (Rung, FrameJob) {
        let buffers = buffers.unwrap_or_else(|| Buffers {
            snapshot: Snapshot::empty(self.slot.room.scene()),
            rendered: Rendered::default(),
        });
        let mut state = self.slot.state();
        let stream = Arc::as_ptr(&self.slot).addr();
        let mut load = lock(&self.streams.load);
        let wish = Wish::new(state.view, state.priority);
        let allowance = load.allowance_for(stream, wish.view, now);
        // Fewer frames would be no quicker, so a stream of fixed size gains nothing from a limit of its own.
        let allowance = if wish.view.fixed { allowance } else { allowance.min(self.cost.limit()) };
        let available = state.congestion.bitrate();
        let mut format = state.common_format();
        let is_narrow =
            self.layer.update(available / self.ladder.latest(wish).useful_bitrate(state.codec), now);
        // On a wide link neither gains anything, and the High profile takes twice the time.
        format.is_layered &= is_narrow;
        format.is_high_profile &= is_narrow;
        let rung = self.ladder.choose(wish, (state.codec, format.is_layered), available, allowance, now);
        let reduced = self.ladder.bottleneck(allowance);
        let is_heavy = self.cost.classify(rung, load.start_frame(stream, rung.pixels(), now), now);
        drop(load);
        state.congestion.set_fps(rung.fps);
        let bitrate = available.min(rung.useful_bitrate(state.codec));
        let header = wire::Frame {
            codec: state.codec,
            width: rung.width,
            height: rung.height,
            player: self.slot.player,
            target_kbit_s: (bitrate / 1e3) as u32,
            target_fps: rung.fps,
            timing: Timing { round_trip: micros(state.congestion.latest_rtt()), ..Timing::default() },
            ..wire::Frame::default()
        };
        let bytes = (bitrate / 8.0 / f32::from(rung.fps)) as usize;
        update_hints(&self.slot, |hints| hints.reduced = reduced);
        (rung, FrameJob { buffers, header, format, bytes, for_player: demand == Demand::Player, is_heavy })
    }

    fn start_encoding(
        &self,
        mut stage: EncodeStage,
        job: FrameJob,
        queued: Instant,
    ) -> JoinHandle<Result<EncodeStage>> {
        let slot = self.slot.clone();
        let pool = self.streams.pool.clone();
        slot.state().is_encoding = true;
        let priority = if job.is_heavy { Priority::Heavy } else { Priority::Finishing };
        let encode = move |worker: &Worker| stage.encode(worker, &slot, job, queued).map(|()| stage);
        tokio::spawn(async move { pool.run(priority, encode).await? })
    }
}

/// Changes a slot's hints, and tells its player only if that makes a difference.
fn update_hints(slot: &PlayerSlot, change: impl FnOnce(&mut Hints)) {
    slot.hints.send_if_modified(|hints| {
        let before = *hints;
        change(hints);
        *hints != before
    });
}

/// An exponential moving average in which the newest sample counts for a quarter.
fn smooth(estimate: Duration, sample: Duration) -> Duration {
    (3 * estimate + sample) / 4
}

/// The first stage. It renders the player's view, and notes in the header what the frame shows.
fn render(worker: &FrameWorker, slot: &PlayerSlot, job: &mut FrameJob, queued: Instant) -> Result<()> {
    let FrameJob { buffers: Buffers { snapshot, rendered }, header, format, bytes, .. } = job;
    let started = Instant::now();
    // The snapshot is taken here, after any wait for a thread, so that it holds the newest input.
    slot.room.snapshot(slot.player, snapshot).context("the player is not in the room")?;
    let shot = snapshot.shot(header.width.into(), header.height.into());
    let Rendered { frame, camera, apart } = rendered;
    *camera = shot.camera;
    if format.is_layered {
        let most = streak_budget(*bytes);
        *apart =
            worker.with_renderer(|renderer| renderer.render_apart(&snapshot.scene, &shot, frame, most))?;
    } else {
        *apart = Apart::default();
        worker.render(&snapshot.scene, &shot, frame)?;
    }
    update_hints(slot, |hints| hints.door = snapshot.door);

    let Camera { eye, yaw, pitch, .. } = shot.camera;
    header.pose = Pose { x: eye.x, y: eye.y, z: eye.z, yaw, pitch };
    header.input = snapshot.applied_input;
    header.time = shot.time;
    header.timing.queue = micros(started - queued);
    header.timing.render = micros(started.elapsed());
    Ok(())
}
