//! Contrasts between the covariances in the tails and in the centre.
//!
//! Rows are split by a benchmark Y = a'X. For normal data the covariances inside the three blocks
//! are equal. Two columns are compared by their covariance; more columns by the sum of
//! a_i a_j cov(X_i, X_j) over pairs, which is what dependence adds to the benchmark's variance.

use crate::math::linalg::{Matrix, dot, mean};
use crate::math::simd::{Sorter, lane_sums, vectorized};
use crate::ranks::{Margin, Ranked};
use crate::resampling::Statistic;
use crate::{Error, Result};

/// Phi(x), where x Phi(x) + phi(x) (1 - 2 Phi(x)) = 0.
pub const TAIL_SHARE: f64 = 0.198_089_616_0;
/// The paper's constants K for both tails, and for one.
const BOTH_TAILS: [f64; 3] = [22.076_428_771_8, -29.800_791_693_2, 33.441_845_416_8];
const ONE_TAIL: [f64; 3] = [8.848_251_924_3, -11.948_782_155_5, 13.408_681_550_4];

/// Gives T, L and R; for two columns, then also the three on decorrelated data.
#[derive(Clone, Debug)]
pub struct ConditionalCovariance {
    loading: Vec<f64>,
    centred: Matrix,
    split: Split,
}

impl ConditionalCovariance {
    pub fn new(loading: &[f64]) -> Self {
        Self { loading: loading.to_vec(), centred: Matrix::default(), split: Split::default() }
    }

    /// The covariance matrices of the left, centre and right blocks.
    pub fn matrices(&mut self, sample: &Matrix) -> Result<[Matrix; 3]> {
        self.centred.clone_from(sample);
        self.centre();
        self.split.cut(&self.centred, &self.loading)?;
        let [left, right] = &self.split.tails;
        let centre = left.iter().zip(right).map(|(l, r)| (1.0 - l - r).max(0.0)).collect();
        Ok([left, &centre, right].map(|weights| {
            let size: f64 = weights.iter().sum();
            let means: Vec<f64> =
                self.centred.columns().iter().map(|column| dot(column, weights) / size).collect();
            let deviation = |i: usize, j| weights[i].sqrt() * (self.centred[(i, j)] - means[j]);
            Matrix::from_fn(sample.rows(), sample.cols(), deviation).gram(1.0 / size)
        }))
    }

    fn centre(&mut self) {
        for j in 0..self.centred.cols() {
            let column = self.centred.col_mut(j);
            vectorized(
                #[inline(always)]
                || {
                    let centre = mean(column);
                    column.iter_mut().for_each(|x| *x -= centre);
                },
            );
        }
    }

    fn evaluate_own(&mut self, out: &mut [f64]) -> Result<()> {
        self.centre();
        let Self { loading, centred, split } = self;
        if loading.len() > 2 {
            for (j, weight) in loading.iter().enumerate() {
                centred.col_mut(j).iter_mut().for_each(|x| *x *= weight);
            }
            return split.contrasts(centred, &vec![1.0; loading.len()], out);
        }
        let (plain, decorrelated) = out.split_at_mut(3);
        split.contrasts(centred, loading, plain)?;
        decorrelate(centred);
        split.contrasts(centred, &[1.0, 1.0], decorrelated)
    }

    fn count(&self) -> usize {
        if self.loading.len() == 2 { 6 } else { 3 }
    }
}

impl Statistic<Matrix> for ConditionalCovariance {
    fn width(&self) -> usize {
        self.count()
    }

    fn evaluate(&mut self, sample: &Matrix, out: &mut [f64]) -> Result<()> {
        self.centred.reshape(sample.rows(), sample.cols());
        self.centred.values_mut().copy_from_slice(sample.values());
        self.evaluate_own(out)
    }
}

impl Statistic<Ranked> for ConditionalCovariance {
    fn width(&self) -> usize {
        self.count()
    }

    fn evaluate(&mut self, sample: &Ranked, out: &mut [f64]) -> Result<()> {
        sample.look_up_into(Margin::scores, &mut self.centred);
        self.evaluate_own(out)
    }
}

/// Replaces a centred pair by its sum and its difference, each over its standard deviation.
fn decorrelate(pair: &mut Matrix) {
    let rows = pair.rows();
    let (first, second) = pair.values_mut().split_at_mut(rows);
    vectorized(
        #[inline(always)]
        || {
            let squares = lane_sums(first, second, |x, y| [(x + y) * (x + y), (x - y) * (x - y)]);
            let [sum, difference] = squares.map(|total| (rows as f64 / total).sqrt());
            for (x, y) in first.iter_mut().zip(second) {
                (*x, *y) = ((*x + *y) * sum, (*x - *y) * difference);
            }
        },
    );
}

#[derive(Clone, Debug, Default)]
struct Split {
    benchmark: Vec<f64>,
    order: Vec<u32>,
    sorter: Sorter,
    /// Each row's weight in the left block and in the right. Rows that tie across a cut share
    /// the places on each side of it, so their order does not matter.
    tails: [Vec<f64>; 2],
    /// The rows in the left, centre and right blocks.
    sizes: [f64; 3],
    row_sums: Vec<f64>,
}

