//! Distances between the empirical copula and its mirror images.

use std::str::FromStr;

use super::gof::empirical::{OrthantCounter, accumulate, all_positions, gather, largest_ranks};
use crate::families::pairs;
use crate::ranks::Ranked;
use crate::resampling::Statistic;
use crate::runtime::parallel::Runner;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Symmetry {
    /// U and 1 - U have one distribution.
    Radial,
    /// The order of the columns does not matter.
    Exchange,
}

impl FromStr for Symmetry {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "radial" => Ok(Self::Radial),
            "exchange" => Ok(Self::Exchange),
            _ => Err(Error::invalid(format!("kind must be 'radial' or 'exchange', not {name:?}"))),
        }
    }
}

/// The sum over rows of (C_n - its image)^2; for exchange, summed over all swaps of two columns.
/// Average ranks are compared doubled, as integers, so rounding decides nothing.
#[derive(Clone, Debug)]
pub struct Asymmetry<'a> {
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

impl<'a> Asymmetry<'a> {
    pub fn new(symmetry: Symmetry, runner: Runner<'a>) -> Self {
        Self { symmetry, counter: OrthantCounter::new(runner) }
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
