//! Fits of the asymmetric t and generalised hyperbolic copulas.
//!
//! The search is over the mixture's own correlations and loadings. In those the likelihood stays
//! well shaped as df falls to four, and most moves leave most margins as they were.

use super::quasi_newton::{self, Objective};
use super::{Estimator, Family, Fit};
use crate::Result;
use crate::families::mixture::Mixture;
use crate::families::{Copula, Kind, Points, Rotation, pairs};
use crate::math::linalg::Matrix;
use crate::ranks::Ranked;
use crate::runtime::parallel::Runner;

/// Bounds on atanh(rho), on 10 / df, on the index and ln(1 / psi - 1), and on a loading.
const CORRELATION: [f64; 2] = [-4.5, 4.5];
const SCALED_INVERSE_DF: [f64; 2] = [10.0 / 500.0, 10.0 / 4.05];
const HYPERBOLIC_SHAPE: [[f64; 2]; 2] = [[-20.0, 20.0], [-4.0, 4.0]];
const LOADING: [f64; 2] = [-10.0, 10.0];
/// Nearly Gaussian data can lead the search towards a singular mixture, whose skew has no bound.
const LARGEST_SKEW: f64 = 1e3;

/// One column's quantiles and their log densities, for the shape and loading in `key`.
#[derive(Default)]
struct Column {
    key: Vec<f64>,
    values: Vec<(f64, f64)>,
}

struct Likelihood<'a> {
    family: &'a Family,
    points: &'a Points,
    columns: Vec<Column>,
    runner: Runner<'a>,
}

impl Likelihood<'_> {
    /// The list that `Mixture::from_loadings` takes, from the search's coordinates.
    fn loading_form(&self, at: &[f64]) -> Vec<f64> {
        let count = pairs(self.points.dim()).count();
        let mut values = at.to_vec();
        values[..count].iter_mut().for_each(|z| *z = z.tanh());
        match self.family.df {
            Some(df) => values.insert(count, df),
            None if self.family.kind.has_df() => values[count] = 10.0 / values[count],
            None => values[count + 1] = (1.0 + values[count + 1].exp()).recip(),
        }
        values
    }

    /// The inverse of [`Self::loading_form`].
    fn coordinates(&self, mut values: Vec<f64>) -> Vec<f64> {
        let count = pairs(self.points.dim()).count();
        values[..count].iter_mut().for_each(|rho| *rho = rho.atanh());
        match self.family.df {
            Some(_) => drop(values.remove(count)),
            None if self.family.kind.has_df() => values[count] = 10.0 / values[count],
            None => values[count + 1] = (values[count + 1].recip() - 1.0).ln(),
        }
        values
    }
}

impl Objective for Likelihood<'_> {
    fn rows(&mut self, at: &[f64], is_probe: bool) -> Result<Option<Vec<f64>>> {
        let (points, values) = (self.points, self.loading_form(at));
        let (rows, dim) = (points.rows(), points.dim());
        let Ok(mixture) = Mixture::from_loadings(dim, &values) else { return Ok(None) };
        if !is_probe && largest_skew(dim, &values) > LARGEST_SKEW {
            return Ok(None);
        }
        let shape = &values[pairs(dim).count()..values.len() - dim];
        let (mut x, mut ln_margins) = (Matrix::zeros(rows, dim), vec![0.0; rows]);
        for (j, kept) in self.columns.iter_mut().enumerate() {
            self.runner.check()?;
            let key = [shape, &[mixture.loading[j]]].concat();
            let fresh = (key != kept.key).then(|| {
                let margin = mixture.mixing.margin(mixture.loading[j]);
                let levels = points.u().col(j).iter().zip(points.complement().col(j));
                Column { key, values: levels.map(|(&u, &rest)| margin.quantile(u, rest)).collect() }
            });
            for (i, &(quantile, ln_pdf)) in fresh.as_ref().unwrap_or(kept).values.iter().enumerate()
            {
                x[(i, j)] = quantile;
                ln_margins[i] += ln_pdf;
            }
            if let Some(fresh) = fresh.filter(|_| !is_probe) {
                *kept = fresh;
            }
        }
        self.runner.check()?;
        Ok(Some(
            mixture.ln_pdf(&x).iter().zip(ln_margins).map(|(joint, own)| joint - own).collect(),
        ))
    }
}

fn largest_skew(dim: usize, loading_form: &[f64]) -> f64 {
    let Ok(parameters) = Mixture::skew_form(dim, loading_form) else { return f64::INFINITY };
    parameters.iter().rev().take(dim).fold(0.0, |most, skew| skew.abs().max(most))
}

pub fn fit(
    family: &Family,
    sample: &Ranked,
    points: &Points,
    start: Option<&Copula>,
    runner: Runner,
) -> Result<Fit> {
    let (dim, count) = (sample.cols(), pairs(sample.cols()).count());
    let start = match start {
        Some(start) => Mixture::loading_form(family.kind, dim, start.parameters())?,
        None => {
            let symmetric = Family { kind: Kind::StudentT, ..*family };
            let fitted = symmetric.fit(sample, points, Estimator::Mpl, None, runner)?.copula;
            let mut values = fitted.parameters().to_vec();
            values[count] = values[count].min(30.0);
            if !family.kind.has_df() {
                values.splice(count.., [-0.5 * values[count], 0.7]);
            }
            [values, vec![0.0; dim]].concat()
        }
    };
    let shape: &[[f64; 2]] = match family.df {
        Some(_) => &[],
        None if family.kind.has_df() => &[SCALED_INVERSE_DF],
        None => &HYPERBOLIC_SHAPE,
    };
    let bounds = [&vec![CORRELATION; count], shape, &vec![LOADING; dim]].concat();
    let columns = (0..dim).map(|_| Column::default()).collect();
    let mut likelihood = Likelihood { family, points, columns, runner };
    let mut at = likelihood.coordinates(start);
    at.iter_mut().zip(&bounds).for_each(|(x, &[low, high])| *x = x.clamp(low, high));
    let converged = quasi_newton::maximise(&mut likelihood, &mut at, &bounds)?;
    let parameters = Mixture::skew_form(dim, &likelihood.loading_form(&at))?;
    let free = family.free_parameters(dim);
    let is_held = |k: usize| {
        let is_skew = k >= at.len() - dim;
        bounds[k].contains(&at[k]) || is_skew && parameters[free[k]].abs() > 0.9 * LARGEST_SKEW
    };
    let on_boundary = (0..at.len()).filter(|&k| is_held(k)).map(|k| free[k]).collect();
    Ok(Fit {
        copula: Copula::new(family.kind, dim, &parameters, Rotation::None)?,
        converged,
        on_boundary,
    })
}
