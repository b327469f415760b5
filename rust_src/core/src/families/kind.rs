//! The list of families, and the order of their parameters.

use std::str::FromStr;

use crate::math::linalg::Matrix;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// Parameters: the correlations, in the order of [`pairs`].
    Gaussian,
    /// The correlations, then df.
    StudentT,
    /// The correlations, df, then one skewness for each column.
    AsymmetricT,
    /// The correlations, index, psi, then one skewness for each column.
    GeneralizedHyperbolic,
    /// The correlation, four cubic coefficients and five quartic ones.
    Hermite,
    Clayton,
    Gumbel,
    Frank,
    Joe,
    Amh,
    Fgm,
    Plackett,
    Galambos,
    HuslerReiss,
    Independence,
    Logistic,
}

const NAMES: [(Kind, &str); 16] = [
    (Kind::Gaussian, "gaussian"),
    (Kind::StudentT, "t"),
    (Kind::AsymmetricT, "asymmetric_t"),
    (Kind::GeneralizedHyperbolic, "generalized_hyperbolic"),
    (Kind::Hermite, "hermite"),
    (Kind::Clayton, "clayton"),
    (Kind::Gumbel, "gumbel"),
    (Kind::Frank, "frank"),
    (Kind::Joe, "joe"),
    (Kind::Amh, "amh"),
    (Kind::Fgm, "fgm"),
    (Kind::Plackett, "plackett"),
    (Kind::Galambos, "galambos"),
    (Kind::HuslerReiss, "husler_reiss"),
    (Kind::Independence, "independence"),
    (Kind::Logistic, "logistic"),
];

impl Kind {
    pub fn all() -> impl Iterator<Item = Self> {
        NAMES.iter().map(|entry| entry.0)
    }

    pub fn name(self) -> &'static str {
        NAMES.iter().find(|entry| entry.0 == self).expect("every kind has a name").1
    }

    pub fn is_bivariate_only(self) -> bool {
        use Kind::*;
        match self {
            Hermite | Amh | Fgm | Plackett | Galambos | HuslerReiss | Logistic => true,
            Gaussian | StudentT | AsymmetricT | GeneralizedHyperbolic => false,
            Clayton | Gumbel | Frank | Joe | Independence => false,
        }
    }

    /// Whether the parameters start with a correlation for each pair of columns.
    pub fn has_correlations(self) -> bool {
        use Kind::*;
        matches!(self, Gaussian | StudentT | AsymmetricT | GeneralizedHyperbolic | Hermite)
    }

    /// Whether the parameter after the correlations is df.
    pub fn has_df(self) -> bool {
        matches!(self, Self::StudentT | Self::AsymmetricT)
    }

    pub fn parameter_count(self, dim: usize) -> usize {
        let correlations = dim * (dim - 1) / 2;
        match self {
            Self::Gaussian => correlations,
            Self::StudentT => correlations + 1,
            Self::AsymmetricT => correlations + 1 + dim,
            Self::GeneralizedHyperbolic => correlations + 2 + dim,
            Self::Hermite => 10,
            Self::Independence | Self::Logistic => 0,
            _ => 1,
        }
    }
}

impl FromStr for Kind {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::all().find(|kind| kind.name() == name).ok_or_else(|| {
            let names = NAMES.map(|entry| entry.1).join(", ");
            Error::invalid(format!("unknown family {name:?}; choose one of {names}"))
        })
    }
}

/// (0, 1), (0, 2), ..., (1, 2), ...
pub fn pairs(dim: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
    (0..dim).flat_map(move |i| (i + 1..dim).map(move |j| (i, j)))
}

/// The matrix whose entries above the unit diagonal are the first of `values`.
pub fn correlation_matrix(dim: usize, values: &[f64]) -> Matrix {
    let mut matrix = Matrix::identity(dim);
    for ((i, j), &rho) in pairs(dim).zip(values) {
        (matrix[(i, j)], matrix[(j, i)]) = (rho, rho);
    }
    matrix
}
