//! The correlation of normal draws that, once tied like the data, show the observed correlation.
//!
//! Ties turn a normal draw z into f(z): z itself outside the tie groups, and the group's score
//! inside each. If a and b are the Hermite coefficients of two such functions, standardised, their
//! correlation at latent correlation rho is the sum of a_m b_m rho^m (Mehler's formula).

use std::cell::OnceCell;
use std::sync::Arc;

use super::Margin;
use crate::Result;
use crate::math::linalg::Matrix;
use crate::math::special::{hermite, normal};

/// A tie group narrower than this, in normal scores, changes the variance of f by under 1e-6.
const LEAST_WIDTH: f64 = 0.03;
/// Coarse ties can show a correlation that no latent one reaches.
const MOST_LATENT: f64 = 0.9999;
/// Series lengths, tried in turn until the rest is negligible.
const TERMS: [usize; 3] = [12, 60, 600];

/// The latent correlation matrix for an `observed` Gaussian rank correlation matrix.
pub fn latent_correlation(margins: &[Arc<Margin>], observed: &Matrix) -> Result<Matrix> {
    TieModel::new(margins).latent(observed)
}

/// Keeps the margins' series, for several correlations in a row.
pub struct TieModel<'a> {
    margins: &'a [Arc<Margin>],
    series: [OnceCell<Vec<Vec<f64>>>; TERMS.len()],
}

impl<'a> TieModel<'a> {
    pub fn new(margins: &'a [Arc<Margin>]) -> Self {
        Self { margins, series: Default::default() }
    }

    pub fn latent(&self, observed: &Matrix) -> Result<Matrix> {
        let mut latent = observed.clone();
        for j in 0..self.margins.len() {
            for i in 0..j {
                let rho = self.latent_pair(i, j, observed[(i, j)]);
                (latent[(i, j)], latent[(j, i)]) = (rho, rho);
            }
        }
        // Pairs are solved one by one, so together they may not form a correlation matrix.
        let is_impossible =
            self.margins.len() > 2 && latent != *observed && latent.cholesky().is_err();
        if is_impossible { latent.repaired_correlation(1e-4) } else { Ok(latent) }
    }

    fn latent_pair(&self, i: usize, j: usize, observed: f64) -> f64 {
        let mut rho = observed;
        for (cell, terms) in self.series.iter().zip(TERMS) {
            let series = cell.get_or_init(|| {
                self.margins.iter().map(|margin| coefficients(margin, terms)).collect()
            });
            rho = solve(&series[i], &series[j], observed, rho);
            if series[i].len().min(series[j].len()) == 1 || rho.abs().powi(terms as i32) < 1e-3 {
                break;
            }
        }
        rho
    }
}

/// a_1, a_2, ... of the standardised f; just [1] if f is the identity.
fn coefficients(margin: &Margin, terms: usize) -> Vec<f64> {
    let rows = margin.rows() as f64;
    let score = |position: usize| margin.scores()[position];
    let is_wide = |start: usize, end: usize| {
        start == 0 || end == margin.rows() || score(end) - score(start - 1) > LEAST_WIDTH
    };
    let mut wide = margin.ties().iter().filter(|group| is_wide(group.start, group.end)).peekable();
    if wide.peek().is_none() {
        return vec![1.0];
    }
    let roots: Vec<f64> = (0..terms + 3).map(|m| (m as f64).sqrt()).collect();
    let (mut series, mut second_moment) = (vec![0.0; terms + 1], 1.0);
    series[1] = 1.0;
    let (mut h, mut integrals) = (vec![0.0; terms + 2], vec![0.0; terms + 2]);
    for group in wide {
        // The integral of h_m phi over the group; that of h_m phi up to z is -h_(m-1) phi / sqrt(m).
        integrals.fill(0.0);
        integrals[0] = group.len() as f64 / rows;
        for (edge, sign) in [(group.start, 1.0), (group.end, -1.0)] {
            if (1..margin.rows()).contains(&edge) {
                let z = normal::quantile(edge as f64 / rows);
                let density = sign * normal::pdf(z);
                hermite::orthonormal(z, &mut h);
                (1..terms + 2).for_each(|m| integrals[m] += density * h[m - 1] / roots[m]);
            }
        }
        let score = margin.quantile(group.clone());
        for m in 0..=terms {
            let times_z = roots[m + 1] * integrals[m + 1] + roots[m] * integrals[m.max(1) - 1];
            series[m] += score * integrals[m] - times_z;
        }
        second_moment += (score * score - 1.0) * integrals[0] - roots[2] * integrals[2];
    }
    let sd = (second_moment - series[0] * series[0]).sqrt();
    series[1..].iter().map(|coefficient| coefficient / sd).collect()
}

/// Newton's method inside a shrinking bracket; the series increases in rho.
fn solve(a: &[f64], b: &[f64], observed: f64, start: f64) -> f64 {
    let bound = MOST_LATENT.max(observed.abs());
    if a.len().min(b.len()) == 1 {
        return (observed / (a[0] * b[0])).clamp(-bound, bound);
    }
    let (mut low, mut high, mut rho) = (-bound, bound, start);
    for _ in 0..60 {
        let (mut value, mut slope, mut power) = (0.0, 0.0, 1.0);
        for (m, (a, b)) in a.iter().zip(b).enumerate() {
            slope += (m + 1) as f64 * a * b * power;
            power *= rho;
            value += a * b * power;
        }
        if (value - observed).abs() < 1e-10 {
            break;
        }
        *(if value < observed { &mut low } else { &mut high }) = rho;
        let step = rho - (value - observed) / slope;
        rho = if low < step && step < high { step } else { 0.5 * (low + high) };
    }
    rho
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn median_splits_give_the_tetrachoric_correlation() {
        let split = Arc::new(Margin::tied(Arc::new(Margin::untied(1000)), vec![0..500, 500..1000]));
        for rho in [-0.9_f64, 0.0, 0.3, 0.95] {
            let observed = Matrix::correlation_pair(rho.asin() / std::f64::consts::FRAC_PI_2);
            let latent = latent_correlation(&[split.clone(), split.clone()], &observed).unwrap();
            assert!((latent[(0, 1)] - rho).abs() < 1e-6, "{rho}");
        }
    }

    #[test]
    fn without_ties_the_observed_correlation_is_kept() {
        let (margin, observed) = (Arc::new(Margin::untied(50)), Matrix::correlation_pair(0.7));
        assert_eq!(latent_correlation(&[margin.clone(), margin], &observed).unwrap(), observed);
    }
}
