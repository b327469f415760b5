//! Divides a statistic by how much persistence inflates its variance, in the data and in each
//! replicate alike.

use super::surrogates::whitened;
use crate::Result;
use crate::estimators::long_run::Cosines;
use crate::math::linalg::{Matrix, dot};
use crate::ranks::{Margin, Ranked};
use crate::resampling::{Fitted, MomentStatistic, Statistic};
use crate::runtime::parallel::Runner;

const LEAST_COSINES: usize = 8;
/// More would add cost and hardly any precision.
const MOST_COSINES: usize = 256;

/// Long-run variance over plain variance, for the joint moments of the Gaussian ranks.
#[derive(Clone, Copy, Debug)]
pub struct VarianceRatios {
    /// Of the third order; a mean over the columns.
    pub asymmetry: f64,
    /// Of the fourth order.
    pub tails: f64,
}

impl VarianceRatios {
    /// The ratio of a statistic whose variance is due to these moments in these shares.
    pub fn blend(self, asymmetry: f64, tails: f64) -> f64 {
        self.asymmetry.powf(asymmetry) * self.tails.powf(tails)
    }
}

/// Adjusts a statistic's values for the ratios: one that is a square by dividing it by its blend,
/// and one that is signed by the root of that.
pub trait Correction: Fn(VarianceRatios, &mut [f64]) + Clone + Send + Sync {}

impl<F: Fn(VarianceRatios, &mut [f64]) + Clone + Send + Sync> Correction for F {}

#[derive(Clone)]
pub struct Studentised<'a, T, F> {
    pub statistic: T,
    /// None for independent rows.
    correction: Option<F>,
    cosines: Cosines,
    runner: Runner<'a>,
}

impl<'a, T, F: Correction> Studentised<'a, T, F> {
    pub(super) fn new(statistic: T, correction: Option<F>, runner: Runner<'a>) -> Self {
        Self { statistic, correction, cosines: Cosines::default(), runner }
    }

    fn correct(&mut self, sample: &Ranked, out: &mut [f64]) -> Result<()> {
        if let Some(correction) = &self.correction {
            correction(variance_ratios(sample, &mut self.cosines, self.runner)?, out);
        }
        Ok(())
    }
}

impl<T: Statistic<Ranked>, F: Correction> Statistic<Ranked> for Studentised<'_, T, F> {
    fn width(&self) -> usize {
        self.statistic.width()
    }

    fn evaluate(&mut self, sample: &Ranked, out: &mut [f64]) -> Result<()> {
        self.statistic.evaluate(sample, out)?;
        self.correct(sample, out)
    }
}

impl<T: Statistic<Fitted>, F: Correction> Statistic<Fitted> for Studentised<'_, T, F> {
    fn width(&self) -> usize {
        self.statistic.width()
    }

    fn evaluate(&mut self, fitted: &Fitted, out: &mut [f64]) -> Result<()> {
        self.statistic.evaluate(fitted, out)?;
        self.correct(&fitted.sample, out)
    }
}

impl<T: MomentStatistic, F: Correction> MomentStatistic for Studentised<'_, T, F> {
    fn moments(&mut self, sample: &Ranked) -> Result<&[f64]> {
        self.statistic.moments(sample)
    }

    fn set_shift(&mut self, shift: Vec<f64>) {
        self.statistic.set_shift(shift);
    }
}

fn variance_ratios(
    sample: &Ranked,
    cosines: &mut Cosines,
    runner: Runner,
) -> Result<VarianceRatios> {
    let rows = sample.rows();
    let terms = (0.4 * (rows as f64).powf(2.0 / 3.0) + 1e-9) as usize;
    let terms = terms.clamp(LEAST_COSINES, MOST_COSINES).min(rows - 1);
    let mut mean_ratio = |series: Matrix| -> Result<f64> {
        // Coarse ties can make the columns collinear; they then count as they are.
        let series = whitened(&series).unwrap_or_else(|_| series.centred());
        let mut long_run = 0.0;
        for column in series.columns() {
            long_run += cosines.variance(column, terms, runner)?;
        }
        let ratio = long_run * rows as f64 / dot(series.values(), series.values());
        Ok(ratio.max(1.0))
    };
    let (third, fourth) = joint_moments(sample)?;
    Ok(VarianceRatios { asymmetry: mean_ratio(third)?, tails: mean_ratio(Matrix::column(fourth))? })
}

/// For each row, the mixed Hermite polynomials of the Gaussian ranks y, contracted with their
/// correlation matrix P: of the third order one for each column, and of the fourth one in all (up
/// to a constant). Here x = P^-1 y and r = y'x.
fn joint_moments(sample: &Ranked) -> Result<(Matrix, Vec<f64>)> {
    let (y, size) = (sample.look_up(Margin::scores), sample.cols() as f64);
    let mut x = y.times(&y.gram(1.0).with_unit_diagonal().cholesky()?.inverse());
    let mut r = vec![0.0; y.rows()];
    for j in 0..y.cols() {
        r.iter_mut().zip(x.col(j).iter().zip(y.col(j))).for_each(|(r, (x, y))| *r += x * y);
    }
    let mut fourth: Vec<f64> = r.iter().map(|r| r * (r - 2.0 * size - 4.0)).collect();
    for j in 0..y.cols() {
        for (((x, y), r), fourth) in x.col_mut(j).iter_mut().zip(y.col(j)).zip(&r).zip(&mut fourth)
        {
            *fourth += 3.0 * y * y - *x * y * (y * y - 3.0);
            *x = *x * (r - y * y - size - 1.0) + 2.0 * y;
        }
    }
    Ok((x, fourth))
}
