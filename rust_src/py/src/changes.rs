//! Change over time: breaks, alarms and a moving correlation.

#[pyo3::pymodule]
pub mod changes {
    use copulars_core::math::linalg::Matrix;
    use copulars_core::panel::changes::{alarms::Design, breaks, dcc::Dcc};
    use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray2, PyUntypedArrayMethods};
    use pyo3::prelude::*;

    use crate::convert::{to_array, to_columns, to_matrix};
    use crate::job::Job;

    type Array<'py> = Bound<'py, PyArray2<f64>>;

    fn to_design((reference, horizon, terms): (usize, usize, usize)) -> Design {
        Design { reference, horizon, terms }
    }

    fn to_rows<'py, const N: usize>(py: Python<'py>, rows: &[[f64; N]]) -> Array<'py> {
        to_array(py, Matrix::from_fn(rows.len(), N, |i, j| rows[i][j]))
    }

    /// A row for each series: the statistic, the break's row, and the means before and after.
    #[pyfunction]
    fn find_breaks<'py>(
        series: PyReadonlyArray2<'py, f64>,
        terms: Vec<usize>,
        job: &Job,
    ) -> PyResult<Array<'py>> {
        let (py, columns) = (series.py(), to_columns(&series)?);
        let found =
            job.run_on(py, series.len(), |runner| breaks::find(&columns, &terms, runner))?;
        let rows = found.iter().map(|b| [b.statistic, b.row as f64, b.before, b.after]);
        Ok(to_rows(py, &rows.collect::<Vec<_>>()))
    }

    #[pyfunction]
    fn simulate_breaks<'py>(
        py: Python<'py>,
        length: usize,
        terms: usize,
        count: usize,
        job: &Job,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        Ok(job.run(py, |runner| breaks::simulate(length, terms, count, runner))?.into_pyarray(py))
    }

    /// A row for each spell: its series, then its fields.
    #[pyfunction]
    fn watch<'py>(
        series: PyReadonlyArray2<'py, f64>,
        starts: Vec<usize>,
        design: (usize, usize, usize),
        knots: Vec<[f64; 2]>,
        job: &Job,
    ) -> PyResult<Array<'py>> {
        let (py, columns) = (series.py(), to_columns(&series)?);
        let spells = job.run_on(py, series.len(), |runner| {
            to_design(design).watch(&columns, &starts, &knots, runner)
        })?;
        let rows = spells.iter().enumerate().flat_map(|(series, spells)| {
            spells.iter().map(move |s| {
                let [series, first, reference_end, since, last, length] =
                    [series, s.first, s.reference_end, s.since, s.last, s.length].map(|n| n as f64);
                [series, first, reference_end, since, last, length, s.before, s.after, s.strength]
            })
        });
        Ok(to_rows(py, &rows.collect::<Vec<_>>()))
    }

    #[pyfunction]
    fn simulate_watch<'py>(
        py: Python<'py>,
        design: (usize, usize, usize),
        coefficient: f64,
        count: usize,
        job: &Job,
    ) -> PyResult<Array<'py>> {
        let rows = job.run(py, |runner| to_design(design).simulate(coefficient, count, runner))?;
        Ok(to_rows(py, &rows))
    }

    #[pyclass(frozen, module = "copulars._core")]
    struct MovingCorrelation {
        model: Dcc,
        values: usize,
    }

    #[pymethods]
    impl MovingCorrelation {
        #[new]
        fn new(py: Python<'_>, scores: PyReadonlyArray2<f64>, job: &Job) -> PyResult<Self> {
            let (values, scores) = (scores.len(), to_matrix(&scores));
            Ok(Self { model: job.run_on(py, values, |_| Dcc::new(&scores))?, values })
        }

        fn deviance(&self, py: Python<'_>, a: f64, b: f64, job: &Job) -> PyResult<f64> {
            job.run_on(py, self.values, |runner| self.model.deviance(a, b, runner))
        }

        /// The residuals, and the path of each pair's correlation.
        fn filter<'py>(
            &self,
            py: Python<'py>,
            a: f64,
            b: f64,
            job: &Job,
        ) -> PyResult<(Array<'py>, Array<'py>)> {
            let filtered = job.run(py, |runner| self.model.filter(a, b, runner))?;
            Ok((to_array(py, filtered.residuals), to_array(py, filtered.correlations)))
        }
    }
}
