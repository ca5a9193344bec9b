//! The pool that renders and encodes, with live frames ahead of everything else.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use raincast_render::{Backend, Renderer};
use raincast_util::lock;
use rayon::ThreadPoolBuilder;
use tokio::sync::oneshot;

use crate::Panicked;
use crate::live::LiveThreads;
use crate::low_priority::{BACKGROUND_NICENESS, LowPriorityThreads};
use crate::worker::{Renderers, Worker};

/// By default one background job runs for every two cores, up to this many. Each holds a frame's buffers.
const MAX_BACKGROUND_JOBS: usize = 4;

/// Heavy frames yield a contended core to other streams, but still come before background work.
const HEAVY_NICENESS: i32 = 8;
/// After each stage of a heavy frame, its lane rests for this many times as long as the stage took. A low priority
/// does not protect the GPU, the caches or the memory bus, but this does.
const HEAVY_REST: f32 = 1.0;

/// Someone counts as watching for this long after the latest live frame was asked for.
const VIEWER_TIMEOUT: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Priority {
    /// The second stage of a live frame, which goes before the first stage of any other.
    Finishing,
    /// A frame that someone is waiting to see.
    Live,
    /// A stage of a live frame that is so large that it would hold other streams up.
    Heavy,
    /// Single pictures, thumbnails and farm work.
    Background,
}

pub struct RenderPool {
    live: LiveThreads,
    live_renderers: Arc<Renderers>,
    heavy: LowPriority,
    background: LowPriority,
    /// Held by the one batch job that may run while someone is watching.
    batch_turn: tokio::sync::Mutex<()>,
    backend: &'static str,
    adapter: String,
    last_live_job: Mutex<Option<Instant>>,
}

/// Threads below the priority of live frames, with renderers of their own. On a GPU that means a device of their
/// own, so the driver shares its time too.
struct LowPriority {
    threads: LowPriorityThreads,
    renderers: Arc<Renderers>,
}

impl LowPriority {
    fn new(name: &'static str, niceness: i32, jobs: usize, backend: Backend) -> anyhow::Result<Self> {
        let builder = ThreadPoolBuilder::new().num_threads(rayon::current_num_threads());
        Ok(Self {
            threads: LowPriorityThreads::new(builder, name, niceness, jobs)?,
            renderers: Renderers::new(backend, Vec::new()),
        })
    }
}

impl RenderPool {
    /// Starts as many threads as rayon's current pool has, and opens the first renderer.
    pub fn new(backend: Backend) -> anyhow::Result<Self> {
        let first = Renderer::new(backend)?;
        let backend_name = first.backend();
        let adapter = first.adapter().to_owned();
        // `Auto` is settled once, here, so that later renderers do not search for adapters again.
        let backend = if backend_name == "gpu" { Backend::Gpu } else { Backend::Cpu };
        let cores = rayon::current_num_threads();
        Ok(Self {
            live: LiveThreads::new(cores)?,
            live_renderers: Renderers::new(backend, vec![first]),
            heavy: LowPriority::new("heavy", HEAVY_NICENESS, 1, backend)?,
            background: LowPriority::new(
                "background",
                BACKGROUND_NICENESS,
                cores.div_ceil(2).min(MAX_BACKGROUND_JOBS),
                backend,
            )?,
            batch_turn: tokio::sync::Mutex::default(),
            backend: backend_name,
            adapter,
            last_live_job: Mutex::default(),
        })
    }

