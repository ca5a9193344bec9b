//! Scene, camera and time to a frame, on wgpu or the CPU.
//!
//! A [`Scene`] holds what is prepared once for a world. For each [`Shot`] a plan picks what is in
//! view, and one of the two back ends runs the passes over it.

mod cpu;
mod frame;
mod gpu;
mod layout;
mod plan;
mod renderer;
mod scene;
mod shot;
pub mod top_down;
mod tuning;
mod wgsl;

pub use frame::{Format, Frame};
pub use renderer::{Backend, RenderError, Renderer};
pub use scene::{PreparedAtlas, Scene};
pub use shot::{Camera, Figure, Shot};
