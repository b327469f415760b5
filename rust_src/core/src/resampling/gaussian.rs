//! Ranked draws from a Gaussian copula, on the vector kernels.

use std::sync::Arc;

use super::Sampler;
use crate::Result;
use crate::math::linalg::Matrix;
use crate::math::simd::{NormalLanes, Sorter, vectorized};
use crate::ranks::{Margin, Ranked, Ranker, latent_correlation};
use crate::runtime::random::Stream;

/// Up to here single precision separates the draws of a pair well enough to rank them.
const MOST_PAIR_ROWS: usize = 1 << 20;
const MOST_PAIR_CORRELATION: f64 = 0.99999;

#[derive(Clone, Debug, Default)]
pub struct GaussianRanks {
    sample: Ranked,
    lanes: NormalLanes,
    /// The correlation of a pair, when the pair kernel applies; otherwise `lower` is used.
    pair_rho: Option<f64>,
    first: Vec<f32>,
    second: Vec<f32>,
    sorter: Sorter,
    lower: Matrix,
    independent: Matrix,
    draws: Matrix,
    ranker: Ranker,
}

/// The normal draws behind a ranked sample.
pub enum Latent<'a> {
    Pair(&'a [f32], &'a [f32]),
    Many(&'a Matrix),
}

impl Latent<'_> {
    pub fn count_below(&self, column: usize, threshold: f64) -> usize {
        match self {
            Self::Pair(first, second) => {
                [first, second][column].iter().filter(|&&z| z < threshold as f32).count()
            }
            Self::Many(draws) => draws.col(column).iter().filter(|&&z| z < threshold).count(),
        }
    }
}

impl GaussianRanks {
    /// Draws at correlation `latent`, tied like `margins`.
    pub fn new(margins: &[Arc<Margin>], latent: &Matrix) -> Result<Self> {
        let mut sampler = Self::default();
        sampler.set_margins(margins);
        sampler.set_correlation(latent)?;
        Ok(sampler)
    }

    /// The null of a Gaussian copula for `observed`: its ties, and a correlation that once tied is
    /// its own. Fails if `observed` is degenerate.
    pub fn fitted(observed: &Ranked) -> Result<Self> {
        observed.check_not_constant()?;
        let correlation = observed.gaussian_correlation();
        correlation.cholesky()?;
        Self::new(observed.margins(), &latent_correlation(observed.margins(), &correlation)?)
    }

    /// Must be followed by [`Self::set_correlation`].
    pub fn set_margins(&mut self, margins: &[Arc<Margin>]) {
        self.sample.reset(margins);
    }

    pub fn set_correlation(&mut self, latent: &Matrix) -> Result<()> {
        let suits_kernel = self.sample.cols() == 2 && self.sample.rows() <= MOST_PAIR_ROWS;
        self.pair_rho =
            suits_kernel.then(|| latent[(0, 1)]).filter(|rho| rho.abs() <= MOST_PAIR_CORRELATION);
        if self.pair_rho.is_none() {
            self.lower = latent.cholesky()?.lower().clone();
        }
        Ok(())
    }

    pub fn reseed(&mut self, stream: &mut Stream) {
        self.lanes.reseed(stream);
    }

    pub fn generators(&mut self) -> &mut NormalLanes {
        &mut self.lanes
    }

    /// The next sample since [`Self::reseed`], with the draws that were ranked.
    pub fn draw_next(&mut self) -> (&Ranked, Latent<'_>) {
        match self.pair_rho {
            Some(rho) => {
                self.draw_pair(rho);
                (&self.sample, Latent::Pair(&self.first, &self.second))
            }
            None => {
                self.draw_many();
                (&self.sample, Latent::Many(&self.draws))
            }
        }
    }

