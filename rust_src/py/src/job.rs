//! Runs core work away from the GIL, and turns its errors into exceptions.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use copulars_core::runtime::interrupt::{self, Signal};
use copulars_core::runtime::parallel::{Control, Runner};
use copulars_core::{Error, Result};
use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError, PyValueError};
use pyo3::prelude::*;

use crate::panics::panic_to_exception;

const POLL_INTERVAL: Duration = Duration::from_millis(100);
const FEW_VALUES: usize = 50_000;
const NO_THREAD: &str = "could not start a thread; free some memory, or raise the limit on threads";

pyo3::create_exception!(
    copulars._core,
    ColumnError,
    PyValueError,
    "A column cannot be used. The arguments are the problem and the column's index."
);

pub fn to_exception(error: Error) -> PyErr {
    match error {
        Error::Invalid(message) | Error::Failed(message) => PyValueError::new_err(message),
        Error::ConstantColumn(column) => ColumnError::new_err(("constant", column)),
        Error::DependentColumn(column) => ColumnError::new_err(("dependent", column)),
        Error::Cancelled => PyKeyboardInterrupt::new_err(()),
    }
}

/// For work that is usually short: releases the GIL, and works on the calling thread.
pub fn run_briefly<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T> + Send,
) -> PyResult<T> {
    let watch = Arc::new(Watch { polled: Mutex::new(Instant::now()), raised: OnceLock::new() });
    let shared = Arc::clone(&watch);
    let signal: Signal = Arc::new(move || shared.is_raised());
    let outcome =
        py.detach(|| catch_unwind(AssertUnwindSafe(|| interrupt::under(Some(signal), work))));
    match watch.raised.get() {
        Some(interruption) => Err(interruption.clone_ref(py)),
        None => outcome.map_err(panic_to_exception)?.map_err(to_exception),
    }
}

/// Lets work on the calling thread look for signals itself, should it last.
struct Watch {
    polled: Mutex<Instant>,
    raised: OnceLock<PyErr>,
}

impl Watch {
    fn is_raised(&self) -> bool {
        let mut due = self.polled.try_lock().ok().filter(|last| last.elapsed() > POLL_INTERVAL);
        if let Some(polled) = due.as_deref_mut() {
            if let Some(Err(interruption)) = Python::try_attach(|py| py.check_signals()) {
                let _ = self.raised.set(interruption);
            }
            *polled = Instant::now();
        }
        self.raised.get().is_some()
    }
}

/// How to run one call: its threads, and a function that is told (done, total) as it goes.
#[pyclass(frozen, module = "copulars._core")]
pub struct Job {
    workers: usize,
    on_progress: Option<Py<PyAny>>,
}

#[pymethods]
impl Job {
    #[new]
    #[pyo3(signature = (workers, on_progress=None))]
    fn new(workers: usize, on_progress: Option<Py<PyAny>>) -> Self {
        Self { workers, on_progress }
    }
}

impl Job {
    /// Only the calling thread can see signals, so it waits and polls while another one works.
    pub fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(Runner) -> Result<T> + Send,
    ) -> PyResult<T> {
        let control = Arc::new(Control::default());
        let shared = Arc::clone(&control);
        let signal: Signal = Arc::new(move || shared.is_cancelled());
        let runner = Runner::new(self.workers, &control);
        py.detach(|| {
            std::thread::scope(|scope| {
                let (finished, watcher) = mpsc::channel::<()>();
                let worker = std::thread::Builder::new().spawn_scoped(scope, move || {
                    let _hangs_up_on_return_or_panic = finished;
                    interrupt::under(Some(signal), || work(runner))
                });
                let worker = worker.map_err(|_| PyMemoryError::new_err(NO_THREAD))?;
                while watcher.recv_timeout(POLL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                    if let Err(interruption) = Python::attach(|py| self.poll(py, &control)) {
                        control.cancel();
                        let _ = worker.join();
                        return Err(interruption);
                    }
                }
                worker.join().map_err(panic_to_exception)?.map_err(to_exception)
            })
        })
    }

    /// As [`Self::run`], but work on few `values` is done at once on the calling thread: it takes
    /// less time than starting threads would.
    pub fn run_on<T: Send>(
        &self,
        py: Python<'_>,
        values: usize,
        work: impl FnOnce(Runner) -> Result<T> + Send,
    ) -> PyResult<T> {
        if values <= FEW_VALUES {
            run_briefly(py, || work(Runner::serial()))
        } else {
            self.run(py, work)
        }
    }

    fn poll(&self, py: Python<'_>, control: &Control) -> PyResult<()> {
        py.check_signals()?;
        match &self.on_progress {
            Some(callback) => callback.call1(py, control.progress()).map(drop),
            None => Ok(()),
        }
    }
}
