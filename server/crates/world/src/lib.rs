//! Worlds: the native map, its checked and resolved form, importers and movement. No GPU, no async.

pub mod map;
mod raster;
mod world;

pub use map::Map;
pub use raster::Raster;
pub use world::*;
