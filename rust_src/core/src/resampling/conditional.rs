//! The parametric bootstrap conditional on the estimate: every replicate is fitted close to where
//! the data were.
//!
//! The distribution of some statistics, such as Rosenblatt's, depends on where the estimate fell,
//! and most of all near independence. The estimates of plain draws scatter around the data's, so
//! they give a mixture of such distributions: at 100 rows a 5% test then rejects 3%.
//!
//! A draw is a function of the parameters and of its random numbers. Holding the numbers fixed, we
//! solve `estimate(draw(parameters)) = observed estimate` for the parameters by the secant method,
//! and take the draw at that solution as the replicate.

use std::ops::Range;

use rand::Rng;

use super::fitted::{Fitted, Fitter};
use super::latent::{coordinates, df_index, latent_copula, move_towards};
use super::parametric::{converged, first_alike, is_alike, parametric_bootstrap};
use super::{Calibration, Resampling, Sampler, Statistic, calibrate};
use crate::families::Copula;
use crate::math::linalg::{Matrix, dot};
use crate::ranks::{Ranked, Ranker};
use crate::runtime::parallel::Runner;
use crate::runtime::random::{Stream, stream};
use crate::{Error, Result};

/// The error of plain draws falls as 1 / n, and from here is under 0.2 points of size.
const MOST_ROWS: usize = 1000;
const MOST_SECANT_STEPS: usize = 4;
/// The search ends once the residual is at most this share of the plain draw's.
const TOLERANCE: f64 = 0.2;
/// An estimate follows its parameter about one for one. A slope outside this range means that a
/// sampler which rejects has lost its place in the random numbers.
const CREDIBLE_SLOPES: Range<f64> = 0.1..4.0;

/// For a statistic whose distribution depends on the estimate itself.
pub fn conditional_bootstrap(
    observed: &Fitted,
    fitter: Fitter,
    statistic: impl Statistic<Fitted>,
    plan: Resampling,
) -> Result<Calibration> {
    // Slow fits have parameters that are too loosely tied down to solve for.
    if fitter.family.kind.definition().is_slow || observed.sample.rows() > MOST_ROWS {
        return parametric_bootstrap(observed, fitter, statistic, plan);
    }
    let latent = latent_copula(observed, fitter, plan)?;
    let sampler = Conditional::new(observed, &latent, fitter, plan.runner.nested());
    calibrate(observed, &sampler, statistic, plan)
}

#[derive(Clone)]
struct Conditional<'a> {
    observed: &'a Fitted,
    /// Where each search starts.
    latent: &'a Copula,
    fitter: Fitter,
    runner: Runner<'a>,
    /// The parameters to solve for. Another df would use other random numbers, so df is not one.
    unknowns: Vec<usize>,
    ranker: Ranker,
    draws: Matrix,
    sample: Ranked,
    last: Option<Fitted>,
}

impl<'a> Conditional<'a> {
    fn new(observed: &'a Fitted, latent: &'a Copula, fitter: Fitter, runner: Runner<'a>) -> Self {
        let mut unknowns = fitter.family.free_parameters(latent.dim());
        unknowns.retain(|&k| !observed.fit.on_boundary.contains(&k) && df_index(latent) != Some(k));
        let (ranker, draws, last) = Default::default();
        let sample = Ranked::with_margins(observed.sample.margins());
        Self { observed, latent, fitter, runner, unknowns, ranker, draws, sample, last }
    }

    /// Draws from `copula` on the random numbers of `seed`, ties like the data, and fits.
    fn fit_draw(&mut self, copula: &Copula, seed: u64) -> Result<Fitted> {
        copula.sample_latent(self.sample.rows(), &mut stream(seed, 0), &mut self.draws);
        self.ranker.rerank(&self.draws, &mut self.sample);
        self.fitter.fit(&self.sample, Some(&self.observed.fit.copula), self.runner)
    }

    /// For each unknown, its value in `first` less that in `second`.
    fn difference(&self, first: &Copula, second: &Copula) -> Vec<f64> {
        self.unknowns.iter().map(|&k| first.parameters()[k] - second.parameters()[k]).collect()
    }

