//! Samplers made from any function that fills a matrix with random draws, and permutations.

use std::sync::Arc;

use rand::seq::SliceRandom;
use rand_distr::{Distribution, StandardNormal};

use super::Sampler;
use crate::Result;
use crate::math::linalg::Matrix;
use crate::ranks::{Margin, Ranked, Ranker};
use crate::runtime::random::Stream;

/// Draws as they come, for known margins.
#[derive(Clone)]
pub struct Unranked<F> {
    fill: F,
    draws: Matrix,
}

impl<F: FnMut(&mut Stream, &mut Matrix) -> Result<()> + Clone + Send + Sync> Unranked<F> {
    pub fn new(rows: usize, cols: usize, fill: F) -> Self {
        Self { fill, draws: Matrix::zeros(rows, cols) }
    }
}

impl<F: FnMut(&mut Stream, &mut Matrix) -> Result<()> + Clone + Send + Sync> Sampler
    for Unranked<F>
{
    type Sample = Matrix;

    fn draw(&mut self, stream: &mut Stream) -> Result<&Matrix> {
        (self.fill)(stream, &mut self.draws)?;
        Ok(&self.draws)
    }
}

/// Draws that are ranked and given the observed margins, which keeps the observed ties.
#[derive(Clone)]
pub struct Reranked<F> {
    source: Unranked<F>,
    ranker: Ranker,
    sample: Ranked,
}

impl<F: FnMut(&mut Stream, &mut Matrix) -> Result<()> + Clone + Send + Sync> Reranked<F> {
    pub fn new(margins: &[Arc<Margin>], fill: F) -> Self {
        let sample = Ranked::with_margins(margins);
        Self {
            source: Unranked::new(sample.rows(), sample.cols(), fill),
            ranker: Ranker::default(),
            sample,
        }
    }
}

impl<F: FnMut(&mut Stream, &mut Matrix) -> Result<()> + Clone + Send + Sync> Sampler
    for Reranked<F>
{
    type Sample = Ranked;

    fn draw(&mut self, stream: &mut Stream) -> Result<&Ranked> {
        self.ranker.rerank(self.source.draw(stream)?, &mut self.sample);
        Ok(&self.sample)
    }
}

/// Fills a matrix with rows from N(0, `covariance`) in double precision. Inside [`Reranked`] this
/// is the plain twin of [`super::GaussianRanks`].
pub fn normal_draws(
    covariance: &Matrix,
) -> Result<impl FnMut(&mut Stream, &mut Matrix) -> Result<()> + Clone + Send + Sync + use<>> {
    let factor = covariance.cholesky()?;
    let mut independent = Matrix::default();
    Ok(move |stream: &mut Stream, out: &mut Matrix| {
        independent.reshape(out.rows(), out.cols());
        independent.values_mut().fill_with(|| StandardNormal.sample(stream));
        independent.times_lower_transpose_into(factor.lower(), out);
        Ok(())
    })
}

/// Samples of `rows` rows from N(0, `covariance`), as they come.
pub fn normal_samples(
    rows: usize,
    covariance: &Matrix,
) -> Result<impl Sampler<Sample = Matrix> + use<>> {
    Ok(Unranked::new(rows, covariance.cols(), normal_draws(covariance)?))
}

/// Each column in a random order: independent columns with the observed margins.
#[derive(Clone)]
pub struct Permuted(Ranked);

impl Permuted {
    pub fn new(margins: &[Arc<Margin>]) -> Self {
        Self(Ranked::with_margins(margins))
    }
}

impl Sampler for Permuted {
    type Sample = Ranked;

    fn draw(&mut self, stream: &mut Stream) -> Result<&Ranked> {
        for column in 1..self.0.cols() {
            let positions = self.0.positions_mut(column);
            positions.iter_mut().zip(0..).for_each(|(position, row)| *position = row);
            positions.shuffle(stream);
        }
        Ok(&self.0)
    }
}
