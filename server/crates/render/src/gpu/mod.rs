//! The wgpu back end: compute passes in one submission a frame, within the default device limits.

mod memory;
mod passes;
mod readback;
mod schedule;
mod tables;

use std::sync::{Arc, OnceLock};

use bytemuck::{bytes_of, cast_slice};

use self::memory::Memory;
use self::passes::{Pass, Pipelines};
use self::readback::{COUNTERS_AT, MAX_PASSES, PIXELS_AT};
use self::tables::{Buffer, Table};
use crate::layout::*;
use crate::setup::FrameSetup;
use crate::{Frame, RenderError, Scene};

/// The most pieces of streak in a frame, and the most nodes in the tiles' lists of them.
const MAX_CAPACITY: [u32; 2] = [1 << 20, 1 << 23];
/// The capacity of a new renderer, which is enough for a downpour at 640x360.
const INITIAL_CAPACITY: [u32; 2] = [1 << 15, 1 << 17];
/// The rows that one thread shades on a GPU, which has many threads to keep busy.
const HARDWARE_BAND: u32 = 16;
/// The rows that one thread shades on a software adapter, which has few threads.
const SOFTWARE_BAND: u32 = 64;

pub struct Gpu {
    device: wgpu::Device,
    queue: wgpu::Queue,
    adapter: String,
    pipelines: Pipelines,
    memory: Memory,
    /// The rows that one thread shades.
    band: u32,
    /// The timestamp queries and the buffer that they resolve into, if the adapter can time its passes.
    timers: Option<(wgpu::QuerySet, wgpu::Buffer)>,
    /// The present capacity for pieces of streak, and for nodes in the tiles' lists of them.
    capacity: [u32; 2],
    /// This frame's passes, each with its count of workgroups in x and y.
    schedule: Vec<(Pass, u32, u32)>,
    /// The first thing that went wrong with the device.
    fault: Arc<OnceLock<String>>,
}

