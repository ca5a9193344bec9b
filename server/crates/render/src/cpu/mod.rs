//! The CPU back end.
//!
//! Each thread takes a band of neighbouring columns, and runs all the passes on one strip of the band at a
//! time, while its pixels are in the cache. The lanes of a vector are eight rows of one column, called a
//! block, or eight drops of rain.

mod atmosphere;
mod band;
mod batches;
mod context;
mod cull;
mod drops;
mod filter;
mod hit;
mod lamps;
mod light;
mod light_samples;
mod material;
mod occlusion;
mod pack;
mod patch;
mod pixels;
mod props;
mod queue;
mod rain;
mod reflections;
mod ripples;
mod shade;
mod shadow;
mod simd;
mod span_runs;
mod streaks;
mod texture;

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use fearless_simd::Level;
use rayon::prelude::*;

use self::band::{BAND, Band};
use self::batches::StreakBuilder;
use self::context::Context;
use self::occlusion::Occlusion;
use self::pack::Output;
use self::pixels::{STRIP, Strip};
use self::rain::StreakBins;
use self::shade::Shader;
use self::simd::{Kernel, Simd, Stored};
use crate::backdrop::Backdrop;
use crate::frame::{STAGES, Stage};
use crate::layout::Batch;
use crate::setup::FrameSetup;
use crate::streak;
use crate::trace::Column;
use crate::{Apart, BlockDepths, Frame, Scene};

/// Rain is prepared in this many parts whatever the number of threads, so that its light is always added in
/// the same order.
const RAIN_PARTS: usize = 8;

/// Which parts of a frame to make. The streaks are always lit, and can then be listed.
#[derive(Clone, Copy, PartialEq)]
pub enum Parts {
    /// The picture with its streaks.
    Whole,
    WithoutStreaks,
    /// No picture, as another back end has made it.
    StreaksOnly,
}

pub struct Cpu {
    level: Level,
    /// The memory of [`Context::row_depths`].
    row_depths: Vec<Stored>,
    scratch: Scratch,
}

/// Working memory that is reused from frame to frame.
#[derive(Default)]
struct Scratch {
    /// There is one for each thread, so the locks are never contended.
    workers: Vec<Mutex<Worker>>,
    /// In rain, every band is traced before any is shaded, so that drops behind walls can be culled.
    /// Otherwise these are unused.
    bands: Vec<Band>,
    bin_sets: [StreakBins; RAIN_PARTS],
    occlusion: Occlusion,
    /// It is filled only for a picture without its streaks.
    backdrop: Backdrop,
}

/// The calling thread's worker.
fn thread_worker(workers: &[Mutex<Worker>]) -> MutexGuard<'_, Worker> {
    workers[rayon::current_thread_index().unwrap_or(0) % workers.len()]
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
}

/// One thread's working memory.
#[derive(Default)]
struct Worker {
    strip: Strip,
    column: Column,
    band: Band,
    shader: Shader,
    streak_builder: StreakBuilder,
    timer: StageTimer,
}

/// Adds up the time spent in each of [`STAGES`]. It does nothing while `last` is `None`.
#[derive(Default)]
struct StageTimer {
    last: Option<Instant>,
    stages: [Duration; STAGES.len()],
}

impl StageTimer {
    /// Charges the time since the last call to `stage`.
    fn lap(&mut self, stage: Stage) {
        if let Some(last) = &mut self.last {
            let now = Instant::now();
            self.stages[stage as usize] += now - std::mem::replace(last, now);
        }
    }
}

impl Cpu {
    /// `portable` keeps to the instructions that every processor of this family has.
    pub fn new(portable: bool) -> Self {
        let level = if portable { Level::baseline() } else { Level::new() };
        Self { level, row_depths: Vec::new(), scratch: Scratch::default() }
    }

    pub fn instruction_set(&self) -> &'static str {
        simd::instruction_set(self.level)
    }

    pub fn render(&mut self, scene: &Scene, setup: &FrameSetup, frame: &mut Frame, measure: bool) {
        self.render_parts(scene, setup, frame, measure, Parts::Whole);
    }

    /// Another back end's picture must be copied to this before its streaks are listed.
    pub fn backdrop(&mut self) -> &mut Backdrop {
        &mut self.scratch.backdrop
    }

    /// Lists the `most` streaks of the latest frame that show most.
    pub fn list_streaks(&self, setup: &FrameSetup, most: usize) -> Apart {
        let Scratch { bin_sets, backdrop, .. } = &self.scratch;
        let pieces: Vec<_> = bin_sets[..rain_parts(setup).len()]
            .par_iter()
            .map(|bins| bins.list(backdrop, streak::least_weight(most)))
            .collect();
        Apart {
            streaks: streak::join(&pieces, most),
            blocks: BlockDepths::new(backdrop.width, backdrop.height, |point| backdrop.at(point).0),
        }
    }

    pub fn render_parts(
        &mut self,
        scene: &Scene,
        setup: &FrameSetup,
        frame: &mut Frame,
        measure: bool,
        parts: Parts,
    ) {
        let cx = &Context::new(scene, setup, &mut self.row_depths);
        let scratch = &mut self.scratch;
        scratch
            .workers
            .resize_with(rayon::current_num_threads().max(scratch.workers.len()), Default::default);
        // Entering the pool once, rather than for each step, saves waking its threads twice.
        rayon::scope(|_| simd::dispatch(self.level, Job { scratch, cx, frame, measure, parts }));
    }
}

