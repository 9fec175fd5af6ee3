//! Heat that a gas radiates or absorbs.

use std::fmt;
use std::sync::Arc;

use particle_core::{Error, Lanes};

/// The most that the energy changes in one sub-step, as a fraction of itself.
const SUB_STEP: f64 = 0.1;
/// Enough sub-steps to cross a factor of 1e80.
const MOST_SUB_STEPS: usize = 2000;

/// The rate at which a gas loses energy, by its physical density and its temperature.
///
/// It is integrated at a fixed density over each particle's step, in sub-steps, so a cooling time
/// may be far shorter than the step.
#[derive(Clone)]
pub struct Cooling(Arc<dyn Fn(f64, f64) -> f64 + Send + Sync>);

impl Cooling {
    /// `loss(density, temperature)` is -du/dt, per unit mass. Where it is negative, the gas is heated.
    pub fn new(loss: impl Fn(f64, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self(Arc::new(loss))
    }

    /// du/dt = `heating` - rho Lambda(T), with a power law between the rows of a table of Lambda.
    ///
    /// Below the first temperature Lambda is zero, so that is a floor. The last power law goes on
    /// above the last.
    pub fn table(temperatures: &[f64], coefficients: &[f64], heating: f64) -> Result<Self, Error> {
        let rows = temperatures.len();
        Error::require(
            "the number of rows of the cooling table",
            rows as f64,
            rows >= 2,
            "at least 2",
        )?;
        Error::require_length("the list of cooling coefficients", coefficients.len(), rows)?;
        Error::require_non_negative("the heating rate", heating)?;
        let mut table = Vec::with_capacity(rows);
        let mut floor = 0.0;
        for (&temperature, &coefficient) in temperatures.iter().zip(coefficients) {
            let rises = temperature > floor;
            floor = Error::require(
                "a temperature of the cooling table",
                temperature,
                rises,
                "positive, and above the one before",
            )?;
            Error::require_positive("a cooling coefficient", coefficient)?;
            table.push([Lanes::ln(temperature), Lanes::ln(coefficient)]);
        }
        Ok(Self::new(move |density, temperature| {
            let x = Lanes::ln(temperature);
            if x < table[0][0] {
                return -heating;
            }
            let row = table.partition_point(|row| row[0] <= x).clamp(1, rows - 1);
            let [x0, y0] = table[row - 1];
            let [x1, y1] = table[row];
            density * Lanes::exp(y0 + (y1 - y0) * (x - x0) / (x1 - x0)) - heating
        }))
    }

    /// The energy per unit mass after `duration`, in a gas whose temperature is `kelvins` times that.
    /// It is NaN if the rate is.
    pub(super) fn after(&self, mut energy: f64, density: f64, kelvins: f64, duration: f64) -> f64 {
        let loss = |energy: f64| (self.0)(density, kelvins * energy);
        let mut left = duration;
        for _ in 0..MOST_SUB_STEPS {
            let rate = loss(energy);
            if rate.is_nan() {
                return rate;
            }
            if left <= 0.0 || rate == 0.0 || (energy == 0.0 && rate > 0.0) {
                break;
            }
            // Gas that is heated from nothing has no time scale of its own.
            let shortest = if rate < 0.0 && energy == 0.0 { 1e-9 * duration } else { 0.0 };
            let step = left.min((SUB_STEP * energy / rate.abs()).max(shortest));
            let trial = energy - rate * step;
            let trial_rate = loss(trial);
            if trial_rate / rate <= 0.0 {
                let balance = zero_between(energy, trial, |energy| loss(energy) / rate > 0.0);
                let excess = energy - balance;
                return balance + excess * Lanes::exp(-(rate * left / excess).abs());
            }
            // Simpson's rule for the time that it takes to get there.
            let slowness =
                || (1.0 + 4.0 * rate / loss(0.5 * (energy + trial)) + rate / trial_rate) / 6.0;
            let needed = if step < left { step * slowness() } else { left };
            if needed > 0.0 && needed < left {
                energy = trial;
                left -= needed;
            } else {
                // The harmonic mean is of second order, and cannot overshoot where the rate is steep.
                energy -= step * 2.0 * rate / (1.0 + rate / trial_rate);
                left -= step;
            }
        }
        energy
    }
}

/// Bisects from `near`, where `is_near` holds, to `far`, where it does not.
fn zero_between(mut near: f64, mut far: f64, is_near: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..16 {
        let middle = 0.5 * (near + far);
        *(if is_near(middle) { &mut near } else { &mut far }) = middle;
    }
    far
}

impl fmt::Debug for Cooling {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Cooling")
    }
}
