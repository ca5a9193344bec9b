//! Device memory that outlives frames: each scene's tables, and working memory that only ever grows.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use bytemuck::cast_slice;

use super::passes::Pass;
use super::tables::{Binding, Buffer, Table};
use crate::Scene;
use crate::layout::{DROP_TABLE, TABLE_WIDTH};

/// The default limit on a texture's side.
const MAX_ROWS: usize = 8192;

/// A scene is uploaded this many bytes at a time, to bound the staging memory. It is a multiple of every
/// table's row.
const UPLOAD: usize = 4 << 20;

/// The alignment of each table in the upload buffer, which Direct3D needs to copy it straight into a texture.
const STAGING_ALIGNMENT: usize = 512;

/// One scene on the device, with the bind groups made for it so far.
struct Resident {
    scene: Weak<Scene>,
    tables: HashMap<Table, wgpu::TextureView>,
    groups: HashMap<Pass, wgpu::BindGroup>,
}

pub struct Memory {
    device: wgpu::Device,
    queue: wgpu::Queue,
    buffers: HashMap<Buffer, wgpu::Buffer>,
    tables: HashMap<Table, wgpu::TextureView>,
    /// The scene being rendered is first.
    scenes: Vec<Resident>,
}

impl Memory {
    pub fn new(device: wgpu::Device, queue: wgpu::Queue) -> Self {
        Self { device, queue, buffers: HashMap::new(), tables: HashMap::new(), scenes: Vec::new() }
    }

    /// Uploads a scene unless it is here already, and frees those that have been dropped.
    pub fn select(&mut self, scene: &Arc<Scene>) {
        self.scenes.retain(|resident| resident.scene.strong_count() > 0);
        let known = self.scenes.iter().position(|resident| resident.scene.as_ptr() == Arc::as_ptr(scene));
        let index = known.unwrap_or_else(|| {
            self.scenes.push(self.upload(scene));
            self.scenes.len() - 1
        });
        self.scenes.swap(0, index);
    }

    /// Makes a working table hold at least `bytes`.
    pub fn reserve_table(&mut self, table: Table, bytes: usize) {
        if self.tables.get(&table).is_none_or(|view| (view.texture().height() as usize) < rows(table, bytes))
        {
            // The extra eighth keeps a slowly growing count from needing a new table for each frame.
            self.tables.insert(table, self.create(table, bytes + bytes / 8));
            self.scenes.iter_mut().for_each(|resident| resident.groups.clear());
        }
    }

    /// Sends a frame's globals and tables through one reused buffer, whereas `Queue::write_texture` would
    /// allocate a staging buffer for each. The buffer must be mapped again before the next frame.
    pub fn stage(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        globals: &[u8],
        tables: &[(Table, &[u8])],
    ) -> Result<(), wgpu::MapRangeError> {
        let room = |bytes: &[u8]| bytes.len().next_multiple_of(STAGING_ALIGNMENT);
        let total = room(globals) + tables.iter().map(|(_, bytes)| room(bytes)).sum::<usize>();
        self.reserve_buffer(Buffer::Upload, total.next_power_of_two());
        self.reserve_buffer(Buffer::Globals, globals.len());
        tables.iter().for_each(|&(table, bytes)| self.reserve_table(table, bytes.len()));

        let buffer = self.buffer(Buffer::Upload);
        let mut mapped = buffer.get_mapped_range_mut(..)?;
        let mut at = room(globals);
        mapped.slice(..globals.len()).copy_from_slice(globals);
        encoder.copy_buffer_to_buffer(buffer, 0, self.buffer(Buffer::Globals), 0, globals.len() as u64);
        for &(table, bytes) in tables {
            mapped.slice(at..at + bytes.len()).copy_from_slice(bytes);
            for (target, layout, size) in copies(table, &self.tables[&table], 0, bytes.len()) {
                let layout = wgpu::TexelCopyBufferLayout { offset: layout.offset + at as u64, ..layout };
                encoder.copy_buffer_to_texture(wgpu::TexelCopyBufferInfo { buffer, layout }, target, size);
            }
            at += room(bytes);
        }
        drop(mapped);
        buffer.unmap();
        Ok(())
    }

    /// Makes a buffer hold at least `bytes`.
    pub fn reserve_buffer(&mut self, buffer: Buffer, bytes: usize) {
        use wgpu::BufferUsages as Usage;
        if self.buffers.get(&buffer).is_none_or(|existing| existing.size() < bytes as u64) {
            let usage = match buffer {
                Buffer::Globals => Usage::UNIFORM | Usage::COPY_DST,
                Buffer::Upload => Usage::MAP_WRITE | Usage::COPY_SRC,
                Buffer::Readback => Usage::MAP_READ | Usage::COPY_DST,
                Buffer::PieceGroups => Usage::STORAGE | Usage::INDIRECT,
                _ => Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST,
            };
            let label = format!("{buffer:?}");
            let size = bytes.max(1).next_multiple_of(16) as u64;
            let descriptor = wgpu::BufferDescriptor {
                label: Some(&label),
                size,
                usage,
                mapped_at_creation: buffer == Buffer::Upload,
            };
            self.buffers.insert(buffer, self.device.create_buffer(&descriptor));
            self.scenes.iter_mut().for_each(|resident| resident.groups.clear());
        }
    }

    pub fn buffer(&self, buffer: Buffer) -> &wgpu::Buffer {
        &self.buffers[&buffer]
    }

