//! A step of the particles that a host with block time steps has active.

use alloc::vec::Vec;

use particle_core::{Error as CoreError, Particles, Real};

use super::{Criterion, Epoch, Events, GasView, Gear, Model, StepLimits};
use crate::{Error, Sinks};

/// Who takes part in [`Gear::run_active`].
///
/// The view of the gas needs to hold only the active particles from [`Model::least_density`] on, and
/// all the gas near those and near the active sinks: within a particle's kernel, and within
/// [`Model::largest_radius`]. Give every position and velocity as predicted for the present time.
#[derive(Clone, Copy, Debug)]
pub struct Active<'a> {
    /// For each particle of the view, the length of the step that it has just ended, or zero if it
    /// is not active. Only an active particle becomes a sink or a star, but any may be swallowed.
    pub gas_steps: &'a [f64],
    /// Whether each sink is active. Only those swallow and spawn, but any may be swallowed.
    pub sinks: &'a [bool],
    /// The mass of the gas that is not in the view.
    pub other_gas_mass: f64,
    /// The number of active particles that were left out for their low density.
    pub too_thin: u64,
}

impl Model {
    /// The physical density below which gas becomes neither a sink nor a star.
    pub fn least_density(&self) -> f64 {
        let is_tested = self.rejects(Criterion::Density, || false);
        let for_sinks =
            if is_tested { self.density_threshold.min(self.maximal_density) } else { 0.0 };
        self.schmidt_law.map_or(for_sinks, |law| law.density.min(for_sinks))
    }

    /// The largest physical accretion radius that a sink can have.
    pub fn largest_radius(&self) -> f64 {
        self.radius.largest()
    }
}

impl Gear {
    /// A whole step of the active particles, at the time of `epoch`, on no gas but this. Afterwards,
    /// remove what was [`taken`](Self::taken). The epoch's number must differ from call to call.
    ///
    /// Beside the events, it returns the limits on the next step of each sink that there now is. A new
    /// sink counts as active, and one that is not active has no limits.
    pub fn run_active<R: Real>(
        &mut self,
        gas: GasView<'_, R>,
        active: Active<'_>,
        sinks: &mut Sinks<R>,
        stars: &mut Particles<R>,
        epoch: Epoch,
    ) -> Result<(Events, Vec<StepLimits>), Error> {
        CoreError::require_length("the gas's steps", active.gas_steps.len(), gas.particles.len())?;
        CoreError::require_length("the list of active sinks", active.sinks.len(), sinks.len())?;
        for &step in active.gas_steps {
            CoreError::require_non_negative("a gas particle's step", step)?;
        }
        self.check_and_read(&gas, sinks, &epoch)?;
        self.remote_gas_mass
            .add(CoreError::require_non_negative("the other gas's mass", active.other_gas_mass)?);
        let inactive = (0..sinks.len()).filter(|&index| !active.sinks[index]);
        self.inactive_sinks.extend(inactive.map(|index| sinks.id(index)));
        self.inactive_sinks.sort_unstable();
        self.read_sinks(sinks, &epoch)?;

        let mut step = self.begin_checked(gas, sinks, stars, epoch)?;
        step.gas_steps = Some(active.gas_steps);
        let mut events = step.run_all(0.0)?;
        events.rejections.0[Criterion::Density as usize] += active.too_thin;
        step.gear.read_sinks(step.sinks, &epoch)?;
        Ok((events, step.gear.limits_of_each(&step.gas, step.sinks, &epoch)?))
    }
}
