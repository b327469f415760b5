//! The largest standardised CUSUM of a series' normal scores, over its long-run standard deviation.

use rand::seq::SliceRandom;

use super::Present;
use crate::Result;
use crate::estimators::long_run::Cosines;
use crate::math::linalg::mean;
use crate::ranks::{Margin, Ranker};
use crate::runtime::parallel::Runner;
use crate::runtime::random::stream;

/// No break is sought in the first or last tenth of a series.
const TRIMMED: usize = 10;
/// Stands in for a variance of zero, which a series of two flat stretches has.
const LEAST_VARIANCE: f64 = 1e-12;

#[derive(Clone, Copy, Debug)]
pub struct Break {
    pub statistic: f64,
    /// The first row at the new level.
    pub row: usize,
    pub before: f64,
    pub after: f64,
}

/// The likeliest break of each series, which has NaN for a gap and more values than its `terms`.
pub fn find(series: &[&[f64]], terms: &[usize], runner: Runner) -> Result<Vec<Break>> {
    let scratch = || (Present::default(), Ranker::default(), Cusum::default());
    runner.map(series.len(), scratch, |(present, ranker, cusum), index| {
        present.read(series[index], 0);
        let values = &present.values;
        let ranked = ranker.rank(&[values], runner)?;
        let (statistic, split) = if ranked.check_not_constant().is_ok() {
            cusum.largest(ranked.look_up(Margin::scores).col_mut(0), terms[index], runner)?
        } else {
            (0.0, values.len() / 2)
        };
        let (before, after) = (mean(&values[..split]), mean(&values[split..]));
        Ok(Break { statistic, row: present.rows[split], before, after })
    })
}

/// The statistics of `count` series of independent values, whose ranks are a random permutation.
pub fn simulate(length: usize, terms: usize, count: usize, runner: Runner) -> Result<Vec<f64>> {
    let margin = Margin::untied(length);
    let scratch = || (vec![0.0; length], Cusum::default());
    runner.map(count, scratch, |(scores, cusum), index| {
        scores.copy_from_slice(margin.scores());
        scores.shuffle(&mut stream(0, index as u64));
        Ok(cusum.largest(scores, terms, runner)?.0)
    })
}

#[derive(Default)]
struct Cusum {
    cosines: Cosines,
    /// T / (k (T - k)) for each count k of dates before the break, and 0 where none is sought.
    weights: Vec<f64>,
}

impl Cusum {
    /// The statistic, and the count of dates before the break. `scores` have mean 0; they are left
    /// as residuals from the two stretches' means.
    fn largest(
        &mut self,
        scores: &mut [f64],
        terms: usize,
        runner: Runner,
    ) -> Result<(f64, usize)> {
        let length = scores.len();
        if self.weights.len() != length {
            let edge = length.div_ceil(TRIMMED);
            let weight = |k: usize| length as f64 / (k as f64 * (length - k) as f64);
            let is_sought = |k: usize| (edge..=length - edge).contains(&k);
            self.weights =
                (1..=length).map(|k| if is_sought(k) { weight(k) } else { 0.0 }).collect();
        }
        let (mut sum, mut largest, mut split) = (0.0, 0.0, length / 2);
        for (t, (score, weight)) in scores.iter().zip(&self.weights).enumerate() {
            sum += score;
            if sum * sum * weight > largest {
                (largest, split) = (sum * sum * weight, t + 1);
            }
        }
        for stretch in <[_; 2]>::from(scores.split_at_mut(split)) {
            let level = mean(stretch);
            stretch.iter_mut().for_each(|score| *score -= level);
        }
        let variance = self.cosines.variance(scores, terms, runner)?;
        Ok(((largest / variance.max(LEAST_VARIANCE)).sqrt(), split))
    }
}
