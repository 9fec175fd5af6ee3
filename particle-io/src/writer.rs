//! Writes particles and meshes to a file of any format.

use std::path::Path;

use particle_core::ranks::Ranks;
use particle_core::{Particles, Real};

use crate::component::{gathered, spread};
use crate::error::{Cause, Result, on_file};
use crate::format::writable;
use crate::table::Table;
use crate::{Error, Format, Header, Meshes, WriteOptions, athena, checkpoint, vtk, vtk_grid};

pub(crate) const MESHES_LEFT_OUT: &str =
    "the meshes are left out, since only openPMD and .vtk hold them";

/// Fails if [`write()`] would refuse these stores, or this format in this build. Writes nothing.
pub fn check<R: Real>(
    path: impl AsRef<Path>,
    stores: &[&Particles<R>],
    options: &WriteOptions,
) -> Result<(), Error> {
    let path = path.as_ref();
    on_file(path, || {
        match (writable(path, options)?, Table::all(&Header::default(), stores)?, options) {
            #[cfg(feature = "hdf5")]
            (Format::Swift, tables, options) => crate::swift::types(&tables, options).map(drop),
            _ => Ok(()),
        }
    })
}

/// Writes a snapshot in the format of the path's extension, straight from the stores' arrays.
///
/// Any earlier file of that name stays whole until the new one is. Returns what the format could
/// not hold as it was, in words for the user.
pub fn write<R: Real>(
    path: impl AsRef<Path>,
    header: &Header,
    stores: &[&Particles<R>],
    options: &WriteOptions,
) -> Result<Vec<String>, Error> {
    write_with_meshes(path, header, stores, &[], options)
}

/// [`write()`], with values on grids. openPMD holds both, a `.vtk` file only the meshes of one grid,
/// and any other only the particles. On several ranks, the meshes are those of the first, unless
/// each has [its block](Meshes::within) of them.
pub fn write_with_meshes<R: Real>(
    path: impl AsRef<Path>,
    header: &Header,
    stores: &[&Particles<R>],
    meshes: &[Meshes],
    options: &WriteOptions,
) -> Result<Vec<String>, Error> {
    let path = path.as_ref();
    let ranks = &options.ranks;
    on_file(path, || {
        let tables = Table::all(header, stores)?;
        let format = writable(path, options)?;
        let mut domains = meshes.iter().filter_map(Meshes::domain);
        if domains.any(|domain| domain.ranks().size() != ranks.size()) {
            return Err(Cause::other_ranks("a mesh"));
        }
        if ranks.is_serial() || is_written_by_all(format, meshes, options) {
            let notes = write_tables(path, header, &spread(ranks, tables)?, meshes, options)?;
            return Ok(if ranks.is_first() { notes } else { Vec::new() });
        }
        let mut whole = Vec::new();
        let is_spread = format.holds_meshes() && meshes.iter().any(Meshes::is_spread);
        for grid in meshes.iter().filter(|_| is_spread) {
            whole.extend(grid.clone().gathered()?);
        }
        let meshes = if is_spread { &whole } else { meshes };
        let alone = options.clone().with_ranks(&Ranks::default());
        gathered(ranks, tables, |tables| write_tables(path, header, tables, meshes, &alone))
    })
}

/// Whether each rank can find where its values lie in the file, and so write them itself.
fn is_written_by_all(format: Format, meshes: &[Meshes], options: &WriteOptions) -> bool {
    match format {
        Format::Npz => true,
        Format::Vtk | Format::Swift | Format::OpenPmd => !options.compress,
        Format::VtkGrid => meshes.iter().any(Meshes::is_spread),
        _ => false,
    }
}

fn write_tables(
    path: &Path,
    header: &Header,
    tables: &[Table<'_>],
    meshes: &[Meshes],
    options: &WriteOptions,
) -> Result<Vec<String>> {
    let format = writable(path, options)?;
    let mut notes = match format {
        Format::Vtk => vtk::write(path, header, tables, options),
        Format::VtkGrid => vtk_grid::write(path, header, meshes).map(|()| Vec::new()),
        Format::Athena => athena::write(path, header, tables),
        #[cfg(feature = "hdf5")]
        Format::OpenPmd => crate::openpmd::write(path, header, tables, meshes, options),
        #[cfg(feature = "hdf5")]
        Format::Cgns => crate::cgns::write(path, header, tables, options),
        #[cfg(feature = "hdf5")]
        Format::Swift => crate::swift::write(path, header, tables, options),
        _ => checkpoint::write(path, header, tables, options).map(|()| Vec::new()),
    }?;
    if format == Format::VtkGrid && !tables.is_empty() {
        notes.push("the particles are left out, since a .vtk file holds only meshes".to_owned());
    }
    if !format.holds_meshes() && !meshes.is_empty() {
        notes.push(MESHES_LEFT_OUT.to_owned());
    }
    Ok(notes)
}
