//! The Cramér-von Mises distance of a sample from independent uniforms.

use crate::Result;
use crate::math::linalg::Matrix;
use crate::math::simd::vectorized;
use crate::ranks::Ranker;
use crate::runtime::parallel::Runner;

/// n times the integral over the cube of (empirical distribution function - product)^2.
pub fn distance_from_uniform(e: &Matrix, ranker: &mut Ranker, runner: Runner) -> Result<f64> {
    let (rows, cols) = (e.rows(), e.cols());
    let above = e.map(|e| 1.0 - e);
    let overlap = if cols == 2 {
        pair_overlap(&above, ranker, runner)?
    } else {
        plain_overlap(&above, runner)?
    };
    let cross: f64 = (0..rows)
        .map(|i| (0..cols).map(|j| 0.5 * (1.0 - e[(i, j)].powi(2))).product::<f64>())
        .sum();
    Ok(rows as f64 / 3_f64.powi(cols as i32) - 2.0 * cross + overlap / rows as f64)
}

/// The sum over all i and k of the product over j of min(x_ij, x_kj).
fn plain_overlap(x: &Matrix, runner: Runner) -> Result<f64> {
    let mut products = vec![0.0; x.rows()];
    let mut total = 0.0;
    for i in 0..x.rows() {
        runner.check()?;
        let products = &mut products[..=i];
        total += vectorized(
            #[inline(always)]
            || {
                products.fill(1.0);
                for j in 0..x.cols() {
                    let own = x[(i, j)];
                    for (product, &other) in products.iter_mut().zip(x.col(j)) {
                        *product *= if other < own { other } else { own };
                    }
                }
                2.0 * products.len() as f64 * crate::math::linalg::mean(products) - products[i]
            },
        );
    }
    Ok(total)
}

/// The same for two columns in O(n log n). Rows enter from the largest first coordinate down, and
/// a Fenwick tree over the second holds the count and the sum of those that have entered.
fn pair_overlap(x: &Matrix, ranker: &mut Ranker, runner: Runner) -> Result<f64> {
    let (rows, ranked) = (x.rows(), ranker.rank(&x.columns(), runner)?);
    let mut order = vec![0; rows];
    ranked.positions(0).iter().enumerate().for_each(|(row, &at)| order[at as usize] = row);
    let mut tree = vec![[0.0; 2]; rows + 1];
    let mut total = 0.0;
    for (entered, &row) in order.iter().rev().enumerate() {
        let (position, second) = (ranked.positions(1)[row] as usize, x[(row, 1)]);
        let (mut node, mut count, mut sum) = (position, 0.0, 0.0);
        while node > 0 {
            (count, sum) = (count + tree[node][0], sum + tree[node][1]);
            node &= node - 1;
        }
        total += x[(row, 0)] * (second + 2.0 * (sum + second * (entered as f64 - count)));
        node = position + 1;
        while node <= rows {
            tree[node] = [tree[node][0] + 1.0, tree[node][1] + second];
            node += node & node.wrapping_neg();
        }
    }
    Ok(total)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sweep_matches_the_double_sum() {
        for grid in [4.0, 1e9] {
            let x = Matrix::from_fn(301, 2, |i, j| {
                (grid * ((i * i + 7 * i * j) as f64).sin().abs()).round() / grid
            });
            let fast = pair_overlap(&x, &mut Ranker::default(), Runner::serial()).unwrap();
            assert!((fast / plain_overlap(&x, Runner::serial()).unwrap() - 1.0).abs() < 1e-13);
        }
    }
}
