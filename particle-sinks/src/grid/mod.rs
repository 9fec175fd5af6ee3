//! Sinks in a gas on a uniform grid, working on a view of the host's own arrays.
//!
//! A step of length h around the host's own goes:
//!
//! 1. [`kick`](GridSinks::kick) for h/2;
//! 2. the host's step, and [`drift`](GridSinks::drift) for h;
//! 3. [`create`](GridSinks::create), [`accrete`](GridSinks::accrete) and
//!    [`Merging::apply`](crate::Merging::apply);
//! 4. [`kick`](GridSinks::kick) for h/2.
//!
//! Leave out what you do not need: without `drift`, say, sinks move only by what they accrete.
//!
//! ```
//! use particle_core::{ArrayLayout, Grid};
//! use particle_sinks::Sinks;
//! use particle_sinks::grid::{GasView, GridSinks, Rules, SoundSpeed, truelove_density};
//!
//! // A gas at rest on 16^3 cells of unit width, with G = c = 1, and one cell far too dense.
//! let grid = Grid::new([16; 3], [0.0; 3], [16.0; 3])?;
//! let mut density = vec![0.01; grid.cell_count()];
//! let [mut px, mut py, mut pz] = [(); 3].map(|()| vec![0.0; grid.cell_count()]);
//! density[grid.index([8, 8, 8])] = 5.0;
//!
//! let layout = ArrayLayout::padded(&grid, [0; 3]);
//! let momentum = [&mut px[..], &mut py[..], &mut pz[..]];
//! let mut gas = GasView::new(layout, &mut density, momentum, SoundSpeed::Uniform(1.0));
//!
//! let mut model = GridSinks::new(&grid, 1.0, Rules::default().with_checks(&[]))?;
//! let mut sinks = Sinks::<f64>::new();
//! model.create(&mut gas, &mut sinks)?;
//! assert_eq!(sinks.masses(), [5.0 - truelove_density(1.0, 1.0, 1.0, 0.125)?]);
//! # Ok::<(), particle_sinks::Error>(())
//! ```

mod accretion;
mod arrays;
mod bondi;
mod checks;
mod creation;
mod demand;
mod dusty;
mod gas;
mod jeans;
mod kernels;
mod model;
#[doc(hidden)]
pub mod offload;
mod pull;
mod rules;
mod sharing;
mod shu;
mod zone;

pub use accretion::Accreted;
pub use bondi::{BONDI_LAMBDA, bondi_flow, bondi_hoyle_rate};
pub use checks::Check;
pub use creation::Created;
pub use gas::{GasView, SoundSpeed};
pub use jeans::{jeans_length, magnetic_truelove_density, truelove_density};
pub use kernels::SinkKernels;
pub use model::GridSinks;
pub use rules::{Accretion, Rules};
pub use shu::ShuCollapse;
