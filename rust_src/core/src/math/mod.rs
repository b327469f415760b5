//! Matrices, vector kernels and special functions.

pub mod linalg;
pub mod simd;
pub mod special;
