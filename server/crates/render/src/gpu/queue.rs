//! A device's queue, and the record of whether the device still works.

use std::cell::Cell;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use wgpu::wgc::device::WaitIdleError;

use super::describe;
use super::driver_thread::no_answer;

/// It submits and waits through wgpu-core, because `wgpu::Device::poll` panics when the device is lost.
pub struct Queue {
    pub device: wgpu::Device,
    pub raw: wgpu::Queue,
    /// The first thing that went wrong with the device.
    fault: Arc<OnceLock<String>>,
}

/// The number of a submission.
pub struct Submission(u64);

thread_local! {
    /// The shader that this thread is compiling. wgpu reports a driver's refusal as the loss of the whole device,
    /// on the thread that met it, and does not say which shader it was.
    pub static COMPILING: Cell<Option<&'static str>> = const { Cell::new(None) };
}

const NATIVE: &str = "only wgpu's native back ends are built";

impl Queue {
    pub fn open(adapter: &wgpu::Adapter) -> Result<Self, String> {
        let required_features = adapter.features() & wgpu::Features::TIMESTAMP_QUERY;
        // With small blocks, each large table gets an allocation of its own, which is freed when the table is
        // outgrown.
        let memory_hints =
            wgpu::MemoryHints::Manual { suballocated_device_memory_block_size: 4 << 20..4 << 20 };
        let descriptor = wgpu::DeviceDescriptor { required_features, memory_hints, ..Default::default() };
        let (device, raw) =
            pollster::block_on(adapter.request_device(&descriptor)).map_err(|e| describe(&e))?;

        let fault = Arc::new(OnceLock::new());
        let first = Arc::clone(&fault);
        let on_fault = move |why: String| {
            _ = first.set(match COMPILING.get() {
                Some(name) => format!("the shader `{name}` did not compile: {why}"),
                None => why,
            })
        };
        let on_loss = on_fault.clone();
        device.set_device_lost_callback(move |_, message| on_loss(message));
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| on_fault(describe(&error))));
        Ok(Self { device, raw, fault })
    }

    /// Marks the device as failed, and returns the first thing that went wrong with it.
    pub fn fail(&self, why: String) -> String {
        self.fault.get_or_init(|| why).clone()
    }

    /// Fails if anything has gone wrong with the device.
    pub fn check(&self) -> Result<(), String> {
        self.fault.get().cloned().map_or(Ok(()), Err)
    }

    /// Submits the commands, if any, after the writes that are pending.
    pub fn submit(&self, commands: Option<wgpu::CommandBuffer>) -> Result<Submission, String> {
        self.check()?;
        let core = commands.as_ref().map(|commands| commands.as_core().expect(NATIVE));
        let index = self.raw.as_core().expect(NATIVE).submit(core.as_slice());
        self.check()?;
        index.map(Submission).ok_or_else(|| "the driver refused a submission".into())
    }

    /// Waits until a submission has finished. Other threads can submit and wait meanwhile.
    pub fn wait(&self, Submission(index): Submission, limit: Duration) -> Result<(), String> {
        let wait = wgpu::wgt::PollType::Wait { submission_index: Some(index), timeout: Some(limit) };
        match self.device.as_core().expect(NATIVE).poll(wait) {
            Ok(_) => self.check(),
            Err(WaitIdleError::Timeout) => Err(no_answer(limit)),
            Err(error) => Err(describe(&error)),
        }
    }
}
