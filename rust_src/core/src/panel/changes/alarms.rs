//! Watches whether the latest dates of a series have left the level of a reference before them.
//!
//! A series is cut into spells: a reference, then the dates watched against it. A spell depends on
//! its own dates alone, so a watch can start again from the first date of any spell.

use std::iter::successors;

use super::Present;
use crate::Result;
use crate::estimators::long_run::Cosines;
use crate::math::linalg::{dot, mean};
use crate::math::simd::{NormalLanes, vectorized};
use crate::ranks::{Margin, Ranker};
use crate::runtime::parallel::Runner;
use crate::runtime::random::stream;

const SHORTEST_WINDOW: usize = 12;
const LONGEST_WINDOW: usize = 384;

#[derive(Clone, Copy, Debug)]
pub struct Design {
    pub reference: usize,
    pub horizon: usize,
    /// The cosines in the reference's long-run variance.
    pub terms: usize,
}

/// A reference's lag-one autocorrelation, and the threshold there. Knots ascend.
pub type Knot = [f64; 2];

/// Rows count from the start of the series, gaps included.
#[derive(Clone, Copy, Debug)]
pub struct Spell {
    pub first: usize,
    /// The reference's last row.
    pub reference_end: usize,
    /// The first row of the window that differs most on the last row.
    pub since: usize,
    pub last: usize,
    /// The dates in the spell, those of the reference included.
    pub length: usize,
    /// The mean of the reference.
    pub before: f64,
    /// The mean of that window; NaN, like `strength`, until there is one.
    pub after: f64,
    /// The last row's statistic over its threshold: above 1 it is an alarm.
    pub strength: f64,
}

impl Design {
    /// The spells of each series from its row in `starts`. NaN is a gap.
    pub fn watch(
        self,
        series: &[&[f64]],
        starts: &[usize],
        knots: &[Knot],
        runner: Runner,
    ) -> Result<Vec<Vec<Spell>>> {
        let scratch = || (Present::default(), Watcher::default());
        runner.map(series.len(), scratch, |(present, watcher), index| {
            present.read(series[index], starts[index]);
            let (mut spells, mut first) = (Vec::new(), 0);
            while first < present.values.len() {
                let spell = self.spell(present, first, knots, watcher, runner)?;
                spells.push(spell);
                if spell.strength > 1.0 {
                    // The dates that raised the alarm were picked for being extreme.
                    first += spell.length;
                } else if spell.length == self.reference + self.horizon {
                    first += self.horizon;
                } else {
                    break;
                }
            }
            Ok(spells)
        })
    }

    /// For each of `count` Gaussian AR(1) series: its reference's lag-one autocorrelation, and the
    /// largest statistic in its horizon.
    pub fn simulate(self, coefficient: f64, count: usize, runner: Runner) -> Result<Vec<[f64; 2]>> {
        let scratch = || (NormalLanes::default(), Vec::new(), Vec::new(), Watcher::default());
        runner.map(count, scratch, |(normals, shocks, series, watcher), index| {
            normals.reseed(&mut stream(coefficient.to_bits(), index as u64));
            normals.refill(1 + self.reference + self.horizon, shocks);
            let mut value = f64::from(shocks[0]) / (1.0 - coefficient * coefficient).sqrt();
            series.clear();
            series.extend(shocks[1..].iter().map(|&shock| {
                value = coefficient * value + f64::from(shock);
                value
            }));
            watcher.look(series, self, runner)?;
            let largest = watcher.squares.iter().fold(0.0, |a, &b| if b > a { b } else { a });
            Ok([watcher.autocorrelation, largest.sqrt()])
        })
    }

    fn spell(
        self,
        present: &Present,
        first: usize,
        knots: &[Knot],
        watcher: &mut Watcher,
        runner: Runner,
    ) -> Result<Spell> {
        let (values, rows) = (&present.values[first..], &present.rows[first..]);
        let mut length = values.len().min(self.reference + self.horizon);
        let reference = length.min(self.reference);
        let (mut since, mut after, mut strength) = (length - 1, f64::NAN, f64::NAN);
        if length >= self.reference + SHORTEST_WINDOW {
            watcher.look(&values[..length], self, runner)?;
            let threshold = threshold_at(knots, watcher.autocorrelation);
            let strength_of = |square: f64| square.sqrt() / threshold;
            let alarm = watcher.squares.iter().position(|&square| strength_of(square) > 1.0);
            let watched = alarm.unwrap_or(length - reference);
            length = reference + watched;
            since = length - watcher.strongest_window(watched);
            after = mean(&values[since..length]);
            strength = strength_of(watcher.squares[watched]);
        }
        Ok(Spell {
            first: rows[0],
            reference_end: rows[reference - 1],
            since: rows[since],
            last: rows[length - 1],
            length,
            before: mean(&values[..reference]),
            after,
            strength,
        })
    }
}

/// Linear between the knots, and flat beyond them.
fn threshold_at(knots: &[Knot], autocorrelation: f64) -> f64 {
    let above = knots.partition_point(|knot| knot[0] <= autocorrelation);
    let (low, high) = (knots[above.saturating_sub(1)], knots[above.min(knots.len() - 1)]);
    let slope = if low == high { 0.0 } else { (high[1] - low[1]) / (high[0] - low[0]) };
    low[1] + slope * (autocorrelation - low[0])
}

