//! Series that have the null's copula, and the data's persistence and ties.
//!
//! The null turns the data into shocks: standard normal columns that are independent within a row.
//! Their spectrum is randomised, and the null turns the new shocks back into rows.

use super::fourier::{Fourier, Randomisation, Spectrum};
use crate::Result;
use crate::families::{Copula, Kind, Points, correlation_matrix};
use crate::math::linalg::Matrix;
use crate::math::special::normal;
use crate::ranks::{Margin, Ranked, Ranker};
use crate::resampling::{Resampling, Sampler};
use crate::runtime::parallel::Runner;
use crate::runtime::random::{Stream, child_seed, stream};

/// Ties that take less of the scores' variance than this leave the spectrum as it is.
const LEAST_TIE_LOSS: f64 = 0.005;
const PILOT_ROUNDS: u64 = 3;
const PILOT_DRAWS: u64 = 4;
/// In one round a band's amplitudes change by at most this factor.
const MOST_GAIN: f64 = 2.0;

#[derive(Clone)]
enum Null {
    IndependentColumns,
    /// The Cholesky factor of the correlation matrix.
    Gaussian(Matrix),
    Other(Copula),
}

#[derive(Clone)]
pub struct Surrogates<'a> {
    null: Null,
    spectrum: Spectrum,
    runner: Runner<'a>,
    shocks: Matrix,
    draws: Matrix,
    ranker: Ranker,
    sample: Ranked,
}

impl<'a> Surrogates<'a> {
    pub fn of_independent_columns(observed: &Ranked, plan: Resampling<'a>) -> Result<Self> {
        Self::new(observed, Null::IndependentColumns, plan)
    }

    pub fn of_copula(observed: &Ranked, latent: &Copula, plan: Resampling<'a>) -> Result<Self> {
        if latent.kind() != Kind::Gaussian {
            return Self::new(observed, Null::Other(latent.clone()), plan);
        }
        let factor = correlation_matrix(latent.dim(), latent.parameters()).cholesky()?;
        Self::new(observed, Null::Gaussian(factor.lower().clone()), plan)
    }

    fn new(observed: &Ranked, null: Null, plan: Resampling<'a>) -> Result<Self> {
        let mut shocks = null.shocks(observed)?;
        let mut surrogates = Self {
            spectrum: Spectrum::new(&shocks, null.phases()),
            null,
            runner: plan.runner.nested(),
            shocks: Matrix::default(),
            draws: Matrix::default(),
            ranker: Ranker::default(),
            sample: Ranked::with_margins(observed.margins()),
        };
        if observed.tie_loss() > LEAST_TIE_LOSS {
            surrogates.undo_ties(&mut shocks, child_seed(plan.seed, 1))?;
        }
        // Phases hold the shocks' sample covariance fixed. Under a Gaussian null that is the fit;
        // in another family it is free to vary, and the statistics feel it.
        if matches!(surrogates.null, Null::Other(_)) {
            surrogates.spectrum = Spectrum::new(&shocks, Randomisation::CommonNoise);
        }
        Ok(surrogates)
    }

    /// Ties flatten a spectrum, and would flatten it again in the replicates. So the shocks are
    /// filtered until pilot replicates, once tied, have the data's power in each band.
    fn undo_ties(&mut self, shocks: &mut Matrix, seed: u64) -> Result<()> {
        let fourier = Fourier::new(shocks.rows());
        let wanted = fourier.band_powers(shocks);
        for round in 0..PILOT_ROUNDS {
            let mut found = Matrix::zeros(wanted.rows(), wanted.cols());
            for index in 0..PILOT_DRAWS {
                self.runner.check()?;
                self.draw(&mut stream(seed, round * PILOT_DRAWS + index))?;
                let powers = fourier.band_powers(&self.null.shocks(&self.sample)?);
                found.values_mut().iter_mut().zip(powers.values()).for_each(|(sum, x)| *sum += x);
            }
            let gains = Matrix::from_fn(wanted.rows(), wanted.cols(), |band, j| {
                let ratio = PILOT_DRAWS as f64 * wanted[(band, j)] / found[(band, j)];
                if ratio.is_nan() { 1.0 } else { ratio.sqrt().clamp(MOST_GAIN.recip(), MOST_GAIN) }
            });
            fourier.filter(shocks, &gains);
            if !matches!(self.null, Null::IndependentColumns) {
                *shocks = whitened(shocks)?;
            }
            self.spectrum = Spectrum::new(shocks, self.null.phases());
        }
        Ok(())
    }
}

impl Sampler for Surrogates<'_> {
    type Sample = Ranked;

    fn draw(&mut self, stream: &mut Stream) -> Result<&Ranked> {
        self.spectrum.draw(stream, &mut self.shocks);
        match &self.null {
            Null::IndependentColumns => std::mem::swap(&mut self.shocks, &mut self.draws),
            Null::Gaussian(lower) => self.shocks.times_lower_transpose_into(lower, &mut self.draws),
            Null::Other(copula) => {
                let levels = Points::from_normal_scores(std::mem::take(&mut self.shocks));
                self.draws = copula.conditional_quantiles(&levels, 1, self.runner)?;
            }
        }
        self.ranker.rerank(&self.draws, &mut self.sample);
        Ok(&self.sample)
    }
}

impl Null {
    fn phases(&self) -> Randomisation {
        match self {
            Self::IndependentColumns => Randomisation::OwnPhases,
            _ => Randomisation::CommonPhase,
        }
    }

    /// The normal scores of the Rosenblatt transform.
    fn shocks(&self, sample: &Ranked) -> Result<Matrix> {
        match self {
            Self::IndependentColumns => Ok(sample.look_up(Margin::scores)),
            Self::Gaussian(_) => whitened(&sample.look_up(Margin::scores)),
            Self::Other(copula) => {
                // A row that the copula all but excludes must not swamp the spectrum.
                let edge = 0.25 / sample.rows() as f64;
                let score = |p: f64| {
                    if p.is_nan() { 0.0 } else { normal::quantile(p.clamp(edge, 1.0 - edge)) }
                };
                whitened(&copula.rosenblatt(&Points::from_ranked(sample)).map(score))
            }
        }
    }
}

/// Centred, and with the identity as its sample covariance.
pub fn whitened(series: &Matrix) -> Result<Matrix> {
    let (centred, mut white) = (series.centred(), Matrix::default());
    let factor = centred.gram(1.0 / series.rows() as f64).cholesky()?;
    centred.times_lower_transpose_into(&factor.inverse_lower(), &mut white);
    Ok(white)
}
