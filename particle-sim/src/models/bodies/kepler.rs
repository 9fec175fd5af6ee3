//! The time step against the tightest orbit of two bodies.

use particle_core::Vec3;

use crate::models::accuracy::rounded_down;
use particle_run::report::number;

/// The longest step that follows an orbit, in units of its dynamical time sqrt(r^3 / G M).
pub(super) const STEP_LIMIT: f64 = 0.3;
/// The step to recommend, in the same units. Leapfrog then keeps the energy to about 1e-3.
const GOOD_STEP: f64 = 0.05;

/// The least distance that is still to come on the Kepler orbit about G M = `gm`.
pub(super) fn closest_approach(gm: f64, position: Vec3<f64>, velocity: Vec3<f64>) -> f64 {
    let distance = position.norm();
    let energy = 0.5 * velocity.norm_squared() - gm / distance;
    if distance == 0.0 || energy >= 0.0 && position.dot(velocity) >= 0.0 {
        return distance;
    }
    let semi_latus_rectum = position.cross(velocity).norm_squared() / gm;
    let eccentricity = (1.0 + 2.0 * energy * semi_latus_rectum / gm).max(0.0).sqrt();
    semi_latus_rectum / (1.0 + eccentricity)
}

/// sqrt(r^3 / G M).
pub(super) fn dynamical_time(gm: f64, distance: f64) -> f64 {
    distance * (distance / gm).sqrt()
}

/// The warning for a `step` that is too long for an orbit of this dynamical `time`, if it is.
/// `softening` is a Plummer length that would make the step do.
pub(super) fn step_warning(step: f64, time: f64, softening: f64) -> Option<String> {
    // A spline is as deep as a Plummer softening that is 2.8 times shorter.
    let [plummer, spline] = [1.0, 2.8].map(|factor| rounded_down(2.0 * factor * softening));
    let soften = format!("gravity.softening_length = {plummer} ({spline} for a spline)");
    if time == 0.0 {
        return Some(format!(
            "an orbit has its pericentre at zero distance, which no run.time_step can follow; set \
             {soften}"
        ));
    }
    (step > STEP_LIMIT * time).then(|| {
        format!(
            "the innermost pericentre takes only a few steps or less: its dynamical time is {}; \
             set run.time_step = {}, or {soften}",
            number(time),
            rounded_down(GOOD_STEP * time)
        )
    })
}

/// The distance from G M = `gm` at which `step` is at its limit.
pub(super) fn resolved_distance(gm: f64, step: f64) -> f64 {
    let time = step / STEP_LIMIT;
    particle_core::Real::cbrt(gm * time * time)
}

/// The relative error of the energy that draws a warning.
pub(super) const ENERGY_LIMIT: f64 = 0.01;

/// A step for an energy error of a tenth of the limit, at second order.
pub(super) fn step_for(step: f64, energy_error: f64) -> String {
    rounded_down(step * (0.1 * ENERGY_LIMIT / energy_error).sqrt())
}
