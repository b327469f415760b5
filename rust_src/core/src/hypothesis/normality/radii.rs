//! How far the squared lengths of whitened rows are from their chi-square distribution.

use std::f64::consts::PI;

use crate::math::simd::{Sorter, vectorized};
use crate::math::special::vector::{exp, ln};

/// A row at the very centre, as ranks often give, would make a logarithm infinite.
const LEAST_PROBABILITY: f64 = 1e-12;

#[derive(Clone, Debug, Default)]
pub struct Radii {
    sorter: Sorter,
    order: Vec<u32>,
    lower: Vec<f64>,
    ln_lower: Vec<f64>,
    ln_upper: Vec<f64>,
}

impl Radii {
    /// The Anderson-Darling and the Cramér-von Mises statistic.
    pub fn distances(&mut self, squares: &[f64], df: usize) -> [f64; 2] {
        let Self { sorter, order, lower, ln_lower, ln_upper } = self;
        let rows = squares.len();
        ln_upper.clear();
        ln_upper.extend(squares.iter().map(|&square| ln_upper_tail(square, df)));
        lower.resize(rows, 0.0);
        ln_lower.resize(rows, 0.0);
        vectorized(
            #[inline(always)]
            || {
                for ((p, ln_p), ln_q) in lower.iter_mut().zip(ln_lower.iter_mut()).zip(&*ln_upper) {
                    *p = (1.0 - exp(*ln_q)).max(LEAST_PROBABILITY);
                    *ln_p = ln(*p);
                }
            },
        );
        order.resize(rows, 0);
        let image = |square: f64| 1.0 - 1.0 / (1.0 + (square / df as f64) as f32);
        sorter.argsort(squares, image, order);
        let count = rows as f64;
        let (mut anderson_darling, mut cramer_von_mises) = (0.0, 1.0 / (12.0 * count));
        for (position, &row) in order.iter().enumerate() {
            let (row, share) = (row as usize, (position as f64 + 0.5) / count);
            anderson_darling -= 1.0 + 2.0 * (share * ln_lower[row] + (1.0 - share) * ln_upper[row]);
            cramer_von_mises += (lower[row] - share).powi(2);
        }
        [anderson_darling, cramer_von_mises]
    }
}

/// ln P(chi2(df) > square), from the finite sum that whole degrees of freedom allow.
#[inline]
fn ln_upper_tail(square: f64, df: usize) -> f64 {
    let x = 0.5 * square;
    if df == 2 {
        return -x;
    }
    // The tail is exp(-x) times the sum of x^a / Gamma(a + 1) over a = df/2 - 1, df/2 - 2, ... > -1;
    // for odd df, exp(x) erfc(sqrt x) stands in for the last term.
    let (mut sum, mut term, mut power) = if df.is_multiple_of(2) {
        (0.0, 1.0, 0.0)
    } else {
        let scaled_erfc =
            if x < 500.0 { x.exp() * libm::erfc(x.sqrt()) } else { 1.0 / (PI * (x + 1.0)).sqrt() };
        (scaled_erfc, 2.0 * (x / PI).sqrt(), 0.5)
    };
    for _ in 0..df / 2 {
        sum += term;
        power += 1.0;
        term *= x / power;
    }
    (sum.ln() - x).min(0.0)
}
