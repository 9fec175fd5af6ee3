//! The gas as a field of a system, and its step as an operator.

use particle_core::ranks::Ranks;
use particle_core::system::{Fault, Field, FieldId, Operator, Saved, Step, System, VisitCells};
use particle_core::{Census, Real};

use super::{Gained, Gas};

const DENSITY: &str = "gas.density";
const MOMENTUM: [&str; 3] = ["gas.momentum_x", "gas.momentum_y", "gas.momentum_z"];

fn scalar_name(number: usize) -> String {
    format!("gas.scalar_{number}")
}

impl<R: Real> Field<R> for Gas<R> {
    fn census(&self) -> Result<Census, Fault> {
        Ok(self.whole_census()?)
    }

    fn visit_cells(&self, visit: &mut VisitCells<'_, R>) -> Result<(), Fault> {
        visit(DENSITY, self.domain(), self.density())?;
        let mut momentum = MOMENTUM.into_iter().zip(self.momentum());
        momentum.try_for_each(|(name, own)| visit(name, self.domain(), own))?;
        let mut scalars = self.scalars().enumerate();
        scalars.try_for_each(|(number, own)| visit(&scalar_name(number), self.domain(), own))
    }

    fn state(&mut self, state: &mut dyn Saved<R>) -> Result<(), Fault> {
        let mut time = self.time();
        state.number("gas.time", &mut time)?;
        self.set_time(time)?;
        let domain = self.domain().clone();
        let (density, momentum) = self.arrays_mut();
        state.cells(DENSITY, &domain, density)?;
        MOMENTUM
            .into_iter()
            .zip(momentum)
            .try_for_each(|(name, own)| state.cells(name, &domain, own))?;
        let mut scalars = self.scalars_mut().enumerate();
        scalars.try_for_each(|(number, own)| state.cells(&scalar_name(number), &domain, own))
    }

    fn is_behind(&self) -> bool {
        self.residence.is_ahead()
    }

    fn fetch(&mut self) -> Result<(), Fault> {
        self.residence.fetch(&mut self.conserved)
    }

    fn leave_device(&mut self) {
        self.residence.leave();
    }
}

impl<R: Real> Gas<R> {
    /// Fails unless the gas is cut among the ranks of its system.
    pub(super) fn require_ranks(&self, ranks: &Ranks) -> Result<(), Fault> {
        if self.domain().ranks().size() == ranks.size() {
            return Ok(());
        }
        Err("the gas must be made `within` blocks of the system's ranks".into())
    }
}

/// The [`Operator`] that advances a gas alone. It books `boundaries` and `forces on the gas`.
#[derive(Clone, Copy, Debug)]
pub struct GasStep<R: Real> {
    /// The gas.
    pub gas: FieldId<Gas<R>>,
}

impl<R: Real> Operator<R> for GasStep<R> {
    fn start(&mut self, system: &mut System<R>) -> Result<(), Fault> {
        system.host_field(self.gas)?.require_ranks(system.ranks())
    }

    fn step_limit(&mut self, system: &mut System<R>, _: Step) -> Result<f64, Fault> {
        Ok(system.field_mut(self.gas)?.step_limit()?)
    }

    fn apply(&mut self, system: &mut System<R>, step: Step) -> Result<(), Fault> {
        system.field_mut(self.gas)?.step(step.length)?.book(system);
        Ok(())
    }
}

impl Gained {
    pub(super) fn book<R: Real>(self, system: &mut System<R>) {
        system.book_shared("boundaries", self.boundaries);
        system.book_shared("forces on the gas", self.forces);
    }
}
