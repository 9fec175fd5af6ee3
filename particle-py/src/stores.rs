//! Particles from dicts of arrays.

use particle_core::{ColumnSpec, Dimensions, MASS_COLUMN, Particles, Real, Species, WEIGHT_COLUMN};
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyMapping, PyTuple};

use crate::columns::{self, Values};
use crate::{errors, values};

/// The arrays of a column: one, or one for each label.
fn arrays<'py>(values: &Bound<'py, PyAny>) -> PyResult<(Vec<String>, Vec<Bound<'py, PyAny>>)> {
    let numpy = values.py().import("numpy")?;
    if values.cast::<PyMapping>().is_ok() {
        let (labels, arrays): (Vec<_>, Vec<_>) = values::items(values)?.into_iter().unzip();
        let arrays = arrays.iter().map(|array| numpy.call_method1("asarray", (array,)));
        return Ok((labels, arrays.collect::<PyResult<_>>()?));
    }
    let array = numpy.call_method1("asarray", (values,))?;
    let labels = match array.getattr("shape")?.extract::<Vec<usize>>()?[..] {
        [_, 3] => ["x", "y", "z"].map(String::from).into(),
        [_, width] => (0..width).map(|place| place.to_string()).collect(),
        _ => Vec::new(),
    };
    Ok((labels, vec![array]))
}

/// Whether the values are all in single precision.
pub(crate) fn are_single(values: &Bound<'_, PyAny>) -> PyResult<bool> {
    Ok(type_name(&arrays(values)?.1)? == "float32")
}

