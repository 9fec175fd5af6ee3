//! The gas that charged particles collide with.

use std::collections::BTreeMap;
use std::ffi::{CString, c_char};
use std::path::PathBuf;

use particle_collisions::read::{Catalog, Selection, Source};
use particle_collisions::{Mixture, ModelGas};
use particle_core::{Real, Species};
use serde::Deserialize;

use crate::handles::Handle;
use crate::keys;
use crate::status::{Outcome, c_string, given, natural};
use crate::system::{ParticleSystem, System};

/// Gases with their cross sections, for electrons or for one kind of ion. Units are SI.
#[derive(Debug)]
pub struct ParticleMixture(());

impl Handle for ParticleMixture {
    const KIND: &'static str = "mixture";
}

#[derive(Debug)]
pub(crate) struct Medium {
    pub(crate) mixture: Mixture,
    pub(crate) projectile: Species,
    process_names: Vec<CString>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Keys {
    gas: BTreeMap<String, f64>,
    density: f64,
    temperature: Option<f64>,
    #[serde(default)]
    files: Vec<PathBuf>,
    #[serde(default)]
    databases: Vec<String>,
    ion: Option<String>,
}

impl<R: Real> System<R> {
    fn new_mixture(&mut self, keys: Keys) -> Outcome<*mut ParticleMixture> {
        let mut catalog = Catalog::new();
        for path in &keys.files {
            catalog.add(&Source::open(path)?)?;
        }
        let model = keys.gas.keys().next().filter(|_| keys.files.is_empty());
        let of_model =
            model.and_then(|name| ModelGas::named(name).ok()).map(|gas| gas.temperature());
        let temperature = keys.temperature.or(of_model).unwrap_or(Mixture::ROOM_TEMPERATURE);
        let mut selection = Selection::new(keys.density, temperature);
        selection = keys.ion.iter().fold(selection, Selection::with_ion);
        selection = keys.databases.iter().fold(selection, Selection::with_database);
        for (name, fraction) in keys.gas {
            selection = selection.with_gas(name, fraction);
        }
        let selected = catalog.select(&selection)?;
        self.warnings.extend(selected.warnings());
        let mixture = selected.mixture().clone();
        let process_names =
            mixture.processes().map(|(process, ..)| c_string(process.name())).collect();
        let medium = Medium { mixture, projectile: selected.projectile().clone(), process_names };
        Ok(self.owner.add(&mut self.mixtures, medium))
    }
}

/// Makes a mixture.
///
/// Keys: `gas`, the mole fractions, as in { N2 = 0.8, O2 = 0.2 }; `density`, in molecules per m^3;
/// `temperature` = 300, or a model gas's own; `files` = [], of LXCat or BOLSIG+, without which the
/// gases are built in; `databases` = [], in order of preference; `ion`, such as 'Ar+', in the place
/// of electrons.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn particle_mixture_new(
    system: *mut ParticleSystem,
    keys: *const c_char,
    mixture: Option<&mut *mut ParticleMixture>,
) -> i32 {
    // SAFETY: the host promises a string.
    let keys = || unsafe { keys::read(keys) };
    call!(system, Local, |system, _| {
        let out = given("mixture", mixture)?;
        *out = system.new_mixture(keys()?)?;
        Ok(())
    })
}

/// Gives the name of a process, counted from 0, or null past the last. It lasts as long as the
/// system.
#[unsafe(no_mangle)]
pub extern "C" fn particle_mixture_process(
    mixture: *mut ParticleMixture,
    process: i64,
    name: Option<&mut *const c_char>,
) -> i32 {
    call!(mixture, Local, |system, index| {
        let found = system.mixtures[index].process_names.get(natural("the process", process)?);
        *given("name", name)? = found.map_or(std::ptr::null(), |name| name.as_ptr());
        Ok(())
    })
}
