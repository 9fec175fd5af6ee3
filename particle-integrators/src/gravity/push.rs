//! Bodies under their own gravity, as an operator.

use particle_core::backend::{Cpu, Load};
use particle_core::system::{Fault, Operator, Step, StoreId, System};
use particle_core::{Error, MASS_COLUMN, Real};

use super::NBody;

/// The [`Operator`] that moves a store with a mass column under its own gravity.
///
/// A tree's own error is booked as `tree`, and the sub-steps of close pairs are counted as
/// `sub_steps`. The ranks share the work. Spread the store over them for a tree. A direct sum is
/// faster with the store [whole](System::add_whole) on each, and close pairs need that.
#[derive(Clone, Debug)]
pub struct NBodyPush<R> {
    /// The bodies.
    pub store: StoreId,
    /// The solver and the scheme.
    pub nbody: NBody<R>,
}

impl<R> Load<NBodyPush<R>> for Cpu {
    type Loaded = NBodyPush<R>;
    type Error = Error;

    fn load(&self, push: NBodyPush<R>) -> Result<NBodyPush<R>, Error> {
        Ok(push)
    }
}

impl<R: Real> Operator<R> for NBodyPush<R> {
    fn apply(&mut self, system: &mut System<R>, step: Step) -> Result<(), Fault> {
        self.nbody.set_ranks(system.ranks(), !system.ranks_of(self.store).is_serial());
        let (view, [masses]) = system.store_mut(self.store)?.view_and_columns_mut([MASS_COLUMN])?;
        let [masses] = masses.arrays()?;
        let taken = self.nbody.step(view, masses, step.length)?;
        system.book(self.store, "tree", taken.tree_error);
        system.count_events(self.store, "sub_steps", taken.sub_steps);
        Ok(())
    }
}
