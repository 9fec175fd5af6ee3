//! Grains in a gas on a grid.
//!
//! A step copies the host's [`gas`], and makes two passes over the grains, a [`batch`] at a time.
//! The first only reads: it checks them, and deposits their drag ([`survey`]). From that [`load`]
//! the cells solve for the gas's change ([`solution`]), and the second pass moves the grains
//! ([`push`]). [`coupling`] puts those in order. The commonest kick has a shorter way through both
//! passes ([`uniform`]). The gathers and deposits are those of [`particle_core::mesh`].

mod amounts;
mod batch;
mod bounds;
mod columns;
mod coupling;
pub mod device;
mod dust;
mod error;
mod force;
mod gained;
mod gas;
mod grains;
mod host;
mod load;
mod push;
mod rows;
mod samples;
mod settings;
mod shift;
mod solution;
mod sort;
mod stores;
mod survey;
mod uniform;
mod view;
mod worker;

pub use coupling::Coupling;
pub use dust::Dust;
pub use error::{DeviceError, Error};
pub use gained::Gained;
pub use grains::Grains;
pub use host::{HostGas, HostGasMut};
pub use stores::{GrainDevice, RemoteGrains, WorkOnGrains};
pub use view::GrainView;
