//! What a job in the render pool renders with.

use std::sync::{Arc, Mutex};
use std::time::Instant;

use raincast_metrics::METRICS;
use raincast_render::{Backend, Frame, RenderError, Renderer, Scene, Shot};
use raincast_util::lock;

/// The renderers that the jobs of one priority share.
pub(crate) struct Renderers {
    backend: Backend,
    /// Renderers are made as needed, and the one returned last is reused first, so that a single viewer
    /// keeps a single renderer's buffers in the cache.
    pub idle: Mutex<Vec<Renderer>>,
    /// Held while the GPU renders. Without it a second renderer would be made, and that would open a second
    /// device with its own copy of each scene.
    gpu: Mutex<()>,
    /// When the latest frame was finished, unless it failed.
    pub last_success: Mutex<Option<Instant>>,
}

impl Renderers {
    pub fn new(backend: Backend, idle: Vec<Renderer>) -> Arc<Self> {
        Arc::new(Self {
            backend,
            idle: Mutex::new(idle),
            gpu: Mutex::default(),
            last_success: Mutex::default(),
        })
    }
}

/// A job's access to the pool's renderers and cores.
pub struct Worker<'a> {
    pub(crate) renderers: &'a Renderers,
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

    /// Renders one frame. If the GPU device is lost, it is opened again and the frame is drawn once more.
    pub fn render(&self, scene: &Arc<Scene>, shot: &Shot, frame: &mut Frame) -> Result<(), RenderError> {
        let Renderers { backend, idle, gpu, last_success } = self.renderers;
        let on_gpu = *backend == Backend::Gpu;
        let mut draw = |renderer: &mut Renderer| match on_gpu {
            true => renderer.render(scene, shot, frame),
            false => self.in_parallel(|| renderer.render(scene, shot, frame)),
        };
        let _gpu = on_gpu.then(|| lock(gpu));
        let open = || Renderer::new(*backend).inspect_err(|_| *lock(last_success) = None);
        let reused = lock(idle).pop();
        let mut renderer = reused.map_or_else(open, Ok)?;
        let mut result = draw(&mut renderer);
        if let Err(RenderError::DeviceLost(why)) = &result {
            tracing::warn!(why, "the GPU device was lost; opening it again");
            METRICS.device_losses.inc();
            renderer = open()?;
            result = draw(&mut renderer);
        }
        lock(idle).push(renderer);
        *lock(last_success) = result.is_ok().then(Instant::now);
        result
    }
}
