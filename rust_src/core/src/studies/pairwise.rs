//! One test on many pairs of columns: each pair's statistics, and how many replicates exceed them.
//!
//! The caller decides which null distribution serves which pair, and how deep to simulate it.

use crate::hypothesis::nulls::Test;
use crate::math::linalg::Matrix;
use crate::ranks::{Margin, Ranked, Ranker};
use crate::resampling::{Replicates, Resampling};
use crate::runtime::parallel::Runner;
use crate::runtime::random::child_seed;
use crate::{Error, Result};

/// Why a pair could not be tested.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Problem {
    TooFewRows = 1,
    FirstIsConstant,
    SecondIsConstant,
    PerfectlyDependent,
    Failed,
}

/// How many numbers [`Scan::observe`] writes ahead of a pair's statistics.
pub const FACTS: usize = 5;

/// Columns may hold NaN; each pair uses the rows that are complete in both.
#[derive(Clone, Copy)]
pub struct Scan<'a> {
    pub columns: &'a [&'a [f64]],
    pub test: &'a Test,
    /// The number of statistics that the test gives.
    pub width: usize,
}

/// Some of a null distribution's replicates. They depend on the run's seed and on these alone.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub null: u64,
    pub start: u64,
    pub count: usize,
}

impl Piece {
    fn plan(self, seed: u64, runner: Runner) -> Resampling {
        let seed = child_seed(child_seed(seed, self.null), self.start);
        Resampling { count: self.count, seed, runner }
    }
}

impl Scan<'_> {
    /// For each pair: its rows, its [`Problem`] or 0, its Gaussian rank correlation, the
    /// [`tie_effect`] of its two columns, [`Test::decides_by_second`], and its statistics. What is unknown is NaN.
    pub fn observe(
        self,
        pairs: &[[usize; 2]],
        least_rows: usize,
        runner: Runner,
    ) -> Result<Vec<f64>> {
        let mut out = vec![f64::NAN; pairs.len() * (FACTS + self.width)];
        runner.fill(&mut out, FACTS + self.width, Reader::default, |reader, index, out| {
            let rows = reader.select(self.columns, pairs[index]);
            let outcome = if rows < least_rows {
                Ok(Some(Problem::TooFewRows))
            } else {
                self.describe(reader, runner.nested(), &mut out[2..]).map(|()| None)
            };
            let problem = match outcome {
                Err(Error::ConstantColumn(0)) => Some(Problem::FirstIsConstant),
                Err(Error::ConstantColumn(_)) => Some(Problem::SecondIsConstant),
                Err(Error::DependentColumn(_)) => Some(Problem::PerfectlyDependent),
                Err(Error::Failed(_)) => Some(Problem::Failed),
                other => other?,
            };
            (out[0], out[1]) =
                (rows as f64, problem.map_or(0.0, |problem| f64::from(problem as u8)));
            Ok(())
        })?;
        Ok(out)
    }

    fn describe(self, reader: &mut Reader, runner: Runner, out: &mut [f64]) -> Result<()> {
        reader.rank(runner)?;
        let Reader { sample, untied, .. } = reader;
        sample.check_not_constant()?;
        if untied.rows() != sample.rows() {
            *untied = Margin::untied(sample.rows());
        }
        out[0] = sample.gaussian_correlation()[(0, 1)];
        out[1] = sample.margins().iter().map(|margin| tie_effect(margin, untied)).sum();
        out[2] = f64::from(self.test.decides_by_second(sample));
        out[3..].copy_from_slice(&self.test.statistics(sample, runner)?);
        Ok(())
    }

    /// Bootstraps each pair by itself. Each gives the counts of [`shared_counts`].
    pub fn own_counts(
        self,
        work: &[([usize; 2], Piece)],
        seed: u64,
        runner: Runner,
    ) -> Result<Vec<u32>> {
        let is_wide = work.len() >= 4 * runner.workers();
        let (outer, inner) =
            if is_wide { (runner, runner.nested()) } else { (runner.nested(), runner.quiet()) };
        let mut out = vec![0; work.len() * (2 * self.width + 1)];
        outer.fill(&mut out, 2 * self.width + 1, Reader::default, |reader, index, out| {
            let (pair, piece) = work[index];
            reader.select(self.columns, pair);
            reader.rank(inner)?;
            match self.test.on_ranks(&reader.sample, piece.plan(seed, inner)) {
                Ok(calibration) => {
                    let observed = Matrix::from_columns(1, self.width, calibration.observed);
                    write_counts(&calibration.replicates, &observed, out);
                    Ok(())
                }
                Err(Error::Failed(_) | Error::DependentColumn(_)) => Ok(()),
                Err(error) => Err(error),
            }
        })?;
        Ok(out)
    }
}

/// Compares each row of `observed` with replicates from one Gaussian copula, whose `node` is
/// its rows and correlation. It gives, for each
/// row, the replicates at least as large in each component, those at most as large, and the
/// replicates that succeeded.
pub fn shared_counts(
    test: &Test,
    node: (usize, f64),
    observed: &Matrix,
    (piece, seed): (Piece, u64),
    runner: Runner,
) -> Result<Vec<u32>> {
    let mut out = vec![0; observed.rows() * (2 * observed.cols() + 1)];
    match test.under_gaussian(node, observed.cols(), piece.plan(seed, runner)) {
        Ok(replicates) => write_counts(&replicates, observed, &mut out),
        Err(Error::Failed(_)) => {}
        Err(error) => return Err(error),
    }
    Ok(out)
}

fn write_counts(replicates: &Replicates, observed: &Matrix, out: &mut [u32]) {
    let width = observed.cols();
    for j in 0..width {
        let counts = replicates.tail_counts(j, observed.col(j));
        for (row, [upper, lower]) in out.chunks_mut(2 * width + 1).zip(counts) {
            (row[j], row[width + j]) = (upper as u32, lower as u32);
            row[2 * width] = replicates.count() as u32;
        }
    }
}

/// Roughly how many standard deviations a column's ties can move a statistic of its normal
/// scores: the squared changes that they make to the scores, weighted towards the tails, over the
/// root of the number of rows. It is positive if there are any ties.
fn tie_effect(margin: &Margin, untied: &Margin) -> f64 {
    let (tied, untied) = (margin.quantiles(), untied.quantiles());
    let positions = margin.ties().iter().cloned().flatten();
    let changes = positions.map(|i| (tied[i] - untied[i]).powi(2) * (1.0 + untied[i] * untied[i]));
    changes.sum::<f64>() / (margin.rows() as f64).sqrt()
}

#[derive(Default)]
struct Reader {
    complete: [Vec<f64>; 2],
    ranker: Ranker,
    sample: Ranked,
    untied: Margin,
}

impl Reader {
    /// Keeps a pair's complete rows and counts them.
    fn select(&mut self, columns: &[&[f64]], [i, j]: [usize; 2]) -> usize {
        let [first, second] = &mut self.complete;
        first.clear();
        second.clear();
        for (&x, &y) in
            columns[i].iter().zip(columns[j]).filter(|(x, y)| !x.is_nan() && !y.is_nan())
        {
            first.push(x);
            second.push(y);
        }
        first.len()
    }

    fn rank(&mut self, runner: Runner) -> Result<()> {
        let [first, second] = &self.complete;
        self.ranker.canonical_into(&[first, second], &mut self.sample, runner)
    }
}