impl Split {
    fn cut(&mut self, centred: &Matrix, loading: &[f64]) -> Result<()> {
        let rows = centred.rows();
        let cuts = [TAIL_SHARE, 1.0 - TAIL_SHARE].map(|share| (rows as f64 * share) as usize);
        if cuts[0] < 2 {
            return Err(Error::failed("each tail block needs two rows, so 11 rows are needed"));
        }
        self.sizes = [cuts[0], cuts[1] - cuts[0], rows - cuts[1]].map(|size| size as f64);
        combine(centred, loading, &mut self.benchmark);
        let benchmark = &self.benchmark[..];
        let per_sd = (rows as f64 / dot(benchmark, benchmark)).sqrt();
        if !per_sd.is_normal() {
            return Err(Error::failed("the benchmark is constant; choose another loading"));
        }
        self.order.resize(rows, 0);
        let image = |y: f64| (0.5 + 0.16 * (y * per_sd) as f32).clamp(0.0, 1.0);
        self.sorter.argsort(benchmark, image, &mut self.order);
        let value = |row: &u32| benchmark[*row as usize];
        for (tail, (cut, side)) in self.tails.iter_mut().zip([(cuts[0], -1.0), (cuts[1], 1.0)]) {
            let edge = value(&self.order[cut]);
            let start = self.order.partition_point(|row| value(row) < edge);
            let end = self.order.partition_point(|row| value(row) <= edge);
            let inside = if side < 0.0 { cut - start } else { end - cut };
            let share = inside as f64 / (end - start) as f64;
            tail.resize(rows, 0.0);
            vectorized(
                #[inline(always)]
                || {
                    for (weight, &y) in tail.iter_mut().zip(benchmark) {
                        let beyond = f64::from(side * y > side * edge);
                        *weight = if y == edge { share } else { beyond };
                    }
                },
            );
        }
        Ok(())
    }

    /// The variances of a centred column inside the three blocks.
    fn variances(&self, column: &[f64]) -> [f64; 3] {
        let (total, [left, right]) = vectorized(
            #[inline(always)]
            || {
                let left = lane_sums(column, &self.tails[0], |x, w| [w * x, w * x * x]);
                let right = lane_sums(column, &self.tails[1], |x, w| [w * x, w * x * x]);
                (dot(column, column), [left, right])
            },
        );
        let blocks = [left, [-left[0] - right[0], total - left[1] - right[1]], right];
        std::array::from_fn(|k| {
            blocks[k][1] / self.sizes[k] - (blocks[k][0] / self.sizes[k]).powi(2)
        })
    }

    /// T, L and R for the sum of the covariances of all pairs of columns.
    fn contrasts(&mut self, centred: &Matrix, loading: &[f64], out: &mut [f64]) -> Result<()> {
        self.cut(centred, loading)?;
        let rows = centred.rows() as f64;
        let covariance = centred.gram(1.0 / rows);
        // The covariances are half of what the variance of a sum has beyond those of its terms.
        // A pair is first brought to one scale, so that neither term swamps them.
        let ratio = (covariance[(0, 0)] / covariance[(1, 1)]).sqrt().sqrt();
        let scales =
            if loading.len() == 2 { vec![1.0 / ratio, ratio] } else { vec![1.0; loading.len()] };
        combine(centred, &scales, &mut self.row_sums);
        let mut doubled = self.variances(&self.row_sums);
        for (j, scale) in scales.iter().enumerate() {
            let own = self.variances(centred.col(j));
            (0..3).for_each(|k| doubled[k] -= scale * scale * own[k]);
        }
        let [left, centre, right] = doubled.map(|value| 0.5 * value);
        let terms = variance_terms(&covariance, loading);
        let [both, one] = [BOTH_TAILS, ONE_TAIL].map(|[k1, k2, k3]| {
            (rows / dot(&terms, &[k1 + 4.0 * k2 + 3.0 * k3, k2 + k3, k3])).sqrt()
        });
        out[0] = both * (left - 2.0 * centre + right);
        out[1] = one * (left - centre);
        out[2] = one * (right - centre);
        Ok(())
    }
}

fn combine(matrix: &Matrix, weights: &[f64], out: &mut Vec<f64>) {
    out.clear();
    out.resize(matrix.rows(), 0.0);
    vectorized(
        #[inline(always)]
        || {
            for (j, weight) in weights.iter().enumerate() {
                out.iter_mut().zip(matrix.col(j)).for_each(|(sum, x)| *sum += weight * x);
            }
        },
    );
}

/// Write X = e V + W, with V the standardised benchmark and W independent of it, of covariance R.
/// The sum of products over pairs is X'MX, where M has halves off its diagonal. Its parts of
/// degree 0, 1 and 2 in W add to the variance in proportion to (e'Me)^2, 4 e'MRMe and tr(MRMR).
fn variance_terms(covariance: &Matrix, loading: &[f64]) -> [f64; 3] {
    let size = loading.len();
    let with_benchmark = covariance.times_vector(loading);
    let sd = dot(&with_benchmark, loading).sqrt();
    let e: Vec<f64> = with_benchmark.iter().map(|c| c / sd).collect();
    let residual = Matrix::from_fn(size, size, |i, j| covariance[(i, j)] - e[i] * e[j]);
    let halved_others = |column: &[f64]| -> Vec<f64> {
        let total: f64 = column.iter().sum();
        column.iter().map(|own| 0.5 * (total - own)).collect()
    };
    let me = halved_others(&e);
    let mr = residual.columns().into_iter().flat_map(halved_others).collect();
    let mr = Matrix::from_columns(size, size, mr);
    [
        dot(&e, &me).powi(2),
        4.0 * dot(&me, &residual.times_vector(&me)),
        dot(mr.values(), mr.transpose().values()),
    ]
}
