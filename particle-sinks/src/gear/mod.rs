//! Sinks among gas particles, and the stars that they spawn: the GEAR model.
//!
//! A [`Model`] holds the parameters. Once in each of the host's steps, [`Gear`] looks at the gas
//! through a [`GasView`], forms sinks, lets them swallow gas and each other, and spawns stars from an
//! [`Imf`]. Mass, momentum, angular momentum and each element's mass are kept to round-off, and no
//! result depends on the order of any store or on the number of threads.
//!
//! ```
//! use particle_core::View;
//! use particle_sinks::gear::{AccretionRadius, Epoch, GasView, Gear, Imf, Model, Population};
//!
//! // In parsecs, solar masses and megayears.
//! let stars = Population::new(Imf::kroupa(1.0)?, 8.0, 20.0)?;
//! let model = Model::new(4.5e-3, AccretionRadius::Fixed(0.1), 1e3, stars)?;
//! let (mut sinks, mut stars) = (model.new_sinks::<f64>()?, model.new_stars()?);
//!
//! // The host's own arrays: three cold, dense particles, falling towards the middle one.
//! let (x, u, zero) = ([-0.05, 0.0, 0.05], [0.1, 0.0, -0.1], [0.0; 3]);
//! let gas = GasView {
//!     particles: View::new([&x[..], &zero, &zero], [&u[..], &zero, &zero])?,
//!     masses: &[100.0; 3],
//!     smoothing_lengths: &[0.04; 3],
//!     densities: &[1e5; 3],
//!     internal_energies: &[0.06; 3],
//!     temperatures: &[10.0; 3],
//!     sound_speeds: &[0.2; 3],
//!     velocity_divergences: &[-2.0; 3],
//!     potentials: &[-13.5, -18.0, -13.5],
//!     fractions: vec![],
//! };
//! let mut gear = Gear::new(model);
//! let events = gear.begin(gas, &mut sinks, &mut stars, Epoch::new(0, 0.0)?)?.run(1e-3)?;
//!
//! assert_eq!((events.sinks_formed, events.gas_swallows), (1, 2));
//! assert_eq!(gear.taken(), [0, 1, 2]); // for the host to remove
//! let mass = sinks.census().totals.mass + stars.census().totals.mass;
//! assert!(!stars.is_empty() && (mass - 300.0).abs() < 1e-12);
//! # Ok::<(), particle_sinks::Error>(())
//! ```

mod accretion;
mod active;
mod chemistry;
mod claims;
pub mod columns;
mod criteria;
mod epoch;
mod formation;
mod gas;
mod imf;
mod limits;
mod mergers;
mod model;
mod population;
mod schmidt;
mod search;
mod sharing;
mod spawning;
mod stars;
mod step;

pub use active::Active;
pub use chemistry::{Chemistry, PRIMORDIAL_SPECIES};
pub use criteria::{Criterion, Rejections};
pub use epoch::Epoch;
pub use gas::GasView;
pub use imf::Imf;
pub use limits::StepLimits;
pub use model::{AccretionRadius, Model};
pub use population::{Population, StarType};
pub use schmidt::SchmidtLaw;
pub use step::{Events, Gear, Step};
