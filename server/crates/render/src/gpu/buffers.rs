//! Buffers that outlive frames: a scene's tables, and working memory that only ever grows.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use bytemuck::cast_slice;
use wgpu::BufferUsages as Usage;
use wgpu::util::{BufferInitDescriptor, DeviceExt};

use super::passes::Pass;
use crate::Scene;
use crate::layout::{DROP_TABLE, Light, MAX_LIGHTS};

/// The bindings of `common.wgsl`, in order, and then the buffer that the host reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Slot {
    View,
    Lights,
    Regions,
    Cells,
    Chunks,
    Walls,
    Materials,
    Texels,
    Maps,
    DropTable,
    StreakImages,
    Doors,
    Props,
    Batches,
    BatchLights,
    Spans,
    Columns,
    Pixels,
    /// `Pixels` again, as atomics.
    PixelWords,
    Mirrors,
    Sums,
    VisibleDrops,
    DropTally,
    DropCount,
    Packed,
    Depths,
    Readback,
}

/// No binding may be smaller than one of its records, even when there are none.
const LEAST_SIZE: usize = 256;
/// The default limit on a storage binding.
const MOST_SIZE: usize = 128 << 20;

/// One scene on the device, with the bind groups made for it so far.
struct Resident {
    scene: Weak<Scene>,
    buffers: HashMap<Slot, wgpu::Buffer>,
    groups: HashMap<Pass, wgpu::BindGroup>,
}

#[derive(Default)]
pub struct Buffers {
    working: HashMap<Slot, wgpu::Buffer>,
    /// The scene being rendered is first.
    scenes: Vec<Resident>,
}

impl Buffers {
    /// Uploads a scene unless it is here already, and frees those that have been dropped.
    pub fn select(&mut self, device: &wgpu::Device, scene: &Arc<Scene>) {
        self.scenes.retain(|resident| resident.scene.strong_count() > 0);
        let known = self.scenes.iter().position(|resident| resident.scene.as_ptr() == Arc::as_ptr(scene));
        let index = known.unwrap_or_else(|| {
            self.scenes.push(upload(device, scene));
            self.scenes.len() - 1
        });
        self.scenes.swap(0, index);
    }

    /// Makes a working buffer hold at least `bytes`.
    pub fn reserve(&mut self, device: &wgpu::Device, slot: Slot, bytes: usize) -> &wgpu::Buffer {
        if self.working.get(&slot).is_none_or(|buffer| buffer.size() < bytes as u64) {
            let (size, usage) = match slot {
                Slot::View => (bytes, Usage::UNIFORM),
                Slot::Lights => (MAX_LIGHTS as usize * size_of::<Light>(), Usage::UNIFORM),
                Slot::Readback => (bytes, Usage::MAP_READ),
                Slot::DropTally => (bytes, Usage::STORAGE | Usage::INDIRECT | Usage::COPY_SRC),
                // Headroom, so that a count that creeps up does not make a new buffer each frame.
                _ => ((bytes + bytes / 4).min(MOST_SIZE).max(bytes), Usage::STORAGE | Usage::COPY_SRC),
            };
            let buffer = device.create_buffer(&wgpu::BufferDescriptor {
                label: Some(&format!("{slot:?}")),
                size: size.max(1).next_multiple_of(LEAST_SIZE) as u64,
                usage: usage | Usage::COPY_DST,
                mapped_at_creation: false,
            });
            self.working.insert(slot, buffer);
            self.scenes.iter_mut().for_each(|resident| resident.groups.clear());
        }
        &self.working[&slot]
    }

    pub fn get(&self, slot: Slot) -> &wgpu::Buffer {
        let slot = if slot == Slot::PixelWords { Slot::Pixels } else { slot };
        self.working.get(&slot).unwrap_or_else(|| &self.scenes[0].buffers[&slot])
    }

    pub fn group(
        &mut self,
        device: &wgpu::Device,
        pass: Pass,
        pipeline: &wgpu::ComputePipeline,
    ) -> &wgpu::BindGroup {
        if !self.scenes[0].groups.contains_key(&pass) {
            let entry = |&slot| wgpu::BindGroupEntry {
                binding: slot as u32,
                resource: self.get(slot).as_entire_binding(),
            };
            let group = device.create_bind_group(&wgpu::BindGroupDescriptor {
                label: None,
                layout: &pipeline.get_bind_group_layout(0),
                entries: &pass.slots().iter().map(entry).collect::<Vec<_>>(),
            });
            self.scenes[0].groups.insert(pass, group);
        }
        &self.scenes[0].groups[&pass]
    }
}

fn upload(device: &wgpu::Device, scene: &Arc<Scene>) -> Resident {
    let drops: Vec<[f32; 4]> =
        (0..DROP_TABLE as usize).map(|i| scene.streaks.drops.each_ref().map(|d| d[i])).collect();
    let tables: [(Slot, &[u8]); 9] = [
        (Slot::Regions, cast_slice(&scene.tables.regions)),
        (Slot::Cells, cast_slice(scene.tables.cells())),
        (Slot::Chunks, cast_slice(&scene.tables.chunks)),
        (Slot::Walls, cast_slice(&scene.tables.walls)),
        (Slot::Materials, cast_slice(&scene.materials)),
        (Slot::Texels, cast_slice(&scene.texels)),
        (Slot::Maps, cast_slice(&scene.maps)),
        (Slot::DropTable, cast_slice(&drops)),
        (Slot::StreakImages, cast_slice(&scene.streaks.images)),
    ];
    let buffers = tables.map(|(slot, bytes)| {
        let contents = if bytes.is_empty() { &[0; LEAST_SIZE] } else { bytes };
        let label = format!("{slot:?}");
        (
            slot,
            device.create_buffer_init(&BufferInitDescriptor {
                label: Some(&label),
                contents,
                usage: Usage::STORAGE,
            }),
        )
    });
    Resident { scene: Arc::downgrade(scene), buffers: buffers.into(), groups: HashMap::new() }
}
