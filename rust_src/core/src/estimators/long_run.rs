//! Long-run covariance: T times the covariance of the mean of a serially correlated series.

use std::array::from_fn;
use std::f64::consts::PI;

use crate::Result;
use crate::math::linalg::{Matrix, dot};
use crate::math::simd::vectorized;
use crate::runtime::parallel::Runner;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Estimator {
    /// The mean square of the first few cosine transforms (Lazarus, Lewis, Stock and Watson).
    Cosine { terms: usize },
    /// Newey and West's.
    Bartlett { lags: usize },
}

/// `series` has one row for each date.
pub fn long_run_covariance(
    series: &Matrix,
    estimator: Estimator,
    runner: Runner,
) -> Result<Matrix> {
    let centred = series.centred();
    match estimator {
        Estimator::Cosine { terms } => cosine(&centred, terms, runner),
        Estimator::Bartlett { lags } => Ok(bartlett(&centred, lags)),
    }
}

fn cosine(centred: &Matrix, terms: usize, runner: Runner) -> Result<Matrix> {
    let mut transforms = Matrix::zeros(terms, centred.cols());
    runner.fill(transforms.values_mut(), terms, Cosines::default, |cosines, column, out| {
        out.copy_from_slice(cosines.transform(centred.col(column), terms, runner)?);
        Ok(())
    })?;
    Ok(transforms.gram(2.0 / (centred.rows() * terms) as f64))
}

const BLOCK: usize = 32;
const BLOCKS_BETWEEN_CHECKS: usize = 1024;

/// The first cosine transforms of a series. It keeps its buffers for the next series.
#[derive(Clone, Debug, Default)]
pub struct Cosines {
    /// cos(pi (t + 1/2) / T) for each date t.
    slowest: Vec<f64>,
    lanes: Vec<[f64; 8]>,
    sums: Vec<f64>,
}

impl Cosines {
    /// The long-run variance of `series`, which need not be centred. `terms` is below its length.
    pub fn variance(&mut self, series: &[f64], terms: usize, runner: Runner) -> Result<f64> {
        let sums = self.transform(series, terms, runner)?;
        Ok(2.0 * dot(sums, sums) / (series.len() * terms) as f64)
    }

    /// The sums over t of series[t] cos(pi j (t + 1/2) / T), for j from 1 to `terms`.
    pub fn transform(&mut self, series: &[f64], terms: usize, runner: Runner) -> Result<&[f64]> {
        let dates = series.len();
        if self.slowest.len() != dates {
            self.slowest.clear();
            self.slowest.extend((0..dates).map(|t| (PI * (t as f64 + 0.5) / dates as f64).cos()));
        }
        self.lanes.clear();
        self.lanes.resize(terms, [0.0; 8]);
        let piece = BLOCK * BLOCKS_BETWEEN_CHECKS;
        for (series, slowest) in series.chunks(piece).zip(self.slowest.chunks(piece)) {
            runner.check()?;
            vectorized(
                #[inline(always)]
                || {
                    for (values, slowest) in series.chunks(BLOCK).zip(slowest.chunks(BLOCK)) {
                        add_block(padded(values), padded(slowest), &mut self.lanes);
                    }
                },
            );
        }
        self.sums.clear();
        self.sums.extend(self.lanes.iter().map(|lanes| lanes.iter().sum::<f64>()));
        Ok(&self.sums)
    }
}

#[inline(always)]
fn padded(values: &[f64]) -> [f64; BLOCK] {
    values.try_into().unwrap_or_else(|_| from_fn(|t| values.get(t).copied().unwrap_or(0.0)))
}

/// cos((j + 1) a) = 2 cos(a) cos(j a) - cos((j - 1) a), so no table of waves is needed.
#[inline(always)]
fn add_block(values: [f64; BLOCK], slowest: [f64; BLOCK], sums: &mut [[f64; 8]]) {
    let (mut before, mut wave, mut factor) = (values, values, slowest);
    for t in 0..BLOCK {
        wave[t] *= slowest[t];
        factor[t] *= 2.0;
    }
    for sum in sums {
        for t in 0..8 {
            sum[t] += (wave[t] + wave[t + 8]) + (wave[t + 16] + wave[t + 24]);
        }
        for t in 0..BLOCK {
            (before[t], wave[t]) = (wave[t], factor[t] * wave[t] - before[t]);
        }
    }
}

/// Weights 1 - j/(lags + 1) are the overlaps of windows of lags + 1 dates, so the estimate is the
/// mean square of the window sums, at a cost that does not grow with the lags.
fn bartlett(centred: &Matrix, lags: usize) -> Matrix {
    let dates = centred.rows();
    let mut windows = Matrix::zeros(dates + lags, centred.cols());
    for j in 0..centred.cols() {
        let value = |t: Option<usize>| t.and_then(|t| centred.col(j).get(t)).unwrap_or(&0.0);
        let mut sum = 0.0;
        for (t, window) in windows.col_mut(j).iter_mut().enumerate() {
            sum += value(Some(t)) - value(t.checked_sub(lags + 1));
            *window = sum;
        }
    }
    windows.gram(1.0 / (dates as f64 * (lags + 1) as f64))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_recurrence_gives_the_plain_sums() {
        let mut cosines = Cosines::default();
        for dates in [9, 64, 40_001] {
            let series: Vec<f64> = (0..dates).map(|t| f64::from(t * t % 17) - 8.0).collect();
            let sums = cosines.transform(&series, 8, Runner::serial()).unwrap();
            for (sum, j) in sums.iter().zip(1..) {
                let wave = |t| (PI * f64::from(j) * (f64::from(t) + 0.5) / f64::from(dates)).cos();
                let plain: f64 = (0..dates).map(|t| wave(t) * series[t as usize]).sum();
                assert!((sum - plain).abs() < 1e-9, "{dates} dates, term {j}");
            }
        }
    }
}
