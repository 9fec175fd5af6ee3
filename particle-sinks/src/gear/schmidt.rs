//! Stars that form directly from dense gas.

use alloc::vec::Vec;
use core::f64::consts::PI;

use particle_core::{Error as CoreError, Lanes, Real};

use super::stars::Origin;
use super::{Epoch, GasView, Gear, Model, StarType, Step};
use crate::Error;

/// Gas that is dense and cool enough turns into stars at the rate `efficiency` rho / t_ff.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SchmidtLaw {
    efficiency: f64,
    pub(super) density: f64,
    temperature: f64,
}

impl SchmidtLaw {
    /// For gas of at least this physical `density`, at any temperature.
    pub fn new(efficiency: f64, density: f64) -> Result<Self, Error> {
        let valid = (0.0..=1.0).contains(&efficiency);
        CoreError::require("the efficiency of star formation", efficiency, valid, "from 0 to 1")?;
        CoreError::require_non_negative("the density for star formation", density)?;
        Ok(Self { efficiency, density, temperature: f64::INFINITY })
    }

    /// Only for gas at most this hot.
    pub fn below(self, temperature: f64) -> Result<Self, Error> {
        CoreError::require_non_negative("the temperature for star formation", temperature)?;
        Ok(Self { temperature, ..self })
    }
}

/// sqrt(3 pi / (32 G rho)).
pub(super) fn free_fall_time(gravity: f64, density: f64) -> f64 {
    Lanes::sqrt(3.0 * PI / (32.0 * gravity * density))
}

impl Model {
    /// Whether chance picks the gas particle at an index to become a star in this step.
    pub(super) fn picks_for_stars<R: Real>(
        &self,
        gas: &GasView<'_, R>,
        epoch: &Epoch,
        duration: impl Fn(usize) -> f64,
    ) -> impl Fn(usize) -> bool {
        let key = self.key.named("Schmidt law").with(epoch.step);
        move |index| {
            let Some(law) = self.schmidt_law else { return false };
            let density = epoch.density(gas.densities[index].to_f64());
            let waiting = || key.stream(gas.particles.id(index)).exponential::<f64>();
            density >= law.density
                && gas.temperatures[index].to_f64() <= law.temperature
                && waiting() * free_fall_time(self.gravity, density)
                    < law.efficiency * duration(index)
        }
    }
}

impl<R: Real> Step<'_, R> {
    /// Turns whole gas particles into stars of [`StarType::WholePopulation`], each with the chance
    /// 1 - exp(-efficiency `duration` / t_ff). Without a [`SchmidtLaw`] it does nothing.
    pub fn form_stars(&mut self, duration: f64) -> Result<(), Error> {
        CoreError::require_non_negative("the time step", duration)?;
        let Gear { model, search, chosen, .. } = &mut *self.gear;
        let gas = &self.gas;
        if model.schmidt_law.is_none() {
            return Ok(());
        }
        let own_step = |index: usize| self.gas_steps.map_or(duration, |steps| steps[index]);
        let picks = model.picks_for_stars(gas, &self.epoch, own_step);
        chosen.clear();
        chosen.extend((0..gas.masses.len()).filter(move |&index| picks(index)));
        chosen.retain(|&index| !search.is_taken(index));
        chosen.sort_unstable_by_key(|&index| gas.particles.id(index));
        chosen.iter().try_for_each(|&index| gas.check_fractions(index, &model.chemistry))?;
        for number in 0..self.gear.chosen.len() {
            let index = self.gear.chosen[number];
            let origin = Origin::in_gas(&self.gas, index, &self.epoch);
            let fractions: Vec<f64> = self.gas.fractions_of(index).collect();
            self.add_star(
                self.gas.body(index),
                StarType::WholePopulation as u8,
                origin,
                &fractions,
            )?;
            self.gear.search.take(index);
            self.events.stars_from_gas += 1;
        }
        Ok(())
    }
}