    /// A pass's bind group for the selected scene, which is made when it is first needed.
    pub fn group(&mut self, pass: Pass, pipeline: &wgpu::ComputePipeline) -> &wgpu::BindGroup {
        if !self.scenes[0].groups.contains_key(&pass) {
            let entry = |binding: Binding| wgpu::BindGroupEntry {
                binding: binding.number(),
                resource: match binding {
                    Binding::Use(buffer) => self.buffers[&buffer].as_entire_binding(),
                    Binding::Read(table)
                    | Binding::Fetch(table)
                    | Binding::Write(table)
                    | Binding::Update(table) => wgpu::BindingResource::TextureView(
                        self.tables.get(&table).unwrap_or_else(|| &self.scenes[0].tables[&table]),
                    ),
                },
            };
            let group = self.device.create_bind_group(&wgpu::BindGroupDescriptor {
                label: None,
                layout: &pipeline.get_bind_group_layout(0),
                entries: &pass.bindings().map(entry).collect::<Vec<_>>(),
            });
            self.scenes[0].groups.insert(pass, group);
        }
        &self.scenes[0].groups[&pass]
    }

    fn upload(&self, scene: &Arc<Scene>) -> Resident {
        let streaks = &scene.streaks;
        let drops: Vec<[f32; 4]> =
            (0..DROP_TABLE as usize).map(|i| streaks.drops.each_ref().map(|d| d[i])).collect();
        let images: Vec<_> = (0..streaks.tiny.len())
            .map(|i| {
                let [a, b, c, d] = streaks.long[i];
                [[streaks.tiny[i].to_bits() & 0xffff_0000; 8], streaks.short[i], a, b, c, d]
            })
            .collect();
        let contents: [(Table, &[u8]); 10] = [
            (Table::Regions, cast_slice(&scene.tables.regions)),
            (Table::Cells, cast_slice(scene.tables.cells())),
            (Table::Bvh, cast_slice(&scene.tables.bvh)),
            (Table::Walls, cast_slice(&scene.tables.walls)),
            (Table::Materials, cast_slice(&scene.pool.materials)),
            (Table::Levels, cast_slice(&scene.pool.levels)),
            (Table::Texels, cast_slice(&scene.pool.texels)),
            (Table::Maps, cast_slice(&scene.maps)),
            (Table::Drops, cast_slice(&drops)),
            (Table::StreakImages, cast_slice(&images)),
        ];
        let tables = contents.map(|(table, bytes)| {
            let ground: &[u8] = if table == Table::Texels { cast_slice(&scene.ground.texels) } else { &[] };
            let ground_at = if ground.is_empty() { bytes.len() } else { 8 * ground_offset(scene) as usize };
            let view = self.create(table, ground_at + ground.len());
            let parts = [(bytes, 0), (ground, ground_at)]
                .map(|(bytes, at)| bytes.chunks(UPLOAD).zip((at..).step_by(UPLOAD)));
            for (part, at) in parts.into_iter().flatten() {
                for (target, layout, size) in copies(table, &view, at, part.len()) {
                    self.queue.write_texture(target, part, layout, size);
                }
                // Waiting frees the staging copy for the next part. A lost device is noticed by the frame.
                if part.len() == UPLOAD {
                    self.queue.submit([]);
                    _ = self.device.poll(wgpu::PollType::wait_indefinitely());
                }
            }
            (table, view)
        });
        Resident { scene: Arc::downgrade(scene), tables: tables.into(), groups: HashMap::new() }
    }

    fn create(&self, table: Table, bytes: usize) -> wgpu::TextureView {
        use wgpu::TextureUsages as Usage;
        let texture = self.device.create_texture(&wgpu::TextureDescriptor {
            label: Some(&format!("{table:?}")),
            size: extent(TABLE_WIDTH as usize, rows(table, bytes).min(MAX_ROWS)),
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: table.format(),
            usage: Usage::TEXTURE_BINDING | Usage::STORAGE_BINDING | Usage::COPY_DST,
            view_formats: &[],
            texture_binding_view_dimension: None,
        });
        texture.create_view(&Default::default())
    }
}

/// The index of the ground's first texel. The ground follows the materials in the same table, from the start
/// of a row.
pub fn ground_offset(scene: &Scene) -> u32 {
    (scene.pool.texels.len() as u32).next_multiple_of(TABLE_WIDTH)
}

/// The copies that put `bytes` in a table from the row that begins at byte `start`: the whole rows, and
/// then what is left.
fn copies(
    table: Table,
    view: &wgpu::TextureView,
    start: usize,
    bytes: usize,
) -> impl Iterator<Item = (wgpu::TexelCopyTextureInfo<'_>, wgpu::TexelCopyBufferLayout, wgpu::Extent3d)> {
    let texel = 4 * table.words();
    let row = 4 * table.words() * TABLE_WIDTH as usize;
    let parts = [(0, row, bytes / row), (bytes / row, bytes % row, 1)];
    parts.into_iter().filter(|&(_, width, rows)| width * rows > 0).map(move |(first, width, rows)| {
        let origin = wgpu::Origin3d { x: 0, y: (start / row + first) as u32, z: 0 };
        let layout = wgpu::TexelCopyBufferLayout {
            offset: (first * row) as u64,
            bytes_per_row: (rows > 1).then_some(row as u32),
            rows_per_image: None,
        };
        (
            wgpu::TexelCopyTextureInfo { origin, ..view.texture().as_image_copy() },
            layout,
            extent(width / texel, rows),
        )
    })
}

/// The rows that a table needs to hold `bytes`.
fn rows(table: Table, bytes: usize) -> usize {
    bytes.div_ceil(4 * table.words() * TABLE_WIDTH as usize).max(1)
}

fn extent(width: usize, height: usize) -> wgpu::Extent3d {
    wgpu::Extent3d { width: width as u32, height: height as u32, depth_or_array_layers: 1 }
}
