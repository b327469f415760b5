//! The five statistics, from the mean scores and their variances.

use super::known_margins::fit_correlation;
use super::{Margins, MeanScores};
use crate::math::linalg::Matrix;
use crate::ranks::Ranked;
use crate::resampling::{MomentStatistic, Statistic};
use crate::{Error, Result};

/// The order in which [`Score`] writes its statistics.
pub const COMPONENTS: [&str; 5] = ["lm_t", "kt_t", "skew", "lm_at", "kt_at"];

/// The five statistics, from the kurtosis score's z value and the skewness statistic.
pub fn components(kurtosis_z: f64, skew: f64) -> [f64; 5] {
    let lm_t = kurtosis_z * kurtosis_z;
    let kt_t = if kurtosis_z > 0.0 { lm_t } else { 0.0 };
    [lm_t, kt_t, skew, lm_t + skew, kt_t + skew]
}

/// Evaluates on [`Ranked`] data, or on a [`Matrix`] of normal scores from known margins.
#[derive(Clone, Debug, Default)]
pub struct Score {
    robust_skew: bool,
    shift: Vec<f64>,
    scores: MeanScores,
    correlation: Matrix,
    means: Vec<f64>,
}

impl Score {
    /// With `robust_skew` the skewness score's variance is estimated from the sample, so that a
    /// symmetric t copula does not pass for a skewed one.
    pub fn new(robust_skew: bool) -> Self {
        Self { robust_skew, ..Self::default() }
    }

    /// The correlation matrix of the last sample.
    pub fn correlation(&self) -> &Matrix {
        &self.correlation
    }

    /// The last sample's mean scores, kurtosis first, less any shift.
    pub fn means(&self) -> &[f64] {
        &self.means
    }

    fn estimate(&mut self, sample: &Ranked) -> Result<()> {
        self.means.resize(sample.cols() + 1, 0.0);
        self.scores.of_ranks(sample, &mut self.correlation, &mut self.means)
    }

    fn finish(&mut self, rows: usize, margins: Margins, out: &mut [f64]) -> Result<()> {
        self.means.iter_mut().zip(&self.shift).for_each(|(mean, shift)| *mean -= shift);
        let (kurtosis_z, mut skew) =
            self.scores.standardise(&self.correlation, margins, rows, &self.means)?;
        if self.robust_skew {
            let covariance =
                self.scores.rows().skewness_second_moments(&self.correlation, margins)?;
            let factor = covariance.cholesky().map_err(|_| {
                Error::failed(
                    "the skewness scores have a singular covariance; use robust_skew=False",
                )
            })?;
            skew = rows as f64 * factor.inverse_quadratic_form(&self.means[1..]);
        }
        out.copy_from_slice(&components(kurtosis_z, skew));
        Ok(())
    }
}

impl Statistic<Ranked> for Score {
    fn width(&self) -> usize {
        COMPONENTS.len()
    }

    fn evaluate(&mut self, sample: &Ranked, out: &mut [f64]) -> Result<()> {
        self.estimate(sample)?;
        if self.robust_skew {
            self.scores.rows().load_ranks(sample);
        }
        self.finish(sample.rows(), Margins::Ranks, out)
    }
}

impl MomentStatistic for Score {
    fn moments(&mut self, sample: &Ranked) -> Result<&[f64]> {
        self.estimate(sample)?;
        Ok(&self.means)
    }

    fn set_shift(&mut self, shift: Vec<f64>) {
        self.shift = shift;
    }
}

impl Statistic<Matrix> for Score {
    fn width(&self) -> usize {
        COMPONENTS.len()
    }

    fn evaluate(&mut self, normal_scores: &Matrix, out: &mut [f64]) -> Result<()> {
        let rows = normal_scores.rows();
        self.correlation = fit_correlation(&normal_scores.gram(1.0 / rows as f64))?;
        self.means.resize(normal_scores.cols() + 1, 0.0);
        self.scores.rows().load(normal_scores);
        self.scores.rows().means(&self.correlation, &mut self.means)?;
        self.finish(rows, Margins::Known, out)
    }
}
