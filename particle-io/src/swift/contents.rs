//! Fills the datasets of one particle type.

use std::ops::Range;

use particle_core::parallel;
use serde::{Deserialize, Serialize};

use super::sorting::Sorting;
use crate::error::Result;
use crate::hdf::Scattered;
use crate::numbers::BLOCK_BYTES;
use crate::table::{Field, Table};

/// Each thread has 18 MB of buffers, and more than a few only wait for the file.
const MOST_THREADS: usize = 4;

/// What belongs in a dataset.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) enum Content {
    /// One of the table's fields, or one component of it, times a factor.
    Field { field: usize, component: Option<usize>, factor: f64 },
    /// The species' one mass, for each particle.
    EqualMasses,
}

/// Writes this rank's rows of each dataset.
pub(super) fn fill(
    table: &Table<'_>,
    sorting: &Sorting,
    datasets: &[(Content, Scattered)],
    compress: bool,
) -> Result {
    let write = |some: Range<usize>| {
        datasets[some].iter().try_for_each(|(content, dataset)| {
            match *content {
                Content::Field { field, component, factor } => {
                    let Field { spec, components } = &table.fields[field];
                    let components = component.map_or(&components[..], |at| &components[at..=at]);
                    let part = Field { spec: spec.clone(), components: components.to_vec() };
                    sorting.write(&part, factor, dataset)?;
                }
                Content::EqualMasses => write_equal_masses(table, dataset)?,
            }
            dataset.finish()
        })
    };
    // The library compresses on one thread, and places chunks in the order that they come.
    let together = if compress { datasets.len() } else { datasets.len().div_ceil(MOST_THREADS) };
    parallel::map_reduce(0..datasets.len(), together.max(1), write, Result::and)
}

fn write_equal_masses(table: &Table<'_>, dataset: &Scattered) -> Result {
    const ROWS: usize = BLOCK_BYTES / size_of::<f64>();
    let block = vec![table.identity.mass * table.identity.weight; table.own.len().min(ROWS)];
    table.own.clone().step_by(ROWS).try_for_each(|first| {
        let rows = &block[..ROWS.min(table.own.end - first)];
        dataset.write(first * size_of::<f64>(), bytemuck::cast_slice(rows))
    })
}
