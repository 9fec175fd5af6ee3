//! The Python module. `particle_py.pyi` is its manual.

mod array;
mod columns;
mod cross_sections;
mod errors;
mod files;
mod meshes;
mod progress;
mod simulation;
mod stores;
mod swarm;
mod values;
mod workers;

use particle_core::lanes::InstructionSet;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

/// Cross sections, swarms and particle simulations.
#[pymodule]
fn particle_py(module: &Bound<'_, PyModule>) -> PyResult<()> {
    InstructionSet::from_environment().map_err(errors::input)?;
    let features = [("gpu", cfg!(feature = "gpu")), ("hdf5", cfg!(feature = "hdf5"))];
    let features: Vec<&str> =
        features.iter().filter(|(_, is_on)| *is_on).map(|(name, _)| *name).collect();
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("features", PyTuple::new(module.py(), features)?)?;
    module.add_function(wrap_pyfunction!(cross_sections::read_cross_sections, module)?)?;
    module.add_function(wrap_pyfunction!(cross_sections::write_cross_sections, module)?)?;
    module.add_function(wrap_pyfunction!(swarm::swarm, module)?)?;
    module.add_function(wrap_pyfunction!(swarm::sweep, module)?)?;
    module.add_function(wrap_pyfunction!(files::read::read, module)?)?;
    module.add_function(wrap_pyfunction!(files::write::write, module)?)?;
    module.add_function(wrap_pyfunction!(simulation::cases, module)?)?;
    module.add_class::<simulation::Simulation>()
}
