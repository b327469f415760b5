//! Null distributions for tests of a fitted family, of symmetry and of independence.

mod aimed;
mod latent;
mod multiplier;
mod parametric;
mod randomization;

use std::str::FromStr;

pub use latent::has_material_ties;
pub use randomization::{independence_test, symmetry_test};

use crate::estimators::{Estimator, Family};
use crate::families::Kind;
use crate::hypothesis::gof::{Distance, Fitter, Misfit};
use crate::hypothesis::information_matrix::{InformationGap, MomentVariance};
use crate::ranks::Ranked;
use crate::resampling::{Calibration, Resampling};
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Draws from the fitted copula, which are ranked, tied like the data and fitted again.
    Parametric,
    /// Random signs on each row's influence; nothing is fitted again.
    Multiplier,
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "bootstrap" => Ok(Self::Parametric),
            "multiplier" => Ok(Self::Multiplier),
            _ => Err(Error::invalid(format!(
                "method must be 'bootstrap' or 'multiplier', not {name:?}"
            ))),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct GofOptions {
    pub fitter: Fitter,
    pub distance: Distance,
    pub method: Method,
}

/// One value, whose upper tail is the p-value.
pub fn gof_test(sample: &Ranked, options: GofOptions, plan: Resampling) -> Result<Calibration> {
    let GofOptions { fitter, distance, method } = options;
    if method == Method::Multiplier {
        multiplier::check(sample, options)?;
    }
    sample.check_not_degenerate()?;
    let observed = fitter.fit(sample, None, plan.runner.quiet())?;
    let statistic = Misfit::new(distance, plan.runner.nested());
    match method {
        Method::Parametric if distance.is_on_empirical_copula() => {
            parametric::bootstrap(&observed, fitter, statistic, plan)
        }
        Method::Parametric => parametric::aimed_bootstrap(&observed, fitter, statistic, plan),
        Method::Multiplier => multiplier::bootstrap(&observed, options, plan),
    }
}

#[derive(Clone, Copy, Debug)]
pub struct InformationOptions {
    pub family: Family,
    pub variance: MomentVariance,
}

impl InformationOptions {
    /// Whether the p-value is twice the smaller tail of the signed root (value 1), and not the
    /// upper tail of the statistic (value 0). A sample variance and ties each push the root's null
    /// far to one side, and squaring it would then hide departures to the other.
    pub fn uses_equal_tails(&self, sample: &Ranked) -> bool {
        self.family.free_parameters(sample.cols()).len() == 1
            && (self.variance == MomentVariance::Sample || has_material_ties(sample))
    }
}

/// The values are those of [`InformationGap`].
pub fn information_matrix_test(
    sample: &Ranked,
    options: InformationOptions,
    plan: Resampling,
) -> Result<Calibration> {
    let InformationOptions { family, variance } = options;
    family.check(sample.cols(), Estimator::Mpl)?;
    let shape = [sample.rows(), sample.cols()];
    let statistic = InformationGap::new(&family, variance, shape, plan.runner.nested())?;
    sample.check_not_degenerate()?;
    let fitter = Fitter { family, estimator: Estimator::Mpl };
    let observed = fitter.fit(sample, None, plan.runner.quiet())?;
    // Clayton's moments change sharply through independence, where its support begins to shrink.
    if family.kind == Kind::Clayton {
        return parametric::aimed_bootstrap(&observed, fitter, statistic, plan);
    }
    parametric::bootstrap(&observed, fitter, statistic, plan)
}
