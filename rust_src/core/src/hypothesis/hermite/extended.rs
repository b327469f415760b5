//! The three second-order terms of the extended Hermite test, for two columns.
//!
//! In three directions p of the Hermite expansion the copula's score is identically zero, and the
//! second derivative of its log density takes the score's place. With p_k = E[p | y_k], the
//! margins' quantile functions move by t q_k + t^2 (q_k q_k' - y_k q_k^2 / 2), where y q - q' = p_k.
//!
//! The terms are polynomials of degree 8 at most, so a 9 by 9 Gauss-Hermite rule gives their
//! covariances exactly.

use std::sync::LazyLock;

use super::statistic::Hermite;
use crate::math::linalg::{Matrix, dot};
use crate::math::simd::{lane_sums, vectorized};
use crate::math::special::hermite;
use crate::ranks::{Margin, Ranked};
use crate::resampling::{MomentStatistic, Statistic};
use crate::{Error, Result};

pub const SECOND_ORDER_TERMS: usize = 3;
const NODES: usize = 9;
/// The score of rho, the three fourth-order polynomials, and the three second-order terms.
const TERMS: usize = 7;
/// The first two terms vanish with rho, and their ratio to it is continuous.
const LEAST_RHO: f64 = 1e-6;

/// Writes the total, the statistics of orders three and four, and what the second-order terms
/// add to them.
#[derive(Clone, Debug)]
pub struct ExtendedHermite {
    plain: Hermite<'static>,
    scores: Matrix,
    shift: Vec<f64>,
    moments: Vec<f64>,
}

impl ExtendedHermite {
    /// `plain` is the statistic of order four on two columns.
    pub fn new(plain: Hermite<'static>) -> Self {
        let (scores, shift, moments) = Default::default();
        Self { plain, scores, shift, moments }
    }

    /// The terms at the Gaussian rank correlation, and their means. That correlation makes the
    /// mean of the first term zero, so it is left out.
    fn estimate(&mut self, sample: &Ranked) -> (Terms, [f64; TERMS - 1]) {
        sample.look_up_into(Margin::scores, &mut self.scores);
        let (first, second, rows) = (self.scores.col(0), self.scores.col(1), sample.rows() as f64);
        vectorized(
            #[inline(always)]
            || {
                let terms = Terms::new(dot(first, second) / rows);
                let sums = lane_sums(
                    first,
                    second,
                    #[inline(always)]
                    |a, b| terms.at(a, b),
                );
                (terms, std::array::from_fn(|j| sums[j + 1] / rows))
            },
        )
    }
}

impl Statistic<Ranked> for ExtendedHermite {
    fn width(&self) -> usize {
        4
    }

    fn evaluate(&mut self, sample: &Ranked, out: &mut [f64]) -> Result<()> {
        self.plain.evaluate(sample, &mut out[..3])?;
        let (terms, mut means) = self.estimate(sample);
        means.iter_mut().zip(&self.shift).for_each(|(mean, shift)| *mean -= shift);
        let factor = terms.covariance().cholesky().map_err(|_| {
            Error::failed("the correlation is too near 1 for the extended test; use extended=False")
        })?;
        // Whitening clears the second-order terms of what the fourth-order polynomials explain.
        factor.whiten(&mut means);
        out[3] = sample.rows() as f64 * dot(&means[3..], &means[3..]);
        out[0] += out[3];
        Ok(())
    }
}

impl MomentStatistic for ExtendedHermite {
    fn moments(&mut self, sample: &Ranked) -> Result<&[f64]> {
        self.moments = self.estimate(sample).1.to_vec();
        self.moments.extend(self.plain.moments(sample)?);
        Ok(&self.moments)
    }

    fn set_shift(&mut self, mut shift: Vec<f64>) {
        self.plain.set_shift(shift.split_off(TERMS - 1));
        self.shift = shift;
    }
}

/// p_k, its derivative and q_k at a point.
type Marginal = [f64; 3];

#[derive(Clone, Copy)]
struct Terms {
    rho: f64,
    per_rho: f64,
    /// 1 - rho^2, and its inverse.
    rest: f64,
    per_rest: f64,
}

impl Terms {
    fn new(rho: f64) -> Self {
        let rho = rho.abs().max(LEAST_RHO).copysign(rho);
        let rest = 1.0 - rho * rho;
        Self { rho, per_rho: 1.0 / rho, rest, per_rest: 1.0 / rest }
    }

