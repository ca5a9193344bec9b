//! The `raincast` program.

mod cli;
mod http;
mod library;
mod pool;
mod state;

fn main() -> std::process::ExitCode {
    cli::main()
}
