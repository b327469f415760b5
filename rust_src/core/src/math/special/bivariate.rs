//! The bivariate normal and t distribution functions.
//!
//! Both integrate Plackett's identity: the derivative in the correlation r is
//! `kernel(q) / (2 pi sqrt(1 - r^2))` with `q = (x^2 - 2 r x y + y^2) / (1 - r^2)`. The kernel is
//! `exp(-q / 2)` for the normal and `(1 + q / df)^(-df / 2)` for t; an infinite `df` is the normal.
//! With `t^2 = (1 - r) / (1 + r)`, `4 q = (x - y)^2 (1 + 1 / t^2) + (x + y)^2 (1 + t^2)`.

use std::f64::consts::{FRAC_1_PI, PI};

use super::quadrature::{adaptive, gauss_legendre};
use super::vector;
use crate::math::simd::vectorized;

/// The probability beyond the lower Fréchet bound, to about 12 digits even far in the tails.
pub fn excess_over_lower_bound(x: f64, y: f64, rho: f64, df: f64) -> f64 {
    let (apart, together) = (0.25 * (x - y).powi(2), 0.25 * (x + y).powi(2));
    let integrand = |ln_t: f64| {
        let t = ln_t.exp();
        let q = (1.0 + t * t) * (apart / (t * t) + together);
        let ln_kernel = if df.is_finite() { -0.5 * df * (q / df).ln_1p() } else { -0.5 * q };
        ln_kernel.exp() * t / (1.0 + t * t)
    };
    // From r = -1, where t is infinite, every term is positive.
    let start = -rho.atanh();
    let peak = (0.25 * (apart / together).ln()).max(start).min(40.0);
    let breaks =
        [start, peak - 1.0, peak, peak + 0.1, peak + 1.0, peak + 5.0, peak.max(0.0) + 36.0];
    let mut breaks = breaks.map(|ln_t| ln_t.max(start)).to_vec();
    breaks.extend([0.0, 4.0].iter().filter(|&&ln_t| ln_t > start));
    breaks.sort_by(f64::total_cmp);
    FRAC_1_PI * adaptive(&integrand, &breaks, 1e-12)
}

/// A fixed rule for one correlation, to apply to many points. Its absolute error is below 1e-12
/// for the normal with a correlation of at most 0.95 in size, and below 1e-8 otherwise.
#[derive(Clone, Debug)]
pub struct Rule {
    df: f64,
    anchor: Anchor,
    /// The multipliers of (x - y)^2 and (x + y)^2 in q, and the weight.
    nodes: Vec<[f64; 3]>,
}

/// The copula at the correlation from which the rule integrates.
#[derive(Clone, Copy, Debug)]
enum Anchor {
    Independence,
    UpperBound,
    LowerBound,
}

impl Rule {
    pub fn new(rho: f64, df: f64) -> Self {
        let node = |t: f64, width: f64| {
            let sum = 1.0 + t * t;
            [0.25 * sum / (t * t), 0.25 * sum, width / (PI * sum)]
        };
        let end = ((1.0 - rho.abs()) / (1.0 + rho.abs())).sqrt();
        let (anchor, mut nodes): (_, Vec<_>) = if df.is_infinite() && rho.abs() <= 0.95 {
            let span = -end.ln();
            let rule = gauss_legendre(4 + (8.0 * span).ceil() as usize).iter();
            let nodes = rule.map(|(x, w)| ((-span * x).exp(), w * span));
            (Anchor::Independence, nodes.map(|(t, w)| node(t, t * w)).collect())
        } else {
            // The fifth power crowds nodes near t = 0, where the kernel turns when x is close to y.
            let rule = gauss_legendre(56).iter();
            let nodes = rule.map(|(x, w)| node(end * x.powi(5), -5.0 * end * x.powi(4) * w));
            (if rho < 0.0 { Anchor::LowerBound } else { Anchor::UpperBound }, nodes.collect())
        };
        if rho < 0.0 {
            nodes.iter_mut().for_each(|node| *node = [node[1], node[0], -node[2]]);
        }
        Self { df, anchor, nodes }
    }

    /// The distribution function at the points (x, y), whose marginal probabilities are (u, v).
    pub fn cdf(&self, [x, y]: [&[f64]; 2], [u, v]: [&[f64]; 2]) -> Vec<f64> {
        let anchored = u.iter().zip(v).map(|(&u, &v)| match self.anchor {
            Anchor::Independence => u * v,
            Anchor::UpperBound => u.min(v),
            Anchor::LowerBound => (u + v - 1.0).max(0.0),
        });
        let mut out: Vec<f64> = anchored.collect();
        let df = self.df;
        if df.is_infinite() {
            self.add(
                x,
                y,
                -0.5,
                &mut out,
                #[inline(always)]
                #[expect(
                    clippy::redundant_closure,
                    reason = "a function's call shim is not inlined"
                )]
                |q| vector::exp(q),
            );
        } else if df == 4.0 {
            self.add(
                x,
                y,
                0.25,
                &mut out,
                #[inline(always)]
                |q| (1.0 + q).powi(2).recip(),
            );
        } else {
            self.add(
                x,
                y,
                df.recip(),
                &mut out,
                #[inline(always)]
                |q| vector::exp(-0.5 * df * vector::ln_1p(q)),
            );
        }
        out.iter_mut().for_each(|p| *p = p.max(0.0));
        out
    }

    /// Adds the integral of `kernel(scale * q)`.
    fn add(&self, x: &[f64], y: &[f64], scale: f64, out: &mut [f64], kernel: impl Fn(f64) -> f64) {
        const BLOCK: usize = 256;
        vectorized(
            #[inline(always)]
            || {
                for ((x, y), out) in x.chunks(BLOCK).zip(y.chunks(BLOCK)).zip(out.chunks_mut(BLOCK))
                {
                    for &[apart, together, weight] in &self.nodes {
                        let (apart, together) = (scale * apart, scale * together);
                        for ((x, y), out) in x.iter().zip(y).zip(&mut *out) {
                            let q = apart * (x - y) * (x - y) + together * (x + y) * (x + y);
                            *out += weight * kernel(q);
                        }
                    }
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::special::{normal, student::Student};

    #[test]
    fn the_fixed_rule_matches_adaptive_integration() {
        let gaps = [0.0, 1e-6, 1e-4, 1e-3, 0.01, 0.03, 0.1, 0.5, 1.0, 3.0, 6.0];
        for df in [f64::INFINITY, 0.7, 2.5, 4.0, 30.0] {
            let margin = |x| if df.is_finite() { Student::new(df).cdf(x) } else { normal::cdf(x) };
            for rho in [-0.999, -0.95, -0.4, 0.0, 0.12, 0.3, 0.5, 0.7, 0.85, 0.95, 0.96] {
                let rule = Rule::new(rho, df);
                let bound = if df.is_infinite() && rho.abs() <= 0.95 { 1e-12 } else { 1e-8 };
                for x in [-4.0, -2.0, -0.7, 0.0, 0.2, 1.5] {
                    for y in gaps.iter().flat_map(|gap| [x + gap, gap - x]) {
                        let (u, v) = (margin(x), margin(y));
                        let exact = (u + v - 1.0).max(0.0) + excess_over_lower_bound(x, y, rho, df);
                        let error = rule.cdf([&[x], &[y]], [&[u], &[v]])[0] - exact;
                        assert!(error.abs() < bound, "{error} at {df} {rho} {x} {y}");
                    }
                }
            }
        }
    }
}
