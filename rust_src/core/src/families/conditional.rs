//! Conditional quantiles, and draws given some of the coordinates.

use rand::RngExt;
use rand_distr::Open01;

use super::points::EDGE;
use super::{Copula, Points};
use crate::Result;
use crate::math::linalg::Matrix;
use crate::math::special::solve;
use crate::runtime::parallel::Runner;
use crate::runtime::random::Stream;

/// The logit of the coordinates that are nearest to the faces of the cube.
const LARGEST_LOGIT: f64 = 690.0;

impl Copula {
    /// The first `given` columns of `levels` are coordinates, and are kept. Each later one is a
    /// probability, and becomes that quantile of its coordinate given those before it.
    pub fn conditional_quantiles(
        &self,
        levels: &Points,
        given: usize,
        runner: Runner,
    ) -> Result<Matrix> {
        let found = self.model.conditional_quantiles(&self.unrotated(levels), given, runner)?;
        Ok(self.rotate_back(found, levels, given))
    }

    /// For each row of `given`, which holds the first coordinates, a draw of the others.
    pub fn sample_given(
        &self,
        given: &Matrix,
        stream: &mut Stream,
        runner: Runner,
    ) -> Result<Matrix> {
        let levels = Points::new(&Matrix::from_fn(given.rows(), self.dim(), |i, j| {
            if j < given.cols() { given[(i, j)] } else { stream.sample(Open01) }
        }));
        let draws =
            self.model.sample_given(&self.unrotated(&levels), given.cols(), stream, runner)?;
        let draws = self.rotate_back(draws, &levels, given.cols());
        Ok(draws.map(|u| u.clamp(EDGE, 1.0_f64.next_down())))
    }

    fn rotate_back(&self, mut found: Matrix, levels: &Points, given: usize) -> Matrix {
        self.flip(&mut found, |u| 1.0 - u);
        (0..given).for_each(|j| found.col_mut(j).copy_from_slice(levels.u().col(j)));
        found.map(|u| u.clamp(0.0, 1.0))
    }
}

/// A probability and its complement, each with all its digits.
pub type Probability = [f64; 2];

/// The v at which a conditional distribution reaches `level`. `at` gives the distribution function
/// and the log density. The search starts from a blend of `level` and a coordinate `near` which
/// the dependence, of strength `tau`, puts v.
///
/// Newton's method runs on the logits of both, between which the tails are nearly straight.
pub fn invert(
    mut at: impl FnMut(Probability) -> (f64, f64),
    level: Probability,
    near: Probability,
    tau: f64,
) -> Probability {
    let logit = |[p, complement]: Probability| p.ln() - complement.ln();
    let logistic = |x: f64| {
        let odds = (-x.abs()).exp();
        let (small, large) = (odds / (1.0 + odds), (1.0 + odds).recip());
        if x < 0.0 { [small, large] } else { [large, small] }
    };
    let target = logit(level);
    let excess = |x: f64| {
        let v = logistic(x);
        let (p, ln_density) = at(v);
        let p = p.clamp(0.0, 1.0);
        let slope = ln_density.exp() * v[0] * v[1] / (p * (1.0 - p));
        ((p / (1.0 - p)).ln() - target, slope)
    };
    let start = tau.abs().sqrt().copysign(tau) * logit(near) + (1.0 - tau.abs()) * target;
    let tolerance = 1e-7 * (1.0 - tau.abs());
    logistic(solve::newton(excess, start, [-LARGEST_LOGIT, LARGEST_LOGIT], tolerance))
}
