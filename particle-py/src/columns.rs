//! A store's arrays as bytes, under the names that Python uses.

use particle_core::{ElementType, Particles, Real};
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict, PyMapping};

use crate::{array, errors};

pub(crate) const BASIC: [&str; 3] = ["id", "position", "velocity"];

pub(crate) struct Components<'a> {
    pub(crate) element: ElementType,
    /// Empty for a single unlabelled component.
    pub(crate) labels: Vec<String>,
    pub(crate) arrays: Vec<&'a [u8]>,
}

pub(crate) fn names<R: Real>(store: &Particles<R>) -> Vec<String> {
    let extra = store.columns().iter().map(|column| column.spec().name());
    BASIC.into_iter().chain(extra).map(String::from).collect()
}

pub(crate) fn read<'a, R: Real>(store: &'a Particles<R>, name: &str) -> PyResult<Components<'a>> {
    let vector = |arrays: [&'a [R]; 3]| Components {
        element: R::TYPE,
        labels: ["x", "y", "z"].map(String::from).into(),
        arrays: arrays.map(bytemuck::cast_slice).into(),
    };
    Ok(match name {
        "id" => {
            let arrays = vec![bytemuck::cast_slice(store.ids())];
            Components { element: ElementType::U64, labels: Vec::new(), arrays }
        }
        "position" => vector(store.positions()),
        "velocity" => vector(store.velocities()),
        _ => {
            let column = store.column(name).map_err(errors::input)?;
            let element = column.spec().element();
            let labels = column.spec().labels().to_vec();
            Components { element, labels, arrays: column.bytes().collect() }
        }
    })
}

impl Components<'_> {
    /// An array from `make`, or a dict with one for each label.
    pub(crate) fn to_python<'py>(
        &self,
        py: Python<'py>,
        make: impl Fn(&[u8], ElementType) -> PyResult<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let arrays = self.arrays.iter().map(|bytes| make(bytes, self.element));
        let mut arrays = arrays.collect::<PyResult<Vec<_>>>()?;
        if self.labels.is_empty() {
            return Ok(arrays.swap_remove(0));
        }
        Ok(self.labels.iter().zip(arrays).into_py_dict(py)?.into_any())
    }
}

/// Every column of a store by name, with the arrays that `make` gives.
pub(crate) fn all<'py, R: Real>(
    py: Python<'py>,
    store: &Particles<R>,
    make: impl Fn(&[u8], ElementType) -> PyResult<Bound<'py, PyAny>>,
) -> PyResult<Bound<'py, PyDict>> {
    let all = PyDict::new(py);
    for name in names(store) {
        all.set_item(&name, read(store, &name)?.to_python(py, &make)?)?;
    }
    Ok(all)
}

/// Some components of a column, each with its place.
pub(crate) type Values = Vec<(usize, Vec<u8>)>;

/// Writes values from [`converted`], at the end of the store.
pub(crate) fn overwrite<R: Real>(store: &mut Particles<R>, name: &str, values: &Values) {
    let mut arrays = write(store, name);
    for (place, bytes) in values {
        let first = arrays[*place].len() - bytes.len();
        arrays[*place][first..].copy_from_slice(bytes);
    }
}

/// The arrays that [`read`] gives, to write. There are none for the ids.
fn write<'a, R: Real>(store: &'a mut Particles<R>, name: &str) -> Vec<&'a mut [u8]> {
    match name {
        "position" => store.view_mut().into_arrays().0.map(bytemuck::cast_slice_mut).into(),
        "velocity" => store.view_mut().into_arrays().1.map(bytemuck::cast_slice_mut).into(),
        _ => store.column_mut(name).map_or(Vec::new(), |column| column.bytes_mut().collect()),
    }
}

/// The bytes for each component that `values` names, for `len` particles, checked before
/// anything is written.
pub(crate) fn converted(
    values: &Bound<'_, PyAny>,
    column: &Components<'_>,
    len: usize,
) -> PyResult<Values> {
    let py = values.py();
    let labels = &column.labels;
    let numpy = py.import("numpy")?;
    let bytes = |values: &Bound<'_, PyAny>| {
        let each = numpy.call_method1("broadcast_to", (values, (len,)))?;
        let typed =
            numpy.call_method1("ascontiguousarray", (&each, array::dtype(column.element)))?;
        let is_whole = typed.getattr("dtype")?.getattr("kind")?.ne("f")?;
        if !numpy.call_method1("isfinite", (&typed,))?.call_method0("all")?.is_truthy()? {
            return Err(errors::input("the values must be finite"));
        }
        if is_whole && !numpy.call_method1("array_equal", (&typed, each))?.is_truthy()? {
            return Err(errors::input(format!("the values must fit in {}", column.element)));
        }
        PyBuffer::<u8>::get(&typed.call_method1("view", ("u1",))?)?.to_vec(py)
    };
    if labels.is_empty() {
        return Ok(vec![(0, bytes(values)?)]);
    }
    let unknown = || {
        let keys = labels.join(", ");
        let width = labels.len();
        errors::input(format!(
            "give a dict with any of the keys {keys}, or an array of shape (n, {width})"
        ))
    };
    let Ok(mapping) = values.cast::<PyMapping>() else {
        let table = numpy.call_method1("asarray", (values,))?;
        if !matches!(table.getattr("shape")?.extract::<Vec<usize>>()?[..], [_, width] if width == labels.len())
        {
            return Err(unknown());
        }
        let by_component = table.getattr("T")?;
        return (0..labels.len()).map(|at| Ok((at, bytes(&by_component.get_item(at)?)?))).collect();
    };
    let component = |item: Bound<'_, PyAny>| {
        let (label, values): (String, Bound<'_, PyAny>) = item.extract()?;
        Ok((labels.iter().position(|known| *known == label).ok_or_else(unknown)?, bytes(&values)?))
    };
    mapping.items()?.into_iter().map(component).collect()
}
