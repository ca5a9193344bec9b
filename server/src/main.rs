//! The `raincast` program.

mod cli;
mod farm;
mod http;
mod library;
mod metrics;
mod pool;
mod rooms;
mod state;
mod store;
mod streaks;
mod stream;
mod sync;
mod top;
mod view;

fn main() -> std::process::ExitCode {
    cli::main()
}
