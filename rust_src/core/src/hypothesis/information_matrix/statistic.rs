//! The statistic n D' V^-1 D, over the moments that do not repeat each other.

use super::model_variance::{VarianceTable, gaussian_variance};
use super::moments::Moments;
use super::sample_variance::sample_variance;
use crate::families::Kind;
use crate::math::linalg::{Matrix, dot};
use crate::resampling::{Fitted, Statistic};
use crate::runtime::parallel::Runner;
use crate::{Error, Result};

/// A moment repeats the earlier ones if they leave less than this share of its variance.
const LEAST_NEW_SHARE: f64 = 1e-10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MomentVariance {
    /// Expectations under the fitted copula.
    Model,
    /// Sample means.
    Sample,
}

/// Three values: the statistic, its root with the sign of the first moment, and the rank of V.
/// The fit must be by pseudo-likelihood.
#[derive(Clone, Debug)]
pub struct InformationGap<'a> {
    free: Vec<usize>,
    variance: MomentVariance,
    table: VarianceTable,
    runner: Runner<'a>,
}

impl<'a> InformationGap<'a> {
    /// `free` holds the indices of the parameters that are estimated.
    pub fn new(free: &[usize], variance: MomentVariance, runner: Runner<'a>) -> Self {
        Self { free: free.to_vec(), variance, table: VarianceTable::default(), runner }
    }
}

impl Statistic<Fitted> for InformationGap<'_> {
    fn width(&self) -> usize {
        3
    }

    fn evaluate(&mut self, fitted: &Fitted, out: &mut [f64]) -> Result<()> {
        let copula = &fitted.fit.copula;
        let moments = Moments::new(copula, &fitted.points, &self.free, self.runner)?;
        let variance = match self.variance {
            MomentVariance::Sample => sample_variance(fitted, &self.free, &moments, self.runner)?,
            MomentVariance::Model if copula.kind() == Kind::Gaussian => gaussian_variance(copula)?,
            MomentVariance::Model => {
                Matrix::from_columns(1, 1, vec![self.table.at(copula, self.runner)?])
            }
        };
        let means = moments.gaps.column_means();
        let white = whiten_distinct(&variance, &means);
        if white.is_empty() {
            return Err(Error::failed(
                "the moments have no finite variance at the fitted copula; use gof_test",
            ));
        }
        let statistic = fitted.sample.rows() as f64 * dot(&white, &white);
        out.copy_from_slice(&[statistic, statistic.sqrt().copysign(means[0]), white.len() as f64]);
        Ok(())
    }
}

/// L^-1 D for the Cholesky factor of V, without the moments that earlier ones determine. From four
/// columns on an elliptical copula has such repeats: rho_12 with rho_34 is rho_13 with rho_24.
fn whiten_distinct(variance: &Matrix, means: &[f64]) -> Vec<f64> {
    let mut factor: Vec<(usize, Vec<f64>)> = Vec::new();
    let mut white = Vec::new();
    for m in 0..means.len() {
        let mut row = Vec::with_capacity(factor.len() + 1);
        for (k, (moment, earlier)) in factor.iter().enumerate() {
            row.push((variance[(m, *moment)] - dot(&row, &earlier[..k])) / earlier[k]);
        }
        let left = variance[(m, m)] - dot(&row, &row);
        if left > LEAST_NEW_SHARE * variance[(m, m)] {
            white.push((means[m] - dot(&row, &white)) / left.sqrt());
            row.push(left.sqrt());
            factor.push((m, row));
        }
    }
    white
}
