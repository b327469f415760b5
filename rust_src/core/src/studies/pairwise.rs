//! One test on many pairs of columns: each pair's statistics, and how many replicates exceed them.
//!
//! The caller decides which null distribution serves which pair, and how many replicates it gets.

use crate::hypothesis::{Component, Test};
use crate::math::linalg::Matrix;
use crate::ranks::{Margin, Ranked, Ranker};
use crate::resampling::{GaussianRanks, Resampling, Rows, TailCounts, has_material_ties};
use crate::runtime::parallel::Runner;
use crate::runtime::random::child_seed;
use crate::{Error, Result};

/// Columns may hold NaN; each pair uses the rows that are complete in both.
#[derive(Clone, Copy)]
pub struct Scan<'a> {
    pub columns: &'a [&'a [f64]],
    pub test: &'a dyn Test,
}

/// What is seen in one pair. A number that a problem leaves unknown is NaN.
#[derive(Clone, Debug)]
pub struct Observation {
    pub rows: usize,
    /// Why the pair could not be tested, as a key to Python's wording.
    pub problem: Option<&'static str>,
    /// Of the Gaussian ranks.
    pub correlation: f64,
    /// The sum of [`tie_effect`] over the two columns.
    pub tie_effect: f64,
    pub headline: usize,
    pub statistics: Vec<f64>,
    pub degrees_of_freedom: Vec<f64>,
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

/// Where one pair's statistics lie among the replicates of a piece.
#[derive(Clone, Debug)]
pub struct Exceedances {
    /// One entry for each component.
    pub tails: Vec<TailCounts>,
    pub succeeded: usize,
}

impl Exceedances {
    fn none(width: usize) -> Self {
        Self { tails: vec![TailCounts::default(); width], succeeded: 0 }
    }
}

impl Scan<'_> {
    pub fn observe(
        self,
        pairs: &[[usize; 2]],
        least_rows: usize,
        runner: Runner,
    ) -> Result<Vec<Observation>> {
        let components = self.test.components();
        runner.map(pairs.len(), Reader::default, |reader, index| {
            let mut seen = Observation {
                rows: reader.select(self.columns, pairs[index]),
                problem: Some("too_few_rows"),
                correlation: f64::NAN,
                tie_effect: f64::NAN,
                headline: 0,
                statistics: vec![f64::NAN; components.len()],
                degrees_of_freedom: vec![f64::NAN; components.len()],
            };
            if seen.rows >= least_rows {
                seen.problem = match self.describe(reader, &components, runner.nested(), &mut seen)
                {
                    Ok(()) => None,
                    Err(Error::ConstantColumn(0)) => Some("first_is_constant"),
                    Err(Error::ConstantColumn(_)) => Some("second_is_constant"),
                    Err(Error::DependentColumn(_)) => Some("perfectly_dependent"),
                    Err(Error::Failed(_)) => Some("failed"),
                    Err(error) => return Err(error),
                };
            }
            Ok(seen)
        })
    }

    fn describe(
        self,
        reader: &mut Reader,
        components: &[Component],
        runner: Runner,
        seen: &mut Observation,
    ) -> Result<()> {
        reader.rank(self.test.rows(), runner)?;
        let Reader { sample, untied, .. } = reader;
        sample.check_not_constant()?;
        if untied.rows() != sample.rows() {
            *untied = Margin::untied(sample.rows());
        }
        seen.correlation = sample.gaussian_correlation()[(0, 1)];
        seen.tie_effect = sample.margins().iter().map(|margin| tie_effect(margin, untied)).sum();
        seen.headline = self.test.headline(sample.has_ties() && has_material_ties(sample));
        let outcome = self.test.on_ranks(sample, Resampling::none(runner))?;
        seen.degrees_of_freedom = outcome.degrees_of_freedom(components);
        seen.statistics = outcome.calibration.observed;
        Ok(())
    }

    /// Bootstraps each pair by itself.
    pub fn own_counts(
        self,
        work: &[([usize; 2], Piece)],
        seed: u64,
        runner: Runner,
    ) -> Result<Vec<Exceedances>> {
        let is_wide = work.len() >= 4 * runner.workers();
        let (outer, inner) =
            if is_wide { (runner, runner.nested()) } else { (runner.nested(), runner.quiet()) };
        outer.map(work.len(), Reader::default, |reader, index| {
            let (pair, piece) = work[index];
            reader.select(self.columns, pair);
            reader.rank(self.test.rows(), inner)?;
            match self.test.on_ranks(&reader.sample, piece.plan(seed, inner)) {
                Ok(outcome) => Ok(Exceedances {
                    tails: outcome.calibration.tail_counts(),
                    succeeded: outcome.calibration.replicates.count(),
                }),
                Err(Error::Failed(_) | Error::DependentColumn(_)) => {
                    Ok(Exceedances::none(self.test.components().len()))
                }
                Err(error) => Err(error),
            }
        })
    }
}

/// Places each row of `observed` among the statistics of untied pairs of `rows` rows from the
/// Gaussian copula with correlation `rho`.
pub fn shared_counts(
    test: &dyn Test,
    (rows, rho): (usize, f64),
    observed: &Matrix,
    (piece, seed): (Piece, u64),
    runner: Runner,
) -> Result<Vec<Exceedances>> {
    let null =
        GaussianRanks::new(Ranked::untied(rows, 2).margins(), &Matrix::correlation_pair(rho))?;
    let mut counts = vec![Exceedances::none(observed.cols()); observed.rows()];
    let replicates = match test.replicates(&null, piece.plan(seed, runner)) {
        Err(Error::Failed(_)) => return Ok(counts),
        replicates => replicates?,
    };
    for j in 0..observed.cols() {
        for (pair, tails) in counts.iter_mut().zip(replicates.tail_counts(j, observed.col(j))) {
            (pair.tails[j], pair.succeeded) = (tails, replicates.count());
        }
    }
    Ok(counts)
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

    fn rank(&mut self, rows: Rows, runner: Runner) -> Result<()> {
        let [first, second] = &self.complete;
        rows.rank_into(&mut self.ranker, &[first, second], &mut self.sample, runner)
    }
}
