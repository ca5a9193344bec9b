//! Tests of the world crate.

mod movement;
mod native;
mod shapes;
mod wad;
