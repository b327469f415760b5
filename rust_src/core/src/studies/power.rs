//! Size and power studies: draw samples from a copula and run a test on each.

use std::ops::Range;

use crate::families::Copula;
use crate::hypothesis::{Outcome, Test};
use crate::math::linalg::Matrix;
use crate::math::special::normal;
use crate::ranks::{Ranked, Ranker};
use crate::resampling::Resampling;
use crate::runtime::parallel::Runner;
use crate::runtime::random::{child_seed, stream};
use crate::{Error, Result};

/// What [`Study::run`] records for each component of each sample, in this order. The last four
/// count the replicates on each side of the statistic and in all, and give the first of them.
pub const RECORDS: [&str; 6] =
    ["statistics", "degrees_of_freedom", "at_least", "at_most", "succeeded", "first_replicates"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SampleMargins {
    /// Values in this middle share of each margin become equal, as zero returns are; then ranks.
    Ranks {
        tied_share: f64,
    },
    Normal,
}

#[derive(Clone, Copy)]
pub struct Study<'a> {
    pub copula: &'a Copula,
    pub rows: usize,
    pub margins: SampleMargins,
    pub test: &'a dyn Test,
    /// For each sample; there may be none.
    pub resamples: usize,
    pub seed: u64,
}

#[derive(Default)]
struct Buffers {
    draws: Matrix,
    ranker: Ranker,
    ranked: Ranked,
}

impl Study<'_> {
    /// The [`RECORDS`] of each of the `samples`, which depends on the seed and its own number alone.
    /// One on which the test fails gives NaN.
    pub fn run(self, samples: Range<u64>, runner: Runner) -> Result<Vec<f64>> {
        let components = self.test.components();
        let size = RECORDS.len() * components.len();
        let mut out = vec![f64::NAN; samples.clone().count() * size];
        runner.fill(&mut out, size, Buffers::default, |buffers, index, out| {
            let outcome = match self.test_one(samples.start + index as u64, buffers, runner) {
                Err(Error::Failed(_) | Error::ConstantColumn(_) | Error::DependentColumn(_)) => {
                    return Ok(());
                }
                outcome => outcome?,
            };
            let (calibration, df) = (&outcome.calibration, outcome.degrees_of_freedom(&components));
            let (tails, replicates) = (calibration.tail_counts(), &calibration.replicates);
            for (j, records) in out.chunks_mut(RECORDS.len()).enumerate() {
                records.copy_from_slice(&[
                    calibration.observed[j],
                    df[j],
                    tails[j].at_least as f64,
                    tails[j].at_most as f64,
                    replicates.count() as f64,
                    replicates.component(j).next().unwrap_or(f64::NAN),
                ]);
            }
            Ok(())
        })?;
        Ok(out)
    }

    fn test_one(self, number: u64, buffers: &mut Buffers, runner: Runner) -> Result<Outcome> {
        let Buffers { draws, ranker, ranked } = buffers;
        let mut stream = stream(self.seed, number);
        let seed = child_seed(self.seed, number);
        let plan = Resampling { count: self.resamples, seed, runner: runner.nested() };
        match self.margins {
            SampleMargins::Normal => {
                self.copula.sample(self.rows, &mut stream, draws);
                draws.values_mut().iter_mut().for_each(|u| *u = normal::quantile(*u));
                return self.test.on_normal_margins(draws, plan);
            }
            SampleMargins::Ranks { tied_share } if tied_share > 0.0 => {
                self.copula.sample(self.rows, &mut stream, draws);
                let middle = draws.values_mut().iter_mut();
                middle.filter(|u| 2.0 * (**u - 0.5).abs() < tied_share).for_each(|u| *u = 0.5);
            }
            SampleMargins::Ranks { .. } => self.copula.sample_latent(self.rows, &mut stream, draws),
        }
        self.test.rows().rank_into(ranker, &draws.columns(), ranked, plan.runner)?;
        self.test.on_ranks(ranked, plan)
    }
}
