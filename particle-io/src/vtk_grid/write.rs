//! Writes the meshes of one grid.

use std::io::{self, Write};
use std::path::Path;

use particle_core::mesh::Centring;
use particle_core::ranks::Domain;

use super::{DESCRIPTION_ARRAY, DescribedMesh, Description, TITLE};
use crate::error::{Cause, Result};
use crate::grid_shares::GridShares;
use crate::names::identifier;
use crate::numbers::BLOCK_BYTES;
use crate::shared_file::SharedFile;
use crate::table::to_json;
use crate::{Header, MeshGeometry, MeshRecord, Meshes, atomic, system};

pub(crate) fn write(path: &Path, header: &Header, meshes: &[Meshes]) -> Result {
    let grid = match meshes {
        [grid] if !grid.all().is_empty() => grid,
        [] | [_] => {
            let problem = "holds values on a grid, and there are none; particles go in a .vtp file";
            return Err(Cause::Invalid(problem.to_owned()));
        }
        _ => {
            let problem = format!("holds one grid, and the meshes are on {}", meshes.len());
            return Err(Cause::Invalid(problem));
        }
    };
    let description = describe(header, grid);
    if let Some(domain) = grid.domain() {
        return write_shared(path, grid, &description, domain);
    }
    atomic::fill(path, |out| {
        write_head(out, grid, &description)?;
        for (described, mesh) in description.meshes.iter().zip(grid.all()) {
            out.write_all(title(&described.array, mesh).as_bytes())?;
            write_values(out, mesh.components())?;
            writeln!(out)?;
        }
        Ok(())
    })
}

/// Every rank writes a share of each array, and the first the text between them.
fn write_shared(path: &Path, grid: &Meshes, description: &Description, domain: &Domain) -> Result {
    let file = SharedFile::create(path, domain.ranks())?;
    let write_text = |offset: usize, text: &[u8]| {
        if domain.ranks().is_first() {
            system::write_at(file.file(), offset as u64, text).map_err(Cause::Write)?;
        }
        Result::<usize>::Ok(offset + text.len())
    };
    let mut head = Vec::new();
    write_head(&mut head, grid, description).map_err(Cause::Write)?;
    let mut offset = write_text(0, &head)?;
    let shares = GridShares::x_fastest(domain);
    for (described, mesh) in description.meshes.iter().zip(grid.all()) {
        offset = write_text(offset, title(&described.array, mesh).as_bytes())?;
        let point_bytes = mesh.components().len() * size_of::<f64>();
        for round in shares.in_rounds() {
            let share = mesh.components().iter().map(|block| round.share_from(block));
            let share = share.collect::<Result<Vec<_>>>()?;
            let mut out = file.writer_at((offset + round.own().start * point_bytes) as u64);
            write_values(&mut out, &share).and_then(|()| out.flush()).map_err(Cause::Write)?;
        }
        offset = write_text(offset + grid.count() * point_bytes, b"\n")?;
    }
    file.publish()
}

fn describe(header: &Header, grid: &Meshes) -> Description {
    let mut meshes: Vec<DescribedMesh> = Vec::new();
    for mesh in grid.all() {
        let array = identifier(mesh.name(), |name| meshes.iter().any(|other| other.array == name));
        let name = mesh.name().to_owned();
        meshes.push(DescribedMesh { array, name, dimensions: mesh.dimensions() });
    }
    Description {
        header: header.clone(),
        is_axisymmetric: grid.geometry() == MeshGeometry::Axisymmetric,
        first_node: (grid.centring() != Centring::Cells).then(|| grid.lower()),
        meshes,
    }
}

/// yt takes any values for those of cells, so a node is written as the centre of a cell.
fn write_head(out: &mut dyn Write, grid: &Meshes, description: &Description) -> io::Result<()> {
    let time = description.header.time();
    writeln!(out, "# vtk DataFile Version 3.0")?;
    writeln!(out, "{TITLE} at time= {time:e}, level= 0, domain= 0")?;
    writeln!(out, "BINARY\nDATASET STRUCTURED_POINTS")?;

    // yt looks for keywords between spaces, also in this array.
    let json = to_json(description).replace(' ', "\\u0020");
    writeln!(out, "FIELD FieldData 1\n{DESCRIPTION_ARRAY} 1 {} unsigned_char", json.len())?;
    writeln!(out, "{json}")?;

    let [nx, ny, nz] = grid.points().map(|count| count + 1);
    let shift = grid.place_in_cell() - 0.5;
    let [x, y, z] = [0, 1, 2].map(|axis| grid.lower()[axis] + shift * grid.spacing()[axis]);
    let [dx, dy, dz] = grid.spacing();
    writeln!(out, "DIMENSIONS {nx} {ny} {nz}")?;
    writeln!(out, "ORIGIN {x:e} {y:e} {z:e}")?;
    writeln!(out, "SPACING {dx:e} {dy:e} {dz:e}")?;
    writeln!(out, "CELL_DATA {}", grid.count())
}

fn title(array: &str, mesh: &MeshRecord) -> String {
    match mesh.components().len() {
        1 => format!("SCALARS {array} double\nLOOKUP_TABLE default\n"),
        _ => format!("VECTORS {array} double\n"),
    }
}

fn write_values(out: &mut dyn Write, components: &[Vec<f64>]) -> io::Result<()> {
    let mut block = Vec::new();
    for point in 0..components[0].len() {
        block.extend(components.iter().flat_map(|values| values[point].to_be_bytes()));
        if block.len() >= BLOCK_BYTES {
            out.write_all(&block)?;
            block.clear();
        }
    }
    out.write_all(&block)
}
