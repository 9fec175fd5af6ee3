//! Storage, vector lanes, random streams and conserved totals for particle simulation.
//!
//! This crate holds particles and counts what they carry. Moving them is the job of
//! `particle-integrators`.
//!
//! ```
//! use particle_core::{ColumnSpec, Particles, Species, Vec3};
//!
//! let mut grains = Particles::<f64>::new(Species::new("grain", 2.0)?);
//! grains.add_column(ColumnSpec::new::<u8>("colour"))?;
//! let slow = grains.insert([0.0, 0.0, 0.0], [1.0, 0.0, 0.0])?;
//! let fast = grains.insert([1.0, 0.0, 0.0], [0.0, 3.0, 0.0])?;
//! grains.values_mut::<u8>("colour")?[1] = 7;
//! assert_eq!(grains.census().totals.momentum, Vec3::new(2.0, 6.0, 0.0));
//!
//! grains.remove_later(0);
//! grains.apply_removals();
//! assert_eq!((grains.index_of(slow), grains.index_of(fast)), (None, Some(0)));
//! assert_eq!(grains.values::<u8>("colour")?, [7]);
//! # Ok::<(), particle_core::Error>(())
//! ```
//!
//! | Feature | Adds |
//! |---|---|
//! | `alloc` | Owned storage. Without it, kernels work on a [`ViewMut`] of your own arrays. |
//! | `std` (default) | The choice of instruction set at run time. |
//! | `rayon` (default) | Threads. |
//! | `serde` | Serialisation of plain data. |
//! | `proptest` | The `testing` module: strategies and conservation checks. |
//!
//! No feature changes a result.

#![no_std]
#![cfg_attr(not(test), deny(clippy::disallowed_methods))]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

#[cfg(feature = "rayon")]
mod awake;
#[cfg(feature = "alloc")]
pub mod backend;
mod cadence;
#[cfg(feature = "alloc")]
mod cell_index;
mod conserved;
pub mod constants;
#[cfg(feature = "alloc")]
mod counting_sort;
mod element;
mod error;
mod faces;
pub mod geometry;
mod grid;
pub mod lanes;
#[cfg(feature = "alloc")]
mod legacy;
pub mod load;
pub mod mesh;
#[cfg(feature = "alloc")]
#[doc(hidden)]
pub mod offload;
pub mod parallel;
mod periodic;
pub mod random;
#[cfg(feature = "alloc")]
pub mod ranks;
#[cfg(feature = "alloc")]
mod species;
#[cfg(feature = "alloc")]
mod store;
#[cfg(feature = "alloc")]
pub mod system;
#[cfg(feature = "proptest")]
pub mod testing;
#[cfg(feature = "alloc")]
pub mod text;
#[cfg(feature = "alloc")]
mod tiled_index;
mod vec3;
mod view;
pub mod walls;
#[cfg(feature = "alloc")]
mod workers;

pub use cadence::Cadence;
#[cfg(feature = "alloc")]
pub use cell_index::CellIndex;
#[doc(hidden)]
pub use conserved::BatchedSum;
#[cfg(feature = "alloc")]
pub use conserved::Ledger;
pub use conserved::{Census, ExactSum, Residuals, Tally, Totals};
pub use element::{Element, ElementType};
pub use error::Error;
pub use faces::{Face, FaceError, Faces};
pub use grid::{ArrayLayout, Grid};
pub use lanes::real::Real;
pub use lanes::{Lanes, Mask};
pub use periodic::Periodic;
#[cfg(feature = "alloc")]
pub use species::Species;
#[cfg(feature = "alloc")]
pub use store::{Column, ColumnSpec, Dimensions, MASS_COLUMN, Particles, WEIGHT_COLUMN};
#[cfg(feature = "alloc")]
pub use tiled_index::TiledIndex;
pub use vec3::Vec3;
pub use view::{Slices, Update, View, ViewMut};
#[cfg(feature = "alloc")]
pub use workers::Workers;
