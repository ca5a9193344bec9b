//! Tests of the world crate.

mod import;
mod movement;
mod native;
mod support;
mod wad;
