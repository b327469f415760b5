//! Whitens a sample, and takes the four statistics from it.

use super::bhep::Bhep;
use super::radii::Radii;
use crate::Result;
use crate::math::linalg::{Matrix, dot, mean};
use crate::math::simd::vectorized;
use crate::ranks::{Margin, Ranked};
use crate::resampling::Statistic;
use crate::runtime::parallel::Runner;

/// Gives BHEP (if asked for), Anderson-Darling, Cramér-von Mises and Mardia's skewness.
#[derive(Clone, Debug)]
pub struct Normality<'a> {
    bhep: Option<Bhep>,
    radii: Radii,
    centred: Matrix,
    whitened: Matrix,
    squares: Vec<f64>,
    products: Vec<f64>,
    /// One evaluation can be long enough to need its own checks for cancellation.
    runner: Runner<'a>,
}

impl<'a> Normality<'a> {
    pub fn new(with_bhep: bool, runner: Runner<'a>) -> Self {
        Self {
            bhep: with_bhep.then(Bhep::default),
            radii: Radii::default(),
            centred: Matrix::default(),
            whitened: Matrix::default(),
            squares: Vec::new(),
            products: Vec::new(),
            runner,
        }
    }

    fn count(&self) -> usize {
        3 + usize::from(self.bhep.is_some())
    }

    fn evaluate_centred(&mut self, out: &mut [f64]) -> Result<()> {
        let (rows, cols) = (self.centred.rows(), self.centred.cols());
        let whitener = self.centred.gram(1.0 / rows as f64).cholesky()?.inverse_lower();
        self.centred.times_lower_transpose_into(&whitener, &mut self.whitened);
        self.squares.clear();
        self.squares.resize(rows, 0.0);
        for column in self.whitened.columns() {
            self.squares.iter_mut().zip(column).for_each(|(square, z)| *square += z * z);
        }
        let (first, rest) = out.split_at_mut(self.count() - 3);
        if let Some(bhep) = &mut self.bhep {
            first[0] = bhep.statistic(&self.whitened, &self.squares, self.runner)?;
        }
        [rest[0], rest[1]] = self.radii.distances(&self.squares, cols);
        rest[2] = self.skewness()?;
        Ok(())
    }

    /// The mean of (z_i . z_j)^3 over pairs of rows is the sum of the squared third moments.
    fn skewness(&mut self) -> Result<f64> {
        let (z, products) = (&self.whitened, &mut self.products);
        products.resize(z.rows(), 0.0);
        let mut total = 0.0;
        for a in 0..z.cols() {
            for b in 0..=a {
                self.runner.check()?;
                vectorized(
                    #[inline(always)]
                    || {
                        for ((product, x), y) in products.iter_mut().zip(z.col(a)).zip(z.col(b)) {
                            *product = x * y;
                        }
                        for c in 0..=b {
                            let orders = [1.0, 3.0, 6.0][usize::from(a != b) + usize::from(b != c)];
                            total += orders * dot(products, z.col(c)).powi(2);
                        }
                    },
                );
            }
        }
        Ok(total / (z.rows() as f64).powi(2))
    }
}

impl Statistic<Matrix> for Normality<'_> {
    fn width(&self) -> usize {
        self.count()
    }

    fn evaluate(&mut self, sample: &Matrix, out: &mut [f64]) -> Result<()> {
        self.centred.reshape(sample.rows(), sample.cols());
        for j in 0..sample.cols() {
            let centre = mean(sample.col(j));
            self.centred
                .col_mut(j)
                .iter_mut()
                .zip(sample.col(j))
                .for_each(|(to, x)| *to = x - centre);
        }
        self.evaluate_centred(out)
    }
}

impl Statistic<Ranked> for Normality<'_> {
    fn width(&self) -> usize {
        self.count()
    }

    fn evaluate(&mut self, sample: &Ranked, out: &mut [f64]) -> Result<()> {
        sample.look_up_into(Margin::scores, &mut self.centred);
        self.evaluate_centred(out)
    }
}