    #[inline(always)]
    fn at(self, a: f64, b: f64) -> [f64; TERMS] {
        let (own, cross) = (self.per_rest, -self.rho * self.per_rest);
        let (x, z) = (own * a + cross * b, own * b + cross * a);
        let (xx, zz, xz) = (x * x - own, z * z - own, x * z - cross);
        [
            xz,
            xz * (xx - 2.0 * own) - 2.0 * cross * (xx + own),
            xx * zz - 4.0 * cross * xz - 2.0 * cross * cross,
            xz * (zz - 2.0 * own) - 2.0 * cross * (zz + own),
            self.cubic(a, b) * self.per_rho,
            self.cubic(b, a) * self.per_rho,
            self.quartic(a, b),
        ]
    }

    /// The direction He3(a) - rho He2(a) b, which is sqrt(6) times the orthonormal one.
    #[inline(always)]
    fn cubic(self, a: f64, b: f64) -> f64 {
        let Self { rho, rest, .. } = self;
        let ([he2, he3, _], twice_square) = (polynomials(a), 2.0 * rho * rho);
        let p = [he3 - rho * he2 * b, 3.0 * he2 - 2.0 * rho * a * b, -rho * he2];
        let of_a = [
            rest * he3 - twice_square * a,
            3.0 * rest * he2 - twice_square,
            rest * he2 - twice_square,
        ];
        let slope = -twice_square * rho;
        self.second_derivative([a, b], p, [of_a, [slope * b, slope, slope]])
    }

    /// The direction He4(a) - He4(b) - rho (He3(a) b - a He3(b)), or sqrt(24) times the orthonormal.
    #[inline(always)]
    fn quartic(self, a: f64, b: f64) -> f64 {
        let rho = self.rho;
        let ([a2, a3, a4], [b2, b3, b4]) = (polynomials(a), polynomials(b));
        let p = [
            a4 - b4 - rho * (a3 * b - a * b3),
            4.0 * a3 - rho * (3.0 * a2 * b - b3),
            -4.0 * b3 - rho * (a3 - 3.0 * a * b2),
        ];
        let margins = [self.quartic_marginal(a, self.rest), self.quartic_marginal(b, -self.rest)];
        self.second_derivative([a, b], p, margins)
    }

    #[inline(always)]
    fn quartic_marginal(self, y: f64, scale: f64) -> Marginal {
        let ([he2, he3, he4], lower) = (polynomials(y), 3.0 * self.rho * self.rho);
        [
            scale * (he4 - lower * he2),
            scale * (4.0 * he3 - 2.0 * lower * y),
            scale * (he3 - lower * y),
        ]
    }

    /// Of -e'Qe/2 + ln(1 + t p(e)) + the sum of e_k^2/2 - ln(1 + t p_k(e_k)), at t = 0.
    /// `p` holds the direction and its two partial derivatives.
    #[inline(always)]
    fn second_derivative(self, y: [f64; 2], p: [f64; 3], margins: [Marginal; 2]) -> f64 {
        let mut total = -p[0] * p[0];
        // I - Q = rho / (1 - rho^2) times [[-rho, 1], [1, -rho]].
        let scale = self.rho * self.per_rest;
        for k in 0..2 {
            let [p_k, slope, q] = margins[k];
            let twice_bend = q * (y[k] * q - 2.0 * p_k);
            total += p_k * p_k + 2.0 * q * (p[k + 1] - slope);
            total += scale * q * (margins[1 - k][2] - self.rho * q);
            total += scale * twice_bend * (y[1 - k] - self.rho * y[k]);
        }
        total
    }

    /// The covariance of all terms but the first, allowing for the estimate of rho and for ranks.
    fn covariance(self) -> Matrix {
        let (rule, root) = (&*RULE, self.rest.sqrt());
        let points: Vec<[f64; 3]> = (0..NODES * NODES)
            .map(|index| (rule[index / NODES], rule[index % NODES]))
            .map(|([u, first], [v, second])| [u, self.rho * u + root * v, first * second])
            .collect();
        // Rows carry the roots of their weights, which makes expectations inner products.
        let values: Vec<_> = points.iter().map(|&[a, b, _]| self.at(a, b)).collect();
        let mut terms = Matrix::from_fn(points.len(), TERMS, |i, j| points[i][2] * values[i][j]);
        let moments = terms.gram(1.0);
        terms = Matrix::from_fn(points.len(), TERMS - 1, |i, j| {
            terms[(i, j + 1)] - terms[(i, 0)] * moments[(0, j + 1)] / moments[(0, 0)]
        });
        let correction = self.rank_correction(&points, &terms);
        terms.values_mut().iter_mut().zip(correction.values()).for_each(|(m, g)| *m -= g);
        terms.gram(1.0)
    }

