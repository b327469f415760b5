//! Clayton's copula, C = (sum u^-theta - dim + 1)^(-1 / theta), with lower tail dependence.
//! Independence and the logistic copula are its members at zero and one.

use super::pair::{self, PairBatch};
use super::{Coordinate, Definition, Domain, Form, Formulas, OneParameter, Poles, SpecialCase};
use crate::families::definition::MovingSupport;
use crate::families::{Kind, Points};
use crate::math::linalg::Matrix;
use crate::math::special::dual::{
    Real, constant, exp_m1_ratio, ln_1p_ratio, ln_add_exp, ln_probability,
};
use crate::runtime::random::Stream;

pub const CLAYTON: Definition = Definition {
    is_bivariate_only: false,
    poles: Some(Poles { at: [Some(-0.2), None], bounds: [SUPPORT.smooth_from, LARGEST_FIT] }),
    moving_support: Some(SUPPORT),
    special_cases: &[SpecialCase { kind: Kind::Logistic, holds: &["theta"], is_on_edge: false }],
    ..Definition::new("clayton", "Clayton", Form::OneParameter(&Clayton))
};

pub const INDEPENDENCE: Definition = Definition {
    is_bivariate_only: false,
    can_rotate: false,
    ..Definition::new("independence", "independence", Form::Fixed(|dim| Clayton.model(0.0, dim)))
};

pub const LOGISTIC: Definition =
    Definition::new("logistic", "logistic", Form::Fixed(|dim| Clayton.model(1.0, dim)));

/// Below -1/2 the density has no bound, and at -1/2 ranks can lie exactly on the support's edge.
const SUPPORT: MovingSupport =
    MovingSupport { full_from: 0.0, smooth_from: -0.15, bounded_from: -0.49 };
const LARGEST_FIT: f64 = 200.0;
/// Closer to independence than this, draws are independent.
const NEGLIGIBLE_THETA: f64 = 1e-12;

#[derive(Debug, Default)]
pub struct Clayton;

/// -ln C. It is infinite outside the support, which a negative theta leaves.
fn exponent<D: Real>(theta: D, row: &[Coordinate<D>]) -> D {
    let largest =
        (1..row.len()).fold(0, |k, j| if row[j][0].re() > row[k][0].re() { j } else { k });
    let most = row[largest][0];
    if (theta.re() * most.re()).abs() < 0.05 {
        let sum: D = row.iter().map(|&[x, _]| x * exp_m1_ratio(theta * x)).sum();
        return sum * ln_1p_ratio(theta * sum);
    }
    let floor = (-theta * most).exp();
    let others = (0..row.len()).filter(|&j| j != largest);
    let excess: D = others.map(|j| (theta * (row[j][0] - most)).exp() - floor).sum();
    if excess.re() > -1.0 { most + (excess + 1.0).ln() / theta } else { constant(f64::INFINITY) }
}

/// Below theta = -1/2 the mass gathers at the edge of the support, and near -1 most draws are
/// within rounding of it. A point that rounding may have put outside counts as just inside.
fn exponent_up_to_the_edge<D: Real>(theta: D, row: &[Coordinate<D>]) -> D {
    let value = exponent(theta, row);
    if value.re().is_finite() || theta.re() >= -0.5 {
        return value;
    }
    let gap = 1.0 - row.iter().map(|x| (theta.re() * x[0].re()).exp()).sum::<f64>();
    let most = row[0][0].re().max(row[1][0].re());
    if gap < 64.0 * f64::EPSILON { theta.recip() * f64::EPSILON.ln() + most } else { value }
}

/// The v with P(V <= v | U = u) = p.
fn quantile(theta: f64, u: f64, p: f64) -> f64 {
    let rise = (-theta / (1.0 + theta) * p.ln()).exp_m1();
    let power = -theta * u.ln();
    let ln_sum = if power < 600.0 { (rise * power.exp()).ln_1p() } else { rise.ln() + power };
    (-ln_sum / theta).exp()
}

impl Formulas for Clayton {
    fn domain(dim: usize) -> Domain {
        let (low, least_fit) = if dim == 2 { (-1.0, -0.99) } else { (0.0, 0.0) };
        Domain { low, high: 1e4, includes_low: dim > 2, search: [least_fit, LARGEST_FIT] }
    }

    fn coordinate<D: Real>(u: D, complement: D) -> Coordinate<D> {
        [-ln_probability(u, complement), u]
    }

    fn log_pdf<D: Real>(theta: D, dim: usize) -> impl Fn(&[Coordinate<D>]) -> D {
        let ln_product: D = (1..dim).map(|k| (theta * k as f64).ln_1p()).sum();
        move |row| {
            let exponent = exponent_up_to_the_edge(theta, row);
            if exponent.re().is_infinite() {
                return -exponent;
            }
            let total: D = row.iter().map(|x| x[0]).sum();
            ln_product + (theta + 1.0) * total - (theta * dim as f64 + 1.0) * exponent
        }
    }

    fn pair_batch(points: &Points) -> Option<Box<dyn PairBatch + '_>> {
        pair::batch::<pair::Clayton>(points)
    }

    fn cdf(theta: f64) -> impl Fn(&[Coordinate<f64>]) -> f64 {
        move |row| (-exponent(theta, row)).exp()
    }

    fn conditional_cdf(theta: f64, dim: usize) -> impl Fn(&[Coordinate<f64>]) -> f64 {
        move |row| {
            let given = if dim == 2 { row[0][0] } else { exponent(theta, &row[..dim - 1]) };
            ((1.0 + (dim - 1) as f64 * theta) * (given - exponent(theta, row))).exp()
        }
    }

    fn tau(theta: f64) -> f64 {
        theta / (theta + 2.0)
    }

    fn guess_theta(tau: f64) -> f64 {
        2.0 * tau / (1.0 - tau)
    }

    fn tail_dependence(theta: f64) -> [f64; 2] {
        [if theta > 0.0 { (-theta.recip()).exp2() } else { 0.0 }, 0.0]
    }

    fn kendall_cdf(theta: f64, dim: usize) -> Option<impl Fn(f64) -> f64> {
        Some(move |w: f64| {
            let base = -w.ln() * exp_m1_ratio(theta * w.ln());
            let next = |term: &mut f64, k: usize| {
                *term *= (1.0 + (k - 1) as f64 * theta) * base / k as f64;
                Some(*term)
            };
            w + (1..dim).scan(w, next).sum::<f64>()
        })
    }

    fn scale(theta: f64) -> f64 {
        // Near independence theta acts through theta ln u.
        0.3 * (1.0 + theta)
    }

    fn closed_form_quantile(theta: f64) -> Option<impl Fn(f64, f64) -> f64> {
        (theta < -NEGLIGIBLE_THETA).then_some(move |u, p| quantile(theta, u, p))
    }

    fn sample_latent(theta: f64, stream: &mut Stream, out: &mut Matrix) {
        if theta.abs() < NEGLIGIBLE_THETA {
            super::sample_independent(stream, out);
        } else if out.cols() == 2 {
            // Unlike draws with a frailty, these move smoothly with theta, and through zero.
            super::sample_by_inversion(|u, p| quantile(theta, u, p), stream, out);
        } else {
            super::sample_with_frailty(super::ln_gamma_sampler(theta.recip()), stream, out);
        }
    }

    fn make_uniform(theta: f64, latent: &mut Matrix) {
        if theta >= NEGLIGIBLE_THETA && latent.cols() > 2 {
            latent.values_mut().iter_mut().for_each(|x| *x = (-ln_add_exp(0.0, -*x) / theta).exp());
        }
    }
}
