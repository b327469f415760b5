//! The kurtosis and skewness scores, averaged over a sample's rows.

use std::ops::Range;

use super::variance::{pair_variances, rank_weights};
use super::{Margins, PairMoments, ScoreVariance};
use crate::Result;
use crate::math::linalg::{Matrix, dot};
use crate::math::simd::{lane_sums, vectorized};
use crate::ranks::{Margin, Ranked};

const BLOCK_ROWS: usize = 1024;

/// Takes the six-sum shortcut for a pair, and goes row by row otherwise.
/// `out` receives the kurtosis score, then one skewness score for each column.
#[derive(Clone, Debug, Default)]
pub struct MeanScores {
    partners: Vec<u32>,
    rows: ScoreRows,
}

impl MeanScores {
    /// At the sample's own Gaussian rank correlation, which is written to `correlation`.
    pub fn of_ranks(
        &mut self,
        sample: &Ranked,
        correlation: &mut Matrix,
        out: &mut [f64],
    ) -> Result<()> {
        if sample.cols() == 2 {
            let moments = PairMoments::of_ranks(sample, &mut self.partners);
            let rho = moments.product();
            if PairMoments::is_accurate_at(rho) {
                correlation.reshape(2, 2);
                correlation.values_mut().copy_from_slice(&[1.0, rho, rho, 1.0]);
                out.copy_from_slice(&moments.mean_scores(rho));
                return Ok(());
            }
        }
        self.rows.load_ranks(sample);
        *correlation = self.rows.y.gram(1.0).with_unit_diagonal();
        self.rows.means(correlation, out)
    }

    pub fn of_ranks_at(
        &mut self,
        sample: &Ranked,
        correlation: &Matrix,
        out: &mut [f64],
    ) -> Result<()> {
        if sample.cols() == 2 && PairMoments::is_accurate_at(correlation[(0, 1)]) {
            out.copy_from_slice(
                &PairMoments::of_ranks(sample, &mut self.partners).mean_scores(correlation[(0, 1)]),
            );
            return Ok(());
        }
        self.rows.load_ranks(sample);
        self.rows.means(correlation, out)
    }

    /// The kurtosis score's z value and the skewness statistic, for `means` over `rows` rows.
    /// `correlation` must be the one at which the last scores were taken.
    pub fn standardise(
        &self,
        correlation: &Matrix,
        margins: Margins,
        rows: usize,
        means: &[f64],
    ) -> Result<(f64, f64)> {
        let n = rows as f64;
        if let [kurtosis, first, second] = *means {
            let [variance, of_sum, of_difference] = pair_variances(correlation[(0, 1)], margins);
            let skew = (first + second).powi(2) / of_sum + (first - second).powi(2) / of_difference;
            return Ok((kurtosis * (n / variance).sqrt(), n * skew));
        }
        let variance = ScoreVariance::with_precision(correlation, &self.rows.precision, margins);
        let skew = variance.skewness.cholesky()?.inverse_quadratic_form(&means[1..]);
        Ok((means[0] * (n / variance.kurtosis).sqrt(), n * skew))
    }

    pub fn rows(&mut self) -> &mut ScoreRows {
        &mut self.rows
    }
}

/// Normal scores y, with x = P^-1 y and r = y'x for each row of a block.
#[derive(Clone, Debug, Default)]
pub struct ScoreRows {
    y: Matrix,
    x: Matrix,
    r: Vec<f64>,
    precision: Matrix,
}

impl ScoreRows {
    pub fn load(&mut self, normal_scores: &Matrix) {
        self.y.reshape(normal_scores.rows(), normal_scores.cols());
        self.y.values_mut().copy_from_slice(normal_scores.values());
    }

    pub fn load_ranks(&mut self, sample: &Ranked) {
        sample.look_up_into(Margin::scores, &mut self.y);
    }

