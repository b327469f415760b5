//! The tests, one to a file or folder.

pub mod conditional_covariance;
pub mod gof;
pub mod hermite;
pub mod hermite_extended;
pub mod independence;
pub mod information_matrix;
pub mod normality;
pub mod nulls;
pub mod resampled;
pub mod score;
pub mod symmetry;
