//! How the model measures its own error.

use particle_core::Real;
use particle_fields::sph::columns::{DENSITY, TEMPERATURE};
use particle_run::case::{Outcome, Watch};
use particle_run::report::number;

use super::keys::Equation;
use super::problem::Problem;
use super::scene::Gas;
use super::{Flow, Origin};
use crate::models::accuracy::{percent, rounded_down, watch_moves, watch_tree};
use crate::models::sums::{range, widened};

/// The gain of free energy that draws a warning, over the size of its terms. Softening, the tree
/// and the gas that sinks take each move it by a percent or less.
const GAIN_LIMIT: f64 = 0.05;
/// The same for the error of an energy that is conserved, and for that of the momentum.
const ERROR_LIMIT: f64 = 0.02;

impl<R: Real> Flow<R> {
    /// The problem, if its gas has no energy equation.
    fn barotropic(&self) -> Outcome<Option<&Problem>> {
        let has_gas = !self.is_collisionless()?;
        Ok(self
            .problem()
            .filter(|problem| has_gas && problem.keys.gas.equation == Equation::Isothermal))
    }

    /// An energy that only errors raise, and the size of its terms.
    ///
    /// Without an energy equation it has the work that has compressed the gas in place of the thermal
    /// energy, and shocks lower it. So do sinks, in either case.
    pub(super) fn free_energy(&self) -> Outcome<[f64; 2]> {
        let Some(Problem { keys, scene, .. }) = self.barotropic()? else {
            let energies = self
                .blocks()
                .map(|blocks| blocks.energies(self.model.system()))
                .transpose()?
                .unwrap_or_default();
            let size = energies.kinetic
                + energies.thermal
                + energies.potential.abs()
                + energies.radiated.abs();
            return Ok([energies.conserved(), size]);
        };
        let gas = Gas { store: self.gas(), ranks: self.ranks() };
        let densities = self.gas().values::<R>(DENSITY)?;
        let mean = scene.mean_density();
        let pressure = keys.pressure_per_kelvin() * scene.temperature;
        let work =
            gas.weighted_sum(|index| keys.gas.compression(densities[index].to_f64(), mean))?;
        let totals = self.model.system().whole_census()?.totals;
        let potential = self.potential_energy()?;
        Ok([
            totals.energy + potential + pressure * work,
            totals.energy + potential.abs() + pressure * totals.mass,
        ])
    }

    /// The relative change of the total energy, where that is conserved: with an energy equation or no
    /// gas, until a sink has taken any.
    pub(super) fn energy_error(&self) -> Outcome<Option<f64>> {
        let has_lost_gas = self
            .collapse()
            .is_some_and(|collapse| !(collapse.sinks.is_empty() && collapse.stars.is_empty()));
        if self.barotropic()?.is_some() || self.ranks().any(has_lost_gas)? {
            return Ok(None);
        }
        let [energy, size] = self.free_energy()?;
        // A system that is barely bound has almost no energy, but large terms.
        let is_expanding = self.blocks().is_some_and(|blocks| blocks.expansion().is_some());
        let scale =
            self.initial_free_energy.abs().max(if is_expanding { size } else { 0.1 * size });
        Ok((scale > 0.0).then(|| (energy - self.initial_free_energy).abs() / scale))
    }

    /// The momentum that the tree and unequal steps added, over the particles' magnitudes; none while
    /// all are at rest.
    pub(super) fn momentum_error(&self) -> Outcome<Option<f64>> {
        let ledger = self.model.system().books()?.ledger();
        let scale = self.model.system().whole_census()?.magnitudes.momentum.norm();
        let added = ledger
            .balance(if self.blocks().is_some() { "block steps" } else { "tree error" })
            .momentum
            .norm();
        Ok((scale > 0.0).then(|| added / scale))
    }

    pub(super) fn watch_accuracy(&self, watch: &mut Watch<'_>) -> Outcome {
        let cure = format!("set gas.courant = {}", rounded_down(0.5 * self.courant));
        let [energy, size] = self.free_energy()?;
        let gain = (energy - self.initial_free_energy) / size;
        let is_static = self.blocks().is_none_or(|blocks| blocks.expansion().is_none());
        match self.energy_error()? {
            Some(error) if error > ERROR_LIMIT => {
                watch.warn("energy", format!("the energy is off by {}; {cure}", percent(error)));
            }
            None if gain > GAIN_LIMIT && (is_static || self.barotropic()?.is_none()) => {
                let gain = percent(gain);
                watch.warn(
                    "energy",
                    format!(
                        "the cloud has gained {gain} in energy, where it can only lose some; {cure}"
                    ),
                );
            }
            _ => {}
        }
        // Gas that starts from rest is slow at first, which does no harm.
        let is_moving = self.model.system().whole_census()?.totals.energy > 0.05 * size;
        match (self.one_step(), self.problem()) {
            (Some(operator), Some(Problem { keys, .. })) => {
                watch_tree(watch, self.momentum_error()?, keys.gravity.opening_angle);
                if watch.is_end() || is_moving {
                    let step = operator.rates().step_limit().min(keys.run.max_time_step.0);
                    watch_moves(watch, self.ranks(), self.gas(), step)?;
                }
            }
            _ => {
                if let Some(error) =
                    self.momentum_error()?.filter(|&error| is_moving && error > ERROR_LIMIT)
                {
                    let error = percent(error);
                    watch.warn("momentum", format!("unequal steps and the tree have added {error} to the momentum; {cure}, or lower gravity.opening_angle"));
                }
            }
        }
        match &self.origin {
            Origin::Keys(problem) => self.watch_problem(problem, watch),
            Origin::Preset(preset) => {
                (preset.watch)(&self.profile(preset)?, watch);
                Ok(())
            }
        }
    }

    fn watch_problem(&self, problem: &Problem, watch: &mut Watch<'_>) -> Outcome {
        let Problem { keys, scene, .. } = problem;
        let softening = keys.softening(scene);
        if softening > scene.radius && keys.constant() > 0.0 {
            watch.warn(
                "softening",
                format!(
                    "gravity is softened over {softening:.2e} {}, more than the cloud's radius; set \
                     sinks.density_threshold = {}, or gravity.softening = {}",
                    keys.constants.names().length,
                    rounded_down(30.0 * scene.mean_density()),
                    rounded_down(0.1 * scene.radius)
                ),
            );
        }
        if let Some(end) = problem.table_ends {
            let [_, hottest] = range(self.ranks(), widened(self.gas().values::<R>(TEMPERATURE)?))?;
            if hottest > end {
                let [hottest, end] = [hottest, end].map(number);
                watch.warn("cooling", format!("some gas is at {hottest} K and the cooling table ends at {end} K, so its last power law is carried on"));
            }
        }
        Ok(())
    }
}
