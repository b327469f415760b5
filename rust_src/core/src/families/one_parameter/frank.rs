//! Frank's copula, C = -ln(1 - z) / theta with z = p prod((1 - exp(-theta u)) / p) and
//! p = 1 - exp(-theta). It has no tail dependence.

use std::f64::consts::PI;

use rand::RngExt;

use super::pair::{self, PairBatch};
use super::polynomial::Polynomial;
use super::{Coordinate, Definition, Domain, Form, Formulas};
use crate::families::Points;
use crate::math::linalg::Matrix;
use crate::math::special::dual::{Real, exp_m1_ratio, ln_1m_exp, ln_1p_ratio};
use crate::math::special::quadrature;
use crate::runtime::random::Stream;

pub const FRANK: Definition = Definition {
    is_bivariate_only: false,
    ..Definition::new("frank", "Frank", Form::OneParameter(&Frank))
};

#[derive(Debug, Default)]
pub struct Frank;

/// Ratios to theta are kept whole, so that independence is an ordinary point.
#[derive(Clone, Copy)]
struct Terms<D> {
    theta: D,
    /// p / theta.
    whole: D,
    /// exp(-theta).
    floor: D,
}

impl<D: Real> Terms<D> {
    fn new(theta: D) -> Self {
        Self { theta, whole: exp_m1_ratio(-theta), floor: (-theta).exp() }
    }

    /// (1 - exp(-theta u)) / p.
    fn share(&self, u: D) -> D {
        u * exp_m1_ratio(-self.theta * u) / self.whole
    }

    /// z / theta, and ln(1 - z).
    fn at(&self, row: &[Coordinate<D>]) -> (D, D) {
        let ratio = row.iter().fold(self.whole, |product, x| product * self.share(x[0]));
        let z = self.theta * ratio;
        if z.re() < 0.9 {
            return (ratio, (-z).ln_1p());
        }
        // Under strong dependence z is near one, and 1 - z is built from positive terms.
        let missing = row.iter().fold(D::zero(), |missing, &[u, complement]| {
            let own = (-self.theta * u).exp() * self.share(complement);
            missing + own - missing * own
        });
        (ratio, (self.floor + self.theta * self.whole * missing).ln())
    }
}

/// The Eulerian polynomial A such that the derivative of this `order` of the inverse generator has
/// the size `(z / theta) A(z) / (1 - z)^order`. It is one up to the second order.
fn eulerian<D: Real>(order: usize) -> Polynomial<D> {
    Polynomial::new(order.saturating_sub(2), |k, j| [D::from(j + 1.0), D::from(k + 1.0 - j)])
}

impl Formulas for Frank {
    fn domain(dim: usize) -> Domain {
        // exp(theta) must not overflow, nor in a fit its square.
        let side = if dim == 2 { -1.0 } else { 0.0 };
        Domain { low: 700.0 * side, high: 700.0, includes_low: true, search: [300.0 * side, 300.0] }
    }

    fn log_pdf<D: Real>(theta: D, dim: usize) -> impl Fn(&[Coordinate<D>]) -> D {
        // A negative theta mirrors the density, and the positive one has the tamer terms.
        let is_mirrored = theta.re() < 0.0;
        let terms = Terms::new(if is_mirrored { -theta } else { theta });
        let (constant, eulerian) = (-terms.whole.ln() * (dim - 1) as f64, eulerian::<D>(dim));
        move |row| {
            let mirrored = [row[0], [row[1][1], row[1][0]]];
            let row = if is_mirrored { &mirrored[..] } else { row };
            let (ratio, ln_rest) = terms.at(row);
            let total: D = row.iter().map(|x| x[0]).sum();
            let value = constant - terms.theta * total - ln_rest * dim as f64;
            if dim == 2 { value } else { value + eulerian.ln_at(terms.theta * ratio) }
        }
    }

