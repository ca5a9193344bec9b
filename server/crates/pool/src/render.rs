//! The pool that renders and encodes, with live frames ahead of everything else.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use raincast_metrics::METRICS;
use raincast_render::{Backend, RenderContext, Status};
use raincast_util::lock;
use rayon::ThreadPoolBuilder;
use tokio::sync::{Semaphore, oneshot};

use crate::Panicked;
use crate::live::LiveThreads;
use crate::low_priority::{BACKGROUND_NICENESS, LowPriorityThreads};
use crate::worker::{FrameWorker, Renderers, Worker};

/// By default one background job runs for every two cores, up to this many. Each holds a frame's buffers.
const MAX_BACKGROUND_JOBS: usize = 4;

/// The live frames that a GPU has at once. While it draws one, the others are being recorded, queued or read back.
const LIVE_FRAMES_IN_FLIGHT: usize = 4;
/// The same for background work, whose frames can be large. Two are enough to keep the GPU's queue from running dry.
const BACKGROUND_FRAMES_IN_FLIGHT: usize = 2;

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
    live_threads: LiveThreads,
    heavy_threads: LowPriorityThreads,
    background_threads: LowPriorityThreads,
    live: Lane,
    heavy: Lane,
    background: Lane,
    /// Holds a permit for each background frame that is on the GPU, or has yet to be encoded.
    background_frames: Semaphore,
    /// Held by the one batch job that may run while someone is watching.
    batch_turn: tokio::sync::Mutex<()>,
    last_live_job: Mutex<Option<Instant>>,
}

/// What one priority renders with. On a GPU each has a device of its own, so the driver shares its time too.
struct Lane {
    renderers: Arc<Renderers>,
    /// A thread for each frame in flight, on which its job waits. There are none if no GPU was chosen.
    gpu_threads: Option<LowPriorityThreads>,
}

impl Lane {
    fn new(context: RenderContext, niceness: i32, in_flight: usize) -> anyhow::Result<Self> {
        let builder = ThreadPoolBuilder::new().num_threads(in_flight);
        let gpu_threads =
            context.uses_gpu().then(|| LowPriorityThreads::new(builder, "gpu-frame", niceness, in_flight));
        Ok(Self { gpu_threads: gpu_threads.transpose()?, renderers: Renderers::new(context) })
    }

    /// The threads for the next frame, if it goes to the GPU.
    fn gpu_threads(&self) -> Option<&LowPriorityThreads> {
        self.gpu_threads.as_ref().filter(|_| self.renderers.context.uses_gpu())
    }
}

impl RenderPool {
    /// Chooses a back end, and starts a pool on it.
    pub fn new(backend: Backend) -> anyhow::Result<Self> {
        Self::in_context(RenderContext::new(backend, None)?)
    }

    /// Starts as many threads as rayon's current pool has. Live frames are rendered in `context` itself.
    pub fn in_context(context: RenderContext) -> anyhow::Result<Self> {
        let cores = rayon::current_num_threads();
        let threads = |name, niceness, jobs| {
            LowPriorityThreads::new(ThreadPoolBuilder::new().num_threads(cores), name, niceness, jobs)
        };
        Ok(Self {
            live_threads: LiveThreads::new(cores)?,
            heavy_threads: threads("heavy", HEAVY_NICENESS, 1)?,
            background_threads: threads(
                "background",
                BACKGROUND_NICENESS,
                cores.div_ceil(2).min(MAX_BACKGROUND_JOBS),
            )?,
            heavy: Lane::new(context.sibling(), HEAVY_NICENESS, 1)?,
            background: Lane::new(context.sibling(), BACKGROUND_NICENESS, BACKGROUND_FRAMES_IN_FLIGHT)?,
            live: Lane::new(context, 0, LIVE_FRAMES_IN_FLIGHT)?,
            background_frames: Semaphore::new(BACKGROUND_FRAMES_IN_FLIGHT + MAX_BACKGROUND_JOBS),
            batch_turn: tokio::sync::Mutex::default(),
            last_live_job: Mutex::default(),
        })
    }

