//! Blom's normal scores of a column, and the polynomials that are orthonormal in them.
//!
//! Sums over rows are taken of the plain powers z, z^2 and z^3, which vanish at a row that is left
//! out, since its score is set to 0. A [`Basis`] then turns such sums into those of the polynomials.

use std::collections::HashMap;

use crate::math::linalg::mean;
use crate::math::simd::{lane_sums, vectorized};
use crate::math::special::normal;
use crate::ranks::Order;

pub const DEGREE: usize = 3;
/// Entry (i, j) belongs to degree i + 1 of one column and j + 1 of another.
pub type Products = [[f64; DEGREE]; DEGREE];

/// How many untied scores a thread keeps for reuse.
const MOST_CACHED: usize = 1 << 19;

/// The sums of a^i b^j.
pub fn power_products(a: &[f64], b: &[f64]) -> Products {
    let sums = vectorized(
        #[inline(always)]
        || {
            lane_sums(a, b, |a, b| {
                let (a2, b2) = (a * a, b * b);
                let (a3, b3) = (a2 * a, b2 * b);
                [a * b, a * b2, a * b3, a2 * b, a2 * b2, a2 * b3, a3 * b, a3 * b2, a3 * b3]
            })
        },
    );
    std::array::from_fn(|i| std::array::from_fn(|j| sums[DEGREE * i + j]))
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Basis {
    /// The highest degree that the distinct values allow.
    pub degree: usize,
    /// The mean of each power.
    pub means: [f64; DEGREE],
    /// The mean products of the powers.
    pub moments: Products,
    /// Row i weights the centred powers in the polynomial of degree i + 1; NaN beyond `degree`.
    weights: Products,
    /// How ties change what a correlation adds to the product of second degrees; 1 without ties.
    pub tie_factor: f64,
}

impl Basis {
    fn new(scores: &[f64], n_distinct: usize) -> Self {
        let n = scores.len() as f64;
        let moments = power_products(scores, scores).map(|row| row.map(|sum| sum / n));
        // Blom's scores are symmetric, and averaging those of ties keeps their sum.
        let means = [0.0, moments[0][0], moments[0][1]];
        let covariance = |a: &[f64; DEGREE], b: &[f64; DEGREE]| {
            let term = |i: usize, j: usize| a[i] * b[j] * (moments[i][j] - means[i] * means[j]);
            (0..DEGREE).map(|i| (0..DEGREE).map(|j| term(i, j)).sum::<f64>()).sum::<f64>()
        };
        let degree = n_distinct.saturating_sub(1).min(DEGREE);
        let mut weights = [[f64::NAN; DEGREE]; DEGREE];
        for i in 0..degree {
            let mut next: [f64; DEGREE] = std::array::from_fn(|j| f64::from(i == j));
            for lower in &weights[..i] {
                let overlap = covariance(&next, lower);
                next = std::array::from_fn(|j| next[j] - overlap * lower[j]);
            }
            let length = covariance(&next, &next).sqrt();
            weights[i] = next.map(|weight| weight / length);
        }
        Self { degree, means, moments, weights, tie_factor: 1.0 }
    }

    /// From the products of two columns' centred powers to those of their polynomials.
    pub fn products(&self, other: &Self, of_powers: &Products) -> Products {
        let entry = |i: usize, j: usize| {
            let row =
                |a: usize| (0..=j).map(|b| of_powers[a][b] * other.weights[j][b]).sum::<f64>();
            (0..=i).map(|a| self.weights[i][a] * row(a)).sum()
        };
        std::array::from_fn(|i| std::array::from_fn(|j| entry(i, j)))
    }

    /// The mean products of centred powers, from those of plain ones.
    pub fn centred(&self, other: &Self, plain: &Products) -> Products {
        std::array::from_fn(|i| {
            std::array::from_fn(|j| plain[i][j] - self.means[i] * other.means[j])
        })
    }
}

/// A column on some of a date's rows.
#[derive(Clone, Debug, Default)]
pub struct Scores {
    pub by_row: Vec<f64>,
    pub basis: Basis,
}

/// Holds the untied scores of recent sizes: each signal's gaps leave it a size of its own.
#[derive(Debug, Default)]
pub struct Scorer {
    untied: HashMap<usize, (Vec<f64>, Basis)>,
    n_cached: usize,
    tied: Vec<f64>,
}

impl Scorer {
    /// Tied rows get the mean of their scores.
    pub fn score(&mut self, order: &Order, n_rows: usize, scores: &mut Scores) {
        if self.n_cached > MOST_CACHED && !self.untied.contains_key(&order.len()) {
            self.untied.clear();
            self.n_cached = 0;
        }
        let (untied, untied_basis) = self.untied.entry(order.len()).or_insert_with(|| {
            self.n_cached += order.len();
            let scores = blom_scores(order.len());
            let basis = Basis::new(&scores, scores.len());
            (scores, basis)
        });
        if order.ties.is_empty() {
            scores.basis = *untied_basis;
            return order.unsort(untied, n_rows, &mut scores.by_row);
        }
        self.tied.clone_from(untied);
        for tie in &order.ties {
            match &mut self.tied[tie.clone()] {
                [a, b] => (*a, *b) = ((*a + *b) / 2.0, (*a + *b) / 2.0),
                few if few.len() < 16 => few.fill(few.iter().sum::<f64>() / few.len() as f64),
                many => many.fill(mean(many)),
            }
        }
        let mut basis = Basis::new(&self.tied, order.n_distinct());
        let plain =
            power_products(&self.tied, untied).map(|row| row.map(|s| s / order.len() as f64));
        let agreement = basis.products(untied_basis, &basis.centred(untied_basis, &plain));
        basis.tie_factor = agreement[1][1] / agreement[0][0].powi(2);
        scores.basis = basis;
        order.unsort(&self.tied, n_rows, &mut scores.by_row);
    }
}

fn blom_scores(n: usize) -> Vec<f64> {
    let lower: Vec<f64> = (0..n / 2).map(|i| (i as f64 + 0.625) / (n as f64 + 0.25)).collect();
    let mut scores = vectorized(
        #[inline(always)]
        || normal::quantiles(&lower),
    );
    scores.resize(n, 0.0);
    for i in 0..n / 2 {
        scores[n - 1 - i] = -scores[i];
    }
    scores
}
