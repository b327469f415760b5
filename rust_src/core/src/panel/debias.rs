//! A date's mean score on ranks is not zero under the null, and pooling many dates magnifies
//! that. A few draws like the date measure the bias.

use std::sync::Arc;

use super::Pooled;
use super::summary::is_stale;
use super::thresholds::Thresholds;
use crate::hypothesis::score::{MeanScores, PairMoments};
use crate::math::linalg::Matrix;
use crate::math::simd::{Mark, vectorized};
use crate::ranks::{Margin, Ranked, TieModel};
use crate::resampling::{GaussianRanks, Latent};
use crate::runtime::parallel::Runner;
use crate::runtime::random::{mix, stream};
use crate::{Error, Result};

/// A draw's noise grows as the date shrinks. This many simulated rows keep it near 5% of the sd.
const ROWS_TO_DRAW: usize = 600;
const LEAST_DRAWS: usize = 2;
/// From here, without heavy ties, one level of draws leaves a drift below 0.002 sd a date.
const ROWS_FOR_ONE_LEVEL: usize = 200;

pub struct Bias {
    pub scores: Vec<f64>,
    /// The correlation that was aimed at, less the mean that the draws showed.
    pub shrinkage: Matrix,
}

impl Bias {
    pub fn none(cols: usize) -> Self {
        Self { scores: vec![0.0; cols + 1], shrinkage: Matrix::zeros(cols, cols) }
    }
}

#[derive(Default)]
pub struct Debiaser {
    null: GaussianRanks,
    scorer: DrawScorer,
}

/// A draw, seen as a date of its own: with the ties and the estimate that it would have had.
struct Echo {
    mark: Mark,
    scores: Vec<f64>,
    margins: Vec<Arc<Margin>>,
    latent: Matrix,
}

impl Debiaser {
    pub fn estimate(
        &mut self,
        sample: &Ranked,
        own: &Matrix,
        pooled: Option<&Pooled>,
        seed: u64,
        runner: Runner,
    ) -> Result<Bias> {
        let (target, scored_at) =
            (pooled.map_or(own, |p| &p.unshrunk), pooled.map(|p| &p.correlation));
        let (ties, thresholds) = (TieModel::new(sample.margins()), Thresholds::of(sample));
        let latent = ties.latent(target)?;
        let is_small = pooled.is_none() && sample.rows() < ROWS_FOR_ONE_LEVEL;
        self.null.set_margins(sample.margins());
        self.null.set_correlation(&latent)?;
        self.null.reseed(&mut stream(seed, fingerprint(sample)));

        let (mut bias, mut draws, mut echoes) = (Bias::none(sample.cols()), 0.0_f64, Vec::new());
        for _ in 0..ROWS_TO_DRAW.div_ceil(sample.rows()).max(LEAST_DRAWS) {
            runner.check()?;
            let mark = self.null.generators().mark();
            let (draw, normals) = self.null.draw_next();
            self.scorer.load(&normals, &latent)?;
            let Some(scores) = self.scorer.excess(draw, scored_at)? else { continue };
            draws += 1.0;
            add(&mut bias.scores, &scores, 1.0);
            if pooled.is_none() {
                add(bias.shrinkage.values_mut(), target.values(), 1.0);
                add(bias.shrinkage.values_mut(), self.scorer.shown.values(), -1.0);
            }
            if thresholds.any() {
                let margins = thresholds.margins(draw, &normals);
                if margins.iter().any(|margin| is_stale(margin)) {
                    continue;
                }
                let cut = draw.with_other_margins(&margins);
                let Some(scores) = self.scorer.excess(&cut, scored_at)? else { continue };
                let shown = if pooled.is_some() { target } else { &self.scorer.shown };
                let latent = TieModel::new(&margins).latent(shown)?;
                echoes.push(Echo { mark, scores, margins, latent });
            } else if is_small {
                let (margins, latent) = (draw.margins().to_vec(), ties.latent(&self.scorer.shown)?);
                echoes.push(Echo { mark, scores, margins, latent });
            }
        }
        bias.scores
            .iter_mut()
            .chain(bias.shrinkage.values_mut())
            .for_each(|sum| *sum /= draws.max(1.0));
        self.add_second_level(&echoes, scored_at, &mut bias.scores, runner)?;
        Ok(bias)
    }

