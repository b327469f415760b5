//! Tests of multivariate normality on whitened data. Large values count against it.

mod bhep;
mod radii;
mod statistic;

use statistic::Normality;

use super::{Component, Options, Outcome, Test};
use crate::Result;
use crate::math::linalg::Matrix;
use crate::ranks::Ranked;
use crate::resampling::{GaussianRanks, Replicates, Resampling};
use crate::resampling::{calibrate, normal_samples, simulate};

const COMPONENTS: [&str; 4] = ["bhep", "anderson_darling", "cramer_von_mises", "mardia_skew"];

struct NormalityTest {
    with_bhep: bool,
}

pub fn build(_cols: usize, options: &Options) -> Result<Box<dyn Test>> {
    Ok(Box::new(NormalityTest { with_bhep: options.flag("bhep")? }))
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

    fn on_ranks(&self, sample: &Ranked, plan: Resampling) -> Result<Outcome> {
        Ok(calibrate(sample, &GaussianRanks::fitted(sample)?, self.statistic(plan), plan)?.into())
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
