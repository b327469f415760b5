//! A column-major matrix. faer does the heavy work, always on the calling thread.

use std::ops::{Index, IndexMut, Range};

use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::{matmul::matmul, triangular_inverse};
use faer::{Accum, MatMut, MatRef, Par, Side};

use crate::runtime::interrupt::{abandonable, checkpoint, checkpoint_if_many};
use crate::{Error, Result};

/// A Cholesky pivot below this share of its diagonal entry is rounding error: the matrix is singular.
const LEAST_PIVOT: f64 = 1e-11;
/// Large matrices are worked on in steps of about this size, with a look for Ctrl-C between them.
const STEP_ENTRIES: usize = 1 << 14;
const STEP_PRODUCTS: usize = 1 << 31;
const QUICK_EIGEN_ROWS: usize = 500;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Matrix {
    rows: usize,
    cols: usize,
    values: Vec<f64>,
}

impl Matrix {
    pub fn zeros(rows: usize, cols: usize) -> Self {
        Self::from_columns(rows, cols, vec![0.0; rows * cols])
    }

    pub fn identity(size: usize) -> Self {
        Self::from_fn(size, size, |i, j| f64::from(i == j))
    }

    /// The 2 by 2 correlation matrix.
    pub fn correlation_pair(rho: f64) -> Self {
        Self::from_columns(2, 2, vec![1.0, rho, rho, 1.0])
    }