    /// The bias at a date's own ties and estimate is itself biased. Repeating each draw with those
    /// of the next measures by how much. Going round in a ring cancels the ties' own effect.
    fn add_second_level(
        &mut self,
        echoes: &[Echo],
        scored_at: Option<&Matrix>,
        bias: &mut [f64],
        runner: Runner,
    ) -> Result<()> {
        if echoes.len() < 2 {
            return Ok(());
        }
        let (mut correction, mut count) = (vec![0.0; bias.len()], 0.0_f64);
        for (echo, next) in echoes.iter().zip(echoes.iter().cycle().skip(1)) {
            runner.check()?;
            self.null.set_margins(&next.margins);
            self.null.set_correlation(&next.latent)?;
            self.null.generators().rewind(echo.mark);
            let (draw, normals) = self.null.draw_next();
            self.scorer.load(&normals, &next.latent)?;
            if let Some(repeated) = self.scorer.excess(draw, scored_at)? {
                count += 1.0;
                add(&mut correction, &echo.scores, 1.0);
                add(&mut correction, &repeated, -1.0);
            }
        }
        add(bias, &correction, count.max(1.0).recip());
        Ok(())
    }
}

#[derive(Default)]
struct DrawScorer {
    scores: MeanScores,
    /// The rank correlation of the last draw, unless it was scored at a given one.
    shown: Matrix,
    unranked: Vec<f64>,
}

impl DrawScorer {
    fn load(&mut self, normals: &Latent, correlation: &Matrix) -> Result<()> {
        self.unranked.resize(correlation.cols() + 1, 0.0);
        match normals {
            Latent::Pair(first, second) => {
                let moments = PairMoments::of_draws(first, second);
                self.unranked.copy_from_slice(&moments.mean_scores(correlation[(0, 1)]));
                Ok(())
            }
            Latent::Many(draws) => {
                self.scores.rows().load(draws);
                self.scores.rows().means(correlation, &mut self.unranked)
            }
        }
    }

    /// The scores of a ranked draw, less those of the loaded normals behind it. The second term has
    /// mean zero and cancels most of the first one's noise. `None` for a draw so dependent that
    /// such a date would have been skipped.
    fn excess(&mut self, draw: &Ranked, scored_at: Option<&Matrix>) -> Result<Option<Vec<f64>>> {
        let mut excess = vec![0.0; self.unranked.len()];
        let scored = match scored_at {
            Some(correlation) => self.scores.of_ranks_at(draw, correlation, &mut excess),
            None => self.scores.of_ranks(draw, &mut self.shown, &mut excess),
        };
        if let Err(Error::DependentColumn(_)) = scored {
            return Ok(None);
        }
        scored?;
        add(&mut excess, &self.unranked, -1.0);
        Ok(Some(excess))
    }
}

fn add(sums: &mut [f64], terms: &[f64], weight: f64) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term);
}

/// A hash of a canonical sample, which is the same for any order of its rows. Dates with other
/// ranks get other draws: one set of draws shared by all would add the same error to each date.
fn fingerprint(sample: &Ranked) -> u64 {
    let mut hash = 0_u64;
    for column in 0..sample.cols() {
        let ties = sample.margin(column).ties().iter();
        hash = ties.fold(mix(hash), |hash, group| {
            mix(hash ^ (group.start as u64) << 32 ^ group.end as u64)
        });
        // The first column's positions are 0, 1, 2, ...
        if column > 0 {
            hash ^= vectorized(
                #[inline(always)]
                || {
                    let cells = sample.positions(column).iter().enumerate();
                    cells.fold(0, |sum: u64, (row, &position)| {
                        sum.wrapping_add(mix((row as u64) << 32 | u64::from(position)))
                    })
                },
            );
        }
    }
    hash
}
