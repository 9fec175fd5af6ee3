//! Writes the meshes of one grid.

use hdf5::{Group, Location};
use particle_core::{Dimensions, ElementType};

use super::attributes::{set_dimensions, set_number, set_text};
use super::contents::{Content, Fill, transposed};
use super::{AXES, CYLINDRICAL_AXES, NAME_ATTRIBUTE};
use crate::error::Result;
use crate::hdf::{self, Failure};
use crate::names::identifier;
use crate::table::to_json;
use crate::{MeshGeometry, MeshRecord, Meshes, Units, WriteOptions};

/// Writes a grid, which comes with its place among those of the file.
pub(super) fn write(
    parent: &Group,
    (place, grid): (usize, &Meshes),
    units: Units,
    options: &WriteOptions,
    fill: Fill<'_>,
) -> Result {
    let [nx, ny, nz] = grid.points();
    let (labels, shape) = match grid.geometry() {
        MeshGeometry::Cartesian => (AXES, [nx, ny, nz]),
        MeshGeometry::Axisymmetric => (CYLINDRICAL_AXES, [1, nx, nz]),
    };
    let number = ElementType::F64.into();
    for (index, mesh) in grid.all().iter().enumerate() {
        let mut write_component = |parent: &Group, name: &str, component: usize| {
            let dataset =
                hdf::create_dataset(parent, name, number, &shape, options.compress).writing()?;
            if grid.is_spread() {
                fill(Content::Mesh { grid: place, mesh: index, component }, &dataset, number)?;
            } else {
                let values = transposed(&mesh.components()[component], grid.points());
                hdf::write_rows(&dataset, 0, number, bytemuck::cast_slice(&values)).writing()?;
                dataset.flush().writing()?;
            }
            set_number(&dataset, "unitSI", units.size_of(mesh.dimensions()))?;
            let position = on_axes(grid, [grid.place_in_cell(); 3]);
            hdf::set_numbers(&dataset, "position", &position).writing().map(|()| dataset)
        };
        let name = identifier(mesh.name(), |name| parent.link_exists(name));
        if mesh.components().len() == 1 {
            let dataset = write_component(parent, &name, 0)?;
            describe(&dataset, grid, mesh, units)?;
            continue;
        }
        let record = hdf::create_group(parent, &name).writing()?;
        describe(&record, grid, mesh, units)?;
        for (component, label) in labels.iter().enumerate() {
            write_component(&record, label, component)?;
        }
    }
    Ok(())
}

/// The values for the axes that the file has: in `thetaMode`, the azimuth is none.
fn on_axes<T: Copy>(grid: &Meshes, [x, y, z]: [T; 3]) -> Vec<T> {
    match grid.geometry() {
        MeshGeometry::Cartesian => vec![x, y, z],
        MeshGeometry::Axisymmetric => vec![x, z],
    }
}

fn describe(record: &Location, grid: &Meshes, mesh: &MeshRecord, units: Units) -> Result {
    let labels = match grid.geometry() {
        MeshGeometry::Cartesian => {
            set_text(record, "geometry", "cartesian")?;
            AXES
        }
        MeshGeometry::Axisymmetric => {
            set_text(record, "geometry", "thetaMode")?;
            set_text(record, "geometryParameters", "m=1;imag=+")?;
            CYLINDRICAL_AXES
        }
    };
    set_text(record, "dataOrder", "C")?;
    hdf::set_texts(record, "axisLabels", &on_axes(grid, labels)).writing()?;
    hdf::set_numbers(record, "gridSpacing", &on_axes(grid, grid.spacing())).writing()?;
    hdf::set_numbers(record, "gridGlobalOffset", &on_axes(grid, grid.lower())).writing()?;
    set_number(record, "gridUnitSI", units.size_of(Dimensions::LENGTH))?;
    set_text(record, NAME_ATTRIBUTE, &to_json(&mesh.name()))?;
    set_dimensions(record, mesh.dimensions())
}
