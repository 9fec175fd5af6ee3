//! Images of the values on a box's grid.

use particle_core::ranks::transfer::{Transfer, extent, packed, region};
use particle_core::ranks::{Block, Domain, share};
use particle_core::{Grid, Real};
use particle_run::case::Outcome;
use particle_run::report::{Image, Report};
use particle_sinks::Sinks;

use super::GasBox;
use crate::models::sums::widened;
use crate::models::units::UnitNames;

const AXES: [&str; 3] = ["x", "y", "z"];
/// The lowest value that an image of columns shows, over its highest.
const FAINTEST: f64 = 1e-4;

/// The mean along y or z of a grid of which this rank has the block `own`, as an image of x and the
/// axis `up`. Each rank sums some rows of the image, and all get the whole.
pub(crate) fn project(domain: &Domain, own: &[f64], up: usize) -> Outcome<Vec<f64>> {
    let ranks = domain.ranks();
    let cells = domain.grid().cells();
    let slab_of = |rank| {
        let rows = share(cells[up], rank, ranks.size());
        let mut slab = region(Block::whole(domain.grid()));
        slab[up] = rows.start as isize..rows.end as isize;
        slab
    };
    let slab = slab_of(ranks.rank());
    let mut values = vec![0.0; extent(&slab).iter().product()];
    let transfer = Transfer::new(ranks, &|rank| region(domain.block_of(rank)), &slab_of, [0; 3]);
    transfer.copy([domain.block().padded([0; 3]), packed(&slab)], own, &mut values)?;
    let mut image = vec![0.0; cells[0] * slab[up].len()];
    for (number, values) in values.chunks_exact(cells[0]).enumerate() {
        let row = if up == 1 { number % slab[1].len() } else { number / slab[1].len() };
        for (mean, value) in image[cells[0] * row..].iter_mut().zip(values) {
            *mean += value / cells[3 - up] as f64;
        }
    }
    ranks.all_gather_in_place(&mut image)?;
    Ok(image)
}

/// A [projection](project) on a logarithmic scale. `unit` follows the name of each axis.
pub(crate) fn image(
    grid: &Grid,
    [title, quantity, unit]: [&str; 3],
    up: usize,
    values: impl IntoIterator<Item = f64>,
) -> Image {
    let edges = |axis: usize| [grid.lower()[axis], grid.upper()[axis]];
    Image::new(title, quantity, [grid.cells()[0], grid.cells()[up]], values)
        .x_axis(&format!("x{unit}"), edges(0))
        .y_axis(&format!("{}{unit}", AXES[up]), edges(up))
        .log()
}

/// Marks any sinks on an image of x and the axis `up`.
fn with_sinks<R: Real>(image: Image, sinks: &Sinks<R>, up: usize) -> Image {
    let places = (0..sinks.len()).map(|index| sinks.body(index).position);
    if sinks.is_empty() { image } else { image.markers("sinks", places.map(|at| (at.x, at[up]))) }
}

/// Each of y and z that has more than one cell, to stand upright in an image.
pub(crate) fn upright_axes(grid: &Grid) -> impl Iterator<Item = usize> {
    [1, 2].into_iter().filter(|&axis| grid.cells()[axis] > 1)
}

/// Adds the dust's mass per area, seen along z and along y, with any sinks.
pub(crate) fn dust_columns<R: Real>(
    gas_box: &GasBox<R>,
    units: UnitNames,
    report: &mut Report,
) -> Outcome {
    columns(gas_box, "Dust", &gas_box.gas().density_of(gas_box.grains())?, units, report)
}

/// Adds the gas's mass per area, seen along z and along y, with any sinks.
pub(crate) fn column_densities<R: Real>(
    gas_box: &GasBox<R>,
    units: UnitNames,
    report: &mut Report,
) -> Outcome {
    let density = Vec::from_iter(widened(gas_box.gas().density()));
    columns(gas_box, "Column density", &density, units, report)
}

fn columns<R: Real>(
    gas_box: &GasBox<R>,
    title: &str,
    density: &[f64],
    units: UnitNames,
    report: &mut Report,
) -> Outcome {
    let grid = gas_box.grid();
    let sinks = gas_box.sinks()?;
    for up in upright_axes(grid) {
        let along = 3 - up;
        let means = project(gas_box.gas().domain(), density, up)?;
        let least = FAINTEST * means.iter().copied().fold(0.0, f64::max);
        let columns = means.into_iter().map(|mean| mean.max(least) * grid.size()[along]);
        let title = format!("{title} along {}", AXES[along]);
        let quantity = format!("mass per area ({})", units.mass_per_area);
        let image = image(grid, [&title, &quantity, &format!(" ({})", units.length)], up, columns);
        report.image(with_sinks(image, &sinks, up));
    }
    Ok(())
}