    /// The back end in use: `gpu` or `cpu`.
    pub fn backend(&self) -> &'static str {
        self.backend
    }

    /// The GPU's name, or the CPU's vector instructions.
    pub fn adapter(&self) -> &str {
        &self.adapter
    }

    /// Whether the latest live frame succeeded, and was finished within this time.
    pub fn has_rendered_within(&self, time: Duration) -> bool {
        lock(&self.live_renderers.last_success).is_some_and(|finished| finished.elapsed() < time)
    }

    /// Lets at least this many background jobs run at once. Call it before any is started.
    pub fn allow_background(&self, jobs: usize) {
        self.background.threads.allow(jobs);
    }

    /// Runs `job` when its turn comes. If the future is dropped before then, the job never runs.
    pub async fn run<T: Send + 'static>(
        &self,
        priority: Priority,
        job: impl FnOnce(&Worker) -> T + Send + 'static,
    ) -> Result<T, Panicked> {
        let renderers = Arc::clone(match priority {
            Priority::Finishing | Priority::Live => &self.live_renderers,
            Priority::Heavy => &self.heavy.renderers,
            Priority::Background => &self.background.renderers,
        });
        let (sender, result) = oneshot::channel();
        let run = move |all_cores: Option<&rayon::ThreadPool>| {
            if !sender.is_closed() {
                let worker = Worker { renderers: &renderers, all_cores };
                _ = sender.send(catch_unwind(AssertUnwindSafe(|| job(&worker))));
            }
        };
        if matches!(priority, Priority::Live | Priority::Heavy) {
            *lock(&self.last_live_job) = Some(Instant::now());
        }
        match priority {
            Priority::Finishing | Priority::Live => {
                self.live.push(priority == Priority::Finishing, Box::new(run))
            }
            Priority::Heavy => {
                let run_and_rest = move || {
                    let started = Instant::now();
                    run(None);
                    std::thread::sleep(started.elapsed().mul_f32(HEAVY_REST));
                };
                self.heavy.threads.spawn(run_and_rest).await
            }
            Priority::Background => self.background.threads.spawn(move || run(None)).await,
        }
        result.await.ok().and_then(Result::ok).ok_or(Panicked::Rendering)
    }

    /// Runs one step of long background work, such as a frame of a film, so that live streams barely notice.
    ///
    /// A lower thread priority does not protect the GPU, the caches or the memory bus. So while anyone is
    /// watching, only one such step runs at a time, and it is followed by a pause as long as it took.
    pub async fn run_batch_step<T: Send + 'static>(
        &self,
        step: impl FnOnce(&Worker) -> T + Send + 'static,
    ) -> Result<T, Panicked> {
        let has_viewers = lock(&self.last_live_job).is_some_and(|last| last.elapsed() < VIEWER_TIMEOUT);
        if !has_viewers {
            return self.run(Priority::Background, step).await;
        }
        let _turn = self.batch_turn.lock().await;
        let started = Instant::now();
        let result = self.run(Priority::Background, step).await;
        tokio::time::sleep(started.elapsed()).await;
        result
    }
}

#[cfg(test)]
mod tests {
    use raincast_render::{Camera, Format, Frame, Scene, Shot};
    use raincast_world::movement::Body;
    use raincast_world::{World, builtin};

    use super::*;

    #[tokio::test]
    async fn jobs_that_panic_use_up_no_threads() {
        let pool = RenderPool::new(Backend::Cpu).unwrap();
        for priority in [Priority::Live, Priority::Heavy, Priority::Background] {
            for _ in 0..rayon::current_num_threads() + 2 {
                assert!(
                    pool.run(priority, |_| -> u8 { std::panic::resume_unwind(Box::new(())) }).await.is_err()
                );
            }
            assert_eq!(pool.run(priority, |_| 7).await.unwrap(), 7);
        }
    }

    #[test]
    fn a_job_spreads_over_the_cores_only_when_none_waits_and_urgent_ones_go_first() {
        let live = LiveThreads::new(2).unwrap();
        let (report, reports) = std::sync::mpsc::channel();
        let push = |name: &'static str, urgent| {
            let report = report.clone();
            let (release, held) = std::sync::mpsc::channel::<()>();
            live.push(
                urgent,
                Box::new(move |all_cores| {
                    report.send((name, all_cores.is_some(), rayon::current_num_threads())).unwrap();
                    _ = held.recv();
                }),
            );
            release
        };
        let [first, _second] = ["first", "second"].map(|name| {
            let release = push(name, false);
            assert_eq!(reports.recv(), Ok((name, true, 1)));
            release
        });
        drop([push("plain", false), push("urgent", true), first]);
        assert_eq!([reports.recv(), reports.recv()], [Ok(("urgent", false, 1)), Ok(("plain", true, 1))]);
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
        assert_eq!(lock(&pool.live_renderers.idle).len(), 1);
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
                lock(&worker.renderers.idle).iter_mut().for_each(Renderer::lose_device);
                frame.pixels
            })
        };
        let [before, after] = pool.run(Priority::Live, job).await.unwrap();
        assert!(before == after && before.iter().any(|&byte| byte > 0));
        assert!(raincast_metrics::METRICS.to_text().contains("device_losses_total 1\n"));
    }
}
