//! Exchangeable families of two columns with two parameters, theta and delta: one for each tail.
//!
//! As with one parameter, each file gives a family's [`Formulas`] at one point, and `batch` turns
//! those into a model with exact derivatives.

mod batch;
pub(super) mod bb1;
pub(super) mod bb7;

use std::fmt::Debug;
use std::sync::Arc;

use super::definition::{Definition, Domain, Form, SpecialCase};
use super::model::Model;
use crate::math::special::dual::{Real, exp_m1_ratio, ln_1m_exp, ln_1p_ratio, ln_add_exp};

pub const NAMES: [&str; 2] = ["theta", "delta"];

/// A two-parameter family as a whole.
pub trait TwoParameter: Sync {
    fn domains(&self) -> [Domain; 2];

    /// The parameters must be in their domains.
    fn model(&self, parameters: [f64; 2]) -> Arc<dyn Model>;

    /// A member with about this tau, which is not negative, and with like tails.
    fn guess(&self, tau: f64) -> [f64; 2];
}

/// A coordinate is the pair (u, 1 - u).
pub trait Formulas: Debug + Default + Send + Sync + 'static {
    const DOMAINS: [Domain; 2];

    fn log_pdf<D: Real>(parameters: [D; 2], point: [[D; 2]; 2]) -> D;

    fn cdf(parameters: [f64; 2], point: [[f64; 2]; 2]) -> f64;

    /// P(V <= v | U = u).
    fn conditional_cdf(parameters: [f64; 2], point: [[f64; 2]; 2]) -> f64;

    /// Kendall's distribution function at a level strictly between zero and one, less that level.
    fn kendall_excess(parameters: [f64; 2], level: f64) -> f64;

    fn tail_dependence(parameters: [f64; 2]) -> [f64; 2];

    fn guess(tau: f64) -> [f64; 2];
}

/// The log of Clayton's generator g = (exp(rate x) - 1) / rate, which is x at a rate of zero.
fn ln_generator<D: Real>(rate: D, x: D, ln_x: D) -> D {
    let power = rate * x;
    if power.re() < 1.0 {
        return ln_x + exp_m1_ratio(power).ln();
    }
    power + ln_1m_exp(-power) - rate.ln()
}

/// The inverse of [`ln_generator`]: x and ln x, from ln g.
fn from_ln_generator<D: Real>(rate: D, ln_g: D) -> [D; 2] {
    if rate.re() > 0.0 && rate.re().ln() + ln_g.re() > 0.0 {
        let x = ln_add_exp(D::zero(), rate.ln() + ln_g) / rate;
        return [x, x.ln()];
    }
    let g = ln_g.exp();
    let ratio = ln_1p_ratio(rate * g);
    [g * ratio, ln_g + ratio.ln()]
}
