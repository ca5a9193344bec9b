//! The `raincast` program.

mod cli;
mod farm;
mod formats;
mod http;
mod library;
mod metrics;
mod pool;
mod problem;
mod replace;
mod rooms;
mod state;
mod store;
mod streaks;
mod stream;
mod sync;
mod view;

fn main() -> std::process::ExitCode {
    quieten_mesa();
    cli::main()
}

/// With no desktop, Mesa's layer that asks the display which GPU to prefer prints errors and finds nothing.
fn quieten_mesa() {
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: no other thread has started yet.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
}
