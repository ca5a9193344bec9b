//! Device memory that outlives frames: each scene's tables, and working memory that only ever grows.
//!
//! All the frames in flight share one set of working memory, which is safe because the queue runs them in order.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock, Weak};

use super::features::HAS_SHINE;
use super::pipelines::Key;
use super::profile::Profile;
use super::readback;
use super::scene_tables::SceneTables;
use super::tables::{Binding, Buffer, Table};
use super::textures;
use crate::layout::*;
use crate::setup::FrameSetup;
use crate::{Frame, Scene};

/// The most pieces of streak in a frame, and the most nodes in the tiles' lists of them.
const MAX_CAPACITY: [u32; 2] = [1 << 20, 1 << 23];
/// The capacity of a new device, which is enough for a downpour at 640x360.
const INITIAL_CAPACITY: [u32; 2] = [1 << 15, 1 << 17];

/// A scene's tables. The first frame that needs them fills the cell, while it holds no lock.
pub type Upload = Arc<OnceLock<Result<SceneTables, String>>>;

/// One scene on the device, with the bind groups made for it so far.
struct Resident {
    scene: Weak<Scene>,
    tables: Upload,
    /// Each pipeline has one group for frames that are composed, and one for frames that are not.
    groups: HashMap<(Key, bool), wgpu::BindGroup>,
}

/// The working memory. A frame keeps the set that it started with, even if another frame then outgrows it.
#[derive(Clone)]
pub struct Working {
    pub buffers: HashMap<Buffer, wgpu::Buffer>,
    pub tables: HashMap<Table, wgpu::TextureView>,
    /// The capacity for pieces of streak, and for nodes in the tiles' lists of them.
    pub capacity: [u32; 2],
}

pub struct Memory {
    device: wgpu::Device,
    profile: Profile,
    working: Arc<Working>,
    scenes: HashMap<usize, Resident>,
}

impl Memory {
    pub fn new(device: wgpu::Device, profile: Profile) -> Self {
        let working = Working { buffers: HashMap::new(), tables: HashMap::new(), capacity: INITIAL_CAPACITY };
        Self { device, profile, working: working.into(), scenes: HashMap::new() }
    }

    /// Finds the place for a scene's tables, and frees those of the scenes that have been dropped.
    pub fn admit(&mut self, scene: &Arc<Scene>) -> Upload {
        self.scenes.retain(|_, resident| resident.scene.strong_count() > 0);
        self.resident(scene).tables.clone()
    }

    fn resident(&mut self, scene: &Arc<Scene>) -> &mut Resident {
        // The weak reference keeps the address from being used again.
        self.scenes.entry(Arc::as_ptr(scene).addr()).or_insert_with(|| Resident {
            scene: Arc::downgrade(scene),
            tables: Upload::default(),
            groups: HashMap::new(),
        })
    }

    /// Grows the working memory to what a frame needs. `uploads` is what the frame will copy into it.
    pub fn reserve(&mut self, setup: &FrameSetup, frame: &Frame, uploads: &[(Table, &[u8])]) -> Arc<Working> {
        let [pieces, nodes] = self
            .working
            .capacity
            .map(|capacity| if setup.batches.is_empty() { 0 } else { capacity as usize });
        let (width, height) = (frame.width.next_multiple_of(8) as usize, frame.height as usize);
        let pixels = width * (height + 1);
        let shiny = setup.view.shiny as usize;
        let tables = [
            (Table::Spans, width * (MAX_OPAQUE + MAX_OVERLAYS) as usize * size_of::<Span>()),
            (Table::Columns, width * size_of::<Column>()),
            (Table::ColumnLights, width * COLUMN_LIGHTS as usize * size_of::<Light>()),
            (Table::Pixels, 4 * (3 + shiny) * pixels),
            (Table::Display, 4 * pixels * shiny),
            (Table::Sums, 16 * pixels * shiny),
            (Table::VisibleDrops, 4 * pieces),
            (Table::Streaks, 32 * nodes + 64 * pieces),
        ];
        let uploads = uploads.iter().map(|(table, bytes)| (*table, bytes.len()));
        tables.into_iter().chain(uploads).for_each(|(table, bytes)| self.reserve_table(table, bytes));
        let buffers = [
            (Buffer::Globals, size_of::<Globals>()),
            (Buffer::Counters, 16),
            (Buffer::PieceGroups, 16),
            (Buffer::Tiles, 4 * width.div_ceil(8) * height.div_ceil(8)),
            (Buffer::Packed, readback::packed_size(frame)),
            (Buffer::PackedDepth, readback::depth_size(frame)),
        ];
        buffers.into_iter().for_each(|(buffer, bytes)| self.reserve_buffer(buffer, bytes));
        self.working.clone()
    }

