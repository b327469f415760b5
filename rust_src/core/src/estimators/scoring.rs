//! Fisher scoring for the correlation matrix P of normal data with unit variances.

use crate::Result;
use crate::math::linalg::{Matrix, dot};

/// ln|P| + tr(P^-1 S), for second moments S.
pub fn gaussian_loss(correlation: &Matrix, scatter: &Matrix) -> Result<f64> {
    let factor = correlation.cholesky()?;
    Ok(factor.log_determinant() + dot(factor.inverse().values(), scatter.values()))
}

/// The step from P to S + P L P, for the diagonal L that keeps the diagonal at one.
pub fn correlation_step(current: &Matrix, scatter: &Matrix) -> Result<Matrix> {
    let size = scatter.cols();
    let shortfall: Vec<f64> = (0..size).map(|j| 1.0 - scatter[(j, j)]).collect();
    let multipliers = current.map(|rho| rho * rho).cholesky()?.solve(&shortfall);
    let shift = Matrix::from_fn(size, size, |i, j| current[(i, j)] * multipliers[j]).times(current);
    Ok(Matrix::from_fn(size, size, |i, j| {
        let pair = (i.min(j), i.max(j));
        if i == j { 0.0 } else { scatter[pair] + shift[pair] - current[pair] }
    }))
}
