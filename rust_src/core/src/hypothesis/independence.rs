//! A test of independence. For independent rows it permutes, and is exact whatever the ties.

use super::empirical::{OrthantCounter, all_positions, largest_ranks};
use super::{Component, Options, Outcome, Test};
use crate::Result;
use crate::families::pairs;
use crate::math::linalg::{Matrix, mean};
use crate::ranks::{Margin, Ranked};
use crate::resampling::{Resampling, Rows, Statistic, VarianceRatios};
use crate::runtime::parallel::Runner;

/// Squared scores that vary less than this are constant, as in a column split at its median.
const LEAST_VARIANCE: f64 = 1e-12;
const COMPONENTS: [&str; 3] = ["cvm", "correlation", "volatility"];

struct IndependenceTest {
    rows: Rows,
}

pub fn build(_cols: usize, options: &Options) -> Result<Box<dyn Test>> {
    Ok(Box::new(IndependenceTest { rows: options.rows()? }))
}

impl Test for IndependenceTest {
    fn components(&self) -> Vec<Component> {
        COMPONENTS.map(Component::new).into()
    }

    fn rows(&self) -> Rows {
        self.rows
    }

    fn on_ranks(&self, sample: &Ranked, plan: Resampling) -> Result<Outcome> {
        sample.check_not_degenerate()?;
        let statistic = Dependence::new(plan.runner.nested());
        Ok(self.rows.independence_bootstrap(sample, statistic, correct, plan)?.into())
    }
}

/// The surrogates allow for all that matters to a correlation, and so to most of the distance.
fn correct(ratios: VarianceRatios, statistics: &mut [f64]) {
    statistics[2] /= ratios.blend(0.0, 1.0);
}

/// Three statistics, each summed over the pairs of columns:
/// - that of Blum, Kiefer and Rosenblatt, to which that of all columns together is added;
/// - n times the squared correlation of the normal scores;
/// - n times the squared correlation of their squares.
#[derive(Clone, Debug)]
struct Dependence<'a> {
    counter: OrthantCounter<'a>,
}

impl<'a> Dependence<'a> {
    fn new(runner: Runner<'a>) -> Self {
        Self { counter: OrthantCounter::new(runner) }
    }

    /// The sum over rows of (joint distribution function - product of the marginal ones)^2.
    fn distance(&mut self, positions: &[&[u32]], ranks: &[impl AsRef<[u32]>]) -> Result<f64> {
        let counts = self.counter.count(positions, ranks)?;
        let share = (counts.len() as f64).recip();
        let gaps = counts.iter().enumerate().map(|(row, &count)| {
            let margins = ranks.iter().map(|ranks| share * f64::from(ranks.as_ref()[row]));
            share * f64::from(count) - margins.product::<f64>()
        });
        Ok(gaps.map(|gap| gap * gap).sum())
    }
}

/// For centred columns.
fn squared_correlations(x: &Matrix) -> f64 {
    let covariance = x.gram((x.rows() as f64).recip());
    let variance = |j: usize| covariance[(j, j)].max(LEAST_VARIANCE);
    let squares =
        pairs(x.cols()).map(|(i, j)| covariance[(i, j)].powi(2) / (variance(i) * variance(j)));
    x.rows() as f64 * squares.sum::<f64>()
}

impl Statistic<Ranked> for Dependence<'_> {
    fn width(&self) -> usize {
        COMPONENTS.len()
    }

    fn evaluate(&mut self, sample: &Ranked, out: &mut [f64]) -> Result<()> {
        let (positions, ranks) = (all_positions(sample), largest_ranks(sample));
        out[0] = if sample.cols() > 2 { self.distance(&positions, &ranks)? } else { 0.0 };
        for (i, j) in pairs(sample.cols()) {
            out[0] += self.distance(&[positions[i], positions[j]], &[&ranks[i], &ranks[j]])?;
        }
        let scores = sample.look_up(Margin::scores);
        let mut squares = scores.map(|score| score * score);
        for j in 0..squares.cols() {
            let centre = mean(squares.col(j));
            squares.col_mut(j).iter_mut().for_each(|square| *square -= centre);
        }
        (out[1], out[2]) = (squared_correlations(&scores), squared_correlations(&squares));
        Ok(())
    }
}
