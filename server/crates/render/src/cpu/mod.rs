//! The native back end: threads take strips of columns through every pass, eight rows at a time.

mod air;
mod crossing;
mod cull;
mod drops;
mod knots;
mod light;
mod lookup;
mod mirror;
mod occlusion;
mod pack;
mod paint;
mod props;
mod rain;
mod ripples;
mod shade;
mod shadow;
mod simd;
mod streaks;
mod strip;
mod texture;
pub mod traverse;

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use fearless_simd::Level;
use rayon::prelude::*;

use self::knots::KnotCache;
use self::mirror::Mirror;
use self::occlusion::Occlusion;
use self::pack::Output;
use self::rain::Shower;
use self::shade::Target;
use self::simd::{Kernel, Simd};
use self::strip::{STRIP, Strip};
use self::traverse::{Column, Tracer};
use crate::frame::STAGES;
use crate::layout::{FAR, Prop, View};
use crate::plan::Plan;
use crate::{Frame, Scene};

/// Rain is gathered in this many parts whatever the number of threads, so its sum has one order.
const SHOWERS: usize = 8;

pub struct Cpu {
    level: Level,
    /// One for each thread.
    workers: Vec<Mutex<Worker>>,
    showers: [Shower; SHOWERS],
    occlusion: Occlusion,
}

/// What every pass reads.
struct Context<'a> {
    scene: &'a Scene,
    plan: &'a Plan,
    view: &'a View,
}

impl Context<'_> {
    fn tracer(&self) -> Tracer<'_> {
        let View { eye, region, .. } = *self.view;
        Tracer { tables: &self.scene.tables, doors: &self.plan.doors, eye, region, reach: FAR }
    }
}

/// The calling thread's worker.
fn own(workers: &[Mutex<Worker>]) -> MutexGuard<'_, Worker> {
    workers[rayon::current_thread_index().unwrap_or(0) % workers.len()]
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
}

#[derive(Default)]
struct Worker {
    strip: Strip,
    column: Column,
    mirror: Mirror,
    cache: KnotCache,
    props: Vec<Prop>,
    clock: Clock,
}

/// Adds up the time in each of [`STAGES`] while it is running.
#[derive(Default)]
struct Clock {
    last: Option<Instant>,
    stages: [Duration; STAGES.len()],
}

impl Clock {
    fn lap(&mut self, stage: usize) {
        if let Some(last) = &mut self.last {
            let now = Instant::now();
            self.stages[stage] += now - std::mem::replace(last, now);
        }
    }
}

impl Cpu {
    /// `portable` keeps to the instructions that every processor of this family has.
    pub fn new(portable: bool) -> Self {
        let level = if portable { Level::baseline() } else { Level::new() };
        Self { level, workers: Vec::new(), showers: Default::default(), occlusion: Occlusion::default() }
    }

    pub fn instruction_set(&self) -> &'static str {
        simd::instruction_set(self.level)
    }

    pub fn render(&mut self, scene: &Scene, plan: &Plan, frame: &mut Frame, measure: bool) {
        let cx = &Context { scene, plan, view: &plan.view };
        self.workers.resize_with(rayon::current_num_threads(), Default::default);
        // Entering the pool once, rather than for each step, saves waking its threads twice.
        rayon::scope(|_| simd::dispatch(self.level, Job { cpu: self, cx, frame, measure }));
    }
}

struct Job<'a> {
    cpu: &'a mut Cpu,
    cx: &'a Context<'a>,
    frame: &'a mut Frame,
    measure: bool,
}

impl Kernel for Job<'_> {
    fn run<S: Simd>(self, s: S) {
        let Self { cpu: Cpu { workers, showers, occlusion, .. }, cx, frame, measure } = self;
        let start = Instant::now();
        if !cx.plan.batches.is_empty() {
            occlusion.measure(cx.view, &cx.tracer(), |trace| trace(&mut own(workers).column));
        }
        let batches = cx.plan.batches.par_chunks(cx.plan.batches.len().div_ceil(SHOWERS).max(1));
        let showers = &mut showers[..batches.len()];
        showers
            .par_iter_mut()
            .zip(batches)
            .for_each(|(shower, batches)| shower.gather(s, cx, occlusion, batches));
        let gathering = start.elapsed();
        frame.streaks = showers.iter().map(|shower| shower.count).sum();

        let output = Output::new(frame);
        (0..(cx.view.width as usize).div_ceil(STRIP)).into_par_iter().with_max_len(2).for_each(|index| {
            let worker = &mut *own(workers);
            worker.clock.last = measure.then(Instant::now);
            worker.draw(s, cx, showers, index * STRIP);
            // SAFETY: each index comes up once.
            unsafe { output.pack(s, &mut worker.strip, index * STRIP) };
            worker.clock.lap(5);
        });

        if measure {
            frame
                .stages
                .extend(STAGES.map(|name| (name, if name == "rain" { gathering } else { Duration::ZERO })));
            let threads = workers.len() as u32;
            for worker in workers {
                let clock =
                    std::mem::take(&mut worker.get_mut().unwrap_or_else(PoisonError::into_inner).clock);
                frame.stages.iter_mut().zip(clock.stages).for_each(|(stage, time)| stage.1 += time / threads);
            }
        }
    }
}

impl Worker {
    fn draw<S: Simd>(&mut self, s: S, cx: &Context, showers: &[Shower], left: usize) {
        let Self { strip, column, mirror, cache, props, clock } = self;
        let (view, plan) = (cx.view, cx.plan);
        let columns = left as u32..view.width.min((left + STRIP) as u32);
        strip.resize(view.height);
        mirror.resize(strip.rows);
        props.clear();
        props.extend(
            plan.props.iter().filter(|p| p.first_column < columns.end && p.end_column > columns.start),
        );
        let tracer = cx.tracer();
        for x in columns {
            tracer.trace(view, view.column_ray(x), column);
            for prop in props.iter().filter(|p| (p.first_column..p.end_column).contains(&x)) {
                props::add_prop(view, prop, column);
            }
            cull::pick_lights(&plan.lights, column);
            cull::pick_haze(plan, x, column);
            clock.lap(0);
            cache.start_column(view, x);
            let target = &mut Target { pixels: strip.column(x as usize - left), mirror, cache };
            shade::shade(s, cx, column, &column.opaque, target);
            clock.lap(1);
            shade::shade(s, cx, column, &column.overlays, target);
            clock.lap(2);
            target.mirror.apply(s, view, column, &mut target.pixels);
            clock.lap(3);
        }
        for shower in showers {
            shower.draw(s, cx, strip, left);
        }
        clock.lap(4);
    }
}

/// The places of a word's ones, from the lowest.
#[inline(always)]
fn set_bits(mut word: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        bit
    })
}
