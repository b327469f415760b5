//! Whatever unwinds becomes an ordinary exception, and an allocation that fails unwinds.

use std::any::Any;
use std::sync::Mutex;

use copulars_core::runtime::interrupt::Interrupted;
use pyo3::exceptions::{PyBaseException, PyKeyboardInterrupt, PyMemoryError, PyRuntimeError};
use pyo3::panic::PanicException;
use pyo3::prelude::*;

#[cfg(has_alloc_hook)]
extern crate alloc_hook;

const OUT_OF_MEMORY: &str = "out of memory";
/// How the standard library and faer report a request that cannot be met.
const OTHER_SHORTAGES: [&str; 3] = ["capacity overflow", "CapacityOverflow", "AllocError"];
const RESERVE_BYTES: usize = 2 << 20;

/// Unwinding needs a little memory itself. It is never touched, so it costs only addresses.
static RESERVE: Mutex<Vec<u8>> = Mutex::new(Vec::new());

pub fn install(module: &Bound<'_, PyModule>) -> PyResult<()> {
    refill_reserve();
    #[cfg(has_alloc_hook)]
    alloc_hook::set(|request| {
        drop(RESERVE.try_lock().map(|mut reserve| std::mem::take(&mut *reserve)));
        let megabytes = request.size().div_ceil(1_000_000);
        let text = format!("{OUT_OF_MEMORY}: could not get {megabytes} MB more");
        std::panic::resume_unwind(Box::new(text))
    });
    // PyO3 catches what unwinds outside a job, as while an argument is copied, and raises this
    // class, of which each extension has its own.
    let class = module.py().get_type::<PanicException>();
    class.setattr("__new__", wrap_pyfunction!(in_place_of_panic, module)?)
}

pub fn panic_to_exception(panic: Box<dyn Any + Send>) -> PyErr {
    if panic.is::<Interrupted>() {
        return PyKeyboardInterrupt::new_err(());
    }
    let text = panic.downcast_ref::<String>().map(String::as_str);
    from_text(text.or_else(|| panic.downcast_ref::<&str>().copied()).unwrap_or("unknown"))
}

/// Python 3.11 calls it a second time, with the exception that it gave the first time.
#[pyfunction]
fn in_place_of_panic(class: &Bound<'_, PyAny>, cause: Bound<'_, PyAny>) -> Py<PyBaseException> {
    match cause.cast::<PyBaseException>() {
        Ok(exception) => exception.clone().unbind(),
        Err(_) => from_text(&cause.to_string()).into_value(class.py()),
    }
}

fn from_text(text: &str) -> PyErr {
    let is_ours = text.starts_with(OUT_OF_MEMORY);
    if !is_ours && !OTHER_SHORTAGES.iter().any(|shortage| text.contains(shortage)) {
        return PyRuntimeError::new_err(format!("a bug in copulars, please report it: {text}"));
    }
    refill_reserve();
    let cause = if is_ours { text } else { OUT_OF_MEMORY };
    PyMemoryError::new_err(format!("{cause}; use fewer rows, columns, resamples or workers"))
}

fn refill_reserve() {
    if let Ok(mut reserve) = RESERVE.try_lock() {
        let _ = reserve.try_reserve_exact(RESERVE_BYTES);
    }
}
