//! Studies of size and power.

#[pyo3::pymodule]
pub mod power {
    use copulars_core::hypothesis::score::{self, ScoreVariance};
    use copulars_core::studies::power::{self, SampleMargins, Study};
    use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray2};
    use pyo3::prelude::*;

    use crate::convert::{to_array, to_matrix};
    use crate::families::PyCopula;
    use crate::hypothesis::PyTest;
    use crate::job::{Job, run_briefly};

    #[pymodule_export]
    const RECORDS: [&str; 6] = power::RECORDS;

    /// `design` is the rows, and the tied share or None for normal margins. `samples` is a range,
    /// and `plan` the resamples of each and the seed. The result is samples by components by
    /// `RECORDS`, flattened.
    #[pyfunction]
    fn study<'py>(
        py: Python<'py>,
        test: &PyTest,
        copula: &PyCopula,
        design: (usize, Option<f64>),
        samples: (u64, u64),
        plan: (usize, u64),
        job: &Job,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        test.check_columns(copula.0.dim())?;
        let ((rows, tied_share), (resamples, seed)) = (design, plan);
        let margins = tied_share
            .map_or(SampleMargins::Normal, |tied_share| SampleMargins::Ranks { tied_share });
        let study = Study { copula: &copula.0, rows, margins, test: &*test.test, resamples, seed };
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
