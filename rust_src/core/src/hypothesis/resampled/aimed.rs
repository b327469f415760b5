//! Draws whose estimate is close to the data's.
//!
//! Some statistics, such as Rosenblatt's, depend on where the estimate fell, and most of all near
//! independence. Plain draws scatter around the estimate, so they judge it by the wrong yardstick:
//! at 100 rows a 5% test then rejects 3%. Each draw is therefore repeated on the same random
//! numbers, with the parameters moved by what its estimate missed.

use rand::Rng;

use super::latent::{coordinates, df_index, move_towards};
use super::parametric::{converged, first_alike, is_alike};
use crate::families::Copula;
use crate::hypothesis::gof::{Fitted, Fitter};
use crate::math::linalg::{Matrix, dot};
use crate::ranks::{Ranked, Ranker};
use crate::resampling::Sampler;
use crate::runtime::parallel::Runner;
use crate::runtime::random::{Stream, stream};
use crate::{Error, Result};

/// The error of plain draws falls as 1 / n, and from here is under 0.2 points of size.
pub const MOST_AIMED_ROWS: usize = 1000;
const MOST_REPEATS: usize = 4;
/// A share of the first miss.
const NEAR_ENOUGH: f64 = 0.2;

#[derive(Clone)]
pub struct Aimed<'a> {
    observed: &'a Fitted,
    latent: &'a Copula,
    fitter: Fitter,
    runner: Runner<'a>,
    /// Another df would use other random numbers, so df is not among these parameters.
    movable: Vec<usize>,
    ranker: Ranker,
    draws: Matrix,
    sample: Ranked,
    last: Option<Fitted>,
}

impl<'a> Aimed<'a> {
    pub fn new(
        observed: &'a Fitted,
        latent: &'a Copula,
        fitter: Fitter,
        runner: Runner<'a>,
    ) -> Self {
        let mut movable = fitter.family.free_parameters(latent.dim());
        movable.retain(|&k| !observed.fit.on_boundary.contains(&k) && df_index(latent) != Some(k));
        let (ranker, draws, last) = Default::default();
        let sample = Ranked::with_margins(observed.sample.margins());
        Self { observed, latent, fitter, runner, movable, ranker, draws, sample, last }
    }

    fn fit_draw(&mut self, copula: &Copula, seed: u64) -> Result<Fitted> {
        copula.sample_latent(self.sample.rows(), &mut stream(seed, 0), &mut self.draws);
        self.ranker.rerank(&self.draws, &mut self.sample);
        self.fitter.fit(&self.sample, Some(&self.observed.fit.copula), self.runner)
    }

    /// For each movable parameter, the data's estimate less this one.
    fn misses(&self, fitted: &Fitted) -> Vec<f64> {
        let [wanted, found] = [self.observed, fitted].map(|fitted| fitted.fit.copula.parameters());
        self.movable.iter().map(|&k| wanted[k] - found[k]).collect()
    }

    /// The nearest of `first` and its repeats, whose parameters follow the secant method.
    fn aim(&mut self, first: Fitted, seed: u64) -> Result<Fitted> {
        let (mut copula, mut misses) = (self.latent.clone(), self.misses(&first));
        let (mut best, mut least, mut gain) = (first, dot(&misses, &misses), 1.0);
        let near_enough = NEAR_ENOUGH.powi(2) * least;
        for _ in 0..MOST_REPEATS {
            if least <= near_enough {
                break;
            }
            let mut target = coordinates(&copula);
            self.movable.iter().zip(&misses).for_each(|(&k, miss)| target[k] += gain * miss);
            let Some(moved) = move_towards(&copula, &target, &self.movable) else { break };
            let fitted = match self.fit_draw(&moved, seed) {
                Err(Error::Cancelled) => return Err(Error::Cancelled),
                Ok(fitted) if fitted.fit.converged => fitted,
                _ => break,
            };
            let left = self.misses(&fitted);
            let step = self.movable.iter().map(|&k| moved.parameters()[k] - copula.parameters()[k]);
            let effect: Vec<f64> = misses.iter().zip(&left).map(|(a, b)| a - b).collect();
            let secant = dot(&step.collect::<Vec<_>>(), &effect) / dot(&effect, &effect);
            // A sampler that rejects can lose its place, and the slope then means nothing.
            gain = if (0.1..4.0).contains(&secant) { secant } else { 1.0 };
            let distance = dot(&left, &left);
            if is_alike(&fitted, &best) && distance < least {
                (best, least) = (fitted, distance);
            }
            (copula, misses) = (moved, left);
        }
        Ok(best)
    }
}

impl Sampler for Aimed<'_> {
    type Sample = Fitted;

    fn draw(&mut self, stream: &mut Stream) -> Result<&Fitted> {
        let mut seed = 0;
        let first = first_alike(self.observed, || {
            seed = stream.next_u64();
            self.fit_draw(self.latent, seed)
        })?;
        let fitted = self.aim(first, seed)?;
        converged(self.last.insert(fitted))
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
            let mut aimed = Aimed::new(&observed, &observed.fit.copula, fitter, runner);
            let miss = |index| {
                let fitted = aimed.draw(&mut stream(2, index)).unwrap();
                (fitted.fit.copula.parameters()[0] - observed.fit.copula.parameters()[0]).abs()
            };
            let mean_miss = (0..200).map(miss).sum::<f64>() / 200.0;
            assert!(mean_miss < standard_error / 5.0, "{kind:?}: {mean_miss}");
        }
    }
}
