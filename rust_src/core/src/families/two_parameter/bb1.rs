//! The BB1 or Clayton-Gumbel copula. With g = (u^-theta - 1) / theta for each coordinate and
//! s = (sum g^delta)^(1 / delta), C = (1 + theta s)^(-1 / theta).

use super::{Definition, Domain, Form, Formulas, SpecialCase, from_ln_generator, ln_generator};
use crate::families::Kind;
use crate::math::special::dual::{Real, exp_m1_ratio, ln_add_exp, ln_probability};

pub const BB1: Definition = Definition {
    special_cases: &[
        SpecialCase { kind: Kind::Clayton, holds: &["delta"], is_on_edge: true },
        SpecialCase { kind: Kind::Gumbel, holds: &["theta"], is_on_edge: true },
        SpecialCase { kind: Kind::Logistic, holds: &["theta", "delta"], is_on_edge: true },
    ],
    ..Definition::new("bb1", "BB1", Form::TwoParameter(&Bb1))
};

#[derive(Debug, Default)]
pub struct Bb1;

struct Terms<D> {
    /// -ln u of each coordinate.
    x: [D; 2],
    /// ln(g / s) of each.
    ln_shares: [D; 2],
    ln_s: D,
    /// -ln C.
    exponent: D,
}

fn terms<D: Real>([theta, delta]: [D; 2], point: [[D; 2]; 2]) -> Terms<D> {
    let x = point.map(|[u, complement]| -ln_probability(u, complement));
    let ln_g = x.map(|x| ln_generator(theta, x, x.ln()));
    let ln_s = ln_add_exp(delta * ln_g[0], delta * ln_g[1]) / delta;
    let [exponent, _] = from_ln_generator(theta, ln_s);
    Terms { x, ln_shares: ln_g.map(|ln_g| ln_g - ln_s), ln_s, exponent }
}

impl Formulas for Bb1 {
    const DOMAINS: [Domain; 2] = [
        Domain { low: 0.0, high: 1e3, includes_low: true, search: [0.0, 200.0] },
        Domain { low: 1.0, high: 1e3, includes_low: true, search: [1.0, 100.0] },
    ];

    fn log_pdf<D: Real>([theta, delta]: [D; 2], point: [[D; 2]; 2]) -> D {
        let Terms { x, ln_shares, ln_s, exponent } = terms([theta, delta], point);
        let bend = delta - 1.0 + (theta + 1.0) * (ln_s - theta * exponent).exp();
        (theta + 1.0) * (x[0] + x[1] - exponent) + (delta - 1.0) * (ln_shares[0] + ln_shares[1])
            - ln_s
            + bend.ln()
    }

    fn cdf(parameters: [f64; 2], point: [[f64; 2]; 2]) -> f64 {
        (-terms(parameters, point).exponent).exp()
    }

    fn conditional_cdf([theta, delta]: [f64; 2], point: [[f64; 2]; 2]) -> f64 {
        let Terms { x, ln_shares, exponent, .. } = terms([theta, delta], point);
        ((1.0 + theta) * (x[0] - exponent) + (delta - 1.0) * ln_shares[0]).exp()
    }

    fn kendall_excess([theta, delta]: [f64; 2], w: f64) -> f64 {
        -w * w.ln() * exp_m1_ratio(theta * w.ln()) / delta
    }

    fn tail_dependence([theta, delta]: [f64; 2]) -> [f64; 2] {
        [
            if theta > 0.0 { (-(theta * delta).recip()).exp2() } else { 0.0 },
            2.0 - delta.recip().exp2(),
        ]
    }

    /// 1 - tau is the product of 2 / (theta + 2) and 1 / delta.
    fn guess(tau: f64) -> [f64; 2] {
        let delta = (1.0 - tau).sqrt().recip();
        [2.0 * (delta - 1.0), delta]
    }
}
