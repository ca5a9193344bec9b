//! Rain: where it falls, how it falls and what a streak looks like. No GPU, no async.

mod height;
mod mask;
pub mod physics;
pub mod streak;
mod weather;
mod zones;

pub use height::height_map;
pub use mask::Mask;
pub use streak::StreakAtlas;
pub use weather::{lightning_at, wind_at};