fn windows(watched: usize) -> impl Iterator<Item = usize> {
    successors(Some(SHORTEST_WINDOW), |window| Some(2 * window))
        .take_while(move |&window| window <= watched.min(LONGEST_WINDOW))
}

/// The statistics of one spell. The vectors are indexed by the number of dates watched so far.
#[derive(Default)]
struct Watcher {
    ranker: Ranker,
    cosines: Cosines,
    sorted: Vec<f64>,
    scale: Scale,
    autocorrelation: f64,
    /// Running sums of the watched dates' scores, and of their squares.
    sums: Vec<f64>,
    sums_of_squares: Vec<f64>,
    /// The square of the largest statistic over the windows.
    squares: Vec<f64>,
}

impl Watcher {
    fn look(&mut self, values: &[f64], design: Design, runner: Runner) -> Result<()> {
        let (reference, watched) = values.split_at(design.reference);
        self.learn(reference, design.terms, runner)?;
        self.sums.resize(watched.len() + 1, 0.0);
        self.sums_of_squares.resize(watched.len() + 1, 0.0);
        let (mut sum, mut sum_of_squares) = (0.0, 0.0);
        for (t, &value) in watched.iter().enumerate() {
            let score = self.score(value);
            sum += score;
            sum_of_squares += score * score;
            (self.sums[t + 1], self.sums_of_squares[t + 1]) = (sum, sum_of_squares);
        }
        self.squares.clear();
        self.squares.resize(watched.len() + 1, 0.0);
        let (sums, squared, scale) = (&self.sums[..], &self.sums_of_squares[..], self.scale);
        for window in windows(watched.len()) {
            let ends = sums[window..].iter().zip(&squared[window..]);
            let stretches =
                self.squares[window..].iter_mut().zip(ends.zip(sums.iter().zip(squared)));
            vectorized(
                #[inline(always)]
                move || {
                    for (largest, (end, start)) in stretches {
                        let square = scale.square(window, end.0 - start.0, end.1 - start.1);
                        *largest = if square > *largest { square } else { *largest };
                    }
                },
            );
        }
        Ok(())
    }

    fn learn(&mut self, reference: &[f64], terms: usize, runner: Runner) -> Result<()> {
        let ranked = self.ranker.rank(&[reference], runner)?;
        self.sorted.resize(reference.len(), 0.0);
        for (&position, &value) in ranked.positions(0).iter().zip(reference) {
            self.sorted[position as usize] = value;
        }
        let scores = ranked.look_up(Margin::uniforms).map(|uniform| uniform - 0.5).into_values();
        let (count, total) = (scores.len() as f64, dot(&scores, &scores));
        let long_run = self.cosines.variance(&scores, terms, runner)?;
        let over_total = |sum: f64| if total > 0.0 { sum / total } else { 0.0 };
        self.autocorrelation = over_total(dot(&scores[1..], &scores[..scores.len() - 1]));
        // The cosines allow for any persistence but are noisy; an AR(1) is the reverse.
        let of_cosines = over_total(long_run * count).max(1.0);
        let of_ar = ((1.0 + self.autocorrelation) / (1.0 - self.autocorrelation)).max(1.0);
        let inflation = (of_cosines * of_ar).sqrt();
        self.scale = Scale { variance: total / count, inflation, per_date: 1.0 / count };
        Ok(())
    }

    /// The value's rank in the reference, as a share less one half. A tie counts half.
    fn score(&self, value: f64) -> f64 {
        let below = self.sorted.partition_point(|&other| other < value);
        let tied = match self.sorted.get(below) {
            Some(&next) if next == value => self.sorted[below..].partition_point(|&v| v == value),
            _ => 0,
        };
        ((2 * below + tied) as f64 - self.sorted.len() as f64) / (2 * self.sorted.len() + 4) as f64
    }

    fn strongest_window(&self, watched: usize) -> usize {
        let square = |&window: &usize| {
            let within = |running: &[f64]| running[watched] - running[watched - window];
            self.scale.square(window, within(&self.sums), within(&self.sums_of_squares))
        };
        windows(watched).max_by(|a, b| square(a).total_cmp(&square(b))).unwrap_or(SHORTEST_WINDOW)
    }
}

/// How much a window's mean score varies if nothing has changed.
#[derive(Clone, Copy, Default)]
struct Scale {
    variance: f64,
    /// The reference's long-run variance over its variance, and at least 1.
    inflation: f64,
    /// One over the dates in the reference.
    per_date: f64,
}

impl Scale {
    /// A window's squared statistic. Its own spread counts where that is the larger, so that a run
    /// of wild dates is no alarm.
    #[inline(always)]
    fn square(self, window: usize, sum: f64, sum_of_squares: f64) -> f64 {
        let usual = self.variance * window as f64;
        let own = if sum_of_squares > usual { sum_of_squares } else { usual };
        let of_reference = usual * window as f64 * self.per_date;
        sum * sum / (self.inflation * (own + of_reference) + f64::MIN_POSITIVE)
    }
}
