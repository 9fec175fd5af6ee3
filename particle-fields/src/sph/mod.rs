//! Smoothed particle hydrodynamics with gravity: a compact host for sinks among gas particles.
//!
//! The gas is a [`Particles`](particle_core::Particles) store with the [`columns`] of this module.
//! Other stores, such as sinks and stars, take part in gravity alone. All sums are in `f64`, and run
//! over each particle's neighbours in an order that space and ids fix.
//!
//! [`BlockSteps`] gives each particle its own time step, and has an energy equation and periodic
//! gravity. [`Sph`] takes one step for all, and spreads the gas over several ranks:
//!
//! ```
//! use particle_core::Vec3;
//! use particle_fields::sph::{EquationOfState, Sph, uniform_sphere};
//! use particle_integrators::gravity::{Gravity, Softening, Solver};
//!
//! // A cool sphere of unit mass and radius begins to fall in on itself.
//! let mut gas = uniform_sphere::<f64>(500, 1.0, Vec3::zero(), 1.0)?;
//! let tree = Solver::tree(Gravity::new(1.0, Softening::Spline(0.1))?, 0.5)?;
//! let mut sph = Sph::new(EquationOfState::isothermal(0.1)?, 1.0)?.with_gravity(tree);
//!
//! let mut rates = sph.start(&mut gas, &mut [])?;
//! let energy_at_rest = rates.potential_energy;
//! for _ in 0..3 {
//!     let step = rates.step_limit();
//!     sph.step(&mut gas, &mut [], &mut rates, step)?;
//! }
//! assert!(rates.potential_energy < energy_at_rest);
//! # Ok::<(), particle_core::Error>(())
//! ```

mod blocks;
mod bounds;
pub mod columns;
mod cooling;
mod density;
mod expansion;
mod force;
mod hydro;
mod kernel;
mod legacy;
mod neighbours;
mod pressure;
mod self_gravity;
mod setup;
mod sharing;
#[cfg(feature = "sinks")]
mod star_formation;
mod stepper;
mod thermodynamics;

pub use blocks::{BlockSteps, Energies, Physics, Stepping};
pub use cooling::Cooling;
pub use expansion::Expansion;
pub use kernel::{KERNEL_SUPPORT, smoothing_length};
#[allow(deprecated)]
pub use legacy::Boundary;
pub use pressure::EquationOfState;
pub use setup::{Turbulence, uniform_sphere, uniform_sphere_shared};
#[cfg(feature = "sinks")]
pub use star_formation::StarFormation;
pub use stepper::{Gained, Rates, Sph};
pub use thermodynamics::{IdealGas, Thermodynamics};