    /// What renders now, and why.
    pub fn status(&self) -> Status {
        self.live.renderers.context.status()
    }

    /// Brings the metrics about the renderer up to date.
    pub fn update_metrics(&self) {
        // Two scrapes at once must not both add the same failures, or see each other's half-made series.
        static UPDATING: Mutex<()> = Mutex::new(());
        let _updating = lock(&UPDATING);
        let failures = self.live.renderers.context.gpu_failures();
        METRICS.device_losses.inc_by(failures.saturating_sub(METRICS.device_losses.get()));
        let Status { backend, adapter, reason, .. } = self.status();
        let labels = [backend, &adapter, reason.name()];
        if METRICS.renderer.with_label_values(&labels).get() == 0 {
            METRICS.renderer.reset();
            METRICS.renderer.with_label_values(&labels).set(1);
        }
    }

    /// The outcome of the latest live frame, if it ended within this time.
    pub fn recent_frame(&self, within: Duration) -> Option<Result<(), String>> {
        let latest = lock(&self.live.renderers.latest).clone();
        latest.filter(|(ended, _)| ended.elapsed() < within).map(|(_, outcome)| outcome)
    }

    /// Lets at least this many background jobs run at once. Call it before any is started.
    pub fn allow_background(&self, jobs: usize) {
        self.background_threads.allow(jobs);
    }

