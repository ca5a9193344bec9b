//! Flags that several commands take.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use raincast_render::{Backend, ChoiceError, RenderContext, RenderError};
use raincast_sequence::FrameOptions;

use super::Fault;
use super::source::Source;
use super::streak_atlas::AtlasFlag;

/// The flags of every command that renders.
#[derive(clap::Args)]
pub struct Rendering {
    /// What renders: auto takes a hardware GPU that passes a test and is faster than the CPU, else the CPU
    #[arg(long, env = "RAINCAST_BACKEND", default_value = "auto", value_parser = backend())]
    backend: Backend,
    #[command(flatten)]
    adapter: AdapterFlag,
    #[command(flatten)]
    pub atlas: AtlasFlag,
}

impl Rendering {
    /// Chooses the back end.
    pub fn context(&self) -> anyhow::Result<RenderContext> {
        RenderContext::new(self.backend, self.adapter.get()).map_err(|error| match error {
            ChoiceError::Unusable(_) => Fault(error.to_string()).into(),
            _ => error.into(),
        })
    }
}

/// Marks a GPU's failure as no fault of the input.
pub fn blame(error: RenderError) -> anyhow::Error {
    match error {
        RenderError::DeviceLost(_) => Fault(error.to_string()).into(),
        _ => error.into(),
    }
}

#[derive(clap::Args)]
pub struct AdapterFlag {
    /// The GPU to use: its index or a part of its name, as `raincast doctor` lists them
    #[arg(long, env = "RAINCAST_ADAPTER", value_name = "NAME|INDEX")]
    adapter: Option<String>,
}

impl AdapterFlag {
    /// Compose files leave unused variables set but empty, so an empty value counts as absent.
    pub fn get(&self) -> Option<&str> {
        self.adapter.as_deref().filter(|adapter| !adapter.trim().is_empty())
    }
}

/// A map, the view of it, and what renders that view.
#[derive(clap::Args)]
pub struct Subject {
    #[command(flatten)]
    pub source: Source,
    #[command(flatten)]
    pub rendering: Rendering,
    #[command(flatten, next_help_heading = "View")]
    pub view: FrameOptions,
}

fn backend() -> impl TypedValueParser<Value = Backend> {
    PossibleValuesParser::new(["auto", "gpu", "cpu"]).map(|name| match name.as_str() {
        "gpu" => Backend::Gpu,
        "cpu" => Backend::Cpu,
        _ => Backend::Auto,
    })
}
