//! From a family's formulas at one point to batches, derivatives and likelihoods.

use std::cell::OnceCell;
use std::marker::PhantomData;
use std::sync::Arc;

use num_dual::{Dual2_64, Dual64};

use super::{Coordinate, Domain, Formulas, Likelihood, OneParameter};
use crate::Result;
use crate::families::model::{Model, exchangeable_spearman_rho};
use crate::families::{Accuracy, Points, conditional};
use crate::math::linalg::Matrix;
use crate::math::special::dual::{Real, constant};
use crate::math::special::solve;
use crate::runtime::parallel::Runner;
use crate::runtime::random::Stream;

#[derive(Debug)]
struct Member<F> {
    theta: f64,
    dim: usize,
    family: PhantomData<F>,
}

/// Row after row.
fn coordinates<F: Formulas>(points: &Points) -> Vec<Coordinate<f64>> {
    let (u, complement) = (points.u(), points.complement());
    let mut all = Vec::with_capacity(points.rows() * points.dim());
    for i in 0..points.rows() {
        all.extend((0..points.dim()).map(|j| F::coordinate(u[(i, j)], complement[(i, j)])));
    }
    all
}

/// The log density of each row, with its derivatives in theta.
fn differentiated<F: Formulas, D: Real>(
    theta: D,
    coordinates: &[Coordinate<f64>],
    dim: usize,
) -> impl Iterator<Item = D> {
    let (log_pdf, mut lifted) = (F::log_pdf(theta, dim), vec![[constant(0.0); 2]; dim]);
    coordinates.chunks(dim).map(move |row| {
        lifted.iter_mut().zip(row).for_each(|(lifted, plain)| *lifted = plain.map(constant));
        log_pdf(&lifted)
    })
}

/// The first and second derivatives in theta at each point.
fn dual_derivatives<F: Formulas>(theta: f64, points: &Points) -> [Vec<f64>; 2] {
    let theta = Dual2_64::from_re(theta).derivative();
    let columns: (Vec<f64>, Vec<f64>) =
        differentiated::<F, _>(theta, &coordinates::<F>(points), points.dim())
            .map(|value| if value.re.is_finite() { (value.v1, value.v2) } else { (0.0, 0.0) })
            .unzip();
    columns.into()
}

/// The derivatives in each coordinate at each point.
fn dual_gradient<F: Formulas>(theta: f64, points: &Points) -> Matrix {
    let (dim, log_pdf) = (points.dim(), F::log_pdf(Dual64::from_re(theta), points.dim()));
    let mut gradient = Matrix::zeros(points.rows(), dim);
    let mut row = vec![[constant(0.0); 2]; dim];
    let mut moving = row.clone();
    for i in 0..points.rows() {
        for j in 0..dim {
            let (u, complement) = (points.u()[(i, j)], points.complement()[(i, j)]);
            moving[j] = F::coordinate(Dual64::new(u, 1.0), Dual64::new(complement, -1.0));
            row[j] = moving[j].map(|part| constant(part.re));
        }
        for j in 0..dim {
            let resting = std::mem::replace(&mut row[j], moving[j]);
            gradient[(i, j)] = log_pdf(&row).eps;
            row[j] = resting;
        }
    }
    gradient
}

/// The twin of the vector kernels.
#[cfg(test)]
pub(super) fn dual_slopes<F: Formulas>(theta: f64, points: &Points) -> Matrix {
    let [first, second] = dual_derivatives::<F>(theta, points);
    let gradient = dual_gradient::<F>(theta, points).into_values();
    Matrix::from_columns(points.rows(), 4, [first, second, gradient].concat())
}

impl<F: Formulas> OneParameter for F {
    fn domain(&self, dim: usize) -> Domain {
        F::domain(dim)
    }

    fn model(&self, theta: f64, dim: usize) -> Arc<dyn Model> {
        Arc::new(Member::<F> { theta, dim, family: PhantomData })
    }

    fn tau(&self, theta: f64) -> f64 {
        F::tau(theta)
    }

    fn theta_near_tau(&self, tau: f64, [low, high]: [f64; 2]) -> f64 {
        F::guess_theta(tau).max(low).min(high)
    }

    fn theta_at_tau(&self, tau: f64, [low, high]: [f64; 2]) -> f64 {
        let guess = self.theta_near_tau(tau, [low, high]);
        if (F::tau(guess) - tau).abs() <= 4.0 * f64::EPSILON * tau.abs() {
            return guess;
        }
        solve::secant(|theta| F::tau(theta) - tau, guess, [low, high], 1e-9 * F::scale(guess))
    }

    fn scale(&self, theta: f64) -> f64 {
        F::scale(theta)
    }

