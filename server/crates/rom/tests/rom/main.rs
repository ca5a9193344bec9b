//! Tests of the baker, and of its cartridges as they play in mGBA.

mod baking;
mod controls;
mod depth;
mod graphics;
mod maps;
mod memory;
mod whole_maps;
