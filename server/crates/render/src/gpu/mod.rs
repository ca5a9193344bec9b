//! The wgpu back end: compute passes in one submission a frame, within the default device limits.

mod buffers;
mod passes;
mod readback;

use std::sync::{Arc, OnceLock};

use bytemuck::{bytes_of, cast_slice};

use self::buffers::{Buffers, Slot};
use self::passes::{Pass, Pipelines};
use self::readback::{COUNT_AT, MAX_PASSES, PIXELS_AT};
use crate::layout::{BLOCK, COLUMN_LIGHTS, MAX_OPAQUE, MAX_OVERLAYS, Span};
use crate::plan::Plan;
use crate::{Format, Frame, RenderError, Scene};

/// The threads in a workgroup, as the shaders declare it.
const GROUP: u32 = 32;
/// One dispatch draws this many streaks at most.
const MAX_STREAKS: usize = 65_535 * GROUP as usize;

pub struct Gpu {
    device: wgpu::Device,
    queue: wgpu::Queue,
    adapter: String,
    pipelines: Pipelines,
    buffers: Buffers,
    /// Where the adapter can time its passes: the queries, and the buffer they resolve into.
    timers: Option<(wgpu::QuerySet, wgpu::Buffer)>,
    /// This frame's passes with their workgroups.
    schedule: Vec<(Pass, u32, u32)>,
    /// The first thing that went wrong with the device.
    fault: Arc<OnceLock<String>>,
}

