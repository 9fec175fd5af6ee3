//! What a surface does with the particles that reach it.

use particle_core::load::Velocities;
use particle_core::system::StoreId;

use super::Error;

/// A chance or a yield, against the energy of impact.
#[derive(Clone, Debug, PartialEq)]
pub struct Yield(pub(super) Vec<(f64, f64)>);

impl Yield {
    /// The same at every energy.
    pub fn constant(value: f64) -> Result<Self, Error> {
        Self::table(vec![(0.0, value)])
    }

    /// Straight lines through these energies in eV and values. The first and last values hold
    /// beyond the table.
    pub fn table(rows: Vec<(f64, f64)>) -> Result<Self, Error> {
        const LARGEST: f64 = 1000.0;
        for &(energy, value) in &rows {
            particle_core::Error::require_non_negative("an energy of impact", energy)?;
            let is_sane = (0.0..=LARGEST).contains(&value);
            particle_core::Error::require("a yield", value, is_sane, "from 0 to 1000")?;
        }
        if rows.is_empty() || !rows.is_sorted_by(|a, b| a.0 < b.0) {
            return Err(Error::Setup("a table of yields needs rows with rising energies"));
        }
        Ok(Self(rows))
    }

    pub(super) fn at(&self, energy_ev: f64) -> f64 {
        let next = self.0.partition_point(|row| row.0 <= energy_ev);
        let (lower, from) = self.0[next.saturating_sub(1)];
        match self.0.get(next).filter(|_| next > 0) {
            Some((upper, to)) => from + (to - from) * (energy_ev - lower) / (upper - lower),
            None => from,
        }
    }
}

/// What a surface does with one species. By default it absorbs every particle, and emits none.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Response {
    pub(super) reflection: Option<Yield>,
    pub(super) secondaries: Vec<Secondaries>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Secondaries {
    pub(super) store: StoreId,
    pub(super) per_impact: Yield,
    pub(super) thermal_speed: f64,
}

impl Response {
    /// The same, but a particle bounces off specularly with this chance.
    pub fn with_reflection(self, chance: Yield) -> Result<Self, Error> {
        if chance.0.iter().any(|&(_, chance)| chance > 1.0) {
            return Err(Error::Setup("the chance of a reflection cannot be above 1"));
        }
        Ok(Self { reflection: Some(chance), ..self })
    }

    /// The same, but each particle that is absorbed frees so many of a store's species on average.
    /// They leave as the flux of a Maxwellian with this thermal speed, √(kT/m).
    pub fn with_secondaries(
        mut self,
        store: StoreId,
        per_impact: Yield,
        thermal_speed: f64,
    ) -> Result<Self, Error> {
        Velocities::Maxwellian { thermal_speed, drift: particle_core::Vec3::zero() }
            .largest_speed()?;
        self.secondaries.push(Secondaries { store, per_impact, thermal_speed });
        Ok(self)
    }
}
