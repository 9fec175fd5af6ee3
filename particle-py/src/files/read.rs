//! From a file to a dict.

use std::path::{Path, PathBuf};

use particle_core::mesh::Centring;
use particle_core::{Dimensions, ElementType, Particles, Real};
use particle_sim::particle_io::{self, Comoving, Header, Meshes, ReadOptions, Reader, Units};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};

use crate::workers::Workers;
use crate::{array, columns, errors, meshes};

enum Stores {
    Single(Vec<Particles<f32>>),
    Double(Vec<Particles<f64>>),
}

/// All that a file holds.
struct Loaded {
    header: Header,
    stores: Stores,
    grids: Vec<Meshes>,
    notes: Vec<String>,
}

impl Loaded {
    fn new(file: &Path, options: &ReadOptions) -> Result<Self, particle_io::Error> {
        let reader = Reader::open(file, options)?;
        let stores = match reader.precision() {
            ElementType::F32 => Stores::Single(reader.read()?),
            _ => Stores::Double(reader.read()?),
        };
        let grids = reader.meshes()?;
        Ok(Self { header: reader.header().clone(), stores, grids, notes: reader.notes().to_vec() })
    }
}

fn powers(Dimensions { mass, length, time, current, temperature }: Dimensions) -> [i32; 5] {
    [mass, length, time, current, temperature].map(i32::from)
}

fn add_header(contents: &Bound<'_, PyDict>, header: &Header) -> PyResult<()> {
    let cosmology = header.cosmology().map(|own| {
        let omegas = [("omega_matter", own.omega_matter), ("omega_baryon", own.omega_baryon)];
        [("h", own.h), ("omega_lambda", own.omega_lambda)]
            .into_iter()
            .chain(omegas)
            .into_py_dict(contents.py())
    });
    let comoving =
        header.comoving().map(|own| if own == Comoving::Gear { "gear" } else { "swift" });
    contents.set_item("step", header.step())?;
    contents.set_item("time", header.time())?;
    contents.set_item("bounds", header.bounds())?;
    contents.set_item("periodic", header.is_periodic())?;
    contents.set_item("units", header.units().map(Units::to_si))?;
    contents.set_item("scale_factor", header.scale_factor())?;
    contents.set_item("cosmology", cosmology.transpose()?)?;
    contents.set_item("comoving", comoving)
}

fn add_stores<R: Real>(contents: &Bound<'_, PyDict>, stores: Vec<Particles<R>>) -> PyResult<()> {
    let py = contents.py();
    let particles = PyDict::new(py);
    let all_species = PyDict::new(py);
    for store in stores {
        let own = store.species();
        let specs = store.columns().iter().map(|column| column.spec());
        let dimensions = specs.map(|spec| (spec.name(), powers(spec.dimensions())));
        let species = [("mass", own.mass()), ("charge", own.charge()), ("weight", own.weight())];
        let species = species.into_py_dict(py)?;
        species.set_item("dimensions", dimensions.into_py_dict(py)?)?;
        all_species.set_item(own.name(), species)?;
        let columns = columns::all(py, &store, |bytes, element| array::copied(py, bytes, element))?;
        particles.set_item(own.name(), columns)?;
    }
    contents.set_item("particles", particles)?;
    contents.set_item("species", all_species)
}

fn grid<'py>(py: Python<'py>, meshes: &Meshes) -> PyResult<Bound<'py, PyDict>> {
    let fields = PyDict::new(py);
    for mesh in meshes.all() {
        fields.set_item(mesh.name(), meshes::values(py, meshes, mesh.name())?)?;
    }
    let dimensions = meshes.all().iter().map(|mesh| (mesh.name(), powers(mesh.dimensions())));
    let grid = PyDict::new(py);
    grid.set_item("geometry", meshes::labels(meshes).0)?;
    grid.set_item(
        "centring",
        if meshes.centring() == Centring::Cells { "cells" } else { "nodes" },
    )?;
    grid.set_item("lower", meshes.lower())?;
    grid.set_item("spacing", meshes.spacing())?;
    grid.set_item("fields", fields)?;
    grid.set_item("dimensions", dimensions.into_py_dict(py)?)?;
    Ok(grid)
}

/// The particles, the meshes and the header of a file in any format.
#[pyfunction]
#[pyo3(signature = (file, *, frame=None, max_bytes=None))]
pub(crate) fn read(
    py: Python<'_>,
    file: PathBuf,
    frame: Option<usize>,
    max_bytes: Option<f64>,
) -> PyResult<Bound<'_, PyDict>> {
    let mut options = frame.into_iter().fold(ReadOptions::default(), ReadOptions::with_frame);
    options =
        max_bytes.into_iter().fold(options, |options, bytes| options.with_limit(bytes as u64));
    let loaded = Workers::new(None)?.run(py, || Loaded::new(&file, &options))?;
    let loaded = loaded.map_err(|error| errors::raised(error.into()))?;
    errors::warn(py, loaded.notes.iter().map(|note| format!("{}: {note}", file.display())))?;
    let contents = PyDict::new(py);
    match loaded.stores {
        Stores::Single(stores) => add_stores(&contents, stores)?,
        Stores::Double(stores) => add_stores(&contents, stores)?,
    }
    let grids = loaded.grids.iter().map(|meshes| grid(py, meshes));
    contents.set_item("meshes", grids.collect::<PyResult<Vec<_>>>()?)?;
    add_header(&contents, &loaded.header)?;
    Ok(contents)
}
