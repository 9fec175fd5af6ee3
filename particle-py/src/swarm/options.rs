//! Keyword arguments as the options of `particle swarm`.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use particle_swarm::Arguments;
use particle_swarm::clap::{self, Parser};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyMapping};
use tempfile::TempDir;

use crate::progress::Progress;
use crate::{cross_sections, errors, values};

#[derive(Parser)]
#[command(no_binary_name = true, disable_help_flag = true)]
struct Command {
    #[command(flatten)]
    arguments: Arguments,
}

/// A call of `swarm` or `sweep`.
pub(super) struct Request {
    pub(super) arguments: Arguments,
    pub(super) backend: String,
    pub(super) threads: Option<NonZeroUsize>,
    pub(super) progress: Progress,
    /// Holds the file of any `processes`.
    _scratch: Option<TempDir>,
}

/// A number, a name or a path.
fn word(value: &Bound<'_, PyAny>) -> PyResult<OsString> {
    if let Ok(path) = value.extract::<PathBuf>() {
        return Ok(path.into());
    }
    match value.extract::<i128>() {
        Ok(whole) => Ok(whole.to_string().into()),
        Err(_) => Ok(value.extract::<f64>()?.to_string().into()),
    }
}

/// One word, one for each item, or for a mapping each key and value with `mark` between them.
fn words(value: &Bound<'_, PyAny>, mark: &str) -> PyResult<Vec<OsString>> {
    if value.cast::<PyMapping>().is_ok() {
        let pair = |(key, value): (String, Bound<'_, PyAny>)| Ok(joined(key + mark, word(&value)?));
        return values::items(value)?.into_iter().map(pair).collect();
    }
    match value.try_iter() {
        Ok(items) if value.extract::<PathBuf>().is_err() => {
            items.map(|item| word(&item?)).collect()
        }
        _ => Ok(vec![word(value)?]),
    }
}

fn joined(first: String, second: OsString) -> OsString {
    [first.into(), second].into_iter().collect()
}

/// The command's name for a keyword, if it has that option.
fn option(keyword: &str) -> Option<String> {
    let name = match keyword {
        "databases" => "database".to_owned(),
        "magnetic_hx" => "magnetic".to_owned(),
        "json" | "field" => return None,
        _ => keyword.replace('_', "-"),
    };
    let command = <Command as clap::CommandFactory>::command();
    command.get_arguments().any(|own| own.get_long() == Some(&name)).then_some(name)
}

impl Request {
    /// `method` is the default one.
    pub(super) fn new(
        gas: &Bound<'_, PyAny>,
        fields: &Bound<'_, PyAny>,
        method: &str,
        keywords: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Self> {
        let mut line = Vec::new();
        let mut add = |name: &str, values: Vec<OsString>| {
            line.extend(values.into_iter().map(|value| joined(format!("--{name}="), value)));
        };
        add("gas", words(gas, ":")?);
        add("field", words(fields, "")?);
        let mut method = OsString::from(method);
        let mut files = Vec::new();
        let mut databases = Vec::new();
        let mut flags = Vec::new();
        let mut backend = "cpu".to_owned();
        let mut threads = None;
        let mut progress = Progress::new(None)?;
        let mut scratch = None;
        for (keyword, value) in keywords.into_iter().flatten() {
            let keyword: String = keyword.extract()?;
            let refuse = |error: PyErr| errors::input(format!("`{keyword}`: {error}"));
            match (keyword.as_str(), option(&keyword)) {
                ("files" | "processes" | "progress", _) | (_, Some(_)) if value.is_none() => {}
                ("files", _) => files.extend(words(&value, "").map_err(refuse)?),
                ("databases", _) => databases = words(&value, "").map_err(refuse)?,
                ("processes", _) => {
                    let file = scratch.insert(TempDir::new()?).path().join("processes");
                    cross_sections::write(&file, &value)?;
                    files.push(file.into());
                }
                ("progress", _) => progress = Progress::new(Some(&value))?,
                ("threads", _) => threads = Some(value.extract().map_err(refuse)?),
                ("method", _) => method = word(&value).map_err(refuse)?,
                ("overwrite", _) => flags.extend(value.is_truthy()?.then(|| "--overwrite".into())),
                (_, Some(name)) => {
                    if name == "backend" {
                        backend = value.extract().map_err(refuse)?;
                    }
                    add(
                        &name,
                        words(&value, if name == "table" { "=" } else { ":" }).map_err(refuse)?,
                    );
                }
                (_, None) => {
                    return Err(PyTypeError::new_err(format!("there is no option `{keyword}`")));
                }
            }
        }
        add("method", vec![method]);
        // The command refuses this, but the first release of the module took it.
        if files.is_empty() && !databases.is_empty() {
            errors::warn(gas.py(), ["`databases` has no effect without `files`"])?;
        } else {
            add("database", databases);
        }
        let line = line.into_iter().chain(flags).chain(["--".into()]).chain(files);
        let Command { arguments } = Command::try_parse_from(line).map_err(|error| {
            let text = error.to_string();
            let problem = text.trim_start_matches("error: ").split("\n\nUsage").next();
            errors::input(problem.unwrap_or_default().trim().replace("--field", "electric field"))
        })?;
        Ok(Self { arguments, backend, threads, progress, _scratch: scratch })
    }
}
