//! Every test with its null hypothesis, as a value: what scans and power studies loop over.

use super::resampled::{self as gof, GofOptions, InformationOptions};
use crate::hypothesis::conditional_covariance::ConditionalCovariance;
use crate::hypothesis::hermite::Hermite;
use crate::hypothesis::hermite_extended::ExtendedHermite;
use crate::hypothesis::normality::Normality;
use crate::hypothesis::score::Score;
use crate::hypothesis::symmetry::Symmetry;
use crate::math::linalg::Matrix;
use crate::ranks::Ranked;
use crate::resampling::Statistic;
use crate::resampling::{Calibration, GaussianRanks, Replicates, Resampling, Unranked};
use crate::resampling::{calibrate, calibrate_moments, normal_draws, simulate};
use crate::runtime::parallel::Runner;
use crate::{Error, Result};

#[derive(Clone, Debug)]
pub enum Test {
    Score {
        robust_skew: bool,
    },
    Hermite(Hermite<'static>),
    ExtendedHermite(ExtendedHermite),
    ConditionalCovariance {
        loading: Vec<f64>,
    },
    Normality {
        with_bhep: bool,
    },
    Gof(GofOptions),
    /// Gives the statistic, and for a family of one parameter its signed root.
    InformationMatrix(InformationOptions),
    Symmetry(Symmetry),
    Independence,
}

impl Test {
    /// The test as its own function runs it. With no resamples it gives the statistics alone.
    pub fn on_ranks(&self, sample: &Ranked, plan: Resampling) -> Result<Calibration> {
        match self {
            Self::Score { robust_skew } => {
                Ok(calibrate_moments(sample, &mut Score::new(*robust_skew), plan)?.1)
            }
            Self::Hermite(test) => {
                Ok(calibrate_moments(sample, &mut test.watched_by(plan.runner), plan)?.1)
            }
            Self::ExtendedHermite(test) => {
                Ok(calibrate_moments(sample, &mut test.clone(), plan)?.1)
            }
            Self::ConditionalCovariance { loading } => {
                let statistic = ConditionalCovariance::new(loading);
                calibrate(sample, &GaussianRanks::fitted(sample)?, statistic, plan)
            }
            Self::Normality { with_bhep } => {
                let statistic = Normality::new(*with_bhep, plan.runner.nested());
                calibrate(sample, &GaussianRanks::fitted(sample)?, statistic, plan)
            }
            Self::Gof(options) => gof::gof_test(sample, *options, plan),
            Self::InformationMatrix(options) => {
                let has_root = options.family.free_parameters(sample.cols()).len() == 1;
                let calibration = gof::information_matrix_test(sample, *options, plan)?;
                Ok(leading(calibration, 1 + usize::from(has_root)))
            }
            Self::Symmetry(symmetry) => gof::symmetry_test(sample, *symmetry, plan),
            Self::Independence => gof::independence_test(sample, plan),
        }
    }

    /// Whether on this sample the second statistic takes the place of the usual headline.
    pub fn decides_by_second(&self, sample: &Ranked) -> bool {
        matches!(self, Self::InformationMatrix(options) if options.uses_equal_tails(sample))
    }

    /// The test on data whose margins are known to be normal: standard normal for the score test.
    pub fn on_normal_margins(&self, sample: &Matrix, plan: Resampling) -> Result<Calibration> {
        let null = |covariance: &Matrix| -> Result<_> {
            Ok(Unranked::new(sample.rows(), sample.cols(), normal_draws(covariance)?))
        };
        match self {
            Self::Score { robust_skew } => {
                let mut score = Score::new(*robust_skew);
                score.values(sample)?;
                calibrate(sample, &null(score.correlation())?, score, plan)
            }
            Self::ConditionalCovariance { loading } => {
                let covariance = sample.centred().gram(1.0 / sample.rows() as f64);
                calibrate(sample, &null(&covariance)?, ConditionalCovariance::new(loading), plan)
            }
            // Whitening makes the null distribution the same at every covariance.
            Self::Normality { with_bhep } => {
                let statistic = Normality::new(*with_bhep, plan.runner.nested());
                calibrate(sample, &null(&Matrix::identity(sample.cols()))?, statistic, plan)
            }
            _ => Err(Error::invalid("this test works on ranks alone")),
        }
    }

    /// The statistics of untied pairs of `rows` rows from the Gaussian copula with this `rho`.
    pub fn under_gaussian(
        &self,
        (rows, rho): (usize, f64),
        width: usize,
        plan: Resampling,
    ) -> Result<Replicates> {
        let untied = Ranked::untied(rows, 2);
        let null = GaussianRanks::new(untied.margins(), &Matrix::correlation_pair(rho))?;
        match self {
            Self::Score { robust_skew } => simulate(&null, &Score::new(*robust_skew), plan),
            Self::Hermite(test) => simulate(&null, test, plan),
            Self::ExtendedHermite(test) => simulate(&null, test, plan),
            Self::ConditionalCovariance { loading } => {
                simulate(&null, &ConditionalCovariance::new(loading), plan)
            }
            Self::Normality { with_bhep } => {
                simulate(&null, &Normality::new(*with_bhep, plan.runner.nested()), plan)
            }
            _ => {
                simulate(&null, &Refitted { test: self, width, runner: plan.runner.nested() }, plan)
            }
        }
    }

    pub fn statistics(&self, sample: &Ranked, runner: Runner) -> Result<Vec<f64>> {
        Ok(self.on_ranks(sample, Resampling { count: 0, seed: 0, runner })?.observed)
    }
}

/// A whole test as a statistic.
#[derive(Clone)]
struct Refitted<'a> {
    test: &'a Test,
    width: usize,
    runner: Runner<'a>,
}

impl Statistic<Ranked> for Refitted<'_> {
    fn width(&self) -> usize {
        self.width
    }

    fn evaluate(&mut self, sample: &Ranked, out: &mut [f64]) -> Result<()> {
        out.copy_from_slice(&self.test.statistics(sample, self.runner)?);
        Ok(())
    }
}

/// Keeps the first `width` statistics.
fn leading(Calibration { mut observed, replicates }: Calibration, width: usize) -> Calibration {
    observed.truncate(width);
    let rows = replicates.values.chunks(replicates.width);
    let values = rows.flat_map(|row| &row[..width]).copied().collect();
    Calibration { observed, replicates: Replicates { width, values, failed: replicates.failed } }
}

impl Replicates {
    /// For each of the `observed` values of one component, how many replicates are at least as
    /// large, and how many at most as large.
    pub fn tail_counts(&self, index: usize, observed: &[f64]) -> Vec<[usize; 2]> {
        let mut sorted: Vec<f64> = self.component(index).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        let counts = |&value: &f64| {
            let slack = crate::resampling::RELATIVE_SLACK * value.abs();
            let below = sorted.partition_point(|&replicate| replicate < value - slack);
            [sorted.len() - below, sorted.partition_point(|&replicate| replicate <= value + slack)]
        };
        observed.iter().map(counts).collect()
    }
}
