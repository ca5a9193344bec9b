//! The most that a map may hold. Readers check these before they allocate.

use crate::MapError;

/// Bytes in an uploaded file.
pub const UPLOAD_BYTES: usize = 64 << 20;
/// Bytes that a file may decompress to.
pub const DECOMPRESSED_BYTES: usize = 256 << 20;
/// Cells along either side of a grid.
pub const GRID_SIDE: usize = 2048;
/// Kinds of cell in a grid.
pub const LEGEND_ENTRIES: usize = 16_384;
/// Walls of all sectors together.
pub const SECTOR_WALLS: usize = 65_535;
/// Texels along either side of an image.
pub const TEXTURE_SIDE: u32 = 4096;
/// Bytes of a map's own images together, decoded at four a texel.
pub const TEXTURE_BYTES: usize = DECOMPRESSED_BYTES;
/// Textures in use, plain colours included.
pub const TEXTURES: usize = 16_384;
/// The distance of any coordinate or height from zero.
pub const COORDINATE: f32 = 8192.0;
/// Lights of all kinds.
pub const LIGHTS: usize = 1024;
/// Directional lights, such as a sun or a moon.
pub const DIRECTIONAL_LIGHTS: usize = 2;
/// Props of all shapes.
pub const PROPS: usize = 16_384;
/// Door cells or door sectors.
pub const DOORS: usize = 4096;
/// Rain zones of all shapes.
pub const RAIN_ZONES: usize = 1024;
/// Corners of one polygonal rain zone.
pub const ZONE_POINTS: usize = 1024;
/// Corners of all polygonal rain zones together.
pub const ALL_ZONE_POINTS: usize = 32_768;
/// The length of all sector walls together.
pub const WALL_LENGTH: f32 = 8e6;
/// How many times over the sectors, or the props' bounding boxes, may cover the ground plan.
pub const LAYERS: f32 = 64.0;
/// The rate of rain, in millimetres an hour.
pub const RAIN_RATE: f32 = 500.0;
/// The wind's speed along either axis, in metres a second.
pub const WIND: f32 = 50.0;
/// Characters in a map's name.
pub const NAME_CHARS: usize = 256;
/// Characters in a map's description.
pub const DESCRIPTION_CHARS: usize = 4096;

/// Refuses a grid that is too large or empty.
pub(crate) fn check_grid(width: usize, height: usize) -> Result<(), MapError> {
    let fault = if width > GRID_SIDE || height > GRID_SIDE {
        format!("; the limit is {GRID_SIDE}x{GRID_SIDE}")
    } else if width == 0 || height == 0 {
        ", so it has none".into()
    } else {
        return Ok(());
    };
    Err(MapError::new(format!("the grid is {width}x{height} cells{fault}")))
}

/// Refuses a file of more than [`UPLOAD_BYTES`]. `what` names it in the message.
pub(crate) fn check_upload(what: &str, bytes: usize) -> Result<(), MapError> {
    if bytes > UPLOAD_BYTES {
        let limit = UPLOAD_BYTES >> 20;
        return Err(MapError::new(format!("{what} is larger than the upload limit of {limit} MiB")));
    }
    Ok(())
}

/// Refuses more than `limit` of `things`.
pub(crate) fn check_count(things: &str, count: usize, limit: usize) -> Result<(), MapError> {
    if count > limit {
        return Err(MapError::new(format!("there are {count} {things}; the limit is {limit}")));
    }
    Ok(())
}
