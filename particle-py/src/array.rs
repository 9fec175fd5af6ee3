//! NumPy arrays over memory that Rust owns.

use std::any::Any;
use std::sync::{Arc, Mutex, PoisonError};

use particle_core::{Element, ElementType};
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};

/// What arrays hold on to. Whoever lent them memory puts its owner here, rather than change or
/// free it while they live.
#[derive(Clone, Default)]
pub(crate) struct Keeper(Arc<Mutex<Option<Box<dyn Any + Send>>>>);

impl Keeper {
    pub(crate) fn has_arrays(&self) -> bool {
        Arc::strong_count(&self.0) > 1
    }

    pub(crate) fn keep(self, owner: Box<dyn Any + Send>) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(owner);
    }

    /// A read-only array over `bytes`.
    ///
    /// # Safety
    /// While [`has_arrays`](Self::has_arrays), the bytes must not be changed, moved or freed,
    /// unless their owner has gone to [`keep`](Self::keep).
    pub(crate) unsafe fn lend<'py>(
        &self,
        py: Python<'py>,
        bytes: &[u8],
        element: ElementType,
    ) -> PyResult<Bound<'py, PyAny>> {
        let address = bytes.as_ptr().expose_provenance();
        let len = bytes.len() / element.size();
        let memory = Memory { address, len, element, _keeper: self.clone() };
        py.import("numpy")?.call_method1("asarray", (memory,))
    }
}

/// An array that owns these values.
pub(crate) fn owning<T: Element>(py: Python<'_>, values: Vec<T>) -> PyResult<Bound<'_, PyAny>> {
    let keeper = Keeper::default();
    // SAFETY: the values go to the keeper, and moving a `Vec` leaves them where they are.
    let array = unsafe { keeper.lend(py, bytemuck::cast_slice(&values), T::TYPE) };
    keeper.keep(Box::new(values));
    array
}

/// An array that owns a copy of these values.
pub(crate) fn copied<'py>(
    py: Python<'py>,
    bytes: &[u8],
    element: ElementType,
) -> PyResult<Bound<'py, PyAny>> {
    py.import("numpy")?.call_method1("frombuffer", (PyByteArray::new(py, bytes), dtype(element)))
}

/// Any array as numbers, in C's order, and its shape.
pub(crate) fn numbers(values: &Bound<'_, PyAny>) -> PyResult<(Vec<f64>, Vec<usize>)> {
    let py = values.py();
    let array = py.import("numpy")?.call_method1("asarray", (values, "=f8"))?;
    let flat = array.call_method0("flatten")?;
    Ok((PyBuffer::<f64>::get(&flat)?.to_vec(py)?, array.getattr("shape")?.extract()?))
}

/// NumPy's name for a type, in this machine's byte order.
pub(crate) fn dtype(element: ElementType) -> String {
    let order = if cfg!(target_endian = "little") { '<' } else { '>' };
    format!("{order}{}{}", &element.to_string()[..1], element.size())
}

/// The `base` of an array.
#[pyclass(frozen)]
struct Memory {
    address: usize,
    len: usize,
    element: ElementType,
    _keeper: Keeper,
}

#[pymethods]
impl Memory {
    #[getter]
    fn __array_interface__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let interface = PyDict::new(py);
        let read_only = true;
        interface.set_item("version", 3)?;
        interface.set_item("shape", (self.len,))?;
        interface.set_item("typestr", dtype(self.element))?;
        interface.set_item("data", (self.address, read_only))?;
        Ok(interface)
    }
}
