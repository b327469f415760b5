//! Copula families and their fits. Other submodules take a `&PyCopula` or a `&PyFamily`.

mod copula;
mod family;

pub use copula::PyCopula;
pub use family::PyFamily;

#[pyo3::pymodule]
pub mod families {
    #[pymodule_export]
    use super::{PyCopula, PyFamily, family::PyFit};

    #[pyo3::pyfunction]
    fn names() -> Vec<&'static str> {
        copulars_core::families::Kind::all().map(|kind| kind.name()).collect()
    }
}
