//! The 20/60/20 test of Woźny, Jaworski, Jelito, Pitera and Wyłomańska.

mod statistic;

use statistic::ConditionalCovariance;
pub use statistic::TAIL_SHARE;

use super::{Component, Detail, Options, Outcome, Test};
use crate::math::linalg::Matrix;
use crate::ranks::{Margin, Ranked};
use crate::resampling::{GaussianRanks, Replicates, Resampling, Rows, VarianceRatios};
use crate::resampling::{calibrate, normal_samples, simulate};
use crate::{Error, Result};

const CONTRASTS: [&str; 3] = ["both", "left", "right"];
/// The shares of each one's variance that are due to asymmetry and to the tails.
const SHARES: [[f64; 2]; 3] = [[0.0, 0.5], [0.5, 0.25], [0.5, 0.25]];

struct ConditionalCovarianceTest {
    statistic: ConditionalCovariance,
    is_pair: bool,
    has_details: bool,
    rows: Rows,
}

pub fn build(cols: usize, options: &Options) -> Result<Box<dyn Test>> {
    let loading = options.numbers("loading")?;
    if loading.len() != cols {
        return Err(Error::invalid("loading needs one entry for each column"));
    }
    let (statistic, has_details) = (ConditionalCovariance::new(loading), options.flag("details")?);
    let (is_pair, rows) = (cols == 2, options.rows()?);
    Ok(Box::new(ConditionalCovarianceTest { statistic, is_pair, has_details, rows }))
}

impl Test for ConditionalCovarianceTest {
    fn components(&self) -> Vec<Component> {
        let suffixes = &["", "_decorrelated"][..1 + usize::from(self.is_pair)];
        let named = |suffix| CONTRASTS.map(|name| Component::new(format!("{name}{suffix}")));
        suffixes.iter().flat_map(named).collect()
    }

    fn rows(&self) -> Rows {
        self.rows
    }

    fn on_ranks(&self, sample: &Ranked, plan: Resampling) -> Result<Outcome> {
        let outcome =
            self.rows.gaussian_bootstrap(sample, self.statistic.clone(), correct, plan)?.into();
        if !self.has_details {
            return Ok(outcome);
        }
        self.with_matrices(outcome, &sample.look_up(Margin::scores), sample.gaussian_correlation())
    }

    fn on_normal_margins(&self, sample: &Matrix, plan: Resampling) -> Result<Outcome> {
        let covariance = sample.centred().gram(1.0 / sample.rows() as f64);
        let null = normal_samples(sample.rows(), &covariance)?;
        let outcome = calibrate(sample, &null, self.statistic.clone(), plan)?.into();
        if self.has_details { self.with_matrices(outcome, sample, covariance) } else { Ok(outcome) }
    }

    fn replicates(&self, null: &GaussianRanks, plan: Resampling) -> Result<Replicates> {
        simulate(null, &self.statistic, plan)
    }
}

fn correct(ratios: VarianceRatios, statistics: &mut [f64]) {
    for (statistic, &[asymmetry, tails]) in statistics.iter_mut().zip(SHARES.iter().cycle()) {
        *statistic /= ratios.blend(asymmetry, tails).sqrt();
    }
}

impl ConditionalCovarianceTest {
    /// Adds the covariance matrices of all rows, and of those in each block.
    fn with_matrices(&self, outcome: Outcome, values: &Matrix, overall: Matrix) -> Result<Outcome> {
        let [left, centre, right] = self.statistic.clone().matrices(values)?.map(Detail::Matrix);
        let blocks = outcome.with("left", left).with("centre", centre).with("right", right);
        Ok(blocks.with("overall", Detail::Matrix(overall)))
    }
}
