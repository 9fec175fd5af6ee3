//! From dicts of arrays to a file.

use std::path::{Path, PathBuf};

use particle_core::mesh::Centring;
use particle_core::{Dimensions, Particles, Real, Species};
use particle_sim::particle_io::{
    self, Comoving, Cosmology, Header, MeshGeometry, Meshes, Units, WriteOptions,
};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyMapping};

use crate::values::{Entries, items};
use crate::workers::Workers;
use crate::{errors, meshes, stores};

fn dimensions(entries: &mut Entries<'_>) -> PyResult<Vec<(String, Dimensions)>> {
    let named = |(name, powers): (String, Bound<'_, PyAny>)| {
        let [mass, length, time, current, temperature] = powers.extract()?;
        Ok((name, Dimensions { mass, length, time, current, temperature }))
    };
    let given = entries.take("dimensions").as_ref().map(items).transpose()?;
    given.into_iter().flatten().map(named).collect()
}

/// A store for each item of `particles`, with what `species` says of it.
pub(crate) fn stores<R: Real>(
    particles: &Bound<'_, PyAny>,
    species: Option<&Bound<'_, PyAny>>,
) -> PyResult<Vec<Particles<R>>> {
    let mut described = species.map(items).transpose()?.unwrap_or_default();
    let mut stores = Vec::new();
    for (name, columns) in items(particles)? {
        let place = described.iter().position(|(own, _)| *own == name);
        let given =
            place.map_or(PyDict::new(particles.py()).into_any(), |at| described.remove(at).1);
        let mut given = Entries::new("a species", &given)?;
        let mass = given.optional("mass")?.unwrap_or(0.0);
        let charge = given.optional("charge")?.unwrap_or(0.0);
        let weight = given.optional("weight")?.unwrap_or(1.0);
        let dimensions = dimensions(&mut given)?;
        given.finish()?;
        let species =
            Species::new(name, mass).and_then(|own| own.with_charge(charge)?.with_weight(weight));
        stores.push(stores::from_columns(species.map_err(errors::input)?, &columns, &dimensions)?);
    }
    match described.first() {
        Some((name, _)) => {
            Err(errors::input(format!("`species` has `{name}`, and `particles` not")))
        }
        None => Ok(stores),
    }
}

fn grid(given: &Bound<'_, PyAny>) -> PyResult<Meshes> {
    let mut given = Entries::new("a grid", given)?;
    let geometry = match given.optional::<String>("geometry")?.as_deref() {
        None | Some("cartesian") => MeshGeometry::Cartesian,
        Some("axisymmetric") => MeshGeometry::Axisymmetric,
        Some(_) => return Err(errors::input("the geometry is \"cartesian\" or \"axisymmetric\"")),
    };
    let centring = match given.optional::<String>("centring")?.as_deref() {
        None | Some("cells") => Centring::Cells,
        Some("nodes") => Centring::Nodes,
        Some(_) => return Err(errors::input("the centring is \"cells\" or \"nodes\"")),
    };
    let lower: [f64; 3] = given.optional("lower")?.unwrap_or_default();
    let spacing: [f64; 3] = given.required("spacing")?;
    let fields = items(&given.required("fields")?)?;
    let dimensions = dimensions(&mut given)?;
    given.finish()?;

    let no_shape = || errors::input("a grid needs `fields` that are arrays with three axes");
    let mut first = fields.first().ok_or_else(no_shape)?.1.clone();
    if first.cast::<PyMapping>().is_ok() {
        first = items(&first)?.pop().ok_or_else(no_shape)?.1;
    }
    let shape = first.py().import("numpy")?.call_method1("shape", (first,))?;
    let points: [usize; 3] = shape.extract().map_err(|_| no_shape())?;
    let mut grid =
        Meshes::new(geometry, centring, points, lower, spacing).map_err(errors::input)?;
    for (name, values) in fields {
        let stated = dimensions.iter().find(|(own, _)| *own == name);
        let dimensions = stated.map_or(Dimensions::NONE, |(_, own)| *own);
        let added = if values.cast::<PyMapping>().is_ok() {
            let mut vector = Entries::new("a vector", &values)?;
            let (_, axes) = meshes::labels(&grid);
            let [x, y, z] = axes.map(|axis| meshes::flattened(&vector.required(axis)?, points));
            vector.finish()?;
            grid.with_vector(name, dimensions, [x?, y?, z?])
        } else {
            grid.with_scalar(name, dimensions, meshes::flattened(&values, points)?)
        };
        grid = added.map_err(errors::input)?;
    }
    Ok(grid)
}

