//! Loops over many samples or pairs.

pub mod indirect;
pub mod pairwise;
pub mod power;
