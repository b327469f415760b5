//! Goodness of fit, symmetry and independence.

#[pyo3::pymodule]
pub mod gof {
    use copulars_core::estimators::{Estimator, Fit};
    use copulars_core::families::Points;
    use copulars_core::hypothesis::gof::{Fitted, Fitter, Misfit};
    use copulars_core::hypothesis::information_matrix::{self, MomentVariance};
    use copulars_core::hypothesis::resampled::{self as tests, GofOptions, InformationOptions};
    use copulars_core::ranks::{Ranked, Ranker};
    use copulars_core::resampling::Statistic;
    use copulars_core::resampling::{self, Resampling};
    use copulars_core::{Error, Result};
    use numpy::PyReadonlyArray2;
    use pyo3::prelude::*;

    use crate::calibration::Calibration;
    use crate::convert::to_columns;
    use crate::families::{PyCopula, PyFamily};
    use crate::job::{Job, to_exception};

    #[pymodule_export]
    const LEAST_CLAYTON_THETA: f64 = information_matrix::LEAST_CLAYTON_THETA;

    /// The number of resamples, and their seed.
    type Plan = (usize, u64);

    fn on_ranks<T: Send>(
        x: &PyReadonlyArray2<f64>,
        (count, seed): Plan,
        job: &Job,
        work: impl FnOnce(&Ranked, Resampling) -> Result<T> + Send,
    ) -> PyResult<T> {
        let columns = to_columns(x)?;
        job.run(x.py(), |runner| {
            work(
                &Ranker::default().canonical(&columns, runner)?,
                Resampling { count, seed, runner },
            )
        })
    }

    fn calibrated(
        x: &PyReadonlyArray2<f64>,
        plan: Plan,
        job: &Job,
        test: impl FnOnce(&Ranked, Resampling) -> Result<resampling::Calibration> + Send,
    ) -> PyResult<Calibration> {
        Calibration::new(x.py(), on_ranks(x, plan, job, test)?)
    }

    #[pyfunction]
    fn gof_test(
        x: PyReadonlyArray2<f64>,
        family: &PyFamily,
        statistic: &str,
        estimator: &str,
        method: &str,
        plan: Plan,
        job: &Job,
    ) -> PyResult<Calibration> {
        calibrated(&x, plan, job, |sample, plan| {
            let fitter = Fitter { family: family.0, estimator: estimator.parse::<Estimator>()? };
            let options =
                GofOptions { fitter, distance: statistic.parse()?, method: method.parse()? };
            tests::gof_test(sample, options, plan)
        })
    }

    /// The statistic at a given copula, which the tests compare with reference values.
    #[pyfunction]
    fn distance(
        x: PyReadonlyArray2<f64>,
        copula: &PyCopula,
        statistic: &str,
        job: &Job,
    ) -> PyResult<f64> {
        on_ranks(&x, (0, 0), job, |sample, plan| {
            if sample.cols() != copula.0.dim() {
                return Err(Error::invalid("the data and the copula differ in dimension"));
            }
            let fit = Fit { copula: copula.0.clone(), converged: true, on_boundary: Vec::new() };
            let fitted =
                Fitted { sample: sample.clone(), points: Points::from_ranked(sample), fit };
            Ok(Misfit::new(statistic.parse()?, plan.runner).values(&fitted)?[0])
        })
    }

    /// Also whether the variance was the model's, whether the p-value takes equal tails, and
    /// whether ties matter.
    #[pyfunction]
    fn information_matrix_test(
        x: PyReadonlyArray2<f64>,
        family: &PyFamily,
        variance: &str,
        plan: Plan,
        job: &Job,
    ) -> PyResult<(Calibration, bool, bool, bool)> {
        let dim = x.as_array().ncols();
        let variance = MomentVariance::choose(variance, &family.0, dim).map_err(to_exception)?;
        let options = InformationOptions { family: family.0, variance };
        let (calibration, equal_tails, tied) = on_ranks(&x, plan, job, |sample, plan| {
            let calibration = tests::information_matrix_test(sample, options, plan)?;
            Ok((calibration, options.uses_equal_tails(sample), tests::has_material_ties(sample)))
        })?;
        let is_model = variance == MomentVariance::Model;
        Ok((Calibration::new(x.py(), calibration)?, is_model, equal_tails, tied))
    }

    #[pyfunction]
    fn symmetry_test(
        x: PyReadonlyArray2<f64>,
        kind: &str,
        plan: Plan,
        job: &Job,
    ) -> PyResult<Calibration> {
        calibrated(&x, plan, job, |sample, plan| tests::symmetry_test(sample, kind.parse()?, plan))
    }

    #[pyfunction]
    fn independence_test(x: PyReadonlyArray2<f64>, plan: Plan, job: &Job) -> PyResult<Calibration> {
        calibrated(&x, plan, job, tests::independence_test)
    }
}
