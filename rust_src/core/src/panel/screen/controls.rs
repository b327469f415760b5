//! Least squares on a date's controls: a dummy for each label, and a cubic in each numeric control.
//!
//! No residual is ever formed. With X'X = U'U, the part of a'b that X explains is the product of
//! the short vectors U'^-1 X'a and U'^-1 X'b. A signal's gaps only take their rows out of X'X.

use super::scores::{DEGREE, Products, power_products};
use crate::math::simd::{lane_sums, look_up, vectorized};
use crate::panel::{factorise, group_rows};
use crate::{Error, Result};

/// The work for each signal grows with the cube of this.
const MOST_DENSE_COLUMNS: usize = 1000;
/// A column adds nothing if less than this much of its square is left, for each row.
const NEGLIGIBLE: f64 = 1e-9;

/// A label column on one date, with codes from 0 for the labels that occur.
#[derive(Clone, Debug, Default)]
pub struct Groups {
    codes: Vec<u32>,
    members: Vec<u32>,
    ends: Vec<usize>,
}

impl Groups {
    pub fn new(labels: &[u32]) -> Self {
        let (mut codes, mut members) = (vec![0; labels.len()], vec![0; labels.len()]);
        let count = factorise(labels.iter().map(|&label| i64::from(label)), &mut codes).len();
        let ends = group_rows(&codes, count, &mut members);
        Self { codes, members, ends }
    }
}

/// The columns of X. The first label column's dummies come first, and stand in for the constant.
/// They are orthogonal, so they cost little however many they are; the others are called dense.
#[derive(Clone, Debug, Default)]
pub struct Controls {
    labels: Vec<Groups>,
    scores: Vec<Vec<f64>>,
    n_sparse: usize,
    n_dense: usize,
}

impl Controls {
    /// `scores` are by row.
    pub fn new(mut labels: Vec<Groups>, scores: Vec<Vec<f64>>, n_rows: usize) -> Result<Self> {
        if labels.is_empty() {
            labels.push(Groups::new(&vec![0; n_rows]));
        }
        labels.sort_by_key(|groups| std::cmp::Reverse(groups.ends.len()));
        let dummies: usize = labels[1..].iter().map(|groups| groups.ends.len()).sum();
        let n_dense = dummies + DEGREE * scores.len();
        if n_dense > MOST_DENSE_COLUMNS {
            return Err(Error::invalid(format!(
                "within and controls come to {n_dense} regressors beside the column with the most \
                 labels, and at most {MOST_DENSE_COLUMNS} are possible; use fewer or coarser columns"
            )));
        }
        Ok(Self { n_sparse: labels[0].ends.len(), n_dense, labels, scores })
    }

    /// Each label column with the number of its first dummy.
    fn dummies(&self) -> impl Iterator<Item = (usize, &Groups)> {
        self.labels.iter().scan(0, |next, groups| {
            Some((std::mem::replace(next, *next + groups.ends.len()), groups))
        })
    }

    /// X'X on `rows`, above its diagonal. Each column of X has a row here: its products with the
    /// dense columns, and then, for a sparse one, its own square.
    pub fn gram(&self, rows: &[u32], gathered: &mut Vec<f64>, gram: &mut Vec<f64>) {
        let (width, first_control) = (self.n_dense + 1, self.n_dense - DEGREE * self.scores.len());
        gram.clear();
        gram.resize((self.n_sparse + self.n_dense) * width, 0.0);
        gathered.resize(rows.len() * self.scores.len(), 0.0);
        if rows.is_empty() {
            return;
        }
        for (scores, part) in self.scores.iter().zip(gathered.chunks_mut(rows.len())) {
            look_up(scores, rows, part);
        }
        let controls = || gathered.chunks(rows.len()).zip((first_control..).step_by(DEGREE));
        for &row in rows {
            gram[self.labels[0].codes[row as usize] as usize * width + self.n_dense] += 1.0;
        }
        for (number, (first, groups)) in self.dummies().enumerate() {
            let start = |row: u32| (first + groups.codes[row as usize] as usize) * width;
            for (other_first, other) in self.dummies().skip(number.max(1)) {
                for &row in rows {
                    let dense = other_first - self.n_sparse + other.codes[row as usize] as usize;
                    gram[start(row) + dense] += 1.0;
                }
            }
            for (scores, dense) in controls() {
                for (&row, &z) in rows.iter().zip(scores) {
                    let sums = &mut gram[start(row) + dense..][..DEGREE];
                    sums.iter_mut().zip([z, z * z, z * z * z]).for_each(|(sum, term)| *sum += term);
                }
            }
        }
        for (number, (a, a_dense)) in controls().enumerate() {
            for (b, b_dense) in controls().skip(number) {
                for (i, sums) in power_products(a, b).iter().enumerate() {
                    gram[(self.n_sparse + a_dense + i) * width + b_dense..][..DEGREE]
                        .copy_from_slice(sums);
                }
            }
        }
    }

