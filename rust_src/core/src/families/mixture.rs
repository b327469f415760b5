//! Normal mean-variance mixtures, x = g w + sqrt(w) Z, and the two ways to name one.
//!
//! The vector g holds each column's loading on w. A copula ignores location and scale, so w has
//! mean one and Z unit variances. Amengual and Sentana give the correlation P of x and a skewness
//! b instead. With v the variance of w and c = 2 / (1 + sqrt(1 + 4 v b'Pb)), g is c P b and Z
//! has the covariance P - v g g'.

use super::elliptical::{checked_correlation, whitened};
use super::{Kind, pairs};
use crate::math::linalg::{Cholesky, Matrix, dot};
use crate::math::special::gig::Gig;
use crate::math::special::normal::LN_SQRT_2PI;
use crate::math::special::tabulated::Tabulated;
use crate::{Error, Result};

const LARGEST_SHAPE: f64 = 1e4;
const LEAST_PSI: f64 = 1e-4;

/// The law of w.
#[derive(Clone, Copy, Debug)]
pub struct Mixing {
    pub law: Gig,
    pub variance: f64,
    ln_mass: f64,
}

#[derive(Debug)]
pub struct Mixture {
    pub mixing: Mixing,
    pub loading: Vec<f64>,
    /// Of Z.
    pub correlation: Matrix,
    pub factor: Cholesky,
}

impl Mixing {
    /// `shape` is df, or index and psi.
    pub fn new(shape: &[f64]) -> Result<Self> {
        let refuse = |problem: String| Err(Error::Invalid(problem));
        let law = match *shape {
            [df] if df > 4.0 && df <= LARGEST_SHAPE => Gig { chi: df - 2.0, ..Gig::student(df) },
            [index, 1.0] if index < -2.0 => return Self::new(&[-2.0 * index]),
            [index, psi] if (LEAST_PSI..1.0).contains(&psi) && index.abs() <= LARGEST_SHAPE => {
                let unscaled = Gig { index, chi: 1.0, psi: (psi.recip() - 1.0).powi(2) };
                let mean = unscaled.moment(1.0);
                Gig { index, chi: mean.recip(), psi: unscaled.psi * mean }
            }
            [index, psi] => {
                return refuse(format!(
                    "psi must be in [{LEAST_PSI}, 1] and index at most {LARGEST_SHAPE} in size, \
                     and below -2 if psi is 1; they are {psi} and {index}"
                ));
            }
            _ => {
                return refuse(format!(
                    "df of the asymmetric t copula must be above 4, so that it has a \
                     correlation, and at most {LARGEST_SHAPE}, not {}",
                    shape[0]
                ));
            }
        };
        let variance = if let [df] = shape { 2.0 / (df - 4.0) } else { law.moment(2.0) - 1.0 };
        Ok(Self { law, variance, ln_mass: law.ln_scaled_mass() - (law.chi * law.psi).sqrt() })
    }

    /// The law of w given independent coordinates with these sums of squares of values and loadings.
    pub fn given(&self, count: usize, values: f64, loadings: f64) -> Gig {
        let Gig { index, chi, psi } = self.law;
        Gig { index: index - 0.5 * count as f64, chi: chi + values, psi: psi + loadings }
    }

    /// The log density of a mixture whose Z is uncorrelated.
    fn ln_pdf(&self, x: &[f64], loading: &[f64]) -> f64 {
        let (values, loadings, along) = (dot(x, x), dot(loading, loading), dot(x, loading));
        let given = self.given(x.len(), values, loadings);
        let root = (given.chi * given.psi).sqrt();
        let exponent = if along > 0.0 {
            // Far out along the loading the two nearly cancel, so their squares are subtracted.
            let squares = x.iter().zip(loading).map(|(x, g)| (x - g * along / loadings).powi(2));
            let across: f64 = if x.len() == 1 { 0.0 } else { squares.sum() };
            -(self.law.chi * given.psi + values * self.law.psi + loadings * across) / (along + root)
        } else {
            along - root
        };
        exponent + given.ln_scaled_mass() - self.ln_mass - x.len() as f64 * LN_SQRT_2PI
    }

