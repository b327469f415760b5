//! One cross-section's summary.

use super::debias::{Bias, Debiaser};
use crate::hypothesis::score::{Margins, MeanScores};
use crate::math::linalg::{Matrix, mean};
use crate::math::simd::{lane_sums, vectorized};
use crate::ranks::{Margin, Ranked, Ranker};
use crate::runtime::parallel::Runner;
use crate::{Error, Result};

/// A date on which more of a column than this has one value is a holiday or a stale file.
const MOST_TIED_SHARE: f64 = 0.9;

#[derive(Clone, Debug)]
pub struct Options {
    pub min_obs: usize,
    /// The seed of the draws that remove the bias; `None` leaves it in.
    pub debias_seed: Option<u64>,
    /// `None` scores each date at its own correlation.
    pub pooled: Option<Pooled>,
}

/// What a first pass over all dates found.
#[derive(Clone, Debug)]
pub struct Pooled {
    /// The mean of the dates' correlation matrices.
    pub correlation: Matrix,
    /// The same without the shrinkage of small samples: draws made here show `correlation`.
    pub unshrunk: Matrix,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    pub nobs: usize,
    pub n_dropped: usize,
    pub summary: std::result::Result<Summary, Skip>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Skip {
    TooFewRows,
    NearlyConstant(usize),
    Dependent(usize),
}

/// Correlations list the pairs (0, 1), (0, 2), ..., (1, 2), ...
#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    /// Mean kurtosis and skewness scores, less their bias.
    pub scores: Vec<f64>,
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

#[derive(Default)]
pub struct Summariser {
    ranker: Ranker,
    sample: Ranked,
    scores: MeanScores,
    debiaser: Debiaser,
    correlation: Matrix,
    uniforms: Matrix,
}

impl Summariser {
    pub fn summarise(
        &mut self,
        columns: &[&[f64]],
        options: &Options,
        runner: Runner,
    ) -> Result<std::result::Result<Summary, Skip>> {
        let rows = columns[0].len();
        if rows < options.min_obs.max(columns.len() + 1) {
            return Ok(Err(Skip::TooFewRows));
        }
        self.ranker.canonical_into(columns, &mut self.sample, runner)?;
        if let Some(column) = self.sample.margins().iter().position(|margin| is_stale(margin)) {
            return Ok(Err(Skip::NearlyConstant(column)));
        }
        match self.summarise_ranked(columns, options, runner) {
            Err(Error::DependentColumn(column)) => Ok(Err(Skip::Dependent(column))),
            summary => summary.map(Ok),
        }
    }

    fn summarise_ranked(
        &mut self,
        columns: &[&[f64]],
        options: &Options,
        runner: Runner,
    ) -> Result<Summary> {
        let mut scores = vec![0.0; columns.len() + 1];
        self.scores.of_ranks(&self.sample, &mut self.correlation, &mut scores)?;
        let scored_at =
            options.pooled.as_ref().map_or(&self.correlation, |pooled| &pooled.correlation);
        if options.pooled.is_some() {
            self.scores.of_ranks_at(&self.sample, scored_at, &mut scores)?;
        }
        let bias = match options.debias_seed {
            Some(seed) => self.debiaser.estimate(
                &self.sample,
                &self.correlation,
                options.pooled.as_ref(),
                seed,
                runner,
            )?,
            None => Bias::none(columns.len()),
        };
        scores.iter_mut().zip(&bias.scores).for_each(|(score, bias)| *score -= bias);
        let (kurtosis_z, skew) =
            self.scores.standardise(scored_at, Margins::Ranks, self.sample.rows(), &scores)?;
        self.sample.look_up_into(Margin::uniforms, &mut self.uniforms);
        let (spearman, pearson) = (correlations(&self.uniforms.columns()), correlations(columns));
        Ok(Summary {
            scores,
            kurtosis_z,
            skew,
            gaussian: self.correlation.below_diagonal().collect(),
            spearman,
            pearson,
            shrinkage: bias.shrinkage.below_diagonal().collect(),
        })
    }
}

pub(super) fn is_stale(margin: &Margin) -> bool {
    margin.largest_tie() as f64 > MOST_TIED_SHARE * margin.rows() as f64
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
