//! The simulations of indirect inference: cross-sections of an asymmetric t, ranked with the sizes
//! and ties of the data, and reduced to rank correlations and mean scores.
//!
//! A draw's normals depend on the seed and its number alone, so its moments move smoothly with the
//! parameters, and nothing is stored between calls.

use std::ops::Range;
use std::sync::Arc;

use super::moments::{Moments, add};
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
/// Thinning leaves a group at least this many rows, if it had them.
const LEAST_GROUP_ROWS: usize = 20;

/// A cross-section's size and ties: the margins of each group that is ranked on its own.
#[derive(Clone, Debug)]
pub struct Shape(Vec<Vec<Arc<Margin>>>);

impl Shape {
    pub fn new(groups: Vec<Vec<Arc<Margin>>>) -> Self {
        Self(groups)
    }

    pub fn of(columns: &[&[f64]], ranker: &mut Ranker, runner: Runner) -> Result<Self> {
        Ok(Self(vec![ranker.rank(columns, runner)?.margins().to_vec()]))
    }

    pub fn rows(&self) -> usize {
        self.0.iter().map(|margins| margins[0].rows()).sum()
    }

    /// About `rows` rows at most, with each group and each tie taking the same share of them.
    pub fn thinned(&self, rows: usize) -> Self {
        let total = self.rows();
        let thin = |margins: &Vec<Arc<Margin>>| {
            thinned(margins, (margins[0].rows() * rows / total).max(LEAST_GROUP_ROWS))
        };
        Self(self.0.iter().map(thin).collect())
    }

    fn has_cols(&self, cols: usize) -> bool {
        !self.0.is_empty() && self.0.iter().all(|margins| margins.len() == cols)
    }
}

fn thinned(margins: &[Arc<Margin>], rows: usize) -> Vec<Arc<Margin>> {
    if rows >= margins[0].rows() {
        return margins.to_vec();
    }
    let untied = Arc::new(Margin::untied(rows));
    let shrunk = |position: usize| position * rows / margins[0].rows();
    let thin = |margin: &Arc<Margin>| {
        let ties = margin.ties().iter().map(|tie| shrunk(tie.start)..shrunk(tie.end));
        let ties: Vec<Range<usize>> = ties.filter(|tie| tie.len() > 1).collect();
        Arc::new(Margin::tied(untied.clone(), ties))
    };
    margins.iter().map(thin).collect()
}

/// The law of tilt w + sqrt(w) N(0, factor factor'), where w is df over a chi-square.
#[derive(Clone, Debug)]
pub struct Mixture {
    factor: Matrix,
    tilt: Vec<f64>,
    /// sqrt(w) at evenly spaced normal scores.
    roots: Vec<f64>,
}

impl Mixture {
    /// Only the lower triangle of `factor` is read.
    pub fn new(factor: Matrix, df: f64, tilt: Vec<f64>) -> Result<Self> {
        let is_finite = factor.values().iter().chain(&tilt).all(|value| value.is_finite());
        let is_square = factor.rows() == tilt.len() && factor.cols() == tilt.len();
        if !(is_finite && is_square && (0.5..=1e6).contains(&df)) {
            return Err(Error::invalid("these are not the parameters of an asymmetric t"));
        }
        let score = |node: usize| TABLE_REACH * (2.0 * node as f64 / (TABLE_SIZE - 1) as f64 - 1.0);
        let quantiles = Gig::student(df).quantiles((0..TABLE_SIZE).map(|k| normal::cdf(score(k))));
        Ok(Self { factor, tilt, roots: quantiles.into_iter().map(f64::sqrt).collect() })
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
                for (j, tilt) in self.tilt.iter().enumerate() {
                    let values = out.col_mut(j);
                    values.iter_mut().zip(&*roots).for_each(|(y, root)| *y = tilt * root);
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
    /// Whether the moments include the Hermite polynomials.
    pub hermite: bool,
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
    correlation: Matrix,
    group_moments: Vec<f64>,
}

impl Simulation<'_> {
    /// A column for each of `draws`: the correlations (0, 1), (0, 2), ..., (1, 2), ..., then the
    /// [`Moments`]. It is NaN if the ranks are perfectly dependent.
    pub fn moments(&self, law: &Mixture, draws: &[u64], runner: Runner) -> Result<Matrix> {
        let cols = law.tilt.len();
        if self.shapes.is_empty() || !self.shapes.iter().all(|shape| shape.has_cols(cols)) {
            return Err(Error::invalid("each cross-section needs as many columns as the law"));
        }
        let moments = Moments::new(cols, self.hermite)?;
        let width = cols * (cols - 1) / 2 + moments.width();
        let workspace = || {
            (Workspace { group_moments: vec![0.0; width], ..Workspace::default() }, moments.clone())
        };
        let mut table = Matrix::zeros(width, draws.len());
        runner.fill(table.values_mut(), width, workspace, |(space, moments), index, out| {
            self.cross_section(law, draws[index], space, moments, out)
        })?;
        Ok(table)
    }

    /// Groups are weighted by their sizes, and perfectly dependent ones left out, as the data's are.
    fn cross_section(
        &self,
        law: &Mixture,
        number: u64,
        space: &mut Workspace,
        moments: &mut Moments,
        out: &mut [f64],
    ) -> Result<()> {
        let shape = &self.shapes[(number % self.shapes.len() as u64) as usize];
        let (total, mut used) = (shape.rows() as f64, 0.0);
        space.generator.reseed(&mut stream(child_seed(self.seed, PURPOSE), number));
        for margins in &shape.0 {
            space.draw(law, margins);
            match space.reduce(moments, self.scored_at) {
                Err(Error::DependentColumn(_)) => continue,
                outcome => outcome?,
            }
            let share = margins[0].rows() as f64 / total;
            add(out, &space.group_moments, share);
            used += share;
        }
        out.iter_mut().for_each(|sum| *sum /= used);
        Ok(())
    }
}

impl Workspace {
    fn draw(&mut self, law: &Mixture, margins: &[Arc<Margin>]) {
        let (rows, cols) = (margins[0].rows(), margins.len());
        self.normals.resize(rows * (cols + 1), 0.0);
        self.normals.chunks_mut(4096).for_each(|chunk| self.generator.fill(chunk));
        self.values.reshape(rows, cols);
        law.transform(&self.normals, &mut self.roots, &mut self.values);
        self.sample.reset(margins);
        self.ranker.rerank(&self.values, &mut self.sample);
    }

    fn reduce(&mut self, moments: &mut Moments, scored_at: Option<&Matrix>) -> Result<()> {
        let Self { sample, correlation, group_moments, .. } = self;
        let cols = sample.cols();
        let (pairs, means) = group_moments.split_at_mut(cols * (cols - 1) / 2);
        moments.of_ranks(sample, correlation, means)?;
        pairs.iter_mut().zip(correlation.below_diagonal()).for_each(|(pair, rho)| *pair = rho);
        scored_at.map_or(Ok(()), |pooled| moments.of_ranks_at(sample, pooled, means))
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
        assert_eq!((thin.rows(), thin.0[0][0].largest_tie()), (100, 30));
    }
}