    fn likelihood<'a>(&self, points: &'a Points) -> Likelihood<'a> {
        let (quick, rows) = (F::pair_batch(points), OnceCell::new());
        Box::new(move |theta| {
            if let Some(totals) = quick.as_ref().and_then(|quick| quick.totals(theta)) {
                return totals.into();
            }
            let rows = rows.get_or_init(|| coordinates::<F>(points));
            let theta = Dual2_64::from_re(theta).derivative();
            let total: Dual2_64 = differentiated::<F, _>(theta, rows, points.dim()).sum();
            if total.re.is_finite() { (total.v1, total.v2) } else { (f64::NAN, f64::NAN) }
        })
    }
}

impl<F: Formulas> Model for Member<F> {
    fn log_pdf(&self, points: &Points) -> Vec<f64> {
        if let Some(values) = F::pair_batch(points).and_then(|b| b.log_pdf(self.theta)) {
            return values;
        }
        coordinates::<F>(points).chunks(self.dim).map(F::log_pdf(self.theta, self.dim)).collect()
    }

    fn cdf(&self, points: &Points, _: Accuracy, _: Runner) -> Result<Vec<f64>> {
        Ok(coordinates::<F>(points).chunks(self.dim).map(F::cdf(self.theta)).collect())
    }

    fn rosenblatt(&self, points: &Points) -> Matrix {
        let (coordinates, mut out) = (coordinates::<F>(points), points.u().clone());
        for j in 1..self.dim {
            let conditional_cdf = F::conditional_cdf(self.theta, j + 1);
            for (p, row) in out.col_mut(j).iter_mut().zip(coordinates.chunks(self.dim)) {
                *p = conditional_cdf(&row[..=j]);
            }
        }
        out
    }

    fn conditional_quantiles(
        &self,
        levels: &Points,
        given: usize,
        runner: Runner,
    ) -> Result<Matrix> {
        let (mut coordinates, mut out) = (coordinates::<F>(levels), levels.u().clone());
        if let Some(quantile) = F::closed_form_quantile(self.theta) {
            (0..out.rows()).for_each(|i| out[(i, 1)] = quantile(out[(i, 0)], out[(i, 1)]));
            return Ok(out);
        }
        let tau = F::tau(self.theta);
        for j in given..self.dim {
            runner.check()?;
            let cdf = F::conditional_cdf(self.theta, j + 1);
            let log_pdf = F::log_pdf(self.theta, j + 1);
            let log_pdf_given = (j > 1).then(|| F::log_pdf(self.theta, j));
            for (i, row) in coordinates.chunks_mut(self.dim).enumerate() {
                let ln_given = log_pdf_given.as_ref().map_or(0.0, |log_pdf| log_pdf(&row[..j]));
                let at = |[v, complement]: [f64; 2]| {
                    row[j] = F::coordinate(v, complement);
                    (cdf(&row[..=j]), log_pdf(&row[..=j]) - ln_given)
                };
                let [v, complement] =
                    conditional::invert(at, levels.at(i, j), levels.at(i, 0), tau);
                (row[j], out[(i, j)]) = (F::coordinate(v, complement), v);
            }
        }
        Ok(out)
    }

    fn sample_latent(&self, stream: &mut Stream, out: &mut Matrix) {
        F::sample_latent(self.theta, stream, out);
    }

    fn make_uniform(&self, latent: &mut Matrix) {
        F::make_uniform(self.theta, latent);
    }

    fn kendall_tau(&self, _: (usize, usize)) -> f64 {
        F::tau(self.theta)
    }

    fn spearman_rho(&self, _: (usize, usize)) -> f64 {
        if F::tau(self.theta) == 0.0 {
            return 0.0;
        }
        let cdf = F::cdf(self.theta);
        exchangeable_spearman_rho(|u, v| cdf(&[u, v].map(|u| F::coordinate(u, 1.0 - u))))
    }

    fn tail_dependence(&self, _: (usize, usize)) -> [f64; 2] {
        F::tail_dependence(self.theta)
    }

    fn kendall_cdf(&self, levels: &[f64]) -> Option<Vec<f64>> {
        let cdf = F::kendall_cdf(self.theta, self.dim)?;
        let at = |&w: &f64| if 0.0 < w && w < 1.0 { cdf(w) } else { w }.clamp(0.0, 1.0);
        Some(levels.iter().map(at).collect())
    }

    fn parameter_scale(&self, _: usize) -> f64 {
        F::scale(self.theta)
    }

    fn exact_derivatives(&self, points: &Points, _: bool) -> [Matrix; 2] {
        let columns = match self.quick_slopes(points) {
            Some(slopes) => [0, 1].map(|k| slopes.col(k).to_vec()),
            None => dual_derivatives::<F>(self.theta, points),
        };
        columns.map(Matrix::column)
    }

    fn exact_gradient(&self, points: &Points) -> Option<Matrix> {
        Some(match self.quick_slopes(points) {
            Some(slopes) => Matrix::from_fn(points.rows(), 2, |i, j| slopes[(i, j + 2)]),
            None => dual_gradient::<F>(self.theta, points),
        })
    }
}

impl<F: Formulas> Member<F> {
    fn quick_slopes(&self, points: &Points) -> Option<Matrix> {
        F::pair_batch(points)?.slopes(self.theta)
    }
}
