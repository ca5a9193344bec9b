//! Decides what renders, and says why.

use crate::cpu::Cpu;
use crate::gpu::Device;
use crate::{Adapter, AdapterKind, Backend, RenderError, Trial};

/// What renders now, and why.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Status {
    /// `gpu` or `cpu`.
    pub backend: &'static str,
    /// The GPU's name, or the CPU's vector instructions.
    pub adapter: String,
    pub reason: Reason,
    /// The reason in words, with its figures or its error.
    pub detail: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// The back end or the adapter was asked for by name.
    Requested,
    /// The GPU agrees with the CPU, and is the faster.
    GpuFaster,
    /// The GPU agrees with the CPU, but is the slower.
    GpuSlower,
    NoGpu,
    /// The GPU could not draw the test frames, or drew them wrongly.
    GpuFailedTrial,
    /// The GPU has failed, and will be tried again.
    GpuRecovering,
    /// The GPU has failed so often that it is no longer tried.
    GpuAbandoned,
}

impl Reason {
    /// A name for programs to match on.
    pub fn name(self) -> &'static str {
        match self {
            Self::Requested => "requested",
            Self::GpuFaster => "gpu_faster",
            Self::GpuSlower => "gpu_slower",
            Self::NoGpu => "no_gpu",
            Self::GpuFailedTrial => "gpu_failed_trial",
            Self::GpuRecovering => "gpu_recovering",
            Self::GpuAbandoned => "gpu_abandoned",
        }
    }
}

impl Status {
    pub(crate) fn on_cpu(reason: Reason, detail: String) -> Self {
        Self { backend: "cpu", adapter: Cpu::new(false).instruction_set().into(), reason, detail }
    }
}

/// Why no back end could be chosen.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ChoiceError {
    /// The name or index does not pick one adapter. The message lists those that there are.
    #[error("{0}")]
    UnknownAdapter(String),
    /// A GPU was required, and none was found. The string says why.
    #[error("{}", RenderError::NoAdapter(.0.clone()))]
    NoAdapter(String),
    /// A GPU was required, and it could not be opened.
    #[error("cannot use {0}; `raincast doctor` tests each adapter, and --backend cpu needs none")]
    Unusable(String),
}

/// The outcome of the choice. It holds the adapter and its open device if a GPU was chosen.
pub(crate) struct Choice {
    pub status: Status,
    pub gpu: Option<(Adapter, Device)>,
}

impl Choice {
    pub fn make(backend: Backend, wanted: Option<&str>) -> Result<Self, ChoiceError> {
        if backend == Backend::Cpu {
            return Ok(Self::cpu(Reason::Requested, "the CPU was asked for".into()));
        }
        let adapters = match (Adapter::all(), backend) {
            (Ok(adapters), _) => adapters,
            (Err(why), Backend::Gpu) => return Err(ChoiceError::NoAdapter(why)),
            (Err(why), _) => return Ok(Self::cpu(Reason::NoGpu, format!("no GPU was found: {why}"))),
        };
        let named = wanted.map(|wanted| Adapter::pick(&adapters, wanted));
        let named = named.transpose().map_err(ChoiceError::UnknownAdapter)?;
        match (backend, named) {
            (Backend::Gpu, _) => {
                let none = || ChoiceError::NoAdapter("no driver lists one".into());
                let adapter = named.or(adapters.first()).ok_or_else(none)?;
                let device = Device::open(adapter)
                    .map_err(|why| ChoiceError::Unusable(format!("{adapter}: {why}")))?;
                Ok(Self::gpu(adapter, device, Reason::Requested, "a GPU was asked for".into()))
            }
            (_, Some(adapter)) => Ok(Self::first_to_pass([adapter], true)),
            (_, None) => Ok(Self::first_to_pass(
                adapters.iter().filter(|adapter| adapter.kind != AdapterKind::Software),
                false,
            )),
        }
    }

    /// Weighs the first adapter that draws correctly against the CPU. One that the user has named is taken even if
    /// it is the slower.
    fn first_to_pass<'a>(adapters: impl IntoIterator<Item = &'a Adapter>, is_named: bool) -> Self {
        let mut faults = Vec::new();
        for adapter in adapters {
            tracing::info!("testing {adapter} against the CPU");
            let passed = Device::open(adapter).and_then(|device| {
                let trial = Trial::run(&device)?;
                trial.difference.check().map(|()| (device, trial))
            });
            match passed {
                Ok((device, trial)) => return Self::weigh(adapter, device, trial, is_named),
                Err(why) => {
                    let fault = format!("{adapter} failed its trial: {why}");
                    tracing::warn!("{fault}");
                    faults.push(fault);
                }
            }
        }
        match faults.is_empty() {
            true => Self::cpu(
                Reason::NoGpu,
                "no hardware GPU was found; if there is one, install its Vulkan driver".into(),
            ),
            false => Self::cpu(Reason::GpuFailedTrial, faults.join("; ")),
        }
    }

    fn weigh(adapter: &Adapter, device: Device, trial: Trial, is_named: bool) -> Self {
        let [gpu, cpu] = [trial.gpu_frame, trial.cpu_frame].map(|time| time.as_secs_f32() * 1e3);
        let times = format!("{gpu:.1} ms for a frame, and the CPU {cpu:.1} ms");
        if is_named {
            Self::gpu(adapter, device, Reason::Requested, format!("it was asked for; it takes {times}"))
        } else if gpu < cpu {
            Self::gpu(adapter, device, Reason::GpuFaster, format!("it is the faster: it takes {times}"))
        } else {
            Self::cpu(Reason::GpuSlower, format!("{adapter} is the slower: it takes {times}"))
        }
    }

    fn cpu(reason: Reason, detail: String) -> Self {
        Self { status: Status::on_cpu(reason, detail), gpu: None }
    }

    fn gpu(adapter: &Adapter, device: Device, reason: Reason, detail: String) -> Self {
        let status = Status { backend: "gpu", adapter: adapter.name.clone(), reason, detail };
        Self { status, gpu: Some((adapter.clone(), device)) }
    }
}
