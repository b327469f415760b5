//! The one class behind every test, and what it hands to Python.

use std::collections::HashMap;

use copulars_core::hypothesis::{self as tests, Detail, Options, Outcome, Test, Value};
use copulars_core::math::special::normal;
use copulars_core::resampling::{Resampling, has_material_ties};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::convert::{to_array, to_matrix};
use crate::families::PyFamily;
use crate::job::{Job, run_briefly};
use crate::ranks::ranks::RankedSample;

/// The number of resamples, and their seed.
type Plan = (usize, u64);

#[derive(FromPyObject)]
enum OptionValue<'py> {
    Flag(bool),
    Number(f64),
    Text(String),
    Numbers(Vec<f64>),
    Family(PyRef<'py, PyFamily>),
}

impl From<OptionValue<'_>> for Value {
    fn from(value: OptionValue) -> Self {
        match value {
            OptionValue::Flag(flag) => Self::Flag(flag),
            OptionValue::Number(number) => Self::Number(number),
            OptionValue::Text(text) => Self::Text(text),
            OptionValue::Numbers(numbers) => Self::Numbers(numbers),
            OptionValue::Family(family) => Self::Family(family.0),
        }
    }
}

#[pyclass(frozen, name = "Test", module = "copulars._core.hypothesis")]
pub struct PyTest {
    pub test: Box<dyn Test>,
    cols: usize,
}

#[pymethods]
impl PyTest {
    #[new]
    fn new(
        py: Python<'_>,
        name: &str,
        cols: usize,
        options: HashMap<String, OptionValue>,
    ) -> PyResult<Self> {
        let options = Options(options.into_iter().map(|(k, value)| (k, value.into())).collect());
        Ok(Self { test: run_briefly(py, || tests::build(name, cols, &options))?, cols })
    }

    /// Each one's name, and its degrees of freedom if they are known ahead of the sample.
    #[getter]
    fn components(&self) -> Vec<(String, Option<usize>)> {
        self.test.components().into_iter().map(|part| (part.name, part.df)).collect()
    }

    fn headline(&self, has_ties: bool) -> usize {
        self.test.headline(has_ties)
    }

    fn on_ranks(
        &self,
        py: Python<'_>,
        sample: &RankedSample,
        plan: Plan,
        job: &Job,
    ) -> PyResult<PyOutcome> {
        let (sample, (count, seed)) = (&sample.0, plan);
        self.check_columns(sample.cols())?;
        let drawn = (1 + count).saturating_mul(sample.rows() * sample.cols());
        let values = if self.test.is_brief() { drawn } else { usize::MAX };
        let (outcome, has_ties) = job.run_on(py, values, |runner| {
            let outcome = self.test.on_ranks(sample, Resampling { count, seed, runner })?;
            Ok((outcome, sample.has_ties() && has_material_ties(sample)))
        })?;
        PyOutcome::new(py, &*self.test, outcome, has_ties)
    }

    /// The margins of `values` are known to be uniform, or else normal.
    fn on_known_margins(
        &self,
        values: PyReadonlyArray2<f64>,
        are_uniform: bool,
        plan: Plan,
        job: &Job,
    ) -> PyResult<PyOutcome> {
        let (py, mut sample, (count, seed)) = (values.py(), to_matrix(&values), plan);
        self.check_columns(sample.cols())?;
        let outcome = job.run(py, |runner| {
            if are_uniform {
                sample.values_mut().iter_mut().for_each(|u| *u = normal::quantile(*u));
            }
            self.test.on_normal_margins(&sample, Resampling { count, seed, runner })
        })?;
        PyOutcome::new(py, &*self.test, outcome, false)
    }
}

impl PyTest {
    pub fn check_columns(&self, cols: usize) -> PyResult<()> {
        if cols == self.cols {
            return Ok(());
        }
        Err(PyValueError::new_err(format!("this test is for {} columns, not {cols}", self.cols)))
    }
}

/// The stub describes the fields.
#[pyclass(frozen, get_all, name = "Outcome", module = "copulars._core.hypothesis")]
pub struct PyOutcome {
    statistics: Py<PyArray1<f64>>,
    recentred: Option<Py<PyArray1<f64>>>,
    degrees_of_freedom: Py<PyArray1<f64>>,
    headline: usize,
    replicates: Py<PyArray2<f64>>,
    n_failed: usize,
    at_least: Vec<usize>,
    at_most: Vec<usize>,
    details: Py<PyDict>,
}

impl PyOutcome {
    fn new(py: Python<'_>, test: &dyn Test, outcome: Outcome, has_ties: bool) -> PyResult<Self> {
        let array = |values: Vec<f64>| values.into_pyarray(py).unbind();
        let degrees_of_freedom = array(outcome.degrees_of_freedom(&test.components()));
        let (calibration, details) = (outcome.calibration, PyDict::new(py));
        for (name, detail) in outcome.details {
            match detail {
                Detail::Flag(flag) => details.set_item(name, flag),
                Detail::Numbers(numbers) => details.set_item(name, array(numbers)),
                Detail::Matrix(matrix) => details.set_item(name, to_array(py, matrix)),
            }?;
        }
        let tails = py.detach(|| calibration.tail_counts());
        let (statistics, recentred) = match calibration.uncentred {
            Some(uncentred) => (uncentred, Some(calibration.observed)),
            None => (calibration.observed, None),
        };
        let replicates = calibration.replicates;
        let shape = [replicates.count(), replicates.width];
        Ok(Self {
            statistics: array(statistics),
            recentred: recentred.map(array),
            degrees_of_freedom,
            headline: test.headline(has_ties),
            replicates: replicates.values.into_pyarray(py).reshape(shape)?.unbind(),
            n_failed: replicates.failed,
            at_least: tails.iter().map(|tail| tail.at_least).collect(),
            at_most: tails.iter().map(|tail| tail.at_most).collect(),
            details: details.unbind(),
        })
    }
}

#[pymodule]
pub mod hypothesis {
    use copulars_core::Error;
    use copulars_core::estimators::Fit;
    use copulars_core::families::Points;
    use copulars_core::hypothesis::conditional_covariance;
    use copulars_core::hypothesis::gof::Misfit;
    use copulars_core::resampling::{Fitted, Statistic};
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::{PyOutcome, PyTest};
    use crate::families::PyCopula;
    use crate::job::Job;
    use crate::ranks::ranks::RankedSample;

    /// The share of rows in each tail of the 20/60/20 split.
    #[pymodule_export]
    const TAIL_SHARE: f64 = conditional_covariance::TAIL_SHARE;

    /// A goodness-of-fit statistic at a given copula, to compare with reference values.
    #[pyfunction]
    fn distance(
        py: Python<'_>,
        sample: &RankedSample,
        copula: &PyCopula,
        statistic: &str,
        job: &Job,
    ) -> PyResult<f64> {
        job.run(py, |runner| {
            let (sample, copula) = (sample.0.clone(), copula.0.clone());
            if sample.cols() != copula.dim() {
                return Err(Error::invalid("the data and the copula differ in dimension"));
            }
            let fit = Fit { copula, converged: true, on_boundary: Vec::new() };
            let fitted = Fitted { points: Points::from_ranked(&sample), sample, fit };
            Ok(Misfit::new(statistic.parse()?, runner).values(&fitted)?[0])
        })
    }
}