impl Gpu {
    pub fn new(allow_software: bool) -> Result<Self, RenderError> {
        let missing = |error: &dyn std::fmt::Display| RenderError::NoAdapter(error.to_string());
        let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
        // This turns off wgpu's validation of indirect dispatches. There is only one, and `count_pieces`
        // bounds it.
        descriptor.flags = wgpu::InstanceFlags::empty();
        let instance = wgpu::Instance::new(descriptor.with_env());
        let options = wgpu::RequestAdapterOptions {
            power_preference: wgpu::PowerPreference::HighPerformance,
            ..Default::default()
        };
        let adapter = pollster::block_on(instance.request_adapter(&options)).map_err(|e| missing(&e))?;
        let info = adapter.get_info();
        if info.device_type == wgpu::DeviceType::Cpu && !allow_software {
            return Err(missing(&format!("{} is a software adapter", info.name)));
        }
        let required_features = adapter.features() & wgpu::Features::TIMESTAMP_QUERY;
        // With small blocks, each large table gets an allocation of its own, which is freed when the table is
        // outgrown.
        let memory_hints =
            wgpu::MemoryHints::Manual { suballocated_device_memory_block_size: 4 << 20..4 << 20 };
        let descriptor = wgpu::DeviceDescriptor { required_features, memory_hints, ..Default::default() };
        let (device, queue) =
            pollster::block_on(adapter.request_device(&descriptor)).map_err(|e| missing(&e))?;

        let fault = Arc::new(OnceLock::new());
        let on_loss = Arc::clone(&fault);
        let on_error = Arc::clone(&fault);
        device.set_device_lost_callback(move |reason, message| {
            _ = on_loss.set(format!("{reason:?} {message}"))
        });
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| _ = on_error.set(error.to_string())));
        let timers = (!required_features.is_empty()).then(|| {
            let ty = wgpu::QueryType::Timestamp;
            let count = 2 * MAX_PASSES as u32;
            let usage = wgpu::BufferUsages::QUERY_RESOLVE | wgpu::BufferUsages::COPY_SRC;
            let resolved = wgpu::BufferDescriptor {
                label: None,
                size: COUNTERS_AT as u64,
                usage,
                mapped_at_creation: false,
            };
            (
                device.create_query_set(&wgpu::QuerySetDescriptor { label: None, ty, count }),
                device.create_buffer(&resolved),
            )
        });
        let pipelines = Pipelines::default();
        let memory = Memory::new(device.clone(), queue.clone());
        let band = if info.device_type == wgpu::DeviceType::Cpu { SOFTWARE_BAND } else { HARDWARE_BAND };
        Ok(Self {
            device,
            queue,
            adapter: info.name,
            pipelines,
            memory,
            band,
            timers,
            capacity: INITIAL_CAPACITY,
            schedule: Vec::new(),
            fault,
        })
    }

    pub fn adapter(&self) -> &str {
        &self.adapter
    }

    pub fn destroy(&self) {
        self.device.destroy();
        _ = self.fault.set("the device was destroyed".into());
    }

    pub fn render(
        &mut self,
        scene: &Arc<Scene>,
        setup: &FrameSetup,
        frame: &mut Frame,
        measure: bool,
    ) -> Result<(), RenderError> {
        self.check()?;
        let measure = measure && self.timers.is_some();
        self.memory.select(scene);
        self.schedule.clear();
        self.schedule.extend(schedule::passes(scene, setup, frame, self.band));
        loop {
            let [pieces, nodes, streaks, _] = self.draw(scene, setup, frame, measure)?;
            frame.streaks = streaks;
            // A table grows to one and a half times its use once it is three quarters full, so only a sudden
            // change overflows it. A frame that overflowed is drawn again.
            let mut again = false;
            for ((capacity, used), most) in self.capacity.iter_mut().zip([pieces, nodes]).zip(MAX_CAPACITY) {
                again |= used > *capacity && *capacity < most;
                if used > *capacity / 4 * 3 {
                    *capacity = (used.min(most) / 2 * 3).next_multiple_of(2).min(most);
                }
            }
            if !again {
                return Ok(());
            }
        }
    }

    /// Draws the frame in one submission. Returns the `counters` of `bindings.wgsl`.
    fn draw(
        &mut self,
        scene: &Scene,
        setup: &FrameSetup,
        frame: &mut Frame,
        measure: bool,
    ) -> Result<[u32; 4], RenderError> {
        let lost = |error: &dyn std::fmt::Display| RenderError::DeviceLost(error.to_string());
        let mut encoder = self.device.create_command_encoder(&Default::default());
        self.reserve(setup, frame);
        self.upload(&mut encoder, scene, setup).map_err(|e| lost(&e))?;
        self.encode(&mut encoder, frame, measure);
        let commands = encoder.finish();
        self.check()?;
        let submission_index = self.queue.submit([commands]);

        for (buffer, mode) in
            [(Buffer::Upload, wgpu::MapMode::Write), (Buffer::Readback, wgpu::MapMode::Read)]
        {
            let fault = Arc::clone(&self.fault);
            self.memory
                .buffer(buffer)
                .map_async(mode, .., move |mapped| _ = mapped.map_err(|e| fault.set(e.to_string())));
        }
        self.device.poll(wgpu::PollType::Wait { submission_index, timeout: None }).map_err(|e| lost(&e))?;
        self.check()?;
        let readback = self.memory.buffer(Buffer::Readback);
        let bytes = readback.get_mapped_range(..).map_err(|e| lost(&e))?;
        readback::unpack(&bytes, frame);
        let counters = bytemuck::pod_read_unaligned(&bytes[COUNTERS_AT..PIXELS_AT]);
        if measure {
            readback::stages(
                &bytes,
                self.schedule.iter().map(|step| step.0),
                self.queue.get_timestamp_period(),
                frame,
            );
        }
        drop(bytes);
        readback.unmap();
        Ok(counters)
    }

    /// Fails if anything has gone wrong with the device.
    fn check(&self) -> Result<(), RenderError> {
        self.fault.get().map_or(Ok(()), |fault| Err(RenderError::DeviceLost(fault.clone())))
    }

    /// Grows the working tables and buffers to what the frame needs.
    fn reserve(&mut self, setup: &FrameSetup, frame: &Frame) {
        let [pieces, nodes] =
            self.capacity.map(|capacity| if setup.batches.is_empty() { 0 } else { capacity as usize });
        let (width, height) = (frame.width.next_multiple_of(8) as usize, frame.height as usize);
        let pixels = width * (height + 1);
        let shiny = setup.view.shiny as usize;
        let tables = [
            (Table::Spans, width * (MAX_OPAQUE + MAX_OVERLAYS) as usize * size_of::<Span>()),
            (Table::Columns, width * size_of::<Column>()),
            (Table::ColumnLights, width * COLUMN_LIGHTS as usize * size_of::<Light>()),
            (Table::Pixels, 4 * (3 + shiny) * pixels),
            (Table::Sums, 16 * pixels * shiny),
            (Table::VisibleDrops, 4 * pieces),
            (Table::Streaks, 32 * nodes + 64 * pieces),
        ];
        tables.into_iter().for_each(|(table, bytes)| self.memory.reserve_table(table, bytes));
        let packed = readback::packed_size(frame);
        let depth = readback::depth_size(frame);
        let buffers = [
            (Buffer::Counters, 16),
            (Buffer::PieceGroups, 16),
            (Buffer::Tiles, 4 * width.div_ceil(8) * height.div_ceil(8)),
            (Buffer::Packed, packed),
            (Buffer::PackedDepth, depth),
            (Buffer::Readback, PIXELS_AT + packed + depth),
        ];
        buffers.into_iter().for_each(|(buffer, bytes)| self.memory.reserve_buffer(buffer, bytes));
    }

    /// Sends the frame's uniforms and tables to the device.
    fn upload(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        scene: &Scene,
        setup: &FrameSetup,
    ) -> Result<(), wgpu::MapRangeError> {
        let band = self.band as i32;
        let [max_pieces, max_nodes] = self.capacity;
        let mut globals = Globals { view: setup.view, band, max_pieces, max_nodes, ..Globals::default() };
        globals.view.ground.offset = memory::ground_offset(scene);
        globals.suns[..scene.suns.len()].copy_from_slice(&scene.suns);
        globals.haze.copy_from_slice(&setup.haze);
        let tables = [
            (Table::Lights, cast_slice(&setup.lights)),
            (Table::Doors, cast_slice(&setup.doors)),
            (Table::Props, cast_slice(&setup.props)),
            (Table::Batches, cast_slice(&setup.batches)),
        ];
        self.memory.stage(encoder, bytes_of(&globals), &tables)
    }

    /// Records the scheduled passes, and the copies of their results into the readback buffer.
    fn encode(&mut self, encoder: &mut wgpu::CommandEncoder, frame: &Frame, measure: bool) {
        let timers = self.timers.as_ref().filter(|_| measure);
        encoder.clear_buffer(self.memory.buffer(Buffer::Counters), 0, None);
        encoder.clear_buffer(self.memory.buffer(Buffer::Tiles), 0, None);
        for (&(pass, x, y), index) in self.schedule.iter().zip(0..) {
            let timestamp_writes = timers.map(|(query_set, _)| wgpu::ComputePassTimestampWrites {
                query_set,
                beginning_of_pass_write_index: Some(2 * index),
                end_of_pass_write_index: Some(2 * index + 1),
            });
            let pipeline = self.pipelines.get(&self.device, pass);
            let mut compute =
                encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes });
            compute.set_pipeline(pipeline);
            compute.set_bind_group(0, self.memory.group(pass, pipeline), &[]);
            match pass {
                Pass::LightStreaks { .. } => {
                    compute.dispatch_workgroups_indirect(self.memory.buffer(Buffer::PieceGroups), 0)
                }
                _ => compute.dispatch_workgroups(x, y, 1),
            }
        }
        let memory = &self.memory;
        let packed = readback::packed_size(frame);
        let readback = memory.buffer(Buffer::Readback);
        if let Some((queries, resolved)) = timers {
            encoder.resolve_query_set(queries, 0..2 * self.schedule.len() as u32, resolved, 0);
            encoder.copy_buffer_to_buffer(resolved, 0, readback, 0, COUNTERS_AT as u64);
        }
        let copies = [
            (Buffer::Counters, 0, COUNTERS_AT, 16),
            (Buffer::Packed, 0, PIXELS_AT, packed),
            (Buffer::PackedDepth, 0, PIXELS_AT + packed, readback::depth_size(frame)),
        ];
        for (buffer, from, to, size) in copies.into_iter().filter(|copy| copy.3 > 0) {
            encoder.copy_buffer_to_buffer(memory.buffer(buffer), from, readback, to as u64, size as u64);
        }
    }
}
