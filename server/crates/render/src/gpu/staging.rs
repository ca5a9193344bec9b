//! The buffers that carry one frame to the device and back. Each frame in flight has its own.

use std::sync::mpsc::channel;
use std::time::Duration;

use wgpu::BufferUsages as Usage;

use super::describe;
use super::memory::{Working, create_buffer};
use super::queue::{Queue, Submission};
use super::readback::{self, COUNTERS_AT, MAX_PASSES, PIXELS_AT};
use super::tables::{Buffer, Table};
use super::textures;
use crate::Frame;

/// The alignment of each table in the upload buffer, which Direct3D needs to copy it straight into a texture.
const ALIGNMENT: usize = 512;

pub struct Staging {
    device: wgpu::Device,
    /// It is mapped between frames. `Queue::write_texture` would instead allocate a buffer for each table.
    upload: wgpu::Buffer,
    readback: wgpu::Buffer,
    /// The timestamp queries and the buffer that they resolve into, once a frame has asked for them.
    timers: Option<(wgpu::QuerySet, wgpu::Buffer)>,
}

impl Staging {
    pub fn new(device: &wgpu::Device) -> Self {
        Self {
            device: device.clone(),
            upload: create_buffer(device, "Upload", 0, Usage::MAP_WRITE | Usage::COPY_SRC),
            readback: create_buffer(device, "Readback", 0, Usage::MAP_READ | Usage::COPY_DST),
            timers: None,
        }
    }

    /// The queries that time each pass, if the adapter can.
    pub fn timers(&mut self) -> Option<wgpu::QuerySet> {
        if self.timers.is_none() && self.device.features().contains(wgpu::Features::TIMESTAMP_QUERY) {
            let ty = wgpu::QueryType::Timestamp;
            let queries = wgpu::QuerySetDescriptor { label: None, ty, count: 2 * MAX_PASSES as u32 };
            let resolved =
                create_buffer(&self.device, "Timers", COUNTERS_AT, Usage::QUERY_RESOLVE | Usage::COPY_SRC);
            self.timers = Some((self.device.create_query_set(&queries), resolved));
        }
        self.timers.as_ref().map(|(queries, _)| queries.clone())
    }

    /// Records the copies of a frame's uniforms and tables into the working memory.
    pub fn upload(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        working: &Working,
        globals: &[u8],
        tables: &[(Table, &[u8])],
    ) -> Result<(), String> {
        let room = |bytes: &[u8]| bytes.len().next_multiple_of(ALIGNMENT);
        let total = room(globals) + tables.iter().map(|(_, bytes)| room(bytes)).sum::<usize>();
        if self.upload.size() < total as u64 {
            self.upload =
                create_buffer(&self.device, "Upload", total.next_power_of_two(), self.upload.usage());
        }
        let buffer = &self.upload;
        let mut mapped = buffer.get_mapped_range_mut(..).map_err(|e| describe(&e))?;
        let mut at = room(globals);
        mapped.slice(..globals.len()).copy_from_slice(globals);
        encoder.copy_buffer_to_buffer(buffer, 0, &working.buffers[&Buffer::Globals], 0, globals.len() as u64);
        for &(table, bytes) in tables {
            mapped.slice(at..at + bytes.len()).copy_from_slice(bytes);
            for (target, layout, size) in textures::copies(table, &working.tables[&table], 0, bytes.len()) {
                let layout = wgpu::TexelCopyBufferLayout { offset: layout.offset + at as u64, ..layout };
                encoder.copy_buffer_to_texture(wgpu::TexelCopyBufferInfo { buffer, layout }, target, size);
            }
            at += room(bytes);
        }
        drop(mapped);
        buffer.unmap();
        Ok(())
    }

    /// Records the copies of a frame's results, with the timestamps of its first `timed` passes.
    pub fn download(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        working: &Working,
        frame: &Frame,
        timed: usize,
    ) {
        let packed = readback::packed_size(frame);
        let depth = readback::depth_size(frame);
        let total = PIXELS_AT + packed + depth;
        if self.readback.size() < total as u64 {
            self.readback = create_buffer(&self.device, "Readback", total, self.readback.usage());
        }
        if let Some((queries, resolved)) = self.timers.as_ref().filter(|_| timed > 0) {
            encoder.resolve_query_set(queries, 0..2 * timed as u32, resolved, 0);
            encoder.copy_buffer_to_buffer(resolved, 0, &self.readback, 0, COUNTERS_AT as u64);
        }
        let copies = [
            (Buffer::Counters, COUNTERS_AT, 16),
            (Buffer::Packed, PIXELS_AT, packed),
            (Buffer::PackedDepth, PIXELS_AT + packed, depth),
        ];
        for (buffer, to, size) in copies.into_iter().filter(|copy| copy.2 > 0) {
            encoder.copy_buffer_to_buffer(
                &working.buffers[&buffer],
                0,
                &self.readback,
                to as u64,
                size as u64,
            );
        }
    }

    /// Waits for a frame's submission, and lends its results to `read`.
    pub fn collect<T>(
        &self,
        queue: &Queue,
        submission: Submission,
        limit: Duration,
        read: impl FnOnce(&[u8]) -> T,
    ) -> Result<T, String> {
        let (sender, mappings) = channel();
        let buffers = [(&self.upload, wgpu::MapMode::Write), (&self.readback, wgpu::MapMode::Read)];
        for (buffer, mode) in buffers {
            let sender = sender.clone();
            buffer.map_async(mode, .., move |result| _ = sender.send(result));
        }
        queue.wait(submission, limit)?;
        // Another frame's thread may have noticed the end of this submission, and be mapping the buffers now.
        for _ in buffers {
            mappings.recv_timeout(limit).map_err(|e| describe(&e))?.map_err(|e| describe(&e))?;
        }
        let result = read(&self.readback.get_mapped_range(..).map_err(|e| describe(&e))?);
        self.readback.unmap();
        Ok(result)
    }
}
