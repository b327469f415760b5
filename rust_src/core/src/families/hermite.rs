//! The copula of a fourth-order Hermite expansion of the bivariate normal density.

use std::f64::consts::{PI, SQRT_2};

use rand::RngExt;
use rand_distr::StandardNormal;

use super::elliptical::checked_correlation;
use super::model::Model;
use super::{Accuracy, Definition, Form, Points};
use crate::math::linalg::{Matrix, dot};
use crate::math::special::quadrature::{adaptive, normal_nodes};
use crate::math::special::{hermite, normal, solve};
use crate::runtime::parallel::Runner;
use crate::runtime::random::Stream;
use crate::{Error, Result};

pub const HERMITE: Definition =
    Definition { is_slow: true, ..Definition::new("hermite", "Hermite", Form::Hermite) };

/// The degrees in x and y of the nine terms.
const DEGREES: [(usize, usize); 9] =
    [(3, 0), (2, 1), (1, 2), (0, 3), (4, 0), (3, 1), (2, 2), (1, 3), (0, 4)];
const DIRECTIONS: usize = 1024;

fn basis(x: f64) -> [f64; 5] {
    let mut values = [0.0; 5];
    hermite::orthonormal(x, &mut values);
    values
}

/// The normal density times a quartic, given by its Hermite coefficients. The first is its mass.
#[derive(Clone, Copy, Debug)]
struct Expansion([f64; 5]);

impl Expansion {
    /// By the five-point Gauss-Hermite rule, which is exact here.
    fn of(quartic: impl Fn(f64) -> f64) -> Self {
        let [inner, outer] = [-1.0, 1.0].map(|sign| (5.0 + sign * 10_f64.sqrt()).sqrt());
        let mut coefficients = [0.0; 5];
        for x in [-outer, -inner, 0.0, inner, outer] {
            let h = basis(x);
            let share = quartic(x) / (5.0 * h[4] * h[4]);
            coefficients.iter_mut().zip(h).for_each(|(sum, h)| *sum += share * h);
        }
        Self(coefficients)
    }

    fn factor(&self, x: f64) -> f64 {
        dot(&self.0, &basis(x)) / self.0[0]
    }

    fn mass_below(&self, x: f64) -> f64 {
        let h = basis(x);
        let terms: f64 = (1..5).map(|k| self.0[k] * h[k - 1] / (k as f64).sqrt()).sum();
        self.0[0] * normal::cdf(x) - normal::pdf(x) * terms
    }

    fn cdf(&self, x: f64) -> f64 {
        self.mass_below(x) / self.0[0]
    }

    /// The quantile at the probability below the standard normal value `z`.
    fn at_normal_score(&self, z: f64) -> f64 {
        if z > 0.0 {
            let [a, b, c, d, e] = self.0;
            return -Self([a, -b, c, -d, e]).at_normal_score(-z);
        }
        let target = normal::cdf(z).ln();
        let excess = |x: f64| {
            let below = self.cdf(x);
            (below.ln() - target, normal::pdf(x) * self.factor(x) / below)
        };
        solve::newton(excess, z, [-38.0, 10.0], 1e-7)
    }
}

#[derive(Debug)]
pub struct Hermite {
    rho: f64,
    /// sqrt(1 - rho^2).
    rest: f64,
    coefficients: [f64; 9],
    /// 1 + c_22 rho^2, by which the density is divided.
    mass: f64,
    margins: [Expansion; 2],
}

impl Hermite {
    pub fn new(parameters: &[f64]) -> Result<Self> {
        checked_correlation(2, parameters)?;
        let coefficients = std::array::from_fn(|k| parameters[k + 1]);
        if !is_never_negative(&coefficients) {
            return Err(Error::invalid(
                "these coefficients make the density negative somewhere; shrink them, and give \
                 the pure quartic terms (the fifth and the last) positive values",
            ));
        }
        Ok(Self::unchecked(parameters[0], coefficients))
    }

    fn unchecked(rho: f64, coefficients: [f64; 9]) -> Self {
        // Given one coordinate, the mean of h_j of the other is rho^j h_j of this one.
        let margin = |other_degree: fn((usize, usize)) -> usize| {
            Expansion::of(|x| {
                let h = basis(x);
                let terms = DEGREES.iter().zip(coefficients).map(|(&(i, j), coefficient)| {
                    coefficient * rho.powi(other_degree((i, j)) as i32) * h[i] * h[j]
                });
                1.0 + terms.sum::<f64>()
            })
        };
        let margins = [margin(|degrees| degrees.1), margin(|degrees| degrees.0)];
        Self { rho, rest: (1.0 - rho * rho).sqrt(), coefficients, mass: margins[0].0[0], margins }
    }