    /// Runs `job` when its turn comes. If the future is dropped before then, the job never runs.
    pub async fn run<T: Send + 'static>(
        &self,
        priority: Priority,
        job: impl FnOnce(&Worker) -> T + Send + 'static,
    ) -> Result<T, Panicked> {
        self.run_on(None, priority, job).await
    }

    /// Runs a job that renders, like [`RenderPool::run`]. It should leave encoding to another job.
    pub async fn render<T: Send + 'static>(
        &self,
        priority: Priority,
        job: impl FnOnce(&FrameWorker) -> T + Send + 'static,
    ) -> Result<T, Panicked> {
        let lane = match priority {
            Priority::Finishing | Priority::Live => &self.live,
            Priority::Heavy => &self.heavy,
            Priority::Background => &self.background,
        };
        let renderers = lane.renderers.clone();
        let gpu_threads = lane.gpu_threads();
        let may_use_gpu = gpu_threads.is_some();
        self.run_on(gpu_threads, priority, move |&worker| {
            job(&FrameWorker::new(&renderers, worker, may_use_gpu))
        })
        .await
    }

    /// Renders in the background, and then encodes the result. On the CPU, the two are one job.
    pub async fn render_and_encode<Drawn: Send + 'static, T: Send + 'static>(
        &self,
        draw: impl FnOnce(&FrameWorker) -> Drawn + Send + 'static,
        encode: impl FnOnce(Drawn) -> T + Send + 'static,
    ) -> Result<T, Panicked> {
        if self.background.gpu_threads().is_none() {
            let renderers = self.background.renderers.clone();
            let both = move |&worker: &Worker| encode(draw(&FrameWorker::new(&renderers, worker, false)));
            return self.run(Priority::Background, both).await;
        }
        let _frame = self.background_frames.acquire().await;
        let drawn = self.render(Priority::Background, draw).await?;
        self.run(Priority::Background, move |_| encode(drawn)).await
    }

    /// Runs a job on `threads` or, if there are none, on the threads of its priority.
    async fn run_on<T: Send + 'static>(
        &self,
        threads: Option<&LowPriorityThreads>,
        priority: Priority,
        job: impl FnOnce(&Worker) -> T + Send + 'static,
    ) -> Result<T, Panicked> {
        let (sender, result) = oneshot::channel();
        let run = move |all_cores: Option<&rayon::ThreadPool>| {
            let started = Instant::now();
            if !sender.is_closed() {
                _ = sender.send(catch_unwind(AssertUnwindSafe(|| job(&Worker { all_cores }))));
            }
            if priority == Priority::Heavy {
                std::thread::sleep(started.elapsed().mul_f32(HEAVY_REST));
            }
        };
        if matches!(priority, Priority::Live | Priority::Heavy) {
            *lock(&self.last_live_job) = Some(Instant::now());
        }
        let own_threads = match priority {
            Priority::Finishing | Priority::Live => None,
            Priority::Heavy => Some(&self.heavy_threads),
            Priority::Background => Some(&self.background_threads),
        };
        match threads.or(own_threads) {
            Some(threads) => threads.spawn(move || run(None)).await,
            None => self.live_threads.push(priority == Priority::Finishing, Box::new(run)),
        }
        result.await.ok().and_then(Result::ok).ok_or(Panicked::Rendering)
    }

    /// Runs one step of long background work, such as a frame of a film, so that live streams barely notice.
    ///
    /// A lower thread priority does not protect the GPU, the caches or the memory bus. So while anyone is
    /// watching, only one such step runs at a time, and it is followed by a pause as long as it took.
    pub async fn run_batch_step<Drawn: Send + 'static, T: Send + 'static>(
        &self,
        draw: impl FnOnce(&FrameWorker) -> Drawn + Send + 'static,
        encode: impl FnOnce(Drawn) -> T + Send + 'static,
    ) -> Result<T, Panicked> {
        let has_viewers = lock(&self.last_live_job).is_some_and(|last| last.elapsed() < VIEWER_TIMEOUT);
        if !has_viewers {
            return self.render_and_encode(draw, encode).await;
        }
        let _turn = self.batch_turn.lock().await;
        let started = Instant::now();
        let result = self.render_and_encode(draw, encode).await;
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
    async fn encoding_goes_on_while_every_frame_waits_for_the_gpu() {
        let pool = RenderPool::new(Backend::Gpu).unwrap();
        for (priority, in_flight) in [(Priority::Live, 4), (Priority::Heavy, 1), (Priority::Background, 2)] {
            // All the frames and the encoding job have to be running at once to get past this.
            let meeting = Arc::new(std::sync::Barrier::new(in_flight + 1));
            let frames = (0..in_flight).map(|_| {
                let meeting = meeting.clone();
                pool.render(priority, move |_| meeting.wait().is_leader())
            });
            let frames = futures_util::future::try_join_all(frames);
            let encoding = pool.run(priority, move |_| meeting.wait().is_leader());
            let both =
                tokio::time::timeout(Duration::from_secs(90), async { tokio::try_join!(frames, encoding) });
            assert_eq!(both.await.unwrap().unwrap().0.len(), in_flight);
        }
    }

    #[tokio::test]
    #[ignore = "needs a Vulkan driver"]
    async fn frames_in_flight_together_are_each_what_they_are_alone() {
        let pool = RenderPool::new(Backend::Gpu).unwrap();
        let scenes = ["street", "courtyard"]
            .map(|name| Arc::new(Scene::new(Arc::new(World::new(builtin::map(name).unwrap()).unwrap()))));
        // Sizes and rates grow, so that frames replace the working memory under each other.
        let draw = |index: u32| {
            let scene = scenes[index as usize % 2].clone();
            pool.render(Priority::Live, move |worker| {
                let world = scene.world();
                let camera = Camera::new(Body::spawn(world).eye(world), 30.0 * index as f32);
                let mut shot = Shot::new(camera, 40 + 12 * index, 30 + 7 * index, world.map.weather);
                shot.weather.rate = 20.0 * (index + 1) as f32;
                let mut frame = Frame::new(Format::Rgb);
                worker.render(&scene, &shot, &mut frame).map(|()| frame.pixels)
            })
        };
        let together = futures_util::future::try_join_all((0..24).map(draw)).await.unwrap();
        for (together, index) in together.into_iter().zip(0..) {
            let alone = draw(index).await.unwrap().unwrap();
            assert!(together.unwrap() == alone && alone.iter().any(|&byte| byte > 0), "frame {index}");
        }
    }
}
