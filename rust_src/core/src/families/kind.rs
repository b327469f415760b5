//! The list of families.

use std::str::FromStr;

use super::definition::{Definition, Form, Poles};
use super::one_parameter::{self, amh, clayton, extreme_value, fgm, frank, gumbel, joe, plackett};
use super::two_parameter::{bb1, bb7};
use super::{elliptical, hermite, skewed};
use crate::math::linalg::Matrix;
use crate::{Error, Result};

macro_rules! families {
    ($($kind:ident => $definition:path,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Kind {
            $($kind,)*
        }

        impl Kind {
            pub fn all() -> impl Iterator<Item = Self> {
                [$(Self::$kind,)*].into_iter()
            }

            pub fn definition(self) -> &'static Definition {
                match self {
                    $(Self::$kind => &$definition,)*
                }
            }
        }
    };
}

families! {
    Gaussian => elliptical::GAUSSIAN,
    StudentT => elliptical::STUDENT_T,
    AsymmetricT => skewed::ASYMMETRIC_T,
    GeneralizedHyperbolic => skewed::GENERALIZED_HYPERBOLIC,
    Hermite => hermite::HERMITE,
    Clayton => clayton::CLAYTON,
    Gumbel => gumbel::GUMBEL,
    Frank => frank::FRANK,
    Joe => joe::JOE,
    Amh => amh::AMH,
    Fgm => fgm::FGM,
    Plackett => plackett::PLACKETT,
    Galambos => extreme_value::GALAMBOS,
    HuslerReiss => extreme_value::HUSLER_REISS,
    Bb1 => bb1::BB1,
    Bb7 => bb7::BB7,
    Independence => clayton::INDEPENDENCE,
    Logistic => clayton::LOGISTIC,
}

impl Kind {
    pub fn name(self) -> &'static str {
        self.definition().name
    }

    /// Whether the parameters start with a correlation for each pair of columns.
    pub fn has_correlations(self) -> bool {
        self.definition().form.has_correlations()
    }

    /// Whether the parameter after the correlations is df.
    pub fn has_df(self) -> bool {
        let form = self.definition().form;
        matches!(form, Form::Elliptical { has_df: true } | Form::Skewed { has_df: true })
    }

    pub fn parameter_count(self, dim: usize) -> usize {
        self.definition().form.parameter_count(dim)
    }

    /// Unless the family states them: none, or zero for a theta that is always positive.
    pub fn poles(self) -> Poles {
        self.definition().poles.unwrap_or_else(|| match one_parameter::family(self) {
            Some(family) => {
                let bounds = family.domain(2).search;
                Poles { at: [(bounds[0] > 0.0).then_some(0.0), None], bounds }
            }
            None => Poles { at: [Some(-1.0), Some(1.0)], bounds: [-0.9999, 0.9999] },
        })
    }
}

impl FromStr for Kind {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::all().find(|kind| kind.name() == name).ok_or_else(|| {
            let names = Self::all().map(Self::name).collect::<Vec<_>>().join(", ");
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
