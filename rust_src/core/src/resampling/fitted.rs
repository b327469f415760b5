//! A sample together with its fit, which is what a goodness-of-fit statistic looks at.

use crate::Result;
use crate::estimators::{Estimator, Family, Fit};
use crate::families::{Copula, Points};
use crate::ranks::Ranked;
use crate::runtime::parallel::Runner;

#[derive(Clone, Debug)]
pub struct Fitted {
    pub sample: Ranked,
    pub points: Points,
    pub fit: Fit,
}

#[derive(Clone, Copy, Debug)]
pub struct Fitter {
    pub family: Family,
    pub estimator: Estimator,
}

impl Fitter {
    /// A `start` near the answer makes the search shorter.
    pub fn fit(&self, sample: &Ranked, start: Option<&Copula>, runner: Runner) -> Result<Fitted> {
        let points = Points::from_ranked(sample);
        let fit = self.family.fit(sample, &points, self.estimator, start, runner)?;
        Ok(Fitted { sample: sample.clone(), points, fit })
    }
}
