//! End-to-end tests: the real binary, over real sockets.

mod commands;
mod docs;
mod farm;
mod fixtures;
mod full_disk;
mod fuzz;
mod library;
mod rain;
mod rom;
mod rooms;
mod serve;
mod stream;
mod stream_limits;
mod viewer;
mod web_limits;
