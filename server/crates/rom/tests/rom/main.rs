//! The baker, and its cartridges played in mGBA.

mod baking;
#[allow(dead_code, reason = "the benchmark uses the rest")]
mod console;
mod edges;
mod maps;
mod playing;
mod real;
mod showing;
