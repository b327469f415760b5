//! The Baringhaus-Henze-Epps-Pulley statistic, with smoothing parameter 1.
//!
//! Its cost lies in the sum of exp(-|z_i - z_j|^2 / 2) over all pairs of rows. In one coordinate
//! that kernel is the sum over m of f_m(x) f_m(y), with f_m(x) = exp(-x^2/2) x^m / sqrt(m!). So for
//! two columns the double sum is the sum of the squares of sum_i f_m(z_i1) f_l(z_i2): one matrix
//! product, linear in the number of rows.

use crate::Result;
use crate::math::linalg::{Matrix, dot, mean};
use crate::math::simd::vectorized;
use crate::math::special::vector::exp;
use crate::runtime::parallel::Runner;

/// Below this the double sum is quicker than the series.
const LEAST_SERIES_ROWS: usize = 150;
/// Rows with a coordinate beyond this would need a long series, and are summed one by one.
const FARTHEST: f64 = 6.0;
const BLOCK_ROWS: usize = 128;

#[derive(Clone, Debug, Default)]
pub struct Bhep {
    kernel: Vec<f64>,
    first: Matrix,
    second: Matrix,
    product: Matrix,
}

impl Bhep {
    /// `squares` are the squared lengths of the whitened rows `z`.
    pub fn statistic(&mut self, z: &Matrix, squares: &[f64], runner: Runner) -> Result<f64> {
        let (rows, half_cols) = (z.rows() as f64, 0.5 * z.cols() as f64);
        let pairs = if z.cols() == 2 && z.rows() >= LEAST_SERIES_ROWS {
            self.series_sum(z, runner)?
        } else {
            self.double_sum(z, runner)?
        };
        self.kernel.resize(z.rows(), 0.0);
        vectorized(
            #[inline(always)]
            || self.kernel.iter_mut().zip(squares).for_each(|(k, square)| *k = exp(-0.25 * square)),
        );
        let cross = 2.0_f64.powf(1.0 - half_cols) * mean(&self.kernel);
        Ok(pairs / rows + rows * (3.0_f64.powf(-half_cols) - cross))
    }

    fn double_sum(&mut self, z: &Matrix, runner: Runner) -> Result<f64> {
        let mut total = z.rows() as f64;
        for row in 1..z.rows() {
            runner.check()?;
            total += 2.0 * self.kernels(z, row, row);
        }
        Ok(total)
    }

    /// Keeps the kernel between `row` and each of the first `count` rows, and gives their sum.
    fn kernels(&mut self, z: &Matrix, row: usize, count: usize) -> f64 {
        self.kernel.clear();
        self.kernel.resize(count, 0.0);
        let kernel = &mut self.kernel[..];
        vectorized(
            #[inline(always)]
            || {
                for j in 0..z.cols() {
                    let own = z[(row, j)];
                    kernel.iter_mut().zip(z.col(j)).for_each(|(k, x)| *k += (x - own) * (x - own));
                }
                kernel.iter_mut().for_each(|k| *k = exp(-0.5 * *k));
                mean(kernel) * count as f64
            },
        )
    }

    fn series_sum(&mut self, z: &Matrix, runner: Runner) -> Result<f64> {
        let reach = |row: usize| z[(row, 0)].abs().max(z[(row, 1)].abs());
        // Rows of like reach go together, so that the few long series are spent on few rows.
        let mut groups: [Vec<usize>; 3] = Default::default();
        for row in 0..z.rows() {
            groups[usize::from(reach(row) > 2.0) + usize::from(reach(row) > FARTHEST)].push(row);
        }
        let [inner, outer, far] = groups;
        let most_terms = terms_needed(FARTHEST);
        let mut sums = Matrix::zeros(most_terms, most_terms);
        for block in inner.chunks(BLOCK_ROWS).chain(outer.chunks(BLOCK_ROWS)) {
            runner.check()?;
            let terms = terms_needed(block.iter().map(|&row| reach(row)).fold(0.0, f64::max));
            features(block, z.col(0), terms, &mut self.first);
            features(block, z.col(1), terms, &mut self.second);
            self.first.transpose().times_into(&self.second, &mut self.product);
            for l in 0..terms {
                sums.col_mut(l).iter_mut().zip(self.product.col(l)).for_each(|(sum, x)| *sum += x);
            }
        }
        let mut total = dot(sums.values(), sums.values());
        for &row in &far {
            runner.check()?;
            total += 2.0 * self.kernels(z, row, z.rows());
            total -= far.iter().map(|&other| self.kernel[other]).sum::<f64>();
        }
        Ok(total)
    }
}

/// The f_m(x)^2 are Poisson probabilities with mean x^2. This many terms leave out less than 1e-13
/// of the kernel between x and any other point.
fn terms_needed(reach: f64) -> usize {
    (reach * reach + 9.0 * reach) as usize + 18
}

/// Column m becomes f_m at the `rows` of `values`.
fn features(rows: &[usize], values: &[f64], terms: usize, out: &mut Matrix) {
    let x: Vec<f64> = rows.iter().map(|&row| values[row]).collect();
    out.reshape(x.len(), terms);
    vectorized(
        #[inline(always)]
        || {
            out.col_mut(0).iter_mut().zip(&x).for_each(|(f, x)| *f = exp(-0.5 * x * x));
            for m in 1..terms {
                let (done, next) = out.values_mut().split_at_mut(m * x.len());
                let scale = 1.0 / (m as f64).sqrt();
                for ((f, last), x) in next.iter_mut().zip(&done[(m - 1) * x.len()..]).zip(&x) {
                    // Subnormal numbers are slow, and terms this small add nothing.
                    *f = if last.abs() < 1e-100 { 0.0 } else { last * x * scale };
                }
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_series_equals_the_double_sum_even_with_outliers() {
        for spread in [0.3, 1.0, 2.5] {
            let draw = |i: usize, j: usize| spread * ((i * i + 7 * j * i + j) as f64).sin().atanh();
            let (z, mut bhep) = (Matrix::from_fn(700, 2, draw), Bhep::default());
            let series = bhep.series_sum(&z, Runner::serial()).unwrap();
            let plain = bhep.double_sum(&z, Runner::serial()).unwrap();
            assert!((series / plain - 1.0).abs() < 1e-13, "{series} {plain}");
        }
    }
}
