//! Rain: where it falls, how it falls and what a streak looks like.
//!
//! # Design
//!
//! This crate holds what is known about rain apart from any camera, and the renderer and the ROM baker draw
//! from it.
//!
//! - [`Mask`] says how hard it rains over each part of a map, and samples drops from that.
//! - [`height_map`] says at what height the rain stops, on a roof or on the ground.
//! - [`physics`] gives the sizes and speeds of drops, and the haze that they make.
//! - [`wind_at`] and [`lightning_at`] give the weather at an instant.
//! - [`streak`] traces or reads images of a falling drop, and reduces them to a [`StreakAtlas`].
//!
//! # Contract
//!
//! Nothing is simulated from step to step. Every result depends only on the arguments, such as the map, the
//! seed and the time, so any worker can compute any instant. All calls are synchronous, and none needs a GPU.
//! Only [`streak::read_set`] reads files.
//!
//! # Example
//!
//! ```
//! use raincast_rain::{Mask, physics};
//! use raincast_world::{Map, World};
//!
//! // A field of 4 by 2 cells, where it rains only on the western half.
//! let world = World::new(Map::from_json(
//!     r#"{"version": 1, "spawn": {"x": 1, "y": 1},
//!         "grid": {"legend": {".": {}}, "rows": ["....", "...."]},
//!         "rain": {"zones": [
//!             {"shape": {"rectangle": {"min": [0, 0], "max": [2, 2]}}, "intensity": 255}]}}"#,
//! )?)?;
//! let drops = Mask::new(&world).drops(100, 1);
//! assert!(drops.len() == 100 && drops.iter().all(|drop| drop.x < 2.0));
//!
//! // A drop 2 mm wide falls at about 6.5 m/s.
//! assert!((physics::terminal_velocity(2.0) - 6.5).abs() < 0.1);
//! # Ok::<(), raincast_world::MapError>(())
//! ```

mod height;
mod mask;
pub mod physics;
pub mod streak;
mod weather;
mod weight_map;

pub use height::height_map;
pub use mask::Mask;
pub use streak::StreakAtlas;
pub use weather::{lightning_at, wind_at};
