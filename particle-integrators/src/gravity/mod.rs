//! Newtonian gravity, in any consistent units.
//!
//! | To | Use |
//! |---|---|
//! | Move test particles about one mass | [`PointMass`] with [`Scheme::advance`] |
//! | Find the mutual accelerations and potentials of bodies | [`Solver`]: direct or by a tree |
//! | Move bodies under their own gravity, with sub-steps for close pairs | [`NBody`] |
//!
//! ```
//! use particle_core::{Particles, Species};
//! use particle_integrators::gravity::{Gravity, NBody, Scheme, Softening, Solver};
//!
//! // Two equal stars on a circular orbit with a period of 2 pi.
//! let mut stars = Particles::<f64>::new(Species::new("star", 0.5)?);
//! stars.insert([0.5, 0.0, 0.0], [0.0, 0.5, 0.0])?;
//! stars.insert([-0.5, 0.0, 0.0], [0.0, -0.5, 0.0])?;
//!
//! let gravity = Gravity::new(1.0, Softening::None)?;
//! let mut nbody = NBody::new(Solver::direct(gravity), Scheme::FourthOrder);
//! for _ in 0..100 {
//!     nbody.step(stars.view_mut(), &[0.5, 0.5], std::f64::consts::PI / 100.0)?;
//! }
//! // After half an orbit, the error is below the fourth power of the step.
//! assert!((stars.position(0).x + 0.5).abs() < 1e-6);
//! # Ok::<(), particle_core::Error>(())
//! ```

#[cfg(feature = "alloc")]
mod accelerate;
#[cfg(feature = "alloc")]
mod blocks;
mod central_stage;
#[cfg(feature = "alloc")]
mod close_pairs;
#[cfg(feature = "alloc")]
mod direct;
mod law;
#[cfg(feature = "alloc")]
mod nbody;
mod point_mass;
#[cfg(feature = "alloc")]
mod proximity;
#[cfg(feature = "alloc")]
mod push;
mod scheme;
#[cfg(feature = "alloc")]
mod sharing;
#[cfg(feature = "alloc")]
mod solver;
#[cfg(feature = "alloc")]
#[doc(hidden)]
pub mod tree;
#[cfg(feature = "alloc")]
mod tree_sum;

#[cfg(feature = "alloc")]
pub use close_pairs::ClosePairs;
pub use law::{Gravity, Pull, Softening};
#[cfg(feature = "alloc")]
pub use nbody::{Gained, NBody};
pub use point_mass::PointMass;
#[cfg(feature = "alloc")]
pub use proximity::Proximity;
#[cfg(feature = "alloc")]
pub use push::NBodyPush;
pub use scheme::Scheme;
#[cfg(feature = "alloc")]
pub use solver::{Forces, Solver};

#[cfg(feature = "alloc")]
#[expect(deprecated, reason = "its released path")]
pub use crate::legacy::FixedSteps;
