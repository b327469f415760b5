//! Long-run covariance: T times the covariance of the mean of a serially correlated series.

use std::f64::consts::PI;

use crate::Result;
use crate::math::linalg::{Matrix, dot};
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
    let (dates, cols) = (centred.rows(), centred.cols());
    // Every angle pi j (t + 1/2) / T is a multiple of pi / 2T.
    let period = 4 * dates;
    let cosines: Vec<f64> =
        (0..period).map(|step| (PI * step as f64 / (2 * dates) as f64).cos()).collect();
    let mut transforms = Matrix::zeros(cols, terms);
    runner.fill(
        transforms.values_mut(),
        cols,
        || vec![0.0; dates],
        |wave, term, out| {
            let frequency = (term + 1) % period;
            let mut step = frequency;
            for value in wave.iter_mut() {
                *value = cosines[step];
                step += 2 * frequency;
                while step >= period {
                    step -= period;
                }
            }
            out.iter_mut()
                .enumerate()
                .for_each(|(j, transform)| *transform = dot(wave, centred.col(j)));
            Ok(())
        },
    )?;
    Ok(transforms.transpose().gram(2.0 / (dates * terms) as f64))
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
