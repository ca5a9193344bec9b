//! The trial of a GPU: whether it draws what the CPU draws, and which of the two is the faster.

mod shots;

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::cpu::Cpu;
use crate::gpu::Device;
use crate::setup::FrameSetup;
use crate::{Format, Frame, Scene, Shot};

/// The largest mean difference that a frame may have, in code values. The software drivers stay under 0.25, and
/// hardware is allowed twice that for its looser arithmetic.
const MAX_MEAN: f64 = 0.5;
/// A value is an outlier if it differs by more than this many code values.
const OUTLIER: u8 = 16;
/// A depth is an outlier if it differs by more than this share of itself.
const DEPTH_OUTLIER: f32 = 0.001;
/// The largest share of outliers that a frame may have. Rounding moves a few pixels across the edges of surfaces.
const MAX_OUTLIERS: f64 = 0.003;

/// The size at which frames are timed, which is that of a typical stream.
const TIMED_SIZE: (u32, u32) = (1280, 720);
/// The frames that are timed, after one that lets buffers grow.
const TIMED_FRAMES: usize = 7;
/// Timing ends early after this long, so that a very slow adapter does not hold up the start.
const TIMING_BUDGET: Duration = Duration::from_millis(600);

/// How an adapter compares with the CPU back end.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Trial {
    pub difference: Difference,
    /// The median time for a frame of `street` at 1280x720, until its pixels are in the host's memory.
    pub gpu_frame: Duration,
    /// The same on the CPU back end.
    pub cpu_frame: Duration,
}

/// How far a GPU's test frames are from the CPU's. Each figure is that of the worst frame.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Difference {
    /// The mean difference, in code values.
    pub mean: f64,
    /// The share of values that differ by more than 16, or of depths that differ by more than 0.1%.
    pub outliers: f64,
}

impl Trial {
    pub(crate) fn run(device: &Device) -> Result<Self, String> {
        let scenes = shots::Scenes::new();
        let difference = Difference::over(&scenes, device)?;
        let mut setup = FrameSetup::default();
        let mut cpu = Cpu::new(false);
        let gpu_frame =
            time(&scenes, &mut setup, |scene, setup, frame| device.render(scene, setup, frame, false))?;
        let cpu_frame = time(&scenes, &mut setup, |scene, setup, frame| {
            cpu.render(scene, setup, frame, false);
            Ok(())
        })?;
        Ok(Self { difference, gpu_frame, cpu_frame })
    }
}

impl Difference {
    /// Whether the frames are near enough for the GPU to be used.
    pub fn is_acceptable(&self) -> bool {
        self.mean <= MAX_MEAN && self.outliers <= MAX_OUTLIERS
    }

    /// Fails, with the figures, unless the difference is acceptable.
    pub(crate) fn check(&self) -> Result<(), String> {
        if self.is_acceptable() {
            Ok(())
        } else {
            Err(format!("its test frames differ from the CPU's by {self}"))
        }
    }

    /// Compares a device with the CPU, without timing either.
    pub(crate) fn of(device: &Device) -> Result<Self, String> {
        Self::over(&shots::Scenes::new(), device)
    }

    fn over(scenes: &shots::Scenes, device: &Device) -> Result<Self, String> {
        let mut setup = FrameSetup::default();
        let mut cpu = Cpu::new(false);
        let mut worst = Self::default();
        for (scene, shot, mut expected) in scenes.compared() {
            setup.prepare(scene, &shot);
            expected.resize(shot.width, shot.height);
            let mut found = expected.clone();
            cpu.render(scene, &setup, &mut expected, false);
            device.render(scene, &mut setup, &mut found, false)?;
            worst.include(&expected, &found);
        }
        Ok(worst)
    }

    fn include(&mut self, expected: &Frame, found: &Frame) {
        let differences = || expected.pixels.iter().zip(&found.pixels).map(|(a, b)| a.abs_diff(*b));
        let values = expected.pixels.len() as f64;
        self.mean = self.mean.max(differences().map(f64::from).sum::<f64>() / values);
        self.outliers =
            self.outliers.max(differences().filter(|&apart| apart > OUTLIER).count() as f64 / values);
        if let Some((expected, found)) = expected.depth.as_ref().zip(found.depth.as_ref()) {
            let is_near = |&(a, b): &(&f32, &f32)| a == b || (b / a - 1.0).abs() <= DEPTH_OUTLIER;
            let near = expected.iter().zip(found).filter(is_near).count();
            self.outliers = self.outliers.max(1.0 - near as f64 / expected.len() as f64);
        }
    }
}

impl std::fmt::Display for Difference {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "a mean of {:.2} code values, with {:.2}% outliers", self.mean, 100.0 * self.outliers)
    }
}

/// The median time that `render` takes for a frame of the street.
fn time(
    scenes: &shots::Scenes,
    setup: &mut FrameSetup,
    mut render: impl FnMut(&Arc<Scene>, &mut FrameSetup, &mut Frame) -> Result<(), String>,
) -> Result<Duration, String> {
    let (scene, first) = scenes.timed();
    let (width, height) = TIMED_SIZE;
    let mut frame = Frame::new(Format::Yuv420);
    frame.resize(width, height);
    let mut timed = |index: usize| {
        let mut shot = Shot { width, height, ..first };
        shot.time += index as f64 / 60.0;
        let started = Instant::now();
        setup.prepare(scene, &shot);
        render(scene, setup, &mut frame).map(|()| started.elapsed())
    };
    timed(0)?;
    let mut times = Vec::new();
    while times.len() < TIMED_FRAMES && times.iter().sum::<Duration>() < TIMING_BUDGET {
        times.push(timed(times.len() + 1)?);
    }
    times.sort();
    Ok(times[times.len() / 2])
}