fn header(given: &mut Entries<'_>) -> PyResult<Header> {
    let step = given.optional("step")?.unwrap_or(0);
    let mut header = Header::default().at(step, given.optional("time")?.unwrap_or(0.0));
    if let Some([lower, upper]) = given.optional::<[[f64; 3]; 2]>("bounds")? {
        header = header.with_bounds(lower, upper);
    }
    header = given.optional("periodic")?.into_iter().fold(header, Header::with_periodic);
    if let Some(sizes) = given.optional("units")? {
        header = header.with_units(Units::from_si(sizes).map_err(errors::input)?);
    }
    header = given.optional("scale_factor")?.into_iter().fold(header, Header::with_scale_factor);
    if let Some(cosmology) = given.take("cosmology") {
        let mut own = Entries::new("a cosmology", &cosmology)?;
        header = header.with_cosmology(Cosmology {
            h: own.required("h")?,
            omega_matter: own.required("omega_matter")?,
            omega_baryon: own.required("omega_baryon")?,
            omega_lambda: own.required("omega_lambda")?,
        });
        own.finish()?;
    }
    match given.optional::<String>("comoving")?.as_deref() {
        None => Ok(header),
        Some("swift") => Ok(header.with_comoving(Comoving::Swift)),
        Some("gear") => Ok(header.with_comoving(Comoving::Gear)),
        Some(_) => Err(errors::input("`comoving` is \"swift\" or \"gear\"")),
    }
}

/// The options `openpmd`, `compress` and `swift_types`.
pub(crate) fn options(given: &mut Entries<'_>) -> PyResult<WriteOptions> {
    let mut options = WriteOptions::default()
        .with_openpmd(given.optional("openpmd")?.unwrap_or(false))
        .with_compression(given.optional("compress")?.unwrap_or(false));
    for (species, number) in
        given.take("swift_types").as_ref().map(items).transpose()?.into_iter().flatten()
    {
        options = options.with_swift_type(species, number.extract()?);
    }
    Ok(options)
}

/// Writes a file, and warns of what its format cannot hold.
pub(crate) fn save<R: Real>(
    py: Python<'_>,
    file: &Path,
    header: &Header,
    stores: &[&Particles<R>],
    grids: &[Meshes],
    options: &WriteOptions,
) -> PyResult<()> {
    let write = || particle_io::write_with_meshes(file, header, stores, grids, options);
    let notes =
        Workers::new(None)?.run(py, write)?.map_err(|error| errors::raised(error.into()))?;
    errors::warn(py, notes.iter().map(|note| format!("{}: {note}", file.display())))
}

/// Writes particles and meshes in the format of the file's extension.
#[pyfunction]
#[pyo3(signature = (file, particles=None, **contents))]
pub(crate) fn write(
    py: Python<'_>,
    file: PathBuf,
    particles: Option<Bound<'_, PyAny>>,
    contents: Option<Bound<'_, PyDict>>,
) -> PyResult<()> {
    let particles = particles.unwrap_or_else(|| PyDict::new(py).into_any());
    let mut given = Entries::new("write", &contents.unwrap_or_else(|| PyDict::new(py)))?;
    let species = given.take("species");
    let grids: Vec<Bound<'_, PyAny>> = given.optional("meshes")?.unwrap_or_default();
    let grids = grids.iter().map(grid).collect::<PyResult<Vec<_>>>()?;
    let header = header(&mut given)?;
    let options = options(&mut given)?;
    given.finish()?;

    let mut is_single = true;
    for (_, columns) in items(&particles)? {
        for (_, values) in items(&columns)?
            .iter()
            .filter(|(name, _)| ["position", "velocity"].contains(&name.as_str()))
        {
            is_single &= stores::are_single(values)?;
        }
    }
    if is_single && particles.len()? > 0 {
        let stores = stores::<f32>(&particles, species.as_ref())?;
        return save(py, &file, &header, &Vec::from_iter(&stores), &grids, &options);
    }
    let stores = stores::<f64>(&particles, species.as_ref())?;
    save(py, &file, &header, &Vec::from_iter(&stores), &grids, &options)
}
