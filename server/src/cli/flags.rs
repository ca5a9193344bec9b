//! Flags that several commands take.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use raincast_render::Backend;
use raincast_sequence::FrameOptions;

use super::source::Source;
use super::streak_atlas::AtlasFlag;

/// The flags of every command that renders.
#[derive(clap::Args)]
pub struct Rendering {
    /// What renders: auto takes a hardware GPU if there is one, else the CPU
    #[arg(long, env = "RAINCAST_BACKEND", default_value = "auto", value_parser = backend())]
    pub backend: Backend,
    #[command(flatten)]
    pub atlas: AtlasFlag,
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
