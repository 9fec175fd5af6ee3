//! Poisson's equation in a periodic box.

use std::f64::consts::PI;

use particle_core::ranks::Domain;
use particle_core::{ArrayLayout, Error, Grid, Real};

use super::convolution::Convolution;

/// The form that ∇² takes on the grid, for a wave number k and a spacing h.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Laplacian {
    /// Second differences, −(2 sin(kh/2) / h)² on each axis. A point source does not ring.
    #[default]
    FiniteDifference,
    /// −k²: exact for every wave that the grid can hold.
    Spectral,
}

impl Laplacian {
    /// Its inverse on a periodic grid, which gives a result with so many layers of ghosts.
    pub(super) fn inverse(self, domain: &Domain, ghosts: usize) -> Result<Convolution, Error> {
        let cells = domain.grid().cells();
        let spacing = domain.grid().spacing();
        let squares: [Vec<f64>; 3] = std::array::from_fn(|axis| {
            let square = |mode: usize| {
                let half_phase = PI * mode.min(cells[axis] - mode) as f64 / cells[axis] as f64;
                let number = match self {
                    Self::FiniteDifference => 2.0 * Real::sin(half_phase) / spacing[axis],
                    Self::Spectral => 2.0 * half_phase / spacing[axis],
                };
                number * number
            };
            (0..cells[axis]).map(square).collect()
        });
        Convolution::periodic(domain, ghosts, |mode| match mode {
            [0, 0, 0] => 0.0,
            [i, j, k] => -1.0 / (squares[0][i] + squares[1][j] + squares[2][k]),
        })
    }
}

/// Solves ∇²φ = factor × (source − its mean) by FFT, in one to three periodic dimensions.
///
/// For electrostatics the source is the charge density and the factor −1/ε₀. For gravity they are
/// the density and 4πG. Source and potential sit at the same points, one for each cell.
#[derive(Clone, Debug)]
pub struct PeriodicPoisson {
    grid: Grid,
    convolution: Convolution,
}

impl PeriodicPoisson {
    /// Plans the transforms. Any number of cells works; products of small primes are fastest.
    pub fn new(grid: &Grid, laplacian: Laplacian) -> Result<Self, Error> {
        Ok(Self { grid: *grid, convolution: laplacian.inverse(&Domain::whole(grid), 0)? })
    }

    /// Sets `potential`, whose mean is zero. In both arrays x runs fastest.
    pub fn solve(
        &mut self,
        source: &[f64],
        factor: f64,
        potential: &mut [f64],
    ) -> Result<(), Error> {
        Error::require_length("the source", source.len(), self.grid.cell_count())?;
        Error::require_length("the potential", potential.len(), self.grid.cell_count())?;
        self.convolution.load(source, ArrayLayout::padded(&self.grid, [0; 3]))?;
        self.convolution.solve(factor, potential)
    }

    /// Sets `field` to −∂φ/∂x along `axis`, by central differences. With the same weights for
    /// deposit and gather, the forces from it add up to zero.
    pub fn field(&self, potential: &[f64], axis: usize, field: &mut [f64]) -> Result<(), Error> {
        Error::require("the axis", axis as f64, axis < 3, "0, 1 or 2")?;
        Error::require_length("the potential", potential.len(), self.grid.cell_count())?;
        Error::require_length("the field", field.len(), self.grid.cell_count())?;
        let cells = self.grid.cells();
        let factor = 0.5 / self.grid.spacing()[axis];
        let stride: usize = cells[..axis].iter().product();
        let lap = stride * cells[axis];
        for (field, potential) in field.chunks_exact_mut(lap).zip(potential.chunks_exact(lap)) {
            for (n, field) in field.iter_mut().enumerate() {
                let before = if n < stride { n + lap - stride } else { n - stride };
                let after = if n + stride < lap { n + stride } else { n + stride - lap };
                *field = factor * (potential[before] - potential[after]);
            }
        }
        Ok(())
    }
}
