//! The threads that render and encode, apart from tokio's. Live frames have a lane of their own;
//! everything else runs in a narrower one, at a lower priority with the operating system.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use raincast_render::{Backend, Frame, RenderError, Renderer, Scene, Shot};
use tokio::sync::{Semaphore, oneshot};

use crate::metrics;
use crate::sync::lock;

/// More live frames at once than this gain nothing, as each is itself spread over the cores.
const MAX_LIVE_THREADS: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Priority {
    /// Someone is watching.
    Live,
    /// One-off frames, thumbnails and farm work.
    Background,
}

/// A job hit a bug. The pool carries on.
#[derive(Debug, thiserror::Error)]
#[error("a render job panicked")]
pub struct Panicked;

pub struct RenderPool {
    live: Lane,
    background: Lane,
    backend: &'static str,
    adapter: String,
    last_live: Mutex<Option<Instant>>,
}

struct Lane {
    threads: rayon::ThreadPool,
    /// One for each job that may run. Callers wait here in order, and leave by dropping their future.
    turns: Arc<Semaphore>,
    worker: Arc<Worker>,
}

/// What a job renders with.
pub struct Worker {
    backend: Backend,
    /// Made as needed and reused newest first, so one viewer keeps one renderer warm.
    idle: Mutex<Vec<Renderer>>,
    /// Held while the GPU renders. A second renderer would be a second device, with its own copy of each scene.
    gpu_turn: Mutex<()>,
    /// Where passes run, if not on the threads that run the jobs.
    passes: Option<rayon::ThreadPool>,
}

impl RenderPool {
    pub fn new(backend: Backend) -> anyhow::Result<Self> {
        let first = Renderer::new(backend)?;
        let (name, adapter) = (first.backend(), first.adapter().to_owned());
        // Settle `auto` once, rather than look for adapters with each new renderer.
        let backend = if name == "gpu" { Backend::Gpu } else { Backend::Cpu };
        let cores = rayon::current_num_threads();
        let threads = |name: &'static str, count, start: fn(usize)| {
            let builder = rayon::ThreadPoolBuilder::new().num_threads(count).start_handler(start);
            builder.thread_name(move |i| format!("{name}-{i}")).build()
        };
        let lane = |threads: rayon::ThreadPool, idle, passes| Lane {
            turns: Arc::new(Semaphore::new(threads.current_num_threads())),
            threads,
            worker: Arc::new(Worker { backend, idle: Mutex::new(idle), gpu_turn: Mutex::default(), passes }),
        };
        Ok(Self {
            live: lane(
                threads("live", cores.clamp(2, MAX_LIVE_THREADS), |_| {})?,
                vec![first],
                Some(threads("live-pass", cores, |_| {})?),
            ),
            background: Lane {
                turns: Arc::new(Semaphore::new(cores.div_ceil(2).min(4))),
                ..lane(threads("background", cores, |_| lower_priority())?, Vec::new(), None)
            },
            backend: name,
            adapter,
            last_live: Mutex::default(),
        })
    }

    /// `gpu` or `cpu`.
    pub fn backend(&self) -> &'static str {
        self.backend
    }

    pub fn adapter(&self) -> &str {
        &self.adapter
    }

    /// Whether a live frame was asked for within the last second.
    pub fn has_viewers(&self) -> bool {
        lock(&self.last_live).is_some_and(|last| last.elapsed() < Duration::from_secs(1))
    }

    /// Lets at least this many background jobs run at once. Call it before any does.
    pub fn allow_background(&self, jobs: usize) {
        self.background.turns.add_permits(jobs.saturating_sub(self.background.turns.available_permits()));
    }

    /// Runs `job` when its turn comes. Dropped before then, it never runs.
    pub async fn run<T: Send + 'static>(
        &self,
        priority: Priority,
        job: impl FnOnce(&Worker) -> T + Send + 'static,
    ) -> Result<T, Panicked> {
        let lane = match priority {
            Priority::Live => {
                *lock(&self.last_live) = Some(Instant::now());
                &self.live
            }
            Priority::Background => &self.background,
        };
        let turn = lane.turns.clone().acquire_owned().await.expect("the semaphore is never closed");
        let worker = lane.worker.clone();
        let (done, result) = oneshot::channel();
        lane.threads.spawn(move || {
            let value = catch_unwind(AssertUnwindSafe(|| job(&worker)));
            drop(turn);
            _ = done.send(value);
        });
        result.await.ok().and_then(Result::ok).ok_or(Panicked)
    }
}

