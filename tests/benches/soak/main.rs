//! Measures how a server with a token bears rude visitors: `cargo bench --workspace --bench soak [-- PART...]`.
//!
//! The parts `heavy`, `saves` and `unread` each measure one kind of visitor. The part `soak` mixes them all with
//! players, jobs and failures for `SOAK_SECONDS`, which is 600 by default. It needs Linux and `nats-server`.

mod alone;
mod soak;
mod visitors;

fn main() {
    let chosen: Vec<String> = std::env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    let parts: [(&str, fn()); 4] =
        [("heavy", alone::heavy), ("saves", alone::saves), ("unread", alone::unread), ("soak", soak::run)];
    for (name, part) in parts {
        if chosen.is_empty() || chosen.iter().any(|chosen| chosen == name) {
            println!("\n{name}");
            part();
        }
    }
}
