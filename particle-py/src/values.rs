//! Plain values, to Python and from it.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::PyMapping;

use crate::errors;

/// Dictionaries, lists and numbers with the same bits.
pub(crate) fn plain<'py>(
    py: Python<'py>,
    value: &impl serde::Serialize,
) -> PyResult<Bound<'py, PyAny>> {
    let text = serde_json::to_string(value).map_err(errors::failure)?;
    py.import("json")?.call_method1("loads", (text,))
}

/// A Python value, written as in TOML.
pub(crate) fn toml(value: &Bound<'_, PyAny>) -> PyResult<String> {
    let py = value.py();
    if value.hasattr("tolist")? {
        return toml(&value.call_method0("tolist")?);
    }
    if let Ok(table) = value.cast::<PyMapping>() {
        let pair = |item: Bound<'_, PyAny>| {
            Ok(format!("{} = {}", toml(&item.get_item(0)?)?, toml(&item.get_item(1)?)?))
        };
        let pairs = table.items()?.into_iter().map(pair).collect::<PyResult<Vec<_>>>()?;
        return Ok(format!("{{ {} }}", pairs.join(", ")));
    }
    if let Ok(text) = value.extract::<PathBuf>() {
        return serde_json::to_string(&text).map_err(errors::input);
    }
    if let Ok(items) = value.extract::<Vec<Bound<'_, PyAny>>>() {
        return Ok(format!(
            "[{}]",
            items.iter().map(toml).collect::<PyResult<Vec<_>>>()?.join(", ")
        ));
    }
    // JSON and TOML spell numbers and truth values alike.
    py.import("json")?.call_method1("dumps", (value,))?.extract()
}

/// The items of a mapping from names.
pub(crate) fn items<'py>(
    mapping: &Bound<'py, PyAny>,
) -> PyResult<Vec<(String, Bound<'py, PyAny>)>> {
    mapping.cast::<PyMapping>()?.items()?.extract()
}

/// A mapping whose keys are taken one by one, so that any that is left can be refused.
pub(crate) struct Entries<'py> {
    what: &'static str,
    left: Vec<(String, Bound<'py, PyAny>)>,
    known: Vec<&'static str>,
}

impl<'py> Entries<'py> {
    pub(crate) fn new(what: &'static str, mapping: &Bound<'py, PyAny>) -> PyResult<Self> {
        Ok(Self { what, left: items(mapping)?, known: Vec::new() })
    }

    /// The value of a key, unless it is missing or None.
    pub(crate) fn take(&mut self, key: &'static str) -> Option<Bound<'py, PyAny>> {
        self.known.push(key);
        let place = self.left.iter().position(|(own, _)| own == key)?;
        Some(self.left.remove(place).1).filter(|value| !value.is_none())
    }

    pub(crate) fn optional<T: FromPyObjectOwned<'py>>(
        &mut self,
        key: &'static str,
    ) -> PyResult<Option<T>> {
        let what = self.what;
        let converted = |value: Bound<'py, PyAny>| {
            let refuse = |error: PyErr| errors::input(format!("`{key}` of {what}: {error}"));
            value.extract().map_err(Into::into).map_err(refuse)
        };
        self.take(key).map(converted).transpose()
    }

    pub(crate) fn required<T: FromPyObjectOwned<'py>>(&mut self, key: &'static str) -> PyResult<T> {
        self.optional(key)?.ok_or_else(|| errors::input(format!("{} needs `{key}`", self.what)))
    }

    pub(crate) fn finish(self) -> PyResult<()> {
        let Some((key, _)) = self.left.first() else { return Ok(()) };
        Err(errors::input(format!("{} has no `{key}`, only {}", self.what, self.known.join(", "))))
    }
}
