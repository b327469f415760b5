//! Engle's dynamic conditional correlation, on rows y of mean 0 and variance 1:
//! Q[t] = S + a (y y'[t-1] - S) + b (Q[t-1] - S), where S is the mean of y y' and Q[0] = S.

use crate::math::linalg::{Matrix, dot};
use crate::runtime::parallel::Runner;
use crate::{Error, Result};

pub struct Dcc {
    /// A column for each date.
    dates: Matrix,
    mean: Matrix,
}

pub struct Filtered {
    /// S^(1/2) R[t]^(-1/2) y[t], where R[t] is the correlation matrix of Q[t]; a row for each date.
    pub residuals: Matrix,
    /// Each pair's entry of R[t]; a row for each date, and one for the next.
    pub correlations: Matrix,
}

impl Dcc {
    pub fn new(scores: &Matrix) -> Result<Self> {
        let mean = scores.gram(1.0 / scores.rows() as f64);
        mean.cholesky()?;
        Ok(Self { dates: scores.transpose(), mean })
    }

    /// The mean over dates of log det R + y' R^-1 y: minus twice the Gaussian log-likelihood.
    pub fn deviance(&self, a: f64, b: f64, runner: Runner) -> Result<f64> {
        let size = self.mean.rows();
        let (mut moments, mut factor) = (self.mean.clone(), self.mean.clone());
        let (mut whitened, mut total) = (vec![0.0; size], 0.0);
        for y in self.dates.columns() {
            runner.check()?;
            // Cholesky's factor of Q row by row; faer's set-up would cost more than these sums.
            let mut determinant = 1.0;
            for i in 0..size {
                for j in 0..=i {
                    let rest = moments[(j, i)]
                        - (0..j).map(|k| factor[(k, i)] * factor[(k, j)]).sum::<f64>();
                    factor[(j, i)] = if j < i { rest / factor[(j, j)] } else { rest.sqrt() };
                }
                let known = (0..i).map(|k| factor[(k, i)] * whitened[k]).sum::<f64>();
                whitened[i] = (y[i] * moments[(i, i)].sqrt() - known) / factor[(i, i)];
                determinant *= factor[(i, i)].powi(2) / moments[(i, i)];
            }
            total += determinant.ln() + dot(&whitened, &whitened);
            self.advance(&mut moments, y, a, b);
        }
        Ok(total / self.dates.cols() as f64)
    }

    pub fn filter(&self, a: f64, b: f64, runner: Runner) -> Result<Filtered> {
        let (size, dates) = (self.mean.rows(), self.dates.cols());
        let (mut whitened, mut correlations) = (Vec::new(), Vec::new());
        let mut moments = self.mean.clone();
        for y in self.dates.columns() {
            runner.check()?;
            let correlation = moments.with_unit_diagonal();
            correlations.extend(correlation.below_diagonal());
            whitened.extend(power(&correlation, -0.5)?.times_vector(y));
            self.advance(&mut moments, y, a, b);
        }
        correlations.extend(moments.with_unit_diagonal().below_diagonal());
        let whitened = Matrix::from_columns(size, dates, whitened);
        let pairs = size * (size - 1) / 2;
        Ok(Filtered {
            residuals: power(&self.mean, 0.5)?.times(&whitened).transpose(),
            correlations: Matrix::from_columns(pairs, dates + 1, correlations).transpose(),
        })
    }

    fn advance(&self, moments: &mut Matrix, y: &[f64], a: f64, b: f64) {
        for j in 0..y.len() {
            for ((moment, mean), own) in moments.col_mut(j).iter_mut().zip(self.mean.col(j)).zip(y)
            {
                *moment = (1.0 - a - b) * mean + a * own * y[j] + b * *moment;
            }
        }
    }
}

/// The symmetric root, which treats all columns alike.
fn power(matrix: &Matrix, exponent: f64) -> Result<Matrix> {
    let (values, vectors) = matrix.symmetric_eigen()?;
    if values[0] <= 0.0 {
        return Err(Error::failed("the moving correlation matrix is singular; drop a column"));
    }
    let (size, scales) = (values.len(), values.iter().map(|value| value.powf(exponent / 2.0)));
    let scales: Vec<f64> = scales.collect();
    Ok(Matrix::from_fn(size, size, |i, j| scales[i] * vectors[(j, i)]).gram(1.0))
}
