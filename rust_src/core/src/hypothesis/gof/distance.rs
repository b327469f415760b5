//! Distances between a sample and the copula fitted to it.

use std::borrow::Cow;
use std::str::FromStr;

use super::kendall::KendallDistance;
use super::rosenblatt::distance_from_uniform;
use crate::families::{Accuracy, Points};
use crate::hypothesis::empirical::{OrthantCounter, all_positions, largest_ranks};
use crate::math::linalg::{Matrix, dot};
use crate::ranks::Ranker;
use crate::resampling::{Fitted, Statistic};
use crate::runtime::parallel::Runner;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Distance {
    /// The sum over rows of (C_n - C)^2.
    CramerVonMises,
    /// The largest |C_n - C| at a row, times the root of n.
    KolmogorovSmirnov,
    /// S_n^(B) of Genest, Rémillard and Beaudoin.
    Rosenblatt,
    /// Their S_n^(K).
    Kendall,
}

impl FromStr for Distance {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "cvm" => Ok(Self::CramerVonMises),
            "ks" => Ok(Self::KolmogorovSmirnov),
            "rosenblatt" => Ok(Self::Rosenblatt),
            "kendall" => Ok(Self::Kendall),
            _ => Err(Error::invalid(format!(
                "statistic must be 'cvm', 'ks', 'rosenblatt' or 'kendall', not {name:?}"
            ))),
        }
    }
}

impl Distance {
    pub fn is_on_empirical_copula(self) -> bool {
        matches!(self, Self::CramerVonMises | Self::KolmogorovSmirnov)
    }

    /// A distance on the empirical copula, from C_n - C at each row.
    pub fn of_gaps(self, gaps: &[f64]) -> f64 {
        let sum_of_squares = dot(gaps, gaps);
        if self != Self::KolmogorovSmirnov || sum_of_squares.is_nan() {
            return sum_of_squares;
        }
        (gaps.len() as f64).sqrt() * gaps.iter().fold(0.0, |most, gap| gap.abs().max(most))
    }
}

/// Where the copulas are compared: at a tie's largest rank, the only place in it where C_n
/// estimates C.
pub fn comparison_points<'a>(fitted: &'a Fitted, ranks: &[Vec<u32>]) -> Cow<'a, Points> {
    if !fitted.sample.has_ties() {
        return Cow::Borrowed(&fitted.points);
    }
    let rows = fitted.sample.rows();
    let u = Matrix::from_fn(rows, ranks.len(), |i, j| f64::from(ranks[j][i]) / (rows + 1) as f64);
    Cow::Owned(Points::new(&u))
}

#[derive(Clone, Debug)]
pub struct Misfit<'a> {
    distance: Distance,
    runner: Runner<'a>,
    counter: OrthantCounter<'a>,
    ranker: Ranker,
    kendall: KendallDistance,
}

impl<'a> Misfit<'a> {
    pub fn new(distance: Distance, runner: Runner<'a>) -> Self {
        let (ranker, kendall) = Default::default();
        Self { distance, runner, counter: OrthantCounter::new(runner), ranker, kendall }
    }

    fn gaps(&mut self, fitted: &Fitted) -> Result<Vec<f64>> {
        let ranks = largest_ranks(&fitted.sample);
        let counts = self.counter.count(&all_positions(&fitted.sample), &ranks)?;
        let points = comparison_points(fitted, &ranks);
        let mut gaps = fitted.fit.copula.cdf(&points, Accuracy::Quick, self.runner)?;
        let share = (counts.len() as f64).recip();
        gaps.iter_mut().zip(counts).for_each(|(gap, count)| *gap = share * f64::from(count) - *gap);
        Ok(gaps)
    }
}

impl Statistic<Fitted> for Misfit<'_> {
    fn width(&self) -> usize {
        1
    }

    fn evaluate(&mut self, fitted: &Fitted, out: &mut [f64]) -> Result<()> {
        let copula = &fitted.fit.copula;
        out[0] = match self.distance {
            Distance::Rosenblatt => {
                let transformed = copula.rosenblatt(&fitted.points);
                if transformed.values().iter().any(|e| e.is_nan()) {
                    return Err(Error::failed(
                        "the fitted copula has no Rosenblatt transform at some rows; use \
                         statistic='cvm'",
                    ));
                }
                distance_from_uniform(&transformed, &mut self.ranker, self.runner)?
            }
            Distance::Kendall => self.kendall.between(&fitted.sample, copula, &mut self.counter)?,
            distance => distance.of_gaps(&self.gaps(fitted)?),
        };
        Ok(())
    }
}
