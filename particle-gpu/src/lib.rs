//! The particle kernels on wgpu, with particles that stay on the device.
//!
//! A [`Gpu`] loads the same operators as the CPU back end does, and what it returns acts on the
//! same system. So one line chooses between them:
//!
//! ```no_run
//! use particle_gpu::particle_core::system::{Fault, Operator, Step, System};
//! use particle_gpu::particle_core::{Particles, Species, Vec3, backend::Load, random::Key};
//! use particle_gpu::particle_integrators::{Leapfrog, Push, mover::Mover};
//!
//! let backend = particle_gpu::Gpu::new()?; // or particle_core::backend::Cpu
//!
//! let mut system = System::<f32>::default();
//! let stones = system.add(Particles::new(Species::new("stone", 1.0)?));
//! system.store_mut(stones)?.insert([0.0; 3], [0.0; 3])?;
//! let mover = Mover::new(Leapfrog::new(0.5)?, Vec3::new(0.0, 0.0, -10.0_f32));
//! let mut fall = backend.load(Push::new(stones, mover).without_books())?;
//! for number in 0..4 {
//!     fall.apply(&mut system, Step::fixed(Key::new(1), number, 0.5))?; // only queued
//! }
//! system.fetch()?;
//! assert_eq!(system.store(stones)?.position(0).z, -20.0);
//! # Ok::<(), Fault>(())
//! ```
//!
//! | To | Load, or call | Which gives |
//! |---|---|---|
//! | Move particles by leapfrog or Boris, also among walls | `Push` | [`GpuPush`] |
//! | Collide them with a gas | `Collisions` | [`GpuCollisions`] |
//! | Move them under their own gravity | `NBodyPush` | [`GpuNBodyPush`] |
//! | Add them from a source | `Inflow` | itself |
//! | Step a gas, alone or with dust or sinks (feature `fields`) | `GasStep`, `DustyStep`, `SinkStep` | an operator |
//! | Share that gas among several devices | the same, by `Gpus` | an operator |
//! | Step a plasma in its own field (feature `fields`) | `pic::{Solve, Collide, Push, Emit}` | `GpuVesselOperator` |
//! | Read, write or deposit a store where it is | [`Gpu::store`] | [`GpuParticles`] |
//! | Couple dust to your own gas | [`Gpu::grains`] | [`GpuGrains`] |
//! | Let sinks pull and accrete your own gas | [`GpuGas::new`] | [`GpuGas`] |
//! | Find a swarm's transport coefficients | [`Gpu::solve_swarm`] | `Transport` |
//!
//! The kernels are tested on lavapipe, a software adapter. That proves them right, and says nothing
//! about their speed on a GPU: `cargo xtask bench gpu` measures that. `docs/gpu.md` has the rest.

#![cfg_attr(not(test), deny(clippy::disallowed_methods))]

mod books;
mod collisions;
mod device;
mod dust;
mod error;
#[cfg(feature = "fields")]
mod gas;
mod gravity;
mod legacy;
mod mover;
#[cfg(feature = "fields")]
mod plasma;
mod sinks;
mod store;
mod system;

pub use device::{Gpu, Traffic};
pub use dust::GpuGrains;
pub use error::Error;
#[cfg(feature = "fields")]
pub use gas::Gpus;
#[expect(deprecated, reason = "their released paths")]
pub use legacy::{GpuCollider, GpuMover, GpuNBody};
pub use mover::{GpuField, GpuShape};
pub use sinks::GpuGas;
pub use store::GpuParticles;
#[cfg(feature = "fields")]
pub use system::GpuVesselOperator;
pub use system::{GpuCollisions, GpuNBodyPush, GpuPush};
pub use {particle_collisions, particle_core, particle_integrators, particle_sinks, wgpu};
