//! The steps of a pairwise scan. Each returns one flat array, a pair after a pair.

#[pyo3::pymodule]
pub mod pairwise {
    use copulars_core::studies::pairwise::{Piece, Scan};
    use numpy::{IntoPyArray, PyArray1, PyReadonlyArray2};
    use pyo3::prelude::*;

    use crate::convert::{to_columns, to_matrix};
    use crate::job::Job;
    use crate::power::PyTest;

    /// `pairs` has a row of two column numbers for each pair.
    #[pyfunction]
    fn observe<'py>(
        test: &PyTest,
        width: usize,
        values: PyReadonlyArray2<'py, f64>,
        pairs: PyReadonlyArray2<i64>,
        least_rows: usize,
        job: &Job,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let (py, columns, pairs) = (values.py(), to_columns(&values)?, pairs.as_array());
        let pairs: Vec<_> = pairs.outer_iter().map(|p| [p[0] as usize, p[1] as usize]).collect();
        let scan = Scan { columns: &columns, test: &test.0, width };
        Ok(job.run(py, |runner| scan.observe(&pairs, least_rows, runner))?.into_pyarray(py))
    }

    /// A row of `work` holds two column numbers, then a piece's null, start and count.
    #[pyfunction]
    fn own_counts<'py>(
        test: &PyTest,
        width: usize,
        values: PyReadonlyArray2<'py, f64>,
        work: PyReadonlyArray2<i64>,
        seed: u64,
        job: &Job,
    ) -> PyResult<Bound<'py, PyArray1<u32>>> {
        let (py, columns, work) = (values.py(), to_columns(&values)?, work.as_array());
        let work: Vec<_> = work
            .outer_iter()
            .map(|row| {
                let piece =
                    Piece { null: row[2] as u64, start: row[3] as u64, count: row[4] as usize };
                ([row[0] as usize, row[1] as usize], piece)
            })
            .collect();
        let scan = Scan { columns: &columns, test: &test.0, width };
        Ok(job.run(py, |runner| scan.own_counts(&work, seed, runner))?.into_pyarray(py))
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
    ) -> PyResult<Bound<'py, PyArray1<u32>>> {
        let (py, observed) = (observed.py(), to_matrix(&observed));
        let piece = Piece { null: piece.0, start: piece.1, count: piece.2 };
        let counts = job.run(py, |runner| {
            copulars_core::studies::pairwise::shared_counts(
                &test.0,
                node,
                &observed,
                (piece, seed),
                runner,
            )
        })?;
        Ok(counts.into_pyarray(py))
    }
}
