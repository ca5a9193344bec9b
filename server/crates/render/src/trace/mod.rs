//! Casts rays through the world's geometry on the CPU.
//!
//! The CPU back end uses it for each column of a frame, and a scene uses it to cast its lamps' shadows.

mod crossing;
mod geometry;
mod projection;
mod traverse;

pub use geometry::GeometryTables;
pub use projection::Projection;
pub use traverse::{Column, Tracer};
