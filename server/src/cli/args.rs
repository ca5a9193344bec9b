//! Values that several commands take.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use raincast_render::Backend;

/// For `--backend`.
pub fn backend() -> impl TypedValueParser<Value = Backend> {
    PossibleValuesParser::new(["auto", "gpu", "cpu"]).map(|name| match name.as_str() {
        "gpu" => Backend::Gpu,
        "cpu" => Backend::Cpu,
        _ => Backend::Auto,
    })
}
