//! The score and Hermite tests. With no resamples they give the statistics alone.

#[pyo3::pymodule]
pub mod scores {
    use copulars_core::hypothesis::hermite::{Hermite, HermiteZ};
    use copulars_core::hypothesis::score::Score;
    use copulars_core::math::special::normal;
    use copulars_core::resampling::{
        GaussianRanks, Resampling, Unranked, calibrate, calibrate_moments, normal_draws, tie_shift,
    };
    use copulars_core::resampling::{MomentStatistic, Statistic};
    use numpy::{PyArray2, PyReadonlyArray2};
    use pyo3::prelude::*;

    use crate::calibration::Calibration;
    use crate::convert::{to_array, to_matrix};
    use crate::job::Job;
    use crate::ranks::ranks::RankedSample;

    /// Statistics, their calibration (recentred under heavy ties), mean scores and correlation.
    type Scores<'py> = (Vec<f64>, Calibration, Vec<f64>, Bound<'py, PyArray2<f64>>);

    #[pyfunction]
    fn score_on_ranks<'py>(
        py: Python<'py>,
        sample: &RankedSample,
        robust_skew: bool,
        count: usize,
        seed: u64,
        job: &Job,
    ) -> PyResult<Scores<'py>> {
        let mut score = Score::new(robust_skew);
        let values = (1 + count).saturating_mul(sample.0.rows() * sample.0.cols());
        let (statistics, calibration) = job.run_on(py, values, |runner| {
            calibrate_moments(&sample.0, &mut score, Resampling { count, seed, runner })
        })?;
        Ok((
            statistics,
            Calibration::new(py, calibration)?,
            score.means().to_vec(),
            to_array(py, score.correlation().clone()),
        ))
    }

    #[pyfunction]
    fn score_on_uniforms<'py>(
        py: Python<'py>,
        uniforms: PyReadonlyArray2<f64>,
        robust_skew: bool,
        count: usize,
        seed: u64,
        job: &Job,
    ) -> PyResult<Scores<'py>> {
        let (mut y, mut score) = (to_matrix(&uniforms), Score::new(robust_skew));
        let calibration = job.run(py, |runner| {
            y.values_mut().iter_mut().for_each(|u| *u = normal::quantile(*u));
            score.values(&y)?;
            let null = Unranked::new(y.rows(), y.cols(), normal_draws(score.correlation())?);
            calibrate(&y, &null, score.clone(), Resampling { count, seed, runner })
        })?;
        let statistics = calibration.observed.clone();
        Ok((
            statistics,
            Calibration::new(py, calibration)?,
            score.means().to_vec(),
            to_array(py, score.correlation().clone()),
        ))
    }

    /// The column indices of each polynomial. Refuses too many at once.
    #[pyfunction]
    fn hermite_terms(py: Python<'_>, cols: usize, order: usize) -> PyResult<Vec<Vec<usize>>> {
        crate::job::run_briefly(py, || Ok(Hermite::new(cols, order)?.mixed_terms()))
    }

    /// Statistics, their calibration, and each polynomial's z value.
    #[pyfunction]
    fn hermite(
        py: Python<'_>,
        sample: &RankedSample,
        order: usize,
        count: usize,
        seed: u64,
        job: &Job,
    ) -> PyResult<(Vec<f64>, Calibration, Vec<f64>)> {
        let sample = &sample.0;
        let (statistics, calibration, z) = job.run(py, |runner| {
            let (mut test, plan) = (
                Hermite::new(sample.cols(), order)?.watched_by(runner),
                Resampling { count, seed, runner },
            );
            let mut terms = HermiteZ::new(test.clone());
            let (statistics, calibration) = calibrate_moments(sample, &mut test, plan)?;
            if calibration.observed != statistics
                && let Some(shift) =
                    tie_shift(sample, &GaussianRanks::fitted(sample)?, &terms, plan)?
            {
                terms.set_shift(shift);
            }
            Ok((statistics, calibration, terms.values(sample)?))
        })?;
        Ok((statistics, Calibration::new(py, calibration)?, z))
    }
}
