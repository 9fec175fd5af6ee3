//! From particles to a mesh, and back.
//!
//! A gather and a deposit use the same weights, so a particle exerts no force on itself through a
//! symmetric field solver. Deposits add whole numbers, so the order of the particles and the
//! number of threads cannot change a bit.
//!
//! ```
//! use particle_core::mesh::{Amounts, Centring, Deposit, Mesh, Weighting};
//! use particle_core::{Grid, Particles, Species, Vec3};
//!
//! let grid = Grid::new([4, 1, 1], [0.0; 3], [4.0, 1.0, 1.0])?;
//! let mesh = Mesh::new(&grid, Centring::Nodes, Weighting::Cic)?.with_periodic([true; 3]);
//! let mut particles = Particles::<f64>::new(Species::new("dust", 1.0)?);
//! particles.insert([3.25, 0.5, 0.5], [0.0; 3])?;
//!
//! let mut density = [0.0; 4];
//! Deposit::new(mesh).add_density(particles.view(), Amounts::Same(8.0), &mut density)?;
//! assert_eq!(density, [2.0, 0.0, 0.0, 6.0]);
//! assert_eq!(mesh.gather([&density], Vec3::new(0.5, 0.5, 0.5)), [1.0]);
//! # Ok::<(), particle_core::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | Gather from plain arrays, with no allocator | [`Mesh::gather`] |
//! | Find a density in a plain array | `Deposit` |
//! | Gather and deposit in a step of your own, on a rank's block | `Stencils` on `GridField`s |
//!
//! All three share one search for the nearest point, one set of weights, and one gather and
//! deposit over a stencil.

mod axis;
#[cfg(feature = "alloc")]
mod batch;
#[cfg(feature = "alloc")]
mod block;
#[cfg(feature = "alloc")]
mod deposit;
#[cfg(feature = "alloc")]
mod field;
mod fixed_point;
#[cfg(feature = "alloc")]
#[doc(hidden)]
pub mod line;
#[cfg(feature = "alloc")]
mod nodes;
mod points;
#[cfg(feature = "alloc")]
mod quad;
#[cfg(feature = "alloc")]
mod sliding;
mod stencil;
mod weighting;

pub use axis::Centring;
pub use fixed_point::FixedPoint;
#[cfg(feature = "alloc")]
#[doc(hidden)]
pub use nodes::NodeStencils;
pub use points::Mesh;
pub use weighting::Weighting;
#[cfg(feature = "alloc")]
pub use {
    batch::{BATCH, Stencils},
    block::PaddedBlock,
    deposit::{Amounts, Deposit},
    field::GridField,
    quad::Quad,
};
