//! Tests of multivariate normality on whitened data. Large values count against it.

mod bhep;
mod radii;
mod statistic;

use statistic::Normality;

use super::{Component, Options, Outcome, Test};
use crate::Result;
use crate::math::linalg::Matrix;
use crate::ranks::Ranked;
use crate::resampling::{GaussianRanks, Replicates, Resampling, Rows, VarianceRatios};
use crate::resampling::{calibrate, normal_samples, simulate};

const COMPONENTS: [&str; 4] = ["bhep", "anderson_darling", "cramer_von_mises", "mardia_skew"];
/// The shares of each one's variance that are due to asymmetry and to the tails.
const SHARES: [[f64; 2]; 4] = [[0.5, 0.25], [0.0, 0.5], [0.0, 0.5], [1.0, 0.0]];

struct NormalityTest {
    with_bhep: bool,
    rows: Rows,
}

pub fn build(_cols: usize, options: &Options) -> Result<Box<dyn Test>> {
    Ok(Box::new(NormalityTest { with_bhep: options.flag("bhep")?, rows: options.rows()? }))
}

impl NormalityTest {
    fn statistic<'a>(&self, plan: Resampling<'a>) -> Normality<'a> {
        Normality::new(self.with_bhep, plan.runner.nested())
    }
}

impl Test for NormalityTest {
    fn components(&self) -> Vec<Component> {
        COMPONENTS.into_iter().skip(usize::from(!self.with_bhep)).map(Component::new).collect()
    }

    fn rows(&self) -> Rows {
        self.rows
    }

    fn on_ranks(&self, sample: &Ranked, plan: Resampling) -> Result<Outcome> {
        Ok(self.rows.gaussian_bootstrap(sample, self.statistic(plan), correct, plan)?.into())
    }

    /// Whitening makes the null distribution the same at every covariance.
    fn on_normal_margins(&self, sample: &Matrix, plan: Resampling) -> Result<Outcome> {
        let null = normal_samples(sample.rows(), &Matrix::identity(sample.cols()))?;
        Ok(calibrate(sample, &null, self.statistic(plan), plan)?.into())
    }

    fn replicates(&self, null: &GaussianRanks, plan: Resampling) -> Result<Replicates> {
        simulate(null, &self.statistic(plan), plan)
    }
}

/// Counts from the end, as BHEP may be absent.
fn correct(ratios: VarianceRatios, statistics: &mut [f64]) {
    for (statistic, [asymmetry, tails]) in statistics.iter_mut().rev().zip(SHARES.into_iter().rev())
    {
        *statistic /= ratios.blend(asymmetry, tails);
    }
}
