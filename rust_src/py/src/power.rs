//! Tests as values, and studies of their size and power.

use copulars_core::Result;
use copulars_core::hypothesis::gof::Fitter;
use copulars_core::hypothesis::hermite::Hermite;
use copulars_core::hypothesis::hermite_extended::ExtendedHermite;
use copulars_core::hypothesis::information_matrix::MomentVariance;
use copulars_core::hypothesis::nulls::Test;
use copulars_core::hypothesis::resampled::{GofOptions, InformationOptions, Method};
use copulars_core::ranks::{Ranked, Ranker};
use copulars_core::resampling::Resampling;
use numpy::PyReadonlyArray2;
use pyo3::prelude::*;

use crate::calibration::Calibration;
use crate::convert::{to_columns, to_matrix};
use crate::families::{FamilyKey, to_family};
use crate::job::{Job, to_exception};

#[pyclass(frozen, name = "Test", module = "copulars._core.power")]
pub struct PyTest(pub Test);

fn built(build: impl FnOnce() -> Result<Test>) -> PyResult<PyTest> {
    build().map(PyTest).map_err(to_exception)
}

#[pymethods]
impl PyTest {
    #[staticmethod]
    fn score(robust_skew: bool) -> Self {
        Self(Test::Score { robust_skew })
    }

    #[staticmethod]
    fn hermite(cols: usize, order: usize) -> PyResult<Self> {
        built(|| Hermite::new(cols, order).map(Test::Hermite))
    }

    #[staticmethod]
    fn extended_hermite(cols: usize) -> PyResult<Self> {
        built(|| ExtendedHermite::new(cols).map(Test::ExtendedHermite))
    }

    #[staticmethod]
    fn conditional_covariance(loading: Vec<f64>) -> Self {
        Self(Test::ConditionalCovariance { loading })
    }

    #[staticmethod]
    fn normality(with_bhep: bool) -> Self {
        Self(Test::Normality { with_bhep })
    }

    #[staticmethod]
    fn gof(family: FamilyKey, statistic: &str, estimator: &str) -> PyResult<Self> {
        built(|| {
            let fitter = Fitter { family: to_family(family)?, estimator: estimator.parse()? };
            Ok(Test::Gof(GofOptions {
                fitter,
                distance: statistic.parse()?,
                method: Method::Parametric,
            }))
        })
    }

    #[staticmethod]
    fn information_matrix(family: FamilyKey, variance: &str, cols: usize) -> PyResult<Self> {
        built(|| {
            let family = to_family(family)?;
            let variance = MomentVariance::choose(variance, &family, cols)?;
            Ok(Test::InformationMatrix(InformationOptions { family, variance }))
        })
    }

    #[staticmethod]
    fn symmetry(kind: &str) -> PyResult<Self> {
        built(|| kind.parse().map(Test::Symmetry))
    }

    #[staticmethod]
    fn independence() -> Self {
        Self(Test::Independence)
    }

    /// The test on one sample, on ranks or on normal margins.
    fn calibrate(
        &self,
        values: PyReadonlyArray2<f64>,
        on_ranks: bool,
        count: usize,
        seed: u64,
        job: &Job,
    ) -> PyResult<Calibration> {
        let py = values.py();
        let calibration = if on_ranks {
            let columns = to_columns(&values)?;
            job.run(py, |runner| {
                let sample = Ranker::default().canonical(&columns, runner)?;
                self.0.on_ranks(&sample, Resampling { count, seed, runner })
            })
        } else {
            let sample = to_matrix(&values);
            job.run(py, |runner| {
                self.0.on_normal_margins(&sample, Resampling { count, seed, runner })
            })
        };
        Calibration::new(py, calibration?)
    }

    /// 1 if the second statistic decides even without ties, otherwise 0.
    fn untied_headline(&self, cols: usize) -> usize {
        usize::from(self.0.decides_by_second(&Ranked::untied(cols + 1, cols)))
    }
}

#[pymodule]
pub mod power {
    use copulars_core::hypothesis::score::{self, ScoreVariance};
    use copulars_core::studies::power::{Margins, Study};
    use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray2};
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::PyTest;
    use crate::convert::{to_array, to_matrix};
    use crate::families::PyCopula;
    use crate::job::{Job, run_briefly};

    /// `design` is the rows, and the tied share or None for normal margins. `samples` is a range.
    /// The outcomes come in one flat array, a sample after a sample.
    #[pyfunction]
    #[expect(clippy::too_many_arguments)]
    fn study<'py>(
        py: Python<'py>,
        test: &PyTest,
        width: usize,
        copula: &PyCopula,
        design: (usize, Option<f64>),
        samples: (u64, u64),
        resamples: usize,
        seed: u64,
        job: &Job,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let (rows, tied_share) = design;
        let margins =
            tied_share.map_or(Margins::Normal, |tied_share| Margins::Ranks { tied_share });
        let study =
            Study { copula: &copula.0, rows, margins, test: &test.0, width, resamples, seed };
        Ok(job.run(py, |runner| study.run(samples.0..samples.1, runner))?.into_pyarray(py))
    }

    /// The null variances of the kurtosis score and of the skewness scores.
    #[pyfunction]
    fn score_variances<'py>(
        correlation: PyReadonlyArray2<'py, f64>,
        on_ranks: bool,
    ) -> PyResult<(f64, Bound<'py, PyArray2<f64>>)> {
        let (py, correlation) = (correlation.py(), to_matrix(&correlation));
        let margins = if on_ranks { score::Margins::Ranks } else { score::Margins::Known };
        let variance = run_briefly(py, || ScoreVariance::new(&correlation, margins))?;
        Ok((variance.kurtosis, to_array(py, variance.skewness)))
    }
}