impl Worker {
    /// Renders one frame. A lost GPU device is replaced, and the frame drawn again.
    pub fn render(&self, scene: &Arc<Scene>, shot: &Shot, frame: &mut Frame) -> Result<(), RenderError> {
        let on_gpu = self.backend == Backend::Gpu;
        // A thread that waits for `passes` takes other jobs meanwhile, so it must not hold the GPU's turn.
        let mut draw = |renderer: &mut Renderer| match self.passes.as_ref().filter(|_| !on_gpu) {
            Some(passes) => passes.install(|| renderer.render(scene, shot, frame)),
            None => renderer.render(scene, shot, frame),
        };
        let _turn = on_gpu.then(|| lock(&self.gpu_turn));
        let spare = lock(&self.idle).pop();
        let mut renderer = spare.map_or_else(|| Renderer::new(self.backend), Ok)?;
        let mut result = draw(&mut renderer);
        if let Err(RenderError::DeviceLost(why)) = &result {
            tracing::warn!(why, "the GPU device was lost; opening it again");
            metrics::DEVICE_LOSSES.add(1);
            renderer = Renderer::new(self.backend)?;
            result = draw(&mut renderer);
        }
        lock(&self.idle).push(renderer);
        result
    }
}

/// On Linux each thread has its own niceness; at 10 more it gets a tenth of a contended core.
pub fn lower_priority() {
    #[cfg(target_os = "linux")]
    // SAFETY: `nice` takes no pointers, and failing leaves the priority as it was.
    unsafe {
        libc::nice(10);
    }
}

#[cfg(test)]
mod tests {
    use raincast_render::{Camera, Format};
    use raincast_world::movement::Body;
    use raincast_world::{World, builtin};

    use super::*;

    #[tokio::test]
    async fn jobs_that_panic_use_up_no_threads() {
        let pool = RenderPool::new(Backend::Cpu).unwrap();
        for priority in [Priority::Live, Priority::Background] {
            for _ in 0..=MAX_LIVE_THREADS {
                assert!(
                    pool.run(priority, |_| -> u8 { std::panic::resume_unwind(Box::new(())) }).await.is_err()
                );
            }
            assert_eq!(pool.run(priority, |_| 7).await.unwrap(), 7);
        }
    }

    #[tokio::test]
    #[ignore = "needs a Vulkan driver"]
    async fn frames_asked_for_at_once_share_one_device() {
        let pool = RenderPool::new(Backend::Gpu).unwrap();
        let map =
            r#"{"version": 1, "spawn": {"x": 0.5, "y": 0.5}, "grid": {"legend": {".": {}}, "rows": ["."]}}"#;
        let world = Arc::new(World::new(raincast_world::Map::from_json(map).unwrap()).unwrap());
        let shot = Shot::new(Camera::new(Body::spawn(&world).eye(&world), 0.0), 16, 16, world.map.weather);
        let scene = Arc::new(Scene::new(world));
        let frames = (0..40).map(|_| {
            let scene = scene.clone();
            pool.run(Priority::Live, move |worker| worker.render(&scene, &shot, &mut Frame::new(Format::Rgb)))
        });
        let all =
            tokio::time::timeout(std::time::Duration::from_secs(200), futures_util::future::join_all(frames));
        assert!(all.await.unwrap().into_iter().all(|frame| matches!(frame, Ok(Ok(())))));
        assert_eq!(lock(&pool.live.worker.idle).len(), 1);
    }

    #[tokio::test]
    #[ignore = "needs a Vulkan driver"]
    async fn a_lost_device_is_replaced_without_losing_the_frame() {
        let pool = RenderPool::new(Backend::Gpu).unwrap();
        let world = Arc::new(World::new(builtin::map("street").unwrap()).unwrap());
        let shot = Shot::new(Camera::new(Body::spawn(&world).eye(&world), 0.0), 64, 36, world.map.weather);
        let scene = Arc::new(Scene::new(world));
        let job = move |worker: &Worker| {
            [(); 2].map(|()| {
                let mut frame = Frame::new(Format::Rgb);
                worker.render(&scene, &shot, &mut frame).unwrap();
                lock(&worker.idle).iter_mut().for_each(Renderer::lose_device);
                frame.pixels
            })
        };
        let [before, after] = pool.run(Priority::Live, job).await.unwrap();
        assert!(before == after && before.iter().any(|&byte| byte > 0));
        assert!(metrics::Report::gather().0.contains("device_losses_total 1\n"));
    }
}
