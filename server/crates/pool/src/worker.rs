//! What the jobs in the render pool are given to work with.

use std::cell::Cell;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use raincast_render::{Backend, Frame, RenderContext, RenderError, Renderer, Scene, Shot};
use raincast_util::lock;

/// A job's access to the pool's cores.
#[derive(Clone, Copy)]
pub struct Worker<'a> {
    /// The pool for the job's parallel loops, or `None` if they stay in the pool that runs the job.
    pub(crate) all_cores: Option<&'a rayon::ThreadPool>,
}

impl Worker<'_> {
    /// Runs work whose parallel loops may use every core that this job is allowed.
    pub fn in_parallel<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        match self.all_cores {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }
}

/// The renderers that the jobs of one priority share.
pub(crate) struct Renderers {
    pub context: RenderContext,
    /// Renderers are made as needed, and the one returned last is reused first, so that a single viewer
    /// keeps a single renderer's buffers in the cache.
    idle_on_cpu: Mutex<Vec<Renderer>>,
    idle_on_gpu: Mutex<Vec<Renderer>>,
    /// When the latest frame ended, and why it failed if it did.
    pub latest: Mutex<Option<(Instant, Result<(), String>)>>,
}

impl Renderers {
    pub fn new(context: RenderContext) -> Arc<Self> {
        let none = Mutex::default;
        Arc::new(Self { context, idle_on_cpu: none(), idle_on_gpu: none(), latest: Mutex::default() })
    }
}

/// A rendering job's access to the pool's renderers.
pub struct FrameWorker<'a> {
    renderers: &'a Renderers,
    worker: Worker<'a>,
    /// Whether the job is on a thread that may wait for the GPU.
    may_use_gpu: bool,
    /// The back end that drew the job's latest frame, and how often that has changed.
    latest_backend: Cell<Option<&'static str>>,
    switches: Cell<u32>,
}

impl<'a> FrameWorker<'a> {
    pub(crate) fn new(renderers: &'a Renderers, worker: Worker<'a>, may_use_gpu: bool) -> Self {
        Self { renderers, worker, may_use_gpu, latest_backend: None.into(), switches: 0.into() }
    }

    /// Renders one frame. [`RenderContext`] says what happens if the GPU fails.
    pub fn render(&self, scene: &Arc<Scene>, shot: &Shot, frame: &mut Frame) -> Result<(), RenderError> {
        self.with_renderer(|renderer| renderer.render(scene, shot, frame))
    }

    /// Lends a renderer for one frame.
    pub fn with_renderer<T: Send>(
        &self,
        render: impl FnOnce(&mut Renderer) -> Result<T, RenderError> + Send,
    ) -> Result<T, RenderError> {
        let Renderers { context, idle_on_cpu, idle_on_gpu, latest } = self.renderers;
        let idle = if self.may_use_gpu { idle_on_gpu } else { idle_on_cpu };
        let reused = lock(idle).pop();
        let mut renderer = match reused {
            Some(renderer) => renderer,
            None if self.may_use_gpu => Renderer::in_context(context),
            None => Renderer::new(Backend::Cpu)?,
        };
        let result = self.worker.in_parallel(|| render(&mut renderer));
        let previous = self.latest_backend.replace(Some(renderer.backend()));
        self.switches
            .update(|count| count + u32::from(previous.is_some_and(|name| name != renderer.backend())));
        lock(idle).push(renderer);
        if !matches!(result, Err(RenderError::BadShot(_))) {
            *lock(latest) = Some((Instant::now(), result.as_ref().map(drop).map_err(RenderError::to_string)));
        }
        result
    }

    /// Runs `draw` until all the frames that it renders come from one back end. Frames that are subtracted from
    /// each other need that, because the back ends round differently.
    pub fn on_one_back_end<T>(&self, mut draw: impl FnMut() -> T) -> T {
        loop {
            self.latest_backend.set(None);
            let before = self.switches.get();
            let result = draw();
            if self.switches.get() == before {
                return result;
            }
        }
    }
}
