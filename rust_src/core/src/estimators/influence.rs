//! Influence functions, which allow for the estimation of the margins by ranks.
//!
//! The estimate's error is about the mean of the rows of the influence matrix, whose covariance
//! over n is therefore the estimate's (Genest, Ghoudi and Rivest 1995; Kojadinovic and Yan 2010).

use std::f64::consts::FRAC_PI_2;

use super::{Estimator, Family};
use crate::families::{Copula, Points, derivative_in_margin, pairs};
use crate::math::linalg::{Matrix, dot, mean};
use crate::ranks::{PositionCounter, Ranked};
use crate::runtime::parallel::Runner;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variance {
    /// Takes the family to be right and the margins continuous.
    Model,
    /// Holds for a wrong family too: second derivatives replace products of first ones, and tau's
    /// influence allows for ties.
    Robust,
}

impl Family {
    /// A centred column for each free parameter, at the `copula` that `estimator` found.
    pub fn influence(
        &self,
        sample: &Ranked,
        copula: &Copula,
        estimator: Estimator,
        variance: Variance,
        runner: Runner,
    ) -> Result<Matrix> {
        let free = self.free_parameters(sample.cols());
        let mut influence = match estimator {
            _ if free.is_empty() => Matrix::zeros(sample.rows(), 0),
            Estimator::Itau => tau_inversion(sample, copula, &free, variance, runner)?,
            Estimator::Mpl => {
                let (scores, information) =
                    corrected_scores(sample, copula, &free, variance, runner)?;
                scores.times(&information.cholesky().map_err(|_| singular())?.inverse())
            }
        };
        for k in 0..influence.cols() {
            let centre = mean(influence.col(k));
            if !centre.is_finite() {
                return Err(singular());
            }
            influence.col_mut(k).iter_mut().for_each(|value| *value -= centre);
        }
        Ok(influence)
    }

    /// By what factor ranks raise the mean of the likelihood ratio statistic for holding the free
    /// parameters at the positions `held`, if they are truly at the values held.
    pub fn ratio_inflation(
        &self,
        sample: &Ranked,
        copula: &Copula,
        held: &[usize],
        runner: Runner,
    ) -> Result<f64> {
        let free = self.free_parameters(sample.cols());
        let (scores, information) =
            corrected_scores(sample, copula, &free, Variance::Model, runner)?;
        let inverse = information.cholesky().map_err(|_| singular())?.inverse();
        let columns = Matrix::from_fn(free.len(), held.len(), |k, l| inverse[(k, held[l])]);
        let with_ranks = scores.times(&columns).centred().gram((sample.rows() as f64).recip());
        let without = Matrix::from_fn(held.len(), held.len(), |k, l| columns[(held[k], l)]);
        let precision = without.cholesky().map_err(|_| singular())?.inverse();
        Ok(dot(with_ranks.values(), precision.values()) / held.len() as f64)
    }
}

fn singular() -> Error {
    Error::failed("the fit has no standard errors, because its information matrix is singular")
}

/// Adds to each row i of `out` the mean over rows r of `(1{u_r > u_i} - u_r) slopes[r]`, where u is
/// this column's pseudo-observations. With `counts_ties` the indicator is `u_r >= u_i`.
pub fn add_rank_term(
    sample: &Ranked,
    column: usize,
    slopes: &[f64],
    counts_ties: bool,
    out: &mut [f64],
) {
    let (rows, margin, positions) =
        (sample.rows(), sample.margin(column), sample.positions(column));
    let mut from = vec![0.0; rows + 1];
    positions.iter().zip(slopes).for_each(|(&position, &slope)| from[position as usize] = slope);
    let centre = dot(&from[..rows], margin.uniforms());
    (0..rows).rev().for_each(|position| from[position] += from[position + 1]);
    let sums = margin.table(|group| from[if counts_ties { group.start } else { group.end }]);
    let scale = (rows as f64).recip();
    for (value, &position) in out.iter_mut().zip(positions) {
        *value += (sums[position as usize] - centre) * scale;
    }
}

/// [`add_rank_term`] for average ranks: a row moves that of those tied with it by half a step.
fn add_average_rank_term(sample: &Ranked, column: usize, slopes: &[f64], out: &mut [f64]) {
    let halves: Vec<f64> = slopes.iter().map(|slope| 0.5 * slope).collect();
    for counts_ties in [false, true] {
        add_rank_term(sample, column, &halves, counts_ties, out);
    }
}

/// Each row's influence on the greatest pseudo-likelihood, which `copula` reaches: its own log
/// density, and its effect on the other rows' through their ranks (Chen and Fan 2005).
pub fn likelihood_influence(sample: &Ranked, copula: &Copula, runner: Runner) -> Result<Vec<f64>> {
    let points = Points::from_ranked(sample);
    let mut influence = copula.log_pdf(&points);
    for (j, slopes) in copula.log_pdf_gradient(&points, runner)?.columns().iter().enumerate() {
        runner.check()?;
        add_average_rank_term(sample, j, slopes, &mut influence);
    }
    Ok(influence)
}

