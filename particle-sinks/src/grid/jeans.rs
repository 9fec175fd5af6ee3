//! The Jeans length, and the density at which a grid stops resolving it.

use core::f64::consts::PI;

use particle_core::{Error as CoreError, Lanes};

use crate::Error;

/// How much magnetic pressure adds to the threshold.
pub const MAGNETIC_SUPPORT: f64 = 0.74;

/// lambda_J = sqrt(pi c^2 / (G rho)).
pub fn jeans_length(sound_speed: f64, density: f64, g: f64) -> Result<f64, Error> {
    let c = CoreError::require_non_negative("the sound speed", sound_speed)?;
    let density = CoreError::require_positive("the density", density)?;
    let g = CoreError::require_positive("the constant of gravitation", g)?;
    Ok(CoreError::require_finite("the Jeans length", c * Lanes::sqrt(PI / (g * density)))?)
}

/// rho_TJ = pi J^2 c^2 / (G dx^2): where a cell is J Jeans lengths wide (Truelove et al. 1997).
pub fn truelove_density(
    sound_speed: f64,
    cell_width: f64,
    g: f64,
    jeans_number: f64,
) -> Result<f64, Error> {
    let c = CoreError::require_non_negative("the sound speed", sound_speed)?;
    let dx = CoreError::require_positive("the width of a cell", cell_width)?;
    let g = CoreError::require_positive("the constant of gravitation", g)?;
    let rate = CoreError::require_positive("the Jeans number", jeans_number)? * c / dx;
    Ok(CoreError::require_finite("the Truelove density", PI * rate * rate / g)?)
}

/// [`truelove_density`] times (1 + 0.74 / beta) (Lee et al. 2014).
///
/// `beta` is the gas pressure over the magnetic pressure, and is infinite without a field.
pub fn magnetic_truelove_density(
    sound_speed: f64,
    cell_width: f64,
    g: f64,
    jeans_number: f64,
    beta: f64,
) -> Result<f64, Error> {
    if beta != f64::INFINITY {
        CoreError::require_positive("the plasma beta", beta)?;
    }
    let plain = truelove_density(sound_speed, cell_width, g, jeans_number)?;
    Ok(CoreError::require_finite("the Truelove density", plain * (1.0 + MAGNETIC_SUPPORT / beta))?)
}
