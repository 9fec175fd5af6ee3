//! An isothermal gas on a uniform grid of one to three dimensions.
//!
//! The scheme is a conservative finite-volume one: fifth-order face values, limited at jumps; an
//! HLL flux whose dissipation falls with the Mach number; and three Runge-Kutta stages. A cell that
//! a stage would drain is done again at first order, so the density stays positive without a floor.
//! `docs/gas.md` has the equations and the limits.

mod atmosphere;
mod boundary;
mod driving;
mod dusty;
mod dusty_step;
mod error;
mod face_row;
mod fallback;
mod fields;
mod flux;
#[cfg(feature = "sinks")]
mod gas_accretion;
mod grain_mesh;
mod images;
mod legacy;
mod mesh_gravity;
mod modes;
#[doc(hidden)]
pub mod offload;
mod operator;
mod orbital;
mod primitives;
mod residence;
mod rows;
mod scalars;
mod shear;
#[cfg(feature = "sinks")]
mod sink_mesh;
#[cfg(feature = "sinks")]
mod sink_step;
#[cfg(feature = "sinks")]
mod sink_view;
mod stage;
mod state;
mod step;
mod survey;
mod sweep;

pub use driving::Driving;
pub use dusty_step::DustyStep;
pub use error::Error;
#[cfg(feature = "sinks")]
pub use gas_accretion::GasAccretion;
#[allow(deprecated)]
pub use legacy::Boundary;
pub use mesh_gravity::{GravityKick, MeshGravity};
pub use operator::GasStep;
#[cfg(feature = "sinks")]
pub use sink_step::SinkStep;
pub use state::Gas;
pub use step::Gained;