    fn residual(&self, draw: &Fitted) -> Vec<f64> {
        self.difference(&self.observed.fit.copula, &draw.fit.copula)
    }

    /// `copula` with its unknowns moved by `slope` times `residual`, as far as the family reaches.
    fn step(&self, copula: &Copula, residual: &[f64], slope: f64) -> Option<Copula> {
        let mut target = coordinates(copula);
        self.unknowns.iter().zip(residual).for_each(|(&k, part)| target[k] += slope * part);
        move_towards(copula, &target, &self.unknowns)
    }

    /// Of the `plain` draw and the search's draws, the one with the least residual.
    fn solve(&mut self, plain: Fitted, seed: u64) -> Result<Fitted> {
        let (mut copula, mut residual, mut slope) =
            (self.latent.clone(), self.residual(&plain), 1.0);
        let (mut best, mut least_square) = (plain, dot(&residual, &residual));
        let small_enough = TOLERANCE.powi(2) * least_square;
        for _ in 0..MOST_SECANT_STEPS {
            if least_square <= small_enough {
                break;
            }
            let Some(next_copula) = self.step(&copula, &residual, slope) else { break };
            let draw = match self.fit_draw(&next_copula, seed) {
                Err(Error::Cancelled) => return Err(Error::Cancelled),
                Ok(draw) if draw.fit.converged => draw,
                _ => break,
            };
            let next_residual = self.residual(&draw);
            let square = dot(&next_residual, &next_residual);
            if is_alike(&draw, &best) && square < least_square {
                (best, least_square) = (draw, square);
            }
            slope =
                secant_slope(&self.difference(&next_copula, &copula), &residual, &next_residual);
            (copula, residual) = (next_copula, next_residual);
        }
        Ok(best)
    }
}

/// How far the parameters must move for each unit of residual, judged by least squares from the
/// last `step` and the residuals before and after it.
fn secant_slope(step: &[f64], before: &[f64], after: &[f64]) -> f64 {
    let removed: Vec<f64> = before.iter().zip(after).map(|(a, b)| a - b).collect();
    let slope = dot(step, &removed) / dot(&removed, &removed);
    if CREDIBLE_SLOPES.contains(&slope) { slope } else { 1.0 }
}

impl Sampler for Conditional<'_> {
    type Sample = Fitted;

    fn draw(&mut self, stream: &mut Stream) -> Result<&Fitted> {
        let mut seed = 0;
        let plain = first_alike(self.observed, || {
            seed = stream.next_u64();
            self.fit_draw(self.latent, seed)
        })?;
        let solved = self.solve(plain, seed)?;
        converged(self.last.insert(solved))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimators::Estimator;
    use crate::families::{Kind, Rotation};

    #[test]
    fn estimates_land_within_a_fifth_of_a_standard_error() {
        let runner = Runner::serial();
        for (kind, theta, standard_error) in [
            (Kind::Gaussian, 0.1, 0.1),
            (Kind::Clayton, 0.1, 0.12),
            (Kind::Gumbel, 1.5, 0.13),
            (Kind::Frank, 3.0, 0.65),
        ] {
            let mut u = Matrix::default();
            let truth = Copula::new(kind, 2, &[theta], Rotation::None).unwrap();
            truth.sample(100, &mut stream(1, 0), &mut u);
            let sample = Ranker::default().rank(&u.columns(), runner).unwrap();
            let fitter = Fitter { family: kind.into(), estimator: Estimator::Mpl };
            let observed = fitter.fit(&sample, None, runner).unwrap();
            let mut sampler = Conditional::new(&observed, &observed.fit.copula, fitter, runner);
            let miss = |index| {
                let fitted = sampler.draw(&mut stream(2, index)).unwrap();
                (fitted.fit.copula.parameters()[0] - observed.fit.copula.parameters()[0]).abs()
            };
            let mean_miss = (0..200).map(miss).sum::<f64>() / 200.0;
            assert!(mean_miss < standard_error / 5.0, "{kind:?}: {mean_miss}");
        }
    }
}
