//! What the bootstrap hands to Python.

use copulars_core::resampling;
use numpy::{IntoPyArray, PyArray1, PyArray2, PyArrayMethods};
use pyo3::prelude::*;

#[pyclass(frozen, get_all, module = "copulars._core")]
pub struct Calibration {
    observed: Py<PyArray1<f64>>,
    /// One row for each replicate that succeeded.
    replicates: Py<PyArray2<f64>>,
    upper_pvalues: Py<PyArray1<f64>>,
    lower_pvalues: Py<PyArray1<f64>>,
    n_failed: usize,
}

impl Calibration {
    pub fn new(py: Python<'_>, calibration: resampling::Calibration) -> PyResult<Self> {
        let upper_pvalues = calibration.upper_pvalues().into_pyarray(py).unbind();
        let lower_pvalues = calibration.lower_pvalues().into_pyarray(py).unbind();
        let resampling::Calibration { observed, replicates } = calibration;
        let shape = [replicates.count(), replicates.width];
        Ok(Self {
            observed: observed.into_pyarray(py).unbind(),
            replicates: replicates.values.into_pyarray(py).reshape(shape)?.unbind(),
            upper_pvalues,
            lower_pvalues,
            n_failed: replicates.failed,
        })
    }
}
