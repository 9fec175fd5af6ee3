//! Cross sections, between files and arrays.

use std::path::{Path, PathBuf};

use particle_collisions::read::{Catalog, Entry, Source};
use particle_core::constants::{ATOMIC_MASS, ELECTRON_MASS};
use particle_sim::particle_io::atomic;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::values::Entries;
use crate::{array, errors};

const RULE: &str = "-----------------------------";

/// The processes of an LXCat, BOLSIG+, Parfis or two-column file.
#[pyfunction]
pub(crate) fn read_cross_sections(
    py: Python<'_>,
    file: PathBuf,
) -> PyResult<Vec<Bound<'_, PyDict>>> {
    let mut catalog = Catalog::new();
    py.detach(|| Source::open(file).and_then(|file| catalog.add(&file))).map_err(errors::input)?;
    errors::warn(py, catalog.warnings())?;
    let describe = |entry: &Entry| {
        let process = PyDict::new(py);
        let table = entry.cross_section().ok();
        let array =
            |values: Option<&[f64]>| values.map(|v| array::owning(py, v.to_vec())).transpose();
        process.set_item("kind", entry.kind().name())?;
        process.set_item("projectile", entry.projectile())?;
        process.set_item("target", entry.target())?;
        process.set_item("product", entry.product())?;
        process.set_item("database", entry.database())?;
        process.set_item("threshold_ev", entry.threshold_ev())?;
        process.set_item("is_reversible", entry.is_reversible())?;
        process.set_item("energy_ev", array(table.map(|table| table.energies()))?)?;
        process.set_item("cross_section_m2", array(table.map(|table| table.values()))?)?;
        Ok(process)
    };
    catalog.entries().iter().map(describe).collect()
}

/// The lines of a block that come before its table.
fn heading(process: &mut Entries<'_>) -> PyResult<String> {
    let kind: String = process.required("kind")?;
    let target: String = process.required("target")?;
    let product: Option<String> = process.optional("product")?;
    let projectile = process.optional::<String>("projectile")?.filter(|name| name != "e");
    let loss: Option<f64> = process.optional("threshold_ev")?;
    let mass: Option<f64> = process.optional("mass_u")?;
    let ion_mass: Option<f64> = process.optional("projectile_mass_u")?;
    let database = process.optional::<String>("database")?;
    let database = database.map_or(String::new(), |name| format!("DATABASE: {name}\n\n"));
    let problem = |text: &str| errors::input(format!("the {kind} process of {target} {text}"));
    if process.optional("is_reversible")? == Some(true) {
        return Err(problem("is reversible, which only its own file can state"));
    }
    let is_inelastic = ["excitation", "ionization"].contains(&kind.as_str());
    if !is_inelastic && loss.is_some_and(|loss| loss != 0.0) {
        return Err(problem("has no `threshold_ev`"));
    }
    let mass = || mass.ok_or_else(|| problem("needs `mass_u`, the mass of the molecule"));
    let names = product.map_or(target.clone(), |product| format!("{target} -> {product}"));
    let keyword = kind.to_uppercase();
    let lines = match (kind.as_str(), projectile) {
        ("elastic" | "effective", None) => {
            format!("{keyword}\n{names}\n {:e}", ELECTRON_MASS / (mass()? * ATOMIC_MASS))
        }
        (_, None) if is_inelastic => {
            format!(
                "{keyword}\n{names}\n {:e}",
                loss.ok_or_else(|| problem("needs `threshold_ev`"))?
            )
        }
        ("attachment", None) => format!("{keyword}\n{names}"),
        ("isotropic" | "backscatter", Some(ion)) => {
            let own = ion_mass.ok_or_else(|| problem("needs `projectile_mass_u`"))?;
            let word = if kind == "isotropic" { "Isotropic" } else { "Backscat" };
            let parameters = format!("Mi = {own:e}, Mi/M = {:e}", own / mass()?);
            format!(
                "SPECIES: {ion} / {target}\nPROCESS: {ion} + {target} -> , {word}\nPARAM.: {parameters}"
            )
        }
        _ => {
            return Err(problem(
                "is of no known kind: electrons have elastic, effective, excitation, ionization \
                 and attachment, and an ion has isotropic and backscatter",
            ));
        }
    };
    Ok(database + &lines)
}

fn block(process: &Bound<'_, PyAny>) -> PyResult<String> {
    let mut process = Entries::new("a process", process)?;
    let heading = heading(&mut process)?;
    let (energies, shape) = array::numbers(&process.required("energy_ev")?)?;
    let (values, other_shape) = array::numbers(&process.required("cross_section_m2")?)?;
    process.finish()?;
    if shape.len() != 1 || shape != other_shape {
        return Err(errors::input(
            "`energy_ev` and `cross_section_m2` must be lists of one length",
        ));
    }
    let rows =
        energies.iter().zip(values).map(|(energy, value)| format!(" {energy:e} {value:e}\n"));
    Ok(format!("{heading}\n{RULE}\n{}{RULE}\n\n", rows.collect::<String>()))
}

/// Writes processes as LXCat does, if they read back.
pub(crate) fn write(file: &Path, processes: &Bound<'_, PyAny>) -> PyResult<()> {
    let blocks = processes.try_iter()?.map(|process| block(&process?));
    let text = blocks.collect::<PyResult<String>>()?;
    let source = Source::from_bytes("processes", text.as_bytes()).map_err(errors::input)?;
    Catalog::new().add(&source).map_err(errors::input)?;
    atomic::write(file, |out| out.write_all(text.as_bytes())).map_err(errors::failure)
}

/// Writes processes from arrays as an LXCat file.
#[pyfunction]
pub(crate) fn write_cross_sections(file: PathBuf, processes: &Bound<'_, PyAny>) -> PyResult<()> {
    write(&file, processes)
}
