//! The signal screen: summarising dates, and the transforms from which errors come.

#[pyo3::pymodule]
pub mod screen {
    use std::ops::Range;

    use copulars_core::estimators::long_run::Cosines;
    use copulars_core::math::simd::vectorized;
    use copulars_core::panel::screen::{Column, Labels, Screen};
    use copulars_core::runtime::parallel::Runner;
    use numpy::ndarray::{ArrayView1, s};
    use numpy::{PyArray1, PyArray2, PyArray3, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2};
    use pyo3::prelude::*;

    use crate::convert::to_spans;
    use crate::job::{Job, run_briefly};

    #[derive(FromPyObject)]
    enum Numbers<'py> {
        Double(PyReadonlyArray1<'py, f64>),
        Single(PyReadonlyArray1<'py, f32>),
    }

    enum View<'a> {
        Double(ArrayView1<'a, f64>),
        Single(ArrayView1<'a, f32>),
    }

    impl Numbers<'_> {
        fn view(&self) -> View<'_> {
            match self {
                Self::Double(array) => View::Double(array.as_array()),
                Self::Single(array) => View::Single(array.as_array()),
            }
        }
    }

    impl Column for View<'_> {
        fn read<'a>(&'a self, rows: Range<usize>, buffer: &'a mut Vec<f64>) -> &'a [f64] {
            match self {
                Self::Double(view) => match view.as_slice() {
                    Some(values) => &values[rows],
                    None => widen(view.slice(s![rows]), buffer),
                },
                Self::Single(view) => widen(view.slice(s![rows]), buffer),
            }
        }
    }

    fn widen<'a, T: Copy + Into<f64>>(view: ArrayView1<T>, buffer: &'a mut Vec<f64>) -> &'a [f64] {
        buffer.resize(view.len(), 0.0);
        match view.as_slice() {
            Some(values) => vectorized(
                #[inline(always)]
                || buffer.iter_mut().zip(values).for_each(|(wide, &value)| *wide = value.into()),
            ),
            None => buffer.iter_mut().enumerate().for_each(|(row, wide)| *wide = view[row].into()),
        }
        buffer
    }

    /// Each row's code, and the number of labels.
    type Coded<'py> = (PyReadonlyArray1<'py, u32>, usize);

    fn to_labels<'a>((codes, count): &'a Coded) -> PyResult<Labels<'a>> {
        Ok(Labels { codes: codes.as_slice()?, count: *count })
    }

    /// An array of dates by signals by numbers.
    #[pyfunction]
    #[allow(clippy::too_many_arguments)]
    fn summarise<'py>(
        py: Python<'py>,
        spans: PyReadonlyArray2<i64>,
        signals: Vec<Numbers>,
        returns: Vec<PyReadonlyArray1<f64>>,
        controls: Vec<Numbers>,
        within: Vec<Coded>,
        assets: Option<Coded>,
        horizons: Vec<usize>,
        quantiles: usize,
        min_obs: usize,
        job: &Job,
    ) -> PyResult<Bound<'py, PyArray3<f64>>> {
        let screen = Screen {
            spans: &to_spans(&spans),
            signals: &signals.iter().map(Numbers::view).collect::<Vec<_>>(),
            returns: &returns.iter().map(|r| r.as_slice()).collect::<Result<Vec<_>, _>>()?,
            controls: &controls.iter().map(Numbers::view).collect::<Vec<_>>(),
            within: &within.iter().map(to_labels).collect::<PyResult<Vec<_>>>()?,
            assets: assets.as_ref().map(to_labels).transpose()?,
            horizons: &horizons,
            quantiles,
            min_obs,
        };
        // NumPy allocates, so that a lack of memory is an exception.
        let shape = (screen.spans.len(), signals.len(), screen.signal_width());
        let out =
            py.import("numpy")?.call_method1("empty", (shape,))?.cast_into::<PyArray3<f64>>()?;
        {
            let mut writable = out.readwrite();
            let values = writable.as_slice_mut()?;
            job.run(py, |runner| screen.summarise(values, runner))?;
        }
        Ok(out)
    }

    /// The first cosine transforms of each row.
    #[pyfunction]
    fn cosine_transforms<'py>(
        py: Python<'py>,
        series: PyReadonlyArray2<f64>,
        terms: usize,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let series = series.as_array();
        let transforms = run_briefly(py, || {
            let (mut cosines, mut sums) = (Cosines::default(), Vec::new());
            for row in series.rows() {
                sums.extend(cosines.transform(&row.to_vec(), terms, Runner::serial())?);
            }
            Ok(sums)
        })?;
        PyArray1::<f64>::from_vec(py, transforms).reshape([series.nrows(), terms])
    }
}