    fn pair_batch(points: &Points) -> Option<Box<dyn PairBatch + '_>> {
        pair::batch::<pair::Frank>(points)
    }

    fn cdf(theta: f64) -> impl Fn(&[Coordinate<f64>]) -> f64 {
        let terms = Terms::new(theta);
        move |row| {
            let (ratio, ln_rest) = terms.at(row);
            if theta.abs() < 1e-3 { ratio * ln_1p_ratio(-theta * ratio) } else { -ln_rest / theta }
        }
    }

    fn conditional_cdf(theta: f64, dim: usize) -> impl Fn(&[Coordinate<f64>]) -> f64 {
        let (terms, eulerian) = (Terms::new(theta), eulerian::<f64>(dim - 1));
        let ln_derivative = move |row: &[Coordinate<f64>]| {
            let (ratio, ln_rest) = terms.at(row);
            eulerian.ln_at((theta * ratio).max(0.0)) - (dim - 1) as f64 * ln_rest
        };
        move |row| {
            let given = if dim == 2 { theta * row[0][0] } else { ln_derivative(&row[..dim - 1]) };
            terms.share(row[dim - 1][0]) * (ln_derivative(row) - given).exp()
        }
    }

    fn tau(theta: f64) -> f64 {
        let (size, square) = (theta.abs(), theta * theta);
        if size < 0.1 {
            let rest = 1.0 / 900.0 - square * (1.0 / 52920.0 - square / 2_721_600.0);
            return theta * (1.0 / 9.0 - square * rest);
        }
        // Debye's integral of t / (e^t - 1), less its first two terms.
        let excess = if size < 4.0 {
            quadrature::fixed(|t| 0.5 * t / (0.5 * t).tanh() - 1.0, 0.0, size, 12)
        } else {
            let tail = (1..=10).map(f64::from).map(|k| (-k * size).exp() * (size + k.recip()) / k);
            PI * PI / 6.0 - tail.sum::<f64>() - size + 0.25 * square
        };
        (4.0 * excess / square).copysign(theta)
    }

    fn guess_theta(tau: f64) -> f64 {
        tau * (9.0 - tau * tau) / (1.0 - tau * tau)
    }

    fn kendall_cdf(theta: f64, dim: usize) -> Option<impl Fn(f64) -> f64> {
        let terms = Terms::new(theta);
        let orders: Vec<_> = (1..dim)
            .map(|k| (k as f64, eulerian::<f64>(k), libm::lgamma(k as f64 + 1.0)))
            .collect();
        Some(move |w: f64| {
            let share = terms.share(w);
            let generator = if share < 0.5 {
                -share.ln()
            } else {
                -(-(-theta * w).exp() * terms.share(1.0 - w)).ln_1p()
            };
            let (ratio, ln_base) = (share * terms.whole, generator.ln() + theta * w);
            let sum = orders.iter().map(|(k, eulerian, ln_factorial)| {
                let ln_eulerian = eulerian.ln_at((theta * ratio).max(0.0));
                (ratio.ln() + k * ln_base + ln_eulerian - ln_factorial).exp()
            });
            w + sum.sum::<f64>()
        })
    }

    fn conditional_quantile(theta: f64) -> impl Fn(f64, f64) -> f64 {
        let (size, terms) = (theta.abs(), Terms::new(theta.abs()));
        move |u, p| {
            let rest = (1.0 - p) * (-size * if theta < 0.0 { 1.0 - u } else { u }).exp();
            let ratio = p * terms.whole / (p + rest);
            if size * ratio < 0.9 {
                ratio * ln_1p_ratio(-size * ratio)
            } else {
                ((p + rest) / (p * terms.floor + rest)).ln() / size
            }
        }
    }

    fn sample_latent(theta: f64, stream: &mut Stream, out: &mut Matrix) {
        if out.cols() == 2 {
            return super::sample_by_inversion(Self::conditional_quantile(theta), stream, out);
        }
        // The logarithmic series law is geometric with a success rate of exp(-theta U).
        let ln_frailty = |stream: &mut Stream| {
            super::ln_geometric((-ln_1m_exp(-theta * stream.random::<f64>())).ln(), stream)
        };
        super::sample_with_frailty(ln_frailty, stream, out);
    }

    fn make_uniform(theta: f64, latent: &mut Matrix) {
        if latent.cols() == 2 {
            return;
        }
        let whole = exp_m1_ratio(-theta);
        for x in latent.values_mut() {
            let t = (-*x).exp();
            let ratio = whole * (-t).exp();
            *x = if theta * ratio < 0.9 {
                ratio * ln_1p_ratio(-theta * ratio)
            } else {
                -((-theta - t).exp() - (-t).exp_m1()).ln() / theta
            };
        }
    }
}
