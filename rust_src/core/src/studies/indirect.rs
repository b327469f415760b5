//! The simulations of indirect inference: cross-sections of an asymmetric t, ranked with the sizes
//! and ties of the data, and reduced to rank correlations and mean scores.
//!
//! A draw's normals depend on the seed and its number alone, so its moments move smoothly with the
//! parameters, and nothing is stored between calls.

use std::ops::Range;
use std::sync::Arc;

use crate::hypothesis::score::MeanScores;
use crate::math::linalg::Matrix;
use crate::math::simd::{NormalLanes, vectorized};
use crate::math::special::gig::Gig;
use crate::math::special::normal;
use crate::ranks::{Margin, Ranked, Ranker};
use crate::runtime::parallel::Runner;
use crate::runtime::random::{child_seed, stream};
use crate::{Error, Result};

/// Keeps the draws unrelated to a sample that was simulated from the same seed.
const PURPOSE: u64 = 0x1d1_2ec7;
const TABLE_SIZE: usize = 1024;
const TABLE_REACH: f64 = 5.5;

/// A cross-section's size and ties.
#[derive(Clone, Debug)]
pub struct Shape(Vec<Arc<Margin>>);

impl Shape {
    pub fn of(columns: &[&[f64]], ranker: &mut Ranker, runner: Runner) -> Result<Self> {
        Ok(Self(ranker.rank(columns, runner)?.margins().to_vec()))
    }

    pub fn rows(&self) -> usize {
        self.0.first().map_or(0, |margin| margin.rows())
    }

    /// At most `rows` rows, with each tie taking the same share of them.
    pub fn thinned(&self, rows: usize) -> Self {
        if rows >= self.rows() {
            return self.clone();
        }
        let untied = Arc::new(Margin::untied(rows));
        let shrunk = |position: usize| position * rows / self.rows();
        let thin = |margin: &Arc<Margin>| {
            let ties = margin.ties().iter().map(|tie| shrunk(tie.start)..shrunk(tie.end));
            let ties: Vec<Range<usize>> = ties.filter(|tie| tie.len() > 1).collect();
            Arc::new(Margin::tied(untied.clone(), ties))
        };
        Self(self.0.iter().map(thin).collect())
    }
}

/// The law of drift w + sqrt(w) N(0, factor factor'), where w is df over a chi-square.
#[derive(Clone, Debug)]
pub struct Mixture {
    factor: Matrix,
    drift: Vec<f64>,
    /// sqrt(w) at evenly spaced normal scores.
    roots: Vec<f64>,
}

impl Mixture {
    /// Only the lower triangle of `factor` is read.
    pub fn new(factor: Matrix, df: f64, drift: Vec<f64>) -> Result<Self> {
        let is_finite = factor.values().iter().chain(&drift).all(|value| value.is_finite());
        let is_square = factor.rows() == drift.len() && factor.cols() == drift.len();
        if !(is_finite && is_square && (0.5..=1e6).contains(&df)) {
            return Err(Error::invalid("these are not the parameters of an asymmetric t"));
        }
        let score = |node: usize| TABLE_REACH * (2.0 * node as f64 / (TABLE_SIZE - 1) as f64 - 1.0);
        let quantiles = Gig::student(df).quantiles((0..TABLE_SIZE).map(|k| normal::cdf(score(k))));
        Ok(Self { factor, drift, roots: quantiles.into_iter().map(f64::sqrt).collect() })
    }

    #[inline(always)]
    fn root_at(&self, score: f32) -> f64 {
        let per_unit = (TABLE_SIZE - 1) as f64 / (2.0 * TABLE_REACH);
        let place = (f64::from(score).clamp(-TABLE_REACH, TABLE_REACH) + TABLE_REACH) * per_unit;
        let node = (place as u32 as usize).min(TABLE_SIZE - 2);
        let (below, above) = (self.roots[node], self.roots[node + 1]);
        below + (place - node as f64) * (above - below)
    }

