//! End-to-end tests: the real binary, over real sockets.

mod harness;
mod rain;
mod serve;
