//! The maximum likelihood correlation matrix of normal data whose variances are known to be one.

use crate::estimators::{correlation_step, gaussian_loss};
use crate::math::linalg::Matrix;
use crate::{Error, Result};

const TOLERANCE: f64 = 1e-12;
const MOST_STEPS: usize = 2000;

pub fn fit_correlation(second_moments: &Matrix) -> Result<Matrix> {
    let size = second_moments.cols();
    let loss = |correlation: &Matrix| gaussian_loss(correlation, second_moments);
    let mut estimate = second_moments.with_unit_diagonal();
    let mut least_loss: f64 = loss(&estimate)?;
    let mut length = 1.0;
    let mut last_change = f64::INFINITY;
    for _ in 0..MOST_STEPS {
        let step = correlation_step(&estimate, second_moments)?;
        let change = step.values().iter().fold(0.0_f64, |most, entry| most.max(entry.abs()));
        // Near the top the loss is too flat to show an overshoot, but a growing step does.
        if change < 1e-6 && change >= last_change {
            length /= 2.0;
        }
        if change < TOLERANCE || length < 1e-6 {
            return Ok(estimate);
        }
        last_change = change;
        let trial = Matrix::from_fn(size, size, |i, j| estimate[(i, j)] + length * step[(i, j)]);
        match loss(&trial) {
            Ok(trial_loss) if trial_loss < least_loss || change < 1e-6 => {
                (estimate, least_loss) = (trial, trial_loss)
            }
            _ => length /= 2.0,
        }
    }
    Err(Error::failed("the correlation estimate did not converge; are the margins really uniform?"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_likelihood_is_flat_at_the_estimate() {
        for scale in [0.3, 0.55, 1.5] {
            let y = Matrix::from_fn(40, 4, |i, j| {
                ((i * i + 7 * i * j * j) as f64).sin() + (i as f64).cos()
            });
            let second_moments = y.gram(scale / 20.0);
            let precision = fit_correlation(&second_moments).unwrap().cholesky().unwrap().inverse();
            let sandwich = precision.times(&second_moments).times(&precision);
            for j in 0..4 {
                assert!(
                    (0..j).all(|i| (sandwich[(i, j)] - precision[(i, j)]).abs() < 1e-8),
                    "scale {scale}"
                );
            }
        }
    }
}
