//! A scene's tables on the device.

use std::collections::HashMap;
use std::time::Duration;

use bytemuck::cast_slice;

use super::profile::Profile;
use super::queue::Queue;
use super::tables::{TABLE_WIDTH, Table};
use super::textures;
use crate::Scene;
use crate::layout::DROP_TABLE;

/// A scene is uploaded this many bytes at a time, to bound the staging memory. It is a multiple of every
/// table's row.
const UPLOAD: usize = 4 << 20;

pub type SceneTables = HashMap<Table, wgpu::TextureView>;

/// Uploads a scene. `limit` bounds each wait for the device.
pub fn upload(
    queue: &Queue,
    profile: Profile,
    scene: &Scene,
    limit: Duration,
) -> Result<SceneTables, String> {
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
    let upload_table = |(table, bytes): (Table, &[u8])| {
        let ground: &[u8] = if table == Table::Texels { cast_slice(&scene.ground.texels) } else { &[] };
        let ground_at = if ground.is_empty() { bytes.len() } else { 8 * ground_offset(scene) as usize };
        let view = textures::create(&queue.device, profile, table, ground_at + ground.len());
        let parts = [(bytes, 0), (ground, ground_at)]
            .map(|(bytes, at)| bytes.chunks(UPLOAD).zip((at..).step_by(UPLOAD)));
        for (part, at) in parts.into_iter().flatten() {
            for (target, layout, size) in textures::copies(table, &view, at, part.len()) {
                queue.raw.write_texture(target, part, layout, size);
            }
            // Waiting frees the staging copy for the next part.
            if part.len() == UPLOAD {
                queue.wait(queue.submit(None)?, limit)?;
            }
        }
        Ok((table, view))
    };
    contents.into_iter().map(upload_table).collect()
}

/// The index of the ground's first texel. The ground follows the materials in the same table, from the start
/// of a row.
pub fn ground_offset(scene: &Scene) -> u32 {
    (scene.pool.texels.len() as u32).next_multiple_of(TABLE_WIDTH)
}
