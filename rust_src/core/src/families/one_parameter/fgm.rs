//! The Farlie-Gumbel-Morgenstern copula, C = u v (1 + theta (1 - u) (1 - v)), for weak dependence.

use super::{Coordinate, Definition, Domain, Form, Formulas};
use crate::math::special::dual::{Real, complement};

pub const FGM: Definition = Definition {
    is_linear: true,
    ..Definition::new("fgm", "Farlie-Gumbel-Morgenstern", Form::OneParameter(&Fgm))
};

#[derive(Debug, Default)]
pub struct Fgm;

impl Formulas for Fgm {
    fn domain(_: usize) -> Domain {
        Domain { low: -1.0, high: 1.0, includes_low: true, search: [-1.0, 1.0] }
    }

    // The formulas are arranged as sums of positive terms, which keep their digits in the corners.
    fn log_pdf<D: Real>(theta: D, _: usize) -> impl Fn(&[Coordinate<D>]) -> D {
        move |row| {
            let ([u, not_u], [v, not_v]) = (row[0], row[1]);
            let (alike, unlike) = (u * v + not_u * not_v, u * not_v + not_u * v);
            ((theta + 1.0) * alike + complement(theta) * unlike).ln()
        }
    }

    fn cdf(theta: f64) -> impl Fn(&[Coordinate<f64>]) -> f64 {
        move |row| {
            let ([u, not_u], [v, not_v]) = (row[0], row[1]);
            u * v * (u + not_u * v + (1.0 + theta) * not_u * not_v)
        }
    }

    fn conditional_cdf(theta: f64, _: usize) -> impl Fn(&[Coordinate<f64>]) -> f64 {
        move |row| {
            let ([u, not_u], [v, not_v]) = (row[0], row[1]);
            v * (v + not_v * ((1.0 + theta) * not_u + (1.0 - theta) * u))
        }
    }

    fn tau(theta: f64) -> f64 {
        theta / 4.5
    }

    fn guess_theta(tau: f64) -> f64 {
        4.5 * tau
    }

    fn scale(theta: f64) -> f64 {
        1.01 - theta.abs()
    }

    fn conditional_quantile(theta: f64) -> impl Fn(f64, f64) -> f64 {
        move |u, p| {
            let tilt = theta * (1.0 - 2.0 * u);
            2.0 * p / (1.0 + tilt + ((1.0 + tilt).powi(2) - 4.0 * tilt * p).max(0.0).sqrt())
        }
    }
}
