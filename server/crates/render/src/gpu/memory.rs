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

/// Bytes sent at a time; a multiple of every table's row.
const UPLOAD: usize = 4 << 20;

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
            // Headroom, so that a count that creeps up does not make a new table each frame.
            self.tables.insert(table, self.create(table, bytes + bytes / 8));
            self.scenes.iter_mut().for_each(|resident| resident.groups.clear());
        }
    }

    pub fn write_table(&mut self, table: Table, bytes: &[u8]) {
        self.reserve_table(table, bytes.len());
        self.write(table, &self.tables[&table], 0, bytes);
    }

    pub fn reserve_buffer(&mut self, buffer: Buffer, bytes: usize) {
        use wgpu::BufferUsages as Usage;
        if self.buffers.get(&buffer).is_none_or(|held| held.size() < bytes as u64) {
            let usage = match buffer {
                Buffer::Globals => Usage::UNIFORM | Usage::COPY_DST,
                Buffer::Readback => Usage::MAP_READ | Usage::COPY_DST,
                Buffer::PieceGroups => Usage::STORAGE | Usage::INDIRECT,
                _ => Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST,
            };
            let (label, size) = (format!("{buffer:?}"), bytes.max(1).next_multiple_of(16) as u64);
            let descriptor =
                wgpu::BufferDescriptor { label: Some(&label), size, usage, mapped_at_creation: false };
            self.buffers.insert(buffer, self.device.create_buffer(&descriptor));
            self.scenes.iter_mut().for_each(|resident| resident.groups.clear());
        }
    }

    pub fn buffer(&self, buffer: Buffer) -> &wgpu::Buffer {
        &self.buffers[&buffer]
    }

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
            (Table::Chunks, cast_slice(&scene.tables.chunks)),
            (Table::Walls, cast_slice(&scene.tables.walls)),
            (Table::Materials, cast_slice(&scene.materials)),
            (Table::Levels, cast_slice(&scene.levels)),
            (Table::Texels, cast_slice(&scene.texels)),
            (Table::Maps, cast_slice(&scene.maps)),
            (Table::Drops, cast_slice(&drops)),
            (Table::StreakImages, cast_slice(&images)),
        ];
        let tables = contents.map(|(table, bytes)| {
            let view = self.create(table, bytes.len());
            for (index, part) in bytes.chunks(UPLOAD).enumerate() {
                self.write(table, &view, index * UPLOAD, part);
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

    /// Writes from the row that begins at byte `start`: the whole rows, and then what is left.
    fn write(&self, table: Table, view: &wgpu::TextureView, start: usize, bytes: &[u8]) {
        let (texel, row) = (4 * table.words(), 4 * table.words() * TABLE_WIDTH as usize);
        let (whole, rest) = bytes.split_at(bytes.len() / row * row);
        for (y, part) in
            [(0, whole), (whole.len() / row, rest)].into_iter().filter(|(_, part)| !part.is_empty())
        {
            let origin = wgpu::Origin3d { x: 0, y: (start / row + y) as u32, z: 0 };
            let width = part.len().min(row);
            let layout =
                wgpu::TexelCopyBufferLayout { bytes_per_row: Some(width as u32), ..Default::default() };
            let target = wgpu::TexelCopyTextureInfo { origin, ..view.texture().as_image_copy() };
            self.queue.write_texture(target, part, layout, extent(width / texel, part.len() / width));
        }
    }
}

fn rows(table: Table, bytes: usize) -> usize {
    bytes.div_ceil(4 * table.words() * TABLE_WIDTH as usize).max(1)
}

fn extent(width: usize, height: usize) -> wgpu::Extent3d {
    wgpu::Extent3d { width: width as u32, height: height as u32, depth_or_array_layers: 1 }
}
