//! Parts of a step that are added to a case which is already built.

use particle_core::Real;
use particle_core::system::{Operator, Step, System};

use super::Outcome;
use super::operators::Operators;

/// Where in a step an added part acts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placement {
    /// For half of the step before the case's operators, and for half after them. It is given the
    /// time at that end of the step.
    Around,
    /// For the whole step, at its end.
    After,
}

/// The most that an added part has changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Changed {
    /// The case's operators go on as they were.
    Nothing,
    /// They rebuild what they derive, as after a restart.
    Velocities,
    /// They also check the particles, as at the start.
    Particles,
}

/// It has no state, and runs on the host.
pub type AddedPart<R> = Box<dyn FnMut(&mut System<R>, Step) -> Outcome<Changed> + Send>;

/// A model's whole step.
pub(super) struct WithAdded<'a, R> {
    pub(super) own: &'a mut Operators<R>,
    pub(super) added: &'a mut [(Placement, AddedPart<R>)],
}

impl<R: Real> WithAdded<'_, R> {
    fn apply_added(&mut self, placement: Placement, system: &mut System<R>, step: Step) -> Outcome {
        let mut changed = Changed::Nothing;
        for (_, part) in self.added.iter_mut().filter(|(own, _)| *own == placement) {
            changed = changed.max(part(system, step)?);
        }
        match changed {
            Changed::Nothing => Ok(()),
            Changed::Velocities => self.own.resume(system),
            Changed::Particles => self.own.start(system),
        }
    }
}

impl<R: Real> Operator<R> for WithAdded<'_, R> {
    fn step_limit(&mut self, system: &mut System<R>, next: Step) -> Outcome<f64> {
        self.own.step_limit(system, next)
    }

    fn apply(&mut self, system: &mut System<R>, step: Step) -> Outcome {
        let mut half = step;
        half.length *= 0.5;
        self.apply_added(Placement::Around, system, half)?;
        self.own.apply(system, step)?;
        half.time += step.length;
        self.apply_added(Placement::Around, system, half)?;
        self.apply_added(Placement::After, system, step)
    }
}
