//! The Galambos and Hüsler-Reiss copulas: C = exp(-l(x, y)) with x = -ln u and y = -ln v.

use super::{Coordinate, Definition, Domain, Form, Formulas};
use crate::math::special::dual::{
    Real, constant, ln_1m_exp, ln_add_exp, ln_normal_cdf, ln_probability,
};
use crate::math::special::normal;
use crate::math::special::quadrature::adaptive;

pub const GALAMBOS: Definition =
    Definition::new("galambos", "Galambos", Form::OneParameter(&Galambos));

pub const HUSLER_REISS: Definition =
    Definition::new("husler_reiss", "Hüsler-Reiss", Form::OneParameter(&HuslerReiss));

/// Below this theta both families are independence to the last digit.
const NEGLIGIBLE_THETA: f64 = 1e-3;

#[derive(Debug, Default)]
pub struct Galambos;

#[derive(Debug, Default)]
pub struct HuslerReiss;

/// A stable tail dependence function l. By homogeneity l = x l_x + y l_y.
pub trait Tail: std::fmt::Debug + Default + Send + Sync + 'static {
    /// Where estimators look. Below it the likelihood is flat.
    const SEARCH: [f64; 2];

    /// The logs of l_x, l_y and -y l_xy, given ln(x / y).
    fn ln_slopes<D: Real>(theta: D, ln_ratio: D) -> [D; 3];

    fn guess_theta(tau: f64) -> f64;
}

impl Tail for Galambos {
    const SEARCH: [f64; 2] = [0.07, 100.0];

    /// l = x + y - (x^-theta + y^-theta)^(-1 / theta).
    fn ln_slopes<D: Real>(theta: D, ln_ratio: D) -> [D; 3] {
        let power = theta.recip() + 1.0;
        let gaps = [theta * ln_ratio, -theta * ln_ratio];
        let [a, b] = gaps.map(|gap| ln_add_exp(D::zero(), gap));
        let ln_slope = |gap: D, softened: D| {
            if gap.re() < -50.0 { power.ln() + gap } else { ln_1m_exp(-power * softened) }
        };
        [ln_slope(gaps[0], a), ln_slope(gaps[1], b), theta.ln_1p() - power * a - b]
    }

    fn guess_theta(tau: f64) -> f64 {
        ((1.0 - tau).recip() - 0.72).max(0.1)
    }
}

impl Tail for HuslerReiss {
    const SEARCH: [f64; 2] = [0.25, 100.0];

    /// l_x = Phi(1 / theta + theta ln(x / y) / 2).
    fn ln_slopes<D: Real>(theta: D, ln_ratio: D) -> [D; 3] {
        let [a, b] = [0.5, -0.5].map(|half| theta.recip() + theta * ln_ratio * half);
        let ln_bend = (theta * 0.5).ln() - a * a * 0.5 - normal::LN_SQRT_2PI;
        [ln_normal_cdf(a), ln_normal_cdf(b), ln_bend]
    }

    fn guess_theta(tau: f64) -> f64 {
        (1.13 / (1.0 - tau) - 0.46).max(0.3)
    }
}

/// The logs of the slopes at a point, and l itself.
fn evaluate<T: Tail, D: Real>(theta: D, row: &[Coordinate<D>]) -> ([D; 3], D) {
    let ([x, ln_x], [y, ln_y]) = (row[0], row[1]);
    if theta.re() < NEGLIGIBLE_THETA {
        return ([0.0, 0.0, f64::NEG_INFINITY].map(constant), x + y);
    }
    let slopes = T::ln_slopes(theta, ln_x - ln_y);
    (slopes, x * slopes[0].exp() + y * slopes[1].exp())
}

impl<T: Tail> Formulas for T {
    fn domain(_: usize) -> Domain {
        Domain { low: 0.0, high: 1e4, includes_low: true, search: T::SEARCH }
    }

    fn coordinate<D: Real>(u: D, complement: D) -> Coordinate<D> {
        let exponent = -ln_probability(u, complement);
        [exponent, exponent.ln()]
    }

    fn log_pdf<D: Real>(theta: D, _: usize) -> impl Fn(&[Coordinate<D>]) -> D {
        move |row| {
            let ([ln_x_slope, ln_y_slope, ln_bend], exponent) = evaluate::<T, D>(theta, row);
            row[0][0] + row[1][0] - exponent
                + ln_add_exp(ln_x_slope + ln_y_slope, ln_bend - row[1][1])
        }
    }

    fn cdf(theta: f64) -> impl Fn(&[Coordinate<f64>]) -> f64 {
        move |row| (-evaluate::<T, f64>(theta, row).1).exp()
    }

    fn conditional_cdf(theta: f64, _: usize) -> impl Fn(&[Coordinate<f64>]) -> f64 {
        move |row| {
            let (slopes, exponent) = evaluate::<T, f64>(theta, row);
            (row[0][0] - exponent + slopes[0]).exp()
        }
    }

    fn tau(theta: f64) -> f64 {
        // The integral of -l_xy / l along x + y = 1, in ln(x / y), where it is even.
        let integrand = |ln_ratio: f64| {
            let x = ln_ratio.exp();
            let (slopes, exponent) = evaluate::<T, f64>(theta, &[[x, ln_ratio], [1.0, 0.0]]);
            x * slopes[2].exp() / exponent
        };
        let near = (4.0 / theta).min(8.0);
        2.0 * adaptive(&integrand, &[-60.0, -6.0 * near, -near, 0.0], 1e-11)
    }

    fn guess_theta(tau: f64) -> f64 {
        if tau > 0.0 { <T as Tail>::guess_theta(tau) } else { 0.0 }
    }

    fn tail_dependence(theta: f64) -> [f64; 2] {
        [0.0, 2.0 - evaluate::<T, f64>(theta, &[[1.0, 0.0]; 2]).1]
    }

    fn kendall_cdf(theta: f64, _: usize) -> Option<impl Fn(f64) -> f64> {
        let slack = 1.0 - Self::tau(theta);
        Some(move |w: f64| w - slack * w * w.ln())
    }

    fn scale(theta: f64) -> f64 {
        0.5 * theta.max(0.01)
    }
}
