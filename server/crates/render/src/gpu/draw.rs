//! Draws one frame, on a driver thread.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use bytemuck::{bytes_of, cast_slice};
use raincast_util::lock;

use super::driver_thread::Allow;
use super::memory::{Memory, Working};
use super::passes::Pass;
use super::pipelines::{Pipeline, Pipelines};
use super::profile::Profile;
use super::queue::Queue;
use super::readback::{self, COUNTERS_AT, PIXELS_AT};
use super::scene_tables::{self, SceneTables};
use super::schedule::{self, Step};
use super::staging::Staging;
use super::tables::{Buffer, Table};
use super::{COMPILE_LIMIT, features};
use crate::layout::Globals;
use crate::setup::FrameSetup;
use crate::{Frame, Scene};

/// The extra time allowed to a frame that runs a pipeline for the first time, and to the frames queued behind it.
const FIRST_RUN_LIMIT: Duration = Duration::from_secs(30);

/// The extra time allowed to a frame that uploads its scene, which can be 200 MB.
const UPLOAD_LIMIT: Duration = Duration::from_secs(10);

/// What all the frames on one device share.
pub struct Shared {
    profile: Profile,
    pipelines: Pipelines,
    /// Locked only while a frame finds its memory, and not while it is recorded, submitted or awaited.
    memory: Mutex<Memory>,
    /// The frames in flight that run a pipeline for the first time.
    first_runs: AtomicUsize,
    pub queue: Queue,
}

/// One frame's inputs and its result. It owns them, so that it can be left behind with a driver that hangs.
pub struct Job {
    pub scene: Arc<Scene>,
    pub setup: FrameSetup,
    pub frame: Frame,
    /// Whether to time the passes.
    pub measure: bool,
    /// The time that the device may take, unless it has something to compile or upload first.
    pub limit: Duration,
}

/// The passes of a frame, ready to be recorded.
struct Plan<'a> {
    features: u32,
    steps: &'a [Step],
    pipelines: Vec<(&'a Pipeline, &'a wgpu::ComputePipeline)>,
    scene_tables: &'a SceneTables,
}

impl Shared {
    /// Opens a device, and compiles every pipeline that can be compiled in advance.
    pub fn open(adapter: &wgpu::Adapter) -> Result<Self, String> {
        let profile = Profile::of(&adapter.get_info());
        let queue = Queue::open(adapter)?;
        let pipelines = Pipelines::new(profile);
        pipelines.compile_all(&queue.device);
        queue.check()?;
        let memory = Memory::new(queue.device.clone(), profile).into();
        Ok(Self { profile, pipelines, memory, first_runs: 0.into(), queue })
    }

    pub fn draw(&self, job: &mut Job, staging: &mut Staging, allow: Allow) -> Result<(), String> {
        let features = features::of(&job.scene, &job.setup, &job.frame);
        let steps = &schedule::passes(&job.setup, &job.frame, features, self.profile.groups());
        let found: Vec<_> = steps.iter().map(|step| self.pipelines.find(step.0, features)).collect();
        let is_first_run = found.iter().any(|pipeline| !pipeline.has_run.load(Ordering::Relaxed));
        // Each message wakes the waiting thread, so the limit is sent only when it changes.
        let allowed = Cell::new(job.limit);
        let allow = &|limit| {
            if allowed.replace(limit) != limit {
                allow(limit);
            }
        };
        if !found.iter().all(|pipeline| pipeline.is_compiled()) {
            allow(COMPILE_LIMIT);
        }
        let pipelines =
            found.iter().map(|pipeline| (&**pipeline, pipeline.compiled(&self.queue.device))).collect();
        self.queue.check()?;
        let upload = lock(&self.memory).admit(&job.scene);
        if upload.get().is_none() {
            allow(self.wait_limit(job) + UPLOAD_LIMIT);
        }
        let scene_tables = upload
            .get_or_init(|| scene_tables::upload(&self.queue, self.profile, &job.scene, self.wait_limit(job)))
            .as_ref()?;
        let plan = Plan { features, steps, pipelines, scene_tables };

        self.first_runs.fetch_add(is_first_run.into(), Ordering::Relaxed);
        while self.submit(&plan, job, staging, allow)? {}
        self.first_runs.fetch_sub(is_first_run.into(), Ordering::Relaxed);
        found.iter().for_each(|pipeline| pipeline.has_run.store(true, Ordering::Relaxed));
        Ok(())
    }