/// The batches of each part of the rain.
fn rain_parts(setup: &FrameSetup) -> rayon::slice::Chunks<'_, Batch> {
    setup.batches.par_chunks(setup.batches.len().div_ceil(RAIN_PARTS).max(1))
}

/// One frame's work, to be run with whichever instruction set the processor has.
struct Job<'a> {
    scratch: &'a mut Scratch,
    cx: &'a Context<'a>,
    frame: &'a mut Frame,
    measure: bool,
    parts: Parts,
}

impl Kernel for Job<'_> {
    fn run<S: Simd>(self, s: S) {
        let Self {
            scratch: Scratch { workers, bands, bin_sets, occlusion, backdrop },
            cx,
            frame,
            measure,
            parts,
        } = self;
        let count = (cx.view.width as usize).div_ceil(BAND);
        let rain = !cx.setup.batches.is_empty();
        let mut timer = StageTimer { last: measure.then(Instant::now), ..StageTimer::default() };
        if rain {
            bands.resize_with(count.max(bands.len()), Band::default);
            let (tiles, each) = occlusion.start(cx.view);
            bands.par_iter_mut().zip(tiles.par_chunks_mut(each)).enumerate().for_each(
                |(index, (band, tiles))| {
                    band.trace(cx, index, &mut thread_worker(workers).column);
                    Occlusion::measure(cx.view, band, tiles);
                },
            );
            occlusion.finish();
        }
        timer.lap(Stage::Traverse);
        let batches = rain_parts(cx.setup);
        let bin_sets = &mut bin_sets[..batches.len()];
        (bin_sets.par_iter_mut().zip(batches)).for_each(|(bins, batches)| {
            thread_worker(workers).streak_builder.build(s, cx, occlusion, batches, bins)
        });
        frame.streaks = bin_sets.iter().map(|bins| bins.count).sum();
        timer.lap(Stage::Rain);

        let bin_sets: &[StreakBins] = match parts {
            Parts::Whole => bin_sets,
            Parts::WithoutStreaks => &[],
            Parts::StreaksOnly => return,
        };
        let output = Output::new(frame);
        // Each band gets its own columns of the backdrop, or none if the picture is whole.
        let rows = Backdrop::rows(cx.view.height);
        let mut cells: Vec<_> = match parts {
            Parts::Whole => Vec::new(),
            _ => backdrop.resize(cx.view.width, cx.view.height).chunks_mut(BAND * rows).collect(),
        };
        cells.resize_with(count, Default::default);
        cells.into_par_iter().enumerate().with_max_len(1).for_each(|(index, cells)| {
            let mut cells = cells.chunks_mut(rows);
            let Worker { strip, column, band, shader, timer, .. } = &mut *thread_worker(workers);
            timer.last = measure.then(Instant::now);
            if !rain {
                band.trace(cx, index, column);
            }
            let band = if rain { &bands[index] } else { band };
            timer.lap(Stage::Traverse);
            shader.start(cx, band);
            strip.resize(STRIP, cx.view.height);
            for (column_rays, left) in band.column_rays.chunks(STRIP).zip((band.left..).step_by(STRIP)) {
                for (x, column_ray) in column_rays.iter().enumerate() {
                    shader.shade(s, cx, band, column_ray, column_ray.opaque.clone(), strip.column(x));
                    timer.lap(Stage::Shade);
                    shader.shade(s, cx, band, column_ray, column_ray.overlays.clone(), strip.column(x));
                    timer.lap(Stage::Props);
                    let opaque = &band.spans[column_ray.opaque.clone()];
                    let overlays = &band.spans[column_ray.overlays.clone()];
                    shader.reflections.reflect_floors(s, cx.view, opaque, overlays, strip.column(x));
                    timer.lap(Stage::Reflections);
                    if let Some(cells) = cells.next() {
                        pack::pack_backdrop(s, strip.column(x), cells);
                    }
                }
                bin_sets.iter().for_each(|bins| bins.draw_streaks(s, strip, left));
                timer.lap(Stage::Rain);
                // SAFETY: the loop visits each band once, so no other thread packs this strip.
                unsafe { output.pack(s, strip, left) };
                timer.lap(Stage::Pack);
            }
        });

        if measure {
            let threads = rayon::current_num_threads() as u32;
            for worker in workers {
                let timed =
                    std::mem::take(&mut worker.get_mut().unwrap_or_else(PoisonError::into_inner).timer);
                timer.stages.iter_mut().zip(timed.stages).for_each(|(stage, time)| *stage += time / threads);
            }
            frame.stages.extend(STAGES.into_iter().zip(timer.stages));
        }
    }
}