    fn factor(&self, x: f64, y: f64) -> f64 {
        let (of_x, of_y) = (basis(x), basis(y));
        let terms = DEGREES.iter().zip(self.coefficients).map(|(&(i, j), c)| c * of_x[i] * of_y[j]);
        (1.0 + terms.sum::<f64>()) / self.mass
    }

    fn residual(&self, given: f64, other: f64) -> f64 {
        (other - self.rho * given) / self.rest
    }

    /// The density of the residual of y at this x, times that of x over the normal one.
    fn given_x(&self, x: f64) -> Expansion {
        Expansion::of(|e| self.factor(x, self.rho * x + self.rest * e))
    }

    /// The x and y at these normal scores of x, and of y given x.
    fn at_normal_scores(&self, [first, second]: [f64; 2]) -> [f64; 2] {
        let x = self.margins[0].at_normal_score(first);
        [x, self.rho * x + self.rest * self.given_x(x).at_normal_score(second)]
    }

    fn quantiles(&self, points: &Points, row: usize) -> [f64; 2] {
        [0, 1].map(|j| self.margins[j].at_normal_score(points.normal_scores()[(row, j)]))
    }

    /// The sum of `f(x, residual, y)` times the normal weights of x and the residual.
    fn normal_mean(&self, f: impl Fn(f64, f64, f64) -> f64) -> f64 {
        let nodes = normal_nodes(0.2, 10.0);
        let given = |x: f64| -> f64 {
            nodes.iter().map(|&(e, weight)| weight * f(x, e, self.rho * x + self.rest * e)).sum()
        };
        nodes.iter().map(|&(x, weight)| weight * given(x)).sum()
    }
}

impl Model for Hermite {
    fn log_pdf(&self, points: &Points) -> Vec<f64> {
        let at = |row: usize| {
            let [x, y] = self.quantiles(points, row);
            let own = self.margins[0].factor(x) * self.margins[1].factor(y) * self.rest;
            0.5 * (y * y - self.residual(x, y).powi(2)) + (self.factor(x, y).max(0.0) / own).ln()
        };
        (0..points.rows()).map(at).collect()
    }

    fn cdf(&self, points: &Points, _: Accuracy, runner: Runner) -> Result<Vec<f64>> {
        let probability = |(): &mut (), row: usize| {
            let [x, y] = self.quantiles(points, row);
            let slice = |t: f64| normal::pdf(t) * self.given_x(t).mass_below(self.residual(t, y));
            let low = x.min(-y.abs()) - 9.0;
            let turns = [-5.0, 0.0, 5.0].map(|e| (y + e * self.rest) / self.rho);
            let mut breaks = vec![low, x];
            breaks.extend(turns.iter().chain(&[0.0]).filter(|turn| (low..x).contains(turn)));
            breaks.sort_by(f64::total_cmp);
            Ok(adaptive(&slice, &breaks, 1e-11))
        };
        runner.quiet().map(points.rows(), || (), probability)
    }

    fn rosenblatt(&self, points: &Points) -> Matrix {
        let mut out = points.u().clone();
        for (row, p) in out.col_mut(1).iter_mut().enumerate() {
            let [x, y] = self.quantiles(points, row);
            *p = self.given_x(x).cdf(self.residual(x, y));
        }
        out
    }

    fn conditional_quantiles(&self, levels: &Points, _: usize, _: Runner) -> Result<Matrix> {
        let (scores, mut out) = (levels.normal_scores(), levels.u().clone());
        for (row, v) in out.col_mut(1).iter_mut().enumerate() {
            *v =
                self.margins[1].cdf(self.at_normal_scores([scores[(row, 0)], scores[(row, 1)]])[1]);
        }
        Ok(out)
    }

    fn sample_latent(&self, stream: &mut Stream, out: &mut Matrix) {
        for row in 0..out.rows() {
            let scores = [stream.sample(StandardNormal), stream.sample(StandardNormal)];
            [out[(row, 0)], out[(row, 1)]] = self.at_normal_scores(scores);
        }
    }

    fn make_uniform(&self, latent: &mut Matrix) {
        for (j, margin) in self.margins.iter().enumerate() {
            latent.col_mut(j).iter_mut().for_each(|x| *x = margin.cdf(*x));
        }
    }

    fn kendall_tau(&self, _: (usize, usize)) -> f64 {
        if self.rho < 0.0 {
            let sign = |k: usize| if DEGREES[k].1 % 2 == 1 { -1.0 } else { 1.0 };
            let mirrored = std::array::from_fn(|k| sign(k) * self.coefficients[k]);
            return -Self::unchecked(-self.rho, mirrored).kendall_tau((0, 1));
        }
        // 1 - 4 times the integral of F_x F_y, which for a positive rho hugs the diagonal.
        let product = |x: f64, e: f64, y: f64| {
            let given_y = Expansion::of(|e| self.factor(self.rho * y + self.rest * e, y));
            let below = self.given_x(x).mass_below(e) * given_y.mass_below(self.residual(y, x));
            self.rest * below * normal::pdf(y) / normal::pdf(e)
        };
        1.0 - 4.0 * self.normal_mean(product)
    }

