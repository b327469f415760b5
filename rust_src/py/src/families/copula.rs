//! One copula, and its values at points.

use copulars_core::Result;
use copulars_core::families::{Accuracy, Copula, Points, Rotation, pairs};
use copulars_core::math::linalg::Matrix;
use copulars_core::runtime::parallel::Runner;
use copulars_core::runtime::random::stream;
use numpy::{PyArray2, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::convert::{to_array, to_matrix};
use crate::job::{Job, run_briefly};

/// Large inputs go through in blocks of this many values, between which Ctrl-C is noticed.
const BLOCK_VALUES: usize = 1 << 14;

type Array<'py> = PyResult<Bound<'py, PyArray2<f64>>>;

#[pyclass(frozen, name = "Copula", module = "copulars._core.families")]
pub struct PyCopula(pub Copula);

/// Stacks what `block(first row, row count)` gives for each block of rows.
fn stacked(
    [rows, dim, width]: [usize; 3],
    runner: Runner,
    mut block: impl FnMut(usize, usize) -> Result<Matrix>,
) -> Result<Matrix> {
    let (mut out, step) = (Matrix::zeros(rows, width), (BLOCK_VALUES / dim).max(64));
    for first in (0..rows).step_by(step) {
        runner.check()?;
        let part = block(first, step.min(rows - first))?;
        (0..width)
            .for_each(|j| out.col_mut(j)[first..][..part.rows()].copy_from_slice(part.col(j)));
    }
    Ok(out)
}

/// What one value takes. Work that is sure to be short skips the cost of starting a thread.
#[derive(Clone, Copy)]
enum Cost {
    Formula,
    Quadrature,
    Unbounded,
}

impl Cost {
    /// The size of a job on so many values.
    fn of(self, values: usize) -> usize {
        match self {
            Self::Formula => values,
            Self::Quadrature => values.saturating_mul(100),
            Self::Unbounded => usize::MAX,
        }
    }
}

impl PyCopula {
    fn density_cost(&self) -> Cost {
        if self.0.kind().definition().is_slow { Cost::Unbounded } else { Cost::Formula }
    }

    fn quantile_cost(&self) -> Cost {
        if self.0.kind().definition().is_slow { Cost::Unbounded } else { Cost::Quadrature }
    }

    fn check_given(&self, count: usize) -> PyResult<()> {
        if (1..self.0.dim()).contains(&count) {
            return Ok(());
        }
        Err(PyValueError::new_err("at least one column must be given, and one not"))
    }

    fn evaluate<'py>(
        &self,
        u: &PyReadonlyArray2<'py, f64>,
        (width, cost): (usize, Cost),
        job: &Job,
        f: impl Fn(&Points, Runner) -> Result<Matrix> + Send,
    ) -> Array<'py> {
        let (py, u, dim) = (u.py(), to_matrix(u), self.0.dim());
        if u.cols() != dim || !u.values().iter().all(|u| (0.0..=1.0).contains(u)) {
            return Err(PyValueError::new_err(format!("expected {dim} columns within [0, 1]")));
        }
        let size = cost.of(u.values().len().saturating_mul(dim * width));
        let values = job.run_on(py, size, move |runner| {
            stacked([u.rows(), dim, width], runner, |first, rows| {
                f(&Points::new(&Matrix::from_fn(rows, dim, |i, j| u[(first + i, j)])), runner)
            })
        })?;
        Ok(to_array(py, values))
    }

    /// The symmetric matrix of a measure of each pair, with ones on the diagonal.
    fn pairwise<'py>(
        &self,
        py: Python<'py>,
        job: &Job,
        measure: impl Fn((usize, usize)) -> f64 + Send,
    ) -> Array<'py> {
        let (dim, is_exchangeable) = (self.0.dim(), !self.0.kind().has_correlations());
        let matrix = job.run(py, move |runner| {
            let (mut matrix, first) = (Matrix::identity(dim), measure((0, 1)));
            for (i, j) in pairs(dim) {
                runner.check()?;
                let value = if is_exchangeable || j == 1 { first } else { measure((i, j)) };
                (matrix[(i, j)], matrix[(j, i)]) = (value, value);
            }
            Ok(matrix)
        })?;
        Ok(to_array(py, matrix))
    }
}

#[pymethods]
impl PyCopula {
    #[new]
    #[pyo3(signature = (family, dim, parameters, rotation=0))]
    fn new(
        py: Python,
        family: &str,
        dim: usize,
        parameters: Vec<f64>,
        rotation: i64,
    ) -> PyResult<Self> {
        let build =
            || Copula::new(family.parse()?, dim, &parameters, Rotation::from_degrees(rotation)?);
        run_briefly(py, build).map(Self)
    }

    #[staticmethod]
    fn from_tau(py: Python, family: &str, dim: usize, tau: f64, rotation: i64) -> PyResult<Self> {
        let build =
            || Copula::from_tau(family.parse()?, dim, tau, Rotation::from_degrees(rotation)?);
        run_briefly(py, build).map(Self)
    }

