//! Scene, camera and time to a frame, on wgpu or the CPU.

mod frame;
mod renderer;
mod shot;

pub use frame::{Format, Frame};
pub use renderer::{Backend, RenderError, Renderer, Scene};
pub use shot::{Camera, Figure, Shot};