    /// The second column is drawn already sorted, which leaves one sort. Listing the rows in the
    /// order of the first column, that sort's indices are the positions in the second.
    fn draw_pair(&mut self, rho: f64) {
        let rows = self.sample.rows();
        self.lanes.fill_sorted(rows, &mut self.second);
        self.lanes.refill(rows, &mut self.first);
        let (shared, own) = (rho as f32, (1.0 - rho * rho).sqrt() as f32);
        vectorized(
            #[inline(always)]
            || {
                self.first
                    .iter_mut()
                    .zip(&self.second)
                    .for_each(|(x, y)| *x = own * *x + shared * y)
            },
        );
        let image = |x: f32| (0.5 + 0.16 * x).clamp(0.0, 1.0);
        self.sorter.argsort(&self.first, image, self.sample.partners_mut());
    }

    fn draw_many(&mut self) {
        let (rows, cols) = (self.sample.rows(), self.sample.cols());
        self.independent.reshape(rows, cols);
        for column in 0..cols {
            self.lanes.refill(rows, &mut self.first);
            self.independent
                .col_mut(column)
                .iter_mut()
                .zip(&self.first)
                .for_each(|(wide, &x)| *wide = f64::from(x));
        }
        self.independent.times_lower_transpose_into(&self.lower, &mut self.draws);
        self.ranker.rerank(&self.draws, &mut self.sample);
    }
}

impl Sampler for GaussianRanks {
    type Sample = Ranked;

    fn draw(&mut self, stream: &mut Stream) -> Result<&Ranked> {
        self.reseed(stream);
        Ok(self.draw_next().0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hypothesis::score::{COMPONENTS, Score};
    use crate::resampling::{Reranked, Resampling, normal_draws, simulate};
    use crate::runtime::parallel::{Control, Runner};

    /// Two-sample Kolmogorov-Smirnov tests of each score statistic, at the 0.1% level.
    fn assert_matches_plain_twin(rows: usize, correlation: &Matrix, count: usize) {
        let (sample, control) = (Ranked::untied(rows, correlation.cols()), Control::default());
        let plan = |seed| Resampling { count, seed, runner: Runner::new(2, &control) };
        let tuned = GaussianRanks::new(sample.margins(), correlation).unwrap();
        let plain = Reranked::new(sample.margins(), normal_draws(correlation).unwrap());
        let tuned = simulate(&tuned, &Score::default(), plan(1)).unwrap();
        let plain = simulate(&plain, &Score::default(), plan(2)).unwrap();
        for (index, name) in COMPONENTS.iter().enumerate() {
            let [a, b] = [&tuned, &plain].map(|replicates| {
                let mut values: Vec<f64> = replicates.component(index).collect();
                values.sort_by(f64::total_cmp);
                values
            });
            let cdf = |values: &[f64], x: f64| {
                values.partition_point(|&v| v <= x) as f64 / values.len() as f64
            };
            let distance = a.iter().map(|&x| (cdf(&a, x) - cdf(&b, x)).abs()).fold(0.0, f64::max);
            let beyond = 100.0 * (1.0 - cdf(&a, b[b.len() * 95 / 100]));
            println!(
                "n {rows}, {name}: distance {distance:.5}; {beyond:.3}% beyond the twin's 5% point"
            );
            assert!(distance < 1.95 * (2.0 / count as f64).sqrt());
        }
    }

    #[test]
    fn kernels_match_their_plain_twin() {
        assert_matches_plain_twin(15, &Matrix::correlation_pair(-0.5), 40_000);
        assert_matches_plain_twin(300, &Matrix::correlation_pair(0.9), 20_000);
        assert_matches_plain_twin(
            40,
            &Matrix::from_fn(3, 3, |i, j| if i == j { 1.0 } else { 0.7 }),
            20_000,
        );
    }

    #[test]
    #[ignore = "takes minutes; run with --ignored --nocapture"]
    fn pair_kernel_matches_its_plain_twin_in_a_million_replicates() {
        assert_matches_plain_twin(3200, &Matrix::correlation_pair(0.9), 1_000_000);
    }
}
