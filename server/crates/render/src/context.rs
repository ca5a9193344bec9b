//! The back end that a set of renderers share.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::choice::Choice;
use crate::supervisor::Supervisor;
use crate::{Backend, ChoiceError, Status};

/// A chosen back end. On a GPU, the renderers of one context share a device with its pipelines and scenes, and
/// their frames are in flight together. A clone is the same context.
///
/// When the GPU fails under [`Backend::Auto`], the CPU draws that frame and those after it. Meanwhile the same
/// adapter is opened and tested again, unless it has failed three times in ten minutes. Under [`Backend::Gpu`]
/// the adapter is opened again at once, and a frame that fails on the new device too is an error.
#[derive(Clone)]
pub struct RenderContext {
    family: Arc<Family>,
    /// Tells this context's device from those of its siblings.
    pub(crate) number: usize,
}

struct Family {
    chosen: Status,
    supervisor: Option<Arc<Supervisor>>,
    contexts: AtomicUsize,
}

impl RenderContext {
    /// Chooses a back end, which can take some seconds where there is a GPU to test.
    ///
    /// `adapter` is a name or an index, as [`Adapter::pick`](crate::Adapter::pick) takes it. Under
    /// [`Backend::Auto`] that adapter is used if it draws correctly, even if it is slower than the CPU.
    pub fn new(backend: Backend, adapter: Option<&str>) -> Result<Self, ChoiceError> {
        let Choice { status, gpu } = Choice::make(backend, adapter)?;
        let supervisor =
            gpu.map(|(adapter, device)| Supervisor::new(adapter, device, backend == Backend::Auto));
        Ok(Self { family: Arc::new(Family { chosen: status, supervisor, contexts: 1.into() }), number: 0 })
    }

    /// A context on the same back end, with a device of its own that is opened when it is first used. The driver
    /// shares the GPU's time among devices, so long frames on one do not hold up the queue of another.
    pub fn sibling(&self) -> Self {
        Self { family: self.family.clone(), number: self.family.contexts.fetch_add(1, Ordering::Relaxed) }
    }

    /// What renders now, and why.
    pub fn status(&self) -> Status {
        self.supervisor().and_then(Supervisor::fallback).unwrap_or_else(|| self.family.chosen.clone())
    }

    /// Whether the next frame goes to a GPU.
    pub fn uses_gpu(&self) -> bool {
        self.supervisor().is_some_and(|supervisor| supervisor.fallback().is_none())
    }

    /// How often the GPU has been lost, has hung or could not be opened again, in this context and its siblings.
    pub fn gpu_failures(&self) -> u64 {
        self.supervisor().map_or(0, Supervisor::failures)
    }

    pub(crate) fn supervisor(&self) -> Option<&Supervisor> {
        self.family.supervisor.as_deref()
    }

    /// What was chosen at the start.
    pub(crate) fn chosen(&self) -> &Status {
        &self.family.chosen
    }
}
