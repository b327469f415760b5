//! From a family's formulas at one point to batches and derivatives.

use std::marker::PhantomData;
use std::sync::Arc;

use num_dual::{Dual2_64, Dual64};
use rand::RngExt;
use rand_distr::Open01;

use super::{Domain, Formulas, TwoParameter};
use crate::Result;
use crate::families::conditional::{self, Probability};
use crate::families::model::{Model, exchangeable_spearman_rho};
use crate::families::{Accuracy, Points};
use crate::math::linalg::Matrix;
use crate::math::special::dual::{Real, constant};
use crate::math::special::quadrature::adaptive;
use crate::runtime::parallel::Runner;
use crate::runtime::random::Stream;

#[derive(Debug)]
struct Member<F> {
    parameters: [f64; 2],
    family: PhantomData<F>,
}

impl<F: Formulas> TwoParameter for F {
    fn domains(&self) -> [Domain; 2] {
        F::DOMAINS
    }

    fn model(&self, parameters: [f64; 2]) -> Arc<dyn Model> {
        Arc::new(Member::<F> { parameters, family: PhantomData })
    }

    fn guess(&self, tau: f64) -> [f64; 2] {
        F::guess(tau)
    }
}

fn rows(points: &Points) -> impl Iterator<Item = [Probability; 2]> {
    (0..points.rows()).map(|i| [points.at(i, 0), points.at(i, 1)])
}

impl<F: Formulas> Member<F> {
    /// With the second column turned from a conditional probability into a coordinate.
    fn inverted(&self, levels: &Points) -> Matrix {
        let (parameters, tau) = (self.parameters, self.kendall_tau((0, 1)));
        let quantile = |[u, level]: [Probability; 2]| {
            let at = |v| (F::conditional_cdf(parameters, [u, v]), F::log_pdf(parameters, [u, v]));
            conditional::invert(at, level, u, tau)[0]
        };
        with_second_column(levels, rows(levels).map(quantile))
    }

    /// The log density of each point, at parameters that carry derivatives.
    fn differentiated<D: Real>(parameters: [D; 2], points: &Points) -> Vec<D> {
        rows(points).map(|row| F::log_pdf(parameters, row.map(|u| u.map(constant)))).collect()
    }
}

impl<F: Formulas> Model for Member<F> {
    fn log_pdf(&self, points: &Points) -> Vec<f64> {
        rows(points).map(|row| F::log_pdf(self.parameters, row)).collect()
    }

    fn cdf(&self, points: &Points, _: Accuracy, _: Runner) -> Result<Vec<f64>> {
        Ok(rows(points).map(|row| F::cdf(self.parameters, row)).collect())
    }

    fn rosenblatt(&self, points: &Points) -> Matrix {
        let second = rows(points).map(|row| F::conditional_cdf(self.parameters, row));
        with_second_column(points, second)
    }

    fn conditional_quantiles(&self, levels: &Points, _: usize, _: Runner) -> Result<Matrix> {
        Ok(self.inverted(levels))
    }

    fn sample_latent(&self, stream: &mut Stream, out: &mut Matrix) {
        out.values_mut().iter_mut().for_each(|u| *u = stream.sample(Open01));
        *out = self.inverted(&Points::new(out));
    }

    fn make_uniform(&self, _: &mut Matrix) {}

    fn kendall_tau(&self, _: (usize, usize)) -> f64 {
        let excess = |w: f64| F::kendall_excess(self.parameters, w);
        1.0 - 4.0 * adaptive(&excess, &[0.0, 1e-3, 0.03, 0.5, 0.97, 0.999, 1.0], 1e-12)
    }

    fn spearman_rho(&self, _: (usize, usize)) -> f64 {
        exchangeable_spearman_rho(|u, v| F::cdf(self.parameters, [[u, 1.0 - u], [v, 1.0 - v]]))
    }

    fn tail_dependence(&self, _: (usize, usize)) -> [f64; 2] {
        F::tail_dependence(self.parameters)
    }

    fn kendall_cdf(&self, levels: &[f64]) -> Option<Vec<f64>> {
        let excess =
            |w| if 0.0 < w && w < 1.0 { F::kendall_excess(self.parameters, w) } else { 0.0 };
        Some(levels.iter().map(|&w| (w + excess(w)).clamp(0.0, 1.0)).collect())
    }

    fn parameter_scale(&self, index: usize) -> f64 {
        // In a corner the density changes quickly as a parameter leaves its least value.
        self.parameters[index] - F::DOMAINS[index].low + 0.01
    }

    fn exact_derivatives(&self, points: &Points, with_hessian: bool) -> [Matrix; 2] {
        let ([theta, delta], count) = (self.parameters, points.rows());
        if !with_hessian {
            let slopes = [[1.0, 0.0], [0.0, 1.0]].map(|[a, b]| {
                Self::differentiated([Dual64::new(theta, a), Dual64::new(delta, b)], points)
            });
            return [Matrix::from_fn(count, 2, |i, k| slopes[k][i].eps), Matrix::zeros(count, 0)];
        }
        // The curvature along the diagonal gives the mixed derivative.
        let [first, second, both] = [[1.0, 0.0], [0.0, 1.0], [1.0, 1.0]].map(|[a, b]| {
            let moving = [Dual2_64::new(theta, a, 0.0), Dual2_64::new(delta, b, 0.0)];
            Self::differentiated(moving, points)
        });
        let hessian = Matrix::from_fn(count, 3, |i, entry| {
            let (a, b) = (first[i].v2, second[i].v2);
            [a, 0.5 * (both[i].v2 - a - b), b][entry]
        });
        [Matrix::from_fn(count, 2, |i, k| [first[i].v1, second[i].v1][k]), hessian]
    }

    fn exact_gradient(&self, points: &Points) -> Option<Matrix> {
        Some(Matrix::from_fn(points.rows(), 2, |i, j| {
            let [u, complement] = points.at(i, j);
            let moving = [Dual64::new(u, 1.0), Dual64::new(complement, -1.0)];
            let resting = points.at(i, 1 - j).map(constant);
            F::log_pdf(self.parameters.map(constant), [moving, resting]).eps
        }))
    }
}

fn with_second_column(points: &Points, second: impl Iterator<Item = f64>) -> Matrix {
    let values = points.u().col(0).iter().copied().chain(second);
    Matrix::from_columns(points.rows(), 2, values.collect())
}
