//! End-to-end tests: the real binary, over real sockets.

mod commands;
mod docs;
mod farm;
mod features;
mod fixtures;
mod full_disk;
mod fuzz;
#[cfg(target_os = "linux")]
mod gpu;
mod hosting;
mod library;
mod operations;
mod rain;
mod rom;
mod rooms;
mod rude_visitors;
mod serve;
mod stream;
mod stream_limits;
mod viewer;
mod web_limits;
