//! The copula whose draws, once tied like the data, show the observed estimate.
//!
//! Ties shift an estimate by an amount that does not shrink with n. Drawing at the shifted value
//! would shift the replicates a second time.

use std::sync::Arc;

use super::Resampling;
use super::fitted::{Fitted, Fitter};
use crate::estimators::INVERSE_DF_BOUNDS;
use crate::families::{Copula, pairs};
use crate::math::linalg::{Matrix, dot, mean};
use crate::ranks::{Margin, Ranked, Ranker};
use crate::runtime::random::{child_seed, stream};
use crate::{Error, Result};

/// Ties that take less than this share of the normal scores' variance, times the root of n, shift
/// an estimate by a negligible part of its standard error.
const LEAST_LOSS: f64 = 0.01;
/// Each draw is fitted with and without ties, and most of the noise cancels in the difference.
const DRAWS: usize = 12;
const MOST_ROUNDS: usize = 10;
/// The search ends with a step of at most this many standard errors.
const LAST_STEP: f64 = 0.25;

pub fn has_material_ties(sample: &Ranked) -> bool {
    sample.tie_loss() * (sample.rows() as f64).sqrt() > LEAST_LOSS
}

/// Solves `parameters + shift(parameters) = estimate` by iteration, on the same random numbers.
pub fn latent_copula(observed: &Fitted, fitter: Fitter, plan: Resampling) -> Result<Copula> {
    let mut latent = observed.fit.copula.clone();
    let mut free = fitter.family.free_parameters(latent.dim());
    free.retain(|index| !observed.fit.on_boundary.contains(index));
    if plan.count == 0 || free.is_empty() || !has_material_ties(&observed.sample) {
        return Ok(latent);
    }
    let estimate = coordinates(&latent);
    let untied = Ranked::untied(observed.sample.rows(), latent.dim());
    for _ in 0..MOST_ROUNDS {
        let fits =
            paired_fits(&latent, [untied.margins(), observed.sample.margins()], fitter, plan)?;
        if fits.len() < 2 {
            break;
        }
        let (mut next, mut is_settled) = (coordinates(&latent), true);
        for &index in &free {
            let [plain, tied] =
                [0, 1].map(|k| fits.iter().map(|fit| fit[k][index]).collect::<Vec<_>>());
            let wanted = estimate[index] - (mean(&tied) - mean(&plain));
            let variance = dot(&tied, &tied) / fits.len() as f64 - mean(&tied).powi(2);
            is_settled &= (wanted - next[index]).powi(2) <= LAST_STEP.powi(2) * variance;
            next[index] = wanted;
        }
        let Some(moved) = move_towards(&latent, &next, &free) else { break };
        latent = moved;
        if is_settled {
            break;
        }
    }
    Ok(latent)
}

/// The coordinates of the fits to each draw, under each set of margins. Failed draws are left out.
fn paired_fits(
    copula: &Copula,
    margins: [&[Arc<Margin>]; 2],
    fitter: Fitter,
    plan: Resampling,
) -> Result<Vec<[Vec<f64>; 2]>> {
    let seed = child_seed(plan.seed, 0);
    let scratch = || (Ranker::default(), Matrix::default());
    let fits = plan.runner.quiet().map(DRAWS, scratch, |(ranker, draws), index| {
        copula.sample_latent(margins[0][0].rows(), &mut stream(seed, index as u64), draws);
        let fits = margins.map(|margins| {
            let mut sample = Ranked::with_margins(margins);
            ranker.rerank(draws, &mut sample);
            let fitted = fitter.fit(&sample, Some(copula), plan.runner.nested())?;
            Ok(coordinates(&fitted.fit.copula))
        });
        match fits {
            [Ok(plain), Ok(tied)] => Ok(Some([plain, tied])),
            [Err(Error::Cancelled), _] | [_, Err(Error::Cancelled)] => Err(Error::Cancelled),
            _ => Ok(None),
        }
    })?;
    Ok(fits.into_iter().flatten().collect())
}

pub fn df_index(copula: &Copula) -> Option<usize> {
    copula.kind().has_df().then(|| pairs(copula.dim()).count())
}

/// The parameters with 1 / df for df, whose estimates are too skewed to average.
pub fn coordinates(copula: &Copula) -> Vec<f64> {
    let mut values = copula.parameters().to_vec();
    if let Some(index) = df_index(copula) {
        values[index] = values[index].recip();
    }
    values
}

/// The copula at `target`, or as far that way as the family reaches.
pub fn move_towards(copula: &Copula, target: &[f64], free: &[usize]) -> Option<Copula> {
    let start = coordinates(copula);
    (0..8).find_map(|halvings| {
        let mut parameters = copula.parameters().to_vec();
        for &index in free {
            let value = start[index] + 0.5_f64.powi(halvings) * (target[index] - start[index]);
            let [least, most] = INVERSE_DF_BOUNDS;
            let is_df = df_index(copula) == Some(index);
            parameters[index] = if is_df { value.clamp(least, most).recip() } else { value };
        }
        copula.with_parameters(&parameters).ok()
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimators::Estimator;
    use crate::families::{Kind, Rotation};
    use crate::runtime::parallel::Runner;

    #[test]
    fn the_shift_from_coarse_ties_is_undone() {
        let runner = Runner::serial();
        for (kind, estimator, theta) in [
            (Kind::Gaussian, Estimator::Itau, 0.6),
            (Kind::Clayton, Estimator::Itau, 2.0),
            (Kind::Gumbel, Estimator::Itau, 2.0),
        ] {
            let mut u = Matrix::default();
            let truth = Copula::new(kind, 2, &[theta], Rotation::None).unwrap();
            truth.sample(20_000, &mut stream(1, 0), &mut u);
            let quartiles = u.map(|u| (4.0 * u).floor());
            let sample = Ranker::default().rank(&quartiles.columns(), runner).unwrap();
            let fitter = Fitter { family: kind.into(), estimator };
            let observed = fitter.fit(&sample, None, runner).unwrap();
            let plan = Resampling { count: 1, seed: 2, runner };
            let latent = latent_copula(&observed, fitter, plan).unwrap();
            let error = |copula: &Copula| (copula.parameters()[0] / theta - 1.0).abs();
            assert!(error(&observed.fit.copula) > 0.07, "{:?}", observed.fit.copula);
            assert!(error(&latent) < 0.035, "{latent:?}");
        }
    }
}