    /// `normals` holds a column for w, then one for each coordinate.
    fn transform(&self, normals: &[f32], roots: &mut Vec<f64>, out: &mut Matrix) {
        let rows = out.rows();
        let column = |j: usize| &normals[j * rows..][..rows];
        vectorized(
            #[inline(always)]
            || {
                roots.clear();
                roots.extend(column(0).iter().map(|&score| self.root_at(score)));
                for (j, drift) in self.drift.iter().enumerate() {
                    let values = out.col_mut(j);
                    values.iter_mut().zip(&*roots).for_each(|(y, root)| *y = drift * root);
                    for k in 0..=j {
                        let weight = self.factor[(j, k)];
                        let terms = values.iter_mut().zip(column(k + 1));
                        terms.for_each(|(y, &z)| *y += weight * f64::from(z));
                    }
                    values.iter_mut().zip(&*roots).for_each(|(y, root)| *y *= root);
                }
            },
        );
    }
}

/// The draws that stand in for a sample or a panel.
#[derive(Clone, Copy, Debug)]
pub struct Simulation<'a> {
    /// Draw number i has shape i modulo their number.
    pub shapes: &'a [Shape],
    /// `None` scores each draw at its own correlation.
    pub scored_at: Option<&'a Matrix>,
    pub seed: u64,
}

#[derive(Default)]
struct Workspace {
    generator: NormalLanes,
    normals: Vec<f32>,
    roots: Vec<f64>,
    values: Matrix,
    ranker: Ranker,
    sample: Ranked,
    scores: MeanScores,
    correlation: Matrix,
}

impl Simulation<'_> {
    /// A column for each of `draws`: the correlations (0, 1), (0, 2), ..., (1, 2), ..., the
    /// kurtosis score and the skewness scores. It is NaN if the ranks are perfectly dependent.
    pub fn moments(&self, law: &Mixture, draws: &[u64], runner: Runner) -> Result<Matrix> {
        let cols = law.drift.len();
        if self.shapes.is_empty() || self.shapes.iter().any(|shape| shape.0.len() != cols) {
            return Err(Error::invalid("each cross-section needs a column for each drift"));
        }
        let width = cols * (cols + 1) / 2 + 1;
        let mut moments = Matrix::zeros(width, draws.len());
        runner.fill(moments.values_mut(), width, Workspace::default, |space, index, out| {
            self.draw(law, draws[index], space);
            match self.reduce(space, out) {
                Err(Error::DependentColumn(_)) => {
                    out.fill(f64::NAN);
                    Ok(())
                }
                outcome => outcome,
            }
        })?;
        Ok(moments)
    }

    fn draw(&self, law: &Mixture, number: u64, space: &mut Workspace) {
        let shape = &self.shapes[(number % self.shapes.len() as u64) as usize];
        let (rows, cols) = (shape.rows(), law.drift.len());
        space.generator.reseed(&mut stream(child_seed(self.seed, PURPOSE), number));
        space.normals.resize(rows * (cols + 1), 0.0);
        space.normals.chunks_mut(4096).for_each(|chunk| space.generator.fill(chunk));
        space.values.reshape(rows, cols);
        law.transform(&space.normals, &mut space.roots, &mut space.values);
        space.sample.reset(&shape.0);
        space.ranker.rerank(&space.values, &mut space.sample);
    }

    fn reduce(&self, space: &mut Workspace, out: &mut [f64]) -> Result<()> {
        let Workspace { sample, scores, correlation, .. } = space;
        let cols = sample.cols();
        let (pairs, means) = out.split_at_mut(cols * (cols - 1) / 2);
        scores.of_ranks(sample, correlation, means)?;
        pairs.iter_mut().zip(correlation.below_diagonal()).for_each(|(pair, rho)| *pair = rho);
        self.scored_at.map_or(Ok(()), |pooled| scores.of_ranks_at(sample, pooled, means))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mixing_table_matches_the_chi_square_of_two_degrees() {
        // Then w = -1 / ln(u).
        let law = Mixture::new(Matrix::identity(2), 2.0, vec![0.0; 2]).unwrap();
        for step in -40..=40 {
            let score = step as f32 / 10.0;
            let expected = (-normal::cdf(f64::from(score)).ln()).powf(-0.5);
            assert!((law.root_at(score) / expected - 1.0).abs() < 2e-4, "at {score}");
        }
    }

    #[test]
    fn thinning_keeps_the_share_of_a_tie() {
        let values: Vec<f64> = (0..1000).map(|i| f64::from(i).max(299.0)).collect();
        let shape = Shape::of(&[&values], &mut Ranker::default(), Runner::serial()).unwrap();
        let thin = shape.thinned(100);
        assert_eq!((thin.rows(), thin.0[0].largest_tie()), (100, 30));
    }
}
