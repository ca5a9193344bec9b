//! The one call that renders a frame.

use std::sync::Arc;

use crate::cpu::{Cpu, Parts};
use crate::setup::FrameSetup;
use crate::{Apart, ChoiceError, Frame, RenderContext, RenderError, Scene, Shot};

/// What a [`Renderer`] runs on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backend {
    /// A hardware adapter if it draws what the CPU draws and is the faster. Otherwise, and whenever that adapter
    /// fails, the CPU.
    Auto,
    /// Any adapter that wgpu finds, even a software one. It needs the crate's `gpu` feature.
    Gpu,
    /// Threads and vector instructions.
    Cpu,
}

/// Renders any scene at any size, reusing its buffers. The CPU back end runs on the current rayon pool.
pub struct Renderer {
    /// This is `None` for a renderer that never uses a GPU.
    context: Option<RenderContext>,
    /// How many devices a frame is tried on, where the CPU may not stand in.
    attempts: u32,
    is_on_gpu: bool,
    cpu: Box<Cpu>,
    setup: FrameSetup,
    measure: bool,
    /// Memory for a GPU's depth, in a frame whose caller wants none.
    spare_depth: Vec<f32>,
}

impl Renderer {
    /// Fails only if `backend` is [`Backend::Gpu`] and no adapter can be used. Such a renderer reports every loss
    /// of its device, whereas one made by [`Renderer::in_context`] first tries the frame on a new device.
    pub fn new(backend: Backend) -> Result<Self, RenderError> {
        let context =
            RenderContext::new(backend, None).map_err(|error| {
                let (ChoiceError::UnknownAdapter(why)
                | ChoiceError::NoAdapter(why)
                | ChoiceError::Unusable(why)) = error;
                RenderError::NoAdapter(why)
            })?;
        Ok(Self { attempts: 1, ..Self::in_context(&context) })
    }

    /// A renderer that shares its GPU with the context's other renderers. It is cheap to make.
    pub fn in_context(context: &RenderContext) -> Self {
        Self {
            context: Some(context.clone()),
            attempts: 2,
            is_on_gpu: context.uses_gpu(),
            ..Self::on_cpu(false)
        }
    }

    /// The CPU back end as it runs on the oldest processors of this family, to check it on a newer one.
    pub fn portable() -> Self {
        Self::on_cpu(true)
    }

    fn on_cpu(is_portable: bool) -> Self {
        let cpu = Cpu::new(is_portable).into();
        Self {
            context: None,
            attempts: 0,
            is_on_gpu: false,
            cpu,
            setup: FrameSetup::default(),
            measure: false,
            spare_depth: Vec::new(),
        }
    }

    /// The back end that drew the latest frame, or that will draw the first: `gpu` or `cpu`.
    pub fn backend(&self) -> &'static str {
        if self.is_on_gpu { "gpu" } else { "cpu" }
    }

    /// That back end's adapter by name, or the CPU's vector instructions.
    pub fn adapter(&self) -> &str {
        match &self.context {
            Some(context) if self.is_on_gpu => &context.chosen().adapter,
            _ => self.cpu.instruction_set(),
        }
    }

    /// Sets whether frames report the time in each pass, in [`Frame::stages`].
    pub fn measure_stages(&mut self, on: bool) {
        self.measure = on;
    }

    /// Destroys the GPU device, as a driver reset would. The CPU back end is unaffected.
    pub fn lose_device(&mut self) {
        if let Some(context) = &self.context
            && let Some(supervisor) = context.supervisor()
        {
            supervisor.with_device(context.number, |device| {
                device.destroy();
                Ok(())
            });
        }
    }

    /// Renders a shot into `frame`, which keeps its format and takes the shot's size.
    pub fn render(&mut self, scene: &Arc<Scene>, shot: &Shot, frame: &mut Frame) -> Result<(), RenderError> {
        shot.check().map_err(RenderError::BadShot)?;
        self.is_on_gpu = self.render_on_gpu(scene, shot, frame).map_err(RenderError::DeviceLost)?;
        if !self.is_on_gpu {
            self.setup.prepare(scene, shot);
            frame.resize(shot.width, shot.height);
            self.cpu.render(scene, &self.setup, frame, self.measure);
        }
        Ok(())
    }

    /// Renders a shot without its streaks, and lists up to `most` of those that show most. Whichever back end draws
    /// the picture, the CPU lights the streaks.
    pub fn render_apart(
        &mut self,
        scene: &Arc<Scene>,
        shot: &Shot,
        frame: &mut Frame,
        most: usize,
    ) -> Result<Apart, RenderError> {
        shot.check().map_err(RenderError::BadShot)?;
        // A GPU must hand back its depth, whether or not the caller wants it.
        let wants_depth = frame.depth.is_some();
        frame.depth.get_or_insert_with(|| std::mem::take(&mut self.spare_depth));
        let outcome = self.render_on_gpu(scene, &Shot { streaks: false, ..*shot }, frame);
        if let (Ok(true), Some(depth)) = (&outcome, &frame.depth) {
            self.cpu.backdrop().copy(frame, depth);
        }
        if let Some(depth) = frame.depth.take_if(|_| !wants_depth) {
            self.spare_depth = depth;
        }
        self.is_on_gpu = outcome.map_err(RenderError::DeviceLost)?;
        self.setup.prepare(scene, shot);
        frame.resize(shot.width, shot.height);
        let parts = if self.is_on_gpu { Parts::StreaksOnly } else { Parts::WithoutStreaks };
        self.cpu.render_parts(scene, &self.setup, frame, self.measure, parts);
        Ok(self.cpu.list_streaks(&self.setup, most))
    }

    /// Returns false if the frame is left to the CPU.
    fn render_on_gpu(&mut self, scene: &Arc<Scene>, shot: &Shot, frame: &mut Frame) -> Result<bool, String> {
        let Some(context) = &self.context else { return Ok(false) };
        let Some(supervisor) = context.supervisor() else { return Ok(false) };
        let mut attempt = 1;
        loop {
            let outcome = supervisor.with_device(context.number, |device| {
                self.setup.prepare(scene, shot);
                frame.resize(shot.width, shot.height);
                device.render(scene, &mut self.setup, frame, self.measure)
            });
            match outcome {
                Some(Ok(())) => return Ok(true),
                None => return Ok(false),
                Some(Err(_)) if supervisor.may_fall_back() => return Ok(false),
                Some(Err(why)) if attempt == self.attempts => return Err(why),
                Some(Err(_)) => attempt += 1,
            }
        }
    }
}
