//! One cross-section's summary.

use std::sync::Arc;

use super::debias::{Bias, DoubleBootstrap};
use super::moments::{Moments, add};
use super::options::{Options, is_stale};
use crate::math::linalg::{Matrix, mean};
use crate::math::simd::{lane_sums, vectorized};
use crate::ranks::{Margin, Ranked, Ranker};
use crate::runtime::parallel::Runner;
use crate::{Error, Result};

#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    /// The rows behind the summary; of a skipped date, all that are complete.
    pub nobs: usize,
    pub n_dropped: usize,
    /// The groups behind the summary, each ranked on its own.
    pub n_groups: usize,
    /// The complete rows of the groups that were skipped.
    pub n_left_out: usize,
    pub summary: std::result::Result<Summary, Skip>,
}

impl Outcome {
    /// Of rows that were used, or skipped, all together.
    pub fn whole(nobs: usize, summary: std::result::Result<Summary, Skip>) -> Self {
        Self { nobs, n_dropped: 0, n_groups: usize::from(summary.is_ok()), n_left_out: 0, summary }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Skip {
    TooFewRows,
    NearlyConstant(usize),
    Dependent(usize),
}

/// Correlations list the pairs (0, 1), (0, 2), ..., (1, 2), ...
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Summary {
    /// Mean kurtosis and skewness scores, less their bias.
    pub scores: Vec<f64>,
    /// Mean Hermite polynomials, less their bias; empty unless they were asked for.
    pub hermite: Vec<f64>,
    /// This date's own test, by the closed-form variances.
    pub kurtosis_z: f64,
    pub skew: f64,
    pub gaussian: Vec<f64>,
    pub spearman: Vec<f64>,
    /// NaN where a column holds an infinity.
    pub pearson: Vec<f64>,
    /// How far the draws' rank correlations fell short of `gaussian`.
    pub shrinkage: Vec<f64>,
}

#[derive(Clone)]
pub struct Summariser<'a> {
    options: &'a Options,
    ranker: Ranker,
    sample: Ranked,
    moments: Moments,
    bootstrap: DoubleBootstrap,
    correlation: Matrix,
    uniforms: Matrix,
}

impl<'a> Summariser<'a> {
    pub fn new(cols: usize, options: &'a Options) -> Result<Self> {
        let moments = Moments::new(cols, options.hermite)?;
        Ok(Self {
            options,
            ranker: Ranker::default(),
            sample: Ranked::default(),
            bootstrap: DoubleBootstrap::new(moments.clone()),
            moments,
            correlation: Matrix::default(),
            uniforms: Matrix::default(),
        })
    }

    pub fn summarise(
        &mut self,
        columns: &[&[f64]],
        runner: Runner,
    ) -> Result<std::result::Result<Summary, Skip>> {
        let rows = columns[0].len();
        if rows < self.options.min_obs.max(columns.len() + 1) {
            return Ok(Err(Skip::TooFewRows));
        }
        self.ranker.canonical_into(columns, &mut self.sample, runner)?;
        if let Some(column) = self.margins().iter().position(|margin| is_stale(margin)) {
            return Ok(Err(Skip::NearlyConstant(column)));
        }
        match self.summarise_ranked(columns, runner) {
            Err(Error::DependentColumn(column)) => Ok(Err(Skip::Dependent(column))),
            summary => summary.map(Ok),
        }
    }

    /// Of the last sample.
    pub fn margins(&self) -> &[Arc<Margin>] {
        self.sample.margins()
    }

    /// The correlation at which the last sample was scored.
    pub fn scored_at(&self) -> &Matrix {
        self.options.pooled.as_ref().map_or(&self.correlation, |pooled| &pooled.correlation)
    }

    fn summarise_ranked(&mut self, columns: &[&[f64]], runner: Runner) -> Result<Summary> {
        let (cols, pooled) = (columns.len(), self.options.pooled.as_ref());
        let mut scores = vec![0.0; self.moments.width()];
        self.moments.of_ranks(&self.sample, &mut self.correlation, &mut scores)?;
        if let Some(pooled) = pooled {
            self.moments.of_ranks_at(&self.sample, &pooled.correlation, &mut scores)?;
        }
        let bias = match self.options.debias_seed {
            Some(seed) => {
                self.bootstrap.bias(&self.sample, &self.correlation, pooled, seed, runner)?
            }
            None => Bias::none(scores.len(), cols),
        };
        add(&mut scores, &bias.moments, -1.0);
        let hermite = scores.split_off(cols + 1);
        let (kurtosis_z, skew) =
            self.moments.standardise(self.scored_at(), self.sample.rows(), &scores)?;
        self.sample.look_up_into(Margin::uniforms, &mut self.uniforms);
        let (spearman, pearson) = (correlations(&self.uniforms.columns()), correlations(columns));
        Ok(Summary {
            scores,
            hermite,
            kurtosis_z,
            skew,
            gaussian: self.correlation.below_diagonal().collect(),
            spearman,
            pearson,
            shrinkage: bias.shrinkage.below_diagonal().collect(),
        })
    }
}

/// Pearson's correlations; NaN where the squares leave the range of a float.
fn correlations(columns: &[&[f64]]) -> Vec<f64> {
    vectorized(
        #[inline(always)]
        || {
            let (mut means, mut found) = (Vec::new(), Vec::new());
            for column in columns {
                means.push(mean(column));
            }
            for i in 0..columns.len() {
                for j in i + 1..columns.len() {
                    let centres = (means[i], means[j]);
                    let [aa, bb, ab] = lane_sums(columns[i], columns[j], |a, b| {
                        let (a, b) = (a - centres.0, b - centres.1);
                        [a * a, b * b, a * b]
                    });
                    found.push(if aa.is_normal() && bb.is_normal() {
                        ab / aa.sqrt() / bb.sqrt()
                    } else {
                        f64::NAN
                    });
                }
            }
            found
        },
    )
}
