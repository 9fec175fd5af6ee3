//! The values of the datasets that are being written.

use std::ops::Range;

use hdf5::Dataset;
use particle_core::{MASS_COLUMN, WEIGHT_COLUMN};
use serde::{Deserialize, Serialize};

use crate::Meshes;
use crate::error::{Cause, Result};
use crate::grid_shares::GridShares;
use crate::numbers::{BLOCK_BYTES, Number};
use crate::table::{Table, VELOCITY};

/// What belongs in a dataset. The numbers are places in the lists that are being written.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) enum Content {
    Column {
        table: usize,
        field: usize,
        component: usize,
    },
    Weighting {
        table: usize,
    },
    Momentum {
        table: usize,
        axis: usize,
    },
    /// Of a grid that is spread over the ranks.
    Mesh {
        grid: usize,
        mesh: usize,
        component: usize,
    },
}

/// Takes a new dataset, what belongs in it and the type of that, and fills it now or later.
pub(super) type Fill<'a> = &'a mut dyn FnMut(Content, &Dataset, Number) -> Result;

/// Takes some values of a dataset, and the place in it of their first byte.
pub(super) type Write<'a> = &'a mut dyn FnMut(usize, &[u8]) -> Result;

impl Content {
    /// Gives this rank's values to `write`.
    pub(super) fn write(self, tables: &[Table<'_>], grids: &[Meshes], write: Write<'_>) -> Result {
        match self {
            Self::Column { table, field, component } => {
                let table = &tables[table];
                let field = &table.fields[field];
                let component = &field.components[component];
                component.blocks().try_for_each(|rows| {
                    let place = (table.own.start + rows.start) * field.spec.element().size();
                    write(place, &component.read(rows).map_err(Cause::Write)?)
                })
            }
            Self::Weighting { table } => computed(&tables[table], write, |table, rows| {
                let weights = reals(table, WEIGHT_COLUMN, 0, rows, 1.0)?;
                Ok(weights.iter().map(|weight| weight * table.identity.weight).collect())
            }),
            Self::Momentum { table, axis } => computed(&tables[table], write, |table, rows| {
                let masses = reals(table, MASS_COLUMN, 0, rows.clone(), table.identity.mass)?;
                let velocities = reals(table, VELOCITY, axis, rows, 0.0)?;
                Ok(velocities.iter().zip(masses).map(|(v, m)| m * v).collect())
            }),
            Self::Mesh { grid, mesh, component } => {
                let grid = grids.get(grid);
                let values =
                    grid.and_then(|grid| grid.all().get(mesh)?.components().get(component));
                let Some((domain, values)) = grid.and_then(Meshes::domain).zip(values) else {
                    return Err(Cause::Invalid("the ranks' meshes differ".to_owned()));
                };
                let block = transposed(values, domain.block().cells());
                GridShares::z_fastest(domain).in_rounds().try_for_each(|round| {
                    let share = round.share_from(&block)?;
                    write(round.own().start * size_of::<f64>(), bytemuck::cast_slice(&share))
                })
            }
        }
    }
}

/// The values with z running fastest. `thetaMode` prescribes that order, and yt takes the first
/// index of any array for x.
pub(super) fn transposed(values: &[f64], [nx, ny, _]: [usize; 3]) -> Vec<f64> {
    let mut transposed = Vec::with_capacity(values.len());
    for i in 0..nx {
        for j in 0..ny {
            transposed.extend(values.iter().skip(i + nx * j).step_by(nx * ny).copied());
        }
    }
    transposed
}

/// Writes `values` that are worked out a block of rows at a time.
fn computed(
    table: &Table<'_>,
    write: Write<'_>,
    values: impl Fn(&Table<'_>, Range<usize>) -> Result<Vec<f64>>,
) -> Result {
    const ROWS: usize = BLOCK_BYTES / size_of::<f64>();
    let count = table.own.len();
    (0..count).step_by(ROWS).try_for_each(|first| {
        let block = values(table, first..count.min(first + ROWS))?;
        write((table.own.start + first) * size_of::<f64>(), bytemuck::cast_slice(&block))
    })
}

/// Some rows of one component of a column, which are `otherwise` if the table has no such column.
fn reals(
    table: &Table<'_>,
    column: &str,
    component: usize,
    rows: Range<usize>,
    otherwise: f64,
) -> Result<Vec<f64>> {
    let Some(field) = table.field(column) else { return Ok(vec![otherwise; rows.len()]) };
    Ok(field.numbers(component, rows)?.iter().map(|value| value.to_f64()).collect())
}
