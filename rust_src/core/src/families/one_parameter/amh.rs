//! The Ali-Mikhail-Haq copula, C = u v / (1 - theta (1 - u) (1 - v)), for weak dependence.

use super::{Coordinate, Definition, Domain, Form, Formulas, Poles, SpecialCase};
use crate::families::Kind;
use crate::math::special::dual::{Real, complement, ln_1p_ratio};

pub const AMH: Definition = Definition {
    poles: Some(Poles { at: [None, Some(1.0)], bounds: [-0.999, 0.999] }),
    special_cases: &[SpecialCase { kind: Kind::Logistic, holds: &["theta"], is_on_edge: true }],
    ..Definition::new("amh", "Ali-Mikhail-Haq", Form::OneParameter(&Amh))
};

#[derive(Debug, Default)]
pub struct Amh;

/// 1 - theta (1 - u) (1 - v), with its digits when theta is near one and u and v are near zero.
fn denominator<D: Real>(theta: D, row: &[Coordinate<D>]) -> D {
    complement(theta) + theta * (row[0][0] + row[0][1] * row[1][0])
}

impl Formulas for Amh {
    fn domain(_: usize) -> Domain {
        Domain { low: -1.0, high: 1.0, includes_low: true, search: [-1.0, 1.0] }
    }

    fn log_pdf<D: Real>(theta: D, _: usize) -> impl Fn(&[Coordinate<D>]) -> D {
        move |row| {
            let ([u, not_u], [v, not_v]) = (row[0], row[1]);
            let denominator = denominator(theta, row);
            // Each form of numerator / denominator adds only positive terms on its side of zero.
            let ratio = if theta.re() >= 0.0 {
                complement(theta) + theta * u * (v / denominator) * 2.0
            } else {
                let corner = theta * (theta + 1.0) * not_u * not_v;
                (theta + 1.0 - theta * (not_u + not_v) * 2.0 + corner) / denominator
            };
            ratio.ln() - denominator.ln() * 2.0
        }
    }

    fn cdf(theta: f64) -> impl Fn(&[Coordinate<f64>]) -> f64 {
        move |row| row[0][0] * (row[1][0] / denominator(theta, row))
    }

    fn conditional_cdf(theta: f64, _: usize) -> impl Fn(&[Coordinate<f64>]) -> f64 {
        move |row| {
            let (v, denominator) = (row[1][0], denominator(theta, row));
            v / denominator * ((1.0 - theta + theta * v) / denominator)
        }
    }

    fn tau(theta: f64) -> f64 {
        if theta.abs() < 0.5 {
            let terms = (1..=50).rev().map(f64::from);
            return terms
                .fold(0.0, |sum, k| (sum + 4.0 / (3.0 * k * (k + 1.0) * (k + 2.0))) * theta);
        }
        1.0 - 2.0 * (theta + (1.0 - theta).powi(2) * (1.0 - theta + f64::MIN_POSITIVE).ln())
            / (3.0 * theta * theta)
    }

    fn guess_theta(tau: f64) -> f64 {
        4.5 * tau * (1.0 - tau)
    }

    fn tail_dependence(theta: f64) -> [f64; 2] {
        [if theta == 1.0 { 0.5 } else { 0.0 }, 0.0]
    }

    fn kendall_cdf(theta: f64, _: usize) -> Option<impl Fn(f64) -> f64> {
        Some(move |w: f64| {
            let odds = (1.0 - theta) * (1.0 - w) / w;
            w + (1.0 - w) * (1.0 - theta + theta * w) * ln_1p_ratio(odds)
        })
    }

    fn scale(theta: f64) -> f64 {
        1.01 - theta.abs()
    }
}
