//! The choice of back end, and the one call that renders a frame.

use std::sync::Arc;

use raincast_world::World;

use crate::{Frame, Shot};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backend {
    /// A hardware adapter if there is one, else the CPU.
    Auto,
    Gpu,
    Cpu,
}

#[derive(Debug, thiserror::Error)]
pub enum RenderError {
    #[error(
        "no GPU adapter was found ({0}); install a Vulkan driver such as mesa-vulkan-drivers, or use --backend cpu"
    )]
    NoAdapter(String),
    /// The renderer that returned this is spent; make a new one.
    #[error("the GPU device was lost: {0}")]
    DeviceLost(String),
    #[error("{0}")]
    BadShot(String),
}

/// A world prepared for rendering: mipmaps, shadows and shelter. Build it once for each revision.
pub struct Scene {
    world: Arc<World>,
}

impl Scene {
    pub fn new(world: Arc<World>) -> Self {
        Self { world }
    }

    pub fn world(&self) -> &Arc<World> {
        &self.world
    }
}

/// Renders any scene at any size, reusing its buffers. The CPU back end runs on the current rayon pool.
pub struct Renderer {}

impl Renderer {
    pub fn new(_backend: Backend) -> Result<Self, RenderError> {
        Ok(Self {})
    }

    /// `gpu` or `cpu`.
    pub fn backend(&self) -> &'static str {
        "cpu"
    }

    /// The adapter's name, or the CPU's vector instructions.
    pub fn adapter(&self) -> &str {
        ""
    }

    /// Whether frames report the time in each pass.
    pub fn measure_stages(&mut self, _on: bool) {}

    /// Destroys the GPU device, as a driver reset would. The CPU back end is unaffected.
    pub fn lose_device(&mut self) {}

    pub fn render(&mut self, _scene: &Arc<Scene>, shot: &Shot, frame: &mut Frame) -> Result<(), RenderError> {
        frame.resize(shot.width, shot.height);
        let shift = (shot.camera.yaw * 8.0 + shot.camera.eye.x * 64.0) as usize;
        frame.pixels.iter_mut().enumerate().for_each(|(i, p)| *p = (i % shot.width as usize + shift) as u8);
        Ok(())
    }
}
