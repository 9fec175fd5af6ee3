//! Poisson's equation, for electrostatics and for gravity.
//!
//! ```
//! use std::f64::consts::TAU;
//!
//! use particle_core::Grid;
//! use particle_fields::poisson::{Laplacian, PeriodicPoisson};
//!
//! let grid = Grid::new([16, 1, 1], [0.0; 3], [TAU, 1.0, 1.0])?;
//! let charge: Vec<f64> = (0..16).map(|i| (2.0 * TAU * f64::from(i) / 16.0).cos()).collect();
//! let mut potential = [0.0; 16];
//! PeriodicPoisson::new(&grid, Laplacian::Spectral)?.solve(&charge, -1.0, &mut potential)?;
//! assert!((potential[0] - 0.25).abs() < 1e-15);
//! # Ok::<(), particle_core::Error>(())
//! ```
//!
//! The FFT library picks its instructions by processor, so the solvers that use it give the same
//! bits on any number of threads, but only on one kind of machine.

mod convolution;
mod electrodes;
#[cfg(feature = "sinks")]
mod green;
mod isolated;
mod long_range;
#[cfg(feature = "sinks")]
mod offsets;
mod periodic;
#[cfg(feature = "sinks")]
mod point_masses;
mod self_gravity;
mod sheared;
mod transform;

pub use electrodes::Electrodes;
pub(crate) use long_range::{LongRange, Sample};
pub use periodic::{Laplacian, PeriodicPoisson};
#[cfg(feature = "sinks")]
pub(crate) use point_masses::{Point, PointMasses};
pub use self_gravity::SelfGravity;

/// The weights of a cell and its two neighbours, for a point so many cells from its centre.
#[inline(always)]
fn tsc_weights(d: f64) -> [f64; 3] {
    [0.5 * (0.5 - d) * (0.5 - d), 0.75 - d * d, 0.5 * (0.5 + d) * (0.5 + d)]
}
