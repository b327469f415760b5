//! Loops over many samples or pairs.

pub mod pairwise;
pub mod power;
