//! What a streak looks like from each side and under each light (Garg and Nayar, 2006).
//!
//! A [`Sheet`] holds one oscillation set at full size, traced or read from the authors' database.
//! A [`StreakAtlas`] holds all ten, reduced to what the renderer draws.
//!
//! Angles are taken at the drop. The viewer is at the view elevation above it; a drop is symmetric
//! about its equator, so for a viewer below it negate the light's elevation. Azimuth runs from the
//! viewer (0, front-lit) round the viewer's right to the far side (180, back-lit).

mod atlas;
mod database;
mod drop;
mod sheet;
mod trace;

pub use atlas::{AtlasError, StreakAtlas};
pub use database::{DatabaseError, Factors, read_set};
pub use sheet::{Radiance, Sheet};
pub use trace::trace_set;

/// The number of oscillation sets. Each is one way in which a drop's shape can oscillate as it falls.
pub const SETS: usize = 10;
/// The number of view elevations, which run from 0 to 80 degrees in steps of 20.
pub const VIEWS: usize = 5;
/// The number of light elevations, which run from -90 to 90 degrees in steps of 20. Positive ones are above
/// the drop.
pub const ELEVATIONS: usize = 10;
/// The number of light azimuths, which run from 10 to 170 degrees in steps of 20.
pub const AZIMUTHS: usize = 9;
const LIGHTS: usize = ELEVATIONS * AZIMUTHS;

/// The width of a full-size streak image.
pub const FULL_WIDTH: usize = 16;
/// The height of a full-size streak image for each view.
pub const FULL_HEIGHTS: [usize; VIEWS] = [525, 494, 405, 272, 108];

fn view_degrees(view: usize) -> i32 {
    20 * view as i32
}

fn elevation_degrees(elevation: usize) -> i32 {
    20 * elevation as i32 - 90
}

fn azimuth_degrees(azimuth: usize) -> i32 {
    20 * azimuth as i32 + 10
}