    /// How long work that is submitted now may take to finish.
    fn wait_limit(&self, job: &Job) -> Duration {
        if self.first_runs.load(Ordering::Relaxed) > 0 { job.limit + FIRST_RUN_LIMIT } else { job.limit }
    }

    /// Draws the frame in one submission. Returns whether its streaks overflowed, so that it must be drawn again.
    fn submit(
        &self,
        plan: &Plan,
        job: &mut Job,
        staging: &mut Staging,
        allow: Allow,
    ) -> Result<bool, String> {
        let limit = self.wait_limit(job);
        allow(limit);
        let Job { scene, setup, frame, .. } = job;
        let uploads = [
            (Table::Lights, cast_slice(&setup.lights)),
            (Table::Doors, cast_slice(&setup.doors)),
            (Table::Props, cast_slice(&setup.props)),
            (Table::Batches, cast_slice(&setup.batches)),
        ];
        let mut memory = lock(&self.memory);
        let working = memory.reserve(setup, frame, &uploads);
        let group = |&(pipeline, compiled): &(&Pipeline, _)| {
            memory.group((scene, plan.scene_tables), (pipeline.key, compiled), plan.features)
        };
        let groups: Vec<_> = plan.pipelines.iter().map(group).collect();
        drop(memory);

        let timers = job.measure.then(|| staging.timers()).flatten();
        let timed = if timers.is_some() { plan.steps } else { &[] };
        let mut encoder = self.queue.device.create_command_encoder(&Default::default());
        staging.upload(&mut encoder, &working, bytes_of(&globals(scene, setup, plan, &working)), &uploads)?;
        record_passes(&mut encoder, plan, &groups, &working, timers.as_ref());
        staging.download(&mut encoder, &working, frame, timed.len());
        let commands = encoder.finish();

        let submission = self.queue.submit(Some(commands))?;
        let [pieces, nodes, streaks, _] = staging.collect(&self.queue, submission, limit, |bytes| {
            readback::unpack(bytes, frame);
            if !timed.is_empty() {
                let period = self.queue.raw.get_timestamp_period();
                readback::stages(bytes, timed.iter().map(|step| step.0), period, frame);
            }
            bytemuck::pod_read_unaligned::<[u32; 4]>(&bytes[COUNTERS_AT..PIXELS_AT])
        })?;
        frame.streaks = streaks;
        Ok(lock(&self.memory).note_use([pieces, nodes], working.capacity))
    }
}

fn globals(scene: &Scene, setup: &FrameSetup, plan: &Plan, working: &Working) -> Globals {
    let [max_pieces, max_nodes] = working.capacity;
    let mut globals =
        Globals { view: setup.view, features: plan.features, max_pieces, max_nodes, ..Globals::default() };
    globals.view.ground.offset = scene_tables::ground_offset(scene);
    globals.suns[..scene.suns.len()].copy_from_slice(&scene.suns);
    globals.haze.copy_from_slice(&setup.haze);
    globals
}

fn record_passes(
    encoder: &mut wgpu::CommandEncoder,
    plan: &Plan,
    groups: &[wgpu::BindGroup],
    working: &Working,
    timers: Option<&wgpu::QuerySet>,
) {
    encoder.clear_buffer(&working.buffers[&Buffer::Counters], 0, None);
    encoder.clear_buffer(&working.buffers[&Buffer::Tiles], 0, None);
    for (index, &(pass, x, y)) in plan.steps.iter().enumerate() {
        let timestamp_writes = timers.map(|query_set| wgpu::ComputePassTimestampWrites {
            query_set,
            beginning_of_pass_write_index: Some(2 * index as u32),
            end_of_pass_write_index: Some(2 * index as u32 + 1),
        });
        let mut compute =
            encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes });
        compute.set_pipeline(plan.pipelines[index].1);
        compute.set_bind_group(0, &groups[index], &[]);
        match pass {
            Pass::LightStreaks => {
                compute.dispatch_workgroups_indirect(&working.buffers[&Buffer::PieceGroups], 0)
            }
            _ => compute.dispatch_workgroups(x, y, 1),
        }
    }
}
