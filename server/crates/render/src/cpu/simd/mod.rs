//! Vectors of eight lanes, with the instruction set chosen at run time.
//!
//! A value `s` of a [`Simd`] type is a token that proves that the processor has an instruction set. Code
//! that is generic over it is compiled for that set only where it is inlined into a call of `s.vectorize`,
//! which is why so many functions in this back end are `#[inline(always)]`.

mod lookup;
mod math;
mod vector;

pub use fearless_simd::prelude::*;
pub use lookup::*;
pub use math::*;
pub use vector::*;
