//! Heavy ties move the null mean of a test's moments away from zero.
//!
//! The bootstrap keeps its size regardless, but a test that squares a moment far from zero looks
//! in one direction only, perhaps the wrong one. So the shift is simulated and taken out.

use super::{Calibration, GaussianRanks, Resampling, Rows, finite_values, simulate};
use crate::Result;
use crate::ranks::Ranked;
use crate::resampling::{MomentStatistic, Statistic};
use crate::runtime::random::child_seed;

const MOST_PILOT_DRAWS: usize = 100;
const LEAST_PILOT_DRAWS: usize = 20;
/// A shift below this many standard deviations is left in.
const LEAST_SHIFT: f64 = 0.25;

/// The statistic's bootstrap under a Gaussian copula, recentred if the ties call for it.
/// `statistic` is left as it was evaluated last, on `observed`.
pub fn calibrate_moments<T: MomentStatistic>(
    observed: &Ranked,
    rows: Rows,
    statistic: &mut T,
    plan: Resampling,
) -> Result<Calibration> {
    observed.check_not_constant()?;
    // Threads clone the statistic, so they get it before its buffers fill.
    let mut unused = statistic.clone();
    let mut values = finite_values(statistic, observed)?;
    let (mut uncentred, mut null) = (None, GaussianRanks::default());
    if plan.count > 0 {
        null = GaussianRanks::fitted(observed)?;
        if let Some(shift) = tie_shift(observed, &null, &unused, plan)? {
            unused.set_shift(shift);
            *statistic = unused.clone();
            uncentred = Some(std::mem::replace(&mut values, finite_values(statistic, observed)?));
        }
    }
    let null = rows.gaussian_null(observed, null, plan)?;
    Ok(Calibration { observed: values, replicates: simulate(&null, &unused, plan)?, uncentred })
}

/// How far the ties of `observed` move the moments under `null`, if that is far.
pub fn tie_shift<T: MomentStatistic>(
    observed: &Ranked,
    null: &GaussianRanks,
    statistic: &T,
    plan: Resampling,
) -> Result<Option<Vec<f64>>> {
    if !observed.has_ties() {
        return Ok(None);
    }
    let mut statistic = statistic.clone();
    let moments = statistic.moments(observed)?.len();
    let effect =
        TieEffect { statistic, untied: Ranked::untied(observed.rows(), observed.cols()), moments };
    let count = plan.count.clamp(LEAST_PILOT_DRAWS, MOST_PILOT_DRAWS);
    let pilot = simulate(
        null,
        &effect,
        Resampling { count, seed: child_seed(plan.seed, 0), runner: plan.runner.quiet() },
    )?;
    let mean = |index: usize| pilot.component(index).sum::<f64>() / pilot.count() as f64;
    let variance = |index: usize| {
        let centre = mean(index);
        pilot.component(index).map(|value| (value - centre).powi(2)).sum::<f64>()
            / pilot.count() as f64
    };
    let shift: Vec<f64> = (0..moments).map(|j| mean(j) - mean(moments + j)).collect();
    // The floor passes over moments that ranks fix, such as a column's own skewness.
    let is_large =
        |j: usize| variance(j) > 1e-20 && shift[j].powi(2) > LEAST_SHIFT.powi(2) * variance(j);
    Ok((0..moments).any(is_large).then_some(shift))
}

/// A draw's moments with the ties, then without. Sharing the draw cancels most of the noise.
#[derive(Clone)]
struct TieEffect<T> {
    statistic: T,
    untied: Ranked,
    moments: usize,
}

impl<T: MomentStatistic> Statistic<Ranked> for TieEffect<T> {
    fn width(&self) -> usize {
        2 * self.moments
    }

    fn evaluate(&mut self, sample: &Ranked, out: &mut [f64]) -> Result<()> {
        let (tied, untied) = out.split_at_mut(self.moments);
        tied.copy_from_slice(self.statistic.moments(sample)?);
        untied.copy_from_slice(
            self.statistic.moments(&sample.with_other_margins(self.untied.margins()))?,
        );
        Ok(())
    }
}
