//! Slices of the High profile: CABAC, the 8x8 transform, partitions and intra blocks, chosen by rate and
//! distortion.
//!
//! `slice` drives the work on each macroblock, and `decision` chooses among its candidates. `search` and
//! `partition` make the inter candidates and `intra` those of intra blocks, with the measures in
//! `distortion`. `residual`, `transform` and `quantise` find their levels. `syntax` and `block` turn the
//! winner into bins, which `cabac` codes.

mod block;
mod cabac;
mod decision;
mod distortion;
mod intra;
mod partition;
mod quantise;
mod residual;
mod search;
mod slice;
mod syntax;
mod tables;
mod transform;

pub use slice::encode;
pub use tables::INIT_IDC;
