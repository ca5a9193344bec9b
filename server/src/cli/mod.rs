//! The command line. Each command is one file with an `Args` and a `run`.

/// Prints a line on standard error. Unlike `eprintln!`, it does not panic if that is closed or full.
macro_rules! say {
    ($($words:tt)*) => {{
        use std::io::Write as _;
        _ = writeln!(std::io::stderr(), $($words)*);
    }};
}

mod atlas;
mod bench;
mod check;
mod completions;
mod dataset_folder;
mod doctor;
mod examples;
mod film;
mod flags;
mod output;
mod preflight;
mod probe;
mod render;
mod rom;
mod serve;
mod serve_flags;
mod signal;
mod source;
mod streak_atlas;
mod tuning;
mod worker;

use std::io::{ErrorKind, IsTerminal};
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use tracing_subscriber::EnvFilter;

use self::examples::help;

/// A streaming renderer for rainy worlds; with no command, it serves
#[derive(Parser)]
#[command(name = "raincast", version, args_conflicts_with_subcommands = true, max_term_width = 120)]
#[command(after_help = help(examples::PROGRAM))]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    serve: serve::Args,
}

#[derive(Subcommand)]
enum Command {
    /// Serve the pages, the stream and the API (the default)
    #[command(after_help = help(examples::SERVE))]
    Serve(serve::Args),
    /// Read a map and say what it holds, or what is wrong with it
    #[command(after_help = help(examples::CHECK))]
    Check(check::Args),
    /// Render a map to a picture or a film
    #[command(after_help = help(examples::RENDER))]
    Render(render::Args),
    /// Build a Game Boy Advance ROM of a map
    #[command(after_help = help(examples::ROM))]
    Rom(rom::Args),
    /// Time the renderer over a full turn at a map's spawn
    #[command(after_help = help(examples::BENCH))]
    Bench(bench::Args),
    /// List the GPUs, and test each against the CPU
    #[command(after_help = help(examples::DOCTOR))]
    Doctor(doctor::Args),
    /// Trace the images of rain streaks
    #[command(after_help = help(examples::ATLAS))]
    Atlas(atlas::Args),
    /// Render farm jobs taken from NATS
    #[command(after_help = help(examples::WORKER))]
    Worker(worker::Args),
    /// Measure a running server's stream
    #[command(after_help = help(examples::PROBE))]
    Probe(probe::Args),
    /// Print the script that lets a shell complete commands and flags
    #[command(after_help = help(examples::COMPLETIONS))]
    Completions(completions::Args),
}

/// Marks a failure that is not the input's fault, so that the exit code is 1 and not 2. It can be the error
/// itself or a context added to one.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Fault(String);

/// Turns off Mesa's device-selection layer on a machine with no desktop. The layer asks the display server which
/// GPU to prefer, and without one it only prints errors. It stays on if the user has set one of its variables.
///
/// # Safety
///
/// This sets an environment variable, so no other thread may be running.
pub unsafe fn quieten_mesa() {
    let is_wanted = |name: &str| {
        name.starts_with("MESA_VK_DEVICE_SELECT") || ["DRI_PRIME", "XDG_RUNTIME_DIR"].contains(&name)
    };
    if cfg!(target_os = "linux") && !std::env::vars_os().any(|(name, _)| is_wanted(&name.to_string_lossy())) {
        // SAFETY: the caller promises that no other thread is running.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
}

/// Runs the command that the process's arguments name. The exit code is 2 for bad input, and 1 for any other
/// failure.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    start_logging();
    let result = match cli.command.unwrap_or(Command::Serve(cli.serve)) {
        Command::Serve(args) => serve::run(args),
        Command::Check(args) => check::run(args),
        Command::Render(args) => render::run(args),
        Command::Rom(args) => rom::run(args),
        Command::Bench(args) => bench::run(args),
        Command::Doctor(args) => doctor::run(args),
        Command::Atlas(args) => atlas::run(args),
        Command::Worker(args) => worker::run(args),
        Command::Probe(args) => probe::run(args),
        Command::Completions(args) => completions::run(args),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            say!("error: {error:#}");
            ExitCode::from(if error.is::<Fault>() { 1 } else { 2 })
        }
    }
}

/// Whether standard output was a pipe to a program, such as `head`, that has stopped reading. Every other I/O
/// error is given a context, so only that one can be outermost.
fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let outermost = error.chain().next().and_then(|error| error.downcast_ref::<std::io::Error>());
    outermost.is_some_and(|error| error.kind() == ErrorKind::BrokenPipe)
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
        // If the log is on a full disk, reporting that would fail too, and would panic.
        .log_internal_errors(false)
        .init();
}
