//! The choice of back end, and the one call that renders a frame.

use std::sync::Arc;

use crate::cpu::Cpu;
use crate::gpu::Gpu;
use crate::plan::Plan;
use crate::{Frame, Scene, Shot};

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

/// Renders any scene at any size, reusing its buffers. The CPU back end runs on the current rayon pool.
pub struct Renderer {
    engine: Engine,
    plan: Plan,
    measure: bool,
}

enum Engine {
    Cpu(Box<Cpu>),
    Gpu(Box<Gpu>),
}

impl Renderer {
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
        Self { engine, plan: Plan::default(), measure: false }
    }

    /// `gpu` or `cpu`.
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

    /// Whether frames report the time in each pass.
    pub fn measure_stages(&mut self, on: bool) {
        self.measure = on;
    }

    /// Destroys the GPU device, as a driver reset would. The CPU back end is unaffected.
    pub fn lose_device(&mut self) {
        if let Engine::Gpu(gpu) = &self.engine {
            gpu.destroy();
        }
    }

    pub fn render(&mut self, scene: &Arc<Scene>, shot: &Shot, frame: &mut Frame) -> Result<(), RenderError> {
        shot.check().map_err(RenderError::BadShot)?;
        self.plan.prepare(scene, shot);
        frame.resize(shot.width, shot.height);
        match &mut self.engine {
            Engine::Cpu(cpu) => cpu.render(scene, &self.plan, frame, self.measure),
            Engine::Gpu(gpu) => gpu.render(scene, &self.plan, frame, self.measure)?,
        }
        Ok(())
    }
}
