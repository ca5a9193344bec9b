//! Makes the textures that hold tables, and describes copies into them.

use super::profile::Profile;
use super::tables::{TABLE_WIDTH, Table};

/// The default limit on a texture's side.
const MAX_ROWS: usize = 8192;

/// Makes a table with room for `bytes`.
pub fn create(device: &wgpu::Device, profile: Profile, table: Table, bytes: usize) -> wgpu::TextureView {
    use wgpu::TextureUsages as Usage;
    let mut usage = Usage::TEXTURE_BINDING | Usage::COPY_DST;
    usage.set(Usage::STORAGE_BINDING, table.is_written_by_shaders() || profile == Profile::SoftwareVulkan);
    let texture = device.create_texture(&wgpu::TextureDescriptor {
        label: Some(&format!("{table:?}")),
        size: extent(TABLE_WIDTH as usize, rows(table, bytes).min(MAX_ROWS)),
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format: table.format(),
        usage,
        view_formats: &[],
        texture_binding_view_dimension: None,
    });
    texture.create_view(&Default::default())
}

/// The copies that put `bytes` in a table from the row that begins at byte `start`: the whole rows, and
/// then what is left.
pub fn copies(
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
pub fn rows(table: Table, bytes: usize) -> usize {
    bytes.div_ceil(4 * table.words() * TABLE_WIDTH as usize).max(1)
}

fn extent(width: usize, height: usize) -> wgpu::Extent3d {
    wgpu::Extent3d { width: width as u32, height: height as u32, depth_or_array_layers: 1 }
}
