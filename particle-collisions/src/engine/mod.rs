//! What the stepwise collider and the swarm solver share: tables, kinematics and variates.
//!
//! Inside, speeds are in √eV, so that a speed squared is the projectile's energy in eV, and
//! frequencies are in units of N × 10⁻²⁰ m² × that speed. Every number is then near 1, which
//! `f32` needs, and the tables do not depend on the density.

pub(crate) mod bins;
mod channel;
pub(crate) mod flat;
mod sums;
mod target;
mod variates;

use alloc::vec::Vec;

pub(crate) use channel::{Channel, deflected, with_relative};
use particle_core::Species;
use particle_core::constants::{BOLTZMANN, ELECTRON_MASS, ELEMENTARY_CHARGE};
pub(crate) use target::{RunnerUp, Target};
pub(crate) use variates::Variates;

use crate::{Error, Kind, Mixture};

/// The unit of cross section, in m².
pub(crate) const AREA: f64 = 1e-20;

/// The collisions of one species in one mixture.
#[derive(Clone, Debug)]
pub(crate) struct Engine {
    /// The gases that are present.
    pub(crate) targets: Vec<Target>,
    pub(crate) process_count: usize,
    /// 1 √eV in m/s.
    pub(crate) speed_unit: f64,
    /// The unit of frequency in 1/s.
    pub(crate) frequency_unit: f64,
}

impl Engine {
    pub(crate) fn new(projectile: &Species, mixture: &Mixture) -> Result<Self, Error> {
        let mass =
            particle_core::Error::require_positive("the projectile's mass", projectile.mass())?;
        let speed_unit = libm::sqrt(2.0 * ELEMENTARY_CHARGE / mass);
        let is_negative_ion = projectile.charge() < 0.0 && mass > 2.0 * ELECTRON_MASS;
        let detachment = mixture.processes().find(|(p, ..)| *p.kind() == Kind::Detachment);
        if let Some((process, ..)) = detachment.filter(|_| !is_negative_ion) {
            let process = process.name().into();
            return Err(Error::NothingToDetach { process, projectile: projectile.name().into() });
        }
        let mut targets = Vec::new();
        let mut process_count = 0;
        for (gas, fraction) in mixture.components() {
            let channels = (gas.processes().iter().zip(process_count..))
                .map(|(process, index)| Channel::new(process, index, projectile, gas, speed_unit));
            let thermal_speed = libm::sqrt(BOLTZMANN * mixture.temperature() / gas.mass());
            if *fraction > 0.0 {
                targets.push(Target::new(
                    channels.collect(),
                    *fraction,
                    thermal_speed / speed_unit,
                )?);
            }
            process_count += gas.processes().len();
        }
        let frequency_unit = mixture.density() * AREA * speed_unit;
        Ok(Self { targets, process_count, speed_unit, frequency_unit })
    }

    /// Whether the molecules move.
    #[inline]
    pub(crate) fn is_warm(&self) -> bool {
        self.targets.iter().any(|target| target.thermal_speed > 0.0)
    }

    /// A frequency that no trial exceeds while the projectile's speed stays between these two.
    ///
    /// It holds for every target velocity that [`Variates`] can draw, not only for likely ones.
    pub(crate) fn bound(&self, slowest: f64, fastest: f64) -> f64 {
        let of_target = |target: &Target| {
            let reach = variates::LARGEST_NORMAL * target.thermal_speed;
            let low = (slowest - reach).max(0.0);
            let high = fastest + reach;
            target.highest_frequency(low * low, high * high)
        };
        // The margins cover the rounding of speeds and frequencies in `f32`.
        self.targets.iter().map(of_target).sum::<f64>() * (1.0 + 1e-5)
    }
}

/// The slots of a set that is held as bits, in rising order.
#[inline(always)]
pub(crate) fn slots_of(mut set: u64) -> impl Iterator<Item = usize> {
    core::iter::from_fn(move || {
        let slot = (set != 0).then(|| set.trailing_zeros() as usize % 64);
        set &= set.wrapping_sub(1);
        slot
    })
}
