//! The wgpu back end: compute passes in one submission a frame, within the default device limits.
//!
//! A [`Device`] takes frames from any number of threads at once. Each frame in flight has a thread of its own for
//! its calls into the driver, and its own staging buffers. Pipelines, scenes and working memory are shared.

pub mod adapters;
mod draw;
mod driver_thread;
mod features;
mod memory;
mod passes;
mod pipelines;
mod profile;
mod queue;
mod readback;
mod scene_tables;
mod schedule;
mod staging;
mod tables;
mod textures;
#[cfg(test)]
mod translation_tests;

use std::mem::{replace, take};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use raincast_util::lock;

use self::draw::{Job, Shared};
use self::driver_thread::DriverThread;
use self::staging::Staging;
use crate::setup::FrameSetup;
use crate::{Adapter, AdapterKind, Frame, Scene};

/// The time allowed for compiling. Direct3D's older compiler can take seconds over each shader.
const COMPILE_LIMIT: Duration = Duration::from_secs(90);
/// The time allowed for closing a device. A process that exits while a driver is still at work can crash.
const CLOSE_LIMIT: Duration = Duration::from_secs(2);

/// A frame on hardware counts as hung after this time, plus a share for its size. Windows resets a GPU that
/// is stuck for two seconds, and its report is the better one to have.
const HARDWARE_LIMIT: FrameLimit = FrameLimit { seconds: 4.0, seconds_per_megapixel: 1.0 };
/// A software adapter may be given only a tenth of a busy core.
const SOFTWARE_LIMIT: FrameLimit = FrameLimit { seconds: 10.0, seconds_per_megapixel: 20.0 };

#[derive(Clone, Copy)]
struct FrameLimit {
    seconds: f32,
    seconds_per_megapixel: f32,
}

/// An open device. Once anything has gone wrong with it, every later frame fails with the same message.
pub struct Device {
    /// This is `None` only while the device is dropped.
    shared: Option<Arc<Shared>>,
    /// What earlier frames have left for the next ones to use.
    idle: Mutex<Vec<(DriverThread, Staging)>>,
    limit: FrameLimit,
}

impl Device {
    pub fn open(adapter: &Adapter) -> Result<Self, String> {
        let limit = if adapter.kind == AdapterKind::Software { SOFTWARE_LIMIT } else { HARDWARE_LIMIT };
        let adapter = adapter.clone();
        let shared =
            DriverThread::new()?.run(COMPILE_LIMIT, move |_| Shared::open(&adapters::find(&adapter)?))?;
        Ok(Self { shared: Some(shared.into()), idle: Mutex::default(), limit })
    }

    fn shared(&self) -> &Arc<Shared> {
        self.shared.as_ref().expect("the device has not been dropped")
    }

    pub fn destroy(&self) {
        self.shared().queue.fail("the device was destroyed".into());
        self.shared().queue.device.destroy();
    }

    /// Renders a frame, and waits for it. After a failure, `setup` and `frame` may have lost their contents.
    pub fn render(
        &self,
        scene: &Arc<Scene>,
        setup: &mut FrameSetup,
        frame: &mut Frame,
        measure: bool,
    ) -> Result<(), String> {
        let queue = &self.shared().queue;
        queue.check()?;
        let reused = lock(&self.idle).pop();
        let (thread, staging) = match reused {
            Some((thread, staging)) => (thread, Some(staging)),
            None => (DriverThread::new()?, None),
        };
        let megapixels = (frame.width * frame.height) as f32 / 1e6;
        let limit =
            Duration::from_secs_f32(self.limit.seconds + self.limit.seconds_per_megapixel * megapixels);
        let blank = Frame { depth: frame.depth.as_ref().map(|_| Vec::new()), ..Frame::new(frame.format) };
        let mut job =
            Job { scene: scene.clone(), setup: take(setup), frame: replace(frame, blank), measure, limit };
        let shared = self.shared().clone();
        let drawn = thread.run(limit, move |allow| {
            let mut staging = staging.unwrap_or_else(|| Staging::new(&shared.queue.device));
            shared.draw(&mut job, &mut staging, allow).map(|()| (job, staging))
        });
        let (job, staging) = drawn.map_err(|why| queue.fail(why))?;
        *setup = job.setup;
        *frame = job.frame;
        lock(&self.idle).push((thread, staging));
        Ok(())
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        // Closing a device waits for its queue to empty, which a hung one never does.
        let parts = (take(&mut *lock(&self.idle)), self.shared.take());
        let close = move |_: driver_thread::Allow| {
            drop(parts);
            Ok(())
        };
        _ = DriverThread::new().and_then(|thread| thread.run(CLOSE_LIMIT, close));
    }
}

/// An error's message on one line, as wgpu spreads its causes over several.
fn describe(error: &dyn std::fmt::Display) -> String {
    error.to_string().split_whitespace().collect::<Vec<_>>().join(" ")
}
