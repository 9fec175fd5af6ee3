//! MPI for the particle crates, with the same answer on any number of ranks.
//!
//! This crate carries the messages. Decomposition, migration, ghosts, halos and reductions are in
//! [`particle_core::ranks`], and serve serial code unchanged. Turn on the feature `mpi`, which links
//! the system's library. `docs/mpi.md` has the two cases in which the last bits may differ.
//!
//! ```no_run
//! # #[cfg(feature = "mpi")] {
//! use particle_mpi::particle_core::load::Loader;
//! use particle_mpi::particle_core::{Grid, Particles, Species, random::Key};
//! use particle_mpi::{Domain, World};
//!
//! // A host that has started MPI itself gives its communicator to `Link::new` instead.
//! let world = World::start()?;
//! let grid = Grid::new([32; 3], [0.0; 3], [1.0; 3])?;
//! let domain = Domain::new(world.ranks(), &grid, [true; 3])?;
//!
//! let mut dust = Particles::<f64>::new(Species::new("dust", 1.0)?);
//! Loader::new(Key::new(1)).within(&domain).per_cell(&mut dust, &grid, 8)?;
//! // Push the particles and wrap them into the box, then:
//! domain.migrate(&mut dust)?;
//! assert_eq!(world.ranks().count(dust.len())?, 8 * grid.cell_count());
//! # }
//! # Ok::<(), particle_mpi::particle_core::Error>(())
//! ```

mod launcher;
#[cfg(feature = "mpi")]
mod link;
#[cfg(feature = "mpi")]
mod world;

pub use launcher::Launch;
#[cfg(feature = "mpi")]
pub use link::Link;
#[cfg(feature = "mpi")]
pub use mpi;
pub use particle_core;
pub use particle_core::ranks::{Block, Domain, Ghosts, Halo, Ranks};
#[cfg(feature = "mpi")]
pub use world::World;