    fn spearman_rho(&self, _: (usize, usize)) -> f64 {
        let [first, second] = &self.margins;
        12.0 * self.normal_mean(|x, _, y| first.cdf(x) * second.cdf(y) * self.factor(x, y)) - 3.0
    }

    fn tail_dependence(&self, _: (usize, usize)) -> [f64; 2] {
        [0.0, 0.0]
    }

    fn parameter_scale(&self, index: usize) -> f64 {
        if index == 0 { 0.5 * self.rest * self.rest } else { 0.01 }
    }
}

/// Whether 1 + sum c_ij h_i(x) h_j(y) stays at or above zero. On each line through the origin it
/// is a quartic, whose minimum is exact; the worst line is found on a grid and then refined.
fn is_never_negative(coefficients: &[f64; 9]) -> bool {
    // Without its own fourth power, a coordinate can drive any other term of its below zero.
    let is_absent = |degree: fn(&(usize, usize)) -> usize| {
        DEGREES.iter().zip(coefficients).all(|(degrees, &c)| degree(degrees) == 0 || c == 0.0)
    };
    let (lacks_x, lacks_y) = (is_absent(|degrees| degrees.0), is_absent(|degrees| degrees.1));
    if !(coefficients[4] > 0.0 || lacks_x) || !(coefficients[8] > 0.0 || lacks_y) {
        return false;
    }
    let (third, fourth) = (6_f64.sqrt(), 24_f64.sqrt());
    let powers = [
        [1.0, 0.0, 0.0, 0.0, 0.0],
        [0.0, 1.0, 0.0, 0.0, 0.0],
        [-1.0 / SQRT_2, 0.0, 1.0 / SQRT_2, 0.0, 0.0],
        [0.0, -3.0 / third, 0.0, 1.0 / third, 0.0],
        [3.0 / fourth, 0.0, -6.0 / fourth, 0.0, 1.0 / fourth],
    ];
    let dip = |angle: f64| {
        let ((sin, cos), mut line) = (angle.sin_cos(), [1.0, 0.0, 0.0, 0.0, 0.0]);
        for (&(i, j), c) in DEGREES.iter().zip(coefficients) {
            for (a, b) in (0..=i).flat_map(|a| (0..=j).map(move |b| (a, b))) {
                line[a + b] +=
                    c * powers[i][a] * powers[j][b] * cos.powi(a as i32) * sin.powi(b as i32);
            }
        }
        -quartic_minimum(line)
    };
    match (lacks_x, lacks_y) {
        (true, true) => return true,
        (true, false) => return dip(0.5 * PI) <= 1e-12,
        (false, true) => return dip(0.0) <= 1e-12,
        (false, false) => {}
    }
    let step = PI / DIRECTIONS as f64;
    let dips: Vec<f64> = (0..DIRECTIONS + 2).map(|k| dip(k as f64 * step)).collect();
    dips.windows(3).zip(1..).all(|(near, k)| {
        let (angle, is_peak) = (f64::from(k) * step, near[1] > near[0] && near[1] >= near[2]);
        let refine = || solve::maximum(dip, angle, 0.5 * step, [angle - step, angle + step], 1e-9);
        near[1] <= 1e-12 && (!is_peak || dip(refine()) <= 1e-12)
    })
}

/// Coefficients come lowest power first. The turning points are from Viète's formulas.
fn quartic_minimum(q: [f64; 5]) -> f64 {
    if q[4] <= 0.0 {
        return f64::NEG_INFINITY;
    }
    let [b, c, d] = [0.75 * q[3] / q[4], 0.5 * q[2] / q[4], 0.25 * q[1] / q[4]];
    let (p, r) = (c / 3.0 - b * b / 9.0, b * c / 6.0 - b.powi(3) / 27.0 - 0.5 * d);
    let discriminant = r * r + p.powi(3);
    let roots = if discriminant >= 0.0 {
        [(r + discriminant.sqrt()).cbrt() + (r - discriminant.sqrt()).cbrt(); 2]
    } else {
        let angle = (-discriminant).sqrt().atan2(r);
        [angle, angle + 2.0 * PI].map(|angle| 2.0 * (-p).sqrt() * (angle / 3.0).cos())
    };
    let at = |root: f64| q.iter().rev().fold(0.0, |sum, term| sum * (root - b / 3.0) + term);
    at(roots[0]).min(at(roots[1]))
}
