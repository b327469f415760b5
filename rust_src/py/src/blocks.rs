//! The 20/60/20 matrices.

#[pyo3::pymodule]
pub mod blocks {
    use copulars_core::hypothesis::conditional_covariance::{ConditionalCovariance, TAIL_SHARE};
    use copulars_core::ranks::{Margin, Ranker};
    use numpy::{PyArray2, PyReadonlyArray2};
    use pyo3::prelude::*;

    use crate::convert::{to_array, to_matrix};
    use crate::job::Job;

    #[pymodule_export]
    #[expect(non_upper_case_globals)]
    const tail_share: f64 = TAIL_SHARE;

    /// The covariance matrices of the left, centre and right blocks.
    #[pyfunction]
    fn block_covariances<'py>(
        values: PyReadonlyArray2<'py, f64>,
        loading: Vec<f64>,
        on_ranks: bool,
        job: &Job,
    ) -> PyResult<Vec<Bound<'py, PyArray2<f64>>>> {
        let mut sample = to_matrix(&values);
        let matrices = job.run(values.py(), |runner| {
            if on_ranks {
                let ranked = Ranker::default().canonical(&sample.columns(), runner)?;
                sample = ranked.look_up(Margin::scores);
            }
            ConditionalCovariance::new(&loading).matrices(&sample)
        })?;
        Ok(matrices.into_iter().map(|matrix| to_array(values.py(), matrix)).collect())
    }
}
