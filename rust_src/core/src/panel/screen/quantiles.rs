//! The mean return in each quantile of a signal.

use crate::math::linalg::mean;
use crate::math::simd::{look_up, vectorized};
use crate::ranks::Order;

/// How many of `n` sorted rows lie in the lowest `k` of `count` quantiles, as in pandas' `qcut`.
pub fn cut(n: usize, k: usize, count: usize) -> usize {
    if k == 0 { 0 } else { k * (n - 1) / count + 1 }
}

/// Fills `means` from the lowest quantile up, and returns the mean of all rows. Tied rows that
/// straddle a cut are shared out in proportion, which is what breaking ties at random gives on average.
pub fn quantile_returns(
    signal: &Order,
    returns: &[f64],
    sorted: &mut Vec<f64>,
    means: &mut [f64],
) -> f64 {
    let (n, count) = (signal.len(), means.len());
    sorted.resize(n, 0.0);
    look_up(returns, &signal.rows, sorted);
    vectorized(
        #[inline(always)]
        || {
            let mut shared_until = 0;
            for k in 1..count {
                let position = cut(n, k, count);
                let tie = signal.tie_at(position);
                if tie.start < position && shared_until < tie.end {
                    shared_until = tie.end;
                    let shared = mean(&sorted[tie.clone()]);
                    sorted[tie].fill(shared);
                }
            }
            for k in 0..count {
                means[k] = mean(&sorted[cut(n, k, count)..cut(n, k + 1, count)]);
            }
            let overall = mean(sorted);
            if overall.is_finite() {
                return overall;
            }
            means.fill(f64::NAN);
            f64::NAN
        },
    )
}