impl Gpu {
    pub fn new(allow_software: bool) -> Result<Self, RenderError> {
        let missing = |error: &dyn std::fmt::Display| RenderError::NoAdapter(error.to_string());
        let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
        // The one indirect dispatch is bounded by the shader that counts it.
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
        let memory_hints = wgpu::MemoryHints::MemoryUsage;
        let descriptor = wgpu::DeviceDescriptor { required_features, memory_hints, ..Default::default() };
        let (device, queue) =
            pollster::block_on(adapter.request_device(&descriptor)).map_err(|e| missing(&e))?;

        let fault = Arc::new(OnceLock::new());
        let (on_loss, on_error) = (Arc::clone(&fault), Arc::clone(&fault));
        device.set_device_lost_callback(move |reason, message| {
            _ = on_loss.set(format!("{reason:?} {message}"))
        });
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| _ = on_error.set(error.to_string())));
        let timers = (!required_features.is_empty()).then(|| {
            let (ty, count) = (wgpu::QueryType::Timestamp, 2 * MAX_PASSES as u32);
            let usage = wgpu::BufferUsages::QUERY_RESOLVE | wgpu::BufferUsages::COPY_SRC;
            let resolved = wgpu::BufferDescriptor {
                label: None,
                size: COUNT_AT as u64,
                usage,
                mapped_at_creation: false,
            };
            (
                device.create_query_set(&wgpu::QuerySetDescriptor { label: None, ty, count }),
                device.create_buffer(&resolved),
            )
        });
        let (pipelines, buffers) = (Pipelines::new(&device), Buffers::default());
        Ok(Self {
            device,
            queue,
            adapter: info.name,
            pipelines,
            buffers,
            timers,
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
        plan: &Plan,
        frame: &mut Frame,
        measure: bool,
    ) -> Result<(), RenderError> {
        self.check()?;
        let measure = measure && self.timers.is_some();
        self.buffers.select(&self.device, scene);
        self.upload(plan, frame);
        self.plan_passes(scene, plan, frame);
        let commands = self.encode(frame, measure);
        self.check()?;
        let submission_index = self.queue.submit([commands]);

        let lost = |error: &dyn std::fmt::Display| RenderError::DeviceLost(error.to_string());
        let (readback, fault) = (self.buffers.get(Slot::Readback), Arc::clone(&self.fault));
        readback.map_async(wgpu::MapMode::Read, .., move |mapped| {
            _ = mapped.map_err(|e| fault.set(e.to_string()))
        });
        self.device.poll(wgpu::PollType::Wait { submission_index, timeout: None }).map_err(|e| lost(&e))?;
        self.check()?;
        let bytes = readback.get_mapped_range(..).map_err(|e| lost(&e))?;
        readback::unpack(&bytes, frame);
        frame.streaks = bytemuck::pod_read_unaligned(&bytes[COUNT_AT..COUNT_AT + 4]);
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
        Ok(())
    }

    fn check(&self) -> Result<(), RenderError> {
        self.fault.get().map_or(Ok(()), |fault| Err(RenderError::DeviceLost(fault.clone())))
    }

    /// Sends the plan, and makes room for the frame.
    fn upload(&mut self, plan: &Plan, frame: &Frame) {
        let contents: [(Slot, &[u8]); 7] = [
            (Slot::View, bytes_of(&plan.view)),
            (Slot::Lights, cast_slice(&plan.lights)),
            (Slot::Doors, cast_slice(&plan.doors)),
            (Slot::Props, cast_slice(&plan.props)),
            (Slot::Batches, cast_slice(&plan.batches)),
            (Slot::BatchLights, cast_slice(&plan.batch_lights)),
            (Slot::DropTally, cast_slice(&[0u32, 1, 1, 0])),
        ];
        for (slot, bytes) in contents {
            let buffer = self.buffers.reserve(&self.device, slot, bytes.len());
            if !bytes.is_empty() {
                self.queue.write_buffer(buffer, 0, bytes);
            }
        }
        let (width, height) = (frame.width as usize, frame.height as usize);
        let (packed, depth) = (readback::packed_size(frame), readback::depth_size(frame));
        let drops: usize = plan.batches.iter().map(|batch| batch.count.ceil() as usize).sum();
        let sizes = [
            (Slot::Spans, width * (MAX_OPAQUE + MAX_OVERLAYS) as usize * size_of::<Span>()),
            (Slot::Columns, width * 4 * (3 + COLUMN_LIGHTS as usize)),
            (Slot::Pixels, 16 * width * height),
            (Slot::Mirrors, 4 * width * height),
            (Slot::Sums, 16 * width * (height + 1)),
            // Less the headroom that `reserve` adds.
            (Slot::VisibleDrops, 4 * drops.min(MAX_STREAKS * 3 / 4)),
            (Slot::DropCount, 4),
            (Slot::Packed, packed),
            (Slot::Depths, depth),
            (Slot::Readback, PIXELS_AT + packed + depth),
        ];
        for (slot, bytes) in sizes {
            self.buffers.reserve(&self.device, slot, bytes);
        }
    }

    fn plan_passes(&mut self, scene: &Scene, plan: &Plan, frame: &Frame) {
        let (columns, blocks) = (frame.width.div_ceil(GROUP), frame.height.div_ceil(BLOCK as u32));
        // By the scene rather than the view, so that turning round never waits for a compiler.
        let (lit, shiny) = (!scene.lamps.is_empty() || !scene.suns.is_empty(), plan.view.shiny != 0);
        let overlays = !scene.props.is_empty() || !plan.props.is_empty() || scene.tables.has_panels;
        let (rain, eights) = (!plan.batches.is_empty(), frame.width.div_ceil(8));
        let passes: [_; MAX_PASSES] = [
            (true, Pass::Traverse, columns, 1),
            (true, Pass::Shade { overlays: false, lit, shiny }, columns, blocks),
            (overlays, Pass::Shade { overlays, lit, shiny }, columns, blocks),
            (shiny, Pass::Reflect, columns, blocks),
            (shiny, Pass::Accumulate, columns, 1),
            (shiny, Pass::Smear, columns, blocks),
            (rain, Pass::CullDrops, plan.batches.len() as u32, 1),
            (rain, Pass::DrawRain, 0, 0),
            match frame.format {
                Format::Rgb => (true, Pass::PackRgb, (2 * eights).div_ceil(GROUP), frame.height),
                Format::Yuv420 => (true, Pass::PackYuv, eights.div_ceil(GROUP), frame.height.div_ceil(2)),
            },
            (frame.depth.is_some(), Pass::PackDepth, columns, frame.height),
        ];
        self.schedule.clear();
        self.schedule.extend(passes.into_iter().filter(|step| step.0).map(|(_, pass, x, y)| (pass, x, y)));
    }

    fn encode(&mut self, frame: &Frame, measure: bool) -> wgpu::CommandBuffer {
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let timers = self.timers.as_ref().filter(|_| measure);
        for (&(pass, x, y), index) in self.schedule.iter().zip(0..) {
            if pass == Pass::DrawRain {
                // A dispatch may not bind the buffer that holds its own size.
                encoder.copy_buffer_to_buffer(
                    self.buffers.get(Slot::DropTally),
                    12,
                    self.buffers.get(Slot::DropCount),
                    0,
                    4,
                );
            }
            let timestamp_writes = timers.map(|(query_set, _)| wgpu::ComputePassTimestampWrites {
                query_set,
                beginning_of_pass_write_index: Some(2 * index),
                end_of_pass_write_index: Some(2 * index + 1),
            });
            let pipeline = self.pipelines.get(&self.device, pass);
            let mut compute =
                encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes });
            compute.set_pipeline(pipeline);
            compute.set_bind_group(0, self.buffers.group(&self.device, pass, pipeline), &[]);
            match pass {
                Pass::DrawRain => compute.dispatch_workgroups_indirect(self.buffers.get(Slot::DropTally), 0),
                _ => compute.dispatch_workgroups(x, y, 1),
            }
        }
        let (buffers, packed) = (&self.buffers, readback::packed_size(frame));
        let readback = buffers.get(Slot::Readback);
        if let Some((queries, resolved)) = timers {
            encoder.resolve_query_set(queries, 0..2 * self.schedule.len() as u32, resolved, 0);
            encoder.copy_buffer_to_buffer(resolved, 0, readback, 0, COUNT_AT as u64);
        }
        let copies = [
            (Slot::DropTally, 12, COUNT_AT, 4),
            (Slot::Packed, 0, PIXELS_AT, packed),
            (Slot::Depths, 0, PIXELS_AT + packed, readback::depth_size(frame)),
        ];
        for (slot, from, to, size) in copies.into_iter().filter(|copy| copy.3 > 0) {
            encoder.copy_buffer_to_buffer(buffers.get(slot), from, readback, to as u64, size as u64);
        }
        encoder.finish()
    }
}
