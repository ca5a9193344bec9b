//! The `raincast` program. All of it is in the library of the same name.

fn main() -> std::process::ExitCode {
    // SAFETY: no other thread has started yet.
    unsafe { raincast::cli::quieten_mesa() };
    raincast::cli::main()
}
