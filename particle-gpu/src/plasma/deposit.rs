//! The species' shares on the nodes.

use particle_core::Real;
use particle_core::backend::Store;
use particle_core::system::Fault;

use super::grid::VESSEL;
use super::{Scene, VesselArena};
use crate::books::Scale;
use crate::device::{TILE, Work, shader, wgsl_struct};
use crate::store::PAGE;
use crate::{Error, GpuParticles};

shader!(static DEPOSIT = "vessel_deposit" { uses: [PAGE, VESSEL], types: [Sharing], });

wgsl_struct! {
    struct Sharing {
        /// The power of two that makes a weight's factor a number of quanta.
        shift: i32,
    }
}

/// The exponent of a power of two above the factors of a store's weights, and their number.
#[derive(Clone, Copy, Debug)]
pub(super) struct Weights {
    pub(super) exponent: i32,
    pub(super) count: usize,
}

impl Weights {
    /// The scale for their sum.
    pub(super) fn scale<R: Real>(self) -> Scale {
        Scale::new::<R>(self.exponent, self.count.max(1))
    }
}

impl<R: Real> VesselArena<R> {
    /// They depend on the present particles alone, so a restart changes no scale.
    pub(super) fn weights_of(&self, store: &mut GpuParticles<R>) -> Result<Weights, Error> {
        let count = store.present_count()?;
        if !store.has_amount_columns() {
            return Ok(Weights { exponent: 1, count });
        }
        store.books.clear_exponents(&self.gpu);
        let program = self.cells.program::<R>(&DEPOSIT);
        store.pass(&program.call("find_heaviest", Work::per_item(1)), TILE)?;
        let exponent = store.books.head(&self.gpu)?.exponent::<R>(0).unwrap_or(1);
        Ok(Weights { exponent, count })
    }
}

impl<R: Real> Scene<'_, '_, R> {
    /// Puts each member's real particles on the nodes.
    pub(crate) fn deposit(&mut self) -> Result<(), Fault> {
        let arena = &*self.arena;
        let places = self.vessel.places();
        let program = arena.cells.program::<R>(&DEPOSIT);
        let work = Work::per_item(2 * arena.cells.stencil_work());
        for member in self.vessel.members() {
            let store = &mut self.stores[member.store.index()];
            let scale = arena.weights_of(store)?.scale::<R>();
            let call = arena.bind(program.call("share_out", work));
            store.pass(&call.uniform("sharing", &Sharing { shift: scale.shift() }), TILE)?;
            let shares = places.vector(places.shares, member.number).start;
            arena.decode(scale, store.species().weight(), shares, false)?;
        }
        Ok(())
    }
}
