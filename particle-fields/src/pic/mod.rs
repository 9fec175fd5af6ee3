//! Charged species in a vessel, in their own electric field: particle in cell, in SI units.
//!
//! A [`Layout`] places electrodes and dielectrics on a grid of one to three dimensions, or in r-z. A
//! [`Vessel`] is the field of such a layout in a system. A step is these operators, in this order:
//!
//! | Operator | Does |
//! |---|---|
//! | [`Solve`] | Deposits the species, advances the circuits, and finds the field |
//! | `Collide`, with the feature `collisions` | Collides one species with a gas |
//! | [`Push`] | Moves that species, and lets the surfaces absorb, reflect and answer it |
//! | [`Emit`], [`Inject`], and any of your own | Add, change or remove particles |
//! | [`Average`] | Measures |
//!
//! Either back end loads them. On a GPU, the particles and the field stay on the device.
//!
//! ```
//! use particle_core::random::Key;
//! use particle_core::system::{Fault, Operator, Step, System};
//! use particle_core::{Cadence, Grid, Particles, Species};
//! use particle_fields::pic::*;
//!
//! // A square metre of a diode, with a centimetre between 0 and 100 V.
//! let grid = Grid::new([64, 1, 1], [0.0; 3], [0.01, 1.0, 1.0])?;
//! let mut layout = Layout::new(Space::new(&grid, Coordinates::Cartesian, [false; 3])?);
//! let cathode = layout.add_electrode("cathode", Drive::default())?;
//! let anode = layout.add_electrode("anode", Drive::source(Waveform::constant(100.0)?))?;
//! layout.cover(cathode, 0, 0)?;
//! layout.cover(anode, 0, 1)?;
//!
//! let mut system = System::<f64>::default();
//! let electrons = system.add(Particles::new(Species::electron().with_weight(2e8)?));
//! let vessel = Vessel::new(layout, SpaceCharge::Full, Method::Direct, 2e-11)?;
//! let vessel = system.add_field(vessel.with_species(electrons, Cadence::every(1)?)?);
//! let mut cycle: Vec<Box<dyn Operator<f64>>> = vec![
//!     Box::new(Solve::new(vessel)),
//!     Box::new(Push::new(&system, vessel, electrons)?),
//!     Box::new(Emit::new(&system, vessel, cathode, electrons, Emission::SpaceChargeLimited, 0.0)?),
//! ];
//! let mut average = Average::new(&system, vessel, 1000, Probes::default())?;
//! cycle.start(&mut system)?;
//! average.start(&mut system)?;
//! for number in 0..2000 {
//!     let step = Step::fixed(Key::new(1), number, 2e-11);
//!     cycle.apply(&mut system, step)?;
//!     average.apply(&mut system, step)?;
//! }
//! let current = average.window().terminal(anode)?.mean_current();
//! assert!((current / 23.34 - 1.0).abs() < 0.02); // the law of Child and Langmuir
//! # Ok::<(), Fault>(())
//! ```

mod arena;
mod averages;
mod batch;
mod chord;
mod circuit;
#[cfg(feature = "collisions")]
mod collide;
mod contact;
mod deposit;
mod device_solve;
mod dot;
mod drive;
mod emit;
mod equations;
mod error;
mod filling;
mod flight;
mod launch;
mod layout;
mod leap;
mod migration;
mod nodes;
#[doc(hidden)]
pub mod offload;
mod poisson;
mod push;
mod residence;
mod response;
mod slab;
mod solve;
mod solver;
mod space;
mod state;
mod trace;
mod vessel;

pub use averages::{Average, Impacts, Probes, Rate, SpeciesWindow, Terminal, Window};
#[cfg(feature = "collisions")]
pub use collide::Collide;
pub use drive::{Drive, Waveform};
pub use emit::{Emission, Emit};
pub use error::Error;
pub use filling::{Filling, Inject};
pub use layout::{Layout, SurfaceId};
pub use push::Push;
pub use response::{Response, Yield};
pub use solve::Solve;
pub use solver::Method;
pub use space::{Coordinates, Space};
pub use vessel::{SpaceCharge, Vessel};