/// The scores with the terms for the ranks added, and the information matrix.
fn corrected_scores(
    sample: &Ranked,
    copula: &Copula,
    free: &[usize],
    variance: Variance,
    runner: Runner,
) -> Result<(Matrix, Matrix)> {
    let (points, rows, size) = (Points::from_ranked(sample), sample.rows(), free.len());
    let score_at = |copula: &Copula, points: &Points| copula.score(points, free, runner);
    let score = score_at(copula, &points)?;
    let mut corrected = score.clone();
    if variance == Variance::Model {
        let gradient = copula.log_pdf_gradient(&points, runner)?;
        for (j, k) in (0..sample.cols()).flat_map(|j| (0..size).map(move |k| (j, k))) {
            runner.check()?;
            let slopes: Vec<f64> =
                score.col(k).iter().zip(gradient.col(j)).map(|(s, g)| -s * g).collect();
            add_rank_term(sample, j, &slopes, false, corrected.col_mut(k));
        }
        return Ok((corrected, score.gram((rows as f64).recip())));
    }
    for j in 0..sample.cols() {
        let slopes = derivative_in_margin(&points, j, |moved| score_at(copula, moved))?;
        (0..size)
            .for_each(|k| add_average_rank_term(sample, j, slopes.col(k), corrected.col_mut(k)));
    }
    let mut information = Matrix::zeros(size, size);
    for (l, &index) in free.iter().enumerate() {
        let slopes = copula.derivative_in_parameter(index, |moved| score_at(moved, &points))?;
        (0..size).for_each(|k| information[(k, l)] = -mean(slopes.col(k)));
    }
    Ok((corrected, information))
}

fn tau_inversion(
    sample: &Ranked,
    copula: &Copula,
    free: &[usize],
    variance: Variance,
    runner: Runner,
) -> Result<Matrix> {
    let count = pairs(sample.cols()).count();
    let theta_per_tau = if copula.kind().has_correlations() {
        None
    } else {
        let tau = |moved: &Copula| Ok(Matrix::from_columns(1, 1, vec![moved.kendall_tau((0, 1))]));
        Some(copula.derivative_in_parameter(0, tau)?[(0, 0)].recip())
    };
    let mut influence = Matrix::zeros(sample.rows(), free.len());
    for (index, pair) in pairs(sample.cols()).enumerate() {
        runner.check()?;
        let (column, slope) = match theta_per_tau {
            Some(slope) => (0, slope / count as f64),
            None => (index, FRAC_PI_2 * (1.0 - copula.parameters()[index].powi(2)).sqrt()),
        };
        let of_tau = tau_influence(sample, pair, variance);
        influence.col_mut(column).iter_mut().zip(of_tau).for_each(|(sum, x)| *sum += slope * x);
    }
    if free.len() > count {
        // df solves its likelihood equation at the correlations that tau gave.
        let (scores, information) = corrected_scores(sample, copula, free, variance, runner)?;
        let through_correlations = influence.times_vector(information.col(count));
        for (i, value) in influence.col_mut(count).iter_mut().enumerate() {
            *value = (scores[(i, count)] - through_correlations[i]) / information[(count, count)];
        }
    }
    Ok(influence)
}

/// Each row's influence on Kendall's tau-b, up to a constant.
fn tau_influence(sample: &Ranked, (i, j): (usize, usize), variance: Variance) -> Vec<f64> {
    let (rows, share) = (sample.rows(), (sample.rows() as f64).recip());
    let mut scratch = Vec::new();
    let partners = sample.partners(i, j, &mut scratch);
    let [by, of] =
        [i, j].map(|column| sample.margin(column).table(|group| [group.start, group.end]));
    // By position in column i: how many rows are below or level with it in both columns, and the
    // sum of that count over the four ways of including ties.
    let (mut at_most, mut all_ways) = (vec![0.0; rows], vec![0.0; rows]);
    let mut seen = PositionCounter::default();
    seen.reset(rows);
    for &[start, end] in by.chunk_by(|a, b| a == b).map(|group| &group[0]) {
        for includes_group in [false, true] {
            if includes_group {
                partners[start..end].iter().for_each(|&partner| seen.insert(partner));
            }
            for position in start..end {
                let bounds = of[partners[position] as usize];
                let counts = bounds.map(|bound| f64::from(seen.count_below(bound as u32)) * share);
                all_ways[position] += counts[0] + counts[1];
                at_most[position] = counts[1];
            }
        }
    }
    let groups = |position: usize| [by[position], of[partners[position] as usize]];
    let by_position: Vec<f64> = if variance == Variance::Model {
        let [u, v] = [i, j].map(|column| sample.margin(column).uniforms());
        (0..rows).map(|p| 4.0 * (2.0 * at_most[p] - u[p] - v[partners[p] as usize])).collect()
    } else {
        // Tau-b is a ratio of means over pairs: concordance, and being untied in each column.
        let below = |p: usize| groups(p).iter().flatten().sum::<usize>() as f64 * share;
        let concordance: Vec<f64> = (0..rows).map(|p| all_ways[p] - below(p) + 1.0).collect();
        let untied = [0, 1].map(|k| -> Vec<f64> {
            (0..rows).map(|p| 1.0 - (groups(p)[k][1] - groups(p)[k][0]) as f64 * share).collect()
        });
        let (balance, means) = (mean(&concordance), [mean(&untied[0]), mean(&untied[1])]);
        let ties = |p: usize| untied[0][p] / means[0] + untied[1][p] / means[1];
        let scale = (means[0] * means[1]).sqrt().recip();
        (0..rows).map(|p| (2.0 * concordance[p] - balance * ties(p)) * scale).collect()
    };
    sample.positions(i).iter().map(|&position| by_position[position as usize]).collect()
}