    /// Notes how many pieces and nodes a frame wanted, given the capacity that it `had`. Returns whether it
    /// overflowed and should be drawn again.
    ///
    /// A table grows to one and a half times its use once it is three quarters full, so only a sudden change
    /// overflows it.
    pub fn note_use(&mut self, used: [u32; 2], had: [u32; 2]) -> bool {
        let mut again = false;
        for (index, most) in MAX_CAPACITY.into_iter().enumerate() {
            again |= used[index] > had[index] && had[index] < most;
            if used[index] > self.working.capacity[index] / 4 * 3 {
                Arc::make_mut(&mut self.working).capacity[index] =
                    (used[index].min(most) / 2 * 3).next_multiple_of(2).min(most);
            }
        }
        again
    }

    fn reserve_table(&mut self, table: Table, bytes: usize) {
        let rows = textures::rows(table, bytes);
        if self.working.tables.get(&table).is_none_or(|view| (view.texture().height() as usize) < rows) {
            // The extra eighth keeps a slowly growing count from needing a new table for each frame.
            let view = textures::create(&self.device, self.profile, table, bytes + bytes / 8);
            self.replace_working().tables.insert(table, view);
        }
    }

    fn reserve_buffer(&mut self, buffer: Buffer, bytes: usize) {
        use wgpu::BufferUsages as Usage;
        if self.working.buffers.get(&buffer).is_none_or(|existing| existing.size() < bytes as u64) {
            let usage = match buffer {
                Buffer::Globals => Usage::UNIFORM | Usage::COPY_DST,
                Buffer::PieceGroups => Usage::STORAGE | Usage::INDIRECT,
                _ => Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST,
            };
            let created = create_buffer(&self.device, &format!("{buffer:?}"), bytes, usage);
            self.replace_working().buffers.insert(buffer, created);
        }
    }

    /// Lets a part of the working memory be replaced, which puts every bind group out of date.
    fn replace_working(&mut self) -> &mut Working {
        self.scenes.values_mut().for_each(|resident| resident.groups.clear());
        Arc::make_mut(&mut self.working)
    }

    /// A pipeline's bind group for a scene and the present working memory. It is made when it is first needed.
    pub fn group(
        &mut self,
        (scene, tables): (&Arc<Scene>, &SceneTables),
        (key, pipeline): (Key, &wgpu::ComputePipeline),
        features: u32,
    ) -> wgpu::BindGroup {
        let is_composed = features & HAS_SHINE != 0;
        if let Some(group) = self.resident(scene).groups.get(&(key, is_composed)) {
            return group.clone();
        }
        let entry = |binding: Binding| wgpu::BindGroupEntry {
            binding: binding.number(),
            resource: match binding {
                Binding::Use(buffer) => self.working.buffers[&buffer].as_entire_binding(),
                Binding::Read(table) | Binding::Fetch(table) | Binding::Write(table) => {
                    let table = if table == Table::Display && !is_composed { Table::Pixels } else { table };
                    let view = self.working.tables.get(&table).unwrap_or_else(|| &tables[&table]);
                    wgpu::BindingResource::TextureView(view)
                }
            },
        };
        let group = self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &pipeline.get_bind_group_layout(0),
            entries: &key.0.bindings(self.profile).into_iter().map(entry).collect::<Vec<_>>(),
        });
        self.resident(scene).groups.insert((key, is_composed), group.clone());
        group
    }
}

/// Makes a buffer of at least `bytes`. One that the host writes starts out mapped.
pub fn create_buffer(
    device: &wgpu::Device,
    name: &str,
    bytes: usize,
    usage: wgpu::BufferUsages,
) -> wgpu::Buffer {
    device.create_buffer(&wgpu::BufferDescriptor {
        label: Some(name),
        size: bytes.max(1).next_multiple_of(16) as u64,
        usage,
        mapped_at_creation: usage.contains(wgpu::BufferUsages::MAP_WRITE),
    })
}
