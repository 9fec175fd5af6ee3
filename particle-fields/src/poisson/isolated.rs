//! The potential of a mass that is alone in space.

use std::ops::Range;

use particle_core::ranks::Domain;
use particle_core::{Error, Grid, Lanes, Real};

use super::convolution::Convolution;
use super::transform::zeros;

/// The convolution that gives the integral of a source over 1/r, at the centres of the cells.
pub(super) fn inverse_distance(domain: &Domain) -> Result<Convolution, Error> {
    Convolution::isolated(domain, |offsets| kernel(domain.grid(), offsets))
}

/// The mean of 1/r over a cell, from the cells at the offsets from 0 to below `counts`.
#[cfg(feature = "sinks")]
pub(super) fn cell_depths(grid: &Grid, counts: [usize; 3]) -> Result<Vec<f64>, Error> {
    let kernel = kernel(grid, counts.map(|count| 0..count))?;
    Ok(kernel.into_iter().map(|integral| integral / grid.cell_volume()).collect())
}

/// The integral of 1/r over a cell, from the centres of those at a box of `offsets`. It is exact for
/// a density that is uniform in each cell, whatever the cells' shape.
fn kernel(grid: &Grid, offsets: [Range<usize>; 3]) -> Result<Vec<f64>, Error> {
    let spacing = grid.spacing();
    let unit = spacing.x;
    let [nx, ny, nz] = offsets.each_ref().map(Range::len);
    let pitch = nx + 1;
    let corners_of_plane = |k: usize| {
        let at = |axis: usize, corner: usize| {
            ((offsets[axis].start + corner) as f64 - 0.5) * spacing[axis] / unit
        };
        let corner = |n: usize| antiderivative(at(0, n % pitch), at(1, n / pitch), at(2, k));
        Vec::from_iter((0..pitch * (ny + 1)).map(corner))
    };
    let mut kernel = zeros::<f64>(nx * ny * nz)?;
    let mut below = corners_of_plane(0);
    for (k, plane) in kernel.chunks_exact_mut((nx * ny).max(1)).enumerate() {
        let above = corners_of_plane(k + 1);
        for (n, value) in plane.iter_mut().enumerate() {
            let first = n % nx + pitch * (n / nx);
            let along_x = |corners: &[f64], at: usize| corners[at + 1] - corners[at];
            let along_y = |corners| along_x(corners, first + pitch) - along_x(corners, first);
            *value = unit * unit * (along_y(&above) - along_y(&below));
        }
        below = above;
    }
    Ok(kernel)
}

/// The function whose derivative along all three axes is 1/r. No argument may be zero.
fn antiderivative(x: f64, y: f64, z: f64) -> f64 {
    let r = Lanes::sqrt(x * x + y * y + z * z);
    let part = |a: f64, b: f64, c: f64| {
        b * c * Lanes::ln(a + r) - 0.5 * a * a * Real::atan2(b * c / (a * r), 1.0)
    };
    part(x, y, z) + part(y, z, x) + part(z, x, y)
}
