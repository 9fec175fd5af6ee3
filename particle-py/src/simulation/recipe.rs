//! All that makes a simulation anew: for resuming, for pickling, and for a change of keys.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use particle_core::Real;
use particle_sim::particle_io::{Header, WriteOptions};
use particle_sim::{Backend, BuiltIn, Error, Precision, Settings, Simulation};
use pyo3::prelude::*;
use pyo3::types::PyMapping;
use tempfile::TempDir;

use super::functions::Function;
use crate::errors::{self, Raised, raised};
use crate::{files, values, workers};

pub(super) enum Either {
    Single(Simulation<f32>),
    Double(Simulation<f64>),
}

/// The user's arrays, as the file that `particles.file` names.
pub(super) struct FirstParticles {
    pub(super) bytes: Vec<u8>,
}

impl FirstParticles {
    pub(super) fn new(particles: &Bound<'_, PyAny>) -> PyResult<Self> {
        let stores = files::write::stores::<f64>(particles, None)?;
        let scratch = TempDir::new()?;
        let file = scratch.path().join(FIRST_PARTICLES);
        let stores = Vec::from_iter(&stores);
        let options = WriteOptions::default();
        files::write::save(particles.py(), &file, &Header::default(), &stores, &[], &options)?;
        Ok(Self { bytes: fs::read(file)? })
    }
}

const FIRST_PARTICLES: &str = "particles.npz";

/// A checkpoint, and which keys may differ from its own.
pub(super) type Start<'a> = (&'a Path, &'a (dyn Fn(&str) -> bool + Sync));

#[derive(Clone)]
pub(super) struct Recipe {
    pub(super) case: PathBuf,
    /// Each key, with its value in TOML.
    pub(super) overrides: Vec<(String, String)>,
    settings: Settings,
    pub(super) particles: Option<Arc<FirstParticles>>,
    pub(super) out: Option<PathBuf>,
    pub(super) backend: Backend,
    pub(super) functions: Vec<Function>,
    pub(super) raised: Raised,
}

/// The keys of a mapping, each with its value in TOML.
pub(super) fn overrides(mapping: Option<&Bound<'_, PyAny>>) -> PyResult<Vec<(String, String)>> {
    let items = mapping.map(values::items).transpose()?.into_iter().flatten();
    items.map(|(key, value)| Ok((key, values::toml(&value)?))).collect()
}

/// The name or the file of a case, and the keys of a case that is a dict.
pub(super) fn case(case: &Bound<'_, PyAny>) -> PyResult<(PathBuf, Vec<(String, String)>)> {
    let Ok(keys) = case.cast::<PyMapping>() else { return Ok((case.extract()?, Vec::new())) };
    if !keys.contains("case")? {
        return Err(errors::input(
            "the dict needs the key \"case\", such as \"box\" or \"plasma\"",
        ));
    }
    let mut own = overrides(Some(case))?;
    own.retain(|(key, _)| key != "case");
    Ok((keys.get_item("case")?.extract()?, own))
}

impl Recipe {
    pub(super) fn new(
        case: PathBuf,
        overrides: Vec<(String, String)>,
        particles: Option<FirstParticles>,
        out: Option<PathBuf>,
        backend: &str,
    ) -> PyResult<Self> {
        let settings = Settings::load(&case).map_err(raised)?;
        let is_built_in = BuiltIn::all().iter().any(|own| case == Path::new(own.name()));
        let recipe = Self {
            case: if is_built_in { case } else { std::path::absolute(case)? },
            overrides: Vec::new(),
            settings,
            particles: particles.map(Arc::new),
            out,
            backend: workers::backend(backend)?,
            functions: Vec::new(),
            raised: Raised::default(),
        };
        let recipe = recipe.with_keys(overrides)?;
        if recipe.particles.is_some()
            && recipe.changed_keys().iter().any(|key| key == "particles.file")
        {
            return Err(errors::input("give `particles` or the key particles.file, and not both"));
        }
        Ok(recipe)
    }

    pub(super) fn with_keys(mut self, overrides: Vec<(String, String)>) -> PyResult<Self> {
        for (key, value) in &overrides {
            self.settings.set(key, value).map_err(raised)?;
        }
        self.overrides.extend(overrides);
        Ok(self)
    }

    pub(super) fn name(&self) -> &'static str {
        self.settings.case().name()
    }

    pub(super) fn changed_keys(&self) -> Vec<String> {
        self.settings.changed_keys()
    }

    /// The simulation on the CPU, with its functions.
    pub(super) fn build(&self, start: Option<Start<'_>>) -> Result<Either, Error> {
        let mut settings = self.settings.clone();
        // The file is needed only while the case is set up.
        let scratch =
            self.particles.as_ref().map(|_| TempDir::new()).transpose().map_err(Error::failure)?;
        if let Some((particles, scratch)) = self.particles.as_ref().zip(scratch.as_ref()) {
            let file = scratch.path().join(FIRST_PARTICLES);
            fs::write(&file, &particles.bytes).map_err(Error::failure)?;
            settings
                .set("particles.file", serde_json::to_string(&file).map_err(Error::failure)?)?;
        }
        let built = match settings.precision()? {
            Precision::F32 => self.build_in(&settings, start).map(Either::Single),
            Precision::F64 => self.build_in(&settings, start).map(Either::Double),
        };
        built.map_err(|error| match error {
            Error::Input(text) => Error::Input(self.reworded(&text)),
            other => other,
        })
    }

    fn build_in<R: Real>(
        &self,
        settings: &Settings,
        start: Option<Start<'_>>,
    ) -> Result<Simulation<R>, Error> {
        let mut simulation = Simulation::new(settings)?;
        if let Some((checkpoint, may_differ)) = start {
            simulation.restore(checkpoint, may_differ)?;
        }
        self.functions.iter().try_for_each(|own| own.add_to(&mut simulation, &self.raised))?;
        Ok(simulation)
    }

    /// A message with the argument `particles` in the place of the file that stood for it.
    pub(super) fn reworded(&self, message: &str) -> String {
        if self.particles.is_none() {
            let is_missed =
                message.contains("particles.file was") && message.contains("now not set");
            let cure =
                if is_missed { ". If the run was given `particles`, give the same" } else { "" };
            return format!("{message}{cure}");
        }
        let words = message.split(' ').map(|word| match word.split_once(FIRST_PARTICLES) {
            Some((_, rest)) => format!("`particles`{}", rest.trim_start_matches('"')),
            None => word.to_owned(),
        });
        words.collect::<Vec<_>>().join(" ")
    }
}
