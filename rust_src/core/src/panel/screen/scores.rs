//! Blom's normal scores of a column, and the polynomials that are orthonormal in them.
//!
//! Sums over rows are taken of the plain powers z, z^2 and z^3, which vanish at a row that is left
//! out, since its score is set to 0. A [`Basis`] then turns such sums into those of the polynomials.

use std::collections::HashMap;

use crate::math::linalg::mean;
use crate::math::simd::{fused_sums, look_up_with, vectorized};
use crate::math::special::normal;
use crate::ranks::Order;

pub const DEGREE: usize = 3;
/// Entry (i, j) belongs to degree i + 1 of one column and j + 1 of another.
pub type Products = [[f64; DEGREE]; DEGREE];

/// How many untied scores a thread keeps for reuse.
const MOST_CACHED: usize = 1 << 19;

/// The sums of a^i b^j.
pub fn power_products(a: &[f64], b: &[f64]) -> Products {
    let sums = fused_sums(
        a,
        b,
        #[inline(always)]
        |a, b| {
            let (a2, b2) = (a * a, b * b);
            let (a3, b3) = (a2 * a, b2 * b);
            [(a, b), (a, b2), (a, b3), (a2, b), (a2, b2), (a2, b3), (a3, b), (a3, b2), (a3, b3)]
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
///
/// Its tables go by rank, so they start with the 0 of a row that is left out.
#[derive(Debug, Default)]
pub struct Scorer {
    untied: HashMap<usize, (Vec<f64>, Basis)>,
    n_cached: usize,
    tied: Vec<f64>,
}

impl Scorer {
    /// `ranks` are the doubled ranks of `order`. Tied rows get the mean of their scores.
    pub fn score(&mut self, order: &Order, ranks: &[i32], scores: &mut Scores) {
        let n = order.len();
        if self.n_cached > MOST_CACHED && !self.untied.contains_key(&n) {
            self.untied.clear();
            self.n_cached = 0;
        }
        let (untied, untied_basis) = self.untied.entry(n).or_insert_with(|| {
            self.n_cached += n;
            let table = blom_table(n);
            let basis = Basis::new(&table[1..], n);
            (table, basis)
        });
        if order.ties.is_empty() {
            scores.basis = *untied_basis;
            return by_rank(untied, ranks, &mut scores.by_row);
        }
        self.tied.clone_from(untied);
        let tied = &mut self.tied[1..];
        for tie in &order.ties {
            match &mut tied[tie.clone()] {
                [a, b] => (*a, *b) = ((*a + *b) / 2.0, (*a + *b) / 2.0),
                group => {
                    let shared = mean(group);
                    group.fill(shared);
                }
            }
        }
        let mut basis = Basis::new(tied, order.n_distinct());
        let plain = power_products(tied, &untied[1..]).map(|row| row.map(|sum| sum / n as f64));
        let agreement = basis.products(untied_basis, &basis.centred(untied_basis, &plain));
        basis.tie_factor = agreement[1][1] / agreement[0][0].powi(2);
        scores.basis = basis;
        by_rank(&self.tied, ranks, &mut scores.by_row);
    }
}

/// An average rank, rounded down, lies within its tie.
fn by_rank(table: &[f64], doubled_ranks: &[i32], by_row: &mut Vec<f64>) {
    by_row.resize(doubled_ranks.len(), 0.0);
    look_up_with(table, doubled_ranks, |rank| rank as u32 / 2, by_row);
}

fn blom_table(n: usize) -> Vec<f64> {
    let lower: Vec<f64> = (0..n / 2).map(|i| (i as f64 + 0.625) / (n as f64 + 0.25)).collect();
    let lower = vectorized(
        #[inline(always)]
        || normal::quantiles(&lower),
    );
    let mut table = vec![0.0; n + 1];
    for (i, score) in lower.into_iter().enumerate() {
        (table[1 + i], table[n - i]) = (score, -score);
    }
    table
}