    pub fn from_fn(rows: usize, cols: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Self {
        let mut values = Vec::with_capacity(rows * cols);
        for j in 0..cols {
            for step in steps(rows, STEP_ENTRIES) {
                values.extend(step.map(|i| entry(i, j)));
            }
            checkpoint_if_many(rows * cols);
        }
        Self { rows, cols, values }
    }

    /// `values` holds the columns one after another.
    pub fn from_columns(rows: usize, cols: usize, values: Vec<f64>) -> Self {
        assert_eq!(values.len(), rows * cols);
        checkpoint_if_many(values.len());
        Self { rows, cols, values }
    }

    pub fn column(values: Vec<f64>) -> Self {
        Self::from_columns(values.len(), 1, values)
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn cols(&self) -> usize {
        self.cols
    }

    #[inline]
    pub fn col(&self, j: usize) -> &[f64] {
        &self.values[j * self.rows..(j + 1) * self.rows]
    }

    #[inline]
    pub fn col_mut(&mut self, j: usize) -> &mut [f64] {
        &mut self.values[j * self.rows..(j + 1) * self.rows]
    }

    pub fn columns(&self) -> Vec<&[f64]> {
        (0..self.cols).map(|j| self.col(j)).collect()
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }

    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    pub fn into_values(self) -> Vec<f64> {
        self.values
    }

    /// Changes the shape and keeps the allocation. The entries are then unspecified.
    pub fn reshape(&mut self, rows: usize, cols: usize) {
        checkpoint_if_many(rows * cols);
        self.values.resize(rows * cols, 0.0);
        (self.rows, self.cols) = (rows, cols);
    }

    pub fn map(&self, f: impl Fn(f64) -> f64) -> Self {
        let mut values = Vec::with_capacity(self.values.len());
        for step in steps(self.values.len(), STEP_ENTRIES) {
            values.extend(self.values[step].iter().map(|&value| f(value)));
        }
        Self::from_columns(self.rows, self.cols, values)
    }

    pub fn column_means(&self) -> Vec<f64> {
        self.columns().into_iter().map(mean).collect()
    }

    /// Each column less its mean.
    pub fn centred(&self) -> Self {
        let means = self.column_means();
        Self::from_fn(self.rows, self.cols, |i, j| self[(i, j)] - means[j])
    }

    /// Column by column.
    pub fn below_diagonal(&self) -> impl Iterator<Item = f64> {
        (0..self.cols).flat_map(|j| self.col(j)[j + 1..].iter().copied())
    }

    pub fn transpose(&self) -> Self {
        Self::from_fn(self.cols, self.rows, |i, j| self[(j, i)])
    }

    pub fn times(&self, other: &Self) -> Self {
        let mut product = Self::default();
        self.times_into(other, &mut product);
        product
    }

    pub fn times_into(&self, other: &Self, product: &mut Self) {
        self.rows_times_into(0..self.rows, other, product);
    }

    /// Some rows of the product.
    pub fn rows_times_into(&self, rows: Range<usize>, other: &Self, product: &mut Self) {
        product.reshape(rows.len(), other.cols);
        let rows = self.view().subrows(rows.start, rows.len());
        for step in product_steps(rows.nrows(), other.values.len()) {
            let target = product.view_mut().subrows_mut(step.start, step.len());
            let rows = rows.subrows(step.start, step.len());
            matmul(target, Accum::Replace, rows, other.view(), 1.0, Par::Seq);
        }
    }

    /// `self` times the transpose of a lower triangle, in half the work of a full product.
    pub fn times_lower_transpose_into(&self, lower: &Self, product: &mut Self) {
        product.reshape(self.rows, lower.rows);
        for step in product_steps(self.rows, lower.values.len() / 2) {
            triangular::matmul(
                product.view_mut().subrows_mut(step.start, step.len()),
                BlockStructure::Rectangular,
                Accum::Replace,
                self.view().subrows(step.start, step.len()),
                BlockStructure::Rectangular,
                lower.view().transpose(),
                BlockStructure::TriangularUpper,
                1.0,
                Par::Seq,
            );
        }
    }

    pub fn times_vector(&self, vector: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.rows];
        for (j, weight) in vector.iter().enumerate() {
            product.iter_mut().zip(self.col(j)).for_each(|(sum, entry)| *sum += weight * entry);
        }
        product
    }

    /// `scale` times X'X.
    pub fn gram(&self, scale: f64) -> Self {
        Self::mirrored_product(self.view().transpose(), self.view(), scale)
    }

    /// A product that is known to be symmetric, in half the work.
    pub fn symmetric_product(&self, other: &Self) -> Self {
        Self::mirrored_product(self.view(), other.view(), 1.0)
    }

    fn mirrored_product(left: MatRef<'_, f64>, right: MatRef<'_, f64>, scale: f64) -> Self {
        let mut product = Self::zeros(left.nrows(), right.ncols());
        for step in product_steps(left.ncols(), product.values.len() / 2) {
            triangular::matmul(
                product.view_mut(),
                BlockStructure::TriangularLower,
                if step.start == 0 { Accum::Replace } else { Accum::Add },
                left.subcols(step.start, step.len()),
                BlockStructure::Rectangular,
                right.subrows(step.start, step.len()),
                BlockStructure::Rectangular,
                scale,
                Par::Seq,
            );
        }
        for j in 0..product.cols {
            for i in 0..j {
                product[(i, j)] = product[(j, i)];
            }
        }
        product
    }

    /// Fails with the first column that the earlier ones determine.
    pub fn cholesky(&self) -> Result<Cholesky> {
        use faer::linalg::solvers::LltError;
        let factor =
            self.view().llt(Side::Lower).map_err(|LltError::NonPositivePivot { index }| {
                Error::DependentColumn(index.min(self.cols - 1))
            })?;
        let factor = factor.L();
        let lower =
            Self::from_fn(self.rows, self.cols, |i, j| if i < j { 0.0 } else { factor[(i, j)] });
        let is_sound = |j: usize| lower[(j, j)].powi(2) > LEAST_PIVOT * self[(j, j)];
        match (0..self.cols).find(|&j| !is_sound(j)) {
            Some(column) => Err(Error::DependentColumn(column)),
            None => Ok(Cholesky { lower }),
        }
    }

    /// Ascending eigenvalues of a symmetric matrix, and its eigenvectors as columns.
    pub fn symmetric_eigen(&self) -> Result<(Vec<f64>, Self)> {
        if self.rows <= QUICK_EIGEN_ROWS {
            return self.eigen_at_once();
        }
        let copy = self.clone();
        abandonable(move || copy.eigen_at_once())
    }

    fn eigen_at_once(&self) -> Result<(Vec<f64>, Self)> {
        let eigen = self
            .view()
            .self_adjoint_eigen(Side::Lower)
            .map_err(|_| Error::failed("an eigendecomposition did not converge"))?;
        let values = eigen.S().column_vector().iter().copied().collect();
        Ok((values, Self::from_fn(self.rows, self.cols, |i, j| eigen.U()[(i, j)])))
    }

    /// A correlation matrix close to this symmetric one: eigenvalues are raised to `floor`, then
    /// the diagonal is scaled back to one.
    pub fn repaired_correlation(&self, floor: f64) -> Result<Self> {
        let (values, vectors) = self.symmetric_eigen()?;
        let root = Self::from_fn(self.rows, self.cols, |i, j| {
            values[i].max(floor).sqrt() * vectors[(j, i)]
        });
        Ok(root.gram(1.0).with_unit_diagonal())
    }

    /// The correlation matrix of this covariance matrix.
    pub fn with_unit_diagonal(&self) -> Self {
        let sd: Vec<f64> = (0..self.rows).map(|i| self[(i, i)].sqrt()).collect();
        Self::from_fn(self.rows, self.cols, |i, j| {
            if i == j { 1.0 } else { self[(i, j)] / (sd[i] * sd[j]) }
        })
    }

    fn view(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.values, self.rows, self.cols)
    }

    fn view_mut(&mut self) -> MatMut<'_, f64> {
        MatMut::from_column_major_slice_mut(&mut self.values, self.rows, self.cols)
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;

    #[inline]
    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        &self.values[j * self.rows + i]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    #[inline]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut f64 {
        &mut self.values[j * self.rows + i]
    }
}

