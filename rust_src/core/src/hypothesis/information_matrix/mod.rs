//! White's information matrix test on ranks (Huang and Prokhorov).
//!
//! Under the right family the Hessian h of the log density and the square of its score s cancel on
//! average. The statistic is n D' V^-1 D, where D is the mean of d = vech(h + s s').

mod model_variance;
mod sample_variance;

use model_variance::{VarianceTable, gaussian_variance};
use sample_variance::sample_variance;

use super::gof::Fitted;
use crate::estimators::Family;
use crate::families::{Copula, Derivatives, Kind, Points};
use crate::math::linalg::{Matrix, dot};
use crate::resampling::Statistic;
use crate::runtime::parallel::Runner;
use crate::{Error, Result};

/// Clayton's V is infinite from -0.2 down. Below this theta, the model variance is the one here.
pub const LEAST_CLAYTON_THETA: f64 = -0.15;
/// Enough for a t copula of eight columns.
const MOST_PARAMETERS: usize = 29;
/// Rows times moments. A few matrices of this size are alive in each thread.
const MOST_VALUES: usize = 20_000_000;
/// A moment repeats the earlier ones if they leave less than this share of its variance.
const LEAST_NEW_SHARE: f64 = 1e-10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MomentVariance {
    /// Expectations under the fitted copula.
    Model,
    /// Sample means.
    Sample,
}

impl MomentVariance {
    /// "auto" is the model variance wherever there is one.
    pub fn choose(name: &str, family: &Family, dim: usize) -> Result<Self> {
        match name {
            "auto" if !has_model_variance(family, dim) => Ok(Self::Sample),
            "auto" | "model" => Ok(Self::Model),
            "sample" => Ok(Self::Sample),
            _ => Err(Error::invalid(format!(
                "variance must be 'auto', 'model' or 'sample', not {name:?}"
            ))),
        }
    }
}

fn has_model_variance(family: &Family, dim: usize) -> bool {
    family.kind == Kind::Gaussian || (dim == 2 && family.free_parameters(dim).len() == 1)
}

/// (0, 0), (0, 1), ..., (1, 1), ...: the order of the moments.
fn upper_triangle(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(move |k| (k..size).map(move |l| (k, l)))
}

struct Moments {
    score: Matrix,
    /// d, one point to a row.
    gaps: Matrix,
    mean_hessian: Vec<f64>,
}

impl Moments {
    fn new(copula: &Copula, points: &Points, free: &[usize], runner: Runner) -> Result<Self> {
        runner.check()?;
        let Derivatives { score, hessian: mut gaps } = copula.derivatives(points, free, runner)?;
        let mean_hessian = gaps.column_means();
        for (m, (k, l)) in upper_triangle(free.len()).enumerate() {
            let products = score.col(k).iter().zip(score.col(l));
            gaps.col_mut(m).iter_mut().zip(products).for_each(|(gap, (a, b))| *gap += a * b);
        }
        Ok(Self { score, gaps, mean_hessian })
    }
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
    pub fn new(
        family: &Family,
        variance: MomentVariance,
        [rows, dim]: [usize; 2],
        runner: Runner<'a>,
    ) -> Result<Self> {
        let (name, free) = (family.kind.name(), family.free_parameters(dim));
        let (count, moments) = (free.len(), free.len() * (free.len() + 1) / 2);
        let problem = if count == 0 {
            format!("the {name} copula has no parameter, so no information matrix; use gof_test")
        } else if family.kind == Kind::Fgm {
            "the fgm density is linear in theta, so its information matrix equality holds for all \
             data; use gof_test"
                .into()
        } else if count > MOST_PARAMETERS {
            format!(
                "the information matrix test takes at most {MOST_PARAMETERS} parameters, not \
                 {count}; select fewer columns"
            )
        } else if variance == MomentVariance::Model && !has_model_variance(family, dim) {
            "variance='model' needs the Gaussian family, or two columns and one free parameter; \
             use variance='sample'"
                .into()
        } else if variance == MomentVariance::Sample && rows <= 2 * moments {
            format!(
                "the sample variance of {moments} moments needs more than {} rows, but there are \
                 {rows}; add rows or select fewer columns",
                2 * moments
            )
        } else if rows * moments > MOST_VALUES {
            format!(
                "{rows} rows of {moments} moments exceed the limit of {MOST_VALUES} values; \
                 select fewer rows or columns"
            )
        } else {
            return Ok(Self { free, variance, table: VarianceTable::default(), runner });
        };
        Err(Error::Invalid(problem))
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
