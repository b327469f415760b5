//! Ranked samples, and the building blocks made from them.

#[pyo3::pymodule]
pub mod ranks {
    use copulars_core::math::linalg::Matrix;
    use copulars_core::ranks::{Margin, Ranked, Ranker, kendall_tau, latent_correlation};
    use numpy::{PyArray2, PyReadonlyArray2, PyReadwriteArray2, PyUntypedArrayMethods};
    use pyo3::prelude::*;

    use crate::convert::{to_array, to_columns};
    use crate::job::{Job, run_briefly};

    /// Ranks, in canonical row order unless they are a series.
    #[pyclass(frozen, module = "copulars._core")]
    pub struct RankedSample(pub Ranked);

    #[pymethods]
    impl RankedSample {
        #[new]
        fn new(py: Python<'_>, values: PyReadonlyArray2<f64>, job: &Job) -> PyResult<Self> {
            let columns = to_columns(&values)?;
            job.run_on(py, values.len(), |runner| Ranker::default().canonical(&columns, runner))
                .map(Self)
        }

        /// Keeps the rows in their order.
        #[staticmethod]
        fn series(py: Python<'_>, values: PyReadonlyArray2<f64>, job: &Job) -> PyResult<Self> {
            let columns = to_columns(&values)?;
            job.run_on(py, values.len(), |runner| Ranker::default().rank(&columns, runner))
                .map(Self)
        }

        /// Saves memory by overwriting `values`.
        #[staticmethod]
        fn consuming(
            py: Python<'_>,
            mut values: PyReadwriteArray2<f64>,
            job: &Job,
        ) -> PyResult<Self> {
            let rows = to_columns(&values)?.first().map_or(0, |column| column.len());
            let values = values.as_slice_mut()?;
            job.run_on(py, values.len(), |runner| {
                Ranker::default().canonical_consuming(values, rows, runner)
            })
            .map(Self)
        }

        fn tie_loss(&self, py: Python<'_>) -> PyResult<f64> {
            run_briefly(py, || Ok(self.0.tie_loss()))
        }

        fn correlation<'py>(
            &self,
            py: Python<'py>,
            kind: &str,
            job: &Job,
        ) -> PyResult<Bound<'py, PyArray2<f64>>> {
            let (sample, size) = (&self.0, self.0.cols());
            let matrix = job.run(py, |runner| match kind {
                "gaussian" => Ok(sample.gaussian_correlation()),
                "latent" => latent_correlation(sample.margins(), &sample.gaussian_correlation()),
                "spearman" => Ok(sample.spearman_correlation()),
                _ => {
                    let below_diagonal = |i, j| if i > j { kendall_tau(sample, j, i) } else { 1.0 };
                    let taus = runner.map(
                        size * size,
                        || (),
                        |(), cell| Ok(below_diagonal(cell / size, cell % size)),
                    )?;
                    Ok(Matrix::from_fn(size, size, |i, j| taus[i.max(j) * size + i.min(j)]))
                }
            })?;
            Ok(to_array(py, matrix))
        }
    }

    /// Gaussian ranks, or else rank / (n + 1), with the rows in their order.
    #[pyfunction]
    fn transform<'py>(
        py: Python<'py>,
        values: PyReadonlyArray2<f64>,
        gaussian: bool,
        job: &Job,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let columns = to_columns(&values)?;
        let table = if gaussian { Margin::scores } else { Margin::uniforms };
        let matrix = job.run_on(py, values.len(), |runner| {
            Ok(Ranker::default().rank(&columns, runner)?.look_up(table))
        })?;
        Ok(to_array(py, matrix))
    }
}