    /// The distribution of a coordinate with this loading.
    pub fn margin(&self, loading: f64) -> Tabulated {
        let (typical, Gig { index, chi, psi }) = (self.law.moment(0.5), self.law);
        let largest_term =
            self.ln_mass.abs() + index.abs() * (1.0 + chi.ln().abs()) + (chi * psi).sqrt();
        let noise = 1e-12 + 1e-14 * largest_term;
        Tabulated::new(
            |x| self.ln_pdf(&[x], &[loading]),
            loading * typical * typical,
            typical,
            noise,
        )
    }
}

impl Mixture {
    /// From a list of correlations of Z, the shape, and the loadings.
    pub fn from_loadings(dim: usize, values: &[f64]) -> Result<Self> {
        let (correlation, factor) = checked_correlation(dim, values)?;
        let (shape, loading) =
            values[pairs(dim).count()..].split_at(values.len() - pairs(dim).count() - dim);
        Ok(Self { mixing: Mixing::new(shape)?, loading: loading.to_vec(), correlation, factor })
    }

    /// The list that [`Self::from_loadings`] takes, from the parameters in the order of `Form`.
    pub fn loading_form(kind: Kind, dim: usize, parameters: &[f64]) -> Result<Vec<f64>> {
        let (correlation, _) = checked_correlation(dim, parameters)?;
        let (shape, skew) =
            parameters[pairs(dim).count()..].split_at(2 - usize::from(kind.has_df()));
        if skew.iter().any(|skew| skew.abs() > LARGEST_SHAPE) {
            return Err(Error::invalid(format!("skew must be at most {LARGEST_SHAPE} in size")));
        }
        let (variance, direction) = (Mixing::new(shape)?.variance, correlation.times_vector(skew));
        let shrink = 2.0 / (1.0 + (1.0 + 4.0 * variance * dot(skew, &direction)).sqrt());
        let loading: Vec<f64> = direction.iter().map(|value| shrink * value).collect();
        let (correlations, loading) = with_loading_added(&correlation, &loading, -variance);
        Ok([&correlations, shape, &loading].concat())
    }

    /// The inverse of [`Self::loading_form`].
    pub fn skew_form(dim: usize, values: &[f64]) -> Result<Vec<f64>> {
        let Self { mixing, loading, correlation, .. } = Self::from_loadings(dim, values)?;
        let (correlations, loading) = with_loading_added(&correlation, &loading, mixing.variance);
        let direction = checked_correlation(dim, &correlations)?.1.solve(&loading);
        let shrink = 1.0 - mixing.variance * dot(&loading, &direction);
        let skew: Vec<f64> = direction.iter().map(|value| value / shrink).collect();
        Ok([&correlations, &values[correlations.len()..values.len() - dim], &skew].concat())
    }

    /// The rows of `x` and the loading, in coordinates in which Z is uncorrelated.
    pub fn whiten(&self, x: &Matrix) -> (Matrix, Vec<f64>) {
        let mut loading = self.loading.clone();
        self.factor.whiten(&mut loading);
        (whitened(&self.factor, x).transpose(), loading)
    }

    /// The joint log density at each row of `x`.
    pub fn ln_pdf(&self, x: &Matrix) -> Vec<f64> {
        let ((white, loading), half) = (self.whiten(x), 0.5 * self.factor.log_determinant());
        white.columns().iter().map(|point| self.mixing.ln_pdf(point, &loading) - half).collect()
    }
}

/// The correlations of `correlation + weight loading loading'`, and the loading in its standard units.
fn with_loading_added(correlation: &Matrix, loading: &[f64], weight: f64) -> (Vec<f64>, Vec<f64>) {
    let entry = |i: usize, j: usize| correlation[(i, j)] + weight * loading[i] * loading[j];
    let sd: Vec<f64> = (0..loading.len()).map(|j| entry(j, j).sqrt()).collect();
    let correlations = pairs(loading.len()).map(|(i, j)| entry(i, j) / (sd[i] * sd[j])).collect();
    (correlations, loading.iter().zip(&sd).map(|(loading, sd)| loading / sd).collect())
}