fn type_name(arrays: &[Bound<'_, PyAny>]) -> PyResult<String> {
    let first = arrays.first().ok_or_else(|| errors::input("a column needs at least one array"))?;
    let all = PyTuple::new(first.py(), arrays)?;
    first.py().import("numpy")?.call_method1("result_type", all)?.getattr("name")?.extract()
}

/// A column that holds `values` in their own type.
pub(crate) fn spec<R: Real>(name: &str, values: &Bound<'_, PyAny>) -> PyResult<ColumnSpec> {
    let (labels, arrays) = arrays(values)?;
    let spec = match (name, type_name(&arrays)?.as_str()) {
        (MASS_COLUMN, _) => ColumnSpec::new::<R>(name).with_dimensions(Dimensions::MASS),
        (WEIGHT_COLUMN, _) => ColumnSpec::new::<R>(name),
        (_, "float64") => ColumnSpec::new::<f64>(name),
        (_, "float16" | "float32") => ColumnSpec::new::<f32>(name),
        (_, "bool" | "uint8") => ColumnSpec::new::<u8>(name),
        (_, "int8" | "int16" | "int32") => ColumnSpec::new::<i32>(name),
        (_, "uint16" | "uint32") => ColumnSpec::new::<u32>(name),
        (_, "int64") => ColumnSpec::new::<i64>(name),
        (_, "uint64") => ColumnSpec::new::<u64>(name),
        (_, other) => {
            return Err(errors::input(format!("`{name}` holds {other}, and not real numbers")));
        }
    };
    Ok(if labels.is_empty() { spec } else { spec.with_labels(labels) })
}

/// [`columns::converted`], with the column's name in any error.
pub(crate) fn converted<R: Real>(
    store: &Particles<R>,
    name: &str,
    values: &Bound<'_, PyAny>,
    count: usize,
) -> PyResult<Values> {
    let converted = columns::converted(values, &columns::read(store, name)?, count);
    converted.map_err(|error| errors::input(format!("`{name}`: {}", error.value(values.py()))))
}

/// Particles for a store, checked before any is added.
pub(crate) struct Newcomers {
    count: usize,
    ids: Option<Vec<u64>>,
    columns: Vec<(String, Values)>,
}

impl Newcomers {
    /// As many as have a position. A column that is not given is zero, or 1 if it is the weight.
    pub(crate) fn new<R: Real>(store: &Particles<R>, given: &Bound<'_, PyAny>) -> PyResult<Self> {
        let py = given.py();
        let mut given = values::items(given)?;
        let position = given.iter().find(|(name, _)| name == "position");
        let (_, position) =
            position.ok_or_else(|| errors::input("new particles need a `position`"))?;
        let lengths = arrays(position)?.1.into_iter().filter_map(|array| array.len().ok());
        let count = lengths.max().unwrap_or(1);
        let lacks = |name| store.column(name).is_ok() && !given.iter().any(|(own, _)| own == name);
        if lacks(MASS_COLUMN) {
            return Err(errors::input("these particles need a `mass`"));
        }
        if lacks(WEIGHT_COLUMN) {
            given.push((WEIGHT_COLUMN.to_owned(), PyFloat::new(py, 1.0).into_any()));
        }
        let mut newcomers = Self { count, ids: None, columns: Vec::new() };
        for (name, values) in given {
            let values = converted(store, &name, &values, count)?;
            if name == "id" {
                let ids = values[0].1.as_chunks().0.iter().copied().map(u64::from_ne_bytes);
                newcomers.ids = Some(ids.collect());
            } else {
                newcomers.columns.push((name, values));
            }
        }
        Ok(newcomers)
    }

    /// Adds them at the end of the store, and returns their ids.
    pub(crate) fn join<R: Real>(
        &self,
        store: &mut Particles<R>,
    ) -> Result<Vec<u64>, particle_core::Error> {
        let places = match &self.ids {
            None => store.insert_zeroed(self.count)?,
            Some(given) => store.insert_with_ids(self.count, |ids| {
                ids.copy_from_slice(given);
                Ok::<_, particle_core::Error>(())
            })?,
        };
        store.check_ids()?;
        self.columns.iter().for_each(|(name, values)| columns::overwrite(store, name, values));
        Ok(store.ids()[places].to_vec())
    }
}

/// A store with just the columns that are given. `dimensions` are those of any of them.
pub(crate) fn from_columns<R: Real>(
    species: Species,
    given: &Bound<'_, PyAny>,
    dimensions: &[(String, Dimensions)],
) -> PyResult<Particles<R>> {
    let mut store = Particles::new(species);
    let basic = columns::names(&store);
    for (name, values) in
        values::items(given)?.into_iter().filter(|(name, _)| !basic.contains(name))
    {
        let stated = dimensions.iter().filter(|(own, _)| *own == name).map(|(_, own)| *own);
        let spec = stated.fold(spec::<R>(&name, &values)?, ColumnSpec::with_dimensions);
        store.add_column(spec).map_err(errors::input)?;
    }
    Newcomers::new(&store, given)?.join(&mut store).map_err(errors::input)?;
    Ok(store)
}

/// The places that a mask or a list of places picks among `count` particles.
pub(crate) fn places(which: &Bound<'_, PyAny>, count: usize) -> PyResult<Vec<usize>> {
    let numpy = which.py().import("numpy")?;
    let which = numpy.call_method1("atleast_1d", (which,))?;
    if which.getattr("size")?.eq(0)? {
        return Ok(Vec::new());
    }
    let picked = numpy.call_method1("arange", (count,))?.get_item(which).map_err(|error| {
        errors::input(format!("give a mask of the {count} particles, or their places: {error}"))
    })?;
    picked.call_method0("ravel")?.call_method0("tolist")?.extract()
}

/// The same particles without one column.
pub(crate) fn without_column<R: Real>(store: &Particles<R>, name: &str) -> PyResult<Particles<R>> {
    store.column(name).map_err(errors::input)?;
    let mut rest = Particles::new(store.species().clone());
    for column in store.columns().iter().filter(|column| column.spec().name() != name) {
        rest.add_column(column.spec().clone()).map_err(errors::input)?;
    }
    let mut all =
        Newcomers { count: store.len(), ids: Some(store.ids().to_vec()), columns: Vec::new() };
    for name in columns::names(&rest).into_iter().filter(|name| name != "id") {
        let arrays = columns::read(store, &name)?.arrays;
        all.columns.push((name, arrays.into_iter().map(<[u8]>::to_vec).enumerate().collect()));
    }
    all.join(&mut rest).and_then(|_| rest.skip_ids_to(store.next_id())).map_err(errors::input)?;
    Ok(rest)
}
