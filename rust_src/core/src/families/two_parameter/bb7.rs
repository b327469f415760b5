//! The BB7 or Joe-Clayton copula, C = 1 - (1 - h)^(1 / theta), where h is Clayton's copula with
//! the parameter delta at the coordinates 1 - (1 - u)^theta.

use super::{Definition, Domain, Form, Formulas, SpecialCase, from_ln_generator, ln_generator};
use crate::families::Kind;
use crate::math::special::dual::{Real, exp_m1_ratio, ln_1m_exp, ln_add_exp, ln_probability};

pub const BB7: Definition = Definition {
    special_cases: &[
        SpecialCase { kind: Kind::Clayton, holds: &["theta"], is_on_edge: true },
        SpecialCase { kind: Kind::Joe, holds: &["delta"], is_on_edge: true },
        SpecialCase { kind: Kind::Logistic, holds: &["theta", "delta"], is_on_edge: true },
    ],
    ..Definition::new("bb7", "BB7", Form::TwoParameter(&Bb7))
};

#[derive(Debug, Default)]
pub struct Bb7;

struct Margin<D> {
    /// ln(1 - u).
    ln_rest: D,
    /// -ln(1 - (1 - u)^theta).
    y: D,
    /// The log of Clayton's generator at y.
    ln_g: D,
}

fn margin<D: Real>([theta, delta]: [D; 2], [u, complement]: [D; 2]) -> Margin<D> {
    let ln_rest = ln_probability(complement, u);
    let ln_power = theta * ln_rest;
    let y = -ln_1m_exp(ln_power);
    // Near the upper corner y underflows, but its log does not.
    let ln_y = if ln_power.re() < -40.0 { ln_power } else { y.ln() };
    Margin { ln_rest, y, ln_g: ln_generator(delta, y, ln_y) }
}

/// The two margins, -ln h, and ln(1 - h).
fn terms<D: Real>(parameters: [D; 2], point: [[D; 2]; 2]) -> ([Margin<D>; 2], D, D) {
    let [a, b] = point.map(|coordinate| margin(parameters, coordinate));
    let [exponent, ln_exponent] = from_ln_generator(parameters[1], ln_add_exp(a.ln_g, b.ln_g));
    let ln_rest = if exponent.re() < 0.05 {
        ln_exponent + exp_m1_ratio(-exponent).ln()
    } else {
        ln_1m_exp(-exponent)
    };
    ([a, b], exponent, ln_rest)
}

impl Formulas for Bb7 {
    const DOMAINS: [Domain; 2] = [
        Domain { low: 1.0, high: 1e3, includes_low: true, search: [1.0, 200.0] },
        Domain { low: 0.0, high: 1e3, includes_low: true, search: [0.0, 200.0] },
    ];

    fn log_pdf<D: Real>([theta, delta]: [D; 2], point: [[D; 2]; 2]) -> D {
        let ([a, b], exponent, ln_rest) = terms([theta, delta], point);
        let bend = (theta - 1.0) * (-exponent).exp() + theta * (delta + 1.0) * ln_rest.exp();
        (theta - 1.0) * (a.ln_rest + b.ln_rest)
            + (delta + 1.0) * (a.y + b.y - exponent * 2.0)
            + (theta.recip() - 2.0) * ln_rest
            + exponent
            + bend.ln()
    }

    fn cdf(parameters: [f64; 2], point: [[f64; 2]; 2]) -> f64 {
        -(terms(parameters, point).2 / parameters[0]).exp_m1()
    }

    fn conditional_cdf([theta, delta]: [f64; 2], point: [[f64; 2]; 2]) -> f64 {
        let ([a, _], exponent, ln_rest) = terms([theta, delta], point);
        ((theta - 1.0) * (a.ln_rest - ln_rest / theta) + (1.0 + delta) * (a.y - exponent)).exp()
    }

    fn kendall_excess([theta, delta]: [f64; 2], w: f64) -> f64 {
        let Margin { ln_rest, y, ln_g } = margin([theta, delta], [w, 1.0 - w]);
        (ln_g - (1.0 + delta) * y - (theta - 1.0) * ln_rest).exp() / theta
    }

    fn tail_dependence([theta, delta]: [f64; 2]) -> [f64; 2] {
        [if delta > 0.0 { (-delta.recip()).exp2() } else { 0.0 }, 2.0 - theta.recip().exp2()]
    }

    fn guess(tau: f64) -> [f64; 2] {
        let each = tau * (0.55 + 0.4 * tau);
        let odds = each / (1.0 - each);
        [1.0 + 1.8 * odds, 2.0 * odds]
    }
}
