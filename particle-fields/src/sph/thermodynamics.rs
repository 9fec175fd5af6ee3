//! What sets the pressure: the density alone, or an energy equation.

use particle_core::Error;

use super::pressure::Thermal;
use super::{Cooling, EquationOfState};

/// A gas with an energy equation and P = (gamma - 1) rho u.
#[derive(Clone, Debug)]
pub struct IdealGas {
    pub(super) exponent: f64,
    /// T over P / rho.
    kelvins: f64,
    pub(super) conduction: f64,
    cooling: Option<Cooling>,
}

impl IdealGas {
    /// With this gamma. Its temperature is `kelvins` times P / rho, so `kelvins` is the mean mass of a
    /// molecule over Boltzmann's constant.
    pub fn new(exponent: f64, kelvins: f64) -> Result<Self, Error> {
        let valid = exponent > 1.0 && exponent <= 3.0;
        Error::require("the adiabatic exponent", exponent, valid, "above 1 and at most 3")?;
        Error::require_positive("the molecular mass over Boltzmann's constant", kelvins)?;
        Ok(Self { exponent, kelvins, conduction: 1.0, cooling: None })
    }

    /// With another strength than 1 of the artificial conduction, which evens out the pressure at a
    /// contact discontinuity.
    pub fn with_conduction(self, strength: f64) -> Result<Self, Error> {
        Error::require("the conduction", strength, (0.0..=2.0).contains(&strength), "from 0 to 2")?;
        Ok(Self { conduction: strength, ..self })
    }

    /// With radiative losses.
    #[must_use]
    pub fn with_cooling(self, cooling: Cooling) -> Self {
        Self { cooling: Some(cooling), ..self }
    }
}

/// What sets the pressure of a gas. Either kind converts into it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Thermodynamics {
    /// The density alone.
    Barotropic(EquationOfState),
    /// An energy equation.
    Ideal(IdealGas),
}

impl From<EquationOfState> for Thermodynamics {
    fn from(state: EquationOfState) -> Self {
        Self::Barotropic(state)
    }
}

impl From<IdealGas> for Thermodynamics {
    fn from(gas: IdealGas) -> Self {
        Self::Ideal(gas)
    }
}

impl Thermodynamics {
    pub(super) fn ideal(&self) -> Option<&IdealGas> {
        match self {
            Self::Barotropic(_) => None,
            Self::Ideal(gas) => Some(gas),
        }
    }

    /// The thermal energy per unit mass, over P / rho.
    pub(super) fn energy_per_pressure(&self) -> f64 {
        self.ideal().map_or(1.5, |gas| 1.0 / (gas.exponent - 1.0))
    }

    /// The state at a physical density. Only an ideal gas needs its P / rho.
    pub(super) fn at(&self, density: f64, pressure_over_density: f64) -> Thermal {
        match self {
            Self::Barotropic(state) => state.at(density),
            Self::Ideal(gas) => Thermal {
                pressure_over_density,
                sound_speed: (gas.exponent * pressure_over_density).sqrt(),
                temperature: gas.kelvins * pressure_over_density,
            },
        }
    }

    /// The physical P / rho after cooling for `duration`, if the gas cools.
    pub(super) fn cooled(
        &self,
        density: f64,
        pressure_over_density: f64,
        duration: f64,
    ) -> Option<f64> {
        let gas = self.ideal()?;
        let per_energy = gas.exponent - 1.0;
        let energy = pressure_over_density / per_energy;
        Some(
            per_energy
                * gas.cooling.as_ref()?.after(energy, density, gas.kelvins * per_energy, duration),
        )
    }
}