    #[getter]
    fn family(&self) -> &'static str {
        self.0.kind().name()
    }

    #[getter]
    fn dim(&self) -> usize {
        self.0.dim()
    }

    #[getter]
    fn parameters(&self) -> Vec<f64> {
        self.0.parameters().to_vec()
    }

    #[getter]
    fn rotation(&self) -> i64 {
        self.0.rotation() as i64
    }

    #[getter]
    fn ranges(&self) -> Vec<[f64; 2]> {
        self.0.kind().definition().form.ranges(self.0.dim())
    }

    #[getter]
    fn has_empty_corner(&self) -> bool {
        self.0.has_empty_corner()
    }

    #[getter]
    fn is_rough(&self) -> bool {
        self.0.is_rough()
    }

    fn log_pdf<'py>(&self, u: PyReadonlyArray2<'py, f64>, job: &Job) -> Array<'py> {
        self.evaluate(&u, (1, self.density_cost()), job, |points, _| {
            Ok(Matrix::column(self.0.log_pdf(points)))
        })
    }

    #[pyo3(signature = (u, job, quick=false))]
    fn cdf<'py>(&self, u: PyReadonlyArray2<'py, f64>, job: &Job, quick: bool) -> Array<'py> {
        let accuracy = if quick { Accuracy::Quick } else { Accuracy::Full };
        let cost = match self.density_cost() {
            Cost::Formula if self.0.dim() == 2 => Cost::Quadrature,
            _ => Cost::Unbounded,
        };
        self.evaluate(&u, (1, cost), job, |points, runner| {
            self.0.cdf(points, accuracy, runner).map(Matrix::column)
        })
    }

    fn rosenblatt<'py>(&self, u: PyReadonlyArray2<'py, f64>, job: &Job) -> Array<'py> {
        self.evaluate(&u, (self.0.dim(), self.density_cost()), job, |points, _| {
            Ok(self.0.rosenblatt(points))
        })
    }

    fn conditional_quantiles<'py>(
        &self,
        levels: PyReadonlyArray2<'py, f64>,
        given: usize,
        job: &Job,
    ) -> Array<'py> {
        self.check_given(given)?;
        self.evaluate(&levels, (self.0.dim(), self.quantile_cost()), job, |levels, runner| {
            self.0.conditional_quantiles(levels, given, runner)
        })
    }

    /// `given` holds the first coordinates of each draw.
    fn sample_given<'py>(
        &self,
        given: PyReadonlyArray2<'py, f64>,
        seed: u64,
        job: &Job,
    ) -> Array<'py> {
        let (py, given, dim) = (given.py(), to_matrix(&given), self.0.dim());
        self.check_given(given.cols())?;
        let (size, mut stream) = (given.rows().saturating_mul(dim * dim), stream(seed, 0));
        let draws = job.run_on(py, self.quantile_cost().of(size), |runner| {
            stacked([given.rows(), dim, dim], runner, |first, rows| {
                let block = Matrix::from_fn(rows, given.cols(), |i, j| given[(first + i, j)]);
                self.0.sample_given(&block, &mut stream, runner)
            })
        })?;
        Ok(to_array(py, draws))
    }

    fn score<'py>(&self, u: PyReadonlyArray2<'py, f64>, job: &Job) -> Array<'py> {
        let all: Vec<usize> = (0..self.0.parameters().len()).collect();
        self.evaluate(&u, (all.len(), self.density_cost()), job, |points, runner| {
            self.0.score(points, &all, runner)
        })
    }

    /// For the tests, which check what the information matrix test is built on.
    fn hessian<'py>(&self, u: PyReadonlyArray2<'py, f64>, job: &Job) -> Array<'py> {
        let all: Vec<usize> = (0..self.0.parameters().len()).collect();
        self.evaluate(
            &u,
            (all.len() * (all.len() + 1) / 2, Cost::Unbounded),
            job,
            |points, runner| Ok(self.0.derivatives(points, &all, runner)?.hessian),
        )
    }

    fn log_pdf_gradient<'py>(&self, u: PyReadonlyArray2<'py, f64>, job: &Job) -> Array<'py> {
        self.evaluate(&u, (self.0.dim(), self.density_cost()), job, |points, runner| {
            self.0.log_pdf_gradient(points, runner)
        })
    }

    fn sample<'py>(&self, py: Python<'py>, rows: usize, seed: u64, job: &Job) -> Array<'py> {
        let (dim, mut stream) = (self.0.dim(), stream(seed, 0));
        let draws =
            job.run_on(py, self.density_cost().of(rows.saturating_mul(dim * dim)), |runner| {
                stacked([rows, dim, dim], runner, |_, rows| {
                    let mut block = Matrix::default();
                    self.0.sample(rows, &mut stream, &mut block);
                    Ok(block)
                })
            })?;
        Ok(to_array(py, draws))
    }

    fn kendall_tau<'py>(&self, py: Python<'py>, job: &Job) -> Array<'py> {
        self.pairwise(py, job, |pair| self.0.kendall_tau(pair))
    }

    fn spearman_rho<'py>(&self, py: Python<'py>, job: &Job) -> Array<'py> {
        self.pairwise(py, job, |pair| self.0.spearman_rho(pair))
    }

    fn tail_dependence<'py>(&self, py: Python<'py>, is_upper: bool, job: &Job) -> Array<'py> {
        self.pairwise(py, job, |pair| self.0.tail_dependence(pair)[usize::from(is_upper)])
    }

    /// For the tests, which check what the Kendall statistic is built on.
    fn kendall_cdf(&self, py: Python, levels: Vec<f64>) -> PyResult<Option<Vec<f64>>> {
        run_briefly(py, || Ok(self.0.kendall_cdf(&levels)))
    }
}
