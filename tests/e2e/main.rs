//! End-to-end tests: the real binary, over real sockets.

mod commands;
mod farm;
mod harness;
mod library;
mod rain;
mod serve;
