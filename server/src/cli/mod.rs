//! The command line. Each command is one file with an `Args` and a `run`.

pub mod args;
mod atlas;
mod bench;
mod check;
mod film;
mod probe;
mod render;
mod rom;
mod serve;
pub mod source;
mod worker;

use std::io::IsTerminal;
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use tracing_subscriber::EnvFilter;

/// A streaming renderer for rainy worlds. With no command it serves.
#[derive(Parser)]
#[command(name = "raincast", version, args_conflicts_with_subcommands = true)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    serve: serve::Args,
}

#[derive(Subcommand)]
enum Command {
    /// Serve the pages, the stream and the API (the default)
    Serve(serve::Args),
    /// Read a map and say what it holds, or what is wrong with it
    Check(check::Args),
    /// Render a map to a picture or a film
    Render(render::Args),
    /// Build a Game Boy Advance ROM of a map
    Rom(rom::Args),
    /// Time the renderer over a full turn at a map's spawn
    Bench(bench::Args),
    /// Trace the images of rain streaks
    Atlas(atlas::Args),
    /// Render farm jobs taken from NATS
    Worker(worker::Args),
    /// Measure a running server's stream
    Probe(probe::Args),
}

/// As an error or its context, marks a failure that is not the input's fault: exit 1 instead of 2.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Fault(pub String);

pub fn main() -> ExitCode {
    let cli = Cli::parse();
    start_logging();
    let result = match cli.command.unwrap_or(Command::Serve(cli.serve)) {
        Command::Serve(args) => serve::run(args),
        Command::Check(args) => check::run(args),
        Command::Render(args) => render::run(args),
        Command::Rom(args) => rom::run(args),
        Command::Bench(args) => bench::run(args),
        Command::Atlas(args) => atlas::run(args),
        Command::Worker(args) => worker::run(args),
        Command::Probe(args) => probe::run(args),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::from(if error.is::<Fault>() { 1 } else { 2 })
        }
    }
}

/// Logs go to standard error, so that standard output holds only results.
fn start_logging() {
    let filter = EnvFilter::try_from_env("RAINCAST_LOG")
        .or_else(|_| EnvFilter::try_from_default_env())
        .unwrap_or_else(|_| EnvFilter::new("error,raincast=info"));
    tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_target(false)
        .with_ansi(std::io::stderr().is_terminal())
        .with_writer(std::io::stderr)
        .init();
}