    /// The sum over k of G_k(y_k), where G_k' = E[dm/dy_k | y_k]. By Stein's lemma the coefficient
    /// of h_j in that derivative is E[m (x_k h_j - h_j')], and h_j integrates to h_(j+1)/sqrt(j+1).
    /// Every term is even, which leaves the odd j.
    fn rank_correction(self, points: &[[f64; 3]], terms: &Matrix) -> Matrix {
        const DEGREES: [usize; 4] = [1, 3, 5, 7];
        let mut probes = Matrix::zeros(2 * DEGREES.len(), points.len());
        let mut integrals = Matrix::zeros(points.len(), 2 * DEGREES.len());
        let mut h = [0.0; NODES];
        for (i, &[a, b, weight]) in points.iter().enumerate() {
            for (k, (own, other)) in [(a, b), (b, a)].into_iter().enumerate() {
                hermite::orthonormal(own, &mut h);
                let x = (own - self.rho * other) * self.per_rest;
                for (slot, j) in (k * DEGREES.len()..).zip(DEGREES) {
                    probes[(slot, i)] = weight * (x * h[j] - (j as f64).sqrt() * h[j - 1]);
                    integrals[(i, slot)] = weight * h[j + 1] / ((j + 1) as f64).sqrt();
                }
            }
        }
        integrals.times(&probes.times(terms))
    }
}

/// He2, He3 and He4.
#[inline(always)]
fn polynomials(y: f64) -> [f64; 3] {
    let square = y * y;
    [square - 1.0, y * (square - 3.0), square * (square - 6.0) + 3.0]
}

/// Gauss-Hermite nodes with the roots of their weights, by Golub and Welsch's method.
static RULE: LazyLock<Vec<[f64; 2]>> = LazyLock::new(|| {
    let entry =
        |i: usize, j: usize| if i.abs_diff(j) == 1 { (i.max(j) as f64).sqrt() } else { 0.0 };
    let (nodes, vectors) = Matrix::from_fn(NODES, NODES, entry)
        .symmetric_eigen()
        .expect("a small tridiagonal matrix has eigenvalues");
    (0..NODES).map(|j| [nodes[j], vectors[(0, j)].abs()]).collect()
});

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ranks::Ranker;
    use crate::runtime::parallel::Runner;

    fn expectation(rho: f64, f: impl Fn(f64, f64) -> f64) -> f64 {
        let nodes = RULE.iter().flat_map(|u| RULE.iter().map(move |v| (u, v)));
        let root = (1.0 - rho * rho).sqrt();
        nodes.map(|([u, a], [v, b])| (a * b).powi(2) * f(*u, rho * u + root * v)).sum()
    }

    #[test]
    fn the_terms_have_mean_zero_and_the_variances_found_symbolically() {
        let terms = Terms::new(0.6);
        for j in 0..TERMS {
            assert!(expectation(0.6, |a, b| terms.at(a, b)[j]).abs() < 1e-10, "term {j}");
        }
        let cubic = expectation(0.6, |a, b| (terms.cubic(a, b) / 6.0).powi(2));
        let quartic = expectation(0.6, |a, b| (terms.quartic(a, b) / 24.0).powi(2));
        assert!((cubic - 0.739_270_230).abs() < 1e-8, "{cubic}");
        assert!((quartic - 9.988_739_963).abs() < 1e-8, "{quartic}");
    }

    #[test]
    fn quadrature_agrees_with_the_closed_form_for_the_fourth_order() {
        let data = Matrix::from_fn(300, 2, |i, j| (i as f64).sin() + ((j * i * i) as f64).cos());
        let sample = Ranker::default().rank(&data.columns(), Runner::serial()).unwrap();
        let mut test = ExtendedHermite::new(Hermite::new(2, 4).unwrap());
        let (terms, mut means) = test.estimate(&sample);
        terms.covariance().cholesky().unwrap().whiten(&mut means);
        let fourth_order = test.values(&sample).unwrap()[2];
        assert!((300.0 * dot(&means[..3], &means[..3]) / fourth_order - 1.0).abs() < 1e-10);
    }

    #[test]
    fn the_covariance_is_regular_and_continuous_through_zero() {
        for rho in [-0.9999, -0.9, 0.0, 0.02, 0.5, 0.99, 0.9999] {
            assert!(Terms::new(rho).covariance().cholesky().is_ok(), "{rho}");
        }
        let [below, above] = [-1e-9, 1e-9].map(|rho| Terms::new(rho).covariance());
        for (below, above) in below.values().iter().zip(above.values()) {
            assert!((below - above).abs() < 1e-4 * above.abs().max(1e3), "{below} {above}");
        }
    }
}
