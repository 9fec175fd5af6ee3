//! The table `[cooling]`.

use particle_core::constants::ATOMIC_MASS;
use particle_fields::sph::Cooling;
use particle_io::{NumberTable, ReadOptions};
use particle_run::case::{Blame, InputFile, NotNegative, Outcome, invalid};
use serde::Deserialize;

use super::constants::Constants;

const HYDROGEN_MASS: f64 = 1.007_825 * ATOMIC_MASS;
const FILE: &str = "cooling.file";

#[derive(Deserialize)]
pub(super) struct CoolingKeys {
    file: Option<InputFile>,
    temperatures: Option<Vec<f64>>,
    coefficients: Option<Vec<f64>>,
    heating: NotNegative,
    hydrogen_fraction: f64,
}

impl CoolingKeys {
    /// The cooling function in the run's units, and the last temperature of its table.
    pub(super) fn function(&self, constants: &Constants) -> Outcome<Option<(Cooling, f64)>> {
        let (key, [temperatures, coefficients]) = match (&self.file, &self.temperatures, &self.coefficients) {
            (None, None, None) if self.heating.0 == 0.0 => return Ok(None),
            (Some(file), None, None) => (FILE, read(file)?),
            (None, Some(temperatures), Some(coefficients)) => ("cooling.temperatures", [temperatures.clone(), coefficients.clone()]),
            _ => return Err("[cooling] needs either cooling.file, or cooling.temperatures and cooling.coefficients".into()),
        };
        if !(self.hydrogen_fraction > 0.0 && self.hydrogen_fraction <= 1.0) {
            return Err(invalid("cooling.hydrogen_fraction", "must be above 0 and at most 1"));
        }
        // A volume loses n^2 Lambda - n Gamma, with n atoms of hydrogen. Both are given in cgs.
        let atoms_per_kilogram = self.hydrogen_fraction / HYDROGEN_MASS;
        let per_erg = 1e-7 * atoms_per_kilogram * constants.specific_power();
        let per_coefficient = per_erg * 1e-6 * atoms_per_kilogram * constants.density_in_si();
        Cooling::table(&temperatures, &coefficients, 0.0).key(key)?;
        let coefficients = Vec::from_iter(coefficients.iter().map(|value| value * per_coefficient));
        let cooling =
            Cooling::table(&temperatures, &coefficients, self.heating.0 * per_erg).key(key)?;
        Ok(temperatures.last().map(|&hottest| (cooling, hottest)))
    }
}

/// The temperatures and the coefficients of a table.
fn read(file: &InputFile) -> Outcome<[Vec<f64>; 2]> {
    const COLUMNS: [(&str, &str); 2] = [("T", "K"), ("Lambda", "ergcm3s")];
    let table =
        NumberTable::read(file.path(), &COLUMNS.map(|(name, _)| name), &ReadOptions::default())
            .map_err(|error| invalid(FILE, error.cause()))?;
    let column = |(name, unit): (&str, &str)| {
        let letters = |given: &str| {
            given.replace("-1", "").replace(|letter: char| !letter.is_ascii_alphanumeric(), "")
        };
        match table.unit(name).filter(|given| letters(given) != unit) {
            Some(given) => Err(invalid(
                FILE,
                format!("gives {name} in {given}; it needs T in K and Lambda in erg cm^3/s"),
            )),
            None => Ok(table.values(name).unwrap_or_default().to_vec()),
        }
    };
    Ok([column(COLUMNS[0])?, column(COLUMNS[1])?])
}
