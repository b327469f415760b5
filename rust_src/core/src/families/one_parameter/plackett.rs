//! Plackett's copula: every split of the square into four cells has the odds ratio theta.

use std::sync::LazyLock;

use super::{Coordinate, Definition, Domain, Form, Formulas};
use crate::math::special::chebyshev::Chebyshev;
use crate::math::special::dual::Real;
use crate::math::special::normal;
use crate::math::special::quadrature::normal_nodes;

pub const PLACKETT: Definition =
    Definition::new("plackett", "Plackett", Form::OneParameter(&Plackett));

const LARGEST_THETA: f64 = 1e8;

#[derive(Debug, Default)]
pub struct Plackett;

/// The pair (n, r) with P(V <= v | U = u) = (1 - n / r) / 2.
fn balance<D: Real>(theta: D, row: &[Coordinate<D>]) -> (D, D) {
    let ([u, not_u], [v, not_v]) = (row[0], row[1]);
    let n = (not_u * not_v - u * v) + theta * (u * not_v - not_u * v);
    (n, (n * n + theta * v * not_v * 4.0).sqrt())
}

/// 4 E[C(U, V)] - 1, by the trapezoid rule in the normal scores of U and of V given U.
fn integrated_tau(theta: f64) -> f64 {
    let (cdf, quantile) = (Plackett::cdf(theta), Plackett::conditional_quantile(theta));
    let nodes: Vec<_> = normal_nodes(0.1, 7.0).iter().map(|&(z, p)| (normal::cdf(z), p)).collect();
    let given = |u: f64| -> f64 {
        let term = |p: f64, v: f64| cdf(&[[u, 1.0 - u], [v, 1.0 - v]]) - u * p;
        nodes.iter().map(|&(p, weight)| weight * term(p, quantile(u, p))).sum()
    };
    4.0 * nodes.iter().map(|&(u, weight)| weight * given(u)).sum::<f64>()
}

impl Formulas for Plackett {
    fn domain(_: usize) -> Domain {
        Domain { low: 0.0, high: LARGEST_THETA, includes_low: false, search: [1e-5, 1e5] }
    }

    fn log_pdf<D: Real>(theta: D, _: usize) -> impl Fn(&[Coordinate<D>]) -> D {
        move |row| {
            let ([u, not_u], [v, not_v]) = (row[0], row[1]);
            let (alike, unlike) = (u * v + not_u * not_v, u * not_v + not_u * v);
            (theta * (alike + theta * unlike) / balance(theta, row).1.powi(3)).ln()
        }
    }

    fn cdf(theta: f64) -> impl Fn(&[Coordinate<f64>]) -> f64 {
        move |row| {
            let ([u, not_u], [v, not_v]) = (row[0], row[1]);
            let (sum, root) = (not_u * not_v - u * v + theta * (u + v), balance(theta, row).1);
            if sum > 0.0 {
                2.0 * theta * u * v / (sum + root)
            } else {
                0.5 * (root - sum) / (1.0 - theta)
            }
        }
    }

    fn conditional_cdf(theta: f64, _: usize) -> impl Fn(&[Coordinate<f64>]) -> f64 {
        move |row| {
            let ((n, r), [v, not_v]) = (balance(theta, row), row[1]);
            if n > 0.0 { 2.0 * theta * v * not_v / (r * (r + n)) } else { 0.5 * (1.0 - n / r) }
        }
    }

    fn tau(theta: f64) -> f64 {
        // Tau is odd in ln theta. The double integral is too slow for refits, so it is tabulated.
        static SLOPE: LazyLock<Chebyshev> = LazyLock::new(|| {
            Chebyshev::new(|x| integrated_tau(x.exp()) / x, 0.0, LARGEST_THETA.ln(), 36)
        });
        let x = theta.ln().clamp(-LARGEST_THETA.ln(), LARGEST_THETA.ln());
        x * SLOPE.at(x.abs())
    }

    fn guess_theta(tau: f64) -> f64 {
        ((1.0 + tau) / (1.0 - tau)).powf(2.25 - 0.25 * tau * tau)
    }

    fn scale(theta: f64) -> f64 {
        theta
    }

    fn conditional_quantile(theta: f64) -> impl Fn(f64, f64) -> f64 {
        move |u, p| {
            let (spread, side) = (p * (1.0 - p), 1.0 - 2.0 * p);
            let lead = theta + spread * (theta - 1.0).powi(2);
            let middle =
                2.0 * spread * (u * theta * theta + 1.0 - u) + theta * (1.0 - 2.0 * spread);
            let root =
                (theta * (theta + 4.0 * spread * u * (1.0 - u) * (1.0 - theta).powi(2))).sqrt();
            (0.5 * (middle - side * root) / lead).clamp(0.0, 1.0)
        }
    }
}
