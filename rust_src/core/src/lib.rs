//! The numerics of copulars. Modules are listed from the lowest layer up; none imports a higher one.

pub mod runtime;

pub mod math;

pub mod ranks;

pub mod families;

pub mod long_run;

pub mod estimators;

pub mod statistics;

pub mod bootstrap;

pub mod panel;

pub mod indirect;

pub mod pairwise;

pub mod power;

pub use runtime::error::{Error, Result};
