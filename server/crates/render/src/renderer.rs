//! The choice of back end, and the one call that renders a frame.

use std::sync::Arc;

use crate::cpu::Cpu;
#[cfg(feature = "gpu")]
use crate::gpu::Gpu;
#[cfg(not(feature = "gpu"))]
use crate::no_gpu::Gpu;
use crate::setup::FrameSetup;
use crate::{Frame, RenderError, Scene, Shot};

/// What a [`Renderer`] runs on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backend {
    /// A hardware adapter if there is one, else the CPU.
    Auto,
    /// Any adapter that wgpu finds, even a software one. It needs the crate's `gpu` feature.
    Gpu,
    /// Threads and vector instructions.
    Cpu,
}

/// Renders any scene at any size, reusing its buffers. The CPU back end runs on the current rayon pool.
pub struct Renderer {
    engine: Engine,
    setup: FrameSetup,
    measure: bool,
}

enum Engine {
    Cpu(Box<Cpu>),
    Gpu(Box<Gpu>),
}

impl Renderer {
    /// Fails only if `backend` is [`Backend::Gpu`] and no adapter can be used.
    pub fn new(backend: Backend) -> Result<Self, RenderError> {
        let gpu = match backend {
            Backend::Cpu => None,
            Backend::Gpu => Some(Gpu::new(true)?),
            Backend::Auto => {
                Gpu::new(false).inspect_err(|error| tracing::debug!(%error, "rendering on the CPU")).ok()
            }
        };
        Ok(Self::with(gpu.map_or_else(|| Engine::Cpu(Cpu::new(false).into()), |gpu| Engine::Gpu(gpu.into()))))
    }

    /// The CPU back end as it runs on the oldest processors of this family, to check it on a newer one.
    pub fn portable() -> Self {
        Self::with(Engine::Cpu(Cpu::new(true).into()))
    }

    fn with(engine: Engine) -> Self {
        Self { engine, setup: FrameSetup::default(), measure: false }
    }

    /// The back end in use: `gpu` or `cpu`.
    pub fn backend(&self) -> &'static str {
        match self.engine {
            Engine::Cpu(_) => "cpu",
            Engine::Gpu(_) => "gpu",
        }
    }

    /// The adapter's name, or the CPU's vector instructions.
    pub fn adapter(&self) -> &str {
        match &self.engine {
            Engine::Cpu(cpu) => cpu.instruction_set(),
            Engine::Gpu(gpu) => gpu.adapter(),
        }
    }

    /// Sets whether frames report the time in each pass, in [`Frame::stages`].
    pub fn measure_stages(&mut self, on: bool) {
        self.measure = on;
    }

    /// Destroys the GPU device, as a driver reset would. The CPU back end is unaffected.
    pub fn lose_device(&mut self) {
        if let Engine::Gpu(gpu) = &self.engine {
            gpu.destroy();
        }
    }

    /// Renders a shot into `frame`, which keeps its format and takes the shot's size.
    pub fn render(&mut self, scene: &Arc<Scene>, shot: &Shot, frame: &mut Frame) -> Result<(), RenderError> {
        shot.check().map_err(RenderError::BadShot)?;
        self.setup.prepare(scene, shot);
        frame.resize(shot.width, shot.height);
        match &mut self.engine {
            Engine::Cpu(cpu) => cpu.render(scene, &self.setup, frame, self.measure),
            Engine::Gpu(gpu) => gpu.render(scene, &self.setup, frame, self.measure)?,
        }
        Ok(())
    }
}
