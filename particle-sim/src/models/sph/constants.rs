//! The constants of nature, in the units of a run.

use particle_core::constants::{ATOMIC_MASS, BOLTZMANN};
use particle_io::Units;

use crate::models::units::UnitNames;

/// The solar mass, the parsec and the megayear, in SI units.
const ASTRONOMICAL: [f64; 3] = [1.988_41e30, 3.085_677_581_491_367e16, 3.155_76e13];

/// The units of mass, length and time, in SI. By default they are the astronomical ones.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Constants {
    mass: f64,
    length: f64,
    time: f64,
}

impl Default for Constants {
    fn default() -> Self {
        let [mass, length, time] = ASTRONOMICAL;
        Self { mass, length, time }
    }
}

impl Constants {
    /// A file's units that are the astronomical ones but for rounding count as those.
    pub(super) fn in_units(units: Units) -> Self {
        let [mass, length, time, ..] = units.to_si();
        let is_near = |(given, usual): (f64, f64)| (given / usual - 1.0).abs() < 1e-14;
        match [mass, length, time].into_iter().zip(ASTRONOMICAL).all(is_near) {
            true => Self::default(),
            false => Self { mass, length, time },
        }
    }

    pub(super) fn units(&self) -> Result<Units, particle_core::Error> {
        Units::new(self.mass, self.length, self.time)
    }

    pub(super) fn names(&self) -> UnitNames {
        match *self == Self::default() {
            true => UnitNames {
                time: "Myr",
                mass: "solar masses",
                length: "pc",
                mass_per_time: "solar masses per Myr",
                mass_per_area: "solar masses per square parsec",
            },
            false => UnitNames::OF_KEYS,
        }
    }

    fn speed(&self) -> f64 {
        self.length / self.time
    }

    pub(super) fn gravity(&self) -> f64 {
        6.674_3e-11 * self.mass / (self.length * self.speed() * self.speed())
    }

    pub(super) fn solar_mass(&self) -> f64 {
        ASTRONOMICAL[0] / self.mass
    }

    /// One solar mass in a cubic parsec.
    pub(super) fn astronomical_density(&self) -> f64 {
        let length = self.length / ASTRONOMICAL[1];
        self.solar_mass() * length * length * length
    }

    /// 100 km/s/Mpc.
    pub(super) fn hubble_constant(&self) -> f64 {
        0.1 * self.time / ASTRONOMICAL[1]
    }

    /// P / rho at one kelvin, for molecules of this `weight`.
    pub(super) fn pressure_per_kelvin(&self, weight: f64) -> f64 {
        BOLTZMANN / (weight * ATOMIC_MASS * self.speed() * self.speed())
    }

    pub(super) fn isothermal_speed(&self, weight: f64, temperature: f64) -> f64 {
        (BOLTZMANN * temperature / (weight * ATOMIC_MASS)).sqrt() / self.speed()
    }

    /// One W/kg.
    pub(super) fn specific_power(&self) -> f64 {
        self.time / (self.speed() * self.speed())
    }

    /// The unit of density, in kg/m^3.
    pub(super) fn density_in_si(&self) -> f64 {
        self.mass / (self.length * self.length * self.length)
    }
}
