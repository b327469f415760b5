//! A family, and its fit to data.

use copulars_core::Error;
use copulars_core::estimators::long_run::Cosines;
use copulars_core::estimators::{Estimator, Family, Variance, likelihood_influence};
use copulars_core::families::{Points, Rotation};
use copulars_core::math::linalg::dot;
use copulars_core::ranks::Ranker;
use copulars_core::runtime::parallel::Runner;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use super::PyCopula;
use crate::convert::to_columns;
use crate::job::{Job, to_exception};

#[pyclass(frozen, name = "Family", module = "copulars._core.families")]
pub struct PyFamily(pub Family);

#[pyclass(frozen, get_all, name = "Fit", module = "copulars._core.families")]
pub struct PyFit {
    copula: Py<PyCopula>,
    loglik: f64,
    converged: bool,
    on_boundary: Vec<usize>,
    /// For each column, how many rows share its most common value.
    largest_ties: Vec<usize>,
    /// Of the free parameters, if they were asked for and exist.
    stderr: Option<Vec<f64>>,
}

#[pymethods]
impl PyFamily {
    #[new]
    #[pyo3(signature = (name, rotation=0, df=None))]
    fn new(name: &str, rotation: i64, df: Option<f64>) -> PyResult<Self> {
        let kind = name.parse().map_err(to_exception)?;
        let rotation = Rotation::from_degrees(rotation).map_err(to_exception)?;
        Ok(Self(Family { kind, rotation, df }))
    }

    #[getter]
    fn name(&self) -> &'static str {
        self.0.kind.name()
    }

    #[getter]
    fn title(&self) -> &'static str {
        self.0.kind.definition().title
    }

    #[getter]
    fn rotation(&self) -> i64 {
        self.0.rotation as i64
    }

    #[getter]
    fn df(&self) -> Option<f64> {
        self.0.df
    }

    /// Each one's name, the parameters that it holds, and whether one of those is at an edge.
    #[getter]
    fn special_cases(&self) -> Vec<(&'static str, Vec<&'static str>, bool)> {
        let cases = self.0.kind.definition().special_cases.iter();
        cases.map(|case| (case.kind.name(), case.holds.to_vec(), case.is_on_edge)).collect()
    }

    /// In an order of the rows that depends on `x` alone.
    #[staticmethod]
    fn likelihood_influence<'py>(
        x: PyReadonlyArray2<'py, f64>,
        fitted: &PyCopula,
        job: &Job,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let columns = to_columns(&x)?;
        let influence = job.run(x.py(), |runner| {
            let sample = Ranker::default().canonical(&columns, runner)?;
            likelihood_influence(&sample, &fitted.0, runner)
        })?;
        Ok(influence.into_pyarray(x.py()))
    }

    /// None if the information matrix is singular.
    fn ratio_inflation(
        &self,
        x: PyReadonlyArray2<f64>,
        fitted: &PyCopula,
        held: Vec<usize>,
        job: &Job,
    ) -> PyResult<Option<f64>> {
        let columns = to_columns(&x)?;
        job.run(x.py(), |runner| {
            let sample = Ranker::default().canonical(&columns, runner)?;
            match self.0.ratio_inflation(&sample, &fitted.0, &held, runner) {
                Err(Error::Failed(_)) => Ok(None),
                found => found.map(Some),
            }
        })
    }

    fn check(&self, dim: usize, estimator: &str) -> PyResult<()> {
        estimator.parse().and_then(|estimator| self.0.check(dim, estimator)).map_err(to_exception)
    }

    fn free_parameters(&self, dim: usize) -> Vec<usize> {
        self.0.free_parameters(dim)
    }

    /// `variance` is "model", "robust", or None for no standard errors. With `cosines` the rows
    /// are a series, and the errors come from a long-run variance of so many terms.
    #[pyo3(signature = (x, estimator, variance, job, cosines = None))]
    fn fit(
        &self,
        x: PyReadonlyArray2<f64>,
        estimator: &str,
        variance: Option<&str>,
        job: &Job,
        cosines: Option<usize>,
    ) -> PyResult<PyFit> {
        let (py, columns) = (x.py(), to_columns(&x)?);
        let variance =
            variance.map(|name| if name == "robust" { Variance::Robust } else { Variance::Model });
        let work = |runner: Runner| {
            let estimator: Estimator = estimator.parse()?;
            let sample = match cosines {
                Some(_) => Ranker::default().rank(&columns, runner)?,
                None => Ranker::default().canonical(&columns, runner)?,
            };
            sample.check_not_degenerate()?;
            let points = Points::from_ranked(&sample);
            let fit = self.0.fit(&sample, &points, estimator, None, runner)?;
            let loglik = fit.copula.log_pdf(&points).iter().sum();
            let influence =
                |variance| self.0.influence(&sample, &fit.copula, estimator, variance, runner);
            let (rows, mut long_run) = (sample.rows(), Cosines::default());
            let error_of = |x: &[f64]| match cosines {
                Some(terms) => Ok((long_run.variance(x, terms, runner)? / rows as f64).sqrt()),
                None => Ok((dot(x, x) / (rows * (rows - 1)) as f64).sqrt()),
            };
            let stderr = match variance.map(influence) {
                Some(Ok(influence)) => Some(
                    influence.columns().into_iter().map(error_of).collect::<Result<_, Error>>()?,
                ),
                None | Some(Err(Error::Failed(_))) => None,
                Some(Err(error)) => return Err(error),
            };
            let largest_ties = sample.margins().iter().map(|margin| margin.largest_tie()).collect();
            Ok((fit, loglik, stderr, largest_ties))
        };
        // Only the families of one parameter are sure to be quick.
        let values = if self.0.kind.has_correlations() || self.0.kind.parameter_count(2) > 1 {
            usize::MAX
        } else {
            columns.len() * x.as_array().len()
        };
        let (fit, loglik, stderr, largest_ties) = job.run_on(py, values, work)?;
        let (converged, on_boundary) = (fit.converged, fit.on_boundary);
        let copula = Py::new(py, PyCopula(fit.copula))?;
        Ok(PyFit { copula, loglik, converged, on_boundary, largest_ties, stderr })
    }
}
