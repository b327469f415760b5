//! Errors, threads and random streams.

pub mod error;
pub mod parallel;
pub mod random;
