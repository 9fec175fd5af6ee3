//! What one trial comes to, for any process and any gas.

use particle_core::Vec3;

use super::batch::Batch;
use super::candidates::{Candidate, checked};
use super::part::Step;
use crate::Error;
use crate::engine::Channel;
use crate::engine::bins::{BANDS, FINE};

/// What a trial comes to.
pub(super) enum Verdict<'a> {
    /// It would come after the end of the step.
    TooLate,
    Null {
        time_left: f64,
    },
    Real(Collision<'a>),
}

/// A collision that has been chosen, and not yet carried out. Velocities are in the engine's units.
#[derive(Clone, Copy)]
pub(super) struct Collision<'a> {
    pub(super) channel: &'a Channel,
    pub(super) velocity: Vec3<f64>,
    pub(super) molecule: Vec3<f64>,
    pub(super) time_left: f64,
    pub(super) is_past_table: bool,
}

/// Decides the trial of the particle that has this slot of the batch.
#[inline(always)]
pub(super) fn decide<'a>(
    step: &Step<'a>,
    particle: &Candidate,
    batch: &Batch,
    slot: usize,
) -> Result<Verdict<'a>, Error> {
    let variates = &batch.variates;
    let velocity = Vec3::<f64>::load(&batch.velocity, slot);
    let energy_ev = checked(velocity.norm_squared(), particle.parent)?;
    let bound = step.bounds[BANDS.locate(energy_ev) as usize];
    let wait = variates.wait[slot];
    if wait >= bound * particle.time_left {
        return Ok(Verdict::TooLate);
    }
    let time_left = if step.at_most_once { 0.0 } else { particle.time_left - wait / bound };

    // Each gas has a stretch of the bound as long as its upper frequency.
    let mut frequency = variates.choice[slot] * bound;
    let mut total = 0.0;
    let mut verdict = Verdict::Null { time_left };
    for target in &step.engine.targets {
        let molecule = Vec3::load(&variates.target, slot) * target.thermal_speed;
        let energy = (velocity - molecule).norm_squared();
        let [low, high] = target.squeeze[FINE.locate(energy) as usize];
        if (0.0..high).contains(&frequency) {
            let elastic = target.channels.first().filter(|_| frequency < low);
            if let Some(channel) = elastic.or_else(|| target.choose(energy, frequency)) {
                let is_past_table = energy > target.data_end;
                let collision = Collision { channel, velocity, molecule, time_left, is_past_table };
                verdict = Verdict::Real(collision);
            }
        }
        frequency -= high;
        total += high;
    }
    if total > bound { Err(Error::BoundExceeded { energy_ev }) } else { Ok(verdict) }
}
