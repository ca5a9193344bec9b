//! The `raincast` program.

mod cli;
mod http;
mod library;
mod pool;
mod state;
mod store;
mod top;
mod view;

fn main() -> std::process::ExitCode {
    cli::main()
}
