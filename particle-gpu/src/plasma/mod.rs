//! A plasma in a vessel, with its particles and its field on the device.
//!
//! `particle_fields::pic` sets the field's equations up in an [`arena`], and keeps the circuits. The
//! kernels here do what its operators do to the particles, on the same random numbers.

mod algebra;
mod append;
mod arena;
mod births;
mod collide;
mod deposit;
mod grid;
mod impacts;
mod push;

pub(crate) use arena::VesselArena;
pub(crate) use births::Emitter;
pub(crate) use collide::Routes;
use particle_core::Real;
use particle_core::backend::Store;
use particle_core::constants::ELEMENTARY_CHARGE;
use particle_core::system::{Fault, Step, StoreId};
use particle_fields::pic::offload::{MemberData, Resident};
pub(crate) use push::Surfaces;

use crate::GpuParticles;

/// What one operator works on.
pub(crate) struct Scene<'a, 'v, R> {
    pub(crate) vessel: &'a mut Resident<'v>,
    pub(crate) arena: &'a mut VesselArena<R>,
    pub(crate) stores: &'a mut [GpuParticles<R>],
    /// What it counts, and books for the vessel, to be passed on to the system.
    pub(crate) notes: &'a mut Vec<Note>,
    pub(crate) step: Step,
}

/// An entry for the system's books.
pub(crate) enum Note {
    Events { store: StoreId, name: String, count: u64 },
    Collected { surface: String, charge: f64 },
}

impl<R: Real> Scene<'_, '_, R> {
    /// The species of a store, if it takes a step now.
    pub(crate) fn due(&self, store: StoreId) -> Result<Option<MemberData>, Fault> {
        self.vessel.require_solved(self.step)?;
        let member = self.vessel.member(store)?;
        Ok(member.cadence.is_due(self.step.number).then_some(member))
    }
}

/// What turns a particle's speed squared into its energy in eV.
fn energy_per_square<R: Real>(store: &GpuParticles<R>) -> f64 {
    0.5 * store.species().mass() / ELEMENTARY_CHARGE
}
