//! The steps of a pairwise scan. Each returns arrays by name, with a row for each pair.

#[pyo3::pymodule]
pub mod pairwise {
    use copulars_core::studies::pairwise::{self, Exceedances, Observation, Piece, Scan};
    use numpy::ndarray::Array2;
    use numpy::{Element, IntoPyArray, PyArray1, PyArray2, PyReadonlyArray2};
    use pyo3::prelude::*;
    use pyo3::types::PyDict;

    use crate::convert::{to_columns, to_matrix};
    use crate::hypothesis::PyTest;
    use crate::job::Job;

    fn by_pair<'py, P, T: Element>(
        py: Python<'py>,
        pairs: &[P],
        value: impl Fn(&P) -> T,
    ) -> Bound<'py, PyArray1<T>> {
        PyArray1::from_iter(py, pairs.iter().map(value))
    }

    fn by_component<'py, P, T: Element>(
        py: Python<'py>,
        pairs: &[P],
        test: &PyTest,
        value: impl Fn(&P, usize) -> T,
    ) -> Bound<'py, PyArray2<T>> {
        let shape = (pairs.len(), test.test.components().len());
        Array2::from_shape_fn(shape, |(pair, j)| value(&pairs[pair], j)).into_pyarray(py)
    }

    /// `pairs` has a row of two column numbers for each pair.
    #[pyfunction]
    fn observe<'py>(
        test: &PyTest,
        values: PyReadonlyArray2<'py, f64>,
        pairs: PyReadonlyArray2<i64>,
        least_rows: usize,
        job: &Job,
    ) -> PyResult<Bound<'py, PyDict>> {
        test.check_columns(2)?;
        let (py, columns, pairs) = (values.py(), to_columns(&values)?, pairs.as_array());
        let pairs: Vec<_> = pairs.outer_iter().map(|p| [p[0] as usize, p[1] as usize]).collect();
        let scan = Scan { columns: &columns, test: &*test.test };
        let seen = job.run(py, |runner| scan.observe(&pairs, least_rows, runner))?;
        let problems: Vec<_> = seen.iter().map(|pair| pair.problem.unwrap_or("")).collect();
        let df = |pair: &Observation, j: usize| pair.degrees_of_freedom[j];
        let out = PyDict::new(py);
        out.set_item("nobs", by_pair(py, &seen, |pair| pair.rows as i64))?;
        out.set_item("problem", problems)?;
        out.set_item("correlation", by_pair(py, &seen, |pair| pair.correlation))?;
        out.set_item("tie_effect", by_pair(py, &seen, |pair| pair.tie_effect))?;
        out.set_item("headline", by_pair(py, &seen, |pair| pair.headline as i64))?;
        out.set_item("statistics", by_component(py, &seen, test, |pair, j| pair.statistics[j]))?;
        out.set_item("degrees_of_freedom", by_component(py, &seen, test, df))?;
        Ok(out)
    }

    /// `pairs` has two column numbers for each of the `pieces`, which are (null, start, count).
    #[pyfunction]
    fn own_counts<'py>(
        test: &PyTest,
        values: PyReadonlyArray2<'py, f64>,
        pairs: Vec<[usize; 2]>,
        pieces: Vec<(u64, u64, usize)>,
        seed: u64,
        job: &Job,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (py, columns) = (values.py(), to_columns(&values)?);
        let work: Vec<_> = pairs.into_iter().zip(pieces.into_iter().map(to_piece)).collect();
        let scan = Scan { columns: &columns, test: &*test.test };
        counts_by_name(py, test, &job.run(py, |runner| scan.own_counts(&work, seed, runner))?)
    }

    /// `node` is the null's rows and correlation.
    #[pyfunction]
    fn shared_counts<'py>(
        test: &PyTest,
        node: (usize, f64),
        observed: PyReadonlyArray2<'py, f64>,
        piece: (u64, u64, usize),
        seed: u64,
        job: &Job,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (py, observed) = (observed.py(), to_matrix(&observed));
        let counts = job.run(py, |runner| {
            pairwise::shared_counts(&*test.test, node, &observed, (to_piece(piece), seed), runner)
        })?;
        counts_by_name(py, test, &counts)
    }

    fn to_piece((null, start, count): (u64, u64, usize)) -> Piece {
        Piece { null, start, count }
    }

    fn counts_by_name<'py>(
        py: Python<'py>,
        test: &PyTest,
        counts: &[Exceedances],
    ) -> PyResult<Bound<'py, PyDict>> {
        let out = PyDict::new(py);
        out.set_item(
            "at_least",
            by_component(py, counts, test, |c, j| c.tails[j].at_least as u32),
        )?;
        out.set_item("at_most", by_component(py, counts, test, |c, j| c.tails[j].at_most as u32))?;
        out.set_item("succeeded", by_pair(py, counts, |pair| pair.succeeded as u32))?;
        Ok(out)
    }
}
