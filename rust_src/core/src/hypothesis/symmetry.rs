//! Tests of radial symmetry and of exchangeability, by the distance between the empirical copula
//! and its mirror images.

use rand::RngExt;
use rand::seq::SliceRandom;

use super::empirical::{OrthantCounter, accumulate, all_positions, gather, largest_ranks};
use super::{Component, Options, Outcome, Test};
use crate::families::pairs;
use crate::math::linalg::Matrix;
use crate::ranks::Ranked;
use crate::resampling::{Reranked, Resampling, Sampler, Statistic, calibrate};
use crate::runtime::random::Stream;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Symmetry {
    /// U and 1 - U have one distribution.
    Radial,
    /// The order of the columns does not matter.
    Exchange,
}

pub fn build(_cols: usize, options: &Options) -> Result<Box<dyn Test>> {
    match options.text("kind")? {
        "radial" => Ok(Box::new(Symmetry::Radial)),
        "exchange" => Ok(Box::new(Symmetry::Exchange)),
        kind => Err(Error::invalid(format!("kind must be 'radial' or 'exchange', not {kind:?}"))),
    }
}

impl Test for Symmetry {
    fn components(&self) -> Vec<Component> {
        vec![Component::new(if *self == Self::Radial { "radial" } else { "exchange" })]
    }

    fn on_ranks(&self, sample: &Ranked, plan: Resampling) -> Result<Outcome> {
        sample.check_not_degenerate()?;
        let counter = OrthantCounter::new(plan.runner.nested());
        let statistic = Asymmetry { symmetry: *self, counter };
        let cells: Vec<_> = (0..sample.cols()).map(|column| rank_cells(sample, column)).collect();
        Ok(calibrate(sample, &self.mirrored_rows(sample, &cells), statistic, plan)?.into())
    }
}

/// For each row, the start and the width of its rank's cell, which for a tie is the whole group.
fn rank_cells(sample: &Ranked, column: usize) -> Vec<[u32; 2]> {
    let cells = sample.margin(column).table(|group| [group.start as u32, group.len() as u32]);
    gather(sample, column, &cells)
}

impl Symmetry {
    /// The randomisation of Beare and Seo: reflect or permute each row at random, and rank again.
    ///
    /// Each rank is first spread evenly over its cell. That separates ranks that the rearrangement
    /// makes equal, and the observed ties are then put back.
    fn mirrored_rows(
        self,
        sample: &Ranked,
        cells: &[Vec<[u32; 2]>],
    ) -> impl Sampler<Sample = Ranked> {
        let (top, mut row) = (sample.rows() as f64, vec![0.0; sample.cols()]);
        Reranked::new(sample.margins(), move |stream: &mut Stream, out: &mut Matrix| {
            for i in 0..out.rows() {
                for (value, cells) in row.iter_mut().zip(cells) {
                    let [start, width] = cells[i].map(f64::from);
                    *value = start + width * f64::from(stream.random::<f32>());
                }
                match self {
                    Self::Exchange => row.shuffle(stream),
                    Self::Radial if stream.random() => row.iter_mut().for_each(|x| *x = top - *x),
                    Self::Radial => {}
                }
                row.iter().enumerate().for_each(|(j, &value)| out[(i, j)] = value);
            }
            Ok(())
        })
    }
}

/// The sum over rows of (C_n - its image)^2; for exchange, summed over all swaps of two columns.
/// Average ranks are compared doubled, as integers, so rounding decides nothing.
#[derive(Clone, Debug)]
struct Asymmetry<'a> {
    symmetry: Symmetry,
    counter: OrthantCounter<'a>,
}

/// One column's doubled average ranks.
struct Doubled {
    by_row: Vec<u32>,
    /// For each doubled rank, the number of rows with at most that.
    at_most: Vec<u32>,
}

impl Doubled {
    fn new(sample: &Ranked, column: usize) -> Self {
        let table = sample.margin(column).table(|group| (group.start + group.end + 1) as u32);
        let mut at_most = vec![0; 2 * sample.rows() + 1];
        table.iter().for_each(|&rank| at_most[rank as usize] += 1);
        accumulate(&mut at_most);
        Self { by_row: gather(sample, column, &table), at_most }
    }

    /// For each row, how many values of this column are at most the row's rank in `other`.
    fn bounds_at(&self, other: &Self) -> Vec<u32> {
        other.by_row.iter().map(|&rank| self.at_most[rank as usize]).collect()
    }

    /// For each row, how many reflected values are at most its rank.
    fn reflected_bounds(&self) -> Vec<u32> {
        let rows = self.by_row.len();
        let beyond = |&rank: &u32| rows as u32 - self.at_most[2 * rows + 1 - rank as usize];
        self.by_row.iter().map(beyond).collect()
    }
}

impl Statistic<Ranked> for Asymmetry<'_> {
    fn width(&self) -> usize {
        1
    }

    fn evaluate(&mut self, sample: &Ranked, out: &mut [f64]) -> Result<()> {
        let (positions, ranks) = (all_positions(sample), largest_ranks(sample));
        let counts = self.counter.count(&positions, &ranks)?;
        let distance = |image: Vec<u32>| -> f64 {
            counts.iter().zip(image).map(|(&a, b)| f64::from(a.abs_diff(b)).powi(2)).sum()
        };
        let doubled: Vec<_> = (0..sample.cols()).map(|j| Doubled::new(sample, j)).collect();
        let mut total = 0.0;
        if self.symmetry == Symmetry::Radial {
            let last = sample.rows() as u32 - 1;
            let reflect = |column: &&[u32]| column.iter().map(|position| last - position).collect();
            let reflected: Vec<Vec<u32>> = positions.iter().map(reflect).collect();
            let bounds: Vec<_> = doubled.iter().map(Doubled::reflected_bounds).collect();
            total = distance(self.counter.count(&reflected, &bounds)?);
        } else {
            for (i, j) in pairs(sample.cols()) {
                let swapped = [(i, j), (j, i)].map(|(a, b)| doubled[a].bounds_at(&doubled[b]));
                let mut bounds: Vec<_> = ranks.iter().collect();
                (bounds[i], bounds[j]) = (&swapped[0], &swapped[1]);
                total += distance(self.counter.count(&positions, &bounds)?);
            }
        }
        out[0] = total / (sample.rows() as f64).powi(2);
        Ok(())
    }
}