    /// X' times the powers of `scores`.
    fn products(&self, scores: &[f64], gathered: &mut Vec<f64>, out: &mut Vec<[f64; DEGREE]>) {
        out.clear();
        gathered.resize(scores.len(), 0.0);
        for groups in &self.labels {
            look_up(scores, &groups.members, gathered);
            vectorized(
                #[inline(always)]
                || {
                    let mut start = 0;
                    for &end in &groups.ends {
                        let group = &gathered[std::mem::replace(&mut start, end)..end];
                        out.push(lane_sums(group, group, |z, _| [z, z * z, z * z * z]));
                    }
                },
            );
        }
        out.extend(self.scores.iter().flat_map(|control| power_products(control, scores)));
    }
}

/// The projection on the controls, for one set of rows.
#[derive(Clone, Debug, Default)]
pub struct Projection {
    /// The rows of U beside its diagonal, laid out as [`Controls::gram`] is, with the inverse of the
    /// diagonal in the last place. A column that the earlier ones span has a row of zeros.
    upper: Vec<f64>,
    pub rank: usize,
}

impl Projection {
    pub fn factorise(&mut self, controls: &Controls, gram: &[f64], n_rows: usize) {
        let (n_sparse, n_dense) = (controls.n_sparse, controls.n_dense);
        let width = n_dense + 1;
        gram.clone_into(&mut self.upper);
        self.rank = 0;
        for column in 0..n_sparse + n_dense {
            let (row, later) = self.upper[column * width..].split_at_mut(width);
            let pivot = row[column.checked_sub(n_sparse).unwrap_or(n_dense)];
            if pivot <= NEGLIGIBLE * n_rows as f64 {
                row.fill(0.0);
                continue;
            }
            self.rank += 1;
            let scale = pivot.sqrt().recip();
            row.iter_mut().for_each(|entry| *entry *= scale);
            row[n_dense] = scale;
            for dense in (column + 1).saturating_sub(n_sparse)..n_dense {
                let target = &mut later[(n_sparse + dense - column - 1) * width..][dense..n_dense];
                target
                    .iter_mut()
                    .zip(&row[dense..])
                    .for_each(|(t, entry)| *t -= row[dense] * entry);
            }
        }
    }

    /// The coordinates of the fitted powers of `scores`, which are 0 outside this set of rows.
    pub fn fit(&self, controls: &Controls, scores: &[f64], gathered: &mut Vec<f64>, fit: &mut Fit) {
        let (n_sparse, n_dense) = (controls.n_sparse, controls.n_dense);
        controls.products(scores, gathered, &mut fit.0);
        for (column, row) in self.upper.chunks(n_dense + 1).enumerate() {
            let coordinates = fit.0[column].map(|product| product * row[n_dense]);
            fit.0[column] = coordinates;
            for dense in (column + 1).saturating_sub(n_sparse)..n_dense {
                let later = &mut fit.0[n_sparse + dense];
                *later = std::array::from_fn(|i| later[i] - row[dense] * coordinates[i]);
            }
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Fit(Vec<[f64; DEGREE]>);

impl Fit {
    /// From the mean products of two columns' powers on `n` rows to those of their residuals.
    pub fn residual(&self, other: &Self, plain: &Products, n: f64) -> Products {
        let mut explained = Products::default();
        for (a, b) in self.0.iter().zip(&other.0) {
            for i in 0..DEGREE {
                (0..DEGREE).for_each(|j| explained[i][j] += a[i] * b[j]);
            }
        }
        std::array::from_fn(|i| std::array::from_fn(|j| plain[i][j] - explained[i][j] / n))
    }
}
