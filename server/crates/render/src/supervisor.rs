//! Keeps a GPU in service: opens its devices, replaces them when they fail, and gives up if that keeps happening.

use std::mem::take;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, OnceLock, Weak};
use std::time::{Duration, Instant};

use raincast_util::lock;

use crate::gpu::Device;
use crate::{Adapter, Difference, Reason, Status};

/// The pause before the GPU is tried again, after its first and its second recent failure. A driver's reset takes
/// a few seconds. One more failure ends the attempts.
const PAUSES: [Duration; 2] = [Duration::from_secs(2), Duration::from_secs(8)];
/// A failure counts as recent for this long.
const MEMORY: Duration = Duration::from_secs(600);

/// A device, which the first frame that needs it opens while it holds no lock.
pub type Opening = Arc<OnceLock<Result<Device, String>>>;

pub struct Supervisor {
    adapter: Adapter,
    /// Starts an attempt at recovery after the given pause. It is absent if the CPU may not stand in for the GPU.
    recovery: Option<Sender<Duration>>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The device of each context. A reset of the GPU ends them all, so they are all replaced when one fails.
    devices: Vec<Opening>,
    /// Present while the CPU stands in.
    fallback: Option<Status>,
    recent_failures: Vec<Instant>,
    failures: u64,
}

impl Supervisor {
    /// `device` becomes that of context 0.
    pub fn new(adapter: Adapter, device: Device, may_fall_back: bool) -> Arc<Self> {
        Arc::new_cyclic(|this: &Weak<Self>| {
            let (recovery, requests) = channel();
            // The thread is started now, so that it does not inherit the low priority of a frame that failed.
            let start = || {
                let this = this.clone();
                let thread = std::thread::Builder::new().name("gpu-recovery".into());
                thread.spawn(move || recover(&this, &requests)).is_ok()
            };
            let state = State { devices: vec![Arc::new(Ok(device).into())], ..State::default() };
            Self { adapter, recovery: (may_fall_back && start()).then_some(recovery), state: state.into() }
        })
    }

    /// What renders in the GPU's place, if anything does.
    pub fn fallback(&self) -> Option<Status> {
        lock(&self.state).fallback.clone()
    }

    pub fn may_fall_back(&self) -> bool {
        self.recovery.is_some()
    }

    pub fn failures(&self) -> u64 {
        lock(&self.state).failures
    }

    /// Runs `work` on a context's device, and notes it if that fails. Returns `None` while the CPU stands in.
    pub fn with_device(
        &self,
        context: usize,
        work: impl FnOnce(&Device) -> Result<(), String>,
    ) -> Option<Result<(), String>> {
        let opening = {
            let mut state = lock(&self.state);
            if state.fallback.is_some() {
                return None;
            }
            let count = state.devices.len().max(context + 1);
            state.devices.resize_with(count, Opening::default);
            state.devices[context].clone()
        };
        let device = opening.get_or_init(|| Device::open(&self.adapter));
        let result = device.as_ref().map_err(String::clone).and_then(work);
        if let Err(why) = &result {
            let mut state = lock(&self.state);
            // The other frames that were in flight fail too, but they are all one failure.
            if state.devices.iter().any(|current| Arc::ptr_eq(current, &opening)) {
                let failed = take(&mut state.devices);
                self.note_failure(&mut state, why);
                drop(state);
                drop(failed);
            }
        }
        Some(result)
    }

    fn note_failure(&self, state: &mut State, why: &str) {
        let adapter = &self.adapter;
        state.failures += 1;
        let Some(recovery) = &self.recovery else {
            return tracing::warn!("{adapter} failed, and will be opened again: {why}");
        };
        state.recent_failures.retain(|failure| failure.elapsed() < MEMORY);
        state.recent_failures.push(Instant::now());
        let count = state.recent_failures.len();
        let status = match PAUSES.get(count - 1) {
            Some(&pause) => {
                _ = recovery.send(pause);
                Status::on_cpu(
                    Reason::GpuRecovering,
                    format!("{adapter} failed, and will be tried again: {why}"),
                )
            }
            None => Status::on_cpu(
                Reason::GpuAbandoned,
                format!("{adapter} failed {count} times, and will not be tried again until a restart: {why}"),
            ),
        };
        tracing::warn!("rendering on the CPU: {}", status.detail);
        state.fallback = Some(status);
    }

    /// Opens the GPU again, and returns it to service if it still draws correctly.
    fn reopen(&self) {
        let reopened =
            Device::open(&self.adapter).and_then(|device| Difference::of(&device)?.check().map(|()| device));
        let mut state = lock(&self.state);
        match reopened {
            Ok(device) => {
                tracing::info!("rendering on {} again", self.adapter);
                state.devices = vec![Arc::new(Ok(device).into())];
                state.fallback = None;
            }
            Err(why) => self.note_failure(&mut state, &why),
        }
    }
}

/// Makes each attempt that is asked for, until the supervisor is dropped.
fn recover(supervisor: &Weak<Supervisor>, requests: &Receiver<Duration>) {
    while let Ok(pause) = requests.recv() {
        // No other request can come before this one is answered, so only the supervisor's end cuts the pause short.
        if requests.recv_timeout(pause) == Err(RecvTimeoutError::Timeout)
            && let Some(supervisor) = supervisor.upgrade()
        {
            supervisor.reopen();
        }
    }
}
