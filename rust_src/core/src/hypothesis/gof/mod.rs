//! Goodness of fit of any family, by a distance between the sample and the copula fitted to it.

mod distance;
mod kendall;
mod multiplier;
mod rosenblatt;

pub use distance::{Distance, Misfit};

use super::{Component, Options, Outcome, Test};
use crate::Result;
use crate::ranks::Ranked;
use crate::resampling::{Fitter, Resampling, conditional_bootstrap, parametric_bootstrap};

struct GofTest {
    name: String,
    fitter: Fitter,
    distance: Distance,
    /// Random signs on each row's influence take the place of draws that are fitted again.
    by_multipliers: bool,
}

pub fn build(cols: usize, options: &Options) -> Result<Box<dyn Test>> {
    let fitter =
        Fitter { family: options.family()?, estimator: options.text("estimator")?.parse()? };
    fitter.family.check(cols, fitter.estimator)?;
    let (name, by_multipliers) = (options.text("statistic")?, options.flag("multiplier")?);
    Ok(Box::new(GofTest { name: name.into(), fitter, distance: name.parse()?, by_multipliers }))
}

impl Test for GofTest {
    fn components(&self) -> Vec<Component> {
        vec![Component::new(&self.name)]
    }

    fn on_ranks(&self, sample: &Ranked, plan: Resampling) -> Result<Outcome> {
        let Self { fitter, distance, .. } = *self;
        if self.by_multipliers {
            multiplier::check(sample, fitter, distance)?;
        }
        sample.check_not_degenerate()?;
        let observed = fitter.fit(sample, None, plan.runner.quiet())?;
        let statistic = Misfit::new(distance, plan.runner.nested());
        let calibration = if self.by_multipliers {
            multiplier::bootstrap(&observed, fitter, distance, plan)
        } else if distance.is_on_empirical_copula() {
            parametric_bootstrap(&observed, fitter, statistic, plan)
        } else {
            conditional_bootstrap(&observed, fitter, statistic, plan)
        };
        Ok(calibration?.into())
    }
}
