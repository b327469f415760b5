//! Size and power studies: draw samples from a copula and run a test on each.

use std::ops::Range;

use crate::families::Copula;
use crate::hypothesis::nulls::Test;
use crate::math::linalg::Matrix;
use crate::math::special::normal;
use crate::ranks::{Ranked, Ranker};
use crate::resampling::{Calibration, Resampling};
use crate::runtime::parallel::Runner;
use crate::runtime::random::{child_seed, stream};
use crate::{Error, Result};

/// How many numbers [`Study::run`] writes for each statistic of each sample.
pub const OUTCOMES: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Margins {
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
    pub margins: Margins,
    pub test: &'a Test,
    /// The number of statistics that the test gives.
    pub width: usize,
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
    /// For each of the `samples`: its statistics, their upper p-values, their lower p-values, and
    /// the statistics of its first replicate. A sample depends on the seed and its own number
    /// alone. One on which the test fails gives NaN.
    pub fn run(self, samples: Range<u64>, runner: Runner) -> Result<Vec<f64>> {
        let (count, width) = (samples.clone().count(), self.width);
        let mut out = vec![f64::NAN; count * OUTCOMES * width];
        runner.fill(&mut out, OUTCOMES * width, Buffers::default, |buffers, index, out| {
            let calibration = match self.test_one(samples.start + index as u64, buffers, runner) {
                Err(Error::Failed(_) | Error::ConstantColumn(_) | Error::DependentColumn(_)) => {
                    return Ok(());
                }
                outcome => outcome?,
            };
            out[..width].copy_from_slice(&calibration.observed);
            if let Some(first) = calibration.replicates.values.get(..width) {
                out[width..2 * width].copy_from_slice(&calibration.upper_pvalues());
                out[2 * width..3 * width].copy_from_slice(&calibration.lower_pvalues());
                out[3 * width..].copy_from_slice(first);
            }
            Ok(())
        })?;
        Ok(out)
    }

    fn test_one(self, number: u64, buffers: &mut Buffers, runner: Runner) -> Result<Calibration> {
        let Buffers { draws, ranker, ranked } = buffers;
        let mut stream = stream(self.seed, number);
        let seed = child_seed(self.seed, number);
        let plan = Resampling { count: self.resamples, seed, runner: runner.nested() };
        match self.margins {
            Margins::Normal => {
                self.copula.sample(self.rows, &mut stream, draws);
                draws.values_mut().iter_mut().for_each(|u| *u = normal::quantile(*u));
                return self.test.on_normal_margins(draws, plan);
            }
            Margins::Ranks { tied_share } if tied_share > 0.0 => {
                self.copula.sample(self.rows, &mut stream, draws);
                let middle = draws.values_mut().iter_mut();
                middle.filter(|u| 2.0 * (**u - 0.5).abs() < tied_share).for_each(|u| *u = 0.5);
            }
            Margins::Ranks { .. } => self.copula.sample_latent(self.rows, &mut stream, draws),
        }
        ranker.canonical_into(&draws.columns(), ranked, plan.runner)?;
        self.test.on_ranks(ranked, plan)
    }
}
