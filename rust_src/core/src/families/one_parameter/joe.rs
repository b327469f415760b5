//! Joe's copula, C = 1 - (1 - h)^(1 / theta) with h = prod(1 - (1 - u)^theta). It has a heavier
//! upper tail than Gumbel's.

use super::pair::{self, PairBatch};
use super::polynomial::Polynomial;
use super::{Coordinate, Definition, Domain, Form, Formulas, Poles};
use crate::families::Points;
use crate::math::linalg::Matrix;
use crate::math::special::dual::{Real, ln_1m_exp, ln_add_exp, ln_probability};
use crate::runtime::random::Stream;

pub const JOE: Definition = Definition {
    is_bivariate_only: false,
    poles: Some(Poles { at: [Some(1.0), None], bounds: [1.001, LARGEST_FIT] }),
    ..Definition::new("joe", "Joe", Form::OneParameter(&Joe))
};

const LARGEST_FIT: f64 = 200.0;

#[derive(Debug, Default)]
pub struct Joe;

/// h and ln(1 - h). The latter adds positive terms, scaled by the largest (1 - u)^theta.
fn product<D: Real>(theta: D, row: &[Coordinate<D>]) -> (D, D) {
    let ln_largest = theta.re() * row.iter().fold(f64::MIN, |most, x| most.max(x[0].re()));
    let (largest, mut h, mut rest) = (ln_largest.exp(), D::one(), D::zero());
    for x in row {
        let ln_power = theta * x[0];
        let scaled = (ln_power - ln_largest).exp();
        rest += scaled * h;
        h *= if ln_power.re() < -0.01 { -(scaled * largest) + 1.0 } else { -ln_power.exp_m1() };
    }
    (h, if h.re() < 0.01 { (-h).ln_1p() } else { rest.ln() + ln_largest })
}

/// P such that the derivative of this `order` of the inverse generator has the size
/// `h (1 - h)^(1 / theta - 1) P(h / (1 - h)) / theta`.
fn polynomial<D: Real>(theta: D, order: usize) -> Polynomial<D> {
    Polynomial::new(order - 1, |_, j| [D::from(j + 1.0), -theta.recip() + j])
}

/// The log of that size, without the factor h / theta.
fn ln_derivative<D: Real>(inverse_theta: D, polynomial: &Polynomial<D>, h: D, ln_rest: D) -> D {
    let ln_polynomial = if ln_rest.re() > -40.0 {
        polynomial.ln_at(h * (-ln_rest).exp())
    } else {
        polynomial.ln_at_exp(h.ln() - ln_rest)
    };
    (inverse_theta - 1.0) * ln_rest + ln_polynomial
}

impl Formulas for Joe {
    fn domain(_: usize) -> Domain {
        Domain { low: 1.0, high: 1e4, includes_low: true, search: [1.0, LARGEST_FIT] }
    }

    fn coordinate<D: Real>(u: D, complement: D) -> Coordinate<D> {
        [ln_probability(complement, u), u]
    }

    fn log_pdf<D: Real>(theta: D, dim: usize) -> impl Fn(&[Coordinate<D>]) -> D {
        let (constant, inverse) = (theta.ln() * (dim - 1) as f64, theta.recip());
        let polynomial = polynomial(theta, dim);
        move |row| {
            let (h, ln_rest) = product(theta, row);
            let total: D = row.iter().map(|x| x[0]).sum();
            constant + (theta - 1.0) * total + ln_derivative(inverse, &polynomial, h, ln_rest)
        }
    }

    fn pair_batch(points: &Points) -> Option<Box<dyn PairBatch + '_>> {
        pair::batch::<pair::Joe>(points)
    }

    fn cdf(theta: f64) -> impl Fn(&[Coordinate<f64>]) -> f64 {
        move |row| -(product(theta, row).1 / theta).exp_m1()
    }

    fn conditional_cdf(theta: f64, dim: usize) -> impl Fn(&[Coordinate<f64>]) -> f64 {
        let polynomial = polynomial(theta, dim - 1);
        move |row| {
            let [all, given] = [row, &row[..dim - 1]].map(|row| {
                let (h, ln_rest) = product(theta, row);
                ln_derivative(theta.recip(), &polynomial, h, ln_rest)
            });
            -(theta * row[dim - 1][0]).exp_m1() * (all - given).exp()
        }
    }

    fn tau(theta: f64) -> f64 {
        // With a = 2 / theta, tau = (2 - a) (1 / 2 - a S), where S is the sum over k >= 1 of
        // 1 / ((k + 1) (k + 2) (k + a)).
        const TERMS: u32 = 200;
        let shift = 2.0 / theta;
        let term = |k: f64| ((k + 1.0) * (k + 2.0) * (k + shift)).recip();
        let head: f64 = (1..=TERMS).rev().map(|k| term(f64::from(k))).sum();
        // The rest is the midpoint integral of 1 / x^3 + spread / x^5 + twist / x^6.
        let centre = 1.0 + shift / 3.0;
        let roots = [1.0, 2.0, shift].map(|root| root - centre);
        let spread = 0.5 * roots.iter().map(|root| root * root).sum::<f64>();
        let twist = -roots.iter().product::<f64>();
        let x = (f64::from(TERMS) + 0.5 + centre).recip();
        let tail = x * x * (0.5 + x * x * (0.25 * spread - 0.125 + 0.2 * twist * x));
        (2.0 - shift) * (0.5 - shift * (head + tail))
    }

    fn guess_theta(tau: f64) -> f64 {
        (1.0 + tau * (0.72 + 0.28 * tau)) / (1.0 - tau)
    }

    fn tail_dependence(theta: f64) -> [f64; 2] {
        [0.0, 2.0 - theta.recip().exp2()]
    }

    fn kendall_cdf(theta: f64, dim: usize) -> Option<impl Fn(f64) -> f64> {
        let orders: Vec<_> = (1..dim)
            .map(|k| (k as f64, polynomial(theta, k), libm::lgamma(k as f64 + 1.0)))
            .collect();
        Some(move |w: f64| {
            let ln_rest = theta * (-w).ln_1p();
            let h = -ln_rest.exp_m1();
            let ln_generator = if ln_rest < -40.0 { ln_rest } else { (-ln_1m_exp(ln_rest)).ln() };
            let sum = orders.iter().map(|(k, polynomial, ln_factorial)| {
                let ln_derivative = ln_derivative(theta.recip(), polynomial, h, ln_rest);
                (k * ln_generator + ln_derivative - ln_factorial).exp()
            });
            w + h / theta * sum.sum::<f64>()
        })
    }

    fn scale(theta: f64) -> f64 {
        theta - 0.99
    }

    fn sample_latent(theta: f64, stream: &mut Stream, out: &mut Matrix) {
        // Sibuya's law is geometric with a success rate that is beta(1 / theta, 1 - 1 / theta).
        let [success, failure] = [1.0, theta - 1.0].map(|a| super::ln_gamma_sampler(a / theta));
        let ln_frailty = |stream: &mut Stream| {
            let ln_odds = success(stream) - failure(stream);
            let ln_rate = if ln_odds < -40.0 { ln_odds } else { ln_add_exp(0.0, ln_odds).ln() };
            super::ln_geometric(ln_rate, stream)
        };
        super::sample_with_frailty(ln_frailty, stream, out);
    }

    fn make_uniform(theta: f64, latent: &mut Matrix) {
        for x in latent.values_mut() {
            let ln_rest = if *x > 40.0 { -*x } else { ln_1m_exp(-(-*x).exp()) };
            *x = -(ln_rest / theta).exp_m1();
        }
    }
}
