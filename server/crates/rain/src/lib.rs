//! Rain zones, drop sampling, physics and streak synthesis.
