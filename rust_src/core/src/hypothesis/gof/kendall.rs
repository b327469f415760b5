//! The Cramér-von Mises distance between two distributions of W = C(U), Kendall's transform.

use std::ops::Range;

use crate::Result;
use crate::families::Copula;
use crate::hypothesis::empirical::{OrthantCounter, all_positions, gather};
use crate::math::linalg::Matrix;
use crate::ranks::{Ranked, Ranker};
use crate::runtime::random::stream;

/// A simulated reference has at least this many rows, and this many for each observed row.
const LEAST_ROWS: usize = 1000;
const LEAST_MULTIPLE: usize = 4;
/// One seed for every reference makes the statistic a function of the data alone.
const REFERENCE_SEED: u64 = 2009;

#[derive(Clone, Debug, Default)]
pub struct KendallDistance {
    ranker: Ranker,
    draws: Matrix,
    reference: Ranked,
}

impl KendallDistance {
    /// n times the integral of (K_n - K)^2 dK, where K belongs to `copula`.
    pub fn between(
        &mut self,
        sample: &Ranked,
        copula: &Copula,
        counter: &mut OrthantCounter,
    ) -> Result<f64> {
        let rows = sample.rows() as f64;
        let observed = distribution(sample, sample, counter)?;
        let levels: Vec<f64> = (0..=sample.rows()).map(|count| count as f64 / rows).collect();
        if let Some(model) = (!sample.has_ties()).then(|| copula.kendall_cdf(&levels)).flatten() {
            let steps = model
                .windows(2)
                .zip(observed)
                .map(|(model, level)| (model[1] - level).powi(3) - (model[0] - level).powi(3));
            return Ok(rows * steps.sum::<f64>() / 3.0);
        }
        let multiple = LEAST_ROWS.div_ceil(sample.rows()).max(LEAST_MULTIPLE);
        let size = multiple * sample.rows();
        if (self.reference.rows(), self.reference.cols()) != (size, sample.cols()) {
            self.reference = Ranked::untied(size, sample.cols());
        }
        copula.sample_latent(size, &mut stream(REFERENCE_SEED, 0), &mut self.draws);
        self.ranker.rerank(&self.draws, &mut self.reference);
        let model = distribution(&self.reference, sample, counter)?;
        let terms = (1..=size).map(|count| {
            (model[count] - model[count - 1]) * (observed[count / multiple] - model[count]).powi(2)
        });
        Ok(rows * terms.sum::<f64>())
    }
}

/// For each count from zero to n, the share of the rows of `sample` that have at most so many rows
/// at or below them, with the ties of `tied` stretched to its length.
///
/// A tied row's count is spread evenly between the rows strictly below it and those at or below it.
/// Left in lumps, the statistic would jump whenever an observed lump passed a fitted one.
fn distribution(sample: &Ranked, tied: &Ranked, counter: &mut OrthantCounter) -> Result<Vec<f64>> {
    let (rows, multiple) = (sample.rows(), sample.rows() / tied.rows());
    let mut count_to = |edge: fn(Range<usize>) -> usize| {
        let bounds = (0..sample.cols()).map(|j| {
            let mut edges: Vec<u32> = (0..rows).map(|k| edge(k..k + 1) as u32).collect();
            for group in tied.margin(j).ties() {
                let group = multiple * group.start..multiple * group.end;
                edges[group.clone()].fill(edge(group) as u32);
            }
            gather(sample, j, &edges)
        });
        counter.count(&all_positions(sample), &bounds.collect::<Vec<_>>())
    };
    let highs = count_to(|group| group.end)?;
    let lows = if tied.has_ties() {
        count_to(|group| group.start)?
    } else {
        highs.iter().map(|high| high - 1).collect()
    };
    let mut shares = vec![0.0; rows + 2];
    for (low, high) in lows.into_iter().zip(highs) {
        let density = (f64::from(high - low) * rows as f64).recip();
        shares[low as usize + 1] += density;
        shares[high as usize + 1] -= density;
    }
    let (mut density, mut total) = (0.0, 0.0);
    for share in &mut shares {
        density += *share;
        total += density;
        *share = total;
    }
    shares.truncate(rows + 1);
    Ok(shares)
}
