//! The bounds that keep one visitor from using up what the others need: connections, memory and turns at the
//! expensive routes.

pub mod connections;
pub mod responses;
pub mod spool;
mod turns;

pub use turns::Turns;