/// `0..count` in pieces, with a checkpoint between each two.
fn steps(count: usize, size: usize) -> impl Iterator<Item = Range<usize>> {
    (0..count).step_by(size).map(move |start| {
        if start > 0 {
            checkpoint();
        }
        start..count.min(start + size)
    })
}

/// For `count` rows or columns that each take so many `products`.
fn product_steps(count: usize, products: usize) -> impl Iterator<Item = Range<usize>> {
    steps(count, (STEP_PRODUCTS / products.max(1)).max(64))
}

/// The factor L of a positive definite matrix A = L L'.
#[derive(Clone, Debug, PartialEq)]
pub struct Cholesky {
    lower: Matrix,
}

impl Cholesky {
    pub fn lower(&self) -> &Matrix {
        &self.lower
    }

    pub fn log_determinant(&self) -> f64 {
        (0..self.lower.rows).map(|j| 2.0 * self.lower[(j, j)].ln()).sum()
    }

    pub fn inverse_lower(&self) -> Matrix {
        let mut inverse = Matrix::zeros(self.lower.rows, self.lower.rows);
        triangular_inverse::invert_lower_triangular(
            inverse.view_mut(),
            self.lower.view(),
            Par::Seq,
        );
        inverse
    }

    pub fn inverse(&self) -> Matrix {
        self.inverse_lower().gram(1.0)
    }

    /// Replaces `vector` by L^-1 times it.
    pub fn whiten(&self, vector: &mut [f64]) {
        for j in 0..vector.len() {
            let column = self.lower.col(j);
            let solved = vector[j] / column[j];
            vector[j] = solved;
            vector[j + 1..]
                .iter_mut()
                .zip(&column[j + 1..])
                .for_each(|(rest, entry)| *rest -= solved * entry);
        }
    }

    /// v' A^-1 v.
    pub fn inverse_quadratic_form(&self, vector: &[f64]) -> f64 {
        let mut whitened = vector.to_vec();
        self.whiten(&mut whitened);
        dot(&whitened, &whitened)
    }

    /// A^-1 v.
    pub fn solve(&self, vector: &[f64]) -> Vec<f64> {
        let mut solution = vector.to_vec();
        self.whiten(&mut solution);
        for j in (0..solution.len()).rev() {
            let column = self.lower.col(j);
            solution[j] = (solution[j] - dot(&column[j + 1..], &solution[j + 1..])) / column[j];
        }
        solution
    }
}

/// Sums in independent lanes, which the compiler turns into vector instructions.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
    let mut lanes = [0.0; 16];
    for (x, y) in a_blocks.iter().zip(b_blocks) {
        for lane in 0..16 {
            lanes[lane] += x[lane] * y[lane];
        }
    }
    lanes.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(x, y)| x * y).sum::<f64>()
}

#[inline(always)]
pub fn mean(values: &[f64]) -> f64 {
    let (blocks, rest) = values.as_chunks::<16>();
    let mut lanes = [0.0; 16];
    for block in blocks {
        for lane in 0..16 {
            lanes[lane] += block[lane];
        }
    }
    (lanes.iter().sum::<f64>() + rest.iter().sum::<f64>()) / values.len() as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    fn example() -> Matrix {
        Matrix::from_fn(9, 4, |i, j| ((i * i + 3 * j * j + i * j) as f64).sin()).gram(1.0)
    }

    #[test]
    fn inverse_and_solve_undo_the_matrix() {
        let (matrix, vector) = (example(), [1.0, -2.0, 0.5, 3.0]);
        let factor = matrix.cholesky().unwrap();
        let product = matrix.times(&factor.inverse());
        for (got, expected) in product.values().iter().zip(Matrix::identity(4).values()) {
            assert!((got - expected).abs() < 1e-12);
        }
        let solution = factor.solve(&vector);
        for (got, expected) in matrix.times_vector(&solution).iter().zip(vector) {
            assert!((got - expected).abs() < 1e-12);
        }
        assert!((factor.inverse_quadratic_form(&vector) - dot(&vector, &solution)).abs() < 1e-12);
    }

    #[test]
    fn cholesky_names_the_dependent_column() {
        let data = Matrix::from_fn(9, 4, |i, j| ((i * i * (1 + j % 2) + j / 3) as f64).sin());
        assert_eq!(data.gram(1.0).cholesky(), Err(Error::DependentColumn(2)));
        assert_eq!(Matrix::correlation_pair(1.0).cholesky(), Err(Error::DependentColumn(1)));
    }

    #[test]
    fn repair_makes_an_impossible_correlation_matrix_possible() {
        let impossible = Matrix::from_fn(3, 3, |i, j| if i == j { 1.0 } else { -0.7 });
        let repaired = impossible.repaired_correlation(1e-6).unwrap();
        assert!(repaired.cholesky().is_ok());
        assert!((repaired[(0, 1)] + 0.5).abs() < 1e-5);
    }
}