    pub fn means(&mut self, correlation: &Matrix, out: &mut [f64]) -> Result<()> {
        self.precision = correlation.cholesky()?.inverse();
        let (n, k) = (self.y.rows(), self.y.cols() as f64);
        out.fill(0.0);
        for start in (0..n).step_by(BLOCK_ROWS) {
            let block = start..n.min(start + BLOCK_ROWS);
            self.project(block.clone());
            vectorized(
                #[inline(always)]
                || {
                    let [mut kurtosis] =
                        lane_sums(&self.r, &self.r, |r, _| [r * (r - 2.0 * k - 4.0)]);
                    for (column, skewness) in out[1..].iter_mut().enumerate() {
                        let (x, y) = (self.x.col(column), &self.y.col(column)[block.clone()]);
                        let [even, odd] = lane_sums(x, y, |x, y| {
                            let square = y * y;
                            [
                                3.0 * (square - 1.0) - x * y * (square - 3.0),
                                2.0 * y - x * (square + (k + 1.0)),
                            ]
                        });
                        kurtosis += even;
                        *skewness += dot(x, &self.r) + odd;
                    }
                    out[0] += kurtosis / 4.0;
                },
            );
        }
        out.iter_mut().for_each(|sum| *sum /= n as f64);
        out[0] += k * (k + 2.0) / 4.0;
        Ok(())
    }

    /// The mean of m m' over the rows. On ranks each m carries the effect of estimating the
    /// margins, -D H3(y)/3; without it the test rejects 14% of true nulls at a correlation of 0.9.
    pub fn skewness_second_moments(
        &mut self,
        correlation: &Matrix,
        margins: Margins,
    ) -> Result<Matrix> {
        self.precision = correlation.cholesky()?.inverse();
        self.project(0..self.y.rows());
        let (rows, cols) = (self.y.rows(), self.y.cols());
        let mut scores = match margins {
            Margins::Known => Matrix::zeros(rows, cols),
            Margins::Ranks => {
                let weights = rank_weights(correlation, &self.precision);
                self.y.map(|y| y * (1.0 - y * y / 3.0)).times(&weights)
            }
        };
        for column in 0..cols {
            let inputs = self.x.col(column).iter().zip(self.y.col(column)).zip(&self.r);
            for (score, ((x, y), r)) in scores.col_mut(column).iter_mut().zip(inputs) {
                *score += x * (r - y * y - (cols + 1) as f64) + 2.0 * y;
            }
        }
        Ok(scores.gram(1.0 / rows as f64))
    }

    fn project(&mut self, rows: Range<usize>) {
        self.y.rows_times_into(rows.clone(), &self.precision, &mut self.x);
        self.r.clear();
        self.r.resize(rows.len(), 0.0);
        vectorized(
            #[inline(always)]
            || {
                for column in 0..self.y.cols() {
                    let products = self.x.col(column).iter().zip(&self.y.col(column)[rows.clone()]);
                    self.r.iter_mut().zip(products).for_each(|(r, (x, y))| *r += x * y);
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ranks::Ranker;
    use crate::runtime::parallel::Runner;

    fn assert_close(a: [f64; 3], b: [f64; 3]) {
        assert!(a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-11), "{a:?} against {b:?}");
    }

    #[test]
    fn pair_moments_match_the_rows() {
        let data = Matrix::from_fn(101, 2, |i, j| {
            (4.0 * ((i as f64).sin() + ((i * i * j) as f64).cos())).round() / 4.0
        });
        let (correlation, mut rows, mut expected) =
            (Matrix::correlation_pair(0.6), ScoreRows::default(), [0.0; 3]);

        let sample = Ranker::default().rank(&data.columns(), Runner::serial()).unwrap();
        rows.load_ranks(&sample);
        rows.means(&correlation, &mut expected).unwrap();
        assert_close(PairMoments::of_ranks(&sample, &mut Vec::new()).mean_scores(0.6), expected);

        let [first, second] =
            [0, 1].map(|j| data.col(j).iter().map(|&y| y as f32).collect::<Vec<_>>());
        rows.load(&data);
        rows.means(&correlation, &mut expected).unwrap();
        assert_close(PairMoments::of_draws(&first, &second).mean_scores(0.6), expected);
    }
}
