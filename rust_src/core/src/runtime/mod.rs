//! Errors, Ctrl-C, threads and random streams.

pub mod error;
pub mod interrupt;
pub mod parallel;
pub mod random;
