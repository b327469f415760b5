//! Probabilities of normal mixtures in three or more dimensions, by Genz's separation of variables.

use super::Accuracy;
use crate::Result;
use crate::math::linalg::{Matrix, dot};
use crate::math::special::gig::Gig;
use crate::math::special::{lattice, normal};
use crate::runtime::parallel::Runner;

/// For each row x of `limits`, P(loading w + sqrt(w) Z <= x). Z is normal with this `correlation`,
/// and w follows `mixing`, or is one. The lattice is fixed, so equal calls give equal values.
pub fn probabilities(
    limits: &Matrix,
    correlation: &Matrix,
    mixing: Option<(Gig, &[f64])>,
    accuracy: Accuracy,
    runner: Runner,
) -> Result<Vec<f64>> {
    let dim = limits.cols();
    let count = if accuracy == Accuracy::Full { 16381 } else { 251 };
    let first = usize::from(mixing.is_some());
    let lattice = lattice::points(count, first + dim - 1);
    let roots: Vec<f64> = match mixing {
        Some((law, _)) => law.quantiles((0..count).map(|k| lattice[(0, k)])),
        None => vec![1.0; count],
    }
    .into_iter()
    .map(f64::sqrt)
    .collect();
    let probability = |normals: &mut Vec<f64>, row: usize| {
        // With the tightest limits first, the later factors hardly vary.
        let mut order: Vec<usize> = (0..dim).collect();
        order.sort_by(|&a, &b| limits[(row, a)].total_cmp(&limits[(row, b)]));
        let ordered = Matrix::from_fn(dim, dim, |i, j| correlation[(order[i], order[j])]);
        let factor = ordered.cholesky()?.lower().transpose();
        let mut total = 0.0;
        for (k, root) in roots.iter().enumerate() {
            runner.check()?;
            let (shares, mut product) = (&lattice.col(k)[first..], 1.0);
            for (j, &column) in order.iter().enumerate() {
                let loading = mixing.map_or(0.0, |(_, loading)| loading[column]);
                let limit = limits[(row, column)] / root - loading * root;
                let mean = dot(&factor.col(j)[..j], &normals[..j]);
                let below = normal::cdf((limit - mean) / factor[(j, j)]);
                product *= below;
                if product < f64::MIN_POSITIVE || j + 1 == dim {
                    break;
                }
                normals[j] = normal::quantile(shares[j] * below);
            }
            total += product;
        }
        Ok(total / count as f64)
    };
    runner.quiet().map(limits.rows(), || vec![0.0; dim], probability)
}
